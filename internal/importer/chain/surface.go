package chain

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
)

// mostEntries of the surface, and as many of its quotes, fit in one message.
const mostEntries = domain.MaxSurfacePoints / 2

// smiles gives the market its surface, and counts the quotes that it reproduces.
func (c *Chain) smiles(ctx context.Context, m *Market, expiries []expiry) error {
	carry, dates := m.Carry(), map[float64]domain.When{}
	for _, e := range expiries {
		dates[e.years] = e.date
	}
	// An option in the money is fitted only where its twin is not listed: its spread is the wider, and its price depends
	// more on early exercise and on the forward.
	listed := map[Quote]bool{}
	for _, q := range c.Quotes {
		listed[Quote{Type: q.Type, Strike: q.Strike, Years: q.Years}] = true
	}
	vols := make([]surface.Quote, len(c.Quotes))
	err := c.each(ctx, func(i int, q *Quote) {
		if q.isOutOfMoney(&carry) || !listed[Quote{Type: q.Type.Opposite(), Strike: q.Strike, Years: q.Years}] {
			vols[i] = m.vols(ctx, q, c.Exercise)
		}
	})
	vols = slices.DeleteFunc(vols, func(q surface.Quote) bool { return q.Ask == 0 })
	nodes := slices.DeleteFunc(surface.Fit(vols, carry, mostEntries), func(n surface.Node) bool { return n.Vol > domain.MaxVol })
	if err != nil || len(nodes) == 0 {
		return err
	}
	for _, n := range nodes {
		m.Surface = append(m.Surface, domain.SurfacePoint{Expiry: dates[n.Years], Strike: n.Strike, Vol: n.Vol})
	}
	vols = slices.DeleteFunc(vols, func(q surface.Quote) bool { return q.Bid == 0 || q.Ask > domain.MaxVol })
	for i, kept := 0, min(len(vols), mostEntries); i < kept; i++ {
		q := vols[i*len(vols)/kept]
		m.Quotes = append(m.Quotes, domain.SurfaceQuote{Expiry: dates[q.Years], Strike: q.Strike, Bid: math.Round(1e5*q.Bid) / 1e5, Ask: math.Round(1e5*q.Ask) / 1e5})
	}
	return c.count(ctx, m, surface.New(nodes, carry), &carry)
}

// each visits every quote, on all cores.
func (c *Chain) each(ctx context.Context, visit func(int, *Quote)) error {
	var group errgroup.Group
	workers := cores.Count()
	for first := range workers {
		group.Go(func() error {
			for i := first; i < len(c.Quotes) && ctx.Err() == nil; i += workers {
				visit(i, &c.Quotes[i])
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

func (q *Quote) isOutOfMoney(carry *surface.Carry) bool {
	return (q.Type == option.Put) == (q.Strike < carry.At(q.Years).Forward)
}

// vols returns a quote's bid and ask as vols. A price outside the no-arbitrage bounds has none, and gives 0.
func (m *Market) vols(ctx context.Context, q *Quote, exercise option.Exercise) surface.Quote {
	vol := func(price float64) float64 {
		if price <= 0 || q.Bid > q.Ask {
			return 0
		}
		req := m.request(q, exercise, 0)
		if len(req.Dividends) > 0 { // a grid then prices it, and the live tolerance is already far below a quote's tick
			req.Tolerance = option.DefaultTolerance * req.Spot
		}
		implied, err := numerics.ImpliedVol(ctx, req, price)
		if err != nil {
			return 0
		}
		return implied
	}
	ask := vol(q.Ask)
	return surface.Quote{Years: q.Years, Strike: q.Strike, Bid: min(vol(q.Bid), ask), Ask: ask}
}

// count values every option that has a bid and an ask, as the pipeline will.
func (c *Chain) count(ctx context.Context, m *Market, fitted *surface.Surface, carry *surface.Carry) error {
	inside := make([]bool, len(c.Quotes))
	err := c.each(ctx, func(i int, q *Quote) {
		if q.twoSided() {
			priced, err := numerics.Price(ctx, m.request(q, c.Exercise, fitted.Vol(q.Strike, q.Years)))
			inside[i] = err == nil && priced.Price >= q.Bid-priced.ErrorEstimate && priced.Price <= q.Ask+priced.ErrorEstimate
		}
	})
	for i := range c.Quotes {
		if q := &c.Quotes[i]; q.twoSided() {
			if m.add(inside[i]); q.isOutOfMoney(carry) {
				m.OutOfMoney.add(inside[i])
			}
		}
	}
	return err
}

// Tally counts the Quoted options, which have a bid and an ask, and those that a market values Inside their spread.
type Tally struct{ Quoted, Inside int }

func (t *Tally) add(inside bool) {
	if t.Quoted++; inside {
		t.Inside++
	}
}
