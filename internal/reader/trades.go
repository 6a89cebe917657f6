package reader

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
)

func scanVersions(ctx context.Context, db pg.Querier, from string, args []any) (versions []report.TradeVersion, err error) {
	var (
		v    report.TradeVersion
		body []byte
	)
	err = pg.Each(ctx, db, `SELECT v.body, v.source, v.input_seq, v.stored_at `+from, args, []any{&body, &v.Source, &v.Sequence, pg.At(&v.StoredAt)},
		func() error {
			versions = append(versions, v)
			return json.Unmarshal(body, &versions[len(versions)-1].Trade)
		})
	return versions, err
}

// Trades lists each trade's newest version at the bookmark's moment, cancellations included.
func (r Reader) Trades(ctx context.Context, f Filter, w Window) (l Listing[report.TradeVersion], err error) {
	var q query
	from := `FROM (` + r.candidates(&q, f, w.After.Key) + `) p, LATERAL (
			SELECT * FROM core.trade_versions WHERE trade_id = p.trade_id AND core.stored_by(stored_at, xmin, ` + q.moment(w.After.Moment) + `)
			ORDER BY version DESC LIMIT 1) v
		WHERE ` + r.inBooks(&q, f, "v.book") + ` ORDER BY p.trade_id` + q.limit(w)
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) (err error) {
		l.Items, err = scanVersions(ctx, db, from, q.args)
		return err
	})
	l.cut(w, func(last *report.TradeVersion) Bookmark { return Bookmark{Moment: w.After.Moment, Key: last.ID} })
	return l, err
}

// Trade returns the versions of a trade that were booked within the scope, or ErrNotFound if there are none.
func (r Reader) Trade(ctx context.Context, id string) (*report.TradeDetail, error) {
	return r.trade(ctx, r.store.Pool(), id)
}

func (r Reader) trade(ctx context.Context, db pg.Querier, id string) (*report.TradeDetail, error) {
	versions, err := scanVersions(ctx, db, `FROM core.trade_versions v WHERE trade_id = $1 ORDER BY version`, []any{id})
	if err != nil {
		return nil, err
	}
	var d report.TradeDetail
	for _, v := range versions {
		if d.Moved = !r.scope.Allows(v.Book); !d.Moved {
			d.TradeVersion, d.Versions = v, append(d.Versions, v)
		}
	}
	if d.Versions == nil {
		return nil, store.ErrNotFound
	}
	return &d, nil
}

// Span is a range on the underlyings' clocks, both ends included; a zero end is open. With Points, it asks for
// that many evenly spaced samples.
type Span struct {
	From, To domain.Instant
	Points   int
}

// life is where a trade's live valuations are to be found.
type life struct {
	underlying, slot int32
	low, high        int64 // bounds on the ids of its runs
	latest           int64 // the run of its latest valuation
	span             Span
	versions         map[int32]*domain.Trade
}

// idSlack covers the distance between a run's id and the time at which it was stored.
const idSlack = domain.Instant(time.Minute / time.Microsecond)

// life bounds the search at both ends, so that it never walks through the runs before the trade or after its end.
func (r Reader) life(ctx context.Context, db pg.Querier, id string, span Span) (*life, error) {
	detail, err := r.trade(ctx, db, id)
	if err != nil {
		return nil, err
	}
	l := &life{low: store.RunIDAt(detail.Versions[0].StoredAt - idSlack), span: span, versions: make(map[int32]*domain.Trade)}
	for i := range detail.Versions {
		l.versions[int32(detail.Versions[i].Number())] = &detail.Versions[i].Trade
	}
	var (
		first, beyond *int64
		ended         domain.Instant
	)
	// A run at a busted tick's time can come before others with an earlier clock, so the first of a span may be one.
	err = db.QueryRow(ctx, `
		SELECT p.underlying_id, p.slot, (SELECT coalesce(run_id, 0) FROM core.latest_run(p.underlying_id, p.slot, 'infinity')),
			(SELECT stored_at FROM core.trade_versions WHERE trade_id = $1 AND (version > $2 OR version = $2 AND cancelled) ORDER BY version LIMIT 1),
			(SELECT min(id) FROM (SELECT $3::timestamptz UNION SELECT time FROM core.busts WHERE underlying_id = p.underlying_id AND time > $3) since (t),
				LATERAL (SELECT id FROM core.live_runs WHERE underlying_id = p.underlying_id AND valued_at >= t ORDER BY valued_at, id LIMIT 1) r),
			(SELECT id FROM core.live_runs r WHERE underlying_id = p.underlying_id AND valued_at > $4 AND `+spotStands+` ORDER BY valued_at, id LIMIT 1)
		FROM core.positions p WHERE trade_id = $1`, id, detail.Number(), pg.Instant(span.From), pg.Instant(span.To),
	).Scan(&l.underlying, &l.slot, &l.latest, pg.At(&ended), &first, &beyond)
	if l.high = l.latest; ended != 0 {
		l.high = min(l.high, store.RunIDAt(ended+idSlack))
	}
	switch {
	case span.From != 0 && first == nil:
		l.high = 0
		return l, err
	case first != nil:
		l.low = max(l.low, *first)
	}
	if beyond != nil {
		l.high = min(l.high, *beyond-1)
	}
	return l, err
}

