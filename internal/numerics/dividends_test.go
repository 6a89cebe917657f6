package numerics_test

import (
	"fmt"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// A dividend of nothing leaves the price of the formula or the quadrature, but takes the way of a real one.
func TestAveragesAndExtremesWithACrumbOfADividend(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 61)
	var errors coverage
	for range 4 * *draws {
		for _, name := range []string{"Lookback", "Geometric Asian", "Geometric Asian on dates", "Arithmetic Asian", "Arithmetic Asian on dates"} {
			req := kindNamed(t, name).draw(d, flat)
			want, got := mustPrice(t, req, within(1e-6)), mustPrice(t, req, crumb)
			errors.add(describe(req), got.Price-want.Price, got.ErrorEstimate+want.ErrorEstimate)
			if got.Warning != "" || req.Roughness(want.Greeks, got.Gap(want.Greeks)) > option.RoughShare {
				t.Errorf("%s: got %+v, want %+v", describe(req), got, want)
			}
		}
	}
	errors.check(t)
}

// The references share the model with the fast methods, and no code but the draws.
func TestAveragesAndExtremesWithDividends(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 62)
	for i := range 2 * *draws {
		for _, name := range []string{"Lookback", "Lookback on dates", "Geometric Asian", "Geometric Asian on dates", "Arithmetic Asian", "Arithmetic Asian on dates"} {
			req := with(kindNamed(t, name).draw(d, pick(d, flat, curves)), noGreeks)
			if dividends.shape(d, &req); req.Discrete && i%2 == 1 {
				req.Dividends[1].Years = req.Dates[len(req.Dates)/2]
			}
			slow := func(r *R) { r.Method, r.Sampling = option.MonteCarlo, option.Sobol }
			if req.Payoff.IsLookback() {
				slow = by(option.FDCrankNicolson)
			}
			want, got := mustPrice(t, req, slow, within(4e-3)), mustPrice(t, req)
			near(t, describe(req), got.Price, want.Price, got.ErrorEstimate+1.5*want.ErrorEstimate)
			if got.Warning != "" {
				t.Errorf("%s: %s", describe(req), got.Warning)
			}
		}
	}
}

// quarterly is a year's call on a share that pays four dividends.
func quarterly(payoff option.Payoff, dates int) option.Request {
	req := with(vanilla(option.Call, 100, 100, 1, 0.3, 0.04), paying(payoff), func(r *R) {
		r.Dividends = []option.Dividend{{Years: 0.1, Amount: 0.6}, {Years: 0.35, Amount: 0.6}, {Years: 0.6, Amount: 0.6}, {Years: 0.85, Amount: 0.6}}
	})
	if dates > 0 {
		return onDates(req, dates)
	}
	return req
}

func BenchmarkAveragesAndExtremesWithDividends(b *testing.B) {
	for _, payoff := range []option.Payoff{option.AsianArithmetic, option.AsianGeometric, option.LookbackFixed} {
		for _, dates := range []int{0, 12, 252} {
			b.Run(fmt.Sprint(payoff, "/", dates), func(b *testing.B) {
				req := quarterly(payoff, dates)
				for b.Loop() {
					mustPrice(b, req)
				}
			})
		}
	}
}
