package montecarlo

import (
	"context"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	// firstSteps and stepsPerYear set the steps that refinement starts from, and mostSteps where it stops.
	firstSteps, stepsPerYear = 32, 16
	mostSteps                = 1024
	// stepCost is the work of one factor's step at both resolutions, in the units of budget.
	stepCost = 8
)

// SupportsUnder returns nil, or an *option.Error saying why req cannot be simulated under a process with so many factors.
func SupportsUnder(req *option.Request, factors int) error {
	switch {
	case req.Exercise != option.European && factors > 1:
		return option.Errorf(option.Unsupported, "monte-carlo cannot price early exercise under %s", req.Model)
	case req.Sampling == option.ControlVariate:
		return option.Errorf(option.Unsupported, "monte-carlo has no control variate under %s; use sampling sobol", req.Model)
	}
	return nil
}

// A stepper is a request laid out for a process.
type stepper struct {
	pricer
	model Model
	pairs pairing
}

// PriceUnder is Price for a process whose steps are not exact. req.Vol is a typical vol, which sets only the sizes of
// bumps and allowances.
//
// Each path is taken twice, the second time with half the steps. The mean difference measures the bias of the steps,
// and, unless the request gives them, also removes its leading term (Talay and Tubaro 1990).
func PriceUnder(ctx context.Context, req *option.Request, model Model) (option.Result, error) {
	steps := req.Steps
	if steps == 0 {
		steps = min(max(firstSteps, int(stepsPerYear*req.Years)), mostSteps/4)
	}
	p := &stepper{pricer: pricer{req: req}, model: model}
	if err := p.lay(ctx, newPairing(req, steps)); err != nil {
		return option.Result{}, err
	}
	forGreeks := *p
	res, err := p.refine(ctx)
	switch {
	case err != nil:
		return option.Result{}, err
	case req.NoGreeks:
	case exerciseNow(req) > 0 && res.Price == exerciseNow(req):
		res.Delta = req.Type.Sign()
	default:
		res.Greeks, res.GreekErrors, err = forGreeks.greeks(ctx)
	}
	return res, err
}

func (p *stepper) lay(ctx context.Context, pairs pairing) (err error) {
	req := p.req
	process := p.model(req, req.Spot)
	if err := SupportsUnder(req, process.Factors()); err != nil {
		return err
	}
	p.pairs, p.line = pairs, pairs.timeline(req, 2)
	if err := checkSize(req, p.line); err != nil {
		return err
	}
	p.base = newScenario(req, p.line, req.Spot).under(process, 1)
	p.base.rough = newScenario(req, pairs.timeline(req, 1), req.Spot).under(process, 2)
	if req.Steps == 0 {
		p.base.extrapolation = 1
	}
	if req.Exercise == option.European {
		return nil
	}
	if p.base.policy, err = train(ctx, p.base, p.line); err != nil {
		return err
	}
	for i, st := range p.base.steps {
		if st.row%2 == 1 {
			p.base.rough.policy = append(p.base.rough.policy, p.base.policy[i])
		}
	}
	return nil
}

func (p *stepper) pathCost() int { return 8 + stepCost*p.base.walk.Factors()*len(p.base.steps) }

