package montecarlo

import (
	"context"
	"errors"
	"math"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/closedform"
	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/quadrature"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

var samplings = []option.Sampling{option.Plain, option.Antithetic, option.ControlVariate, option.Sobol}

// A term changes the at-the-money call from which every test contract starts.
type term func(*option.Request)

func request(terms ...term) *option.Request {
	req := &option.Request{
		Contract: option.Contract{Type: option.Call, Exercise: option.European, Payoff: option.Vanilla, Strike: 100, Years: 1, Cash: 10},
		Market:   option.Market{Spot: 100, Vol: 0.25, Rate: option.Flat(0.06), Yield: option.Flat(0.01)},
		Settings: option.Settings{Method: option.MonteCarlo, Tolerance: 1e-3},
	}
	for _, change := range terms {
		change(req)
	}
	return req
}

func put(r *option.Request)      { r.Type = option.Put }
func american(r *option.Request) { r.Exercise = option.American }
func bermudan(r *option.Request) { r.Exercise = option.Bermudan }
func noGreeks(r *option.Request) { r.NoGreeks = true }

func dividends(r *option.Request) {
	r.Dividends = []option.Dividend{{Years: 0.25, Amount: 3}, {Years: 0.8, Amount: 4}}
}

func curves(r *option.Request) {
	r.Rate.Pillars = []option.Pillar{{Years: 0.3, Rate: -0.03}, {Years: 2, Rate: 0.02}}
	r.Yield.Pillars = []option.Pillar{{Years: 0.1, Rate: 0.04}, {Years: 0.6}}
}

func varianceGamma(nu float64) term {
	return func(r *option.Request) { r.Model, r.VGNu, r.VGTheta = option.VarianceGamma, nu, -0.15 }
}

func payoff(p option.Payoff) term { return func(r *option.Request) { r.Payoff = p } }
func vol(sigma float64) term      { return func(r *option.Request) { r.Vol = sigma } }
func strike(k float64) term       { return func(r *option.Request) { r.Strike = k } }
func extreme(x float64) term      { return func(r *option.Request) { r.Extreme = x } }
func seasoned(r *option.Request)  { r.FixedWeight, r.FixedAverage = 0.3, 95 }

func dates(n int, last float64) term {
	return func(r *option.Request) { r.Discrete, r.Dates = true, option.EvenDates(n, last) }
}

func barrier(kind option.BarrierType, level, upper, rebate float64) term {
	return func(r *option.Request) {
		r.Barrier = option.Barrier{Type: kind, Level: level, Upper: upper, Rebate: rebate}
	}
}

func sampled(sampling option.Sampling, paths int) term {
	return func(r *option.Request) { r.Sampling, r.Paths = sampling, paths }
}

var europeans = map[string][]term{
	"call":                      {},
	"put with dividends":        {put, dividends, curves},
	"cash digital":              {payoff(option.CashDigital)},
	"asset digital":             {payoff(option.AssetDigital), put},
	"down-out with rebate":      {barrier(option.DownOut, 90, 0, 3)},
	"next to its barrier":       {barrier(option.DownOut, 99.8, 0, 0)},
	"up-in with rebate":         {barrier(option.UpIn, 120, 0, 2), put},
	"barrier with dividends":    {barrier(option.DownOut, 85, 0, 0), dividends, curves},
	"double-out":                {barrier(option.DoubleOut, 80, 130, 0)},
	"double-out with rebate":    {barrier(option.DoubleOut, 85, 115, 5)},
	"double-in":                 {barrier(option.DoubleIn, 85, 120, 0), put},
	"discrete up-out":           {barrier(option.UpOut, 125, 0, 2), dates(12, 1), dividends},
	"discrete double digital":   {barrier(option.DoubleIn, 85, 120, 1), dates(4, 0.9), payoff(option.CashDigital)},
	"floating lookback":         {payoff(option.LookbackFloating), strike(0), extreme(100)},
	"fixed lookback":            {payoff(option.LookbackFixed), extreme(108)},
	"discrete floating":         {payoff(option.LookbackFloating), put, strike(0), extreme(96), dates(6, 0.8), curves},
	"discrete fixed":            {payoff(option.LookbackFixed), put, extreme(97), dates(6, 0.8)},
	"asian":                     {payoff(option.AsianArithmetic), dates(12, 0.9), seasoned, curves},
	"continuous asian":          {payoff(option.AsianArithmetic), put, seasoned, curves},
	"geometric asian":           {payoff(option.AsianGeometric), dates(12, 1), seasoned},
	"continuous geometric":      {payoff(option.AsianGeometric), put},
	"variance gamma":            {varianceGamma(0.2)},
	"variance gamma, few jumps": {varianceGamma(1.5), put},
	"variance-gamma digital":    {varianceGamma(0.2), payoff(option.CashDigital)},
}

var earlyExercise = map[string][]term{
	"bermudan put":                   {bermudan, put, dates(12, 1), curves},
	"bermudan knock-in":              {bermudan, put, dates(6, 1), barrier(option.DownIn, 85, 0, 1)},
	"bermudan knock-out":             {bermudan, dates(6, 1), barrier(option.UpOut, 125, 0, 1)},
	"bermudan at a high vol":         {bermudan, dates(30, 1), vol(1.2), strike(200)},
	"bermudan about to be exercised": {bermudan, put, strike(130), func(r *option.Request) { r.Discrete, r.Dates = true, []float64{1e-7, 0.5} }},
	"american near its boundary":     {american, put, strike(129)},
	"american put":                   {american, put},
	"american with dividends":        {american, dividends},
	"american down-out":              {american, put, barrier(option.DownOut, 88, 0, 0)},
	"american up-in":                 {american, put, barrier(option.UpIn, 110, 0, 0)},
	"american discrete":              {american, dates(4, 1), barrier(option.UpOut, 120, 0, 0)},
}

func mustPrice(t testing.TB, req *option.Request) option.Result {
	t.Helper()
	res, err := Price(t.Context(), req)
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// reference prices req by the first of three other methods that can.
func reference(t *testing.T, req option.Request) option.Result {
	t.Helper()
	req.Settings = option.Settings{Method: option.Quadrature, Tolerance: 1e-4}
	res, err := quadrature.Price(t.Context(), &req)
	if req.Method = option.ClosedForm; err != nil && closedform.Supports(&req) == nil {
		res, err = closedform.Price(t.Context(), &req)
	}
	if req.Method, req.Tolerance = option.FDCrankNicolson, 1e-3; err != nil {
		res, err = grid.Price(t.Context(), &req)
	}
	if err != nil {
		t.Fatal(err)
	}
	return res
}

// agree checks the price against twice its estimate, and each Greek against a share of its usual size.
func agree(t *testing.T, req *option.Request, share float64) {
	t.Helper()
	got, want := mustPrice(t, req), reference(t, *req)
	size := max(want.Price, 10)
	for _, c := range []struct {
		what              string
		got, want, within float64
	}{
		{"price", got.Price, want.Price, 2*got.ErrorEstimate + want.ErrorEstimate},
		{"estimate", got.ErrorEstimate, 0, share * size},
		{"delta", got.Delta, want.Delta, share * size / 25},
		{"gamma", got.Gamma, want.Gamma, share * size / 100},
		{"vega", got.Vega, want.Vega, share * size * 4},
		{"theta", got.Theta, want.Theta, share * size * 3},
		{"rho", got.Rho, want.Rho, share * size * 4},
	} {
		if !(math.Abs(c.got-c.want) <= c.within) {
			t.Errorf("%s is %.6g, want %.6g ± %.2g", c.what, c.got, c.want, c.within)
		}
	}
}

func TestPricesAndGreeksAgreeWithOtherMethods(t *testing.T) {
	for name, terms := range europeans {
		t.Run(name, func(t *testing.T) { agree(t, request(append(terms, sampled(option.Sobol, 1<<16))...), 0.01) })
	}
	for name, terms := range earlyExercise {
		t.Run(name, func(t *testing.T) { agree(t, request(append(terms, sampled(option.Sobol, 1<<15))...), 0.03) })
	}
}

func TestEstimateCoversTheError(t *testing.T) {
	const seeds = 40
	for _, sampling := range samplings {
		var runs, covered, coveredByAThird int
		for _, terms := range europeans {
			req := request(append(terms, noGreeks, sampled(sampling, 4096))...)
			want := reference(t, *req).Price
			req.Tolerance = 0.01
			for req.Seed = range uint64(seeds) {
				got := mustPrice(t, req)
				runs++
				if miss := math.Abs(got.Price - want); miss <= got.ErrorEstimate {
					covered++
					if 3*miss <= got.ErrorEstimate {
						coveredByAThird++
					}
				}
			}
		}
		t.Logf("%s: %d and %d of %d", sampling, covered, coveredByAThird, runs)
		// Two standard errors of the count below 95%; and an estimate thrice too wide would be useless.
		if float64(covered) < 0.935*float64(runs) || float64(coveredByAThird) > 0.9*float64(runs) {
			t.Errorf("%s: the estimate covers %d of %d runs, and a third of it %d", sampling, covered, runs, coveredByAThird)
		}
	}
}

// A fitted policy can only lose, so this is the test of the allowance for it. The hedge leaves little else.
func TestEstimateCoversWhatThePolicyLoses(t *testing.T) {
	const seeds = 4
	var missed []string
	for name, terms := range earlyExercise {
		req := request(append(terms, noGreeks)...)
		want := reference(t, *req)
		req.Tolerance = 0.1
		for req.Seed = range uint64(seeds) {
			if got := mustPrice(t, req); math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate {
				missed = append(missed, name)
			}
		}
	}
	if len(missed) > seeds*len(earlyExercise)/20 {
		t.Errorf("the estimate missed on %q", missed)
	}
}

func TestEstimateAdmitsACorridorNarrowerThanAStep(t *testing.T) {
	req := request(american, strike(95), barrier(option.DoubleOut, 99.9, 101, 0), noGreeks, sampled(option.Sobol, 1<<14))
	req.Steps = 32
	// The holder takes the payoff on one side or the other within hours, and the price is nearly a martingale.
	if got := mustPrice(t, req); math.Abs(got.Price-5) > got.ErrorEstimate {
		t.Errorf("got %g ± %g, want 5", got.Price, got.ErrorEstimate)
	}
}

// In one long step at a high rate, a rebate discounted from the step's middle would be out by over 0.5.
func TestRebateIsDiscountedFromTheTouch(t *testing.T) {
	for _, kind := range []term{barrier(option.DownOut, 95, 0, 20), barrier(option.UpOut, 110, 0, 20)} {
		req := request(kind, put, noGreeks, sampled(option.Sobol, 1<<16))
		req.Steps, req.Rate = 1, option.Flat(0.15)
		got, want := mustPrice(t, req), reference(t, *req).Price
		if math.Abs(got.Price-want) > got.ErrorEstimate || got.ErrorEstimate > 0.07 {
			t.Errorf("%s: %g ± %g, want %g", req.Barrier.Type, got.Price, got.ErrorEstimate, want)
		}
	}
}

func TestEstimateAdmitsWhatNoPathSaw(t *testing.T) {
	for name, req := range map[string]*option.Request{
		"far strike":         request(strike(300)),
		"far digital":        request(strike(280), payoff(option.CashDigital)),
		"huge vol, lookback": request(vol(8), payoff(option.LookbackFixed), extreme(100)),
		"huge vol":           request(vol(8)),
	} {
		req.Paths, req.NoGreeks = 1000, true
		got, want := mustPrice(t, req), reference(t, *req)
		if miss := want.Price - got.Price; miss < want.Price/2 || miss > got.ErrorEstimate {
			t.Errorf("%s: %g ± %g, want most of %g missed and admitted", name, got.Price, got.ErrorEstimate, want.Price)
		}
	}
}

// No other method prices an Asian with cash dividends, so the control is checked against Sobol points without one.
func TestControlFollowsCashDividends(t *testing.T) {
	ruinous := func(r *option.Request) {
		for _, years := range option.EvenDates(100, 1) {
			r.Dividends = append(r.Dividends, option.Dividend{Years: years, Amount: 1.5})
		}
	}
	for _, c := range []struct {
		terms []term
		gain  float64 // over plain sampling
	}{{[]term{dividends}, 15}, {[]term{ruinous, put, strike(40)}, 1}} {
		price := func(s option.Sampling) option.Result {
			return mustPrice(t, request(append(c.terms, payoff(option.AsianArithmetic), dates(12, 1), noGreeks, sampled(s, 1<<17))...))
		}
		got, want, plain := price(option.ControlVariate), price(option.Sobol), price(option.Plain)
		if math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate || c.gain*got.ErrorEstimate > plain.ErrorEstimate {
			t.Errorf("got %g ± %g, want %g ± %g and a gain of %g on %g",
				got.Price, got.ErrorEstimate, want.Price, want.ErrorEstimate, c.gain, plain.ErrorEstimate)
		}
	}
}

func TestControlFollowsASeasonedGeometricAverage(t *testing.T) {
	seasoned := func(r *option.Request) { r.FixedWeight, r.FixedAverage = 0.4, 90 }
	price := func(s option.Sampling) option.Result {
		return mustPrice(t, request(payoff(option.AsianGeometric), dates(12, 1), dividends, seasoned, noGreeks, sampled(s, 1<<16)))
	}
	got, want, plain := price(option.ControlVariate), price(option.Sobol), price(option.Plain)
	if math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate || 15*got.ErrorEstimate > plain.ErrorEstimate {
		t.Errorf("got %g ± %g, want %g ± %g and a gain of 15 on %g", got.Price, got.ErrorEstimate, want.Price, want.ErrorEstimate, plain.ErrorEstimate)
	}
}

func TestEachSamplingBeatsPlain(t *testing.T) {
	estimate := func(s option.Sampling) float64 {
		return mustPrice(t, request(payoff(option.AsianArithmetic), dates(12, 1), noGreeks, sampled(s, 1<<16))).ErrorEstimate
	}
	plain := estimate(option.Plain)
	for sampling, gain := range map[option.Sampling]float64{option.Antithetic: 1.2, option.ControlVariate: 15, option.Sobol: 15} {
		if got := estimate(sampling); got*gain > plain {
			t.Errorf("%s: estimate %g against plain's %g, want a gain of %g", sampling, got, plain, gain)
		}
	}
}

func TestBitsDependOnTheSeedAlone(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for i, terms := range [][]term{
		europeans["double-out"], europeans["floating lookback"], europeans["variance gamma"],
		{payoff(option.AsianArithmetic), dates(3, 1), dividends}, {bermudan, put, dates(2, 1)},
		europeans["down-out with rebate"], europeans["next to its barrier"], europeans["discrete fixed"],
		{barrier(option.UpOut, 125, 0, 2), dates(2, 1)},
	} {
		req := request(append(terms, sampled(samplings[i%len(samplings)], 40_001))...)
		want := mustPrice(t, req)
		for threads, path := range vec.Paths() {
			runtime.GOMAXPROCS(1 + 3*threads)
			restore := vec.Force(path)
			if got := mustPrice(t, req); got != want {
				t.Errorf("contract %d on %v: %+v, want %+v", i, path, got, want)
			}
			restore()
		}
		if req.NoGreeks = true; mustPrice(t, req).Price != want.Price {
			t.Errorf("contract %d: the price depends on NoGreeks", i)
		}
		if req.Seed++; mustPrice(t, req).Price == want.Price {
			t.Errorf("contract %d: the seed changes nothing", i)
		}
	}
}

func TestRefinesToTheToleranceOrSaysWhyNot(t *testing.T) {
	for _, c := range []struct {
		req     *option.Request
		warning string
	}{
		{request(noGreeks), ""},
		{request(noGreeks, payoff(option.AsianArithmetic), dates(12, 1)), ""},
		{request(noGreeks, sampled(option.Plain, 0)), "budget"},
		{request(noGreeks, put, bermudan, dates(4, 1)), "bias"},
	} {
		got := mustPrice(t, c.req)
		if met := got.ErrorEstimate <= c.req.Tolerance; met != (c.warning == "") || met != (got.Warning == "") ||
			!strings.Contains(got.Warning, c.warning) {
			t.Errorf("got %+v, want the warning %q", got, c.warning)
		}
	}
}

func TestTooFewPathsGetAWarning(t *testing.T) {
	for paths, warned := range map[int]bool{1: true, fewestPaths - 1: true, fewestPaths: false} {
		if got := mustPrice(t, request(noGreeks, sampled(option.Plain, paths))); (got.Warning != "") != warned {
			t.Errorf("%d paths: %+v", paths, got)
		}
	}
}

func TestDeepAmericanIsExercisedAtOnce(t *testing.T) {
	got := mustPrice(t, request(american, put, strike(200), sampled(option.Sobol, 4096)))
	if got.Price != 100 || got.Greeks != (option.Greeks{Delta: -1}) {
		t.Errorf("got %+v", got)
	}
}

func TestPathsAllocateNothing(t *testing.T) {
	for _, contracts := range []map[string][]term{europeans, {"bermudan": earlyExercise["bermudan knock-out"]}} {
		for name, terms := range contracts {
			p, err := newPricer(t.Context(), request(terms...))
			if err != nil {
				t.Fatal(err)
			}
			for _, sampling := range samplings {
				sim := newSimulation(p.line, sampling, p.base, p.softened(p.req))
				w, work := newWorkspace(&sim.sampler), task{to: 2 * sim.lanes, results: make([]moments, 2)}
				if n := testing.AllocsPerRun(2, func() { sim.runTask(w, &work) }); n != 0 {
					t.Errorf("%s, %s: %v allocations", name, sampling, n)
				}
			}
		}
	}
}

// countdown is a context that is cancelled by being asked so many times whether it is.
type countdown struct {
	context.Context
	left atomic.Int64
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		return context.Canceled
	}
	return nil
}

func TestRefusals(t *testing.T) {
	cancelled, cancel := context.WithCancel(t.Context())
	cancel()
	check := func(ctx context.Context, want option.Code, terms ...term) {
		t.Helper()
		_, err := Price(ctx, request(terms...))
		if failure, ok := errors.AsType[*option.Error](err); !ok || failure.Code != want {
			t.Errorf("got %v, want %s", err, want)
		}
	}
	check(cancelled, option.Cancelled, sampled(option.Plain, MaxPaths))
	check(cancelled, option.Cancelled, american)
	midway := &countdown{Context: t.Context()}
	midway.left.Store(50)
	check(midway, option.Cancelled, sampled(option.Plain, MaxPaths))
	check(t.Context(), option.Unsupported, varianceGamma(0.2), american)
	check(t.Context(), option.LimitExceeded, sampled(option.Plain, MaxPaths), dates(100, 1), payoff(option.AsianArithmetic))
	check(t.Context(), option.LimitExceeded, bermudan, dates(10_000, 1))
}

// BenchmarkBarrier prices a down-and-out call with 10,000 paths of 100 steps. Run it with -cpu 1 for one core.
func BenchmarkBarrier(b *testing.B) {
	for _, sampling := range samplings {
		req := request(barrier(option.DownOut, 85, 0, 0), noGreeks, sampled(sampling, 10_000))
		req.Steps = 100
		b.Run(string(sampling), func(b *testing.B) {
			for b.Loop() {
				mustPrice(b, req)
			}
		})
	}
}
