package backward_test

import (
	"math"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// kinds are the contracts and markets that trees and grids price.
var kinds = map[string][]term{
	"european":                  nil,
	"digital":                   {digital},
	"barrier":                   {barrier},
	"digital barrier":           {digital, barrier},
	"double barrier":            {doubleBarrier},
	"discrete barrier":          {barrier, onDates},
	"barrier, dividends, curve": {barrier, dividends, curves},
	"lookback":                  {lookback},
	"discrete lookback":         {lookback, onDates},
	"american":                  {anyTime},
	"american, dividends":       {anyTime, dividends},
	"american, curves":          {anyTime, curves},
	"american, negative rates":  {anyTime, negativeRates},
	"american barrier":          {anyTime, barrier},
	"bermudan":                  {bermudan},
	"bermudan barrier":          {bermudan, barrier},
	"ruinous dividends":         {ruinous},
}

// hardKinds are those that only the fitted Crank-Nicolson grid, as the fallback, has to price quickly.
var hardKinds = map[string][]term{
	"american discrete barrier":           {anyTime, barrier, onDates},
	"american double barrier, dividends":  {anyTime, doubleBarrier, dividends, curves},
	"american barrier, negative rates":    {anyTime, negativeRates, barrier},
	"american barrier, zero rate":         {anyTime, zeroRate, barrier},
	"american, low vol":                   {anyTime, lowVol},
	"american, brief":                     {brief, anyTime},
	"american, wild":                      {wild, anyTime},
	"bermudan double barrier, dividends":  {bermudan, doubleBarrier, dividends, curves},
	"barrier on the forward's path":       {lowVol, onPath},
	"barrier, long":                       {long, barrier},
	"barrier, wild":                       {wild, barrier},
	"double barrier, brief":               {brief, doubleBarrier},
	"digital barrier, ruinous dividends":  {ruinous, digital, barrier, onDates},
	"american, long":                      {long, anyTime},
	"american barrier, wild and dividend": {wild, anyTime, dividends, barrier},
}

// truth prices by another family where one can, and otherwise on a far finer grid than any that is tested.
func truth(t *testing.T, req option.Request) option.Result {
	t.Helper()
	m, ok := independent(req)
	if req.Tolerance = 1e-5; !ok {
		m, req.Tolerance = option.FDCrankNicolson, 1e-4
	}
	return price(t, refined(req, m))
}

// tally holds the errors of a method, in units of its estimates.
type tally struct {
	errors []float64
}

func (c *tally) add(got, want option.Result) {
	c.errors = append(c.errors, math.Abs(got.Price-want.Price)/got.ErrorEstimate)
}

// check requires the estimates to cover 95% of the errors, and the median error to be a fair share of its estimate.
func (c *tally) check(t *testing.T, what any, leastMedian float64) {
	t.Helper()
	slices.Sort(c.errors)
	n := len(c.errors)
	if c.errors[n-1-n/20] > 1 {
		t.Errorf("%v: the estimate covers under 95%% of %d errors; the worst are %.2g estimates", what, n, c.errors[n-1-n/10:])
	}
	if median := c.errors[n/2]; median < leastMedian {
		t.Errorf("%v: the median error is only %.2g of the estimate", what, median)
	}
}

// eachContract visits n seeded contracts of each kind.
func eachContract(kinds map[string][]term, n int, visit func(option.Request)) {
	for _, terms := range kinds {
		d := newDraw(uint64(len(terms)))
		for range n {
			visit(d.contract(terms...))
		}
	}
}

func supports(req option.Request, m option.Method) bool {
	return !req.Payoff.IsLookback() || slices.Contains(lookbackTrees, m)
}

func meetsTolerance(t *testing.T, req option.Request, want option.Result) option.Result {
	t.Helper()
	got := price(t, req)
	if got.ErrorEstimate > req.Tolerance || got.Warning != "" {
		t.Errorf("%s: estimate %.2g, warning %q", describe(req), got.ErrorEstimate, got.Warning)
	}
	near(t, describe(req), got.Price, want.Price, 2*req.Tolerance)
	return got
}

func TestEveryMethodRefinesItselfAndKnowsItsError(t *testing.T) {
	t.Parallel()
	tallies := map[option.Method]*tally{}
	for _, m := range methods {
		tallies[m] = new(tally)
	}
	eachContract(kinds, 4, func(req option.Request) {
		want := truth(t, req)
		for _, m := range methods {
			if req.Tolerance = 5e-3; supports(req, m) {
				tallies[m].add(meetsTolerance(t, refined(req, m), want), want)
			}
		}
	})
	for m, c := range tallies {
		c.check(t, m, 0.01)
	}
}

func TestTheFallbackPricesHardContracts(t *testing.T) {
	t.Parallel()
	var c tally
	eachContract(hardKinds, 5, func(req option.Request) {
		want := truth(t, req)
		req.Tolerance = 1e-3
		c.add(meetsTolerance(t, refined(req, option.FDCrankNicolson), want), want)
	})
	c.check(t, option.FDCrankNicolson, 0.01)
}

// A price at given sizes is crude, and its estimate is little more than its error.
func TestGivenSizesKnowTheirError(t *testing.T) {
	t.Parallel()
	var c tally
	d := newDraw(3)
	for _, terms := range [][]term{nil, {anyTime}, {digital}, {barrier}, {doubleBarrier}, {bermudan}, {dividends}, {lookback}} {
		for range 4 {
			req := d.contract(terms...)
			want := truth(t, req)
			for _, m := range methods {
				sizes := option.Sizes{Steps: 150}
				if isGrid(m) {
					sizes = option.Sizes{Points: 40, SMax: pick(d, 0, 4*max(req.Spot, req.Strike, req.Barrier.Upper, req.Barrier.Level))}
				}
				got, err := try(t.Context(), by(req, m, sizes))
				if code := codeOf(err); code == option.Unsupported || code == option.Unstable {
					continue
				} else if err != nil {
					t.Fatalf("%s by %s: %v", describe(req), m, err)
				}
				c.add(got, want)
			}
		}
	}
	if len(c.errors) < 300 {
		t.Errorf("only %d prices were found", len(c.errors))
	}
	c.check(t, "given sizes", 0.6)
}

// With the barrier below the strike, an American down-and-in call is a reflection of the American call (Haug, 2001).
func TestAmericanKnockInIsAReflection(t *testing.T) {
	const S, K, H, vol, r, q = 100.0, 98, 92.0, 0.3, 0.03, 0.08
	reflected := truth(t, american(option.Call, H*H/S, K, 1, vol, r, q))
	want := math.Pow(S/H, 1-2*(r-q)/(vol*vol)) * reflected.Price
	for _, m := range methods {
		got := price(t, refined(withBarrier(american(option.Call, S, K, 1, vol, r, q), option.DownIn, H), m))
		near(t, string(m), got.Price, want, got.ErrorEstimate)
	}
}

// A put is worth its discounted strike once a dividend has taken the whole price.
func TestDividendThatTakesTheWholePrice(t *testing.T) {
	for _, years := range []float64{1e-7, 0.01, 1} {
		req := european(option.Put, 100, 100, years, 0.1, 0.05, 0)
		req.Dividends = []option.Dividend{{Years: years / 2, Amount: 200}}
		for _, m := range methods {
			near(t, string(m), price(t, refined(req, m)).Price, 100*math.Exp(-0.05*years), 1e-3)
		}
		near(t, "textbook", price(t, by(req, option.BinomialCRR, option.Sizes{Steps: 100})).Price, 100*math.Exp(-0.05*years), 1e-3)
	}
}

// Without drift, a price that starts on a barrier is below it on each of n dates with probability C(2n, n)/4ⁿ,
// however low the vol is (Sparre Andersen, 1953).
func TestBarrierAtTheSpotWithNextToNoVol(t *testing.T) {
	for _, vol := range []float64{1e-5, 1e-7, 1e-9} {
		req := withBarrier(european(option.Call, 100, 50, 1, vol, 0, 0), option.UpOut, 100)
		req.Payoff, req.Cash = option.CashDigital, 1
		req.Discrete, req.Dates = true, option.EvenDates(3, 1)
		near(t, describe(req), price(t, refined(req, option.FDCrankNicolson)).Price, 20.0/64, 1e-3)
	}
}

func TestDailyBarrierAndQuarterlyDividends(t *testing.T) {
	watched := withBarrier(european(option.Call, 100, 100, 0.5, 0.25, 0.04, 0.01), option.UpOut, 120)
	watched.Discrete, watched.Dates = true, option.EvenDates(126, watched.Years)
	paying := european(option.Put, 100, 100, 8, 0.25, 0.04, 0)
	for quarter := range 32 {
		paying.Dividends = append(paying.Dividends, option.Dividend{Years: 0.1 + float64(quarter)/4, Amount: 0.8})
	}
	for _, req := range []option.Request{watched, paying} {
		want := truth(t, req)
		for _, m := range []option.Method{option.FDCrankNicolson, option.TrinomialStretch} {
			req.Tolerance = 1e-3
			meetsTolerance(t, refined(req, m), want)
		}
	}
}
