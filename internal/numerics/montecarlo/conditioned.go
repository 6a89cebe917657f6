package montecarlo

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A cash dividend gives an Asian two states, so it is simulated. But nearly all the variance of an average lies along
// one direction of the draws. With the rest of a path held still, the average is a smooth and rising function of that
// main factor, and the mean of the payoff over it has a formula. What is left to simulate is small and has no kink, which
// suits Sobol points (preintegration: Griewank, Kuo, Leövey and Sloan, 2018).

// The limits of the method: a polynomial of degree 9 must hold the average, which rules out a wide spread, and
// dividends that take the whole price on any but rare paths.
const (
	minConditionedSpread, maxConditionedSpread = 1e-4, 1.3
	ruinDeviations                             = 2.5
)

// hermiteNodes is the number of values of the main factor at which a path's average is taken.
const hermiteNodes = 10

// Conditions reports whether req is priced with its main factor integrated out.
func Conditions(req *option.Request) bool {
	v := spread(req)
	return req.Payoff.IsAsian() && len(req.Dividends) > 0 && req.Sizes == option.Sizes{} && req.Sampling == "" &&
		(req.Model == "" || req.Model == option.BlackScholes) && minConditionedSpread <= v && v <= maxConditionedSpread &&
		(req.Payoff == option.AsianGeometric || req.FixedWeight*req.FixedAverage < req.Strike) && ruinChance(req) < vec.NormCDF(-ruinDeviations)
}

// ruinChance is about the chance that the dividends take the whole price.
func ruinChance(req *option.Request) float64 {
	for z := 2.0; z < 6; z += 0.25 {
		if backward.Exhausted(backward.Kept(req, req.Years, -z)) {
			return vec.NormCDF(0.25 - z)
		}
	}
	return 0
}

// conditioned is a scenario with a row for each move, which ends with any drop.
type conditioned struct {
	mean, sd, drop []float64
	before, after  []float64 // the weights in the average of the price before the drop and after it
	direction      []float64 // of the main factor, as a unit vector
	tilts          [hermiteNodes][]float64
	bridges        float64 // the variance of ln A that the trapezoid rule leaves out
}

// condition lays s out for the main factor. Bumped scenarios keep the direction of the first.
func (s *scenario) condition(direction []float64) *scenario {
	c, open := &conditioned{direction: direction}, 1-s.FixedWeight
	for _, row := range []*[]float64{&c.mean, &c.sd, &c.drop, &c.before, &c.after} {
		*row = make([]float64, s.moves)
	}
	for i := range s.steps {
		st := &s.steps[i]
		if st.drop > 0 {
			c.drop[st.row], c.after[st.row] = st.drop/s.unit, open*st.averageUses
			continue
		}
		c.mean[st.row], c.sd[st.row], c.before[st.row] = st.mean, st.sd, open*st.averageUses
		if !s.Discrete {
			c.bridges += st.sd * st.sd * st.length * st.length / (12 * s.Years * s.Years)
		}
	}
	if direction == nil { // a draw moves the average by its deviation times the weight that is still to come
		c.direction = make([]float64, s.moves)
		toCome := 0.0
		for k := s.moves - 1; k >= 0; k-- {
			toCome += c.before[k] + c.after[k]
			c.direction[k] = c.sd[k] * toCome
		}
		affine(c.direction, c.direction, 1/math.Sqrt(vec.Dot(c.direction, c.direction)), 0)
	}
	for j, z := range &hermite.nodes {
		c.tilts[j] = make([]float64, s.moves)
		for k := range c.tilts[j] {
			c.tilts[j][k] = z * c.sd[k] * c.direction[k]
		}
		if s.Payoff == option.AsianArithmetic {
			vec.ExpSlice(c.tilts[j], c.tilts[j])
		}
	}
	s.conditioned = c
	return s
}

