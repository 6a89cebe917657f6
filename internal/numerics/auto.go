package numerics

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/strip"
)

// The methods that auto tries, fastest at equal accuracy first. Each list leaves out those that could only refuse.
var (
	forAmericans = []option.Method{option.IntegralEquation, option.FDTracking, option.FDCrankNicolson, option.TrinomialStretch, option.MonteCarlo}
	forLookbacks = []option.Method{option.ClosedForm, option.Quadrature, option.BinomialCRR, option.FDCrankNicolson, option.MonteCarlo}
	forHeston    = []option.Method{option.Fourier, option.FDADI, option.MonteCarlo}
	forTheRest   = []option.Method{option.ClosedForm, option.Quadrature, option.FDCrankNicolson, option.TrinomialStretch, option.MonteCarlo}
)

func candidates(c *option.Request) []option.Method {
	switch {
	case c.Model == option.Heston:
		return forHeston
	case c.Exercise == option.American:
		return forAmericans
	case c.Payoff.IsLookback():
		return forLookbacks
	}
	return forTheRest
}

// roughAccuracy, a share of the spot, is about the best that a tree or a simulation does within its budget on a
// contract that the faster methods found hard. With a better price in hand, auto does not spend that budget.
const roughAccuracy = 1e-4

// priceAuto takes the first method that meets the tolerance or, if none does, the one that comes closest.
func priceAuto(ctx context.Context, req *option.Request, best *option.Result) *option.Error {
	var (
		found   bool
		failure *option.Error
		res     option.Result
	)
	for _, m := range candidates(req) {
		if found && (m == option.TrinomialStretch || m == option.MonteCarlo) && best.ErrorEstimate <= roughAccuracy*req.Spot {
			break
		}
		if m == option.BinomialCRR && strip.DriftDwarfsVol(req) {
			continue
		}
		req.Method = m
		switch err := run(ctx, req, &res); {
		case err == nil && res.ErrorEstimate <= wanted(req):
			*best = res
			return nil
		case err == nil && (!found || res.ErrorEstimate < best.ErrorEstimate):
			*best, found = res, true
		case err == nil:
		case err.Code == option.Cancelled:
			return err
		case failure == nil && err.Code != option.Unsupported:
			failure = err
		}
	}
	switch {
	case found:
		return nil
	case failure != nil:
		return failure
	}
	return noMethod(*req)
}

// wanted returns the accuracy that auto asks of req.Method. The formula for a barrier on dates is the price of another
// contract, and its delta is off by its error over the move to the first date. Minutes from a date that move is so
// small that a price within the tolerance can come with a delta of the wrong size.
func wanted(req *option.Request) float64 {
	const deltaError = 1e-3
	if req.Method == option.ClosedForm && req.Discrete && req.Barrier.Type != option.NoBarrier {
		return min(req.Tolerance, deltaError*req.Spot*req.Vol*math.Sqrt(req.Dates[0]))
	}
	return req.Tolerance
}

func noMethod(req option.Request) *option.Error {
	if req.Model == option.VarianceGamma {
		return option.Errorf(option.Unsupported,
			"variance-gamma prices European vanillas and digitals without barriers or cash dividends; use model black-scholes")
	}
	req.Settings = option.Settings{Method: option.MonteCarlo, Tolerance: req.Tolerance}
	if err := supports(req); err != nil {
		return option.Errorf(option.Unsupported, "no method can price this contract in this market: %s", err.Message)
	}
	return option.Errorf(option.Unsupported, "no method can price this contract in this market")
}
