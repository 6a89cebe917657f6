-- The high and the low of a bar are journalled as prices of their own, just before its last.
ALTER TABLE core.ticks ADD COLUMN bar boolean NOT NULL DEFAULT false;
ALTER TABLE core.events ADD COLUMN tick_bar boolean NOT NULL DEFAULT false;

CREATE OR REPLACE VIEW public.ticks AS
SELECT u.symbol AS underlying, t.time, t.price, t.bid, t.ask, t.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (t.underlying_id, t.time, t.price)) AS busted,
       t.seq, t.source, t.input_seq AS sequence, t.received_at,
       EXISTS (SELECT FROM core.settlements s WHERE (s.underlying_id, s.time, s.seq) = (t.underlying_id, t.time, t.seq)) AS settlement,
       false AS held, t.bar
FROM core.ticks t JOIN core.underlyings u ON u.id = t.underlying_id
UNION ALL
SELECT u.symbol, h.time, h.price, h.bid, h.ask, h.close,
       EXISTS (SELECT FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (h.underlying_id, h.time, h.price)),
       h.seq, h.source, h.input_seq, h.received_at, false, true, false
FROM core.held_ticks h JOIN core.underlyings u ON u.id = h.underlying_id
WHERE NOT EXISTS (SELECT FROM core.confirmations c WHERE (c.underlying_id, c.held_seq) = (h.underlying_id, h.seq));

CREATE OR REPLACE VIEW public.events AS
SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol AS underlying, e.kind, e.time,
       e.tick_time, e.tick_price, e.tick_close, e.cash_flow, core.event_currency(e.currency, e.quantity, e.underlying_id) AS currency, e.corrects,
       (SELECT c.number FROM core.events c WHERE c.trade_id = e.trade_id AND c.corrects = e.number) AS corrected_by,
       e.stored_at,
       e.quantity, e.fees, e.action_id, core.event_flags(e.wild) AS flags, e.tick_bar
FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id;

COMMENT ON SCHEMA core IS '11';
