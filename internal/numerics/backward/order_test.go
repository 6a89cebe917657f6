package backward_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// order returns p in error ∝ size⁻ᵖ between two sizes that differ by ratio. It sums over strikes and barriers, so that
// a lucky place between nodes does not decide it.
func order(t *testing.T, req option.Request, coarse, fine option.Sizes, ratio float64) float64 {
	t.Helper()
	var before, after float64
	req.Tolerance = 1 // the error is measured here, so the estimate may be cheap
	for range 10 {
		req.Strike, req.Barrier.Level = 1.0085*req.Strike, 0.9957*req.Barrier.Level
		want := truth(t, req).Price
		before += math.Abs(price(t, by(req, req.Method, coarse)).Price - want)
		after += math.Abs(price(t, by(req, req.Method, fine)).Price - want)
	}
	return math.Log(before/after) / math.Log(ratio)
}

func TestTreesConvergeAtTheirOrders(t *testing.T) {
	t.Parallel()
	put := european(option.Put, 100, 96, 1, 0.25, 0.05, 0.01)
	knockOut := withBarrier(european(option.Call, 100, 96, 1, 0.25, 0.05, 0.01), option.DownOut, 90)
	highest := put
	highest.Type, highest.Payoff, highest.Extreme = option.Call, option.LookbackFixed, put.Spot
	for _, c := range []struct {
		name    string
		req     option.Request
		methods []option.Method
		want    float64
	}{
		{"vanilla", put, trees, 1},
		{"american", american(option.Put, 100, 96, 1, 0.25, 0.05, 0.01), trees, 1},
		{"barrier between layers", knockOut, []option.Method{option.BinomialCRR, option.TrinomialHaug, option.TrinomialHull}, 0.5},
		{"barrier on a layer", knockOut, []option.Method{option.BinomialBoyleLau, option.TrinomialInterpolated, option.TrinomialStretch}, 1},
		{"lookback", highest, lookbackTrees, 0.5},
	} {
		for _, m := range c.methods {
			near(t, c.name+" by "+string(m), order(t, refined(c.req, m), option.Sizes{Steps: 50}, option.Sizes{Steps: 3200}, 64), c.want, 0.2)
		}
	}
}

func TestGridsConvergeAtTheirOrders(t *testing.T) {
	t.Parallel()
	put := european(option.Put, 100, 96, 1, 0.25, 0.05, 0.01)
	// The spot is on a node of every mesh that is even in S, or the error of interpolating would come and go.
	uniform := func(steps, points int) option.Sizes { return option.Sizes{Steps: steps, Points: points, SMax: 400} }
	fitted := func(n int) option.Sizes { return option.Sizes{Steps: n, Points: 2 * n} }
	for _, c := range []struct {
		name         string
		req          option.Request
		coarse, fine option.Sizes
		want         float64
	}{
		{"explicit in space", refined(put, option.FDExplicit), uniform(150, 48), uniform(9600, 384), 2},
		{"implicit in time", refined(put, option.FDImplicit), uniform(5, 1000), uniform(40, 1000), 1},
		{"Crank-Nicolson", refined(put, option.FDCrankNicolson), uniform(20, 48), uniform(160, 384), 2},
		{"heat equation", refined(put, option.FDHeat), uniform(20, 50), uniform(160, 400), 2},
		{"fitted", refined(put, option.FDCrankNicolson), fitted(20), fitted(160), 2},
		{"fitted barrier", refined(withBarrier(put, option.DownOut, 80), option.FDCrankNicolson), fitted(20), fitted(160), 2},
		{"fitted american", refined(american(option.Put, 100, 96, 1, 0.25, 0.05, 0), option.FDCrankNicolson), fitted(20), fitted(160), 2},
	} {
		near(t, c.name, order(t, c.req, c.coarse, c.fine, 8), c.want, 0.2)
	}
}
