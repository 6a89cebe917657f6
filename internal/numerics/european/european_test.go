package european

import (
	"errors"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func logUniform(rng *rand.Rand, lo, hi float64) float64 { return lo * math.Pow(hi/lo, rng.Float64()) }

// wild draws from far beyond what is traded: seconds to decades, and strikes up to 12 deviations out.
func wild(rng *rand.Rand) Option {
	o := Option{
		Spot: logUniform(rng, 1e-3, 1e6), Years: logUniform(rng, 1e-7, 30), Vol: logUniform(rng, 1e-3, 3),
		Rate: 0.2*rng.Float64() - 0.05, Yield: 0.2*rng.Float64() - 0.05, Sign: float64(2*rng.IntN(2) - 1),
	}
	away := min(12*o.Vol*math.Sqrt(o.Years), 4) * (2*rng.Float64() - 1) * logUniform(rng, 1e-2, 1)
	o.Strike = o.Spot * math.Exp((o.Rate-o.Yield)*o.Years+away)
	return o
}

func typical(rng *rand.Rand) Option {
	return Option{100, 70 + 60*rng.Float64(), 0.02 + 2*rng.Float64(), 0.1 + 0.5*rng.Float64(), 0.08 * rng.Float64(), 0.04 * rng.Float64(), float64(2*rng.IntN(2) - 1)}
}

// book draws n options into slices of random alignment, with room for their results.
func book(rng *rand.Rand, n int, draw func(*rand.Rand) Option) ([]Option, *Inputs, *Outputs) {
	s := func() []float64 { offset := rng.IntN(8); return make([]float64, offset+n)[offset:] }
	options, in := make([]Option, n), &Inputs{s(), s(), s(), s(), s(), s(), s()}
	for i := range options {
		o := draw(rng)
		options[i] = o
		in.Spot[i], in.Strike[i], in.Years[i], in.Vol[i], in.Rate[i], in.Yield[i], in.Sign[i] = o.Spot, o.Strike, o.Years, o.Vol, o.Rate, o.Yield, o.Sign
	}
	return options, in, &Outputs{s(), s(), s(), s(), s(), s()}
}

func TestPriceAgreesWithHighPrecision(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range 600 {
		o := wild(rng)
		// The rounding of the larger leg is all that a price may lose.
		got, _ := Price(o)
		if want := exactPrice(o); !(math.Abs(got-want) <= min(1e-12*o.Spot, 2e-15*(o.Spot+want))) {
			t.Fatalf("%+v: price %v, want %v", o, got, want)
		}
	}
}

func TestGreeksAreDerivatives(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for range 500 {
		o := typical(rng)
		slope := func(field *float64) (ofPrice, ofDelta float64) {
			x, h := *field, 1e-6*max(*field, 0.1)
			*field = x + h
			up, upGreeks := Price(o)
			*field = x - h
			down, downGreeks := Price(o)
			*field = x
			return (up - down) / (2 * h), (upGreeks.Delta - downGreeks.Delta) / (2 * h)
		}
		delta, gamma := slope(&o.Spot)
		vega, _ := slope(&o.Vol)
		aging, _ := slope(&o.Years)
		rho, _ := slope(&o.Rate)
		_, g := Price(o)
		for name, pair := range map[string][2]float64{
			"delta": {g.Delta, delta}, "gamma": {g.Gamma, gamma}, "vega": {g.Vega, vega}, "theta": {g.Theta, -aging}, "rho": {g.Rho, rho},
		} {
			if !(math.Abs(pair[0]-pair[1]) <= 1e-6) {
				t.Fatalf("%+v: %s is %v, by differences %v", o, name, pair[0], pair[1])
			}
		}
	}
}

func TestEveryPathGivesTheSameBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for n := range 80 {
		options, in, out := book(rng, n, wild)
		vols := make([]float64, n)
		for _, path := range vec.Paths() {
			restore := vec.Force(path)
			PriceAll(in, out)
			ImpliedVols(in, out.Price, vols)
			restore()
			restore = vec.Force(vec.Scalar)
			for i, o := range options {
				price, g := Price(o)
				if out.Price[i] != price || g != (option.Greeks{Delta: out.Delta[i], Gamma: out.Gamma[i], Vega: out.Vega[i], Theta: out.Theta[i], Rho: out.Rho[i]}) {
					t.Errorf("%v: option %d of %d differs from Price", path, i, n)
				}
				if vol, err := ImpliedVol(o, price); vol != vols[i] && (err == nil || !math.IsNaN(vols[i])) {
					t.Errorf("%v: vol %d of %d is %v; alone %v, %v", path, i, n, vols[i], vol, err)
				}
			}
			restore()
		}
	}
}

