package numerics_test

import (
	"flag"
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

var (
	draws = flag.Int("draws", 1, "multiplies the number of random contracts")
	seed  = flag.Uint64("seed", 0, "draws other random contracts")
)

// forEach runs check on n random contracts of the named kinds in each market.
func forEach(t *testing.T, n int, names []string, check func(option.Request)) {
	t.Helper()
	t.Parallel()
	d := newDice(*seed + uint64(len(t.Name())))
	for _, name := range names {
		for _, m := range markets {
			for range n * *draws {
				check(with(kindNamed(t, name).draw(d, m), noGreeks))
			}
		}
	}
}

func kindNamed(t *testing.T, name string) kind {
	t.Helper()
	for _, k := range kinds {
		if k.name == name {
			return k
		}
	}
	t.Fatalf("no kind %q", name)
	return kind{}
}

// slack is how far a relation between results may fail to hold.
func slack(results ...option.Result) float64 {
	sum := 1e-10
	for _, r := range results {
		sum += 2 * r.ErrorEstimate
	}
	return sum
}

func atLeast(t *testing.T, what string, req option.Request, high, low option.Result) {
	t.Helper()
	if high.Price < low.Price-slack(high, low) {
		t.Errorf("%s: %v by %s is below %v by %s for %s", what, high.Price, high.Method, low.Price, low.Method, describe(req))
	}
}

func ofType(typ option.Type) edit { return func(r *R) { r.Type = typ } }

// A call less a put is linear in the prices, so it is worth the same at any vol, and at none.
func TestPutCallParity(t *testing.T) {
	forEach(t, 2, []string{"European", "Arithmetic Asian on dates", "Arithmetic Asian"}, func(req option.Request) {
		if isCostly(&req) {
			req.Tolerance = 0.02
		}
		call, put := mustPrice(t, req, ofType(option.Call)), mustPrice(t, req, ofType(option.Put))
		req.Vol = 0
		forward := mustPrice(t, req, ofType(option.Call)).Price - mustPrice(t, req, ofType(option.Put)).Price
		near(t, describe(req), call.Price-put.Price, forward, slack(call, put)+1e-5)
	})
}

func TestDigitalsMakeAVanilla(t *testing.T) {
	forEach(t, 2, []string{"European", "Barrier", "Double barrier on dates"}, func(req option.Request) {
		req.Barrier.Rebate = 0
		whole, asset := mustPrice(t, req), mustPrice(t, req, paying(option.AssetDigital))
		cash := mustPrice(t, req, func(r *R) { r.Payoff, r.Cash = option.CashDigital, r.Strike })
		near(t, describe(req), req.Type.Sign()*(asset.Price-cash.Price), whole.Price, slack(whole, asset, cash))
	})
}

// With the rebate at expiry, the pair pays it on every path.
func TestInOutParity(t *testing.T) {
	opposite := map[option.BarrierType]option.BarrierType{
		option.DownOut: option.DownIn, option.UpOut: option.UpIn, option.DoubleOut: option.DoubleIn,
		option.DownIn: option.DownOut, option.UpIn: option.UpOut, option.DoubleIn: option.DoubleOut,
	}
	forEach(t, 2, []string{"Barrier", "Barrier on dates", "Double barrier", "Digital barrier"}, func(req option.Request) {
		req.Barrier.RebateAt = option.AtExpiry
		one, other := mustPrice(t, req), mustPrice(t, req, func(r *R) { r.Barrier.Type = opposite[r.Barrier.Type] })
		whole := mustPrice(t, req, barrier(option.NoBarrier, 0))
		rebate := req.Barrier.Rebate * math.Exp(-req.Rate.Zero(req.Years)*req.Years)
		near(t, describe(req), one.Price+other.Price, whole.Price+rebate, slack(one, other, whole))
	})
}

func TestMoreRightsAreWorthMore(t *testing.T) {
	forEach(t, 3, []string{"Bermudan", "Bermudan barrier"}, func(req option.Request) {
		bermudan := mustPrice(t, req)
		atLeast(t, "American ≥ Bermudan", req, mustPrice(t, req, american), bermudan)
		atLeast(t, "Bermudan ≥ European", req, bermudan, mustPrice(t, req, func(r *R) { r.Exercise = option.European }))
	})
}

func TestMoreObservationsFindMore(t *testing.T) {
	forEach(t, 2, []string{"Lookback on dates", "Barrier on dates"}, func(req option.Request) {
		req.Barrier.Rebate = 0
		high, low := mustPrice(t, req, within(0.05), func(r *R) { r.Discrete, r.Dates = false, nil }), mustPrice(t, req, within(0.05))
		if req.Barrier.Type.KnocksOut() {
			high, low = low, high
		}
		atLeast(t, "continuous against dates", req, high, low)
	})
}

func TestArithmeticAverageIsAboveGeometric(t *testing.T) {
	forEach(t, 2, []string{"Arithmetic Asian on dates"}, func(req option.Request) {
		req.Tolerance = 0.01
		high, low := mustPrice(t, req), mustPrice(t, req, paying(option.AsianGeometric))
		if req.Type == option.Put {
			high, low = low, high
		}
		atLeast(t, "arithmetic against geometric", req, high, low)
	})
}

// A convex payoff gains from vol, from its value on the forward path up to that of the underlying or the strike.
func TestPriceRisesWithVolWithinItsBounds(t *testing.T) {
	forEach(t, 2, []string{"European", "American", "Bermudan", "Arithmetic Asian on dates"}, func(req option.Request) {
		req.Tolerance = 0.01
		var below option.Result
		for _, req.Vol = range []float64{0, 0.05, 0.2, 0.21, 1} {
			res := mustPrice(t, req)
			atLeast(t, "a higher vol", req, res, below)
			below = res
		}
		most := req.Spot * math.Exp(max(0, -req.Yield.Zero(req.Years), -req.Yield.Zero(0))*req.Years)
		if req.Type == option.Put {
			most = req.Strike * math.Exp(max(0, -req.Rate.Zero(req.Years), -req.Rate.Zero(0))*req.Years)
		}
		atLeast(t, "the upper bound", req, option.Result{Price: most}, below)
	})
}

// McDonald and Schroder (1998): a call is a put with spot and strike, and rate and yield, exchanged.
func TestAmericanPutCallSymmetry(t *testing.T) {
	d := newDice(*seed + 5)
	for range 40 * *draws {
		call := with(d.vanilla(), american, noGreeks, ofType(option.Call))
		put := with(call, ofType(option.Put), func(r *R) { r.Spot, r.Strike, r.Rate, r.Yield = r.Strike, r.Spot, r.Yield, r.Rate })
		c, p := mustPrice(t, call), mustPrice(t, put)
		near(t, describe(call), c.Price, p.Price, slack(c, p))
	}
}

func gridOf(n int) option.Sizes { return option.Sizes{Steps: n, Points: n} }

// observedOrder returns p in error ∝ size⁻ᵖ between two sizes that differ by ratio, over several strikes so that a
// lucky place of the strike between nodes does not decide it.
func observedOrder(t *testing.T, req option.Request, coarse, fine option.Sizes, ratio float64) float64 {
	t.Helper()
	var before, after float64
	req.NoGreeks = true
	for i := range 8 {
		req.Strike *= 1.0113
		req.Seed = uint64(i)
		exact := mustPrice(t, req, func(r *R) { r.Settings = option.Settings{} }).Price
		before += math.Abs(mustPrice(t, req, sized(coarse)).Price - exact)
		after += math.Abs(mustPrice(t, req, sized(fine)).Price - exact)
	}
	return math.Log(before/after) / math.Log(ratio)
}

func TestOrdersOfConvergence(t *testing.T) {
	t.Parallel()
	put := vanilla(option.Put, 100, 96, 1, 0.25, 0.05)
	for _, m := range []option.Method{
		option.BinomialCRR, option.BinomialJR, option.BinomialMoment, option.TrinomialHaug, option.TrinomialHull,
	} {
		near(t, string(m), observedOrder(t, with(put, by(m)), option.Sizes{Steps: 25}, option.Sizes{Steps: 1600}, 64), 1, 0.25)
	}
	knockOut := with(put, ofType(option.Call), barrier(option.DownOut, 90))
	for _, m := range []option.Method{option.BinomialBoyleLau, option.TrinomialStretch, option.TrinomialInterpolated} {
		near(t, string(m), observedOrder(t, with(knockOut, by(m)), option.Sizes{Steps: 50}, option.Sizes{Steps: 3200}, 64), 1, 0.35)
	}
	uniform := func(steps, points int) option.Sizes { return option.Sizes{Steps: steps, Points: points, SMax: 400} }
	near(t, "explicit in space", observedOrder(t, with(put, by(option.FDExplicit)), uniform(200, 40), uniform(12800, 320), 8), 2, 0.3)
	near(t, "implicit in time", observedOrder(t, with(put, by(option.FDImplicit)), uniform(10, 2000), uniform(80, 2000), 8), 1, 0.1)
	near(t, "Crank-Nicolson", observedOrder(t, with(put, by(option.FDCrankNicolson)), uniform(40, 40), uniform(640, 640), 16), 2, 0.3)
	plain := with(put, by(option.MonteCarlo), func(r *R) { r.Sampling = option.Plain })
	near(t, "Monte Carlo", observedOrder(t, plain, option.Sizes{Paths: 256}, option.Sizes{Paths: 256 << 10}, 1<<10), 0.5, 0.15)
}

// Every method that applies is asked for an accuracy that all can reach quickly, and held against auto at a finer one.
func TestMethodsAgreeWithinTheirEstimates(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 7)
	var estimates coverage
	for _, k := range kinds {
		for _, m := range append(markets, varianceGamma) {
			for range *draws {
				if req := with(k.draw(d, m), noGreeks); m.name != varianceGamma.name || numerics.Supports(req) == nil {
					checkAgreement(t, req, &estimates)
				}
			}
		}
	}
	estimates.check(t)
}

