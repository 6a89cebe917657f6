package backward_test

import (
	"context"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Other contracts are priced in between, so scratch space that is left over would show too.
func TestSameBitsOnEveryPath(t *testing.T) {
	d := newDraw(9)
	var reqs []option.Request
	for _, terms := range [][]term{{anyTime}, {barrier, dividends}, {anyTime, doubleBarrier, curves}, {lookback, onDates}} {
		req := d.contract(terms...)
		req.Tolerance = 0.05
		for _, m := range methods {
			if req.NoGreeks = m == option.FDExplicit || m == option.FDImplicit; supports(req, m) {
				reqs = append(reqs, refined(req, m), by(req, m, option.Sizes{Steps: 333, Points: 21}))
			}
		}
	}
	want := make([]option.Result, len(reqs))
	for i, req := range reqs {
		want[i], _ = try(t.Context(), req) // a refusal must be the same too
	}
	for _, path := range vec.Paths() {
		restore := vec.Force(path)
		for _, i := range d.Perm(len(reqs)) {
			if got, _ := try(t.Context(), reqs[i]); got != want[i] {
				t.Errorf("%s on %v:\n%+v, want\n%+v", describe(reqs[i]), path, got, want[i])
			}
		}
		restore()
	}
}

func TestGreeksLeaveThePriceAlone(t *testing.T) {
	req := withBarrier(american(option.Put, 100, 105, 1, 0.3, 0.05, 0), option.UpOut, 100.5)
	for _, m := range []option.Method{option.BinomialCRR, option.FDCrankNicolson} {
		full := refined(req, m)
		full.NoGreeks = false
		got, want := price(t, full), price(t, refined(req, m))
		if got.Greeks = (option.Greeks{}); got != want {
			t.Errorf("%s: %+v with Greeks, %+v without", m, got, want)
		}
	}
}

// The allowance is for the layout, and for scratch space that the pool has dropped.
func TestStepsAllocateNothing(t *testing.T) {
	req := withBarrier(american(option.Put, 100, 105, 1, 0.3, 0.05, 0), option.UpIn, 110)
	req.Tolerance = 0.1
	for _, given := range []option.Request{
		by(req, option.TrinomialHaug, option.Sizes{Steps: 2000}), by(req, option.FDCrankNicolson, option.Sizes{Steps: 2000, Points: 30}),
	} {
		if n := testing.AllocsPerRun(5, func() { price(t, given) }); n > 200 {
			t.Errorf("%s allocates %v times in 2000 steps", given.Method, n)
		}
	}
}

// impatient is a context that is cancelled once it has been looked at a number of times.
type impatient struct {
	context.Context
	looks *int
}

func (c impatient) Err() error {
	if *c.looks--; *c.looks < 0 {
		return context.Canceled
	}
	return nil
}

// Each of these takes seconds on one tree or grid, and must stop at the first look after the caller gives up.
func TestLongWorkCanBeCancelled(t *testing.T) {
	put := american(option.Put, 100, 100, 1, 0.3, 0.05, 0)
	lowest := european(option.Call, 100, 0, 1, 0.3, 0.05, 0)
	lowest.Payoff, lowest.Extreme = option.LookbackFloating, 100
	relaxed := by(put, option.FDImplicit, option.Sizes{Steps: 1, Points: 50_000, SMax: 300})
	relaxed.Solver = option.PSOR
	for _, req := range []option.Request{
		by(put, option.BinomialCRR, option.Sizes{Steps: 500_000}),
		by(lowest, option.BinomialCRR, option.Sizes{Steps: 500_000}),
		by(put, option.FDCrankNicolson, option.Sizes{Steps: 100_000, Points: 10_000}),
		relaxed,
	} {
		looks := 3
		if _, err := try(impatient{t.Context(), &looks}, req); codeOf(err) != option.Cancelled || looks != -1 {
			t.Errorf("%s: %v, with %d looks left", describe(req), err, looks)
		}
	}
}

func TestToleranceOutOfReachIsAWarning(t *testing.T) {
	req := european(option.Call, 100, 100, 1, 0.3, 0.05, 0)
	want := truth(t, req).Price
	req.Tolerance = 1e-15
	for _, m := range []option.Method{option.TrinomialHull, option.FDCrankNicolson} {
		got := price(t, refined(req, m))
		if !strings.Contains(got.Warning, "not the tolerance 1e-15") || got.ErrorEstimate > 1e-6 {
			t.Errorf("%s: %+v", m, got)
		}
		near(t, string(m), got.Price, want, got.ErrorEstimate)
	}
}

func TestUnsupportedContractsAreRefused(t *testing.T) {
	for want, change := range map[string]func(*option.Request){
		"variance gamma": func(r *option.Request) { r.Model = option.VarianceGamma },
		"Asian":          func(r *option.Request) { r.Payoff = option.AsianArithmetic },
		"at most 15":     func(r *option.Request) { r.Vol, r.Years = 10, 4 },
		"lookback": func(r *option.Request) {
			r.Payoff, r.Extreme, r.Dividends = option.LookbackFixed, 100, []option.Dividend{{Years: 0.5, Amount: 1}}
		},
	} {
		req := european(option.Call, 100, 100, 1, 0.3, 0.05, 0)
		change(&req)
		for _, m := range methods {
			if _, err := try(t.Context(), refined(req, m)); codeOf(err) != option.Unsupported || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want a refusal that says %q", m, err, want)
			}
		}
	}
}