// conditionedAsian sets w.value to the mean of each path's payoff over the main factor.
func (s *scenario) conditionedAsian(w *workspace) {
	c, open := s.conditioned, 1-s.FixedWeight
	if w.averages == nil {
		w.averages, w.series, w.growth = make([]float64, hermiteNodes*w.lanes), make([]float64, hermiteNodes*w.lanes), make([]float64, s.moves*w.lanes)
	}
	at := func(rows []float64, k int) []float64 { return rows[k*w.lanes : (k+1)*w.lanes] }
	project(w.state, w.draws, c.direction)
	strike, variance := s.Strike/s.unit, c.bridges
	if s.Payoff == option.AsianArithmetic {
		strike -= s.FixedWeight * s.FixedAverage / s.unit
		for k := range s.moves {
			residualGrowth(at(w.growth, k), w.row(k), w.state, c.mean[k], c.sd[k], c.sd[k]*c.direction[k])
		}
		for j, tilt := range &c.tilts {
			averageAt(at(w.averages, j), w.growth, tilt, c.drop, c.before, c.after, s.Spot/s.unit, open*s.spotWeight()*s.Spot/s.unit)
		}
	} else {
		variance *= open * open
		s.geometricAverages(w, at, variance)
	}
	for n := range hermiteNodes {
		project(at(w.series, n), w.averages, hermite.series[n][:])
	}
	smoothPayoff(w.value, w.series, strike, (1-s.Type.Sign())/2, variance*strike*strike, s.unit*s.discountToExpiry())
}

// geometricAverages fills w.averages. Between drops the logs are linear in the main factor, so the moves of such a
// stretch are summed once for all its values.
func (s *scenario) geometricAverages(w *workspace, at func([]float64, int) []float64, variance float64) {
	c, logs := s.conditioned, w.series
	first := (1-s.FixedWeight)*s.spotWeight()*s.start + variance/2
	if s.FixedWeight > 0 {
		first += s.FixedWeight * s.logOf(s.FixedAverage)
	}
	fill(logs, s.start)
	fill(w.averages, first)
	moved, summed := w.x, w.prev
	for k := 0; k < s.moves; {
		clear(moved)
		clear(summed)
		var weight, drift, driftSum, load, loadSum float64
		for ended := false; !ended; k++ {
			advance(moved, moved, w.row(k), 0, c.sd[k])
			advance(summed, summed, moved, 0, c.before[k])
			drift, load = drift+c.mean[k], load+c.sd[k]*c.direction[k]
			weight, driftSum, loadSum = weight+c.before[k], driftSum+c.before[k]*drift, loadSum+c.before[k]*load
			ended = c.drop[k] > 0 || k == s.moves-1
		}
		advance(moved, moved, w.state, drift, -load)
		advance(summed, summed, w.state, driftSum, -loadSum)
		for j, z := range &hermite.nodes {
			x, sum := at(logs, j), at(w.averages, j)
			advance(sum, sum, summed, z*loadSum, 1)
			advance(sum, sum, x, 0, weight)
			if advance(x, x, moved, z*load, 1); c.drop[k-1] > 0 {
				payDividend(x, x, c.drop[k-1])
				advance(sum, sum, x, 0, c.after[k-1])
			}
		}
	}
	vec.ExpSlice(w.averages, w.averages)
}

// conditionedBias bounds what the method leaves out at steps of length dt: the polynomial's next term, the tails of
// the main factor, the kink of ruin, and for a continuous average what the variance of the bridges does not make good.
func conditionedBias(req *option.Request, dt float64) float64 {
	const rootFactorial = 1905 // √10!
	v := spread(req) / math.Sqrt(3)
	if req.Discrete && req.Dates[0] > req.Years/4 { // few dates, or late ones, spread the average as widely as the price
		v = spread(req)
	}
	var paid float64
	for _, d := range req.Dividends {
		paid += d.Amount
	}
	if req.Payoff == option.AsianGeometric { // ruin takes the whole average
		paid = req.Spot
	}
	scale := max(forwardScale(req), req.Strike)
	return scale*(3e-7*v+vec.Pow(v, hermiteNodes)/rootFactorial/4) + ruinChance(req)*paid/10 + stepBias(req, dt)/8
}

