package numerics_test

import (
	"errors"
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// extreme moves one or two inputs to the edge of what is valid.
func (d dice) extreme(r *option.Request) {
	for range 1 + d.IntN(2) {
		pick(d,
			func() { r.Vol = pick(d, 0, 1e-10, 1e-6, 1e-3, 0.01, 2, 10) },
			func() { r.Rate.Level = pick(d, -0.98, -0.2, 0, 0.3, 0.98) },
			func() { r.Yield.Level = pick(d, -0.98, -0.2, 0, r.Rate.Level, 0.98) },
			func() { r.Spot = pick(d, 1e-12, 1, 50, 200, 1e4, 1e15) },
			func() { rescaleTime(r, pick(d, 1e-12, 3e-8, 1e-4, 30, 100)) },
			func() { r.Spot = max(r.Barrier.Level, r.Strike, r.Extreme) * pick(d, 1, 1-1e-15, 1+1e-9, 1-1e-4) },
			func() {
				if r.Barrier.Level > 0 {
					r.Spot = r.Barrier.Level * pick(d, 1+1e-12, 1-1e-12, 1.0001, 0.9999)
				}
			},
			func() {
				if len(r.Dates) > 1 {
					r.Dates = pick(d, r.Dates[:1], r.Dates[:len(r.Dates)-1], append([]float64{r.Dates[0] / 1e6}, r.Dates[1:]...))
				}
			},
			func() {
				r.Dividends = []option.Dividend{{Years: r.Years * pick(d, 1e-9, 0.5, 1), Amount: pick(d, 1e-9, 2, 60, 500)}}
			},
		)()
	}
}

func rescaleTime(r *option.Request, years float64) {
	rescale := func(t *float64) { *t = *t / r.Years * years }
	for i := range r.Dates {
		rescale(&r.Dates[i])
	}
	for i := range r.Dividends {
		rescale(&r.Dividends[i].Years)
	}
	r.Years = years
}

// FuzzPrice takes a contract at the edge of the valid, and writes any number at all into one of its fields.
// Unbounded work shows as the test's timeout.
func FuzzPrice(f *testing.F) {
	for i := range uint64(250 * *draws) {
		f.Add(*seed+i, uint8(i%40), []float64{math.NaN(), math.Inf(1), -1, 0, 5e-324, 1e300, 0.5}[i%7])
	}
	f.Fuzz(func(t *testing.T, seed uint64, field uint8, x float64) {
		d := newDice(seed)
		req := pick(d, kinds...).draw(d, pick(d, flat, flat, flat, curves, dividends, varianceGamma))
		d.extreme(&req)
		req.Tolerance, req.NoGreeks = 1e-2*max(req.Spot, req.Strike), d.IntN(2) == 0
		if named := with(req, by(pick(d, option.Methods()...))); numerics.Supports(named) == nil {
			req = named
		}
		if fields := []*float64{
			&req.Spot, &req.Strike, &req.Years, &req.Vol, &req.Rate.Level, &req.Yield.Level, &req.Barrier.Level, &req.Barrier.Upper,
			&req.Barrier.Rebate, &req.Extreme, &req.Cash, &req.FixedWeight, &req.FixedAverage, &req.VGNu, &req.VGTheta, &req.SMax,
		}; int(field) < len(fields) {
			*fields[field] = x
		}
		res, err := numerics.Price(t.Context(), req)
		if err != nil {
			if failure, ok := errors.AsType[*option.Error](err); !ok || failure.Code == option.Internal || failure.Message == "" {
				t.Fatalf("%s: %#v", describe(req), err)
			}
			return
		}
		sum := res.Price + res.Delta + res.Gamma + res.Vega + res.Theta + res.Rho + res.ErrorEstimate
		if math.IsNaN(sum) || math.IsInf(sum, 0) || res.Price < 0 || res.ErrorEstimate < 0 || res.Method == option.Auto {
			t.Fatalf("%s: %+v", describe(req), res)
		}
	})
}
