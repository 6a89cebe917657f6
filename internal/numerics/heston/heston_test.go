package heston

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

var equity = parameters{V0: 0.04, Kappa: 1.5, Theta: 0.05, Sigma: 0.6, Rho: -0.7}

func request(p parameters, side option.Type, strike, years float64) *option.Request {
	return &option.Request{
		Contract: option.Contract{Type: side, Exercise: option.European, Payoff: option.Vanilla, Strike: strike, Years: years, Cash: 10},
		Market: option.Market{
			Spot: 100, Vol: TypicalVol(p, years), Rate: option.Flat(0.04), Yield: option.Flat(0.01),
			Model: option.Heston, Heston: &option.HestonModel{HestonParameters: p},
		},
		Settings: option.Settings{Method: option.FDADI, Tolerance: 2e-3},
		NoGreeks: true,
	}
}

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice                   { return dice{rand.New(rand.NewPCG(seed, 1))} }
func (d dice) between(lo, hi float64) float64    { return lo + (hi-lo)*d.Float64() }
func (d dice) logBetween(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }

// market draws parameters of the kind that calibration finds, most of which break Feller's condition.
func (d dice) market() parameters {
	return parameters{
		V0: d.logBetween(0.01, 0.25), Kappa: d.logBetween(0.3, 6), Theta: d.logBetween(0.02, 0.2),
		Sigma: d.between(0.1, 1.2), Rho: d.between(-0.9, 0.4),
	}
}

func (d dice) contract() *option.Request {
	req := request(d.market(), []option.Type{option.Call, option.Put}[d.IntN(2)], 100, d.logBetween(0.05, 3))
	req.Strike *= math.Exp(d.between(-1.5, 1.5) * req.Vol * math.Sqrt(req.Years))
	return req
}

func must(t *testing.T) func(option.Result, error) option.Result {
	return func(res option.Result, err error) option.Result {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return res
	}
}

// The two contours share only the transform, so each checks the other's nodes and error estimate.
func TestTheLineAndTheRayAgree(t *testing.T) {
	t.Parallel()
	d, compared := newDice(1), 0
	for range 300 {
		p := parameters{
			V0: d.logBetween(1e-3, 2), Kappa: d.logBetween(0.01, 30), Theta: d.logBetween(1e-3, 2),
			Sigma: d.logBetween(1e-4, 4), Rho: d.between(-0.99, 0.99),
		}
		l := lineFor(expiry{p, d.logBetween(1e-3, 30), fullAccuracy})
		if len(l.re) == 0 {
			continue
		}
		compared++
		k := d.between(-4, 4) * min(l.sd, 1)
		K := math.Exp(k)
		var prices, chances [2]float64
		a, b := l.invert(k), l.invertOnRay(k)
		for i, v := range [...]inversion{a, b} {
			vanilla, chance := l.known(v, 1, K, k, 1)
			prices[i], chances[i] = vanilla/math.Sqrt(K)+v.value, chance*math.Sqrt(K)-v.slope
		}
		if miss := math.Abs(prices[0] - prices[1]); !(miss <= a.valueError+b.valueError && miss < 2e-12) {
			t.Errorf("%+v at %g: the prices are %v, from %+v and %+v", l.expiry, k, prices, a, b)
		}
		if miss := math.Abs(chances[0] - chances[1]); !(miss <= a.slopeError+b.slopeError && miss < 1e-8) {
			t.Errorf("%+v at %g: the chances are %v, from %+v and %+v", l.expiry, k, chances, a, b)
		}
	}
	if compared < 200 {
		t.Errorf("only %d laws fitted on a line", compared)
	}
}