// shows returns the condition that the run r belongs in the answer. A sample passes over busted spots, but always
// ends with the latest valuation.
func (l *life) shows(q *query) string {
	sql := "true"
	if l.span.From != 0 {
		sql += ` AND r.valued_at >= ` + q.arg(pg.Instant(l.span.From))
	}
	if l.span.To != 0 {
		sql += ` AND r.valued_at <= ` + q.arg(pg.Instant(l.span.To))
	}
	if l.span.Points > 0 {
		sql += ` AND (r.id = ` + q.arg(l.latest) + ` OR ` + spotStands + `)`
	}
	return sql
}

// blocks selects the results b that hold the trade, each with its place i.
func (l *life) blocks(q *query) string {
	versions := make([]int32, 0, len(l.versions))
	for number := range l.versions {
		versions = append(versions, number)
	}
	sql := `SELECT b.*, i FROM core.results b, array_position(b.slots, ` + q.arg(int16(l.slot%store.BlockSize)) + `::smallint) AS i
		WHERE b.underlying_id = ` + q.arg(l.underlying) + ` AND b.block = ` + q.arg(l.slot/store.BlockSize) + `
			AND b.run_id BETWEEN ` + q.arg(l.low) + ` AND ` + q.arg(l.high) + ` AND b.versions[i] = ANY (` + q.arg(versions) + `::int[])`
	if l.span != (Span{}) {
		sql += ` AND (SELECT ` + l.shows(q) + ` FROM core.live_runs r WHERE r.id = b.run_id)`
	}
	return sql
}

// sample returns the ids of the trade's first and last runs, and of the last full one at each of some times between.
func (l *life) sample(ctx context.Context, db pg.Querier, points int) (ids []int64, err error) {
	var (
		q            query
		first, last  int64
		since, until domain.Instant
	)
	blocks := l.blocks(&q)
	err = db.QueryRow(ctx, `
		SELECT a.run_id, z.run_id,
			(SELECT valued_at FROM core.live_runs r
				WHERE underlying_id = a.underlying_id AND id >= a.run_id AND valued_at IS NOT NULL AND (id = z.run_id OR `+spotStands+`) ORDER BY id LIMIT 1),
			(SELECT valued_at FROM core.live_runs WHERE id = z.run_id)
		FROM (`+blocks+` ORDER BY run_id LIMIT 1) a, (`+blocks+` ORDER BY run_id DESC LIMIT 1) z`, q.args...,
	).Scan(&first, &last, pg.At(&since), pg.At(&until))
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	if err != nil || until == 0 {
		return []int64{last}, err
	}
	times := evenTimes(since, until, points)
	err = db.QueryRow(ctx, `
		SELECT ARRAY(SELECT coalesce((
			SELECT id FROM core.live_runs r WHERE underlying_id = $1 AND valued_at BETWEEN $5 AND t AND is_full AND id + 0 BETWEEN $3 AND $4 AND `+spotStands+`
			ORDER BY valued_at DESC, id DESC LIMIT 1), $3) FROM unnest($2::timestamptz[]) AS t)`,
		l.underlying, times[:len(times)-1], first, last, pg.Instant(since)).Scan(&ids)
	return append(ids, last), err
}

// TradeHistory lists a trade's live valuations, newest first, under the versions that were booked within the scope.
// It also returns the time before which retention has dropped runs, if it has.
func (r Reader) TradeHistory(ctx context.Context, id string, span Span, w Window) (l Listing[report.Valuation], dropped domain.Instant, err error) {
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		life, err := r.life(ctx, db, id, span)
		if err != nil {
			return err
		}
		if dropped, err = droppedBefore(ctx, db); err != nil {
			return err
		}
		var q query
		blocks := life.blocks(&q) + ` AND b.run_id < ` + q.arg(orHighest(w.After.Number))
		if span.Points > 0 {
			ids, err := life.sample(ctx, db, span.Points)
			if err != nil {
				return err
			}
			blocks = `SELECT b.* FROM (SELECT DISTINCT unnest(` + q.arg(ids) + `::bigint[])) AS chosen (id),
				LATERAL (` + blocks + ` AND b.run_id = chosen.id LIMIT 1) b`
		}
		l.Items, err = life.valuations(ctx, db, blocks+` ORDER BY b.run_id DESC`+q.limit(w), q.args)
		return err
	})
	l.cut(w, func(last *report.Valuation) Bookmark { return Bookmark{Number: last.RunID} })
	return l, dropped, err
}

