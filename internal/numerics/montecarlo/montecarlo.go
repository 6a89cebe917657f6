// Package montecarlo prices any contract by simulation: exact steps in the log of the price, Brownian bridges between
// them, and Longstaff-Schwartz regression for early exercise.
//
// Paths are streamed in blocks across all cores. A path's random numbers are a function of the seed and its number,
// so the same seed gives the same bits on any number of threads and any vector path.
package montecarlo

//go:generate go run -C ../../../tools/kernelgen . $PWD
//go:generate go run sobol_search.go

import (
	"context"
	"fmt"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The most that a request may ask for.
const (
	MaxSteps = 100_000
	MaxPaths = 1_000_000_000
	// maxWork bounds paths × steps: about a minute on one core.
	maxWork = 20_000_000_000
)

// fewestPaths is about where the mean of a skewed payoff becomes normal enough for a confidence interval.
const fewestPaths = 100

// budget is the work that refinement may spend on the price, and again on the Greeks. The unit is about a nanosecond
// on one core with AVX-512, but it is counted and never timed, so that a result does not depend on the machine.
const budget = 1_000_000_000

// Supports returns nil, or an *option.Error saying why Monte Carlo cannot price req.
func Supports(req *option.Request) error {
	if req.Model != option.VarianceGamma {
		return nil
	}
	if req.Exercise != option.European || req.Barrier.Type != option.NoBarrier || len(req.Dividends) > 0 ||
		req.Payoff.IsAsian() || req.Payoff.IsLookback() {
		return option.Errorf(option.Unsupported,
			"monte-carlo prices variance-gamma only for European vanillas and digitals without barriers or cash dividends")
	}
	return nil
}

// A pricer is one request, laid out for simulation.
type pricer struct {
	req  *option.Request
	line timeline
	base *scenario
	bias float64 // of the steps and the exercise policy
}

// Price prices req by Monte Carlo, with all five Greeks unless req.NoGreeks.
func Price(ctx context.Context, req *option.Request) (option.Result, error) {
	if Conditions(req) {
		return priceConditioned(ctx, req)
	}
	p, err := newPricer(ctx, req)
	if err != nil {
		return option.Result{}, err
	}
	res, err := p.price(ctx)
	switch {
	case err != nil:
		return option.Result{}, err
	case req.NoGreeks:
	case exerciseNow(req) > 0 && res.Price == exerciseNow(req):
		res.Delta = req.Type.Sign()
	default:
		res.Greeks, res.GreekErrors, err = p.greeks(ctx, res.Sizes.Paths)
		// A path's value jumps with the spot, and no bridge smooths it.
		if res.Warning == "" && req.Barrier.Type != option.NoBarrier && (req.Exercise != option.European || req.Discrete) {
			res.Warning = "the Greeks are rough: with early exercise or dates beside a barrier, a simulated gamma or theta can have the wrong sign; fd-crank-nicolson gives them"
		}
	}
	return res, err
}

func newPricer(ctx context.Context, req *option.Request) (*pricer, error) {
	if err := Supports(req); err != nil {
		return nil, err
	}
	if req.Steps > MaxSteps || req.Paths > MaxPaths {
		return nil, option.Errorf(option.LimitExceeded, "monte-carlo takes at most %d steps and %d paths", MaxSteps, MaxPaths)
	}
	if req.Model == option.VarianceGamma { // the final price is drawn at once
		single := *req
		single.Steps = 1
		req = &single
	}
	p := &pricer{req: req, line: newTimeline(req)}
	if err := checkSize(req, p.line); err != nil {
		return nil, err
	}
	p.base = newScenario(req, p.line, req.Spot)
	p.bias = stepBias(req, p.line.longestStep()) + policyBias(req, p.line)
	var err error
	if req.Exercise != option.European {
		p.base.policy, err = train(ctx, p.base, p.line)
	}
	return p, err
}

func checkSize(req *option.Request, line timeline) error {
	switch {
	case float64(req.Paths)*float64(line.moves) > maxWork:
		return option.Errorf(option.LimitExceeded,
			"%d paths of %d steps are past monte-carlo's limit of %.0e for their product; give fewer of either",
			req.Paths, line.moves, float64(maxWork))
	case req.Exercise != option.European && len(line.nodes) > maxExerciseSteps:
		return option.Errorf(option.LimitExceeded,
			"monte-carlo takes at most %d steps with early exercise, not %d; give fewer steps or dates", maxExerciseSteps, len(line.nodes))
	}
	return nil
}

// price simulates the paths asked for, or doubles them until it meets the tolerance.
func (p *pricer) price(ctx context.Context) (option.Result, error) {
	req := p.req
	sampling, controlled := req.Sampling, req.Sampling == option.ControlVariate
	switch {
	case sampling != "":
	case req.Paths > 0:
		sampling = option.Plain
	default:
		sampling, controlled = option.Sobol, req.Payoff.IsAsian() && !hasFormula(p.base)
		if req.Exercise != option.European {
			p.base.hedge = newHedge(p.base)
		}
	}
	sim := newSimulation(p.line, sampling, p.base)
	if controlled {
		sim.control = newControl(p.base)
	}
	paths := req.Paths
	if paths == 0 {
		paths = 2 * sobolReplicates * sim.lanes
	}
	for ; ; paths *= 2 {
		if err := sim.extend(ctx, paths); err != nil {
			return option.Result{}, err
		}
		mean, noise := interval95(sim.totals[0], sim.control)
		noise += unseen(req, sim.paths())
		res := option.Result{
			Price: max(mean, exerciseNow(req)), ErrorEstimate: noise + p.bias,
			Method: option.MonteCarlo, Sizes: option.Sizes{Steps: p.line.moves, Paths: sim.paths()},
		}
		if res.Sizes.Paths < fewestPaths {
			res.Warning = fmt.Sprintf("monte-carlo cannot measure its error from so few paths; give at least %d", fewestPaths)
		}
		if req.Paths > 0 || res.ErrorEstimate <= req.Tolerance {
			return res, nil
		}
		if biased := p.bias > req.Tolerance && noise < p.bias/2; biased || 2*paths > budget/p.pathCost() {
			res.Warning = shortfall(req, res, biased)
			return res, nil
		}
	}
}

func shortfall(req *option.Request, res option.Result, biased bool) string {
	cause := "its budget ran out; give paths for more"
	if biased {
		cause = "most of that is bias, which more paths would not remove"
	}
	return fmt.Sprintf("monte-carlo reached an error of %.2g with %d paths, not the tolerance of %.2g: %s",
		res.ErrorEstimate, res.Sizes.Paths, req.Tolerance, cause)
}

// pathCost is the work of one path, in the units of budget.
func (p *pricer) pathCost() int {
	cost := 8
	if p.req.Model == option.VarianceGamma {
		cost += 8
	}
	for i := range p.base.steps {
		cost += 3 + len(p.base.steps[i].shifts)
	}
	if p.req.Exercise != option.European {
		cost += 3 * len(p.base.steps)
	}
	return cost
}

// greekPaths returns the paths for the Greeks: those asked for, or else as many as cost what the price did, but
// enough to be of use and within the budget. The scenarios share their draws, so together they cost about four prices.
func (p *pricer) greekPaths(pricePaths int) int {
	least := 1 << 16
	if p.req.Exercise != option.European { // the hedge does the rest
		least = 1 << 15
	}
	paths := sobolReplicates * maxLanes
	for paths < max(pricePaths/4, least) && 2*paths <= budget/(4*p.pathCost()) {
		paths *= 2
	}
	return max(paths, p.req.Paths)
}

// exerciseNow returns what the holder can have at once.
func exerciseNow(req *option.Request) float64 {
	if req.Exercise != option.American || req.Barrier.Type.KnocksIn() {
		return 0
	}
	return req.Pays(req.Spot)
}