func priceConditioned(ctx context.Context, req *option.Request) (option.Result, error) {
	stepped := *req
	const mostSteps = 512
	if !req.Discrete {
		for stepped.Steps = 8; stepped.Steps < mostSteps && stepBias(req, req.Years/float64(stepped.Steps))/8 > req.Tolerance/3; {
			stepped.Steps += stepped.Steps / 2
		}
	}
	line := newTimeline(&stepped)
	base, bias := newScenario(req, line, req.Spot).condition(nil), conditionedBias(req, line.longestStep())
	sim := newSimulation(line, option.Sobol, base)
	pathCost := 60 + 5*line.moves
	var res option.Result
	for paths := sobolReplicates * sim.lanes; ; paths *= 2 {
		if err := sim.extend(ctx, paths); err != nil {
			return option.Result{}, err
		}
		mean, noise := interval95(sim.totals[0], nil)
		const safety = 1.25 // stopping at the first estimate that passes favours one that is low by chance
		res = option.Result{Price: mean, ErrorEstimate: safety*noise + bias, Method: option.MonteCarlo, Sizes: option.Sizes{Steps: line.moves, Paths: paths}}
		if res.ErrorEstimate <= req.Tolerance {
			break
		}
		if biased := bias > req.Tolerance && noise < bias/2; biased || 2*paths > budget/pathCost {
			res.Warning = shortfall(req, res, biased)
			break
		}
	}
	if req.NoGreeks {
		return res, nil
	}
	var err error
	res.Greeks, res.GreekErrors, err = conditionedGreeks(ctx, req, line, base)
	return res, err
}

// conditionedGreeks differences small bumps, since each path's value is smooth.
func conditionedGreeks(ctx context.Context, req *option.Request, line timeline, base *scenario) (g, errors option.Greeks, err error) {
	S, dS, dVol, dRate := req.Spot, 3e-3*spread(req)*req.Spot, 1e-5*req.Vol, 1e-6
	scenarios := []*scenario{base}
	for _, change := range []func(*option.Request){
		func(r *option.Request) { r.Spot += dS }, func(r *option.Request) { r.Spot -= dS },
		func(r *option.Request) { r.Vol += dVol }, func(r *option.Request) { r.Rate.Level += dRate },
	} {
		moved := *req
		change(&moved)
		scenarios = append(scenarios, newScenario(&moved, line, S).condition(base.conditioned.direction))
	}
	sim := newSimulation(line, option.Sobol, scenarios...)
	const mostPaths = 1 << 15
	for paths := sobolReplicates * sim.lanes; ; paths *= 2 {
		if err := sim.extend(ctx, paths); err != nil {
			return g, errors, err
		}
		g, errors = sim.greeksOf(req, func(v []float64) option.Greeks {
			delta, gamma := differentiate(v[:3], dS)
			point := patch.Point{Price: v[0], Delta: delta, Gamma: gamma, Vega: (v[3] - v[0]) / dVol, Rho: (v[4] - v[0]) / dRate}
			return point.Greeks(&req.Market, S)
		})
		if req.Roughness(g, errors) <= option.RoughShare/2 || paths >= mostPaths {
			return g, errors, nil
		}
	}
}

// hermite holds the nodes of the Gauss-Hermite rule for the standard normal law, and the matrix that takes values
// there to the coefficients of He₀, He₁, ….
var hermite = func() (h struct {
	nodes  [hermiteNodes]float64
	series [hermiteNodes][hermiteNodes]float64
}) {
	positive := [...]float64{0.48493570751549764, 1.4659890943911582, 2.484325841638955, 3.581823483551927, 4.859462828332312}
	for j, z := range positive {
		h.nodes[hermiteNodes/2+j], h.nodes[hermiteNodes/2-1-j] = z, -z
	}
	for j, z := range &h.nodes {
		var scaled [hermiteNodes]float64 // Heₙ(z)/n!
		lower, higher, factorial, norm := 0.0, 1.0, 1.0, 0.0
		for n := range scaled {
			scaled[n] = higher / factorial
			norm += higher * scaled[n]
			lower, higher, factorial = higher, z*higher-float64(n)*lower, factorial*float64(n+1)
		}
		for n := range scaled {
			h.series[n][j] = scaled[n] / norm // 1/norm is the node's weight (Christoffel)
		}
	}
	return h
}()
