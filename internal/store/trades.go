package store

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Route ties each trade id to the underlying that it claims, unless it is already tied, and returns the underlying
// of every id that has one. An id with an empty claim is only looked up.
func (w *Writer) Route(ctx context.Context, claims map[string]string) (map[string]string, error) {
	ids := slices.Sorted(maps.Keys(claims)) // one order of locking for all lanes
	symbols := make([]string, len(ids))
	for i, id := range ids {
		symbols[i] = claims[id]
	}
	routes := make(map[string]string, len(ids))
	return routes, w.commitApart(ctx, func(batch *pgx.Batch) {
		batch.Queue(`
			INSERT INTO core.trade_routes SELECT * FROM unnest($1::text[], $2::text[]) AS c (id, symbol) WHERE symbol <> ''
			ON CONFLICT DO NOTHING`, ids, symbols)
		batch.Queue(`SELECT trade_id, underlying FROM core.trade_routes WHERE trade_id = ANY ($1)`, ids).Query(func(rows pgx.Rows) error {
			var id, symbol string
			_, err := pgx.ForEachRow(rows, []any{&id, &symbol}, func() error {
				routes[id] = symbol
				return nil
			})
			return err
		})
	})
}

// Rejections returns a source's rejections from an origin through a sequence, in order, with up to a page of
// each payload. The empty source is every source.
func (s *Store) Rejections(ctx context.Context, source string, from domain.Origin, through uint64, limit int) (list []domain.Rejection, err error) {
	var (
		r       = domain.Rejection{Origin: from}
		payload []byte
	)
	err = pg.Each(ctx, s.pool, `
		SELECT input_seq, item, kind, source, coalesce(book, ''), received_at, code, message, coalesce(field, ''), substr(payload, 1, 4096)
		FROM core.rejections WHERE stream = $2 AND (input_seq, item) >= ($3, $4) AND input_seq <= $5 AND $1 IN (source, '')
		ORDER BY input_seq, item LIMIT $6`, []any{source, pg.Instant(from.Stream), from.Sequence, from.Item, through, limit},
		[]any{&r.Sequence, &r.Item, &r.Kind, &r.Source, &r.Book, pg.At(&r.ReceivedAt), &r.Reason.Code, &r.Reason.Message, &r.Reason.Field, &payload},
		func() error {
			r.Payload = string(payload)
			list = append(list, r)
			return nil
		})
	return list, err
}

// TradeVersion is one version of a trade, to be kept for ever.
type TradeVersion struct {
	Trade      *domain.Trade
	Canonical  []byte
	Underlying int32
	Slot       int32
	Effective  domain.Instant
	Arrival
}

// AddVersion stores a version that is new.
func (w *Writer) AddVersion(v TradeVersion) { w.versions = append(w.versions, v) }

// Version returns a version's canonical JSON and whether it is a cancellation, or nil if there is no such version.
func (w *Writer) Version(ctx context.Context, id string, number int) (canonical []byte, cancelled bool, err error) {
	for _, v := range w.versions {
		if v.Trade.ID == id && v.Trade.Number() == number {
			return v.Canonical, v.Trade.Cancelled, nil
		}
	}
	if err := w.begin(ctx); err != nil {
		return nil, false, err
	}
	err = w.conn.QueryRow(ctx, `SELECT body, cancelled FROM core.trade_versions WHERE trade_id = $1 AND version = $2`, id, number).Scan(&canonical, &cancelled)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, false, nil
	}
	return canonical, cancelled, err
}

type eventRow struct {
	domain.Event
	underlying int32
}

// AddEvent stores a lifecycle event.
func (w *Writer) AddEvent(u *Underlying, e domain.Event) {
	w.events = append(w.events, eventRow{e, u.ID})
}

