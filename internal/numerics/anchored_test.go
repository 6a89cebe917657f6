package numerics_test

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
)

// These tests count on the process's one cache, so they do not run in parallel.

const second = 1.0 / (365 * 24 * 3600)

func owned(owner uint64) edit { return func(r *R) { r.Owner = owner } }

// listed draws an American on a share with quarterly dividends, on a curve of tenors.
func (d dice) listed() option.Request {
	req := with(vanilla(pick(d, option.Call, option.Put), 100, d.between(70, 150), pick(d, d.between(0.001, 0.1), d.between(0.1, 2)), d.between(0.12, 0.5), 0), american)
	level := d.between(0.02, 0.06)
	for _, t := range []float64{1.0 / 12, 0.25, 0.5, 1, 2} {
		req.Rate.Pillars = append(req.Rate.Pillars, option.Pillar{Years: t, Rate: level + d.between(-0.002, 0.002)})
	}
	amount := pick(d, 0, d.between(0.1, 1.5), req.Strike*level/4*d.between(0.6, 1.1))
	for t := pick(d, d.between(0.0002, 0.003), d.between(0.003, 0.25)); amount > 0 && t < req.Years; t += 0.25 {
		req.Dividends = append(req.Dividends, option.Dividend{Years: t, Amount: amount})
	}
	return req
}

// tick moves a request on by some seconds. The pillars of a rolling curve are tenors, and the others dates.
func tick(req option.Request, seconds, spot float64, rolling bool) option.Request {
	later := bump.Age(&req, seconds*second)
	later.Spot, later.Rate, later.Yield = spot, req.Rate, req.Yield
	for _, c := range []*option.Curve{&later.Rate, &later.Yield} {
		c.Pillars, c.Dated = slices.Clone(c.Pillars), !rolling
		for i := 0; i < len(c.Pillars) && !rolling; i++ {
			c.Pillars[i].Years -= seconds * second
		}
	}
	return later
}

func TestPatchesAgreeWithSolvingAfresh(t *testing.T) {
	d := newDice(*seed + 51)
	var reqs []option.Request
	for range 40 * *draws {
		reqs = append(reqs, d.listed())
	}
	for range *draws {
		for _, k := range kinds {
			for _, m := range markets {
				reqs = append(reqs, k.draw(d, m))
			}
		}
	}
	var prices, greeks coverage
	var patched, read int
	for i, req := range reqs {
		if req.Owner = uint64(i + 1); !numerics.Patched(req) {
			continue
		}
		req = tick(req, d.between(0, 3000), d.between(99, 101), i%2 == 0)
		got, plain := mustPrice(t, req), mustPrice(t, req, owned(0))
		want := mustPrice(t, req, owned(0), within(2e-4))
		if patched++; got != plain {
			read++
		}
		prices.add(describe(req), got.Price-want.Price, got.ErrorEstimate+want.ErrorEstimate)
		if got.Warning == "" && want.Warning == "" {
			greeks.add(describe(req), req.Roughness(want.Greeks, want.Gap(got.Greeks)), option.RoughShare)
		}
		if got.ErrorEstimate > 1e-5*req.Spot && got != plain {
			t.Errorf("%s: a patch gave the estimate %g", describe(req), got.ErrorEstimate)
		}
	}
	prices.check(t)
	greeks.check(t)
	if 4*read < 3*patched {
		t.Errorf("only %d of %d requests were read from a patch", read, patched)
	}
}

func TestCacheNeverChangesABit(t *testing.T) {
	defer patch.SetLimit(patch.DefaultLimit)
	d := newDice(52)
	reqs := []option.Request{d.listed(), d.listed(), d.listed(), kindNamed(t, "Barrier").draw(d, dividends), kindNamed(t, "Bermudan").draw(d, curves)}
	for i, req := range reqs {
		var ticks []option.Request
		var warm []option.Result
		patch.SetLimit(patch.DefaultLimit)
		for k := range 12 {
			ticks = append(ticks, with(tick(req, 150*float64(k), d.between(98, 102), true), owned(uint64(i+1))))
			warm = append(warm, mustPrice(t, ticks[k]))
		}
		patch.SetLimit(0)
		for k, req := range ticks {
			if cold := mustPrice(t, req, owned(1000)); cold != warm[k] {
				t.Errorf("%s: got %+v warm, and %+v cold", describe(req), warm[k], cold)
			}
		}
		if bytes, _ := patch.Usage(); bytes != 0 {
			t.Errorf("with a limit of 0 the cache holds %d bytes", bytes)
		}
	}
}

