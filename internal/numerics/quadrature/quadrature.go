// Package quadrature prices contracts that are observed on dates, by backward convolution from date to date
// (Andricopoulos, Widdicks, Duck and Newton 2003): Bermudans, discrete barriers and lookbacks, arithmetic Asians, and
// options on a share that pays cash dividends.
//
// The value on each date is a piecewise polynomial in the log of the state, cut at every kink and jump, and its
// convolution with the Gaussian is taken exactly. Nothing ties the pieces to the length of a step, so dates may be
// seconds or years apart, and the error falls faster than any power of the number of points.
package quadrature

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"context"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// MaxPoints is the most points that a request may ask for. A few hundred already reach rounding.
const MaxPoints = 2000

const (
	// maxSpread is the greatest σ√T. Beyond it the states that matter overflow.
	maxSpread = 15
	// maxPieces bounds one date and maxWork one run, in pieces. A piece takes about half a microsecond.
	maxPieces = 20_000
	maxWork   = 10_000_000
	// Refinement stops once a run has taken refineWork pieces, or after maxRefinements.
	refineWork     = 1_000_000
	maxRefinements = 4
	// refinement is the ratio of one fineness to the last. It cuts the error some fifty times.
	refinement = 1.5
	// firstFineness is good to about 1e-7 of the spot on the hardest contracts.
	firstFineness = 0.7
)

// Supports returns nil, or an *option.Error saying why quadrature cannot price req.
func Supports(req *option.Request) error {
	var reason string
	switch pathDependent := req.Payoff.IsAsian() || req.Payoff.IsLookback(); {
	case req.Model == option.VarianceGamma:
		reason = "the variance-gamma model"
	case req.Exercise == option.American:
		reason = "American exercise"
	case req.Payoff == option.AsianGeometric:
		reason = "a geometric Asian"
	case pathDependent && len(req.Dividends) > 0:
		reason = "an Asian or a lookback with cash dividends"
	case !req.Discrete && req.Payoff.IsLookback():
		reason = "a lookback that is watched continuously"
	case !req.Discrete && req.Barrier.Type != option.NoBarrier:
		reason = "a barrier that is watched continuously"
	case req.Vol*math.Sqrt(req.Years) > maxSpread:
		reason = fmt.Sprintf("a contract with vol × √years above %d", maxSpread)
	default:
		return nil
	}
	return option.Errorf(option.Unsupported, "quadrature cannot price %s", reason)
}

// Price prices req by quadrature, with all five Greeks unless req.NoGreeks.
func Price(ctx context.Context, req *option.Request) (option.Result, error) {
	if err := Supports(req); err != nil {
		return option.Result{}, err
	}
	s := newSolver(ctx)
	// Romberg's error is set by the variance and the drift in one period. The count is fixed before any bump.
	r, q := accrued(req, 0, req.Years)
	s.periods = 6 * max(1, req.Vol*math.Sqrt(req.Years), math.Abs(r-q))
	coarse, err := s.run(req, firstFineness)
	if err != nil {
		return option.Result{}, err
	}
	settle := s.refine
	if req.Points > 0 {
		settle = s.resize
	}
	best, estimate, err := settle(req, coarse)
	if err != nil {
		return option.Result{}, err
	}
	res := option.Result{Price: max(best.value, 0), ErrorEstimate: estimate, Method: option.Quadrature, Sizes: best.sizes}
	if req.Points == 0 && estimate > req.Tolerance {
		res.Warning = fmt.Sprintf("quadrature reached an error of %.2g, not the tolerance of %.2g", estimate, req.Tolerance)
	}
	if req.NoGreeks {
		return res, nil
	}
	res.Greeks, err = s.greeks(req, best.jet, coarse.value)
	return res, err
}

// An outcome is the price with its derivatives in the spot, and what it took.
type outcome struct {
	jet
	sizes option.Sizes
}

func (s *solver) run(req *option.Request, fineness float64) (out outcome, err error) {
	s.fineness, s.work, s.widest = fineness, 0, 0
	switch {
	case req.Payoff.IsLookback():
		out.jet, err = s.lookback(req)
	case !req.Payoff.IsAsian():
		out.jet, err = s.onSpot(req)
	case req.Discrete:
		out.jet, err = s.discreteAsian(req)
	default:
		out.jet, err = s.continuousAsian(req)
	}
	out.sizes = option.Sizes{Steps: s.steps, Points: s.widest * order}
	return out, err
}

// refine shortens the pieces until two runs agree. The estimate is their difference, which is in truth the error of
// the coarser one.
func (s *solver) refine(req *option.Request, coarse outcome) (outcome, float64, error) {
	for n := 1; ; n++ {
		fine, err := s.run(req, s.fineness*refinement)
		if err != nil {
			return outcome{}, 0, err
		}
		change, noise := math.Abs(fine.value-coarse.value), noiseFloor(req, fine)
		if change+noise <= req.Tolerance || change <= noise || n == maxRefinements || s.work > refineWork {
			return fine, change + noise, nil
		}
		coarse = fine
	}
}

// resize prices with about req.Points on the widest date, and measures the error against a finer run.
func (s *solver) resize(req *option.Request, coarse outcome) (outcome, float64, error) {
	if req.Points > MaxPoints {
		return outcome{}, 0, option.Errorf(option.LimitExceeded,
			"points %d is past quadrature's limit of %d; a few hundred reach rounding", req.Points, MaxPoints)
	}
	// At the coarsest a piece covers a whole cone; past the finest there is only rounding to gain.
	const coarsest, finest = 0.25, 5
	fineness := min(max(firstFineness*float64(req.Points)/float64(coarse.sizes.Points), coarsest), finest)
	asked, err := s.run(req, fineness)
	if err != nil {
		return outcome{}, 0, err
	}
	finer, err := s.run(req, max(fineness, firstFineness)*refinement)
	return asked, 2*math.Abs(asked.value-finer.value) + noiseFloor(req, finer), err
}

// noiseFloor bounds what refinement cannot see: the tails beyond the cones, and rounding on each date.
func noiseFloor(req *option.Request, out outcome) float64 {
	scale := max(req.Spot, req.Strike, req.Barrier.Rebate, math.Abs(out.value))
	if req.Payoff == option.CashDigital {
		scale = max(req.Cash, req.Barrier.Rebate)
	}
	return scale * (5e-11 + 1e-13*float64(out.sizes.Steps))
}

// greeks reads delta and gamma from the best run and theta from the Black-Scholes equation, which holds until the
// first date. Vega and rho are bumped at the coarse fineness, where the price is base.
func (s *solver) greeks(req *option.Request, best jet, base float64) (option.Greeks, error) {
	S, r, q := req.Spot, req.Rate.Zero(0), req.Yield.Zero(0)
	g := option.Greeks{Delta: best.slope, Gamma: best.curvature}
	g.Theta = r*best.value - (r-q)*S*g.Delta - req.Vol*req.Vol*S*S*g.Gamma/2
	err := bump.Greeks(&g, bump.Vega|bump.Rho, bump.Medium, req, base, func(moved *option.Request) (float64, error) {
		out, err := s.run(moved, firstFineness)
		return out.value, err
	})
	return g, err
}
