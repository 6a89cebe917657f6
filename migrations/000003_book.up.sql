-- The whole book: unwinds, exercises, splits and settlement prices, and views that show what is left of each trade.

-- Every version of every unwind, exercise and split. The highest counts.
CREATE TABLE core.actions (
    kind          text NOT NULL,
    id            text COLLATE "C" NOT NULL,
    version       int NOT NULL,
    underlying_id int NOT NULL,
    trade_id      text COLLATE "C",  -- null for a split
    cancelled     boolean NOT NULL,
    body          json NOT NULL,
    seq           bigint NOT NULL,
    source        text NOT NULL,
    input_seq     bigint NOT NULL,
    received_at   timestamptz NOT NULL,
    PRIMARY KEY (kind, id, version)
);
CREATE INDEX ON core.actions (underlying_id, kind);
CREATE INDEX ON core.actions (trade_id);

-- The ticks that are settlement prices.
CREATE TABLE core.settlements (
    underlying_id int NOT NULL,
    time          timestamptz NOT NULL,
    seq           bigint NOT NULL,
    PRIMARY KEY (underlying_id, time, seq)
);

CALL core.seal('core.actions');
CALL core.seal('core.settlements');

ALTER TABLE core.positions ADD course json;
ALTER TABLE core.events ADD quantity float8, ADD fees float8, ADD action_id text;
-- For each of the run's books, the positions whose cost is known. Null is none.
ALTER TABLE core.runs ADD costed int[];

-- What is left of a trade's quantity, in the shares of a valuation's time.
CREATE FUNCTION core.quantity(note jsonb, booked float8) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN CASE WHEN note->>'state' IN ('unwound', 'exercised') THEN 0
            ELSE coalesce((note->>'quantity')::float8, booked * coalesce((note->'adjustment'->>'ratio')::float8, 1)) END;

-- All a trade's cash flows at a live valuation. The premium and fees are in the trade, and the rest in the note.
CREATE FUNCTION core.cash_paid(note jsonb, trade json) RETURNS float8 LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN 0 - coalesce((trade->>'premium')::float8 * (trade->>'quantity')::float8 * (trade->>'multiplier')::float8, 0)
         - coalesce((trade->>'fees')::float8, 0) + coalesce((note->>'cash_paid')::float8, 0);

-- A premium is often recorded before any market message has named the currency. That is a label, however late it comes.
CREATE FUNCTION core.event_currency(recorded text, quantity float8, a_underlying int) RETURNS text LANGUAGE sql STABLE PARALLEL SAFE AS $$
    SELECT CASE WHEN recorded <> '' OR quantity IS NULL THEN recorded
                ELSE coalesce((SELECT currency FROM core.last_run(a_underlying, false, 'infinity', '{}')), '') END
$$;

CREATE VIEW public.action_versions AS
SELECT a.kind, a.id, a.version, a.cancelled, u.symbol AS underlying, a.trade_id, a.body->>'time' AS time,
       (a.body->>'quantity')::float8 AS quantity, (a.body->>'premium')::float8 AS premium, (a.body->>'fees')::float8 AS fees,
       (a.body->>'ex_date')::date AS ex_date, (a.body->>'ratio')::float8 AS ratio, (a.body->>'special_dividend')::float8 AS special_dividend,
       a.body, a.source, a.input_seq AS sequence, a.received_at
FROM core.actions a JOIN core.underlyings u ON u.id = a.underlying_id;

-- The newest version of each.
CREATE VIEW public.actions AS
SELECT * FROM public.action_versions a
WHERE NOT EXISTS (SELECT FROM core.actions later WHERE (later.kind, later.id) = (a.kind, a.id) AND later.version > a.version);