// refine doubles the paths while noise is most of the error, and the steps while bias is.
func (p *stepper) refine(ctx context.Context) (option.Result, error) {
	req, sampling := p.req, p.req.Sampling
	switch {
	case sampling != "":
	case req.Paths > 0:
		sampling = option.Plain
	default:
		sampling = option.Sobol
	}
	sim, spent := newSimulation(p.line, sampling, p.base), 0
	paths := req.Paths
	if paths == 0 {
		paths = 4 * sobolReplicates * sim.lanes
	}
	for {
		spent += (paths - sim.paths()) * p.pathCost()
		if err := sim.extend(ctx, paths); err != nil {
			return option.Result{}, err
		}
		mean, noise := interval95(sim.totals[0], nil)
		noise += unseen(req, sim.paths())
		// With an error of first order in the step, the difference is the fine path's bias. Extrapolation leaves less
		// than that for any order from 0.6 up.
		difference, doubt := controlInterval95(sim.totals[0])
		stepping := (2 - p.base.extrapolation) * (math.Abs(difference) + doubt/2)
		res := option.Result{
			Price: max(mean, exerciseNow(req)), ErrorEstimate: noise + stepping + policyBias(req, p.line),
			Method: option.MonteCarlo, Sizes: option.Sizes{Steps: p.line.moves, Paths: sim.paths()},
		}
		if res.Sizes.Paths < fewestPaths {
			res.Warning = fmt.Sprintf("monte-carlo cannot measure its error from so few paths; give at least %d", fewestPaths)
		}
		if req.Paths > 0 || res.ErrorEstimate <= req.Tolerance {
			return res, nil
		}
		biased, left := math.Abs(difference) > noise+doubt, budget-spent
		switch {
		case biased && req.Steps == 0 && 2*p.line.moves <= mostSteps && 2*paths*p.pathCost() <= left:
			if err := p.lay(ctx, p.pairs.doubled()); err != nil {
				return option.Result{}, err
			}
			sim = newSimulation(p.line, sampling, p.base)
		case paths*p.pathCost() <= left && noise > res.ErrorEstimate/4:
			paths *= 2
		default:
			res.Warning = shortfall(req, res, noise <= res.ErrorEstimate/4)
			return res, nil
		}
	}
}

// controlInterval95 is interval95 for the second of the two figures that moments hold.
func controlInterval95(replicates []moments) (mean, halfWidth float64) {
	swapped := make([]moments, len(replicates))
	for i, m := range replicates {
		swapped[i] = moments{n: m.n, y: m.c, yy: m.cc}
	}
	return interval95(swapped, nil)
}

// greeks differences bumped scenarios on common Sobol paths. No equation gives theta here, so the request is aged.
func (p *stepper) greeks(ctx context.Context) (g, errors option.Greeks, err error) {
	req, h := p.req, p.bumps()
	h.years = min(h.years, backward.Stops(req)[0].Years/4)
	var scenarios []*scenario
	add := func(change func(*option.Request)) {
		moved := *req
		change(&moved)
		on := p.pricer
		on.line = p.pairs.timeline(&moved, 2)
		s := on.softened(&moved).under(p.model(&moved, req.Spot), 1)
		s.hedge = nil // its gains have mean zero under Black-Scholes only
		scenarios = append(scenarios, s)
	}
	for _, n := range [...]float64{1, -1} {
		add(func(r *option.Request) { r.Vol += n * h.vol })
		add(func(r *option.Request) { r.Rate.Level += n * h.rate })
		add(func(r *option.Request) { *r = bump.Age(r, (3-n)/2*h.years) })
	}
	spots := []float64{0, 1, -1}
	if h.oneSided {
		spots = []float64{0, 1, 2, 3}
	}
	for _, n := range spots {
		add(func(r *option.Request) { r.Spot += n * h.spot })
	}
	sim := newSimulation(p.line, option.Sobol, scenarios...)
	paths := sobolReplicates * maxLanes
	for paths < 1<<16 && 2*paths*len(scenarios)*p.pathCost() <= 2*budget {
		paths *= 2
	}
	if err := sim.extend(ctx, paths); err != nil {
		return g, errors, err
	}
	g, errors = sim.greeksOf(req, func(v []float64) option.Greeks {
		g := option.Greeks{Vega: (v[0] - v[3]) / (2 * h.vol), Rho: (v[1] - v[4]) / (2 * h.rate), Theta: (4*v[2] - v[5] - 3*v[6]) / (2 * h.years)}
		g.Delta, g.Gamma = differentiate(v[6:], h.spot)
		return g
	})
	return g, errors, nil
}
