-- The public views. Their names and columns are kept from release to release.

-- For readers: a book's trades in order, runs by underlying and by its clock, and the newest events and rejections of a book.
CREATE INDEX trade_versions_by_book ON core.trade_versions (book, trade_id);
CREATE INDEX live_runs_by_clock ON core.live_runs (underlying_id, valued_at, id);
CREATE INDEX eod_runs_by_underlying ON core.eod_runs (underlying_id, id);
CREATE INDEX events_by_book ON core.events (book, stored_at);
CREATE INDEX rejections_by_book ON core.rejections (book, id) WHERE book IS NOT NULL;

-- What a reader should know before trusting a valuation.
CREATE FUNCTION core.flags(note jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(ARRAY[
    CASE WHEN note ? 'not_started' THEN 'not_started' END,
    CASE WHEN note ? 'history_incomplete' THEN 'history_incomplete' END,
    CASE WHEN note ? 'stale_fixing' THEN 'stale_fixing' END], NULL);

CREATE VIEW public.ticks AS
SELECT u.symbol AS underlying, t.time, t.price, t.bid, t.ask, t.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (t.underlying_id, t.time, t.price)) AS busted,
       t.seq, t.source, t.input_seq AS sequence, t.received_at
FROM core.ticks t JOIN core.underlyings u ON u.id = t.underlying_id;

CREATE VIEW public.market_updates AS
SELECT u.symbol AS underlying, m.time, m.part, m.body, m.seq, m.source, m.input_seq AS sequence, m.received_at
FROM core.market_updates m JOIN core.underlyings u ON u.id = m.underlying_id;

CREATE VIEW public.trade_versions AS
SELECT v.trade_id, v.version, v.book, u.symbol AS underlying, v.quantity, v.multiplier, v.cancelled,
       v.body->>'type' AS type, (v.body->>'strike')::float8 AS strike, v.body->>'start' AS start, v.body->>'expiry' AS expiry,
       v.body->>'exercise' AS exercise, v.body->>'payoff' AS payoff, v.body->>'barrier_type' AS barrier_type,
       (v.body->>'barrier')::float8 AS barrier, (v.body->>'barrier_upper')::float8 AS barrier_upper,
       v.effective, v.body, v.source, v.input_seq AS sequence, v.stored_at
FROM core.trade_versions v JOIN core.underlyings u ON u.id = v.underlying_id;

CREATE VIEW public.trades AS
SELECT v.* FROM public.trade_versions v JOIN core.positions p USING (trade_id, version);

CREATE VIEW public.events AS
SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol AS underlying, e.kind, e.time,
       e.tick_time, e.tick_price, e.tick_close, e.cash_flow, e.currency, e.corrects,
       (SELECT c.number FROM core.events c WHERE c.trade_id = e.trade_id AND c.corrects = e.number) AS corrected_by,
       e.stored_at
FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id;

CREATE VIEW public.rejections AS
SELECT id, kind, source, book, code AS reason_code, message AS reason_message, field AS reason_field, payload,
       stream, input_seq AS sequence, item, received_at, stored_at
FROM core.rejections;

CREATE VIEW public.runs AS
SELECT r.id AS run_id, r.purpose, u.symbol AS underlying, r.date, r.valued_at, r.spot, r.spot_time, r.currency,
       r.trigger, r.source, r.input_seq AS sequence, r.inputs, r.positions, r.failed,
       (SELECT body FROM core.documents WHERE digest = r.market) AS market,
       (SELECT body FROM core.documents WHERE digest = r.config) AS config,
       r.engine, r.worker, r.trace_id, r.started_at, r.duration, r.stored_at
FROM core.runs r JOIN core.underlyings u ON u.id = r.underlying_id;

-- One row for each stored valuation, live or end of day, in the form that the public views show.
CREATE FUNCTION core.describe(
    note jsonb, quantity float8, multiplier float8,
    a_price float8, a_delta float8, a_gamma float8, a_vega float8, a_theta float8, a_rho float8, a_error float8)