// A vol is right to machine precision if its error is what a few roundings of the price and the spot would cause.
func TestImpliedVolRecoversTheVol(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	for i := range 200_000 {
		o := wild(rng)
		if i%4 == 0 { // out to where the price underflows
			o.Strike = o.Spot * math.Exp(o.Sign*min(37*o.Vol*math.Sqrt(o.Years), 20)*rng.Float64())
		}
		price, g := Price(o)
		noise := 0x1p-52 * (price + math.Abs(g.Delta)*o.Spot*(1+math.Abs(math.Log(o.Spot/o.Strike))+math.Abs(o.Rate-o.Yield)*o.Years))
		if price < 1e-290 || !(noise < 1e-4*g.Vega*o.Vol) {
			continue // the price has lost the vol
		}
		if got, err := ImpliedVol(o, price); err != nil || !(math.Abs(got-o.Vol) <= 8*(noise/g.Vega+0x1p-52*o.Vol)) {
			t.Fatalf("%+v at %v: got %v, %v; rounding explains %v", o, price, got, err, noise/g.Vega)
		}
	}
}

func TestImpliedVolAtTheBounds(t *testing.T) {
	call := Option{Spot: 100, Strike: 90, Years: 1, Sign: 1}
	for price, want := range map[float64]string{9.5: "lower bound 10,", -1: "lower bound 10,", 100: "upper bound 100,", math.NaN(): "NaN"} {
		var failure *option.Error
		if _, err := ImpliedVol(call, price); !errors.As(err, &failure) || failure.Code != option.NoSolution || !strings.Contains(err.Error(), want) {
			t.Errorf("at %v: error %v, want one with %q", price, err, want)
		}
	}
	if vol, err := ImpliedVol(call, 10); vol != 0 || err != nil {
		t.Errorf("on the lower bound: %v, %v", vol, err)
	}
	for _, strike := range []float64{100, 100.00000001, 150} {
		call.Strike = strike
		last := 0.0
		for _, price := range []float64{1e-310, 1e-300, 1e-100, 1e-15, 1e-9, 1, 99, math.Nextafter(100, 0)} {
			vol, err := ImpliedVol(call, price)
			if err != nil || !(vol > last) {
				t.Errorf("strike %v at %v: vol %v, %v; a lower price gave %v", strike, price, vol, err, last)
			}
			last = vol
		}
	}
}

func TestArraysAllocateNothing(t *testing.T) {
	_, in, out := book(rand.New(rand.NewPCG(6, 6)), 37, typical)
	if n := testing.AllocsPerRun(10, func() {
		PriceAll(in, out)
		ImpliedVols(in, out.Price, out.Vega)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func benchmarkPaths(b *testing.B, run func(*Inputs, *Outputs)) {
	options, in, out := book(rand.New(rand.NewPCG(5, 5)), 2048, typical)
	PriceAll(in, out)
	for _, path := range vec.Paths() {
		b.Run(path.String(), func(b *testing.B) {
			defer vec.Force(path)()
			b.ReportAllocs()
			for b.Loop() {
				run(in, out)
			}
			b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(b.N*len(options)), "ns/option")
		})
	}
}

func BenchmarkEuropeanGreeks(b *testing.B) { benchmarkPaths(b, PriceAll) }

func BenchmarkImpliedVol(b *testing.B) {
	benchmarkPaths(b, func(in *Inputs, out *Outputs) { ImpliedVols(in, out.Price, out.Vega) })
}
