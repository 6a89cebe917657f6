package american

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"sync"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func request(t option.Type, K, T, σ, r, q float64) option.Request {
	return option.Request{
		Contract: option.Contract{Type: t, Exercise: option.American, Payoff: option.Vanilla, Strike: K, Years: T},
		Market:   option.Market{Spot: 100, Vol: σ, Rate: option.Flat(r), Yield: option.Flat(q)},
		Settings: option.Settings{Method: option.IntegralEquation, Tolerance: 100 * option.DefaultTolerance},
	}
}

type draws struct{ *rand.Rand }

func seeded(seed uint64) draws                  { return draws{rand.New(rand.NewPCG(seed, seed))} }
func (d draws) between(lo, hi float64) float64  { return lo + (hi-lo)*d.Float64() }
func (d draws) anyScale(lo, hi float64) float64 { return lo * math.Pow(hi/lo, d.Float64()) }
func (d draws) side() option.Type               { return [...]option.Type{option.Call, option.Put}[d.IntN(2)] }

func (d draws) typical() option.Request {
	return request(d.side(), d.between(70, 130), d.between(0.02, 2), d.between(0.1, 0.6), d.between(0.01, 0.08), d.between(0.005, 0.04))
}

// wild draws from seconds to decades, vols from 1e-6 to 3, and rates that are negative, zero, tiny or equal.
func (d draws) wild() option.Request {
	for {
		rate := func() float64 {
			return [...]float64{0, -d.anyScale(1e-4, 0.2), d.anyScale(1e-9, 1), d.anyScale(1e-3, 0.3), d.anyScale(1e-3, 0.3)}[d.IntN(5)]
		}
		T, σ, r, q := d.anyScale(0.01, 30), d.anyScale(0.01, 2), rate(), rate()
		switch d.IntN(8) {
		case 0:
			q = r
		case 1, 2, 3:
			T, σ = d.anyScale(1e-7, 50), d.anyScale(1e-6, 3)
		}
		reach := min(1, σ*math.Sqrt(T)+float64(d.IntN(2))*math.Abs(r-q)*T)
		if req := request(d.side(), 100*math.Exp(d.between(-2, 2)*reach), T, σ, r, q); Supports(&req) == nil {
			return req
		}
	}
}

func price(t testing.TB, req option.Request, tolerance float64) option.Result {
	t.Helper()
	req.Tolerance = tolerance
	res, err := Price(context.Background(), &req)
	if err != nil {
		t.Fatalf("%+v: %v", req, err)
	}
	return res
}

func europeanPrice(req *option.Request, S, T float64) float64 {
	p, _ := european.Price(european.Option{
		Spot: S, Strike: req.Strike, Years: T, Vol: req.Vol, Rate: req.Rate.Level, Yield: req.Yield.Level, Sign: req.Type.Sign(),
	})
	return p
}

// binomial is a CRR tree whose last step is Black-Scholes.
func binomial(req *option.Request, steps int) float64 {
	dt := req.Years / float64(steps)
	u := math.Exp(req.Vol * math.Sqrt(dt))
	up := (math.Exp((req.Rate.Level-req.Yield.Level)*dt) - 1/u) / (u - 1/u)
	discount := math.Exp(-req.Rate.Level * dt)
	v, pays := make([]float64, steps), make([]float64, 2*steps)
	for i := range pays {
		S := req.Spot * math.Pow(u, float64(i-steps+1))
		if pays[i] = req.Pays(S); i%2 == 0 {
			v[i/2] = max(pays[i], europeanPrice(req, S, dt))
		}
	}
	for n := steps - 1; n > 0; n-- {
		for i := range n {
			v[i] = max(pays[steps-n+2*i], discount*(up*v[i+1]+(1-up)*v[i]))
		}
	}
	return v[0]
}

func TestAgreesWithTree(t *testing.T) {
	d := seeded(1)
	requests := []option.Request{
		request(option.Put, 110, 2, 0.2, 0, -0.05), request(option.Put, 105, 1, 0.3, 0.02, -0.1),
		request(option.Call, 95, 1.5, 0.12, -0.048, 0), request(option.Put, 110, 1, 0.3, -0.01, 0.02),
		request(option.Put, 120, 1, 0.25, 0.05, 0.05), request(option.Put, 200, 3, 0.02, 0.05, 0.11),
	}
	for range 20 {
		requests = append(requests, d.typical())
	}
	for _, req := range requests {
		if got, want := price(t, req, 1e-6).Price, 2*binomial(&req, 4000)-binomial(&req, 2000); !(math.Abs(got-want) < 3e-4) {
			t.Errorf("%+v: price %v, tree %v", req, got, want)
		}
	}
}

