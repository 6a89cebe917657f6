package localvol_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

type term func(*option.Request)

func put(r *option.Request)      { r.Type = option.Put }
func american(r *option.Request) { r.Exercise = option.American }
func bermudan(r *option.Request) { r.Exercise = option.Bermudan }
func seasoned(r *option.Request) { r.FixedWeight, r.FixedAverage = 0.25, 96 }
func paying(r *option.Request) {
	r.Dividends = []option.Dividend{{Years: 0.2, Amount: 1.5}, {Years: 0.7, Amount: 2}}
}

func curves(r *option.Request) {
	r.Rate = option.Curve{Pillars: []option.Pillar{{Years: 0.3, Rate: 0.02}, {Years: 2, Rate: 0.06}}}
}

func strike(K float64) term { return func(r *option.Request) { r.Strike = K } }

func dates(n int) term {
	return func(r *option.Request) { r.Discrete, r.Dates = true, option.EvenDates(n, r.Years) }
}

func payoff(p option.Payoff) term {
	return func(r *option.Request) {
		if r.Payoff, r.Cash = p, 10; p == option.LookbackFloating {
			r.Strike = 0
		}
	}
}

func extreme(level float64) term { return func(r *option.Request) { r.Extreme = level } }

func barrier(kind option.BarrierType, level, upper, rebate float64) term {
	return func(r *option.Request) {
		r.Barrier = option.Barrier{Type: kind, Level: level, Upper: upper, Rebate: rebate}
	}
}

func rebateAtExpiry(r *option.Request) { r.Barrier.RebateAt = option.AtExpiry }

func request(terms ...term) option.Request {
	r := option.Request{
		Contract: option.Contract{Type: option.Call, Exercise: option.European, Payoff: option.Vanilla, Strike: 102, Years: 0.9},
		Market:   option.Market{Spot: 100, Vol: 0.25, Rate: option.Flat(0.05), Yield: option.Flat(0.01)},
	}
	for _, t := range terms {
		t(&r)
	}
	return r
}

// skew is an equity index's surface (Gatheral and Jacquier's SSVI), in moneyness against a spot of 100.
func skew(K, years float64) float64 {
	const rho, eta = -0.6, 0.9
	theta := 0.04 * years
	x := math.Log(K/100) * eta / math.Sqrt(theta*(1+theta))
	return math.Sqrt(theta / 2 * (1 + rho*x + math.Sqrt((x+rho)*(x+rho)+1-rho*rho)) / years)
}

func flat(_, _ float64) float64 { return 0.25 }

// on puts a request under the local vol of a surface.
func on(r option.Request, vol func(strike, years float64) float64, method option.Method) option.Request {
	var nodes []surface.Node
	for _, years := range []float64{0.08, 0.25, 0.5, 1, 2} {
		for d := -5.0; d <= 4; d += 0.5 {
			K := 100 * math.Exp(0.2*d*math.Sqrt(years))
			nodes = append(nodes, surface.Node{Years: years, Strike: K, Vol: vol(K, years)})
		}
	}
	r.Model, r.Method, r.Surface = option.LocalVol, method, surface.New(nodes, r.Carry())
	r.Vol = r.Surface.Vol(max(r.Strike, 1), r.Years)
	if r.Strike == 0 {
		r.Vol = r.Surface.Vol(r.Spot, r.Years)
	}
	return r
}

