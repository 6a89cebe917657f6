package chain

import (
	"context"
	"math"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/valuation"
)

// smile is one expiry's vols, and how well they give its quotes back.
type smile struct {
	nodes          []valuation.SurfaceNode
	quoted, inside int
}

// smiles gives the market its surface, and counts the quotes that it reproduces.
func (c *Chain) smiles(ctx context.Context, m *Market, expiries []expiry) error {
	smiles, strikes := make([]smile, len(expiries)), 0
	for _, e := range expiries {
		strikes += len(e.strikes)
	}
	var group errgroup.Group
	group.SetLimit(cores.Count())
	for i := range expiries {
		group.Go(func() error {
			e, s := &expiries[i], &smiles[i]
			s.nodes = thin(c.nodes(ctx, m, e), domain.MaxSurfacePoints*len(e.strikes)/strikes)
			c.check(ctx, m, e, s)
			return ctx.Err()
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	for i, s := range smiles {
		m.Quoted, m.Inside = m.Quoted+s.quoted, m.Inside+s.inside
		for _, n := range s.nodes {
			m.Surface = append(m.Surface, domain.SurfacePoint{Expiry: expiries[i].date, Strike: n.Strike, Vol: n.Vol})
		}
	}
	return nil
}

// nodes returns the vol of each strike's mid. A mid outside the no-arbitrage bounds has none, and is passed over.
func (c *Chain) nodes(ctx context.Context, m *Market, e *expiry) (nodes []valuation.SurfaceNode) {
	forward := (m.Spot - c.paid(e.years, m.growth)) * m.growth(e.years)
	for i := range e.strikes {
		q := e.strikes[i].outOfMoney(forward)
		if !q.twoSided() {
			continue
		}
		vol, err := numerics.ImpliedVol(ctx, m.request(q, c.Exercise, 0), q.mid())
		// Six decimals are far finer than any quote, and keep the largest surface within one message.
		if vol = math.Round(vol*1e6) / 1e6; err == nil && vol > 0 {
			nodes = append(nodes, valuation.SurfaceNode{Years: e.years, Strike: q.Strike, Vol: vol})
		}
	}
	return nodes
}

// thin keeps at most n nodes, evenly spread from the first to the last.
func thin(nodes []valuation.SurfaceNode, n int) []valuation.SurfaceNode {
	if len(nodes) <= n {
		return nodes
	}
	kept := make([]valuation.SurfaceNode, n)
	for i := range kept {
		kept[i] = nodes[i*(len(nodes)-1)/max(n-1, 1)]
	}
	return kept
}

// check values an expiry's quotes on its smile.
func (c *Chain) check(ctx context.Context, m *Market, e *expiry, s *smile) {
	for _, k := range e.strikes {
		for _, q := range slices.DeleteFunc([]*Quote{k.call, k.put}, func(q *Quote) bool { return !q.twoSided() }) {
			if s.quoted++; len(s.nodes) == 0 {
				continue
			}
			priced, err := numerics.Price(ctx, m.request(q, c.Exercise, valuation.SurfaceVol(s.nodes, q.Strike, e.years)))
			if err == nil && priced.Price >= q.Bid-priced.ErrorEstimate && priced.Price <= q.Ask+priced.ErrorEstimate {
				s.inside++
			}
		}
	}
}
