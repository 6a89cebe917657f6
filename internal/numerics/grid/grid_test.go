package grid_test

import (
	"context"
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/numerics/grid"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const S, K, T, σ, r, q = 100.0, 104.0, 0.75, 0.3, 0.06, 0.02

func request(typ option.Type, exercise option.Exercise, method option.Method, sizes option.Sizes) option.Request {
	req := option.Request{NoGreeks: true}
	req.Type, req.Exercise, req.Payoff, req.Strike, req.Years = typ, exercise, option.Vanilla, K, T
	req.Spot, req.Vol, req.Rate, req.Yield = S, σ, option.Flat(r), option.Flat(q)
	req.Method, req.Tolerance, req.Sizes = method, 0.01, sizes
	return req
}

func price(t *testing.T, req option.Request) float64 {
	t.Helper()
	res, err := grid.Price(t.Context(), &req)
	if err != nil {
		t.Fatalf("%v: %v", req, err)
	}
	return res.Price
}

// byDefinition takes the printed θ-scheme's steps, and solves each by Gauss and Seidel's iteration.
func byDefinition(req option.Request, θ float64) float64 {
	n, dS, dt := req.Points, req.SMax/float64(req.Points), T/float64(req.Steps)
	floor := func(j int) float64 {
		if req.Exercise == option.American {
			return req.Pays(float64(j) * dS)
		}
		return math.Inf(-1)
	}
	v, known := make([]float64, n+1), make([]float64, n+1)
	for j := range v {
		v[j] = req.Pays(float64(j) * dS)
	}
	neighbours := func(j int) float64 {
		x := float64(j)
		return dt * (σ*σ*x*x*(v[j+1]+v[j-1]) + (r-q)*x*(v[j+1]-v[j-1])) / 2
	}
	own := func(j int) float64 { return dt * (σ*σ*float64(j*j) + r) }
	for step := range req.Steps {
		for j := 1; j < n; j++ {
			known[j] = v[j] + (1-θ)*(neighbours(j)-own(j)*v[j])
		}
		if τ := dt * float64(step+1); req.Type == option.Call {
			v[n] = max(req.SMax*math.Exp(-q*τ)-K*math.Exp(-r*τ), floor(n))
		} else {
			v[0] = max(K*math.Exp(-r*τ), floor(0))
		}
		for range 30 {
			for j := 1; j < n; j++ {
				v[j] = max((known[j]+θ*neighbours(j))/(1+θ*own(j)), floor(j))
			}
		}
	}
	j, share := math.Modf(S / dS)
	return (1-share)*v[int(j)] + share*v[int(j)+1]
}

func TestGivenSizesAreTheTextbookGrid(t *testing.T) {
	for method, θ := range map[option.Method]float64{option.FDExplicit: 0, option.FDCrankNicolson: 0.5, option.FDImplicit: 1} {
		for _, typ := range []option.Type{option.Call, option.Put} {
			for _, exercise := range []option.Exercise{option.European, option.American} {
				req := request(typ, exercise, method, option.Sizes{Steps: 120, Points: 40, SMax: 290})
				if got, want := price(t, req), byDefinition(req, θ); math.Abs(got-want) > 1e-10 {
					t.Errorf("%v: got %.12g, want %.12g", req, got, want)
				}
			}
		}
	}
}

func TestSolversAgree(t *testing.T) {
	sizes := option.Sizes{Steps: 20, Points: 100}
	put := request(option.Put, option.American, option.FDCrankNicolson, sizes)
	call := request(option.Call, option.American, option.FDImplicit, sizes)
	call.Yield = option.Flat(0.1)
	twoBoundaries := put
	twoBoundaries.Vol, twoBoundaries.Rate, twoBoundaries.Yield = 0.1, option.Flat(-0.01), option.Flat(-0.04)
	barred := put
	barred.Barrier, barred.Discrete, barred.Dates = option.Barrier{Type: option.DownOut, Level: 92, Rebate: 15}, true, option.EvenDates(4, T)
	for i, req := range []option.Request{put, call, twoBoundaries, barred} {
		req.Solver = option.PolicyIteration
		want := price(t, req)
		others := []option.Solver{"", option.PSOR, option.BrennanSchwartz}
		if i >= 2 {
			req.Solver, others = option.BrennanSchwartz, others[:2]
			refused(t, req, option.Unsupported, string(option.PolicyIteration))
		}
		for _, req.Solver = range others {
			if got := price(t, req); math.Abs(got-want) > 1e-8 {
				t.Errorf("%v: got %.12g, but policy iteration gives %.12g", req, got, want)
			}
		}
	}
}

// watched is a context that counts how often it is looked at, which on the finest mesh is once a round.
type watched struct {
	context.Context
	looks int
}

func (c *watched) Err() error {
	c.looks++
	return nil
}

// The boundary crosses thousands of nodes in each step, and Howard's algorithm alone would take a round for each.
func TestPolicyIterationOnAFineMeshTakesFewRounds(t *testing.T) {
	req := request(option.Put, option.American, option.FDImplicit, option.Sizes{Steps: 2, Points: grid.MaxPoints, SMax: 110})
	want := price(t, req)
	req.Solver = option.PolicyIteration
	ctx := &watched{Context: t.Context()}
	if got, err := grid.Price(ctx, &req); err != nil || math.Abs(got.Price-want) > 1e-5 || ctx.looks > 50 {
		t.Errorf("got %+v, %v after %d rounds; Brennan-Schwartz gives %.12g", got, err, ctx.looks, want)
	}
}

func refused(t *testing.T, req option.Request, code option.Code, says string) {
	t.Helper()
	_, err := grid.Price(t.Context(), &req)
	if e, ok := errors.AsType[*option.Error](err); !ok || e.Code != code || !strings.Contains(e.Message, says) {
		t.Errorf("%v: got %v, want %s that says %q", req, err, code, says)
	}
}

// The last inner node keeps the weight 1 − (σ²·99² + r)·T/steps, which is positive from 662 steps.
func TestUnstableExplicitGridNamesTheSteps(t *testing.T) {
	req := request(option.Call, option.European, option.FDExplicit, option.Sizes{Steps: 661, Points: 100, SMax: 300})
	refused(t, req, option.Unstable, "at least 662 steps")
	req.Steps++
	want := price(t, req)
	if req.Steps = 0; price(t, req) != want {
		t.Errorf("without steps, the grid does not take the fewest that are stable")
	}
}

func TestBadSizesAreRefused(t *testing.T) {
	put := func(sizes option.Sizes) option.Request {
		return request(option.Put, option.American, option.FDCrankNicolson, sizes)
	}
	refused(t, put(option.Sizes{Points: 3}), option.InvalidInput, "at least 4")
	refused(t, put(option.Sizes{SMax: 102}), option.InvalidInput, "above 104")
	refused(t, put(option.Sizes{Points: grid.MaxPoints + 1}), option.LimitExceeded, "use smaller sizes")
	refused(t, put(option.Sizes{Points: 50_000, Steps: 50_000}), option.LimitExceeded, "2e+09 nodes")

	relaxed := put(option.Sizes{Points: 20_000, Steps: 20_000})
	relaxed.Solver = option.PSOR
	refused(t, relaxed, option.LimitExceeded, "1.25e+08 nodes")

	calm := request(option.Put, option.European, option.FDHeat, option.Sizes{Points: 20, SMax: 300})
	calm.Vol = 0.001
	refused(t, calm, option.Unstable, "use more points")
}
