// Package tracking prices American calls and puts on curves and with cash dividends, on a grid that tracks the
// exercise boundary between its nodes.
//
// A plain grid exercises whole nodes, which leaves an erratic error of second order in the price and of first order
// in the Greeks beside the boundary. Here each step places the boundary within its cell, space is of fourth order
// (Numerov), and what is left is a smooth error in time, which extrapolation removes.
package tracking

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"context"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
)

const (
	// The spread σ√t must be at least minSpread by the first dividend, or rounding hides gamma, and at most maxSpread
	// by the expiry, or the mesh is too coarse in the price.
	minSpread, maxSpread = 1e-5, 3
	// budget is the most nodes that a level may compute: about a tenth of a second.
	budget = 3e7
	// firstStop is the lowest level at which the ladder may stop: it takes two extrapolations to judge one.
	firstStop = 2
	// The Greeks are refined until their errors are within settled of their scales, for at most extraLevels past the
	// level of the price.
	settled     = option.RoughShare / 2
	extraLevels = 2
)

// Supports returns nil, or an *option.Error (Unsupported) saying why the method cannot price req.
func Supports(req *option.Request) error {
	first := req.Years
	if len(req.Dividends) > 0 {
		first = req.Dividends[0].Years
	}
	var reason string
	switch {
	case req.Exercise != option.American || req.Payoff != option.Vanilla || req.Barrier.Type != option.NoBarrier:
		reason = "prices only American calls and puts without a barrier"
	case req.Model != "" && req.Model != option.BlackScholes:
		reason = "needs the black-scholes model"
	case req.Vol*math.Sqrt(first) < minSpread || req.Vol*math.Sqrt(req.Years) > maxSpread:
		reason = fmt.Sprintf("needs vol × √years to be at least %g by the first dividend, and at most %d by the expiry", minSpread, maxSpread)
	case bothNegative(req):
		reason = "cannot price an option that may have two exercise boundaries, as it can when both the rate and the yield are negative"
	default:
		return nil
	}
	return option.Errorf(option.Unsupported, "%s %s", option.FDTracking, reason)
}

func bothNegative(req *option.Request) (both bool) {
	backward.EachForward(req, func(r, q float64) { both = both || r < 0 && q < 0 })
	return both
}

// Price prices req, with all five Greeks unless req.NoGreeks.
func Price(ctx context.Context, req *option.Request) (res option.Result, err error) {
	m := newMarcher(req)
	defer m.release()
	extra := -1 // levels since the price was taken
	err = m.climb(ctx, patch.Band{Low: req.Spot, High: req.Spot}, func(sizes option.Sizes, last bool) bool {
		r := m.judge(req.Spot, false)
		if extra < 0 {
			res = option.Result{Price: max(r.Price, req.Pays(req.Spot)), ErrorEstimate: r.estimate, Method: option.FDTracking, Sizes: sizes}
			if r.estimate > max(req.Tolerance, 2*floor(req)) && !last {
				return false
			}
		}
		if extra++; req.NoGreeks {
			return true
		}
		res.Greeks, res.GreekErrors = r.greeks, r.errors
		return extra == extraLevels || req.Roughness(r.greeks, r.errors) <= settled
	})
	return res, err
}

// Section solves req once for all the spots of a band. It returns nil if they cannot share one smooth solution.
func Section(ctx context.Context, req *option.Request, band patch.Band) (s *patch.Section, err error) {
	m := newMarcher(req)
	defer m.release()
	extra := 0
	err = m.climb(ctx, band, func(sizes option.Sizes, _ bool) bool {
		var roughness float64
		if s, roughness = m.section(band); s != nil {
			s.Method, s.Sizes = option.FDTracking, sizes
			if s.ErrorEstimate > max(req.Tolerance, 2*floor(req)) {
				return false
			}
		}
		extra++
		return extra > extraLevels || s != nil && roughness <= settled
	})
	return s, err
}

// climb solves ever finer levels until done says so, which it asks from firstStop on, or until the budget is spent.
func (m *marcher) climb(ctx context.Context, band patch.Band, done func(sizes option.Sizes, last bool) bool) error {
	stages := plan(m.req, band)
	m.stages = stages
	if _, work := sizes(stages, firstStop); work > budget {
		return option.Errorf(option.LimitExceeded, "%s needs %.2g nodes for these dividends at so low a vol, past its limit of %.0g; use %s",
			option.FDTracking, work, budget, option.FDCrankNicolson)
	}
	for level := 0; ; level++ {
		if err := m.march(ctx, level); err != nil {
			return err
		}
		used, _ := sizes(stages, level)
		_, more := sizes(stages, level+1)
		if last := more > budget; level >= firstStop && (done(used, last) || last) {
			return nil
		}
	}
}
