package valuation

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// owner is the number under which the patches of a holding's ticks are kept. Its two lowest bits are set, so that
// neither it nor its aside is 0.
func (h *Holding) owner() uint64 { return h.Fingerprint | 3 }

// aside returns the owner for variants of a request, which must not push out the patches of the request itself.
func aside(owner uint64) uint64 { return owner &^ 1 }

// Quote is the price of one unit, without its Greeks.
type Quote struct{ Price, ErrorEstimate float64 }

// AtSpots prices each holding at each of the spots, with the rest of the market as it is. The spots of a holding
// share a few patches, so hundreds of them cost about as much as ten.
//
// A holding's quotes are nil if that is not the way to price it: if a formula is quicker, if it has a barrier that a
// move might touch, or if it fails at any spot. The error is that of ctx.
func (v *Valuer) AtSpots(ctx context.Context, holdings []Holding, spots []float64) ([][]Quote, error) {
	ascending := make([]int, len(spots))
	for i := range ascending {
		ascending[i] = i
	}
	slices.SortFunc(ascending, func(a, b int) int { return cmp.Compare(spots[a], spots[b]) })

	quotes, requests := make([][]Quote, len(holdings)), make([]option.Request, len(holdings))
	for i := range holdings {
		r := &requests[i]
		if _, done := v.prepare(&holdings[i], r, new(Valuation)); done || len(spots) == 0 || r.Barrier.Type != option.NoBarrier || len(v.specials) > 0 {
			continue
		}
		r.Owner, r.NoGreeks = aside(holdings[i].owner()), true
		if numerics.Patched(*r) {
			quotes[i] = make([]Quote, len(spots))
		}
	}
	var (
		next    atomic.Int64
		workers sync.WaitGroup
	)
	for range cores.Count() {
		workers.Go(func() {
			for i := next.Add(1) - 1; i < int64(len(holdings)); i = next.Add(1) - 1 {
				if quotes[i] != nil && !priceAt(ctx, requests[i], spots, ascending, quotes[i]) {
					quotes[i] = nil
				}
			}
		})
	}
	workers.Wait()
	return quotes, ctx.Err()
}

// priceAt fills in one request's quotes, in an order that leaves each patch behind for good.
func priceAt(ctx context.Context, r option.Request, spots []float64, ascending []int, quotes []Quote) bool {
	share := r.Tolerance / r.Spot
	for _, k := range ascending {
		r.Spot, r.Tolerance = spots[k], share*spots[k]
		res, err := numerics.Price(ctx, r)
		if err != nil {
			return false
		}
		f := figuresOf(&res)
		quotes[k] = Quote{f.Price, f.ErrorEstimate}
	}
	return true
}
