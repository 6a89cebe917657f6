DROP VIEW public.latest_valuations;
DROP FUNCTION public.valuations_as_of, core.result_at;
DROP VIEW public.valuations, public.events, public.market_updates, public.ticks, core.still_held, core.standing_market_updates;
DROP FUNCTION core.vol_of, core.event_flags;
DROP TABLE core.held_ticks, core.confirmations, core.market_busts;
ALTER TABLE core.events DROP wild;
ALTER TABLE core.runs DROP flags;
ALTER TABLE core.results DROP vol;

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

CREATE VIEW public.ticks AS
SELECT u.symbol AS underlying, t.time, t.price, t.bid, t.ask, t.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (t.underlying_id, t.time, t.price)) AS busted,
       t.seq, t.source, t.input_seq AS sequence, t.received_at,
       EXISTS (SELECT FROM core.settlements s WHERE (s.underlying_id, s.time, s.seq) = (t.underlying_id, t.time, t.seq)) AS settlement
FROM core.ticks t JOIN core.underlyings u ON u.id = t.underlying_id;

CREATE VIEW public.market_updates AS
SELECT u.symbol AS underlying, m.time, m.part, m.body, m.seq, m.source, m.input_seq AS sequence, m.received_at
FROM core.market_updates m JOIN core.underlyings u ON u.id = m.underlying_id;

CREATE VIEW public.events AS
SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol AS underlying, e.kind, e.time,
       e.tick_time, e.tick_price, e.tick_close, e.cash_flow, e.currency, e.corrects,
       (SELECT c.number FROM core.events c WHERE c.trade_id = e.trade_id AND c.corrects = e.number) AS corrected_by,
       e.stored_at,
       e.quantity, e.fees, e.action_id
FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id;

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

CREATE VIEW public.valuations AS
SELECT p.trade_id, v.version AS trade_version, v.book, u.symbol AS underlying, r.id AS run_id, r.valued_at, r.spot, r.spot_time,
       r.currency, core.quantity(b.notes->b.note[i], v.quantity) AS quantity, v.multiplier, d.*, r.stored_at,
       core.cash_paid(b.notes->b.note[i], v.body) AS cash_paid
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
           core.cash_paid(x.note, v.body)
    FROM core.positions p
    JOIN core.underlyings u ON u.id = p.underlying_id
    CROSS JOIN LATERAL core.result_at(p.underlying_id, p.slot, t, '{}') x
    JOIN core.trade_versions v ON v.trade_id = p.trade_id AND v.version = x.version
    CROSS JOIN LATERAL core.describe(x.note, core.quantity(x.note, v.quantity), v.multiplier, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate) d
    WHERE core.require_history(t)
$$;

CREATE VIEW public.latest_valuations AS SELECT * FROM public.valuations_as_of('infinity');

COMMENT ON SCHEMA core IS '7';
