DROP VIEW public.latest_valuations, public.eod_valuations, public.eod_valuation_revisions, public.trades, public.trade_versions;
DROP FUNCTION public.valuations_as_of;
DROP VIEW public.valuations;

CREATE OR REPLACE VIEW core.eod_open_results AS
SELECT run_id, slot, version, price, delta, gamma, vega, theta, rho, error_estimate, vol, rate, cash_paid,
       coalesce(note, '{"state": "live", "method": "closed-form"}') AS note
FROM core.eod_rows;

ALTER TABLE core.eod_rows DROP COLUMN black_scholes;

CREATE VIEW public.trade_versions AS
SELECT v.trade_id, v.version, v.book, u.symbol AS underlying, v.quantity, v.multiplier, v.cancelled,
       v.body->>'type' AS type, (v.body->>'strike')::float8 AS strike, v.body->>'start' AS start, v.body->>'expiry' AS expiry,
       v.body->>'exercise' AS exercise, v.body->>'payoff' AS payoff, v.body->>'barrier_type' AS barrier_type,
       (v.body->>'barrier')::float8 AS barrier, (v.body->>'barrier_upper')::float8 AS barrier_upper,
       v.effective, v.body, v.source, v.input_seq AS sequence, v.stored_at,
       coalesce(v.body->>'instrument', 'option') AS instrument, (v.body->>'premium')::float8 AS premium, (v.body->>'fees')::float8 AS fees,
       coalesce(v.body->>'settlement', 'cash') AS settlement, coalesce(v.body->>'settles_on', 'close') AS settles_on
FROM core.trade_versions v JOIN core.underlyings u ON u.id = v.underlying_id;

CREATE VIEW public.trades AS
SELECT v.* FROM public.trade_versions v JOIN core.positions p USING (trade_id, version);

CREATE VIEW public.valuations AS
SELECT p.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id, r.valued_at, r.spot, r.spot_time,
       r.currency, core.quantity(b.notes->b.note[i], v.quantity) AS quantity, v.multiplier, d.*, r.stored_at,
       core.cash_paid(b.notes->b.note[i], v.body) AS cash_paid, CASE WHEN d.status = 'ok' THEN core.vol_of(b.vol, i) END AS vol
FROM core.positions p
JOIN core.underlyings u ON u.id = p.underlying_id
JOIN core.results b ON b.underlying_id = p.underlying_id AND b.block = p.slot / 112
CROSS JOIN LATERAL array_position(b.slots, (p.slot % 112)::smallint) AS i
JOIN core.live_runs r ON r.id = b.run_id
JOIN core.trade_versions v ON v.trade_id = p.trade_id AND v.version = b.versions[i]
CROSS JOIN LATERAL core.describe(b.notes->b.note[i], core.quantity(b.notes->b.note[i], v.quantity), v.multiplier,
    b.price[i], b.delta[i], b.gamma[i], b.vega[i], b.theta[i], b.rho[i], b.error_estimate[i]) d;

CREATE FUNCTION public.valuations_as_of(t timestamptz) RETURNS SETOF public.valuations
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT p.trade_id, v.version, v.book, u.symbol, x.run_id, x.valued_at, x.spot, x.spot_time,
           x.currency, core.quantity(x.note, v.quantity) AS quantity, v.multiplier, d.*, x.stored_at,
           core.cash_paid(x.note, v.body), CASE WHEN d.status = 'ok' THEN x.vol END
    FROM core.positions p
    JOIN core.underlyings u ON u.id = p.underlying_id
    CROSS JOIN LATERAL core.result_at(p.underlying_id, p.slot, t, '{}') x
    JOIN core.trade_versions v ON v.trade_id = p.trade_id AND v.version = x.version
    CROSS JOIN LATERAL core.describe(x.note, core.quantity(x.note, v.quantity), v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d
    WHERE core.require_history(t)
$$;

CREATE VIEW public.latest_valuations AS SELECT * FROM public.valuations_as_of('infinity');

CREATE VIEW public.eod_valuation_revisions AS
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

CREATE VIEW public.eod_valuations AS
SELECT * FROM public.eod_valuation_revisions e
WHERE (e.date, e.revision) IN (SELECT date, max(revision) FROM core.eod_revisions GROUP BY date);

COMMENT ON SCHEMA core IS '8';
