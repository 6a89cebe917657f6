package tracking_test

import (
	"context"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/american"
	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/tracking"
	"github.com/tickmark/tickmark/internal/numerics/tree"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

type pricer func(context.Context, *option.Request) (option.Result, error)

func price(t testing.TB, by pricer, req option.Request, tolerance float64) option.Result {
	t.Helper()
	req.Tolerance = tolerance
	res, err := by(t.Context(), &req)
	if err != nil {
		t.Fatalf("%+v: %v", req, err)
	}
	return res
}

func put(strike, years, vol, rate float64) option.Request {
	return option.Request{
		Contract: option.Contract{Type: option.Put, Exercise: option.American, Payoff: option.Vanilla, Strike: strike, Years: years},
		Market:   option.Market{Spot: 100, Vol: vol, Rate: option.Flat(rate)},
	}
}

func uniform(seed uint64) func(low, high float64) float64 {
	r := rand.New(rand.NewPCG(seed, 0))
	return func(low, high float64) float64 { return low + (high-low)*r.Float64() }
}

// The integral equation shares nothing with a grid, and gives Greeks beside the boundary exactly.
func TestAgreesWithTheIntegralEquation(t *testing.T) {
	t.Parallel()
	u := uniform(1)
	for i := range 60 {
		req := put(u(70, 160), u(0.02, 2.5), u(0.1, 0.6), u(0, 0.08))
		if req.Yield.Level = u(0, 0.08); i%2 == 0 {
			req.Type, req.Strike = option.Call, 1e4/req.Strike
		}
		want, got := price(t, american.Price, req, 1e-8), price(t, tracking.Price, req, 1e-3)
		if math.Abs(got.Price-want.Price) > got.ErrorEstimate || got.ErrorEstimate > 1e-3 {
			t.Errorf("%+v: got %v ± %.2g, want %v", req, got.Price, got.ErrorEstimate, want.Price)
		}
		if req.Roughness(want.Greeks, got.Gap(want.Greeks)) > option.RoughShare && req.RoughGreeks(got.Greeks, got.GreekErrors) == "" {
			t.Errorf("%+v: got %+v, want %+v", req, got.Greeks, want.Greeks)
		}
	}
}

// The window in which such a put is exercised, between one dividend and the next, is a step or two long.
func TestEstimatesCoverPutsWhoseDividendIsNearTheInterest(t *testing.T) {
	t.Parallel()
	const count = 100
	u := uniform(2)
	methods := map[option.Method]pricer{option.FDTracking: tracking.Price, option.FDCrankNicolson: grid.Price, option.BinomialCRR: tree.Price}
	missed := map[option.Method]int{}
	for range count {
		req := put(u(105, 160), u(0.3, 1.5), u(0.13, 0.45), u(0.025, 0.06))
		amount := req.Strike * req.Rate.Level / 4 * u(0.6, 1.1)
		for t := u(0.01, 0.25); t < req.Years; t += 0.25 {
			req.Dividends = append(req.Dividends, option.Dividend{Years: t, Amount: amount})
		}
		req.NoGreeks = true
		want := price(t, tracking.Price, req, 1e-4)
		for method, by := range methods {
			req.Method = method
			tolerance := 1e-3
			if method == option.BinomialCRR {
				tolerance = 1e-2
			}
			if got := price(t, by, req, tolerance); math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate {
				missed[method]++
			}
		}
	}
	for method, n := range missed {
		if n > count/100 {
			t.Errorf("the estimate of %s misses %d errors of %d", method, n, count)
		}
	}
}

func TestDividendsThatCanTakeTheWholePrice(t *testing.T) {
	t.Parallel()
	for _, typ := range []option.Type{option.Call, option.Put} {
		for _, dividends := range [][]option.Dividend{{{Years: 0.5, Amount: 60}}, {{Years: 0.2, Amount: 30}, {Years: 1, Amount: 30}}, {{Years: 0.5, Amount: 150}}} {
			req := put(90, 1, 0.5, 0.05)
			req.Type, req.Dividends, req.Method, req.NoGreeks = typ, dividends, option.FDCrankNicolson, true
			want, got := price(t, grid.Price, req, 1e-3), price(t, tracking.Price, req, 1e-3)
			if math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate {
				t.Errorf("%s with %v: got %v ± %.2g, want %v ± %.2g", typ, dividends, got.Price, got.ErrorEstimate, want.Price, want.ErrorEstimate)
			}
		}
	}
}

func listed() option.Request {
	req := put(105, 1, 0.25, 0)
	req.Rate.Pillars = []option.Pillar{{Years: 0.25, Rate: 0.045}, {Years: 0.5, Rate: 0.043}, {Years: 1, Rate: 0.04}}
	req.Dividends = []option.Dividend{{Years: 0.1, Amount: 0.6}, {Years: 0.35, Amount: 0.6}, {Years: 0.6, Amount: 0.6}, {Years: 0.85, Amount: 0.6}}
	return req
}

func TestSameBitsOnEveryPathAndWithoutGreeks(t *testing.T) {
	req := listed()
	want := price(t, tracking.Price, req, 1e-3)
	for _, path := range vec.Paths() {
		restore := vec.Force(path)
		got := price(t, tracking.Price, req, 1e-3)
		if restore(); got != want {
			t.Errorf("%s gives %+v, want %+v", path, got, want)
		}
	}
	req.NoGreeks = true
	if got := price(t, tracking.Price, req, 1e-3); got.Price != want.Price || got.ErrorEstimate != want.ErrorEstimate {
		t.Errorf("without Greeks got %+v, want %+v", got, want)
	}
}

func TestRefusals(t *testing.T) {
	for words, change := range map[string]func(*option.Request){
		"without a barrier":       func(r *option.Request) { r.Barrier = option.Barrier{Type: option.UpOut, Level: 120} },
		"at most 3":               func(r *option.Request) { r.Vol = 4 },
		"two exercise boundaries": func(r *option.Request) { r.Rate, r.Yield = option.Flat(-0.01), option.Flat(-0.02) },
	} {
		req := listed()
		change(&req)
		if err := tracking.Supports(&req); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("got %v, want %q", err, words)
		}
	}
}

func BenchmarkListedPut(b *testing.B) {
	req := listed()
	for b.Loop() {
		price(b, tracking.Price, req, 1e-3)
	}
}
