package numerics

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/numerics/quadrature"
	"github.com/tickmark/tickmark/internal/numerics/tracking"
)

// patchMethod returns the method that solves for the patches of a simplified request, or "" if it has none. Those are
// the requests whose only state is the spot, and which auto would give to a method that works back from the expiry.
func patchMethod(req *option.Request) option.Method {
	if req.Owner == 0 || req.Method != option.Auto || req.Solver != "" || req.CheckGreeks ||
		req.Model != "" && req.Model != option.BlackScholes || req.Payoff.IsAsian() || req.Payoff.IsLookback() {
		return ""
	}
	plainMarket := len(req.Dividends)+len(req.Rate.Pillars)+len(req.Yield.Pillars) == 0
	barred := req.Barrier.Type != option.NoBarrier
	switch {
	case req.Exercise == option.American && barred:
		return option.FDCrankNicolson
	case plainMarket && !req.Discrete:
		return "" // a formula or the integral equation is as quick as a patch
	case req.Exercise == option.American:
		return option.FDTracking
	case barred && !req.Discrete:
		return option.FDCrankNicolson
	}
	return option.Quadrature
}

// Patched reports whether req would be read from a patch, if it has one that meets the tolerance.
func Patched(req option.Request) bool {
	return check(&req) == nil && !simplify(&req).certain && patchMethod(&req) != ""
}

// readPatch prices a simplified request from its patch, and reports whether it could.
func readPatch(ctx context.Context, req *option.Request, res *option.Result) (bool, *option.Error) {
	method := patchMethod(req)
	if method == "" {
		return false, nil
	}
	ok, err := patch.Read(ctx, req, func(ctx context.Context, at *option.Request, band patch.Band) (*patch.Section, error) {
		at.Method = method
		if supports(*at) != nil {
			return nil, nil //nolint:nilerr // auto finds another method
		}
		solve := quadrature.Section
		switch method {
		case option.FDTracking:
			solve = tracking.Section
		case option.FDCrankNicolson:
			solve = grid.Section
		}
		section, err := solve(ctx, at, band)
		if err != nil && typed(err).Code != option.Cancelled {
			return nil, nil
		}
		return section, err
	}, res)
	if err != nil {
		return false, typed(err)
	}
	return ok && isSound(res), nil
}