func TestTicksShareAFewSolutions(t *testing.T) {
	patch.Clear()
	d := newDice(53)
	req := with(vanilla(option.Put, 100, 105, 1, 0.25, 0.01), american, owned(1))
	curves.shape(d, &req)
	dividends.shape(d, &req)
	for _, rolling := range []bool{true, false} {
		_, before := patch.Usage()
		for k := range 3600 {
			mustPrice(t, tick(req, float64(k), 100+math.Sin(float64(k)/100), rolling), func(r *R) { r.Vol += 1e-9 * float64(k) })
		}
		// An hour meets five bands of time, and the spot two of its own. Dates on a curve move on by themselves.
		if bytes, after := patch.Usage(); after-before > 40 || bytes > 4096 {
			t.Errorf("an hour of ticks took %d solutions and holds %d bytes", after-before, bytes)
		}
	}
}

func TestCacheKeepsWithinItsLimit(t *testing.T) {
	defer patch.SetLimit(patch.DefaultLimit)
	const limit = 200_000
	patch.SetLimit(limit)
	req := with(atTheMoney, func(r *R) { r.Dividends = []option.Dividend{{Years: 0.5, Amount: 1}} })
	for owner := range uint64(400) {
		mustPrice(t, req, owned(owner+1))
	}
	if bytes, _ := patch.Usage(); bytes > limit || bytes < limit/2 {
		t.Errorf("the cache holds %d bytes, with a limit of %d", bytes, limit)
	}
}

// A term that the anchor left out would be ignored. Whoever adds one must put it in the anchor, or keep the requests
// that have it away from patches.
func TestAnchorKnowsEveryTerm(t *testing.T) {
	for typ, want := range map[reflect.Type]int{
		reflect.TypeFor[option.Contract](): 12, reflect.TypeFor[option.Barrier](): 5, reflect.TypeFor[option.Market](): 10, reflect.TypeFor[option.Curve](): 3,
	} {
		if typ.NumField() != want {
			t.Errorf("%s has %d fields, and the anchor was written for %d", typ, typ.NumField(), want)
		}
	}
	req := with(onDates(atTheMoney, 4), paying(option.CashDigital), owned(7), func(r *R) {
		r.Barrier = option.Barrier{Type: option.DoubleOut, Level: 80, Upper: 125, Rebate: 1}
		curves.shape(newDice(1), r)
		r.Dividends = []option.Dividend{{Years: 0.3, Amount: 1}}
	})
	for name, change := range map[string]edit{
		"type": ofType(option.Put), "payoff": paying(option.AssetDigital), "cash": func(r *R) { r.Cash++ }, "strike": func(r *R) { r.Strike++ },
		"barrier": func(r *R) { r.Barrier.Type = option.DoubleIn }, "lower": func(r *R) { r.Barrier.Level++ }, "upper": func(r *R) { r.Barrier.Upper++ },
		"rebate": func(r *R) { r.Barrier.Rebate++ }, "rebate at": func(r *R) { r.Barrier.RebateAt = option.AtExpiry },
		"dates": func(r *R) { r.Dates = []float64{0.25, 0.6, 0.75, 1} }, "vol": func(r *R) { r.Vol += 0.01 },
		"rate": func(r *R) { r.Rate.Level += 0.01 }, "yield": func(r *R) { r.Yield.Level += 0.01 }, "pillars": func(r *R) { r.Rate.Pillars = []option.Pillar{{Years: 0.5, Rate: 0.02}, {Years: 2}} },
		"dividend": func(r *R) { r.Dividends = []option.Dividend{{Years: 0.3, Amount: 2}} }, "ex-date": func(r *R) { r.Dividends = []option.Dividend{{Years: 0.6, Amount: 1}} },
	} {
		mustPrice(t, req)
		near(t, "price after a change of "+name, mustPrice(t, req, change).Price, mustPrice(t, req, change, owned(0)).Price, 1e-4)
	}
}