CREATE OR REPLACE FUNCTION core.flags(note jsonb) RETURNS text[] LANGUAGE sql IMMUTABLE PARALLEL SAFE
RETURN array_remove(ARRAY[
    CASE WHEN note ? 'not_started' THEN 'not_started' END,
    CASE WHEN note ? 'history_incomplete' THEN 'history_incomplete' END,
    CASE WHEN note ? 'stale_fixing' THEN 'stale_fixing' END,
    CASE WHEN note ? 'exercise_now' THEN 'exercise_now' END,
    CASE WHEN note ? 'assignment_likely' THEN 'assignment_likely' END,
    CASE WHEN note ? 'ignored_action' THEN 'ignored_action' END,
    CASE WHEN note ? 'awaits_delivery' THEN 'awaits_delivery' END], NULL);

CREATE OR REPLACE VIEW public.ticks AS
SELECT u.symbol AS underlying, t.time, t.price, t.bid, t.ask, t.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (t.underlying_id, t.time, t.price)) AS busted,
       t.seq, t.source, t.input_seq AS sequence, t.received_at,
       EXISTS (SELECT FROM core.settlements s WHERE (s.underlying_id, s.time, s.seq) = (t.underlying_id, t.time, t.seq)) AS settlement
FROM core.ticks t JOIN core.underlyings u ON u.id = t.underlying_id;

CREATE OR REPLACE VIEW public.trade_versions AS
SELECT v.trade_id, v.version, v.book, u.symbol AS underlying, v.quantity, v.multiplier, v.cancelled,
       v.body->>'type' AS type, (v.body->>'strike')::float8 AS strike, v.body->>'start' AS start, v.body->>'expiry' AS expiry,
       v.body->>'exercise' AS exercise, v.body->>'payoff' AS payoff, v.body->>'barrier_type' AS barrier_type,
       (v.body->>'barrier')::float8 AS barrier, (v.body->>'barrier_upper')::float8 AS barrier_upper,
       v.effective, v.body, v.source, v.input_seq AS sequence, v.stored_at,
       coalesce(v.body->>'instrument', 'option') AS instrument, (v.body->>'premium')::float8 AS premium, (v.body->>'fees')::float8 AS fees,
       coalesce(v.body->>'settlement', 'cash') AS settlement, coalesce(v.body->>'settles_on', 'close') AS settles_on
FROM core.trade_versions v JOIN core.underlyings u ON u.id = v.underlying_id;

CREATE OR REPLACE VIEW public.trades AS
SELECT v.* FROM public.trade_versions v JOIN core.positions p USING (trade_id, version);

CREATE OR REPLACE VIEW public.events AS
SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol AS underlying, e.kind, e.time,
       e.tick_time, e.tick_price, e.tick_close, e.cash_flow, e.currency, e.corrects,
       (SELECT c.number FROM core.events c WHERE c.trade_id = e.trade_id AND c.corrects = e.number) AS corrected_by,
       e.stored_at,
       e.quantity, e.fees, e.action_id
FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id;

CREATE OR REPLACE VIEW public.valuations AS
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

CREATE OR REPLACE FUNCTION public.valuations_as_of(t timestamptz) RETURNS SETOF public.valuations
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

CREATE OR REPLACE VIEW public.latest_valuations AS SELECT * FROM public.valuations_as_of('infinity');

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

CREATE OR REPLACE VIEW public.book_totals AS
SELECT b.book, u.symbol AS underlying, r.currency, x[1]::int AS positions, x[2]::int AS failed, x[3] AS value,
       x[4] AS delta, x[5] AS gamma, x[6] AS vega, x[7] AS theta, x[8] AS rho, x[9] AS error_estimate, x[10] AS cash_paid,
       r.id AS run_id, r.valued_at, r.spot, r.spot_time, r.stored_at,
       x[1]::int - coalesce(r.costed[i], 0) AS without_premium
FROM core.underlyings u
CROSS JOIN LATERAL core.last_run(u.id, false, 'infinity', '{}') r
CROSS JOIN LATERAL unnest(r.books) WITH ORDINALITY AS b (book, i)
CROSS JOIN LATERAL (SELECT r.totals[11 * i - 10 : 11 * i] AS x) packed;

COMMENT ON SCHEMA core IS '3';
