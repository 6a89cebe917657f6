package store

import (
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Past reads an underlying's daily history from the journal as it stands.
type Past struct {
	Saved // without its positions
	store *Store
}

// Past returns the history of an underlying, with its present market, or ErrNotFound.
func (s *Store) Past(ctx context.Context, symbol string) (*Past, error) {
	p := &Past{Saved{Underlying: &Underlying{Symbol: symbol}}, s}
	err := s.pool.QueryRow(ctx, `SELECT coalesce(max(id), 0) FROM core.underlyings WHERE symbol = $1`, symbol).Scan(&p.ID)
	if err != nil {
		return nil, err
	}
	if p.ID == 0 {
		return nil, ErrNotFound
	}
	return p, s.loadMarket(ctx, &p.Saved)
}

// Closes returns the last official close of each of up to n dates, oldest first. They end with through, unless that is
// zero, and need not go on before from.
func (p *Past) Closes(ctx context.Context, from, through domain.Date, n int) (closes []domain.Print, err error) {
	calendar, start, end := p.Market.Calendar, domain.Instant(1), domain.Never
	if from != 0 {
		start = calendar.Open(from)
	}
	if through != 0 {
		end = calendar.Open(through+1) - 1
	}
	var (
		tick domain.Print
		last domain.Date
	)
	for rows := n; rows == n && len(closes) < n && err == nil; end = calendar.Open(last) - 1 { // a date may have several
		rows = 0
		err = pg.Each(ctx, p.store.pool, standing+` AND close ORDER BY time DESC, seq DESC LIMIT $5`,
			[]any{p.ID, everything, pg.Instant(start), pg.Instant(end), n}, printColumns(&tick), func() error {
				rows++
				if date := calendar.DateOf(tick.Time); date != last {
					closes, last = append(closes, tick), date
				}
				return nil
			})
	}
	slices.Reverse(closes)
	return closes, err
}

// EachVol visits, in order, each vol or surface that was in force at any of some ascending instants, with the place of
// the first of them.
func (p *Past) EachVol(ctx context.Context, instants []domain.Instant, visit func(first int, u *domain.MarketUpdate)) error {
	times := make([]time.Time, len(instants))
	for i, t := range instants {
		times[i] = t.Time()
	}
	return p.eachUpdate(ctx, `
		SELECT min(c.i) - 1, m.time, (SELECT body FROM core.market_updates WHERE (underlying_id, part, time, seq) = ($1, 'vol', m.time, m.seq))
		FROM unnest($2::timestamptz[]) WITH ORDINALITY AS c (t, i), LATERAL (
			SELECT time, seq FROM core.standing_market_updates WHERE underlying_id = $1 AND part = 'vol' AND time <= c.t ORDER BY time DESC, seq DESC LIMIT 1) m
		GROUP BY m.time, m.seq ORDER BY 1`, []any{p.ID, times}, visit)
}

// EachDividends visits, in order, each list of dividends that differs from the one before.
func (p *Past) EachDividends(ctx context.Context, visit func(*domain.MarketUpdate)) error {
	return p.eachUpdate(ctx, `
		SELECT 0, time, body FROM (
			SELECT time, seq, body, lag(body::text) OVER (ORDER BY time, seq) AS before
			FROM core.standing_market_updates WHERE underlying_id = $1 AND part = 'dividends') u
		WHERE body::text IS DISTINCT FROM before ORDER BY time, seq`, []any{p.ID}, func(_ int, u *domain.MarketUpdate) { visit(u) })
}

func (p *Past) eachUpdate(ctx context.Context, sql string, args []any, visit func(int, *domain.MarketUpdate)) error {
	var (
		place int
		at    domain.Instant
		body  []byte
	)
	return pg.Each(ctx, p.store.pool, sql, args, []any{&place, pg.At(&at), &body}, func() error {
		u := &domain.MarketUpdate{Underlying: p.Symbol, Time: at}
		err := json.Unmarshal(body, &u.MarketData)
		if err == nil {
			visit(place, u)
		}
		return err
	})
}