func price(t testing.TB, r option.Request) option.Result {
	t.Helper()
	res, err := numerics.Price(t.Context(), r)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

var contracts = map[string][]term{
	"european":                  {curves, paying},
	"digital":                   {put, payoff(option.CashDigital), paying},
	"asset digital":             {payoff(option.AssetDigital)},
	"american put":              {put, american, curves},
	"american call":             {american, paying, strike(90)},
	"bermudan":                  {put, bermudan, dates(4)},
	"up and out":                {barrier(option.UpOut, 125, 0, 2)},
	"down and out":              {put, barrier(option.DownOut, 85, 0, 2), rebateAtExpiry, paying},
	"down and in":               {put, barrier(option.DownIn, 80, 0, 1), curves},
	"american knock-in":         {put, american, barrier(option.UpIn, 110, 0, 0)},
	"american knock-out":        {american, barrier(option.UpOut, 125, 0, 0)},
	"double":                    {barrier(option.DoubleOut, 80, 125, 0)},
	"double in":                 {put, barrier(option.DoubleIn, 85, 115, 1), paying},
	"barrier on dates":          {barrier(option.UpOut, 125, 0, 1), dates(6)},
	"knock-in on dates":         {put, barrier(option.DownIn, 85, 0, 0), dates(12)},
	"asian on dates":            {payoff(option.AsianArithmetic), dates(6), paying},
	"continuous asian":          {put, payoff(option.AsianArithmetic), seasoned},
	"geometric asian":           {payoff(option.AsianGeometric), dates(4), seasoned},
	"fixed lookback":            {payoff(option.LookbackFixed), extreme(101)},
	"floating lookback":         {payoff(option.LookbackFloating), extreme(95), paying},
	"lookback on dates":         {put, payoff(option.LookbackFixed), extreme(97), dates(6)},
	"floating lookback on date": {put, payoff(option.LookbackFloating), extreme(100), dates(4)},
}

func requireGreeks(t *testing.T, got, want option.Greeks, share float64) {
	t.Helper()
	for name, g := range map[string][3]float64{
		"delta": {got.Delta, want.Delta, 0.1}, "gamma": {got.Gamma, want.Gamma, 0.01}, "vega": {got.Vega, want.Vega, 5},
		"theta": {got.Theta, want.Theta, 2}, "rho": {got.Rho, want.Rho, 5},
	} {
		if !(math.Abs(g[0]-g[1]) <= share*(math.Abs(g[1])+g[2])) {
			t.Errorf("%s is %v, want %v", name, g[0], g[1])
		}
	}
}

func TestAFlatSurfaceGivesBlackScholes(t *testing.T) {
	for name, terms := range contracts {
		t.Run(name, func(t *testing.T) {
			r := request(terms...)
			got := price(t, on(r, flat, option.FDCrankNicolson))
			r.Tolerance = 1e-4
			want := price(t, r)
			if math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate || got.Warning != "" {
				t.Errorf("the price is %v ± %.2g, want %v; %s", got.Price, got.ErrorEstimate, want.Price, got.Warning)
			}
			requireGreeks(t, got.Greeks, want.Greeks, 3e-3)
		})
	}
}

func TestEuropeansComeBackAtTheirOwnVolAndGreeks(t *testing.T) {
	for _, market := range [][]term{nil, {curves}, {paying}} {
		for _, years := range []float64{0.02, 0.25, 0.75, 3} {
			for _, d := range []float64{-2, -0.5, 0, 1} {
				r := request(market...)
				if r.Years, r.Strike = years, 100*math.Exp(0.2*d*math.Sqrt(years)); d < 0 {
					r.Type = option.Put
				}
				local := on(r, skew, option.FDCrankNicolson)
				r.Vol, r.Tolerance = local.Vol, 1e-6
				got, want := price(t, local), price(t, r)
				if miss := (got.Price - want.Price) / want.Vega; math.Abs(miss) > 1e-4 {
					t.Errorf("strike %.4g at %v years is off by %.2g of vol", r.Strike, years, miss)
				}
				requireGreeks(t, got.Greeks, want.Greeks, 5e-3)
			}
		}
	}
}

func TestADigitalIsItsOwnSpread(t *testing.T) {
	for _, terms := range [][]term{{payoff(option.CashDigital), curves}, {put, payoff(option.AssetDigital)}} {
		r := on(request(terms...), skew, option.Auto)
		got := price(t, r)
		vanilla := func(K float64) float64 {
			v := request(terms...)
			v.Payoff, v.Strike, v.Vol = option.Vanilla, K, r.Surface.Vol(K, r.Years)
			return price(t, v).Price
		}
		const h = 1e-3
		want := r.Type.Sign() * (vanilla(r.Strike-h) - vanilla(r.Strike+h)) / (2 * h)
		if r.Payoff == option.CashDigital {
			want *= r.Cash
		} else {
			want = r.Strike*want + r.Type.Sign()*vanilla(r.Strike)
		}
		if got.Method != option.ClosedForm || math.Abs(got.Price-want) > 1e-6 {
			t.Errorf("%s gives %v for the %s, and its spread %v", got.Method, got.Price, r.Payoff, want)
		}
		r.Method = option.FDCrankNicolson
		requireGreeks(t, price(t, r).Greeks, got.Greeks, 3e-3)
	}
}

func TestGridAndSimulationAgree(t *testing.T) {
	for name, terms := range contracts {
		t.Run(name, func(t *testing.T) {
			r := on(request(terms...), skew, option.FDCrankNicolson)
			r.NoGreeks = true
			grid := price(t, r)
			r.Method, r.Tolerance = option.MonteCarlo, 0.1
			if r.Payoff == option.AssetDigital {
				r.Tolerance = 1 // it pays a hundred
			}
			paths := price(t, r)
			if math.Abs(grid.Price-paths.Price) > grid.ErrorEstimate+paths.ErrorEstimate {
				t.Errorf("the grid gives %v ± %.2g, and paths %v ± %.2g", grid.Price, grid.ErrorEstimate, paths.Price, paths.ErrorEstimate)
			}
		})
	}
}

func TestGreeksAreThoseOfASurfaceHeldStillByStrike(t *testing.T) {
	for _, name := range []string{"up and out", "american put", "asian on dates", "fixed lookback"} {
		r := request(contracts[name]...)
		r.Tolerance = 2e-4
		got := price(t, on(r, skew, option.Auto))
		at := func(spot, vol float64) float64 {
			moved := r
			moved.Spot, moved.NoGreeks = moved.Spot+spot, true
			return price(t, on(moved, func(K, T float64) float64 { return skew(K, T) + vol }, option.Auto)).Price
		}
		want, up, down := got.Greeks, at(0.75, 0), at(-0.75, 0)
		want.Delta, want.Gamma, want.Vega = (up-down)/1.5, (up-2*got.Price+down)/(0.75*0.75), (at(0, 0.004)-at(0, -0.004))/0.008
		t.Run(name, func(t *testing.T) { requireGreeks(t, got.Greeks, want, 0.02) })
	}
}

func TestEveryVectorPathGivesTheSameBits(t *testing.T) {
	for _, name := range []string{"american knock-in", "asian on dates", "floating lookback"} {
		r := on(request(contracts[name]...), skew, option.Auto)
		r.Tolerance = 0.01
		want := price(t, r)
		for _, path := range vec.Paths() {
			restore := vec.Force(path)
			got := price(t, on(r, skew, option.Auto))
			if restore(); got != want {
				t.Errorf("%s on %v is %+v, want %+v", name, path, got, want)
			}
		}
		if r.NoGreeks = true; price(t, r).Price != want.Price {
			t.Errorf("the Greeks change the price of the %s", name)
		}
	}
}

func BenchmarkGrid(b *testing.B) {
	for _, name := range []string{"up and out", "down and in", "american put", "barrier on dates", "asian on dates", "continuous asian", "fixed lookback"} {
		r := on(request(contracts[name]...), skew, option.Auto)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				price(b, r)
			}
		})
	}
}
