package numerics

import (
	"math"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The limits on input. Within them no formula overflows.
const (
	MaxYears     = 100
	MaxVol       = 10
	MaxRate      = 1 // in size, for rates and yields
	MinPrice     = 1e-12
	MaxPrice     = 1e15
	MaxDates     = 100_000
	MaxDividends = 1000
	MaxPillars   = 1000
)

// check fills in the defaults of req and returns its first fault.
func check(req *option.Request) *option.Error {
	if req.Exercise == "" {
		req.Exercise = option.European
	}
	if req.Payoff == "" {
		req.Payoff = option.Vanilla
	}
	if req.Method == "" {
		req.Method = option.Auto
	}
	if req.Model == option.AutoModel || req.Model == option.LocalVol && req.Surface == nil { // one vol is its own local vol
		req.Model = option.BlackScholes
	}
	alignTimes(req)
	if err := checkContract(&req.Contract); err != nil {
		return err
	}
	if err := checkMarket(&req.Market); err != nil {
		return err
	}
	if req.Payoff.IsAsian() && req.Discrete && len(req.Dates) == 0 && req.FixedWeight < 1-weightRounding && req.Years > 0 {
		return invalid("the average has no dates left, but only %.4g%% of it is fixed", 100*req.FixedWeight)
	}
	return checkSettings(&req.Settings)
}

// weightRounding is how far a sum of equal shares may fall short of 1.
const weightRounding = 1e-9

func invalid(format string, args ...any) *option.Error {
	return option.Errorf(option.InvalidInput, format, args...)
}

// asError keeps a nil *option.Error from becoming an error that is not nil.
func asError(err *option.Error) error {
	if err == nil {
		return nil
	}
	return err
}

func isFinite(x float64) bool { return x >= -math.MaxFloat64 && x <= math.MaxFloat64 }

func isPrice(x float64) bool { return x >= MinPrice && x <= MaxPrice }

// checkPrice checks a level of the underlying.
func checkPrice(field string, x float64) *option.Error {
	if isPrice(x) {
		return nil
	}
	return badPrice(field, x)
}

func badPrice(field string, x float64) *option.Error {
	if !isFinite(x) || x <= 0 {
		return invalid("%s must be a number above zero, not %g", field, x)
	}
	return option.Errorf(option.LimitExceeded, "%s %g is outside the limits of %g to %g; use another unit", field, x, MinPrice, MaxPrice)
}

// checkAmount checks a payment, which may be nothing.
func checkAmount(field string, x float64) *option.Error {
	if x >= 0 && x <= MaxPrice {
		return nil
	}
	return invalid("%s must be a number from 0 to %g, not %g", field, MaxPrice, x)
}

// checkName checks that value is one of known, and suggests the nearest if it is not.
func checkName[T ~string](field string, value T, known []T) *option.Error {
	if slices.Contains(known, value) {
		return nil
	}
	return badName(field, string(value), toStrings(known))
}

func badName(field, value string, known []string) *option.Error {
	list := strings.Join(known, ", ")
	if value == "" {
		return invalid("%s is missing; use one of %s", field, list)
	}
	if near := option.Nearest(value, known); near != "" {
		return invalid("%s %q is unknown; did you mean %s?", field, value, near)
	}
	return invalid("%s %.64q is unknown; use one of %s", field, value, list)
}

func toStrings[T ~string](values []T) []string {
	out := make([]string, len(values))
	for i, v := range values {
		out[i] = string(v)
	}
	return out
}
