CREATE OR REPLACE PROCEDURE core.ensure_tick_month(t timestamptz) LANGUAGE plpgsql SET timezone = 'UTC' SET datestyle = 'ISO' AS $$
DECLARE
    month timestamptz := date_trunc('month', t);
BEGIN
    CALL core.ensure_partition('ticks', to_char(month, 'YYYYMM'), quote_literal(month), quote_literal(month + interval '1 month'));
END $$;
DROP VIEW core.tick_partitions;

-- A partition of several months becomes one for each again.
DO $$
DECLARE
    name  text;
    month timestamptz;
BEGIN
    FOREACH name IN ARRAY ARRAY(SELECT tablename::text FROM pg_tables WHERE schemaname = 'core' AND tablename ~ '^ticks_\d{6}_\d{6}$') LOOP
        EXECUTE format('ALTER TABLE core.ticks DETACH PARTITION core.%I', name);
        FOR month IN EXECUTE format('SELECT DISTINCT date_trunc(''month'', time, ''UTC'') FROM core.%I', name) LOOP
            CALL core.ensure_tick_month(month);
        END LOOP;
        EXECUTE format('INSERT INTO core.ticks TABLE core.%I', name);
        EXECUTE format('DROP TABLE core.%I', name);
    END LOOP;
END $$;

INSERT INTO core.eod_rows (run_id, slot, version, price, delta, gamma, vega, theta, rho, error_estimate, vol, rate, cash_paid, note)
TABLE core.eod_ended_results;

CREATE OR REPLACE VIEW core.eod_results AS
SELECT run_id, slot, version, price, delta, gamma, vega, theta, rho, error_estimate, vol, rate, cash_paid,
       coalesce(note, '{"state": "live", "method": "closed-form"}') AS note
FROM core.eod_rows;

CREATE OR REPLACE VIEW public.eod_valuation_revisions AS
SELECT m.date, m.revision, v.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id,
       r.valued_at, r.spot, r.spot_time, m.stale, m.provisional, r.currency, core.quantity(x.note, v.quantity) AS quantity, v.multiplier, d.*,
       x.vol, x.rate, x.cash_paid, r.stored_at
FROM core.eod_revision_runs m
JOIN core.underlyings u ON u.id = m.underlying_id
JOIN core.eod_runs r ON r.id = m.run_id
JOIN core.eod_results x ON x.run_id = m.run_id
JOIN core.trade_versions v ON (v.underlying_id, v.slot, v.version) = (m.underlying_id, x.slot, x.version)
CROSS JOIN LATERAL core.describe(x.note, core.quantity(x.note, v.quantity), v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d;

DROP VIEW core.eod_open_results, core.eod_ended_results;
DROP TABLE core.eod_ended;

CREATE OR REPLACE FUNCTION core.flags(note jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(ARRAY[
    CASE WHEN note ? 'not_started' THEN 'not_started' END,
    CASE WHEN note ? 'history_incomplete' THEN 'history_incomplete' END,
    CASE WHEN note ? 'stale_fixing' THEN 'stale_fixing' END,
    CASE WHEN note ? 'exercise_now' THEN 'exercise_now' END,
    CASE WHEN note ? 'assignment_likely' THEN 'assignment_likely' END,
    CASE WHEN note ? 'ignored_action' THEN 'ignored_action' END,
    CASE WHEN note ? 'awaits_delivery' THEN 'awaits_delivery' END], NULL);

CREATE OR REPLACE FUNCTION core.latest_run(a_underlying int, a_slot int, t timestamptz, unsettled xid[] DEFAULT '{}') RETURNS TABLE (run_id bigint)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN pin.final THEN pin.run_id ELSE greatest(pin.run_id, (SELECT id FROM core.last_run(a_underlying, true, t, unsettled))) END
    FROM (SELECT) one LEFT JOIN LATERAL (
        SELECT k.run_id, k.final FROM core.pins k
        WHERE k.underlying_id = a_underlying AND k.slot = a_slot AND core.stored_by(k.stored_at, k.xmin, t, unsettled)
        ORDER BY k.run_id DESC LIMIT 1) pin ON true
    OFFSET 0
$$;

ALTER TABLE core.pins DISABLE TRIGGER append_only;
DELETE FROM core.pins k WHERE NOT final AND EXISTS (
    SELECT FROM core.pins WHERE (underlying_id, slot, run_id, final) = (k.underlying_id, k.slot, k.run_id, true));
ALTER TABLE core.pins ENABLE TRIGGER append_only, DROP CONSTRAINT pins_pkey, ADD PRIMARY KEY (underlying_id, slot, run_id);

ALTER TABLE core.runs DROP apart;

COMMENT ON SCHEMA core IS '5';
