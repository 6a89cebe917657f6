package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A workspace holds one block of paths. Each thread has its own.
type workspace struct {
	lanes       int
	draws, path []float64
	x, prev     []float64 // the log of the price in units of scenario.unit, after and before the last step
	alive, held []float64 // the chance that no barrier was touched; the share of the option that is held
	state       []float64 // the average, the extreme, the gamma clock or the hedge's price
	value       []float64 // the discounted payoff
	control     []float64
	twin        []float64 // the value of the antithetic paths

	averages, series, growth []float64 // rows for a conditioned Asian

	// These are for a Process.
	block            Block
	latent, variance []float64
	scratch          [2][]float64
}

func newWorkspace(s *sampler) *workspace {
	w := &workspace{lanes: s.lanes, draws: make([]float64, s.size())}
	if s.bridge != nil {
		w.path = make([]float64, (s.normals+1)*s.lanes)
	}
	for _, row := range [...]*[]float64{&w.x, &w.prev, &w.alive, &w.held, &w.state, &w.value, &w.control, &w.twin,
		&w.latent, &w.variance, &w.scratch[0], &w.scratch[1]} {
		*row = make([]float64, s.lanes)
	}
	return w
}

func (w *workspace) row(r int) []float64 { return w.draws[r*w.lanes : (r+1)*w.lanes] }

func fill(dst []float64, value float64) {
	for i := range dst {
		dst[i] = value
	}
}

// A scenario is a contract in one market, as it stands or bumped, laid out on the timeline.
type scenario struct {
	option.Request
	unit         float64 // the spot before any bump
	start        float64
	lower, upper float64 // the barrier's corridor, in logs
	steps        []step
	moves        int
	policy       policy
	hedge        hedge
	// strikeSoftness and each step's softness are the half-widths of the ramps that stand in for jumps. Only the
	// Greeks use them.
	strikeSoftness float64

	conditioned *conditioned // nil unless the main factor of an Asian is integrated out
	walk        *walk        // nil where steps are exact
	// rough is the same scenario with half the steps. Its difference from this one is added extrapolation times.
	rough         *scenario
	extrapolation float64
}

// A step is a node with its market.
type step struct {
	node
	mean, sd    float64 // of the change in the log
	discount    float64 // from the node to today
	softness    float64
	shifts      []float64    // for crossDouble
	atHit       [2]float64   // what touching the lower and the upper barrier pays, discounted
	interest    float64      // the rate integrated over the step, if a touch pays at once
	averageUses float64      // the node's weight in what is left of the average
	move        func(*Block) // of a Process
}

func newScenario(req *option.Request, line timeline, unit float64) *scenario {
	s := &scenario{Request: *req, unit: unit, moves: line.moves, steps: make([]step, len(line.nodes))}
	lower, upper := req.Barrier.Corridor()
	s.start, s.lower, s.upper = s.logOf(req.Spot), s.logOf(lower), s.logOf(upper)
	var r, q float64 // the rate and the yield, integrated
	for i, n := range line.nodes {
		r1, q1 := req.Rate.Zero(n.years)*n.years, req.Yield.Zero(n.years)*n.years
		variance := req.Vol * req.Vol * n.length
		s.steps[i] = step{node: n, mean: (r1 - r) - (q1 - q) - variance/2, sd: math.Sqrt(variance), discount: vec.Exp(-r1)}
		if req.Barrier.Type != option.NoBarrier {
			s.setBarrierTerms(&s.steps[i], r1-r)
		}
		r, q = r1, q1
	}
	if req.Payoff.IsAsian() {
		s.setAverageWeights()
	}
	return s
}

func (s *scenario) logOf(price float64) float64 { return vec.Log(price / s.unit) }

func (s *scenario) discountToExpiry() float64 { return vec.Exp(-s.Rate.Zero(s.Years) * s.Years) }

// evaluate sets w.value to the discounted payoff of each path in w.draws.
// With a rough twin, it also sets w.control to the difference from that.
func (s *scenario) evaluate(w *workspace) {
	if s.rough == nil {
		s.pay(w)
		return
	}
	s.rough.pay(w)
	copy(w.control, w.value)
	s.pay(w)
	advance(w.control, w.value, w.control, 0, -1)
	advance(w.value, w.value, w.control, 0, s.extrapolation)
}

func (s *scenario) pay(w *workspace) {
	fill(w.x, s.start)
	if s.walk != nil {
		fill(w.latent, s.walk.Start())
	}
	switch {
	case s.Model == option.VarianceGamma:
		s.varianceGamma(w)
	case s.conditioned != nil:
		s.conditionedAsian(w)
	case s.Payoff.IsAsian():
		s.asian(w)
	case s.Payoff.IsLookback():
		s.lookback(w)
	default:
		s.claim(w)
	}
}

// move takes the paths one step, leaving the old logs in w.prev.
func (s *scenario) move(w *workspace, st *step) {
	w.x, w.prev = w.prev, w.x
	if st.move != nil {
		s.walk.advance(w, st)
		return
	}
	s.step(w.x, w.prev, w.row(st.row), st)
}

