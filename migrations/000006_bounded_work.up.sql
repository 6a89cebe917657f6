-- Work that is bounded by what is open: slow positions, ended positions and old ticks.

-- Slow positions -------------------------------------------------------------------------------------------------

-- For each book, how many positions add the figures of a run of their own to its totals. Null if none does.
ALTER TABLE core.runs ADD apart int[];

-- A pin that is final also marks a position that is valued apart, which full runs leave out as they do one that has
-- ended. It may name a run that an ordinary pin already names.
ALTER TABLE core.pins DROP CONSTRAINT pins_pkey, ADD PRIMARY KEY (underlying_id, slot, run_id, final);

CREATE OR REPLACE FUNCTION core.latest_run(a_underlying int, a_slot int, t timestamptz, unsettled xid[] DEFAULT '{}') RETURNS TABLE (run_id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN pin.final THEN pin.run_id ELSE greatest(pin.run_id, (SELECT id FROM core.last_run(a_underlying, true, t, unsettled))) END
    FROM (SELECT) one LEFT JOIN LATERAL (
        SELECT k.run_id, k.final FROM core.pins k
        WHERE k.underlying_id = a_underlying AND k.slot = a_slot AND core.stored_by(k.stored_at, k.xmin, t, unsettled)
        ORDER BY k.run_id DESC, k.final DESC LIMIT 1) pin ON true
    OFFSET 0
$$;

CREATE OR REPLACE FUNCTION core.flags(note jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(ARRAY[
    CASE WHEN note ? 'not_started' THEN 'not_started' END,
    CASE WHEN note ? 'history_incomplete' THEN 'history_incomplete' END,
    CASE WHEN note ? 'stale_fixing' THEN 'stale_fixing' END,
    CASE WHEN note ? 'exercise_now' THEN 'exercise_now' END,
    CASE WHEN note ? 'assignment_likely' THEN 'assignment_likely' END,
    CASE WHEN note ? 'ignored_action' THEN 'ignored_action' END,
    CASE WHEN note ? 'awaits_delivery' THEN 'awaits_delivery' END,
    CASE WHEN note ? 'valued_apart' THEN 'valued_apart' END], NULL);

-- Ended positions ------------------------------------------------------------------------------------------------

-- The end-of-day row of a position that has ended, whose figures are all 0. It counts in the run that stored it and in
-- the underlying's later ones, until another replaces it. One with no version takes the row away.
CREATE TABLE core.eod_ended (
    underlying_id int NOT NULL,
    slot          int NOT NULL,
    run_id        bigint NOT NULL,
    version       int,
    cash_paid     float8,
    note          jsonb,
    PRIMARY KEY (underlying_id, slot, run_id)
);
CALL core.seal('core.eod_ended');

CREATE VIEW core.eod_open_results AS
SELECT run_id, slot, version, price, delta, gamma, vega, theta, rho, error_estimate, vol, rate, cash_paid,
       coalesce(note, '{"state": "live", "method": "closed-form"}') AS note
FROM core.eod_rows;

CREATE VIEW core.eod_ended_results AS
SELECT r.id AS run_id, e.slot, e.version, 0::float8 AS price, 0::float8 AS delta, 0::float8 AS gamma, 0::float8 AS vega,
       0::float8 AS theta, 0::float8 AS rho, 0::float8 AS error_estimate, 0::float8 AS vol, 0::float8 AS rate, e.cash_paid, e.note
FROM core.eod_runs r JOIN core.eod_ended e ON e.underlying_id = r.underlying_id AND e.run_id <= r.id
WHERE e.version IS NOT NULL AND NOT EXISTS (
    SELECT FROM core.eod_ended newer
    WHERE (newer.underlying_id, newer.slot) = (e.underlying_id, e.slot) AND newer.run_id > e.run_id AND newer.run_id <= r.id);

-- Postgres takes a condition into both halves, but not a join: give it the run_id, in a LATERAL subquery if need be.
CREATE OR REPLACE VIEW core.eod_results AS TABLE core.eod_open_results UNION ALL TABLE core.eod_ended_results;

-- For that reason the two halves are joined separately here.
CREATE OR REPLACE VIEW public.eod_valuation_revisions AS
SELECT m.date, m.revision, v.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id,
       r.valued_at, r.spot, r.spot_time, m.stale, m.provisional, r.currency, core.quantity(x.note, v.quantity) AS quantity, v.multiplier, d.*,
       x.vol, x.rate, x.cash_paid, r.stored_at
FROM core.eod_revision_runs m
JOIN core.underlyings u ON u.id = m.underlying_id
JOIN core.eod_runs r ON r.id = m.run_id
JOIN core.eod_open_results x ON x.run_id = m.run_id
JOIN core.trade_versions v ON (v.underlying_id, v.slot, v.version) = (m.underlying_id, x.slot, x.version)
CROSS JOIN LATERAL core.describe(x.note, core.quantity(x.note, v.quantity), v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d
UNION ALL
SELECT m.date, m.revision, v.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id,
       r.valued_at, r.spot, r.spot_time, m.stale, m.provisional, r.currency, core.quantity(x.note, v.quantity) AS quantity, v.multiplier, d.*,
       x.vol, x.rate, x.cash_paid, r.stored_at
FROM core.eod_revision_runs m
JOIN core.underlyings u ON u.id = m.underlying_id
JOIN core.eod_runs r ON r.id = m.run_id
JOIN core.eod_ended_results x ON x.run_id = m.run_id
JOIN core.trade_versions v ON (v.underlying_id, v.slot, v.version) = (m.underlying_id, x.slot, x.version)
CROSS JOIN LATERAL core.describe(x.note, core.quantity(x.note, v.quantity), v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d;

-- Old ticks ------------------------------------------------------------------------------------------------------

-- Every query of the ticks pays for each partition, so only the last year's months get one each. An older tick's takes
-- in all the months around it that have none, and is named by the first and the last of them.
CREATE OR REPLACE PROCEDURE core.ensure_tick_month(t timestamptz) LANGUAGE plpgsql SET timezone = 'UTC' SET datestyle = 'ISO' AS $$
DECLARE
    month  timestamptz := date_trunc('month', t);
    recent timestamptz := date_trunc('month', now()) - interval '1 year';
    low    timestamptz := month;
    high   timestamptz := month + interval '1 month';
BEGIN
    IF EXISTS (SELECT FROM core.tick_partitions WHERE month BETWEEN first_month AND last_month) THEN
        RETURN;
    END IF;
    PERFORM pg_advisory_xact_lock(hashtext('tickmark partitions'));
    IF EXISTS (SELECT FROM core.tick_partitions WHERE month BETWEEN first_month AND last_month) THEN
        RETURN;
    END IF;
    IF month < recent THEN
        SELECT coalesce(max(last_month) FILTER (WHERE last_month < month) + interval '1 month', '1970-01-01'),
               least(min(first_month) FILTER (WHERE first_month > month), recent)
        INTO low, high FROM core.tick_partitions;
    END IF;
    CALL core.ensure_partition('ticks',
        to_char(low, 'YYYYMM') || CASE WHEN high > low + interval '1 month' THEN to_char(high - interval '1 month', '_YYYYMM') ELSE '' END,
        quote_literal(low), quote_literal(high));
END $$;

CREATE VIEW core.tick_partitions AS
SELECT to_date(substr(tablename, 7, 6), 'YYYYMM')::timestamp AT TIME ZONE 'UTC' AS first_month,
       to_date(right(tablename, 6), 'YYYYMM')::timestamp AT TIME ZONE 'UTC' AS last_month
FROM (SELECT tablename FROM pg_tables WHERE schemaname = 'core' AND tablename ~ '^ticks_\d{6}(_\d{6})?$' OFFSET 0) t;

COMMENT ON SCHEMA core IS '6';
