package store

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Past reads an underlying's daily history from the journal as it stands.
type Past struct {
	Saved     // without its positions
	Splits    domain.Splits
	Dividends []domain.Payment
	store     *Store
}

// Past returns the history of an underlying, with its present market, or ErrNotFound.
func (s *Store) Past(ctx context.Context, symbol string) (*Past, error) {
	p := &Past{Saved: Saved{Underlying: &Underlying{Symbol: symbol}}, store: s}
	err := s.pool.QueryRow(ctx, `SELECT coalesce(max(id), 0) FROM core.underlyings WHERE symbol = $1`, symbol).Scan(&p.ID)
	if err == nil && p.ID == 0 {
		err = ErrNotFound
	}
	if err != nil {
		return nil, err
	}
	if err := errors.Join(s.loadMarket(ctx, &p.Saved), s.loadActions(ctx, &p.Saved)); err != nil {
		return nil, err
	}
	newest := make(map[string]*domain.Split)
	for _, v := range p.Actions {
		if split, ok := v.Action.(*domain.Split); ok && (newest[split.ID] == nil || newest[split.ID].Number() < split.Number()) {
			newest[split.ID] = split
		}
	}
	standing := slices.DeleteFunc(slices.Collect(maps.Values(newest)), func(s *domain.Split) bool { return s.Cancelled })
	if p.Splits = domain.DateSplits(standing, p.Market.Calendar); p.Market.UnderlyingType != domain.FutureUnderlying {
		p.Dividends = p.Market.Declared.Payments(p.Splits, p.Market.Calendar)
	}
	return p, nil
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
	var (
		place int
		at    domain.Instant
		body  []byte
	)
	return pg.Each(ctx, p.store.pool, `
		SELECT min(c.i) - 1, m.time, (SELECT body FROM core.market_updates WHERE (underlying_id, part, time, seq) = ($1, 'vol', m.time, m.seq))
		FROM unnest($2::timestamptz[]) WITH ORDINALITY AS c (t, i), LATERAL (
			SELECT time, seq FROM core.standing_market_updates WHERE underlying_id = $1 AND part = 'vol' AND time <= c.t ORDER BY time DESC, seq DESC LIMIT 1) m
		GROUP BY m.time, m.seq ORDER BY 1`, []any{p.ID, times}, []any{&place, pg.At(&at), &body}, func() error {
		u := &domain.MarketUpdate{Underlying: p.Symbol, Time: at}
		err := json.Unmarshal(body, &u.MarketData)
		if err == nil {
			visit(place, u)
		}
		return err
	})
}
