package reader

import (
	"context"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Markets lists the markets of the underlyings that pass the filter, without their surfaces' points. A scope of some
// books has only the underlyings that those have held.
func (r Reader) Markets(ctx context.Context, f Filter, staleAfter time.Duration, w Window) (l Listing[report.MarketState], asOf domain.Instant, err error) {
	l.Items, asOf, err = r.markets(ctx, f, staleAfter, w, false)
	l.cut(w, func(last *report.MarketState) Bookmark { return Bookmark{Key: last.Underlying} })
	return l, asOf, err
}

// Market returns one market in full, or store.ErrNotFound.
func (r Reader) Market(ctx context.Context, underlying string, staleAfter time.Duration) (*report.MarketDetail, error) {
	list, asOf, err := r.markets(ctx, Filter{Underlying: underlying}, staleAfter, Window{Limit: 1}, true)
	if err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, store.ErrNotFound
	}
	return &report.MarketDetail{MarketState: list[0], AsOf: asOf}, nil
}

func (r Reader) markets(ctx context.Context, f Filter, staleAfter time.Duration, w Window, full bool) (list []report.MarketState, asOf domain.Instant, err error) {
	held := 1
	if full {
		held = 100
	}
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		var (
			q       query
			ids     []int32
			symbols []string
		)
		sql := `SELECT now(), array_agg(id), array_agg(symbol) FROM (` + r.underlyings(&q, f) + ` AND symbol > ` + q.arg(w.After.Key) + ` ORDER BY symbol` + q.limit(w) + `) u`
		if err := db.QueryRow(ctx, sql, q.args...).Scan(pg.At(&asOf), &ids, &symbols); err != nil {
			return err
		}
		list = make([]report.MarketState, len(ids))
		for i := range list {
			list[i].Underlying = symbols[i]
		}
		if err := readParts(ctx, db, ids, list, full); err != nil {
			return err
		}
		return readHeld(ctx, db, ids, list, held)
	})
	for i := range list {
		age(&list[i], asOf, staleAfter)
	}
	return list, asOf, err
}

func readParts(ctx context.Context, db pg.Querier, ids []int32, list []report.MarketState, surfaces bool) error {
	var (
		i    int
		part report.MarketPart
		body []byte
	)
	return pg.Each(ctx, db, `
		SELECT i - 1, p.* FROM unnest($1::int[]) WITH ORDINALITY AS u (id, i), LATERAL (
			(SELECT 'spot', time, source, input_seq, received_at, json_strip_nulls(json_build_object('price', price, 'bid', bid, 'ask', ask, 'close', close))
			 FROM core.ticks t WHERE underlying_id = u.id AND NOT bar AND (
				SELECT true FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = (u.id, t.time, t.price)) IS NULL
			 ORDER BY time DESC, seq DESC LIMIT 1)
			UNION ALL SELECT m.* FROM unnest($2::text[]) AS wanted, LATERAL (
				SELECT part, time, source, input_seq, received_at, body FROM core.standing_market_updates
				WHERE underlying_id = u.id AND part = wanted ORDER BY time DESC, seq DESC LIMIT 1) m) p`,
		[]any{ids, domain.MarketPartNames()}, []any{&i, &part.Part, pg.At(&part.Time), &part.Source, &part.Sequence, pg.At(&part.ReceivedAt), &body},
		func() error {
			whole := part
			if err := json.Unmarshal(body, &whole); err != nil {
				return store.Damagef("the %s of %s: %w", part.Part, list[i].Underlying, err)
			}
			if whole.SurfacePoints = len(whole.Surface); whole.SurfacePoints > 0 {
				whole.MedianVol, _ = whole.VolLevel()
			}
			if !surfaces {
				whole.Surface = nil
			}
			list[i].Set(whole)
			return nil
		})
}

func readHeld(ctx context.Context, db pg.Querier, ids []int32, list []report.MarketState, most int) error {
	var (
		i, count int
		tick     report.HeldTick
	)
	return pg.Each(ctx, db, `
		SELECT i - 1, h.* FROM unnest($1::int[]) WITH ORDINALITY AS u (id, i), LATERAL (
			SELECT (SELECT count(*) FROM core.still_held WHERE underlying_id = u.id), time, price, close, last_good, source, input_seq, received_at
			FROM core.still_held WHERE underlying_id = u.id ORDER BY time DESC, seq DESC LIMIT $2) h`, []any{ids, most},
		[]any{&i, &count, pg.At(&tick.Time), &tick.Price, &tick.Close, &tick.LastGood, &tick.Source, &tick.Sequence, pg.At(&tick.ReceivedAt)},
		func() error {
			list[i].HeldTicks, list[i].Held = count, append(list[i].Held, tick)
			return nil
		})
}

// age says how old each part is, and marks as stale what the valuations do.
func age(m *report.MarketState, asOf domain.Instant, staleAfter time.Duration) {
	var times domain.PartTimes
	for _, part := range m.Parts() {
		part.AgeSeconds = float64(asOf-part.Time) / 1e6
		times.Set(part.Part, part.Time)
	}
	stale := times.StaleAt(m.Clock)
	if m.Spot != nil {
		m.Spot.Stale = report.IsStale(m.Spot.Time, asOf, staleAfter)
	}
	if m.Vol != nil {
		m.Vol.Stale = stale.StaleVol
	}
	if m.Rate != nil {
		m.Rate.Stale = stale.StaleRate
	}
}
