package limits

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// barriers are the nearest live barriers of each book in one underlying. Finding them reads every position, so they
// are kept from tick to tick.
type barriers struct {
	books  map[string]*corridor // the firm's under the empty name
	inside bool                 // the spot was within the firm's corridor when they were read
	until  domain.Instant       // the first expiry among them

	// A run that may have changed a trade makes them doubtful. They are read again then, but for no more than a tenth
	// of the time. Once one has been touched or has expired they are wrong, and are read again at once.
	doubtful, wrong bool
	restUntil       time.Time
}

// corridor is the highest barrier below and the lowest above.
type corridor struct {
	lower, upper           float64
	lowerTrade, upperTrade string
}

func (b *barriers) follow(run *reader.RunTotals) {
	b.doubtful = b.doubtful || !run.OnlyTick
	b.wrong = b.wrong || run.Clock >= b.until || b.inside && !b.holds(run.Spot)
	b.doubtful = b.doubtful || !b.inside // a barrier on dates may be beyond the spot, and be touched by the clock
}

func (b *barriers) holds(spot float64) bool {
	c := b.books[""]
	return c == nil || c.lower < spot && spot < c.upper
}

// due reports whether they should be read again now.
func (b *barriers) due() bool {
	return b == nil || b.wrong || b.doubtful && !time.Now().Before(b.restUntil)
}

func (g *gauge) readBarriers(ctx context.Context, u *underlying) error {
	const rest = 9
	began, run := time.Now(), &valuation.Run{}
	found, err := g.reader.HasBarriers(ctx, u.Underlying)
	whole := u.Full && !slices.ContainsFunc(u.Exposures, func(e report.Exposure) bool { return e.ValuedApart > 0 })
	if found && whole {
		run, err = g.store.LoadRun(ctx, u.ID)
	}
	if found && (!whole || errors.Is(err, store.ErrNotFound)) {
		run, err = g.store.LoadBook(ctx, u.Underlying)
	}
	if err != nil {
		return err
	}
	b := &barriers{books: make(map[string]*corridor), until: domain.Never}
	for _, h := range run.Holdings {
		if terms := h.Trade.BarrierTerms(); terms.Type != option.NoBarrier && h.Standing.State == domain.Live && !h.Standing.Final && !h.Standing.NotStarted {
			b.add(h.Trade, terms)
			b.until = min(b.until, h.Expiry)
		}
	}
	b.inside, b.restUntil, u.barriers = b.holds(u.Spot), time.Now().Add(rest*time.Since(began)), b
	return nil
}

func (b *barriers) add(t *domain.Trade, terms option.Barrier) {
	lower, upper := terms.Corridor()
	for _, name := range [...]string{t.Book, ""} {
		if b.books[name] == nil {
			b.books[name] = &corridor{upper: math.Inf(1)}
		}
		c := b.books[name]
		if lower > c.lower {
			c.lower, c.lowerTrade = lower, t.ID
		}
		if upper < c.upper {
			c.upper, c.upperTrade = upper, t.ID
		}
	}
}

// nearestBarrier reads the distance to the nearest barrier. It is negative for one on dates that the spot is beyond.
func (g *gauge) nearestBarrier(ctx context.Context, l *domain.Limit, r *risk.Reading) (err error) {
	nearer := func(distance float64, trade string) {
		if trade != "" && (r.Value == nil || distance < *r.Value) {
			r.Value, r.TradeID = &distance, trade
		}
	}
	g.each(l, func(u *underlying, _ *total) {
		if err == nil && u.ID != 0 && u.barriers.due() {
			err = g.readBarriers(ctx, u)
		}
		if err == nil && u.Spot > 0 && u.barriers.books[l.Book] != nil {
			c := u.barriers.books[l.Book]
			nearer((u.Spot-c.lower)/u.Spot, c.lowerTrade)
			nearer((c.upper-u.Spot)/u.Spot, c.upperTrade)
		}
	})
	return err
}
