package montecarlo

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// lognormal is Black-Scholes as a Process, with its noise split over the factors and its variance too large by excess
// times the step. So it has a known price and, at will, a bias of first order.
type lognormal struct {
	vol, excess float64
	factors     int
}

func (l lognormal) Factors() int   { return l.factors }
func (l lognormal) Start() float64 { return 0 }

func (l lognormal) Step(from, to, carry float64) func(*Block) {
	variance := l.vol * l.vol * (to - from) * (1 + l.excess*(to-from))
	return func(b *Block) {
		sd := math.Sqrt(variance / float64(l.factors))
		advance(b.X, b.Prev, b.Z[0], carry-variance/2, sd)
		if l.factors == 2 {
			advance(b.X, b.X, b.Z[1], 0, sd)
		}
		fill(b.Variance, variance)
	}
}

func lognormalModel(factors int, excess float64) Model {
	return func(req *option.Request, _ float64) Process { return lognormal{req.Vol, excess, factors} }
}

func TestAProcessAgreesWithExactSteps(t *testing.T) {
	t.Parallel()
	wall := func(kind option.BarrierType, level, upper float64) term {
		return func(r *option.Request) { r.Barrier = option.Barrier{Type: kind, Level: level, Upper: upper, Rebate: 1} }
	}
	for name, terms := range map[string][]term{
		"vanilla":          {dividends, curves},
		"up and out":       {wall(option.UpOut, 135, 0), dividends},
		"down and in":      {put, wall(option.DownIn, 85, 0)},
		"double":           {wall(option.DoubleOut, 75, 140)},
		"barrier on dates": {wall(option.DownOut, 90, 0), dates(12, 1)},
		"asian":            {payoff(option.AsianArithmetic), seasoned},
		"lookback":         {payoff(option.LookbackFixed), extreme(105), dividends},
		"bermudan":         {put, bermudan, dates(4, 1)},
	} {
		req := request(terms...)
		req.Tolerance = 0.03
		want, err := Price(t.Context(), req)
		if err != nil {
			t.Fatal(err)
		}
		factors := 2
		if req.Exercise != option.European {
			factors = 1
		}
		got, err := PriceUnder(t.Context(), req, lognormalModel(factors, 0))
		if err != nil || math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate || got.ErrorEstimate > 0.06 {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
		if math.Abs(got.Delta-want.Delta) > 0.01 || math.Abs(got.Vega-want.Vega) > 1 || math.Abs(got.Rho-want.Rho) > 1 || math.Abs(got.Theta-want.Theta) > 0.5 {
			t.Errorf("%s: got %+v, want %+v", name, got.Greeks, want.Greeks)
		}
	}
}

func TestTheEstimateCoversTheBiasOfSteps(t *testing.T) {
	t.Parallel()
	const truth = 12.21325 // Black-Scholes
	req := request(noGreeks, func(r *option.Request) { r.Steps, r.Paths, r.Sampling = 8, 1<<14, option.Sobol })
	given, err := PriceUnder(t.Context(), req, lognormalModel(1, 1))
	if miss := given.Price - truth; err != nil || miss < 0.4 || miss > given.ErrorEstimate {
		t.Errorf("with the steps given, got %+v, %v", given, err)
	}
	req.Steps = 0
	free, err := PriceUnder(t.Context(), req, lognormalModel(1, 1))
	if miss := math.Abs(free.Price - truth); err != nil || miss > 0.02 || miss > free.ErrorEstimate {
		t.Errorf("with the steps left free, got %+v, %v", free, err)
	}
}
