package closedform_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/closedform"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

type dice struct{ *rand.Rand }

func newDice(seed uint64) dice { return dice{rand.New(rand.NewPCG(seed, 0))} }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

func pick[T any](d dice, from ...T) T { return from[d.IntN(len(from))] }

// vanilla draws rates of both signs, and often a yield equal or next to the rate or a drift of nothing.
func (d dice) vanilla() option.Request {
	vol, r := d.between(0.05, 0.6), pick(d, 0, d.between(-0.05, 0), d.between(0, 0.1))
	q := pick(d, r, r+d.between(-1e-7, 1e-7), r-vol*vol/2, d.between(-0.05, 0.1))
	return option.Request{
		Contract: option.Contract{
			Type: pick(d, option.Call, option.Put), Exercise: option.European, Payoff: option.Vanilla,
			Strike: d.between(70, 130), Years: d.between(0.05, 4), Cash: 10,
		},
		Market: option.Market{Spot: 100, Vol: vol, Rate: option.Flat(r), Yield: option.Flat(q)},
	}
}

func (d dice) barrier(types ...option.BarrierType) option.Request {
	req := d.vanilla()
	req.Payoff = pick(d, option.Vanilla, option.CashDigital, option.AssetDigital)
	req.Barrier = option.Barrier{Type: pick(d, types...), Level: pick(d, 99.9999, d.between(70, 99))}
	switch upper := pick(d, 100.0001, d.between(101, 140), d.between(101, 140)); req.Barrier.Type {
	case option.UpIn, option.UpOut:
		req.Barrier.Level = upper
	case option.DoubleIn, option.DoubleOut:
		req.Barrier.Upper = max(upper, 101)
	default:
	}
	return req
}

func (d dice) lookback() option.Request {
	req := d.vanilla()
	req.Payoff, req.Extreme = pick(d, option.LookbackFixed, option.LookbackFloating), pick(d, 100, d.between(80, 100))
	if option.TracksMaximum(req.Payoff, req.Type) {
		req.Extreme = 200 - req.Extreme
	}
	return req
}

func (d dice) geometric() option.Request {
	req := d.vanilla()
	req.Payoff, req.FixedWeight, req.FixedAverage = option.AsianGeometric, pick(d, 0, d.between(0, 0.9)), d.between(80, 120)
	if req.Discrete = d.IntN(2) == 0; req.Discrete {
		req.Dates = option.EvenDates(1+d.IntN(12), req.Years*pick(d, 1, 0.8))
	}
	req.Rate.Pillars = pick(d, nil, []option.Pillar{{Years: 0.3, Rate: 0.01}, {Years: 1, Rate: 0.03}, {Years: 2, Rate: 0.02}})
	return req
}

