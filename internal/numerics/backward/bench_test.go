package backward_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// book returns contracts spread like those of the comparison with QuantLib.
func book(finish func(*option.Request)) []option.Request {
	d := newDraw(7)
	reqs := make([]option.Request, 200)
	for i := range reqs {
		reqs[i] = european(pick(d, option.Call, option.Put), 100, d.between(70, 130), d.between(7, 730)/365,
			d.between(0.1, 0.6), d.between(0.01, 0.08), d.between(0.005, 0.04))
		finish(&reqs[i])
	}
	return reqs
}

func benchmark(b *testing.B, finish func(*option.Request)) {
	reqs := book(finish)
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		if _, err := try(b.Context(), reqs[i%len(reqs)]); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkAmericanCRR1000(b *testing.B) {
	benchmark(b, func(req *option.Request) {
		req.Exercise, req.Method, req.Steps = option.American, option.BinomialCRR, 1000
	})
}

func BenchmarkBarrierCrankNicolson(b *testing.B) {
	benchmark(b, func(req *option.Request) {
		req.Barrier = option.Barrier{Type: option.DownOut, Level: 85}
		req.Method, req.Tolerance = option.FDCrankNicolson, 1e-3
	})
}

// BenchmarkChainAmericanGreeks is a position in an option chain: short-dated, with a yield implied for each expiry.
func BenchmarkChainAmericanGreeks(b *testing.B) {
	benchmark(b, func(req *option.Request) {
		req.Exercise, req.Method, req.NoGreeks = option.American, option.FDCrankNicolson, false
		req.Years, req.Strike = req.Years/8, 100+(req.Strike-100)/2
		for week := range 13 {
			req.Yield.Pillars = append(req.Yield.Pillars, option.Pillar{Years: float64(week+1) / 52, Rate: 0.001 * float64(week%3)})
		}
	})
}
