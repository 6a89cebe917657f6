package numerics_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Auto's Greeks against wide differences of its own prices, which know nothing of how the Greeks are found.
func TestGreeksAreSlopesOfThePrice(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 9)
	for _, k := range kinds {
		for _, m := range markets {
			for range *draws {
				if req := k.draw(d, m); !isCostly(&req) {
					checkSlopes(t, req)
				}
			}
		}
	}
}

func checkSlopes(t *testing.T, req option.Request) {
	t.Helper()
	got := mustPrice(t, req)
	check := func(name string, got, h, floor float64, move func(r *R, h float64)) {
		up := mustPrice(t, req, noGreeks, func(r *R) { move(r, h) })
		down := mustPrice(t, req, noGreeks, func(r *R) { move(r, -h) })
		slope, noise := (up.Price-down.Price)/(2*h), (up.ErrorEstimate+down.ErrorEstimate)/(2*h)
		near(t, name+" of "+describe(req), got, slope, noise+0.01*math.Abs(slope)+floor)
	}
	check("vega", got.Vega, 0.004, 0.05, func(r *R, h float64) { r.Vol += h })
	check("rho", got.Rho, 0.002, 0.05, func(r *R, h float64) { r.Rate.Level += h })
	if req.Extreme != req.Spot || req.Discrete {
		check("delta", got.Delta, 0.2, 1e-3, func(r *R, h float64) { r.Spot += h })
	}
	if !req.Payoff.IsAsian() || req.Discrete { // a running average cannot be wound back
		check("theta", got.Theta, req.Years/500, 0.02, func(r *R, h float64) { *r = bump.Age(r, h) })
	}
}

func TestEveryMethodGivesFiveGreeks(t *testing.T) {
	t.Parallel()
	put := with(vanilla(option.Put, 100, 103, 0.75, 0.3, 0.06), func(r *R) { r.Yield.Level = 0.02 })
	for _, req := range []option.Request{
		put,
		with(put, american),
		with(put, paying(option.CashDigital)),
		with(put, barrier(option.UpOut, 102)),
		with(onDates(put, 4), barrier(option.DownIn, 90)),
		with(put, paying(option.LookbackFixed)),
	} {
		want := mustPrice(t, req, within(1e-5)).Greeks
		for _, m := range option.Methods() {
			one, leeway := with(req, by(m), within(0.01)), 3.0
			switch {
			case numerics.Supports(one) != nil, m == option.ClosedForm && req.Discrete:
				continue
			case m == option.MonteCarlo:
				one.Tolerance, leeway = 0.2, 25
			}
			nearGreeks(t, one, mustPrice(t, one).Greeks, want, leeway)
		}
	}
}

// As the spot moves, the strike and the barrier fall at every place between two nodes. That must not show in the Greeks,
// even at sizes that leave it plain to see in the price.
func TestGreeksDoNotOscillateByStrikesAndBarriers(t *testing.T) {
	t.Parallel()
	call := vanilla(option.Call, 100, 100, 0.1, 0.25, 0.05)
	for _, req := range []option.Request{
		call, with(call, paying(option.CashDigital)), with(call, barrier(option.DownOut, 98.95)), with(call, barrier(option.UpOut, 103.4)),
	} {
		for _, m := range []option.Method{
			option.BinomialCRR, option.BinomialBoyleLau, option.TrinomialInterpolated, option.TrinomialStretch,
			option.FDImplicit, option.FDCrankNicolson, option.FDHeat,
		} {
			for i := range 8 {
				req.Spot = 99 + 0.53*float64(i)
				one := with(req, by(m), sized(option.Sizes{Steps: 200 * (i % 2)}))
				nearGreeks(t, one, mustPrice(t, one).Greeks, mustPrice(t, req).Greeks, 5)
			}
		}
	}
}

// Seconds from expiry the continuity correction is within the tolerance, but its Greeks are far off.
func TestAutoLeavesTheContinuityCorrectionWhereItsGreeksFail(t *testing.T) {
	req := with(onDates(vanilla(option.Put, 100, 100.01, 3e-8, 0.3, 0.05), 2), barrier(option.UpOut, 100.002), within(0.02))
	formula := mustPrice(t, req, by(option.ClosedForm))
	if formula.Warning != "" {
		t.Fatalf("the formula misses the tolerance: %+v", formula)
	}
	nearGreeks(t, req, mustPrice(t, req).Greeks, mustPrice(t, req, by(option.Quadrature)).Greeks, 1)
}
