package numerics

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// autoOrder lists the methods that auto tries, fastest at equal accuracy first.
var autoOrder = [...]option.Method{
	option.ClosedForm, option.IntegralEquation, option.Quadrature, option.FDCrankNicolson,
	option.TrinomialStretch, option.MonteCarlo,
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
	for _, m := range autoOrder {
		if found && (m == option.TrinomialStretch || m == option.MonteCarlo) && best.ErrorEstimate <= roughAccuracy*req.Spot {
			break
		}
		if m == option.ClosedForm && req.Exercise != option.European {
			continue // spares every American the cost of a refusal
		}
		req.Method = m
		switch err := run(ctx, req, &res); {
		case err == nil && res.ErrorEstimate <= req.Tolerance:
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