func price(t testing.TB, req option.Request) option.Result {
	t.Helper()
	if err := closedform.Supports(&req); err != nil {
		t.Fatal(err)
	}
	res, err := closedform.Price(t.Context(), &req)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

func near(t *testing.T, what string, req option.Request, got, want, allowed float64) {
	t.Helper()
	if !(math.Abs(got-want) <= allowed) {
		t.Errorf("%s is %.14g, want %.14g ± %.2g for %+v", what, got, want, allowed, req)
	}
}

func simpson(f func(float64) float64, a, b float64, n int) float64 {
	h, sum := (b-a)/float64(n), f(a)+f(b)
	for i := 1; i < n; i++ {
		sum += float64(2+2*(i%2)) * f(a+float64(i)*h)
	}
	return sum * h / 3
}

func TestGreeksAreDerivativesOfThePrice(t *testing.T) {
	d := newDice(1)
	barrier := func() option.Request {
		req := d.barrier(option.DownOut, option.DownIn, option.UpOut, option.UpIn, option.DoubleOut, option.DoubleIn)
		req.Barrier.Rebate, req.Barrier.RebateAt = pick(d, 0.0, 3), pick(d, option.AtHit, option.AtExpiry)
		return req
	}
	for range 3000 {
		req := pick(d, barrier, barrier, d.lookback, d.geometric)()
		got := price(t, req)
		var want option.Greeks
		reprice := func(r *option.Request) (float64, error) { return price(t, *r).Price, nil }
		if err := bump.Greeks(&want, bump.All, bump.Fine/4, &req, got.Price, reprice); err != nil {
			t.Fatal(err)
		}
		near(t, "delta", req, got.Delta, want.Delta, 1e-5*(1+math.Abs(want.Delta)))
		near(t, "gamma", req, got.Gamma, want.Gamma, 1e-4*(1+math.Abs(want.Gamma)))
		near(t, "vega", req, got.Vega, want.Vega, 1e-5*(10+math.Abs(want.Vega)))
		near(t, "theta", req, got.Theta, want.Theta, 1e-5*(10+math.Abs(want.Theta)))
		near(t, "rho", req, got.Rho, want.Rho, 1e-5*(10+math.Abs(want.Rho)))
		req.NoGreeks = true
		near(t, "the price alone", req, price(t, req).Price, got.Price, 0)
	}
}

// The density of a path that is killed at two barriers is also a sine series, which shares nothing with the images.
func TestDoubleBarrierAgreesWithSineSeries(t *testing.T) {
	d := newDice(2)
	for range 60 {
		req := d.barrier(option.DoubleOut)
		req.Vol = max(req.Vol, 0.1)
		r, T, variance := req.Rate.Level, req.Years, req.Vol*req.Vol
		mu := (r-req.Yield.Level)/variance - 0.5
		lower, upper, k := math.Log(req.Barrier.Level/100), math.Log(req.Barrier.Upper/100), math.Log(req.Strike/100)
		integrand := func(z float64) (sum float64) {
			for n := 1.0; n < 100; n++ {
				wave := n * math.Pi / (upper - lower)
				sum += math.Exp(-wave*wave*variance*T/2) * math.Sin(-wave*lower) * math.Sin(wave*(z-lower))
			}
			return req.Pays(100*math.Exp(z)) * sum * 2 / (upper - lower) * math.Exp(mu*z-mu*mu*variance*T/2-r*T)
		}
		k = min(max(k, lower+1e-13), upper-1e-13)
		want := simpson(integrand, lower, k-1e-13, 600) + simpson(integrand, k+1e-13, upper, 600)
		near(t, "price", req, price(t, req).Price, want, 1e-7)
	}
}

// touchChance returns the chance that the barrier is touched by T, from a rebate that is paid at expiry.
func touchChance(t *testing.T, req option.Request, b option.Barrier, T float64) float64 {
	req.Payoff, req.Cash, req.Years, req.NoGreeks, req.Barrier = option.CashDigital, 0, T, true, b
	req.Barrier.Rebate, req.Barrier.RebateAt = 1, option.AtExpiry
	return price(t, req).Price * math.Exp(req.Rate.Level*T)
}

// By parts, ∫e^(−rt)dP = e^(−rT)P(T) + r∫e^(−rt)P(t)dt. The dice reach the negative rates at which λ is imaginary.
func TestRebateAtHitIsTheDiscountedChanceOfTouching(t *testing.T) {
	d := newDice(3)
	for range 150 {
		req := d.barrier(option.DownOut, option.UpOut, option.DoubleOut)
		req.Payoff, req.Cash, req.Barrier.Rebate = option.CashDigital, 0, 1
		r := req.Rate.Level
		discounted := func(T float64) float64 { return math.Exp(-r*T) * touchChance(t, req, req.Barrier, T) }
		inLogTime := func(u float64) float64 { return math.Exp(u) * discounted(math.Exp(u)) }
		want := discounted(req.Years) + r*simpson(inLogTime, -22, math.Log(req.Years), 2000)
		near(t, "one-touch", req, price(t, req).Price, want, 2e-9)
	}
}

// The extreme passes each level with the chance of touching it, and an option on the extreme sums those chances.
func TestLookbackIsAStripOfTouches(t *testing.T) {
	d := newDice(4)
	for range 150 {
		req := d.lookback()
		phi, side := -1.0, option.DownOut
		if option.TracksMaximum(req.Payoff, req.Type) {
			phi, side = 1, option.UpOut
		}
		discount := math.Exp(-req.Rate.Level * req.Years)
		X, secured := req.Extreme, discount*req.Pays(req.Extreme)
		if req.Payoff == option.LookbackFloating {
			secured = phi * (discount*X - 100*math.Exp(-req.Yield.Level*req.Years))
		} else if secured == 0 {
			X = req.Strike
		}
		chance := func(u float64) float64 {
			level := X * math.Exp(phi*u)
			return level * touchChance(t, req, option.Barrier{Type: side, Level: level}, req.Years)
		}
		want := secured + discount*simpson(chance, 0, 1+10*req.Vol*math.Sqrt(req.Years), 3000)
		near(t, "price", req, price(t, req).Price, want, 1e-6)
	}
}

func TestContinuousGeometricAsianIsTheLimitOfDates(t *testing.T) {
	d := newDice(5)
	for range 50 {
		req := d.geometric()
		at := func(n int) float64 {
			req.Discrete, req.Dates = n > 0, option.EvenDates(n, req.Years)
			return price(t, req).Price
		}
		near(t, "price", req, at(0), 2*at(4000)-at(2000), 1e-5)
	}
}

// With next to no vol the path is its forward, though the factors in the formulas are as large as exp(1e10).
func TestTinyVolFollowsTheForward(t *testing.T) {
	req := option.Request{
		Contract: option.Contract{Type: option.Call, Exercise: option.European, Payoff: option.Vanilla, Strike: 100, Years: 1},
		Market:   option.Market{Spot: 100, Rate: option.Flat(0.05)},
	}
	forward := 100 - 100*math.Exp(-0.05)
	for _, req.Vol = range []float64{1e-4, 1e-6, 1e-9, 1e-12} {
		for b, want := range map[option.Barrier]float64{
			{Type: option.UpOut, Level: 110, Rebate: 2}:                forward,
			{Type: option.UpOut, Level: 102, Rebate: 2}:                2 / 1.02,
			{Type: option.UpIn, Level: 102, Rebate: 2}:                 forward,
			{Type: option.DownIn, Level: 99, Rebate: 2}:                2 * math.Exp(-0.05),
			{Type: option.DoubleOut, Level: 99, Upper: 102, Rebate: 2}: 2 / 1.02,
		} {
			req.Barrier = b
			near(t, "price", req, price(t, req).Price, want, 1e-9)
		}
		lookback := req
		lookback.Barrier, lookback.Payoff, lookback.Extreme = option.Barrier{}, option.LookbackFixed, 100
		near(t, "lookback", lookback, price(t, lookback).Price, forward, 1e-4)
	}
}

// Black-Scholes given the gamma time, averaged by brute force over a variable in which the density is smooth.
func TestVarianceGammaIsAMixtureOfBlackScholes(t *testing.T) {
	d := newDice(6)
	for range 40 {
		req := d.vanilla()
		req.Years, req.Vol = pick(d, 0.004, req.Years), pick(d, 0.01, req.Vol)
		req.Model, req.VGNu, req.VGTheta = option.VarianceGamma, pick(d, 0.01, d.between(0.05, 0.8)), d.between(-0.4, 0.2)
		req.Payoff = pick(d, option.Vanilla, option.CashDigital, option.AssetDigital)
		T, nu, growth := req.Years, req.VGNu, req.VGTheta+req.Vol*req.Vol/2
		given := func(g float64) float64 {
			bs := req
			bs.Model, bs.Vol, bs.NoGreeks = option.BlackScholes, req.Vol*math.Sqrt(g/T), true
			bs.Spot *= math.Exp(math.Log1p(-growth*nu)/nu*T + growth*g)
			return price(t, bs).Price
		}
		logGamma, _ := math.Lgamma(T / nu)
		atOnce := given(1e-30)
		want := atOnce + simpson(func(u float64) float64 {
			return math.Exp(T/nu*u-math.Exp(u)-logGamma) * (given(nu*math.Exp(u)) - atOnce)
		}, -20, math.Log(60+3*T/nu), 30000)
		got := price(t, req)
		near(t, "price", req, got.Price, want, 1e-8)
		near(t, "estimate", req, got.ErrorEstimate, 0, 1e-6)
	}
}

// The barrier moves away from the spot by the same constant on either side.
func TestContinuityCorrection(t *testing.T) {
	d := newDice(7)
	for range 20 {
		req := d.barrier(option.DownOut, option.UpOut, option.DownIn, option.UpIn)
		moved := req
		moved.Barrier.Level *= math.Exp(math.Copysign(0.5826, req.Barrier.Level-100) * req.Vol * math.Sqrt(req.Years/50))
		req.Discrete, req.Dates = true, option.EvenDates(50, req.Years)
		near(t, "price", req, price(t, req).Price, price(t, moved).Price, 1e-11)
	}
}

func BenchmarkPrice(b *testing.B) {
	d := newDice(8)
	barrier := func() option.Request {
		req := d.barrier(option.DownOut, option.DownIn, option.UpOut, option.UpIn)
		req.Payoff = option.Vanilla
		return req
	}
	for _, kind := range []struct {
		name string
		draw func() option.Request
	}{
		{"barrier", barrier},
		{"barrier-rebate", func() option.Request { req := barrier(); req.Barrier.Rebate = 2; return req }},
		{"double-barrier", func() option.Request { return d.barrier(option.DoubleOut) }},
		{"lookback", d.lookback},
		{"variance-gamma", func() option.Request {
			req := d.vanilla()
			req.Model, req.VGNu, req.VGTheta = option.VarianceGamma, 0.2, -0.15
			return req
		}},
	} {
		reqs := make([]option.Request, 256)
		for _, greeks := range []string{"price", "greeks"} {
			for i := range reqs {
				reqs[i] = kind.draw()
				reqs[i].NoGreeks = greeks == "price"
			}
			b.Run(kind.name+"/"+greeks, func(b *testing.B) {
				b.ReportAllocs()
				ctx := b.Context()
				for i := 0; b.Loop(); i++ {
					if _, err := closedform.Price(ctx, &reqs[i%256]); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}

// A vanilla barrier goes through the kernel, and the two digitals that make it up through the general sum of images.
func TestBarrierKernelAgreesWithImages(t *testing.T) {
	d := newDice(9)
	for range 5000 {
		req := d.barrier(option.DownOut, option.DownIn, option.UpOut, option.UpIn)
		req.Vol, req.Years, req.Cash = pick(d, req.Vol, 0.01, 3), pick(d, req.Years, 1e-4, 30), req.Strike
		figures := func(p option.Payoff) [6]float64 {
			req.Payoff = p
			r := price(t, req)
			return [...]float64{r.Price, r.Delta, r.Gamma, r.Vega, r.Theta, r.Rho}
		}
		asset, cash := figures(option.AssetDigital), figures(option.CashDigital)
		for i, got := range figures(option.Vanilla) {
			near(t, "a figure", req, got, req.Type.Sign()*(asset[i]-cash[i]), 1e-9*(1+math.Abs(asset[i])))
		}
	}
}