func checkAgreement(t *testing.T, req option.Request, estimates *coverage) {
	t.Helper()
	tolerance := 2e-3
	if isCostly(&req) {
		tolerance = 0.01
	}
	reference := mustPrice(t, req, within(tolerance))
	results := []option.Result{reference}
	for _, method := range option.Methods() {
		one := with(req, by(method), within(0.05))
		if numerics.Supports(one) != nil {
			continue
		}
		if method == option.MonteCarlo && req.Exercise != option.European {
			one.Paths = 1 << 13 // its bias would outlast any number of them
		}
		res := mustPrice(t, one)
		estimates.add(describe(one), res.Price-reference.Price, res.ErrorEstimate+reference.ErrorEstimate+1e-10)
		for _, other := range results {
			near(t, describe(one)+" against "+string(other.Method), res.Price, other.Price, 1.5*slack(res, other))
		}
		results = append(results, res)
	}
}

// The default path meets the default tolerance, and its estimate covers the distance to a price ten times as fine.
func TestAutoMeetsItsTolerance(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 8)
	var estimates coverage
	for _, k := range kinds {
		for _, m := range markets {
			for range *draws {
				req := with(k.draw(d, m), noGreeks)
				tolerance := option.DefaultTolerance * req.Spot
				if isCostly(&req) {
					req.Tolerance, tolerance = 0.03, 0.03
				}
				res, fine := mustPrice(t, req), mustPrice(t, req, within(tolerance/10))
				if res.ErrorEstimate > tolerance || res.Warning != "" {
					t.Errorf("%s: %+v", describe(req), res)
				}
				estimates.add(describe(req), res.Price-fine.Price, res.ErrorEstimate+fine.ErrorEstimate)
			}
		}
	}
	estimates.check(t)
}

// The continuity correction is an approximation, and its estimate must own up to that.
func TestEstimateCoversTheContinuityCorrection(t *testing.T) {
	t.Parallel()
	d := newDice(*seed + 10)
	var estimates coverage
	for range 100 * *draws {
		req := with(kindNamed(t, pick(d, "Barrier on dates", "Double barrier on dates", "Digital barrier on dates")).draw(d, flat), noGreeks)
		res, exact := mustPrice(t, req, by(option.ClosedForm)), mustPrice(t, req, by(option.Quadrature))
		estimates.add(describe(req), res.Price-exact.Price, res.ErrorEstimate+exact.ErrorEstimate)
	}
	estimates.check(t)
}