RETURNS TABLE (
    status text, state text, price float8, value float8, delta float8, gamma float8, vega float8, theta float8, rho float8,
    error_estimate float8, method text, sizes jsonb, warning text, flags text[], reason_code text, reason_message text)
LANGUAGE sql IMMUTABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN ok THEN 'ok' ELSE 'failed' END, coalesce(note->>'state', 'live'),
           CASE WHEN ok THEN a_price END, CASE WHEN ok THEN a_price * quantity * multiplier + 0 END,
           CASE WHEN ok THEN a_delta END, CASE WHEN ok THEN a_gamma END, CASE WHEN ok THEN a_vega END,
           CASE WHEN ok THEN a_theta END, CASE WHEN ok THEN a_rho END, CASE WHEN ok THEN a_error END,
           note->>'method', note->'sizes', note->>'warning', core.flags(note),
           CASE WHEN note IS NULL THEN 'pending' ELSE note->'reason'->>'code' END,
           CASE WHEN note IS NULL THEN 'the trade is booked, and its first run is under way' ELSE note->'reason'->>'message' END
    FROM (SELECT NOT note ? 'reason' AS ok) verdict
$$;

-- Every live valuation.
CREATE VIEW public.valuations AS
SELECT p.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id, r.valued_at, r.spot, r.spot_time,
       r.currency, v.quantity, v.multiplier, d.*, r.stored_at
FROM core.positions p
JOIN core.underlyings u ON u.id = p.underlying_id
JOIN core.results b ON b.underlying_id = p.underlying_id AND b.block = p.slot / 112
CROSS JOIN LATERAL array_position(b.slots, (p.slot % 112)::smallint) AS i
JOIN core.live_runs r ON r.id = b.run_id
JOIN core.trade_versions v ON v.trade_id = p.trade_id AND v.version = b.versions[i]
CROSS JOIN LATERAL core.describe(b.notes->b.note[i], v.quantity, v.multiplier,
    b.price[i], b.delta[i], b.gamma[i], b.vega[i], b.theta[i], b.rho[i], b.error_estimate[i]) d;

-- Whether a row was stored by t. A row bears the time at which its transaction began to write, so one that is
-- still open at t will later seem to have been there. A reader who wants every page of a list to show the same
-- moment names those transactions as unsettled. Transaction ids wrap around, so they count for recent rows only.
CREATE FUNCTION core.stored_by(stored_at timestamptz, writer xid, t timestamptz, unsettled xid[]) RETURNS boolean
LANGUAGE sql STABLE PARALLEL SAFE
RETURN stored_at <= t AND (writer <> ALL (unsettled) OR stored_at < t - interval '1 hour');

-- An underlying's last live run, or its last full one, among those stored by t.
CREATE FUNCTION core.last_run(a_underlying int, only_full boolean, t timestamptz, unsettled xid[]) RETURNS SETOF core.live_runs
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT * FROM core.live_runs r
    WHERE r.underlying_id = a_underlying AND (r.is_full OR NOT only_full)
      AND r.id <= core.run_id_at(t) + 63 AND core.stored_by(r.stored_at, r.xmin, t, unsettled)
    ORDER BY r.id DESC LIMIT 1
$$;

