package backward_test

import (
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// extreme draws every input from the whole of its range, and every size from the smallest up.
func (d draw) extreme() option.Request {
	S := pick(d, 100, d.scale(1e-6, 1e9))
	rate := func() float64 { return pick(d, 0, d.between(-0.02, 0.1), d.between(-0.02, 0.1), d.between(-1, 1)) }
	req := european(pick(d, option.Call, option.Put), S, S*pick(d, 1, d.between(0.8, 1.2), d.scale(1e-3, 1e3)),
		pick(d, 1, d.scale(3e-8, 30)), pick(d, 0.3, d.scale(1e-6, 10)), rate(), rate())
	kind := pick(d, nil, []term{anyTime}, []term{bermudan}, []term{digital}, []term{lookback})
	for _, add := range kind {
		add(d, &req)
	}
	if !req.Payoff.IsLookback() && d.IntN(2) == 0 {
		pick(d, barrier, doubleBarrier)(d, &req)
		req.Barrier.Rebate *= S / 100
		if req.Barrier.Level < S && d.IntN(3) == 0 {
			req.Barrier.Level = S / (1 + d.scale(1e-12, 100))
		}
	}
	if (req.Payoff.IsLookback() || req.Barrier.Type != option.NoBarrier) && !req.Discrete && d.IntN(3) == 0 {
		req.Discrete, req.Dates = true, []float64{d.scale(1e-7, 0.4) * req.Years, req.Years / 2, req.Years * pick(d, 1, 0.9)}
	}
	if d.IntN(4) == 0 {
		req.Dividends = []option.Dividend{{Years: req.Years * pick(d, 1, 0.5, d.scale(1e-7, 1)), Amount: S * d.scale(1e-4, 2)}}
	}
	if d.IntN(4) == 0 {
		curves(d, &req)
	}
	req.Cash, req.Tolerance, req.NoGreeks = S/10, 1e-4*max(S, req.Strike), d.IntN(4) > 0
	return req
}

func (d draw) sizes(req *option.Request) {
	req.Steps = int(d.scale(1, 300))
	if isGrid(req.Method) {
		req.Points, req.SMax = int(d.scale(4, 200)), pick(d, 0, 3*max(req.Spot, req.Strike))
	}
}

// No input gives a panic or a NaN. A method may refuse or warn, but what it claims agrees with the fitted grid.
func TestExtremeInputs(t *testing.T) {
	t.Parallel()
	d := newDraw(11)
	const contracts = 150
	priced := 0
	for range contracts {
		req := d.extreme()
		judge := option.FDCrankNicolson
		if req.Payoff.IsLookback() {
			judge = option.BinomialCRR
		}
		want, wantErr := try(t.Context(), refined(req, judge))
		if wantErr != nil && !req.Payoff.IsLookback() && req.Vol*math.Sqrt(req.Years) <= 15 {
			t.Errorf("%s: the fallback failed: %v", describe(req), wantErr)
		}
		if req.Method = pick(d, methods...); d.IntN(2) == 0 {
			d.sizes(&req)
		}
		got, err := try(t.Context(), req)
		if err != nil || wantErr != nil {
			if err != nil && codeOf(err) == "" {
				t.Errorf("%s: untyped error %v", describe(req), err)
			}
			continue
		}
		for _, r := range []option.Result{got, want} {
			if sum := r.Price + r.ErrorEstimate + r.Delta + r.Gamma + r.Vega + r.Theta + r.Rho; math.IsNaN(sum) || math.IsInf(sum, 0) {
				t.Errorf("%s: %+v", describe(req), r)
			}
		}
		if priced++; math.Abs(got.Price-want.Price) > got.ErrorEstimate+want.ErrorEstimate+5*req.Tolerance {
			t.Errorf("%s:\n%v ± %.2g, but the fitted grid gives %v ± %.2g", describe(req), got.Price, got.ErrorEstimate, want.Price, want.ErrorEstimate)
		}
	}
	if priced < contracts/2 {
		t.Errorf("only %d of %d contracts were priced", priced, contracts)
	}
}
