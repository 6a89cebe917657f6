package store

import (
	"context"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Underlying is a symbol and the number by which the tables know it.
type Underlying struct {
	ID     int32
	Symbol string

	hour   domain.Instant // of the last tick journalled,
	bounds priceRange     // and the prices in it that are known to be recorded
}

// Register returns the underlying of that symbol, which it creates in the lease's partition if need be.
func (w *Writer) Register(ctx context.Context, symbol string) (*Underlying, error) {
	u := &Underlying{Symbol: symbol}
	return u, w.commitApart(ctx, func(batch *pgx.Batch) {
		batch.Queue(`INSERT INTO core.underlyings (symbol, partition) VALUES ($1, $2) ON CONFLICT DO NOTHING`, symbol, w.lease.Number)
		batch.Queue(`SELECT id FROM core.underlyings WHERE symbol = $1`, symbol).QueryRow(func(row pgx.Row) error { return row.Scan(&u.ID) })
	})
}

// MakeRoomForTick creates the partition that a tick at t belongs in. Call it outside a Writer's transaction.
func (s *Store) MakeRoomForTick(ctx context.Context, t domain.Instant) error {
	month := t.Time().Year()*12 + int(t.Time().Month())
	if _, known := s.tickMonths.Load(month); known {
		return nil
	}
	if _, err := s.pool.Exec(ctx, `CALL core.ensure_tick_month($1)`, pg.Instant(t)); err != nil {
		return err
	}
	s.tickMonths.Store(month, true)
	return nil
}

// Arrival places an input in the journal, and names the message that brought it.
type Arrival struct {
	Seq      int64
	Source   string
	Sequence uint64
	Received domain.Instant
}

func (t *table) arrival(a *Arrival) { t.text(a.Source).int8(int64(a.Sequence)).instant(a.Received) }

type hourKey struct {
	underlying int32
	hour       domain.Instant
}

type priceRange struct{ low, high float64 }

func (r priceRange) with(price float64) priceRange {
	if r.high == 0 {
		return priceRange{price, price}
	}
	return priceRange{min(r.low, price), max(r.high, price)}
}

const hour = domain.Instant(time.Hour / time.Microsecond)

// AddTick journals a tick. bid and ask are 0 where it has none.
func (w *Writer) AddTick(u *Underlying, tick domain.Print, bid, ask float64, a *Arrival) {
	w.ticks.row().int4(int(u.ID)).instant(tick.Time).int8(a.Seq).float8(tick.Price).positive(bid).positive(ask).bool(tick.Close).bool(tick.Bar).arrival(a)
	if h := tick.Time - tick.Time%hour; h != u.hour {
		u.hour, u.bounds = h, priceRange{}
	}
	if wider := u.bounds.with(tick.Price); wider != u.bounds {
		key := hourKey{u.ID, u.hour}
		u.bounds, w.hours[key] = wider, w.hours[key].with(tick.Price)
	}
}

func (w *Writer) queueHours() {
	if len(w.hours) == 0 {
		return
	}
	var (
		ids         []int32
		hours       []time.Time
		lows, highs []float64
	)
	for key, r := range w.hours {
		ids, hours, lows, highs = append(ids, key.underlying), append(hours, key.hour.Time()), append(lows, r.low), append(highs, r.high)
	}
	clear(w.hours)
	w.statements.Queue(`
		INSERT INTO core.tick_hours AS h SELECT * FROM unnest($1::int[], $2::timestamptz[], $3::float8[], $4::float8[])
		ON CONFLICT (underlying_id, hour) DO UPDATE SET low = least(h.low, excluded.low), high = greatest(h.high, excluded.high)`,
		ids, hours, lows, highs)
}

// PricesAt returns the distinct prices journalled at an instant, busted, held or neither.
func (w *Writer) PricesAt(ctx context.Context, u *Underlying, t domain.Instant) (prices []float64, err error) {
	q, err := w.journal(ctx)
	if err != nil {
		return nil, err
	}
	err = q.QueryRow(ctx, `
		SELECT array_agg(DISTINCT price) FROM (
			SELECT price FROM core.ticks WHERE underlying_id = $1 AND time = $2 UNION ALL
			SELECT price FROM core.held_ticks WHERE underlying_id = $1 AND time = $2) t`, u.ID, pg.Instant(t)).Scan(&prices)
	return prices, err
}

// AddBust journals the withdrawal of a price at an instant.
func (w *Writer) AddBust(u *Underlying, tick domain.Print, a *Arrival) {
	w.busts.row().int4(int(u.ID)).instant(tick.Time).int8(a.Seq).float8(tick.Price).arrival(a)
}

// AddMarket journals a market message.
func (w *Writer) AddMarket(u *Underlying, update *domain.MarketUpdate, a *Arrival) error {
	for _, part := range update.Parts() {
		body, err := json.Marshal(part.Of(&update.MarketData))
		if err != nil {
			return err
		}
		w.markets.row().int4(int(u.ID)).instant(update.Time).int8(a.Seq).text(part.Name).bytes(body).arrival(a)
	}
	return nil
}

// Market returns the market that the journal now gives, with every update that stands taken in the order of its time.
// It also returns the time of the newest.
func (w *Writer) Market(ctx context.Context, u *Underlying) (*domain.Market, domain.Instant, error) {
	q, err := w.journal(ctx)
	if err != nil {
		return nil, 0, err
	}
	return currentMarket(ctx, q, u.ID)
}

// everything is a journal sequence that hides nothing.
const everything int64 = 1<<63 - 1

func currentMarket(ctx context.Context, q pg.Querier, underlying int32) (*domain.Market, domain.Instant, error) {
	market, latest, err := marketAt(ctx, q, underlying, domain.Never, everything)
	if err != nil || latest == 0 {
		return &domain.Market{}, 0, err
	}
	var (
		t                 domain.Instant
		closingTime, zone string
	)
	err = pg.Each(ctx, q, `
		SELECT time, coalesce(body->>'closing_time', ''), coalesce(body->>'time_zone', '') FROM (
			SELECT time, seq, body, lag(body::text) OVER (PARTITION BY part ORDER BY time, seq) AS before
			FROM core.standing_market_updates WHERE underlying_id = $1 AND part IN ('closing_time', 'time_zone')) u
		WHERE body::text IS DISTINCT FROM before ORDER BY time, seq`, []any{underlying}, []any{pg.At(&t), &closingTime, &zone},
		func() error {
			market.Calendar = market.Calendar.With(t, closingTime, zone)
			return nil
		})
	if err == nil && market.Dividends != nil {
		err = declareDividends(ctx, q, underlying, market)
	}
	return market, latest, err
}

// declareDividends gives a market the history of its dividends. Of a run of equal lists, only the first and last matter.
func declareDividends(ctx context.Context, q pg.Querier, underlying int32, market *domain.Market) error {
	var (
		t    domain.Instant
		body []byte
	)
	return pg.Each(ctx, q, `
		SELECT time, body FROM (
			SELECT time, seq, body, lag(body::text) OVER w AS before, lead(body::text) OVER w AS after
			FROM core.standing_market_updates WHERE underlying_id = $1 AND part = 'dividends' WINDOW w AS (ORDER BY time, seq)) u
		WHERE body::text IS DISTINCT FROM before OR body::text IS DISTINCT FROM after ORDER BY time, seq`, []any{underlying}, []any{pg.At(&t), &body},
		func() error {
			var data domain.MarketData
			err := json.Unmarshal(body, &data)
			market.Declared = market.Declared.With(data.Dividends, t, market.Calendar)
			return err
		})
}

// marketAt returns the market data in force at t, and the time of its newest part.
func marketAt(ctx context.Context, q pg.Querier, underlying int32, t domain.Instant, seq int64) (market *domain.Market, latest domain.Instant, err error) {
	market = new(domain.Market)
	var (
		part    string
		updated domain.Instant
		body    []byte
	)
	err = pg.Each(ctx, q, `
		SELECT wanted, m.time, m.body FROM unnest($2::text[]) AS wanted, LATERAL (
			SELECT time, body FROM core.market_updates m WHERE underlying_id = $1 AND part = wanted AND time <= $3 AND seq <= $4 AND `+marketStands("$4")+`
			ORDER BY time DESC, seq DESC LIMIT 1) m`,
		[]any{underlying, domain.MarketPartNames(), pg.Instant(t), seq}, []any{&part, pg.At(&updated), &body},
		func() error {
			latest = max(latest, updated)
			market.AsOf.Set(part, updated)
			return json.Unmarshal(body, &market.MarketData) // the parts have no field in common
		})
	return market, latest, err
}