func TestWithNoVolOfVolItIsBlackScholes(t *testing.T) {
	t.Parallel()
	still := parameters{V0: 0.09, Kappa: 2, Theta: 0.09, Rho: -0.5}
	req := request(still, option.Put, 105, 0.7)
	req.NoGreeks = false
	price, greeks := european.Price(european.Option{Spot: 100, Strike: 105, Years: 0.7, Vol: 0.3, Rate: 0.04, Yield: 0.01, Sign: -1})
	got := must(t)(PriceFourier(t.Context(), req))
	if math.Abs(got.Price-price) > 1e-11 {
		t.Errorf("got %v, want %v", got.Price, price)
	}
	nearGreeks(t, "european", got.Greeks, greeks, 1e-5)

	for name, change := range map[string]func(*option.Request){
		"american with dividends": func(r *option.Request) {
			r.Exercise, r.Dividends = option.American, []option.Dividend{{Years: 0.2, Amount: 1}, {Years: 0.5, Amount: 1}}
		},
		"american knock-in": func(r *option.Request) {
			r.Exercise, r.Barrier = option.American, option.Barrier{Type: option.DownIn, Level: 88, Rebate: 2}
		},
		"bermudan on a curve": func(r *option.Request) {
			r.Exercise, r.Discrete, r.Dates = option.Bermudan, true, option.EvenDates(4, 0.7)
			r.Rate.Pillars = []option.Pillar{{Years: 0.3, Rate: -0.02}, {Years: 1, Rate: 0.02}}
		},
		"barrier on dates": func(r *option.Request) {
			r.Discrete, r.Dates, r.Barrier = true, option.EvenDates(6, 0.7), option.Barrier{Type: option.UpOut, Level: 115, Rebate: 1}
		},
	} {
		req := request(still, option.Put, 105, 0.7)
		req.NoGreeks = false
		change(req)
		flat := *req
		flat.Model, flat.Method, flat.Tolerance = option.BlackScholes, option.FDCrankNicolson, 1e-4
		got, want := must(t)(PriceADI(t.Context(), req)), must(t)(grid.Price(t.Context(), &flat))
		if math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate {
			t.Errorf("%s: got %+v, want %+v", name, got, want)
		}
		nearGreeks(t, name, got.Greeks, want.Greeks, 0.01)
	}
}

func nearGreeks(t *testing.T, name string, got, want option.Greeks, share float64) {
	t.Helper()
	for _, g := range [][3]float64{
		{got.Delta, want.Delta, 0.1}, {got.Gamma, want.Gamma, 0.005}, {got.Vega, want.Vega, 5}, {got.Theta, want.Theta, 1}, {got.Rho, want.Rho, 5},
	} {
		if !(math.Abs(g[0]-g[1]) <= share*(math.Abs(g[1])+g[2])) {
			t.Errorf("%s: the Greeks are %+v, want %+v", name, got, want)
			return
		}
	}
}

func TestTheGridsEstimateCoversItsError(t *testing.T) {
	t.Parallel()
	d, missed := newDice(2), 0
	const contracts = 40
	for i := range contracts {
		req := d.contract()
		req.Payoff, req.Tolerance = []option.Payoff{option.Vanilla, option.Vanilla, option.CashDigital}[i%3], 5e-3
		got, want := must(t)(PriceADI(t.Context(), req)), must(t)(PriceFourier(t.Context(), req))
		if miss := math.Abs(got.Price - want.Price); miss > req.Tolerance {
			t.Errorf("%+v, %+v: got %+v, want %v", req.Contract, req.Heston, got, want.Price)
		} else if miss > got.ErrorEstimate {
			missed++
		}
	}
	if missed > contracts/20 {
		t.Errorf("the estimate missed %d errors of %d", missed, contracts)
	}
}

func TestTheGridAndTheSimulationAgree(t *testing.T) {
	t.Parallel()
	for name, b := range map[string]option.Barrier{
		"none":       {},
		"up and out": {Type: option.UpOut, Level: 125, Rebate: 1},
		"down in":    {Type: option.DownIn, Level: 88, Rebate: 1},
		"double":     {Type: option.DoubleOut, Level: 80, Upper: 130},
	} {
		req := request(equity, option.Call, 100, 1)
		req.Barrier, req.Dividends, req.Tolerance = b, []option.Dividend{{Years: 0.4, Amount: 2}}, 5e-3
		want := must(t)(PriceADI(t.Context(), req))
		req.Tolerance = 0.04
		got := must(t)(PriceMonteCarlo(t.Context(), req))
		if math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate || got.ErrorEstimate > 0.08 {
			t.Errorf("%s: the simulation gives %+v, and the grid %+v", name, got, want)
		}
	}
}

