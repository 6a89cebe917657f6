-- A disk that lasts: thinning live results, markets stored part by part, and the database's growth.

-- Thinning and retention delete rows from sealed tables. They say so in a setting of their transaction.
CREATE OR REPLACE FUNCTION core.refuse_change() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP = 'DELETE' AND current_setting('tickmark.upkeep', true) = 'on' AND TG_TABLE_NAME ~ '^(live_runs_|results_|pins$|documents$)' THEN
        RETURN OLD;
    END IF;
    RAISE EXCEPTION '% is an audit table: % is refused', TG_TABLE_NAME, TG_OP USING ERRCODE = 'insufficient_privilege';
END $$;

-- Documents ------------------------------------------------------------------------------------------------------

-- A large value in a document, such as a surface, is a document of its own. In its place stands [ "DIGEST" ], with
-- spaces that a document never has otherwise. The digest of the outer one is that of the whole text.
ALTER TABLE core.documents ADD parts bytea[];
CREATE INDEX documents_by_part ON core.documents USING gin (parts) WHERE parts IS NOT NULL;

-- A document's whole text. It is null if a part is missing.
CREATE FUNCTION core.document(a_digest bytea) RETURNS json LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    whole text;
    parts bytea[];
    part  bytea;
BEGIN
    SELECT d.body, d.parts INTO whole, parts FROM core.documents d WHERE d.digest = a_digest;
    FOREACH part IN ARRAY coalesce(parts, '{}') LOOP
        whole := replace(whole, format('[ "%s" ]', encode(part, 'hex')), (SELECT body::text FROM core.documents WHERE digest = part));
    END LOOP;
    RETURN whole;
END $$;

-- The markets of runs that have been removed, until it is known whether any other run needs them.
CREATE TABLE core.loose_documents (digest bytea PRIMARY KEY);

CREATE OR REPLACE VIEW public.runs AS
SELECT r.id AS run_id, r.purpose, u.symbol AS underlying, r.date, r.valued_at, r.spot, r.spot_time, r.currency,
       r.trigger, r.source, r.input_seq AS sequence, r.inputs, r.positions, r.failed,
       core.document(r.market) AS market, core.document(r.config) AS config,
       r.engine, r.worker, r.trace_id, r.started_at, r.duration, r.stored_at
FROM core.runs r JOIN core.underlyings u ON u.id = r.underlying_id;

-- Thinning -------------------------------------------------------------------------------------------------------

-- Its one row says how far thinning has come, in whole minutes, and how far partitions have since been rewritten
-- without their gaps.
CREATE TABLE core.thinning (thinned_before timestamptz, compacted_before date);
INSERT INTO core.thinning DEFAULT VALUES;

CREATE INDEX trade_versions_by_time ON core.trade_versions USING brin (stored_at) WITH (autosummarize = on);
CREATE INDEX alerts_by_run ON core.alerts USING gin (run_ids);

-- The runs that thinning keeps of the minute that starts at t, and perhaps some of other minutes.
CREATE FUNCTION core.runs_to_keep(t timestamptz) RETURNS SETOF bigint LANGUAGE sql STABLE
SET plan_cache_mode = force_custom_plan SET jit = off AS $$
    WITH minute AS (SELECT * FROM core.live_runs WHERE id >= core.run_id_at(t) AND id < core.run_id_at(t + interval '1 minute'))
    -- Each underlying's last run and last full run, and each position's first and last pin: what as_of needs.
    SELECT max(id) FROM minute GROUP BY underlying_id, is_full
    UNION
    SELECT unnest(ARRAY[min(run_id), max(run_id)]) FROM core.pins
    WHERE run_id >= core.run_id_at(t) AND run_id < core.run_id_at(t + interval '1 minute')
    GROUP BY underlying_id, slot
    UNION
    SELECT id FROM minute WHERE trigger NOT IN ('tick', 'market', 'apart')
    UNION
    SELECT unnest(run_ids) FROM core.alerts WHERE run_ids && ARRAY(SELECT id FROM minute)
    UNION
    -- The run that first valued a version of a trade, though a tick that came with it is named as the trigger.
    SELECT first.id FROM (
        SELECT underlying_id, stored_at, max(seq) AS seq FROM core.trade_versions
        WHERE stored_at BETWEEN t - interval '10 minutes' AND t + interval '61 seconds' GROUP BY 1, 2) v,
    LATERAL (
        SELECT id FROM core.live_runs r
        WHERE r.underlying_id = v.underlying_id AND r.id >= core.run_id_at(v.stored_at - interval '1 second')
          AND r.journal_seq >= v.seq AND (r.is_full OR r.trigger NOT IN ('tick', 'market', 'apart')) ORDER BY id LIMIT 1) first
    UNION
    -- The two runs after an event, since the first may have been under way before it.
    SELECT next.id FROM (
        SELECT DISTINCT underlying_id, stored_at FROM core.events
        WHERE stored_at BETWEEN t - interval '10 minutes' AND t + interval '61 seconds' AND kind <> 'premium') e,
    LATERAL (
        SELECT id FROM core.live_runs r
        WHERE r.underlying_id = e.underlying_id AND r.id >= core.run_id_at(e.stored_at - interval '1 second')
          AND r.stored_at >= e.stored_at AND (r.is_full OR r.trigger NOT IN ('tick', 'market', 'apart')) ORDER BY id LIMIT 2) next
$$;

-- As before, and tells the client when the answer is coarser than the question.
CREATE OR REPLACE FUNCTION core.require_history(t timestamptz) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    since timestamptz;
BEGIN
    IF EXISTS (SELECT FROM core.retention WHERE dropped_at > t OR dropped_before > t) THEN
        SELECT max(core.whole_since(id)) INTO since FROM core.underlyings;
    END IF;
    IF t < since THEN
        RAISE EXCEPTION 'retention has dropped the live valuations of %; they are whole from %', t, since USING ERRCODE = 'no_data_found';
    END IF;
    SELECT thinned_before INTO since FROM core.thinning;
    IF t < since THEN
        RAISE NOTICE 'live valuations before % have been thinned, so these may be up to a minute older than those shown at %', since, t;
    END IF;
    RETURN true;
END $$;

-- Growth ---------------------------------------------------------------------------------------------------------

-- The last day's measurements of the database, about one a minute.
CREATE TABLE core.sizes (
    measured_at timestamptz PRIMARY KEY,
    bytes       bigint NOT NULL,
    budget      bigint,  -- null if none is set
    disk_free   bigint,  -- null where the pricer cannot see the disk
    slowed_to   interval NOT NULL
);

COMMENT ON SCHEMA core IS '10';