func (s *scenario) step(x, prev, z []float64, st *step) {
	if st.drop > 0 {
		payDividend(x, prev, st.drop/s.unit)
	} else {
		advance(x, prev, z, st.mean, st.sd)
	}
}

// addFinal adds to value the discounted payoff at x of a vanilla or a digital, times weight.
func (s *scenario) addFinal(value, weight, x []float64) {
	phi, discount := s.Type.Sign(), s.discountToExpiry()
	asset, cash := phi*s.unit, -phi*s.Strike
	switch s.Payoff {
	case option.CashDigital:
		asset, cash = 0, s.Cash
	case option.AssetDigital:
		asset, cash = s.unit, 0
	}
	addPayoff(value, weight, x, s.logOf(s.Strike), phi, s.strikeSoftness, discount*asset, discount*cash)
}

// setAverageWeights weights the dates equally, or all nodes by the trapezoid rule. The weights sum to 1, less the
// half step that belongs to today's spot.
func (s *scenario) setAverageWeights() {
	for i := range s.steps {
		st := &s.steps[i]
		switch {
		case !s.Discrete:
			st.averageUses = st.length / (2 * s.Years)
			if i > 0 {
				s.steps[i-1].averageUses += st.averageUses
			}
		case st.observed:
			st.averageUses = 1 / float64(len(s.Dates))
		}
	}
}

func (s *scenario) spotWeight() float64 {
	if s.Discrete {
		return 0
	}
	return s.steps[0].length / (2 * s.Years)
}

func (s *scenario) asian(w *workspace) {
	geometric, open := s.Payoff == option.AsianGeometric, 1-s.FixedWeight
	switch {
	case !geometric:
		fill(w.state, s.FixedWeight*s.FixedAverage/s.unit+open*s.spotWeight()*s.Spot/s.unit)
	case s.FixedWeight > 0:
		fill(w.state, s.FixedWeight*s.logOf(s.FixedAverage)+open*s.spotWeight()*s.start)
	default:
		fill(w.state, s.spotWeight()*s.start)
	}
	for i := range s.steps {
		st := &s.steps[i]
		s.move(w, st)
		switch {
		case st.averageUses == 0:
		case geometric:
			advance(w.state, w.state, w.x, 0, open*st.averageUses)
		default:
			addPrice(w.state, w.x, open*st.averageUses)
		}
	}
	if geometric {
		vec.ExpSlice(w.state, w.state)
	}
	scale := s.Type.Sign() * s.discountToExpiry()
	positivePart(w.value, w.state, scale*s.unit, -scale*s.Strike)
}

// lookback draws the extreme within each step from the law of the Brownian bridge (Beaglehole, Dybvig and Zhou 1997),
// so a continuous lookback has no bias.
func (s *scenario) lookback(w *workspace) {
	side := -1.0
	if option.TracksMaximum(s.Payoff, s.Type) {
		side = 1
	}
	fill(w.state, s.logOf(s.Extreme))
	for i := range s.steps {
		st := &s.steps[i]
		s.move(w, st)
		switch {
		case !s.Discrete && st.move != nil:
			bridgeExtremeEach(w.state, w.prev, w.x, s.walk.uniforms(w, s.moves, st), w.variance, side)
		case !s.Discrete && s.walk == nil:
			bridgeExtreme(w.state, w.prev, w.x, w.row(s.moves+st.row), side, st.sd*st.sd)
		case !s.Discrete || st.observed:
			observeExtreme(w.state, w.x, side)
		}
	}
	vec.ExpSlice(w.state, w.state)
	if s.Payoff == option.LookbackFloating {
		addPrice(w.state, w.x, -1)
	} else {
		affine(w.state, w.state, 1, -s.Strike/s.unit)
	}
	positivePart(w.value, w.state, side*s.unit*s.discountToExpiry(), 0)
}

// varianceGamma runs a Brownian motion with drift θ on a gamma clock (Madan, Carr and Chang 1998). It leaves the
// paths' importance weights in w.alive.
func (s *scenario) varianceGamma(w *workspace) {
	T, nu := s.Years, s.VGNu
	omega := vec.Log1p(-(s.VGTheta+s.Vol*s.Vol/2)*nu) / nu // makes the forward a martingale
	mean := s.start + (s.Rate.Zero(T)-s.Yield.Zero(T)+omega)*T
	gammaClock(w.state, w.alive, w.row(1), w.row(2), T/nu, proposalLogNorm(T/nu+2.0/3))
	subordinate(w.x, w.state, w.row(0), mean, s.VGTheta*nu, s.Vol*math.Sqrt(nu))
	clear(w.value)
	s.addFinal(w.value, w.alive, w.x)
}

// proposalLogNorm returns ln(√(2π)·d^(d − 1/6)·e⁻ᵈ/Γ(d + ⅓)), which gives gammaClock's weights a mean of 1.
func proposalLogNorm(d float64) float64 {
	if d > 1e4 { // the terms cancel, and Stirling's series has converged
		return 1 / (36 * d)
	}
	return vec.Log(2*math.Pi)/2 + (d-1.0/6)*vec.Log(d) - d - vec.LogGamma(d+1.0/3)
}
