package backward_test

import (
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

var greekNames = [5]string{"delta", "gamma", "vega", "theta", "rho"}

func greekValues(g option.Greeks) [5]float64 {
	return [5]float64{g.Delta, g.Gamma, g.Vega, g.Theta, g.Rho}
}

// checkGreeks allows each Greek a share of its size, and an error that does not matter however small it is.
func checkGreeks(t *testing.T, req option.Request, got option.Greeks, want [5]float64, share float64) {
	t.Helper()
	S := req.Spot
	floors := [5]float64{2e-4, 2e-3 / (S * req.Vol * math.Sqrt(req.Years)), 2e-4 * S, 1e-4 * S, 2e-4 * S}
	for i, value := range greekValues(got) {
		near(t, describe(req)+" "+greekNames[i], value, want[i], floors[i]+share*math.Abs(want[i]))
	}
}

// The spot moves in steps that no spacing of nodes divides. A Greek that oscillated would leave the exact one.
func TestGreeksDoNotOscillate(t *testing.T) {
	t.Parallel()
	call := european(option.Call, 0, 100, 0.1, 0.25, 0.05, 0.02)
	cash := call
	cash.Payoff, cash.Cash = option.CashDigital, 10
	for _, c := range []struct {
		req      option.Request
		from, to float64
	}{
		{call, 97, 103.1},
		{cash, 97, 103.1},
		{withBarrier(call, option.DownOut, 95), 95.01, 97},
		{withBarrier(call, option.UpOut, 115), 112, 114.99},
		{american(option.Put, 0, 100, 0.5, 0.25, 0.05, 0), 83, 103.1},
	} {
		const spots = 6
		for i := range spots {
			req := c.req
			req.Spot, req.NoGreeks = c.from+(c.to-c.from)*float64(i)/(spots-1), false
			want := greekValues(truth(t, req).Greeks)
			for _, given := range []option.Request{
				refined(req, option.FDCrankNicolson), refined(req, option.FDHeat),
				refined(req, option.BinomialCRR), refined(req, option.TrinomialStretch),
				by(req, option.BinomialCRR, option.Sizes{Steps: 501}),
				by(req, option.FDCrankNicolson, option.Sizes{Steps: 20, Points: 100, SMax: 200}),
			} {
				checkGreeks(t, given, price(t, given).Greeks, want, 5e-3)
			}
		}
	}
}

func TestEveryMethodGivesAllFiveGreeks(t *testing.T) {
	t.Parallel()
	d := newDraw(5)
	for _, terms := range [][]term{nil, {barrier}, {bermudan}, {dividends, curves}, {lookback}} {
		req := d.contract(terms...)
		req.NoGreeks = false
		want := greekValues(truth(t, req).Greeks)
		for _, m := range methods {
			if supports(req, m) {
				checkGreeks(t, refined(req, m), price(t, refined(req, m)).Greeks, want, 5e-3)
			}
		}
	}
}

// On a barrier that pays nothing, the value does not change with time. A change of the forward rate sets off ripples
// there, which theta shows first.
func TestThetaVanishesAtABarrierOnACurve(t *testing.T) {
	req := withBarrier(european(option.Call, 100.001, 90, 1, 0.2, 0.03, 0), option.DownOut, 100)
	req.Rate.Pillars = []option.Pillar{{Years: 0.1, Rate: -0.02}, {Years: 0.3, Rate: 0.01}, {Years: 0.7, Rate: 0}}
	req.NoGreeks = false
	near(t, "theta", price(t, refined(req, option.FDCrankNicolson)).Theta, 0, 0.02)
}

func TestExercisedOptionHasTheGreeksOfTheStock(t *testing.T) {
	req := american(option.Put, 60, 100, 1, 0.2, 0.08, 0)
	req.NoGreeks = false
	for _, m := range methods {
		if got := price(t, refined(req, m)); got.Price != 40 || got.Greeks != (option.Greeks{Delta: -1}) {
			t.Errorf("%s: %+v", m, got)
		}
	}
}

// The forward ends on the barrier, and the price falls from the rebate to nothing within a millionth of the spot.
func TestUnsettledGreeksAreAWarning(t *testing.T) {
	req := withBarrier(european(option.Put, 100, 100.02, 0.044, 1e-6, 0.038, 0.028), option.UpIn, 100*math.Exp(0.01*0.044))
	req.Barrier.Rebate, req.NoGreeks = 3, false
	if got := price(t, refined(req, option.FDCrankNicolson)); !strings.Contains(req.RoughGreeks(got.Greeks, got.GreekErrors), "gamma") {
		t.Errorf("got %+v, while gamma is %g", got, truth(t, req).Gamma)
	}
}

// Seconds before a dividend, the finest mesh spans a ten-thousandth of the spot.
func TestGammaJustBeforeADividend(t *testing.T) {
	req := european(option.Put, 100, 150, 1.5, 0.4, 0.08, 0)
	req.Dividends, req.NoGreeks = []option.Dividend{{Years: 3e-8, Amount: 4}}, false
	after := req
	after.Spot, after.Dividends = 96, nil
	want := truth(t, after).Gamma
	req.Tolerance = 1e-6
	near(t, "gamma", price(t, refined(req, option.FDCrankNicolson)).Gamma, want, 2e-3*want)
}

// With next to no vol, the value lies in a layer at the exercise boundary that the price alone need not resolve.
// A tree has only a node or two in it.
func TestVegaOfALowVolAmerican(t *testing.T) {
	req := american(option.Call, 100, 100, 0.9658, 0.003, 0.0074, 0.0194)
	req.NoGreeks = false
	want := truth(t, req).Vega
	for m, share := range map[option.Method]float64{option.FDCrankNicolson: 0.01, option.TrinomialStretch: 0.05} {
		near(t, string(m), price(t, refined(req, m)).Vega, want, share*want)
	}
}

// The option is exercised on a pillar whatever the vol, and its barriers are out of reach.
func TestDistantDoubleBarrierAddsNoVega(t *testing.T) {
	req := american(option.Call, 100, 99, 1.2463, 0.003, 0.053, 0.0515)
	req.Rate.Pillars = []option.Pillar{{Years: 0.311575, Rate: -0.0062}, {Years: 0.62315, Rate: 0.0062}, {Years: 2.4926, Rate: -0.0059}}
	req.Yield.Pillars = []option.Pillar{{Years: 0.311575, Rate: -0.0045}, {Years: 0.62315, Rate: 0.0016}, {Years: 2.4926, Rate: 0.0015}}
	req.Barrier = option.Barrier{Type: option.DoubleOut, Level: 84.3785, Upper: 117.3814}
	req.NoGreeks, req.Tolerance = false, 0.01
	for _, m := range []option.Method{option.BinomialCRR, option.BinomialJR} {
		near(t, string(m), price(t, refined(req, m)).Vega, 0, 0.02)
	}
}
