DROP VIEW public.actions, public.action_versions, public.latest_valuations;
DROP FUNCTION public.valuations_as_of;
DROP VIEW public.valuations, public.book_totals, public.events, public.trades, public.trade_versions, public.ticks;

CREATE OR REPLACE FUNCTION core.flags(note jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(ARRAY[
    CASE WHEN note ? 'not_started' THEN 'not_started' END,
    CASE WHEN note ? 'history_incomplete' THEN 'history_incomplete' END,
    CASE WHEN note ? 'stale_fixing' THEN 'stale_fixing' END], NULL);

CREATE OR REPLACE VIEW public.ticks AS
SELECT u.symbol AS underlying, t.time, t.price, t.bid, t.ask, t.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (t.underlying_id, t.time, t.price)) AS busted,
       t.seq, t.source, t.input_seq AS sequence, t.received_at
FROM core.ticks t JOIN core.underlyings u ON u.id = t.underlying_id;

CREATE OR REPLACE VIEW public.trade_versions AS
SELECT v.trade_id, v.version, v.book, u.symbol AS underlying, v.quantity, v.multiplier, v.cancelled,
       v.body->>'type' AS type, (v.body->>'strike')::float8 AS strike, v.body->>'start' AS start, v.body->>'expiry' AS expiry,
       v.body->>'exercise' AS exercise, v.body->>'payoff' AS payoff, v.body->>'barrier_type' AS barrier_type,
       (v.body->>'barrier')::float8 AS barrier, (v.body->>'barrier_upper')::float8 AS barrier_upper,
       v.effective, v.body, v.source, v.input_seq AS sequence, v.stored_at
FROM core.trade_versions v JOIN core.underlyings u ON u.id = v.underlying_id;

CREATE OR REPLACE VIEW public.trades AS
SELECT v.* FROM public.trade_versions v JOIN core.positions p USING (trade_id, version);

CREATE OR REPLACE VIEW public.events AS
SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol AS underlying, e.kind, e.time,
       e.tick_time, e.tick_price, e.tick_close, e.cash_flow, e.currency, e.corrects,
       (SELECT c.number FROM core.events c WHERE c.trade_id = e.trade_id AND c.corrects = e.number) AS corrected_by,
       e.stored_at
FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id;

CREATE OR REPLACE VIEW public.valuations AS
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

CREATE OR REPLACE FUNCTION public.valuations_as_of(t timestamptz) RETURNS SETOF public.valuations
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

CREATE OR REPLACE VIEW public.latest_valuations AS SELECT * FROM public.valuations_as_of('infinity');

CREATE OR REPLACE VIEW public.eod_valuation_revisions AS
SELECT m.date, m.revision, v.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id,
       r.valued_at, r.spot, r.spot_time, m.stale, m.provisional, r.currency, v.quantity, v.multiplier, d.*,
       x.vol, x.rate, x.cash_paid, r.stored_at
FROM core.eod_revision_runs m
JOIN core.underlyings u ON u.id = m.underlying_id
JOIN core.eod_runs r ON r.id = m.run_id
JOIN core.eod_results x ON x.run_id = m.run_id
JOIN core.trade_versions v ON (v.underlying_id, v.slot, v.version) = (m.underlying_id, x.slot, x.version)
CROSS JOIN LATERAL core.describe(x.note, v.quantity, v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d;

CREATE OR REPLACE VIEW public.book_totals AS
SELECT b.book, u.symbol AS underlying, r.currency, x[1]::int AS positions, x[2]::int AS failed, x[3] AS value,
       x[4] AS delta, x[5] AS gamma, x[6] AS vega, x[7] AS theta, x[8] AS rho, x[9] AS error_estimate, x[10] AS cash_paid,
       r.id AS run_id, r.valued_at, r.spot, r.spot_time, r.stored_at
FROM core.underlyings u
CROSS JOIN LATERAL core.last_run(u.id, false, 'infinity', '{}') r
CROSS JOIN LATERAL unnest(r.books) WITH ORDINALITY AS b (book, i)
CROSS JOIN LATERAL (SELECT r.totals[11 * i - 10 : 11 * i] AS x) packed;

DROP FUNCTION core.quantity, core.cash_paid, core.event_currency;
DROP TABLE core.actions, core.settlements;
ALTER TABLE core.positions DROP course;
ALTER TABLE core.events DROP quantity, DROP fees, DROP action_id;
ALTER TABLE core.runs DROP costed;

COMMENT ON SCHEMA core IS '2';
