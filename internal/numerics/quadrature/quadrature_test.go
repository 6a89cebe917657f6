package quadrature

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func vanilla(side option.Type) *option.Request {
	return &option.Request{
		Contract: option.Contract{Type: side, Exercise: option.European, Payoff: option.Vanilla, Strike: 100, Years: 1},
		Market:   option.Market{Spot: 100, Vol: 0.3, Rate: option.Flat(0.05), Yield: option.Flat(0.02)},
		Settings: option.Settings{Method: option.Quadrature, Tolerance: 1e-4},
	}
}

// observed returns an option of one of the kinds, on n even dates.
func observed(kind string, n int) *option.Request {
	req := vanilla(option.Put)
	req.Discrete, req.Dates = true, option.EvenDates(n, 1)
	switch kind {
	case "dividends":
		req.Discrete, req.Dates = false, nil
		req.Dividends = []option.Dividend{{Years: 0.2, Amount: 2}, {Years: 0.7, Amount: 3}}
	case "bermudan":
		req.Exercise = option.Bermudan
	case "barrier":
		req.Barrier = option.Barrier{Type: option.UpOut, Level: 110, Rebate: 2}
	case "bermudan barrier":
		req.Exercise, req.Barrier = option.Bermudan, option.Barrier{Type: option.DownIn, Level: 85}
	case "lookback":
		req.Payoff, req.Strike, req.Extreme = option.LookbackFloating, 0, 104
	case "asian":
		req.Payoff, req.FixedWeight, req.FixedAverage = option.AsianArithmetic, 0.2, 97
	case "continuous asian":
		req.Payoff, req.Discrete, req.Dates = option.AsianArithmetic, false, nil
	}
	return req
}

func mustPrice(t testing.TB, req *option.Request) option.Result {
	t.Helper()
	res, err := Price(t.Context(), req)
	if err != nil {
		t.Fatalf("%v for %+v", err, req)
	}
	return res
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %.12g, want %.12g ± %.2g", what, got, want, within)
	}
}

func TestGreeksAgreeWithRepricing(t *testing.T) {
	for _, kind := range kinds {
		// Bumps shrink with the time to the first date, and the finest would then measure rounding.
		for first, size := range map[float64]bump.Size{1.0 / 12: bump.Fine, 5 * second: bump.Medium} {
			req := observed(kind, 12)
			if req.Discrete {
				req.Dates[0] = first
			}
			if !req.Discrete || req.Payoff.IsAsian() {
				size = bump.Fine
			}
			got := mustPrice(t, req)
			var want option.Greeks
			req.NoGreeks = true
			if alone := mustPrice(t, req); alone.Price != got.Price {
				t.Errorf("%s: the price is %v with Greeks and %v without", kind, got.Price, alone.Price)
			}
			req.Points = min(2*got.Sizes.Points, MaxPoints)
			err := bump.Greeks(&want, bump.All, size, req, mustPrice(t, req).Price,
				func(moved *option.Request) (float64, error) { return mustPrice(t, moved).Price, nil })
			if err != nil {
				t.Fatal(err)
			}
			near(t, kind+" delta", got.Delta, want.Delta, 1e-6)
			near(t, kind+" gamma", got.Gamma, want.Gamma, 2e-6)
			near(t, kind+" vega", got.Vega, want.Vega, 2e-3)
			near(t, kind+" theta", got.Theta, want.Theta, 1e-3)
			near(t, kind+" rho", got.Rho, want.Rho, 2e-3)
		}
	}
}

func TestTinyVolFollowsTheForward(t *testing.T) {
	req := observed("barrier", 252)
	req.Type, req.Vol = option.Call, 1e-6
	got := mustPrice(t, req)
	near(t, "price below the barrier", got.Price, 100*(math.Exp(-0.02)-math.Exp(-0.05)), 1e-9)
	near(t, "delta", got.Delta, math.Exp(-0.02), 1e-8)
	near(t, "gamma", got.Gamma, 0, 1e-6)
	near(t, "rho", got.Rho, 100*math.Exp(-0.05), 1e-4)

	req.Barrier.Level = 100 * math.Exp(0.03*100.5/252)
	near(t, "rebate on date 101", mustPrice(t, req).Price, 2*math.Exp(-0.05*101/252), 1e-9)

	req = observed("bermudan", 252)
	req.Vol, req.Strike = 1e-6, 120
	near(t, "exercise on date 1", mustPrice(t, req).Price, 120*math.Exp(-0.05/252)-100*math.Exp(-0.02/252), 1e-9)
}

func TestBitsAreTheSameOnEveryVectorPath(t *testing.T) {
	for _, kind := range kinds {
		want := mustPrice(t, observed(kind, 12))
		for _, path := range vec.Paths() {
			restore := vec.Force(path)
			if got := mustPrice(t, observed(kind, 12)); got != want {
				t.Errorf("%s on %v: %+v, want %+v", kind, path, got, want)
			}
			restore()
		}
	}
}

func TestAToleranceBelowRoundingGetsAWarning(t *testing.T) {
	req := observed("barrier", 12)
	req.Tolerance = 1e-14
	if got := mustPrice(t, req); got.Warning == "" || got.ErrorEstimate > 1e-7 {
		t.Errorf("got %+v", got)
	}
}

func TestRefusals(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	for name, c := range map[string]struct {
		ctx    context.Context
		change func(*option.Request)
		want   option.Code
	}{
		"cancelled":          {cancelled, func(*option.Request) {}, option.Cancelled},
		"american":           {t.Context(), func(r *option.Request) { r.Exercise = option.American }, option.Unsupported},
		"continuous barrier": {t.Context(), func(r *option.Request) { r.Discrete = false }, option.Unsupported},
		"huge spread":        {t.Context(), func(r *option.Request) { r.Vol, r.Years = 9, 9 }, option.Unsupported},
		"too many points":    {t.Context(), func(r *option.Request) { r.Points = 1e9 }, option.LimitExceeded},
	} {
		req := observed("barrier", 12)
		c.change(req)
		var failure *option.Error
		if _, err := Price(c.ctx, req); !errors.As(err, &failure) || failure.Code != c.want {
			t.Errorf("%s: got %v, want %s", name, err, c.want)
		}
	}
}

// BenchmarkQuadrature times the price with five Greeks, on monthly and on daily dates.
func BenchmarkQuadrature(b *testing.B) {
	for _, kind := range kinds {
		for _, dates := range []struct {
			name string
			n    int
		}{{"/12", 12}, {"/252", 252}} {
			req := observed(kind, dates.n)
			if !req.Discrete {
				dates.name = ""
			}
			b.Run(kind+dates.name, func(b *testing.B) {
				for b.Loop() {
					mustPrice(b, req)
				}
			})
			if !req.Discrete {
				break
			}
		}
	}
}
