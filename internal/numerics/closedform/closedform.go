// Package closedform prices the contracts that have a formula. Under Black-Scholes the Greeks are exact derivatives
// of that formula, so they are as good next to a barrier or a strike as anywhere else.
package closedform

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The refusals are made once, because auto meets them on its way to every other method.
var (
	errExercise   = refusal("early exercise")
	errDividends  = refusal("cash dividends")
	errArithmetic = refusal("an arithmetic average")
	errLookback   = refusal("a lookback that is observed on dates")
	errCurves     = refusal("a barrier or a lookback on a rate or yield curve")
	errModel      = refusal("a path-dependent contract under variance-gamma")
	errLastDate   = refusal("a barrier whose last date is before the expiry")
	errBeyond     = refusal("a barrier on dates when the spot is on or beyond it")
	errGrowth     = refusal("a rebate at hit when rate × years is below −8")
)

func refusal(what string) *option.Error {
	return option.Errorf(option.Unsupported, "closed-form has no formula for %s", what)
}

// Supports returns nil, or an *option.Error (Unsupported) saying why no formula prices req.
func Supports(req *option.Request) error {
	hasBarrier := req.Barrier.Type != option.NoBarrier
	switch {
	case req.Exercise != option.European:
		return errExercise
	case len(req.Dividends) > 0:
		return errDividends
	case req.Payoff == option.AsianArithmetic:
		return errArithmetic
	case req.Model == option.VarianceGamma && (hasBarrier || req.Payoff.IsLookback() || req.Payoff.IsAsian()):
		return errModel
	case req.Payoff == option.AsianGeometric:
		return nil
	case len(req.Rate.Pillars)+len(req.Yield.Pillars) > 0:
		return errCurves
	case req.Payoff.IsLookback() && req.Discrete:
		return errLookback
	case !hasBarrier:
		return nil
	case paysAtHit(&req.Barrier) && req.Rate.Level*req.Years < leastGrowth:
		return errGrowth
	case req.Discrete && req.Dates[len(req.Dates)-1] < req.Years:
		return errLastDate
	case req.Discrete && req.Barrier.Touched(req.Spot):
		return errBeyond
	}
	return nil
}

// Price prices req by its formula, with all five Greeks unless req.NoGreeks. req must be supported.
func Price(_ context.Context, req *option.Request) (option.Result, error) {
	if req.Model == option.VarianceGamma {
		return varianceGamma(req)
	}
	res := option.Result{Method: option.ClosedForm}
	if req.Payoff == option.Vanilla && req.Barrier.Type == option.NoBarrier {
		res.Price, res.Greeks = european.Price(european.Option{
			Spot: req.Spot, Strike: req.Strike, Years: req.Years, Vol: req.Vol,
			Rate: req.Rate.Level, Yield: req.Yield.Level, Sign: req.Type.Sign(),
		})
		return res, nil
	}
	if FitsBarriers(req) {
		res.Price, res.Greeks = priceSingleBarrier(req)
		return res, nil
	}
	m := newDiffusion(req)
	var value jet
	switch {
	case req.Payoff == option.AsianGeometric:
		value = geometricAsian(req)
	case req.Payoff.IsLookback():
		value = m.lookback(&req.Contract)
	case req.Barrier.Type == option.NoBarrier:
		value = m.european(m.claimOf(&req.Contract))
	case req.Discrete:
		value, res.ErrorEstimate = m.discreteBarrier(&req.Contract)
	default:
		value = m.barrier(&req.Contract, m.corridor(&req.Barrier))
	}
	res.Price = value.v
	if m.greeks {
		res.Greeks = m.greeksOf(value)
	}
	return res, nil
}