func (w *Writer) encodeTrades() (versions, events table) {
	versions = newTable("core.trade_versions",
		"trade_id, version, underlying_id, slot, book, quantity, multiplier, cancelled, effective, body, seq, source, input_seq, stored_at")
	for _, v := range w.versions {
		t := v.Trade
		versions.row().text(t.ID).int4(t.Number()).int4(int(v.Underlying)).int4(int(v.Slot)).text(t.Book).float8(t.Quantity).float8(t.Size()).
			bool(t.Cancelled).instant(v.Effective).bytes(v.Canonical).int8(v.Seq).text(v.Source).int8(int64(v.Sequence)).instant(w.now)
	}
	w.queueBooks()
	events = newTable("core.events",
		"trade_id, number, trade_version, book, underlying_id, kind, time, tick_time, tick_price, tick_close, tick_bar, cash_flow, currency, stored_at, quantity, fees, action_id, wild, corrects")
	for _, e := range w.events {
		events.row().text(e.TradeID).int4(e.Number).int4(e.TradeVersion).text(e.Book).int4(int(e.underlying)).text(string(e.Kind)).instant(e.Time).
			instant(e.Tick.Time).positive(e.Tick.Price).bool(e.Tick.Close).bool(e.Tick.Bar).float8(e.CashFlow).text(e.Currency).instant(w.now).
			optionalFloat(e.Quantity).optionalFloat(e.Fees).optionalText(e.ActionID).bool(slices.Contains(e.Flags, domain.FlagWildSpot))
		if e.Corrects == 0 {
			events.null()
		} else {
			events.int4(e.Corrects)
		}
	}
	w.versions, w.events = nil, nil
	return versions, events
}

func (w *Writer) queueBooks() {
	if len(w.versions) == 0 {
		return
	}
	books, ids := make([]string, len(w.versions)), make([]int32, len(w.versions))
	for i, v := range w.versions {
		books[i], ids[i] = v.Trade.Book, v.Underlying
	}
	w.statements.Queue(`INSERT INTO core.book_underlyings SELECT DISTINCT * FROM unnest($1::text[], $2::int[]) ON CONFLICT DO NOTHING`, books, ids)
}

// PositionRow is a pricer's working state for one trade.
type PositionRow struct {
	Trade      *domain.Trade
	Underlying int32
	Slot       int32
	Booked     domain.Instant
	Past       *domain.Past
	Course     *domain.Course
	Ledger     *domain.Ledger
}

// SavePosition stores a position's state. Call it at most once for each trade in a transaction.
func (w *Writer) SavePosition(p PositionRow) { w.positions = append(w.positions, p) }

func (w *Writer) queuePositions() {
	n := len(w.positions)
	if n == 0 {
		return
	}
	var (
		ids, books                   = make([]string, n), make([]string, n)
		underlyings, slots, versions = make([]int32, n), make([]int32, n), make([]int32, n)
		cancelled                    = make([]bool, n)
		booked                       = make([]*time.Time, n)
		pasts, courses, ledgers      = make([]*string, n), make([]*string, n), make([]*string, n)
	)
	for i, p := range w.positions {
		ids[i], books[i], cancelled[i] = p.Trade.ID, p.Trade.Book, p.Trade.Cancelled
		underlyings[i], slots[i], versions[i] = p.Underlying, p.Slot, int32(p.Trade.Number())
		pasts[i], courses[i], ledgers[i] = optionalJSON(p.Past), optionalJSON(p.Course), optionalJSON(p.Ledger)
		if p.Booked != 0 {
			booked[i] = new(p.Booked.Time())
		}
	}
	w.positions = nil
	w.statements.Queue(`
		INSERT INTO core.positions (trade_id, underlying_id, slot, version, book, cancelled, booked, past, ledger, course)
		SELECT * FROM unnest($1::text[], $2::int[], $3::int[], $4::int[], $5::text[], $6::bool[], $7::timestamptz[], $8::text[]::json[], $9::text[]::json[], $10::text[]::json[])
		ON CONFLICT (trade_id) DO UPDATE SET (version, book, cancelled, booked, past, ledger, course) =
			(excluded.version, excluded.book, excluded.cancelled, excluded.booked, excluded.past, excluded.ledger, excluded.course)`,
		ids, underlyings, slots, versions, books, cancelled, booked, pasts, ledgers, courses)
}

func optionalJSON[T any](v *T) *string {
	if v == nil {
		return nil
	}
	return new(string(mustJSON(v)))
}

// mustJSON encodes our own state, whose numbers are finite by validation.
func mustJSON[T any](v T) []byte {
	body, err := json.Marshal(v, jsontext.AllowInvalidUTF8(true))
	if err != nil {
		panic(err)
	}
	return body
}

// ReadTrade decodes a stored version. Its meta is left out: nothing is computed from it, and it can be large.
func ReadTrade(canonical []byte) (*domain.Trade, error) {
	trade := new(domain.Trade)
	err := json.Unmarshal(canonical, trade)
	trade.Meta = nil
	return trade, err
}
