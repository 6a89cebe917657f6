-- Control of market data: held ticks, withdrawn market messages, flags, and the vol of each live valuation.

-- Ticks that max_move has held. They are kept apart so that nothing can take one for a price. One that is confirmed is
-- journalled again in core.ticks, under the seq of its confirmation.
CREATE TABLE core.held_ticks (
    underlying_id int NOT NULL,
    time          timestamptz NOT NULL,
    seq           bigint NOT NULL,
    price         float8 NOT NULL,
    bid           float8,
    ask           float8,
    close         boolean NOT NULL,
    last_good     float8 NOT NULL,
    record        bytea NOT NULL,  -- its entry of the log
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    received_at   timestamptz NOT NULL,
    PRIMARY KEY (underlying_id, time, seq)
);

-- source and input_seq name what confirmed the tick: an operator's message, or the last of the ticks near it.
CREATE TABLE core.confirmations (
    underlying_id int NOT NULL,
    held_seq      bigint NOT NULL,
    seq           bigint NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    received_at   timestamptz NOT NULL,
    PRIMARY KEY (underlying_id, held_seq)
);

-- The subqueries of these views are scalar ones so that the planner keeps to the index's order, and a LIMIT ends the scan.
CREATE VIEW core.still_held AS
SELECT * FROM core.held_ticks h
WHERE (SELECT true FROM core.confirmations c WHERE (c.underlying_id, c.held_seq) = (h.underlying_id, h.seq)) IS NULL
  AND (SELECT true FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (h.underlying_id, h.time, h.price)) IS NULL;

-- One row for each market message that a bust withdrew.
CREATE TABLE core.market_busts (
    underlying_id int NOT NULL,
    message_seq   bigint NOT NULL,
    time          timestamptz NOT NULL,
    seq           bigint NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    received_at   timestamptz NOT NULL,
    PRIMARY KEY (underlying_id, message_seq)
);

CREATE VIEW core.standing_market_updates AS
SELECT * FROM core.market_updates m
WHERE (SELECT true FROM core.market_busts b WHERE (b.underlying_id, b.message_seq) = (m.underlying_id, m.seq)) IS NULL;

CALL core.seal('core.held_ticks');
CALL core.seal('core.confirmations');
CALL core.seal('core.market_busts');

ALTER TABLE core.events ADD wild boolean NOT NULL DEFAULT false;
-- For each of the run's books, the flags of its total with spaces between. Null if no book has any.
ALTER TABLE core.runs ADD flags text[];
-- The vol of each position, or one that stands for all. With a vol for each, a full block no longer fits its page, and
-- Postgres compresses this column or stores it apart.
ALTER TABLE core.results ADD vol float8[];

CREATE FUNCTION core.vol_of(vols float8[], i int) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN nullif(coalesce(vols[i], vols[1]), 0);

CREATE FUNCTION core.event_flags(wild boolean) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN wild THEN '{wild_spot}'::text[] ELSE '{}' END;

CREATE OR REPLACE FUNCTION core.flags(note jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(ARRAY[
    CASE WHEN note ? 'not_started' THEN 'not_started' END,
    CASE WHEN note ? 'history_incomplete' THEN 'history_incomplete' END,
    CASE WHEN note ? 'stale_fixing' THEN 'stale_fixing' END,
    CASE WHEN note ? 'exercise_now' THEN 'exercise_now' END,
    CASE WHEN note ? 'assignment_likely' THEN 'assignment_likely' END,
    CASE WHEN note ? 'ignored_action' THEN 'ignored_action' END,
    CASE WHEN note ? 'awaits_delivery' THEN 'awaits_delivery' END,
    CASE WHEN note ? 'valued_apart' THEN 'valued_apart' END,
    CASE WHEN note ? 'stale_vol' THEN 'stale_vol' END,
    CASE WHEN note ? 'stale_rate' THEN 'stale_rate' END,
    CASE WHEN note ? 'wild_spot' THEN 'wild_spot' END,
    CASE WHEN note ? 'wild_vol' THEN 'wild_vol' END,
    CASE WHEN note ? 'held_tick' THEN 'held_tick' END], NULL);

CREATE OR REPLACE VIEW public.ticks AS
SELECT u.symbol AS underlying, t.time, t.price, t.bid, t.ask, t.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (t.underlying_id, t.time, t.price)) AS busted,
       t.seq, t.source, t.input_seq AS sequence, t.received_at,
       EXISTS (SELECT FROM core.settlements s WHERE (s.underlying_id, s.time, s.seq) = (t.underlying_id, t.time, t.seq)) AS settlement,
       false AS held
FROM core.ticks t JOIN core.underlyings u ON u.id = t.underlying_id
UNION ALL
SELECT u.symbol, h.time, h.price, h.bid, h.ask, h.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (h.underlying_id, h.time, h.price)),
       h.seq, h.source, h.input_seq, h.received_at, false, true
FROM core.held_ticks h JOIN core.underlyings u ON u.id = h.underlying_id
WHERE NOT EXISTS (SELECT FROM core.confirmations c WHERE (c.underlying_id, c.held_seq) = (h.underlying_id, h.seq));

CREATE OR REPLACE VIEW public.market_updates AS
SELECT u.symbol AS underlying, m.time, m.part, m.body, m.seq, m.source, m.input_seq AS sequence, m.received_at,
       EXISTS (SELECT FROM core.market_busts b WHERE (b.underlying_id, b.message_seq) = (m.underlying_id, m.seq)) AS withdrawn
FROM core.market_updates m JOIN core.underlyings u ON u.id = m.underlying_id;

CREATE OR REPLACE VIEW public.events AS
SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol AS underlying, e.kind, e.time,
       e.tick_time, e.tick_price, e.tick_close, e.cash_flow, e.currency, e.corrects,
       (SELECT c.number FROM core.events c WHERE c.trade_id = e.trade_id AND c.corrects = e.number) AS corrected_by,
       e.stored_at,
       e.quantity, e.fees, e.action_id, core.event_flags(e.wild) AS flags
FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id;

DROP FUNCTION core.result_at;
CREATE FUNCTION core.result_at(a_underlying int, a_slot int, t timestamptz, unsettled xid[])
RETURNS TABLE (
    version int, note jsonb, price float8, delta float8, gamma float8, vega float8, theta float8, rho float8, error_estimate float8,
    run_id bigint, valued_at timestamptz, stored_at timestamptz, spot float8, spot_time timestamptz, currency text, vol float8)
LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT coalesce(b.versions[i], booked.version),
           CASE WHEN b.run_id IS NULL AND latest.run_id IS NOT NULL AND NOT EXISTS (SELECT FROM core.live_runs WHERE id = latest.run_id)
                THEN '{"state": "live", "reason": {"code": "dropped", "message": "retention has dropped the run that held this valuation"}}'
                ELSE b.notes->b.note[i] END,
           b.price[i], b.delta[i], b.gamma[i], b.vega[i], b.theta[i], b.rho[i], b.error_estimate[i],
           r.id, r.valued_at, r.stored_at, r.spot, r.spot_time, coalesce(r.currency, ''), CASE WHEN i IS NOT NULL THEN core.vol_of(b.vol, i) END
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

CREATE OR REPLACE VIEW public.valuations AS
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

CREATE OR REPLACE FUNCTION public.valuations_as_of(t timestamptz) RETURNS SETOF public.valuations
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

CREATE OR REPLACE VIEW public.latest_valuations AS SELECT * FROM public.valuations_as_of('infinity');

COMMENT ON SCHEMA core IS '8';