// surfaceOf returns the vols that p gives in the market of request.
func surfaceOf(t *testing.T, p parameters) (quotes []Quote) {
	for _, years := range []float64{0.1, 0.25, 0.5, 1, 2} {
		for z := -1.5; z <= 1.2; z += 0.3 {
			req := request(p, option.Call, 100*vec.Exp(z*TypicalVol(p, years)*math.Sqrt(years)), years)
			price, _ := fourier(req, p)
			vol, err := european.ImpliedVol(european.Option{Spot: 100, Strike: req.Strike, Years: years, Rate: 0.04, Yield: 0.01, Sign: 1}, price)
			if err != nil {
				t.Fatal(err)
			}
			quotes = append(quotes, Quote{years, req.Strike, vol})
		}
	}
	return quotes
}

func TestASurfaceCalibratesBackToItsParameters(t *testing.T) {
	t.Parallel()
	d := newDice(3)
	for range 12 {
		want := d.market()
		fit, err := Calibrate(surfaceOf(t, want), &request(want, option.Call, 100, 1).Market, false)
		miss := plus(fit.Model.HestonParameters, -1, want)
		if err != nil || fit.Worst > 1e-6 || math.Abs(miss.Kappa) > 1e-3 ||
			max(math.Abs(miss.V0), math.Abs(miss.Theta), math.Abs(miss.Sigma), math.Abs(miss.Rho)) > 1e-4 {
			t.Errorf("got %+v, %v; want %+v", fit, err, want)
		}
	}
}

func TestAMisfitIsReported(t *testing.T) {
	t.Parallel()
	quotes := surfaceOf(t, equity)
	quotes[25].Vol += 0.02
	fit, err := Calibrate(quotes, &request(equity, option.Call, 100, 1).Market, false)
	if err != nil || fit.WorstAt != quotes[25] || fit.Worst < 0.015 || fit.Worst > 0.02 || fit.RMS < 0.002 || fit.RMS > 0.003 {
		t.Errorf("got %+v, %v", fit, err)
	}
}

// With the quotes held still by strike, a European's Greeks are Black-Scholes's at its own vol, as far as the model
// can follow the quotes. At fixed parameters this call's delta is 0.1 higher.
func TestCalibratedGreeksHoldTheSurfaceStill(t *testing.T) {
	t.Parallel()
	quotes := surfaceOf(t, equity)
	q := quotes[25]
	req := request(equity, option.Call, q.Strike, q.Years)
	fit, err := Calibrate(quotes, &req.Market, true)
	if err != nil {
		t.Fatal(err)
	}
	req.Heston, req.NoGreeks = &fit.Model, false
	_, want := european.Price(european.Option{Spot: 100, Strike: q.Strike, Years: q.Years, Vol: q.Vol, Rate: 0.04, Yield: 0.01, Sign: 1})
	exact := must(t)(PriceFourier(t.Context(), req))
	nearGreeks(t, "fourier", exact.Greeks, want, 0.06)
	nearGreeks(t, "fd-adi", must(t)(PriceADI(t.Context(), req)).Greeks, exact.Greeks, 0.005)
}

func TestEveryVectorPathGivesTheSameBits(t *testing.T) {
	type outcome struct {
		results [3]option.Result
		fit     Fit
	}
	var first outcome
	for i, path := range vec.Paths() {
		restore := vec.Force(path)
		ClearCache()
		req := request(equity, option.Put, 105, 0.5)
		var got outcome
		got.results[0] = must(t)(PriceFourier(t.Context(), req))
		got.fit, _ = Calibrate(surfaceOf(t, equity), &req.Market, false)
		req.Barrier, req.Tolerance = option.Barrier{Type: option.UpOut, Level: 120}, 1
		got.results[1] = must(t)(PriceMonteCarlo(t.Context(), req))
		req.Exercise = option.American
		got.results[2] = must(t)(PriceADI(t.Context(), req))
		if restore(); i == 0 {
			first = got
		} else if got != first {
			t.Errorf("%v gives %+v, not %+v", path, got, first)
		}
	}
}