func TestLongPutIsPerpetual(t *testing.T) {
	for _, σ := range []float64{1e-6, 1e-3, 0.1, 0.3} {
		const r = 0.3
		θ := 2 * r / (σ * σ)
		want := 100 / (1 + θ) * math.Exp(-θ*math.Log1p(1/θ))
		if got := price(t, request(option.Put, 100, 100, σ, r, 0), 1e-6*want); !(math.Abs(got.Price-want) <= 1e-6*want+1e-12) {
			t.Errorf("vol %v: price %v, want %v", σ, got.Price, want)
		}
	}
}

// Without vol the put is exercised when the spot has drifted to rK/q, and its Greeks follow from that time.
func TestTinyVolWaitsForTheBestDay(t *testing.T) {
	const S, K, r, q = 100, 150, 0.06, 0.1
	when := math.Log(q*S/(r*K)) / (q - r)
	got := price(t, request(option.Put, K, 5, 1e-6, r, q), 1e-8)
	share, cash := math.Exp(-q*when), K*math.Exp(-r*when)
	for name, pair := range map[string][2]float64{
		"price": {got.Price, cash - S*share}, "delta": {got.Delta, -share}, "gamma": {got.Gamma, q * share / ((q - r) * S)},
		"theta": {got.Theta, 0}, "rho": {got.Rho, -when * cash},
	} {
		if !(math.Abs(pair[0]-pair[1]) <= 1e-5*max(0.01, math.Abs(pair[1]))) {
			t.Errorf("%s is %v, want %v", name, pair[0], pair[1])
		}
	}
}

func TestEstimateCoversTheError(t *testing.T) {
	const contracts = 3000
	d := seeded(2)
	for name, draw := range map[string]func() option.Request{"typical": d.typical, "wild": d.wild} {
		misses := 0
		for range contracts {
			req := draw()
			best := price(t, req, 1e-9)
			for _, tolerance := range []float64{1e-3, 1e-4} {
				got := price(t, req, tolerance)
				miss, all := math.Abs(got.Price-best.Price), got.Delta+got.Gamma+got.Vega+got.Theta+got.Rho
				if miss > got.ErrorEstimate+best.ErrorEstimate+1e-12*req.Spot {
					misses++
				}
				if !(miss <= tolerance && got.ErrorEstimate <= tolerance) || math.IsNaN(all-all) ||
					got.Price < req.Pays(req.Spot) || got.Price < europeanPrice(&req, req.Spot, req.Years)-1e-12 {
					t.Fatalf("%+v at tolerance %v: %+v, at best %v", req, tolerance, got, best.Price)
				}
			}
		}
		if misses > 2*contracts/200 {
			t.Errorf("%s: %d of %d estimates are below the error", name, misses, 2*contracts)
		}
	}
}

func TestGreeksAreDerivatives(t *testing.T) {
	d := seeded(3)
	for i := range 300 {
		req := d.typical()
		switch i % 6 {
		case 0:
			req.Yield = req.Rate
		case 1:
			req.Type, req.Yield.Level = option.Put, -req.Yield.Level
		}
		base := price(t, req, 1e-3)
		straddles := false
		slope := func(field *float64, h float64) (ofPrice, ofDelta float64) {
			x := *field
			*field = x + h
			up := price(t, req, 1e-8)
			*field = x - h
			down := price(t, req, 1e-8)
			*field = x
			straddles = straddles || (up.Gamma == 0) != (down.Gamma == 0)
			return (up.Price - down.Price) / (2 * h), (up.Delta - down.Delta) / (2 * h)
		}
		delta, gamma := slope(&req.Spot, 0.01)
		vega, _ := slope(&req.Vol, 5e-4)
		aging, _ := slope(&req.Years, 2e-3*req.Years)
		rho, _ := slope(&req.Rate.Level, 1e-4)
		for name, c := range map[string][3]float64{
			"delta": {base.Delta, delta, 2e-5}, "gamma": {base.Gamma, gamma, 2e-5}, "vega": {base.Vega, vega, 5e-3},
			"theta": {base.Theta, -aging, 5e-3}, "rho": {base.Rho, rho, 3e-2},
		} {
			if !straddles && !(math.Abs(c[0]-c[1]) <= c[2]) {
				t.Errorf("%+v: %s is %v, by differences %v", req, name, c[0], c[1])
			}
		}
	}
}

