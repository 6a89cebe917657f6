package numerics

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/certain"
	"github.com/tickmark/tickmark/internal/numerics/closedform"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Price prices one option. The price is never negative, and no figure is NaN or infinite. A result that misses the
// tolerance is still returned, with a Warning. Price does not change the slices in req.
func Price(ctx context.Context, req option.Request) (option.Result, error) {
	var res option.Result
	err := price(ctx, &req, &res)
	return res, asError(err)
}

// Supports returns nil if req is valid and its method applies to its contract and market. It prices nothing.
func Supports(req option.Request) error {
	if err := check(&req); err != nil {
		return err
	}
	if simplify(&req).certain {
		return nil
	}
	if req.Method == option.Auto && len(applicable(req)) == 0 {
		return noMethod(req)
	}
	if req.Method != option.Auto {
		if err := supports(req); err != nil {
			return withAlternatives(err, req)
		}
	}
	return nil
}

// price works on req in place, and leaves res empty when it fails.
func price(ctx context.Context, req *option.Request, res *option.Result) (err *option.Error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = option.Errorf(option.Internal, "pricing failed on a fault in Tickmark; please report it with the input: %v", cause)
		}
		if err != nil {
			*res = option.Result{}
		}
	}()
	if ctx.Err() != nil {
		return cancelled(ctx)
	}
	if err := check(req); err != nil {
		return err
	}
	// Sizes fix the accuracy, so with them only a tolerance that was asked for can be missed.
	promised := req.Tolerance > 0 || req.Sizes == option.Sizes{}
	s := simplify(req)
	switch {
	case s.certain:
		*res = certain.Price(*req)
	case req.Method == option.Auto:
		var read bool
		if read, err = readPatch(ctx, req, res); !read && err == nil {
			err = priceAuto(ctx, req, res)
		}
	default:
		err = priceNamed(ctx, req, res)
	}
	if err == nil && req.CheckGreeks && !req.NoGreeks && !s.certain {
		err = checkGreeks(ctx, *req, res)
	}
	if err != nil {
		return err
	}
	if s.slope != (slope{}) {
		res.Theta += s.slope.thetaExcess(res.Price, req.Spot, res.Delta)
	}
	if promised && res.ErrorEstimate > req.Tolerance && res.Warning == "" {
		res.Warning = fmt.Sprintf("%s did not reach the tolerance %.3g; its error estimate is %.3g", res.Method, req.Tolerance, res.ErrorEstimate)
	}
	if res.Warning == "" && !req.NoGreeks {
		res.Warning = req.RoughGreeks(res.Greeks, res.GreekErrors)
	}
	return finish(res, req.NoGreeks)
}

func priceNamed(ctx context.Context, req *option.Request, res *option.Result) *option.Error {
	err := run(ctx, req, res)
	if err != nil && err.Code == option.Unsupported {
		return withAlternatives(err, *req)
	}
	return err
}

// run prices a simplified request by its named method.
func run(ctx context.Context, req *option.Request, res *option.Result) *option.Error {
	var err error
	if req.Method == option.ClosedForm && req.Model != option.LocalVol && req.Model != option.Heston { // called directly, so that req need not move to the heap
		if err = closedform.Supports(req); err == nil {
			*res, err = closedform.Price(ctx, req)
		}
	} else {
		own := *req
		f := familyFor(&own)
		if err = f.supports(&own); err == nil {
			*res, err = f.price(ctx, &own)
		}
	}
	if err != nil {
		return typed(err)
	}
	if !isSound(res) {
		return unsound(req.Method)
	}
	return nil
}

// isSound reports whether every figure is finite: a NaN or an infinity in any of them survives the sum.
func isSound(r *option.Result) bool {
	return isFinite(r.Price + r.Delta + r.Gamma + r.Vega + r.Theta + r.Rho + r.ErrorEstimate +
		r.GreekErrors.Delta + r.GreekErrors.Gamma + r.GreekErrors.Vega + r.GreekErrors.Theta + r.GreekErrors.Rho)
}

func unsound(m option.Method) *option.Error {
	return option.Errorf(option.Unstable, "%s gives no finite result for this input; try another method", m)
}

// finish removes what rounding leaves behind: a price just under zero, and zeros with a minus sign.
func finish(res *option.Result, noGreeks bool) *option.Error {
	if noGreeks {
		res.Greeks, res.GreekErrors = option.Greeks{}, option.Greeks{}
	}
	if !isSound(res) {
		return unsound(res.Method)
	}
	res.Price = max(res.Price, 0)
	res.Delta, res.Gamma, res.Vega, res.Theta, res.Rho = res.Delta+0, res.Gamma+0, res.Vega+0, res.Theta+0, res.Rho+0
	return nil
}

func typed(err error) *option.Error {
	if known, ok := errors.AsType[*option.Error](err); ok {
		return known
	}
	return option.Errorf(option.Internal, "%v", err)
}

func cancelled(ctx context.Context) *option.Error {
	return option.Errorf(option.Cancelled, "pricing was cancelled: %v", context.Cause(ctx))
}

func supports(req option.Request) *option.Error {
	if err := familyFor(&req).supports(&req); err != nil {
		return typed(err)
	}
	return nil
}

// applicable lists the methods that can price a simplified request when left to choose their own sizes.
func applicable(req option.Request) []option.Method {
	return slices.DeleteFunc(option.Methods(), func(m option.Method) bool {
		req.Settings = option.Settings{Method: m, Tolerance: req.Tolerance}
		return supports(req) != nil
	})
}

func withAlternatives(err *option.Error, req option.Request) *option.Error {
	others := slices.DeleteFunc(applicable(req), func(m option.Method) bool { return m == req.Method })
	if err.Code != option.Unsupported || len(others) == 0 {
		return err
	}
	return option.Errorf(option.Unsupported, "%s; methods that can price it: %s", err.Message, strings.Join(toStrings(others), ", "))
}
