package quadrature

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// ruinFloor is the log of the share of the spot below which a price counts as zero: about 1e-11.
const ruinFloor = -25

// onSpot prices a claim whose state is the price itself: Europeans, digitals, Bermudans and discrete barriers.
func (s *solver) onSpot(req *option.Request) (jet, error) {
	c := spotChain(req)
	v, err := s.solve(&c)
	return v.inSpot(req.Spot), err
}

// inSpot turns derivatives in ln S into those in S.
func (v jet) inSpot(S float64) jet {
	return jet{v.value, v.slope / S, (v.curvature - v.slope) / (S * S)}
}

func spotChain(req *option.Request) chain {
	c := chain{terms: req.Contract, unit: req.Spot}
	lower, upper := req.Barrier.Corridor()
	c.free = interval{c.logOf(lower), c.logOf(upper)}
	var dates []float64
	if neverExercised(req) {
		c.terms.Exercise = option.European
	}
	if c.terms.Exercise == option.Bermudan || req.Barrier.Type != option.NoBarrier {
		dates = req.Dates
	}
	c.stages = spotStages(req, dates)
	return c
}

// spotStages merges the dates, the dividends and the expiry.
func spotStages(req *option.Request, dates []float64) []stage {
	dividends := req.Dividends
	stages := make([]stage, 0, len(dates)+len(dividends)+1)
	for now := 0.0; now < req.Years; {
		t := req.Years
		if len(dates) > 0 {
			t = min(t, dates[0])
		}
		if len(dividends) > 0 {
			t = min(t, dividends[0].Years)
		}
		r, q := accrued(req, now, t)
		at := stage{move: newMove(r-q, req.Vol, t-now, vec.Exp(-r)), floor: ruinFloor, ruinMatters: true}
		for ; len(dates) > 0 && dates[0] <= t; dates = dates[1:] {
			at.observed = true
		}
		for ; len(dividends) > 0 && dividends[0].Years <= t; dividends = dividends[1:] {
			at.drop += dividends[0].Amount / req.Spot
		}
		stages, now = append(stages, at), t
	}
	return stages
}

// accrued returns the integrals of the rate and the yield from t0 to t1.
func accrued(req *option.Request, t0, t1 float64) (r, q float64) {
	over := func(c option.Curve) float64 {
		if len(c.Pillars) == 0 {
			return c.Level * (t1 - t0)
		}
		return c.Zero(t1)*t1 - c.Zero(t0)*t0
	}
	return over(req.Rate), over(req.Yield)
}

// neverExercised reports whether waiting is always at least as good as exercise (Merton 1973). It spares the
// search for a boundary between two values that differ by rounding alone.
func neverExercised(req *option.Request) bool {
	if len(req.Dividends) > 0 || req.Barrier.Type.KnocksOut() || !req.Rate.IsFlat(req.Years) || !req.Yield.IsFlat(req.Years) {
		return false
	}
	phi := req.Type.Sign()
	return phi*req.Rate.Zero(0) >= 0 && phi*req.Yield.Zero(0) <= 0
}

// inShares solves a chain whose state is some amount divided by the price, and whose value is counted in shares.
// It returns the value in cash, with its derivatives in the spot.
func (s *solver) inShares(c *chain, spot float64) (jet, error) {
	v, err := s.solve(c)
	return jet{spot * v.value, v.value - v.slope, (v.curvature - v.slope) / spot}, err
}

// shareMove returns the move of such a state from t0 to t1, under the measure that has the share as numeraire.
// Its discount factor is the growth of the forward, so the chain's value is not yet discounted.
func shareMove(req *option.Request, t0, t1 float64) move {
	r, q := accrued(req, t0, t1)
	return newMove(q-r, req.Vol, t1-t0, vec.Exp(r-q))
}

// paidAtExpiry returns the value today of scale·v + cash, paid at expiry.
func paidAtExpiry(req *option.Request, v jet, scale, cash float64) jet {
	discount := vec.Exp(-req.Rate.Zero(req.Years) * req.Years)
	return jet{value: discount * cash}.plus(discount*scale, v)
}

// plus returns v + scale·w.
func (v jet) plus(scale float64, w jet) jet {
	return jet{v.value + scale*w.value, v.slope + scale*w.slope, v.curvature + scale*w.curvature}
}

// lookback prices a discrete lookback. With the share as numeraire the only state is the extreme divided by the
// price, which each observation reflects at 1 (Babbs 2000, Andreasen 1998).
func (s *solver) lookback(req *option.Request) (jet, error) {
	tracksMaximum, fixed := option.TracksMaximum(req.Payoff, req.Type), req.Payoff == option.LookbackFixed
	extreme := req.Extreme
	// (M − K)⁺ = max(M, K) − K, so a fixed strike is an extreme already reached, and the claim is to the extreme.
	terms := option.Contract{Type: option.Call}
	switch {
	case fixed && tracksMaximum:
		extreme = max(extreme, req.Strike)
	case fixed:
		extreme = min(extreme, req.Strike)
	case tracksMaximum:
		terms.Strike = 1
	default:
		terms.Type, terms.Strike = option.Put, 1
	}
	c := chain{terms: terms, unit: extreme / req.Spot, reflects: true}
	c.free = interval{math.Inf(-1), c.logOf(1)}
	if tracksMaximum {
		c.free = interval{c.logOf(1), math.Inf(1)}
	}
	now := 0.0
	for _, t := range req.Dates {
		c.stages, now = append(c.stages, stage{move: shareMove(req, now, t), observed: true}), t
	}
	if !fixed && now < req.Years {
		c.stages = append(c.stages, stage{move: shareMove(req, now, req.Years)})
	}
	v, err := s.inShares(&c, req.Spot)
	if !fixed {
		return paidAtExpiry(req, v, 1, 0), err
	}
	phi := req.Type.Sign()
	return paidAtExpiry(req, v, phi, -phi*req.Strike), err
}
