package numerics_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

type R = option.Request

var atTheMoney = vanilla(option.Call, 100, 100, 1, 0.25, 0.05)

func TestBadInputIsExplained(t *testing.T) {
	for words, change := range map[string]edit{
		"vol 25 is 2500%; write 0.25 or 25%": func(r *R) { r.Vol = 25 },
		"rate 4.5 is 450%":                   func(r *R) { r.Rate.Level = 4.5 },
		"yield must be a number":             func(r *R) { r.Yield.Level = math.NaN() },
		"rate_curve 3 is 300%":               func(r *R) { r.Rate = option.Curve{Pillars: []option.Pillar{{Years: 1, Rate: 3}}} },
		"pillar 2 is at 1 years":             func(r *R) { r.Rate.Pillars = []option.Pillar{{Years: 2}, {Years: 1}} },
		"spot must be a number above zero":   func(r *R) { r.Spot = math.Inf(1) },
		"strike is missing":                  func(r *R) { r.Strike = 0 },
		"years must be":                      func(r *R) { r.Years = -1 },
		"type is missing":                    func(r *R) { r.Type = "" },
		"did you mean american?":             func(r *R) { r.Exercise = "amercan" },
		"did you mean down-out?":             barrier("down_out", 90),
		"needs a barrier above zero":         barrier(option.DownOut, 0),
		"needs a barrier_type":               barrier(option.NoBarrier, 90),
		"needs a barrier_upper":              barrier(option.DoubleOut, 90),
		"must be above barrier 90":           func(r *R) { r.Barrier = option.Barrier{Type: option.DoubleIn, Level: 90, Upper: 80} },
		"has no strike":                      paying(option.LookbackFloating),
		"needs observations or dates":        func(r *R) { r.Exercise = option.Bermudan },
		"date 2 is in 1.5 years":             func(r *R) { r.Discrete, r.Dates = true, []float64{0.5, 1.5} },
		"only 50% of it is fixed":            func(r *R) { r.Payoff, r.Discrete, r.FixedWeight, r.FixedAverage = option.AsianGeometric, true, 0.5, 99 },
		"dividend 1 is at -1 years":          func(r *R) { r.Dividends = []option.Dividend{{Years: -1, Amount: 1}} },
		"needs a vg_nu":                      func(r *R) { r.Model = option.VarianceGamma },
		"no finite forward":                  func(r *R) { r.Model, r.VGNu, r.VGTheta = option.VarianceGamma, 2, 0.5 },
		"tolerance must be":                  within(-1),
	} {
		req := with(atTheMoney, change)
		_, err := numerics.Price(t.Context(), req)
		wantError(t, err, option.InvalidInput, words)
		wantError(t, numerics.Supports(req), option.InvalidInput, words)
	}
}

func TestCheckSettings(t *testing.T) {
	for words, s := range map[string]option.Settings{
		"did you mean fd-crank-nicolson?": {Method: "crank-nicolson"},
		"use one of auto, closed-form":    {Method: "guess"},
		"steps needs a named method":      {Sizes: option.Sizes{Steps: 100}},
		"binomial-crr has no use for pat": {Method: option.BinomialCRR, Sizes: option.Sizes{Paths: 100}},
		"points must be a number above":   {Method: option.FDHeat, Sizes: option.Sizes{Points: -1}},
		"no use for a solver":             {Method: option.FDExplicit, Solver: option.PSOR},
		"did you mean sobol?":             {Method: option.MonteCarlo, Sampling: "sobel"},
	} {
		wantError(t, numerics.CheckSettings(s), option.InvalidInput, words)
	}
	huge := option.Settings{Method: option.BinomialCRR, Sizes: option.Sizes{Steps: 1e9}}
	wantError(t, numerics.CheckSettings(huge), option.LimitExceeded, "past the limit of")
	for _, s := range []option.Settings{{}, {Seed: 3, Sampling: option.Sobol}, {Method: option.FDImplicit, Solver: option.PSOR}} {
		if err := numerics.CheckSettings(s); err != nil {
			t.Errorf("%+v: %v", s, err)
		}
	}
}

func TestCheckContractNeedsNoMarket(t *testing.T) {
	c := with(atTheMoney, paying(option.LookbackFixed)).Contract
	if err := numerics.CheckContract(&c); err != nil {
		t.Error(err)
	}
	c.Exercise = option.American
	wantError(t, numerics.CheckContract(&c), option.Unsupported, "vanilla payoff only")
}

func TestUnsupportedNamesTheMethodsThatApply(t *testing.T) {
	req := with(atTheMoney, american, by(option.ClosedForm))
	_, err := numerics.Price(t.Context(), req)
	wantError(t, err, option.Unsupported, "integral-equation")
	wantError(t, numerics.Supports(req), option.Unsupported, "binomial-crr")

	req.Method, req.Model, req.VGNu = option.Auto, option.VarianceGamma, 0.2
	_, err = numerics.Price(t.Context(), req)
	wantError(t, err, option.Unsupported, "use model black-scholes")
}

func TestMissedToleranceIsAWarning(t *testing.T) {
	req := with(onDates(atTheMoney, 4), barrier(option.DownOut, 95))
	if res := mustPrice(t, req, by(option.ClosedForm)); res.Warning == "" {
		t.Errorf("no warning on %+v", res)
	}
	if res := mustPrice(t, req); res.Warning != "" || res.Method != option.Quadrature {
		t.Errorf("auto gives %+v", res)
	}
}

func TestHopelessSizesFailWithTheRemedy(t *testing.T) {
	for _, c := range []struct {
		edits []edit
		code  option.Code
		words string
	}{
		{[]edit{by(option.BinomialCRR), sized(option.Sizes{Steps: 4}), func(r *R) { r.Vol = 0.005 }}, option.Unstable, "steps"},
		{[]edit{by(option.FDExplicit), sized(option.Sizes{Steps: 50, Points: 400, SMax: 300})}, option.Unstable, "steps"},
		{[]edit{by(option.TrinomialHaug), sized(option.Sizes{Steps: 1e9})}, option.LimitExceeded, "a tolerance in its place"},
		{[]edit{by(option.FDImplicit), sized(gridOf(90_000))}, option.LimitExceeded, "limit"},
		{[]edit{by(option.MonteCarlo), sized(option.Sizes{Steps: 10_000, Paths: 1e9})}, option.LimitExceeded, "fewer"},
		{[]edit{func(r *R) { r.Years = 365 }}, option.LimitExceeded, "if that is days, write 1"},
	} {
		_, err := numerics.Price(t.Context(), with(atTheMoney, c.edits...))
		wantError(t, err, c.code, c.words)
	}
}