// Just short of the boundary the price meets the payoff smoothly, and gamma is 2(rK − qS)/(σS)².
func TestGreeksAtTheBoundary(t *testing.T) {
	req := request(option.Put, 100, 1, 0.3, 0.06, 0.02)
	exercised, held := 50.0, 100.0
	for held-exercised > 1e-4 {
		if req.Spot = (exercised + held) / 2; price(t, req, 1e-3).Gamma == 0 {
			exercised = req.Spot
		} else {
			held = req.Spot
		}
	}
	req.Spot = held
	got, want := price(t, req, 1e-3), 2*(6-0.02*held)/(0.09*held*held)
	if math.Abs(got.Gamma/want-1) > 1e-3 || math.Abs(got.Delta+1) > 1e-4 || math.Abs(got.Theta) > 5e-3 || math.Abs(got.Vega) > 5e-3 {
		t.Errorf("at %v: %+v, want gamma %v", held, got, want)
	}
}

func TestNothingButTheRequestChangesTheBits(t *testing.T) {
	d := seeded(4)
	requests, want := make([]option.Request, 300), make([]option.Result, 300)
	for i := range requests {
		requests[i] = d.wild()
		requests[i].Tolerance = d.anyScale(1e-8, 1e-2)
		want[i] = price(t, requests[i], requests[i].Tolerance)
	}
	for _, path := range vec.Paths() {
		restore := vec.Force(path)
		ClearCache()
		var group sync.WaitGroup
		for worker := range 3 {
			group.Go(func() {
				for i, req := range requests {
					earlier := req // another tick leaves its boundaries behind
					earlier.Spot, earlier.Years, earlier.Tolerance, earlier.NoGreeks = 101, req.Years*1.0001, 1e-5, worker == 1
					_, _ = Price(context.Background(), &earlier)
					req.NoGreeks = worker == 0
					got, err := Price(context.Background(), &req)
					if req.NoGreeks {
						got.Greeks = want[i].Greeks
					}
					if err != nil || got != want[i] {
						t.Errorf("%v: %+v gave %+v, %v; cold, %+v", path, req, got, err, want[i])
					}
				}
			})
		}
		group.Wait()
		restore()
	}
}

func TestTickAllocatesNothing(t *testing.T) {
	req := request(option.Put, 100, 0.9, 0.3, 0.05, 0.01)
	if n := testing.AllocsPerRun(100, func() {
		req.Spot, req.Years = req.Spot+0.01, req.Years-1e-6
		_, _ = Price(context.Background(), &req)
	}); n != 0 {
		t.Errorf("%v allocations a tick", n)
	}
}

func TestUnreachedToleranceIsAdmitted(t *testing.T) {
	if got := price(t, request(option.Put, 100, 1, 0.3, 0.05, 0), 1e-15); got.Warning == "" || got.ErrorEstimate > 1e-8 {
		t.Errorf("got %+v", got)
	}
}

func TestRefusals(t *testing.T) {
	for name, change := range map[string]func(*option.Request){
		"european":       func(r *option.Request) { r.Exercise = option.European },
		"barrier":        func(r *option.Request) { r.Barrier = option.Barrier{Type: option.DownOut, Level: 80} },
		"dividend":       func(r *option.Request) { r.Dividends = []option.Dividend{{Years: 0.5, Amount: 1}} },
		"curve":          func(r *option.Request) { r.Rate.Pillars = []option.Pillar{{Years: 0.5}, {Years: 1, Rate: 0.01}} },
		"variance gamma": func(r *option.Request) { r.Model = option.VarianceGamma },
		"two boundaries": func(r *option.Request) { r.Rate.Level, r.Yield.Level = -0.01, -0.03 },
	} {
		req := request(option.Put, 100, 1, 0.3, 0.05, 0)
		change(&req)
		var failure *option.Error
		if _, err := Price(context.Background(), &req); !errors.As(err, &failure) || failure.Code != option.Unsupported {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func benchmark(b *testing.B, prepare func(*option.Request), cold bool) {
	d, requests := seeded(5), make([]option.Request, 1000)
	for i := range requests {
		requests[i] = d.typical()
	}
	for b.Loop() {
		if cold {
			b.StopTimer()
			ClearCache()
			b.StartTimer()
		}
		for i := range requests {
			prepare(&requests[i])
			_, _ = Price(context.Background(), &requests[i])
		}
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(requests)), "ns/option")
}

func BenchmarkAmerican(b *testing.B) {
	priceTo := func(tolerance float64) func(*option.Request) {
		return func(r *option.Request) { r.Tolerance, r.NoGreeks = tolerance, true }
	}
	b.Run("cold/5e-4", func(b *testing.B) { benchmark(b, priceTo(5e-4), true) })
	b.Run("cold/2e-5", func(b *testing.B) { benchmark(b, priceTo(2e-5), true) })
	b.Run("cold/greeks", func(b *testing.B) { benchmark(b, func(*option.Request) {}, true) })
	b.Run("tick", func(b *testing.B) {
		benchmark(b, func(r *option.Request) { r.Spot, r.Years = 200.01-r.Spot, r.Years-1e-9 }, false)
	})
}
