package reader

import (
	"context"
	"slices"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Positions lists the net positions by underlying, and within that by book and contract. It reads each underlying of a
// page whole, as it stands now. With open, it leaves out those of which nothing is held.
func (r Reader) Positions(ctx context.Context, f Filter, open bool, staleAfter time.Duration, w Window) (l Listing[report.NetPosition], err error) {
	var (
		q       query
		symbols []string
	)
	sql := `SELECT ARRAY(SELECT symbol FROM (` + r.underlyings(&q, f) + `) u WHERE symbol >= ` + q.arg(w.After.Key) + ` ORDER BY symbol)`
	if err := r.store.Pool().QueryRow(ctx, sql, q.args...).Scan(&symbols); err != nil {
		return l, err
	}
	now := domain.At(time.Now())
	for _, f.Underlying = range symbols {
		net, err := r.net(ctx, f)
		if err != nil {
			return l, err
		}
		net = slices.DeleteFunc(net, func(p report.NetPosition) bool { return open && p.Quantity == 0 })
		for i, p := range net {
			if f.Underlying == w.After.Key && int64(i) < w.After.Number {
				continue
			}
			if len(l.Items) == w.Limit {
				l.Next = &Bookmark{Key: f.Underlying, Number: int64(i)}
				return l, nil
			}
			p.Stale = p.Quantity != 0 && report.IsStale(p.SpotTime, now, staleAfter)
			l.Items = append(l.Items, p)
		}
	}
	return l, nil
}

// net nets the positions of the filter's underlying.
func (r Reader) net(ctx context.Context, f Filter) ([]report.NetPosition, error) {
	runs, err := r.Holdings(ctx, f)
	if err != nil || len(runs) == 0 {
		return nil, err
	}
	dealt, err := r.dealt(ctx, runs[0])
	return report.Net(runs[0], dealt), err
}

func (r Reader) dealt(ctx context.Context, run *valuation.Run) (map[int32]report.Dealt, error) {
	var (
		all    = make(map[int32]report.Dealt)
		slot   int32
		booked domain.Instant
		facts  []byte
	)
	return all, pg.Each(ctx, r.store.Pool(), `
		SELECT slot, booked, course->'facts' FROM core.positions
		WHERE underlying_id = (SELECT id FROM core.underlyings WHERE symbol = $1) AND NOT cancelled`,
		[]any{run.Underlying}, []any{&slot, pg.At(&booked), &facts}, func() (err error) {
			d := report.Dealt{Booked: booked}
			if facts != nil {
				err = json.Unmarshal(facts, &d.Facts)
			}
			all[slot] = d
			return err
		})
}