-- The run that holds a position's latest valuation among those stored by t.
CREATE FUNCTION core.latest_run(a_underlying int, a_slot int, t timestamptz, unsettled xid[] DEFAULT '{}') RETURNS TABLE (run_id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN pin.final THEN pin.run_id ELSE greatest(pin.run_id, (SELECT id FROM core.last_run(a_underlying, true, t, unsettled))) END
    FROM (SELECT) one LEFT JOIN LATERAL (
        SELECT k.run_id, k.final FROM core.pins k
        WHERE k.underlying_id = a_underlying AND k.slot = a_slot AND core.stored_by(k.stored_at, k.xmin, t, unsettled)
        ORDER BY k.run_id DESC LIMIT 1) pin ON true
    OFFSET 0
$$;

-- A position's latest result among those stored by t, or no row if it was cancelled or not yet booked. Until its
-- first run, it has only a version.
CREATE FUNCTION core.result_at(a_underlying int, a_slot int, t timestamptz, unsettled xid[])
RETURNS TABLE (
    version int, note jsonb, price float8, delta float8, gamma float8, vega float8, theta float8, rho float8, error_estimate float8,
    run_id bigint, valued_at timestamptz, stored_at timestamptz, spot float8, spot_time timestamptz, currency text)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(b.versions[i], booked.version),
           CASE WHEN b.run_id IS NULL AND latest.run_id IS NOT NULL AND NOT EXISTS (SELECT FROM core.live_runs WHERE id = latest.run_id)
                THEN '{"state": "live", "reason": {"code": "dropped", "message": "retention has dropped the run that held this valuation"}}'
                ELSE b.notes->b.note[i] END,
           b.price[i], b.delta[i], b.gamma[i], b.vega[i], b.theta[i], b.rho[i], b.error_estimate[i],
           r.id, r.valued_at, r.stored_at, r.spot, r.spot_time, coalesce(r.currency, '')
    FROM (
        SELECT c.version, c.cancelled FROM core.trade_versions c
        WHERE c.underlying_id = a_underlying AND c.slot = a_slot AND core.stored_by(c.stored_at, c.xmin, t, unsettled)
        ORDER BY c.version DESC LIMIT 1) booked
    CROSS JOIN core.latest_run(a_underlying, a_slot, t, unsettled) latest
    LEFT JOIN LATERAL (
        SELECT * FROM core.results x
        WHERE (x.underlying_id, x.block, x.run_id) = (a_underlying, a_slot / 112, latest.run_id) LIMIT 1) b ON true
    CROSS JOIN LATERAL array_position(b.slots, (a_slot % 112)::smallint) AS i
    LEFT JOIN LATERAL (SELECT * FROM core.live_runs x WHERE x.id = latest.run_id AND i IS NOT NULL LIMIT 1) r ON true
    WHERE NOT booked.cancelled
    OFFSET 0
$$;

-- The time from which an underlying's past can be told, or null if retention has dropped nothing. Just after the
-- cut, the latest run of the time is one from before it, which is gone if another had replaced it by the drop.
CREATE FUNCTION core.whole_since(a_underlying int) RETURNS timestamptz LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(first_full.stored_at, first_any.stored_at, cut.dropped_before)
    FROM (SELECT * FROM core.retention ORDER BY dropped_before DESC LIMIT 1) cut
    LEFT JOIN LATERAL (
        SELECT stored_at FROM core.live_runs
        WHERE underlying_id = a_underlying AND is_full AND id BETWEEN core.run_id_at(cut.dropped_before) AND core.run_id_at(cut.dropped_at)
        ORDER BY id LIMIT 1) first_full ON true
    LEFT JOIN LATERAL (
        SELECT stored_at FROM core.live_runs
        WHERE underlying_id = a_underlying AND id BETWEEN core.run_id_at(cut.dropped_before) AND core.run_id_at(cut.dropped_at)
        ORDER BY id LIMIT 1) first_any ON true
    WHERE EXISTS (SELECT FROM core.trade_versions WHERE underlying_id = a_underlying AND slot = 0 AND stored_at < cut.dropped_before)
$$;

-- Refuses a time whose valuations retention has dropped: an older run that was kept would pass for the latest.
CREATE FUNCTION core.require_history(t timestamptz) RETURNS boolean LANGUAGE plpgsql STABLE PARALLEL SAFE AS $$
DECLARE
    since timestamptz;
BEGIN
    IF EXISTS (SELECT FROM core.retention WHERE dropped_at > t OR dropped_before > t) THEN
        SELECT max(core.whole_since(id)) INTO since FROM core.underlyings;
    END IF;
    IF t < since THEN
        RAISE EXCEPTION 'retention has dropped the live valuations of %; they are whole from %', t, since USING ERRCODE = 'no_data_found';
    END IF;
    RETURN true;
END $$;

-- The latest valuation of each trade that is not cancelled, as the system had stored it at t.
CREATE FUNCTION public.valuations_as_of(t timestamptz) RETURNS SETOF public.valuations
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.trade_id, v.version, v.book, u.symbol, x.run_id, x.valued_at, x.spot, x.spot_time,
           x.currency, v.quantity, v.multiplier, d.*, x.stored_at
    FROM core.positions p
    JOIN core.underlyings u ON u.id = p.underlying_id
    CROSS JOIN LATERAL core.result_at(p.underlying_id, p.slot, t, '{}') x
    JOIN core.trade_versions v ON v.trade_id = p.trade_id AND v.version = x.version
    CROSS JOIN LATERAL core.describe(x.note, v.quantity, v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d
    WHERE core.require_history(t)
$$;

CREATE VIEW public.latest_valuations AS SELECT * FROM public.valuations_as_of('infinity');

-- Every revision of every end of day.
CREATE VIEW public.eod_valuation_revisions AS
SELECT m.date, m.revision, v.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id,
       r.valued_at, r.spot, r.spot_time, m.stale, m.provisional, r.currency, v.quantity, v.multiplier, d.*,
       x.vol, x.rate, x.cash_paid, r.stored_at
FROM core.eod_revision_runs m
JOIN core.underlyings u ON u.id = m.underlying_id
JOIN core.eod_runs r ON r.id = m.run_id
JOIN core.eod_results x ON x.run_id = m.run_id
JOIN core.trade_versions v ON (v.underlying_id, v.slot, v.version) = (m.underlying_id, x.slot, x.version)
CROSS JOIN LATERAL core.describe(x.note, v.quantity, v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d;

-- The newest revision of each date.
CREATE VIEW public.eod_valuations AS
SELECT * FROM public.eod_valuation_revisions e
WHERE (e.date, e.revision) IN (SELECT date, max(revision) FROM core.eod_revisions GROUP BY date);

-- Each book's total in each underlying, as its latest live run left it.
CREATE VIEW public.book_totals AS
SELECT b.book, u.symbol AS underlying, r.currency, x[1]::int AS positions, x[2]::int AS failed, x[3] AS value,
       x[4] AS delta, x[5] AS gamma, x[6] AS vega, x[7] AS theta, x[8] AS rho, x[9] AS error_estimate, x[10] AS cash_paid,
       r.id AS run_id, r.valued_at, r.spot, r.spot_time, r.stored_at
FROM core.underlyings u
CROSS JOIN LATERAL core.last_run(u.id, false, 'infinity', '{}') r
CROSS JOIN LATERAL unnest(r.books) WITH ORDINALITY AS b (book, i)
CROSS JOIN LATERAL (SELECT r.totals[11 * i - 10 : 11 * i] AS x) packed;

-- Lets a role read all of Tickmark's data, in the tables of later migrations too, and change none. The schema's
-- owner calls it. The role is made apart, so that migrating needs no right to create roles.
CREATE PROCEDURE core.grant_read(reader name) LANGUAGE plpgsql AS $$
DECLARE
    owner regrole := (SELECT nspowner FROM pg_namespace WHERE nspname = 'core');
    view  regclass;
BEGIN
    IF NOT pg_has_role(owner, 'USAGE') THEN
        RAISE EXCEPTION 'call core.grant_read as the user who runs the migrations' USING ERRCODE = 'insufficient_privilege';
    END IF;
    EXECUTE format('GRANT USAGE ON SCHEMA core, public TO %I', reader);
    EXECUTE format('GRANT SELECT ON ALL TABLES IN SCHEMA core TO %I', reader);
    EXECUTE format('GRANT SELECT ON public.schema_migrations TO %I', reader);
    FOR view IN SELECT oid FROM pg_class WHERE relnamespace = 'public'::regnamespace AND relkind = 'v' AND relowner = owner LOOP
        EXECUTE format('GRANT SELECT ON %s TO %I', view, reader);
    END LOOP;
    EXECUTE format('ALTER DEFAULT PRIVILEGES FOR ROLE %s IN SCHEMA core, public GRANT SELECT ON TABLES TO %I', owner, reader);
END $$;

COMMENT ON SCHEMA core IS '2';
