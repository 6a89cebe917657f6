// Package closedform prices the contracts that have a formula.
package closedform

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Supports returns nil, or an *option.Error (Unsupported) saying why no formula prices req.
func Supports(req *option.Request) error {
	if req.Exercise != option.European || req.Payoff != option.Vanilla || req.Barrier.Type != option.NoBarrier || len(req.Dividends) > 0 || req.Model == option.VarianceGamma {
		return option.Errorf(option.Unsupported, "closed-form cannot price this contract")
	}
	return nil
}

// Price prices req by its formula.
func Price(_ context.Context, req *option.Request) (option.Result, error) {
	res := option.Result{Method: option.ClosedForm}
	res.Price, res.Greeks = european.Price(european.Option{
		Spot: req.Spot, Strike: req.Strike, Years: req.Years, Vol: req.Vol,
		Rate: req.Rate.Level, Yield: req.Yield.Level, Sign: req.Type.Sign(),
	})
	return res, nil
}