func (l *life) valuations(ctx context.Context, db pg.Querier, blocks string, args []any) (list []report.Valuation, err error) {
	var (
		row     resultRow
		mark    report.Mark
		version int32
	)
	err = pg.Each(ctx, db, `
		SELECT (notes->note[i])::text, price[i], delta[i], gamma[i], vega[i], theta[i], rho[i], error_estimate[i], core.vol_of(vol, i),
			`+markColumns("r", "id")+`, versions[i]
		FROM (`+blocks+`) b, LATERAL (SELECT * FROM core.live_runs WHERE id = b.run_id LIMIT 1) r ORDER BY b.run_id DESC`,
		args, row.targets(markTargets(&mark, &version)...), func() error {
			result, err := row.valuation()
			list = append(list, report.NewValuation(l.versions[version], mark, &result))
			return err
		})
	return list, err
}

// orHighest makes the zero bookmark of a descending list its start.
func orHighest(n int64) int64 {
	if n == 0 {
		return math.MaxInt64
	}
	return n
}

// TradeEvents lists the events that a trade had within the scope, in order.
func (r Reader) TradeEvents(ctx context.Context, id string, w Window) (l Listing[report.Event], err error) {
	if _, err := r.Trade(ctx, id); err != nil {
		return l, err
	}
	var q query
	l.Items, err = r.events(ctx, &q, Filter{Trade: id}, ` AND e.number > `+q.arg(w.After.Number)+`::bigint ORDER BY e.number`+q.limit(w))
	l.cut(w, func(last *report.Event) Bookmark { return Bookmark{Number: int64(last.Number)} })
	return l, err
}

// Events lists events, the last stored first.
func (r Reader) Events(ctx context.Context, f Filter, kind string, w Window) (l Listing[report.Event], err error) {
	var q query
	rest := q.equals("e.kind", kind)
	if a := w.After; a.Time != 0 {
		t := q.arg(pg.Instant(a.Time))
		rest += ` AND e.stored_at <= ` + t + ` AND (e.stored_at, e.trade_id, e.number) < (` + t + `, ` + q.arg(a.Key) + `, ` + q.arg(a.Number) + `::bigint)`
	}
	l.Items, err = r.events(ctx, &q, f, rest+` ORDER BY e.stored_at DESC, e.trade_id DESC, e.number DESC`+q.limit(w))
	l.cut(w, func(last *report.Event) Bookmark {
		return Bookmark{Moment: Moment{Time: last.StoredAt}, Key: last.TradeID, Number: int64(last.Number)}
	})
	return l, err
}

func (r Reader) events(ctx context.Context, q *query, f Filter, rest string) (list []report.Event, err error) {
	sql := `
		SELECT e.trade_id, e.number, e.trade_version, e.book, u.symbol, e.kind, e.time, e.tick_time, coalesce(e.tick_price, 0), e.tick_close, e.tick_bar,
			e.cash_flow, core.event_currency(e.currency, e.quantity, e.underlying_id), coalesce(e.corrects, 0), e.stored_at, coalesce(e.quantity, 0), coalesce(e.fees, 0), coalesce(e.action_id, ''), nullif(core.event_flags(e.wild), '{}'),
			coalesce((SELECT min(number) FROM core.events c WHERE c.trade_id = e.trade_id AND c.number > e.number AND c.corrects = e.number), 0)
		FROM core.events e JOIN core.underlyings u ON u.id = e.underlying_id
		WHERE ` + r.inBooks(q, f, "e.book") + q.equals("e.trade_id", f.Trade) + q.equals("u.symbol", f.Underlying) + rest
	var e report.Event
	err = r.read(ctx, asPlanned, func(ctx context.Context, db pg.Querier) error {
		return pg.Each(ctx, db, sql, q.args, []any{
			&e.TradeID, &e.Number, &e.TradeVersion, &e.Book, &e.Underlying, &e.Kind, pg.At(&e.Time), pg.At(&e.Tick.Time), &e.Tick.Price, &e.Tick.Close, &e.Tick.Bar,
			&e.CashFlow, &e.Currency, &e.Corrects, pg.At(&e.StoredAt), &e.Quantity, &e.Fees, &e.ActionID, &e.Flags, &e.CorrectedBy,
		}, func() error {
			list, e.Flags = append(list, e), nil
			return nil
		})
	})
	return list, err
}
