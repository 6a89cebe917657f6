package montecarlo

import (
	"context"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A region is a range of the log price, unless it is said to be of prices.
type region struct{ lo, hi float64 }

var everywhere = region{math.Inf(-1), math.Inf(1)}

func (a region) meet(b region) region { return region{max(a.lo, b.lo), min(a.hi, b.hi)} }

// appendCommon appends what a and b have in common, if anything.
func appendCommon(regions []region, a, b region) []region {
	if common := a.meet(b); common.lo < common.hi {
		return append(regions, common)
	}
	return regions
}

// A policy lists, for each step, the regions in which the holder exercises.
type policy [][]region

const (
	// trainingNodes is the number of prices that training keeps (16 MiB), unless that leaves too few paths.
	trainingNodes               = 1 << 21
	leastTraining, mostTraining = 1 << 10, 1 << 15
	// maxExerciseSteps keeps the fewest paths within 64 MiB.
	maxExerciseSteps = 8192
)

func trainingPaths(line timeline) int {
	return min(max(trainingNodes/len(line.nodes), leastTraining), mostTraining)
}

// A trainer finds the exercise policy by Longstaff and Schwartz's (2001) regression, on paths of its own. The price
// comes from fresh paths, so foresight cannot raise it, and what the policy loses can only lower it.
type trainer struct {
	*scenario
	paths int
	logs  []float64 // by step and path, with the start first
	// value is what each path goes on to receive, in today's money, less the gains of a delta hedge. Those have
	// mean zero and cancel most of the noise, which is what lets a few thousand paths fit a flexible curve.
	value                    []float64
	alive, paid, price, gain []float64
	fitted                   curve // the value of holding on, at the last regression
}

func train(ctx context.Context, s *scenario, line timeline) (policy, error) {
	if s.Barrier.Type.KnocksIn() { // what is exercised is the vanilla that it becomes
		req := s.Request
		req.Barrier = option.Barrier{}
		vanilla := newScenario(&req, line, s.unit)
		if s.walk != nil {
			vanilla.under(s.walk.Process, 1)
		}
		s = vanilla
	}
	t := trainer{scenario: s, paths: trainingPaths(line)}
	t.logs = make([]float64, (len(s.steps)+1)*t.paths)
	for _, row := range [...]*[]float64{&t.value, &t.alive, &t.paid, &t.price, &t.gain} {
		*row = make([]float64, t.paths)
	}
	t.simulate()
	fill(t.alive, 1)
	s.addFinal(t.value, t.alive, t.at(len(s.steps)))
	found := make(policy, len(s.steps))
	for i := len(s.steps) - 1; i > 0; i-- {
		if err := stopped(ctx); err != nil {
			return nil, err
		}
		t.stepBack(i)
		if s.steps[i-1].exercisable {
			found[i-1] = t.regress(t.at(i), &s.steps[i-1], &s.steps[i])
			t.exercise(t.at(i), &s.steps[i-1], found[i-1])
		}
	}
	return found, nil
}

// at returns the logs after so many steps.
func (t *trainer) at(steps int) []float64 { return t.logs[steps*t.paths : (steps+1)*t.paths] }

func (t *trainer) simulate() {
	key := training.key(t.Seed, 0)
	draw := func(row int) []float64 {
		pseudoUniforms(t.gain, key, uint64(row*t.paths))
		toNormals(t.gain)
		return t.gain
	}
	// The starts are scattered, so that the policy also holds for the bumped spots of the Greeks.
	affine(t.at(0), draw(0), min(spread(&t.Request), 1)/4, t.start)
	for i := range t.steps {
		if st, z := &t.steps[i], draw(i+1); st.move != nil { // of one factor, which carries no state
			st.move(&Block{Prev: t.at(i), Z: [2][]float64{z}, State: t.paid, X: t.at(i + 1), Variance: t.alive})
		} else {
			t.step(t.at(i+1), t.at(i), z, st)
		}
	}
}

// stepBack takes the values back over step i: through the barrier, and less the hedge.
func (t *trainer) stepBack(i int) {
	st, prev, x := &t.steps[i], t.at(i), t.at(i+1)
	if t.Barrier.Type != option.NoBarrier {
		fill(t.alive, 1)
		clear(t.paid)
		t.watch(t.alive, t.paid, prev, x, st)
		settle(t.value, t.alive, t.paid)
	}
	if st.length == 0 {
		return
	}
	// gain is the share's return over its mean: exp(sd·z − sd²/2) − 1.
	advance(t.gain, x, prev, -st.mean-st.sd*st.sd/2, -1)
	vec.ExpSlice(t.gain, t.gain)
	vec.ExpSlice(t.price, prev)
	phi := t.Type.Sign()
	for p, from := range prev {
		var slope float64 // of the value after the step, in the log
		switch payoff := st.discount * phi * (t.unit*t.price[p] - t.Strike); {
		case !t.Discrete && (from <= t.lower || from >= t.upper):
		case t.fitted.width == 0 && payoff <= 0:
		case t.fitted.width == 0:
			slope = st.discount * phi * t.unit * t.price[p]
		default:
			var holding float64
			if holding, slope = t.fitted.at(from); payoff > max(holding, 0) {
				slope = st.discount * phi * t.unit * t.price[p]
			}
		}
		t.value[p] -= slope * (t.gain[p] - 1)
	}
}

// regress fits the value of holding on at the logs x of step st, and returns the regions where the payoff beats it.
func (t *trainer) regress(x []float64, st, next *step) (regions []region) {
	// The value jumps at a barrier, so the curve stops there. Its regions go on, for the Greeks' softened barrier.
	corridor, allowed := everywhere, everywhere
	switch {
	case t.Discrete && t.Barrier.Type != option.NoBarrier && next.observed && next.length == 0:
		corridor, regions = t.beforeObservation(st, next)
		allowed = corridor
	case !t.Discrete || st.observed:
		corridor = region{t.lower, t.upper}
	}
	if t.Exercise == option.American && next.length > 0 {
		allowed = t.earning(st, next)
	}
	within := bulk(x).meet(corridor)
	if !(within.lo < within.hi) {
		t.fitted = curve{}
		return regions
	}
	t.fitted.fit(within, x, t.value)
	scale := t.Type.Sign() * st.discount
	for _, r := range t.fitted.below(func(x float64) float64 { return scale * (t.unit*vec.Exp(x) - t.Strike) }) {
		regions = appendCommon(regions, r, allowed)
	}
	return regions
}

// beforeObservation returns the prices that will survive an observation that is a moment away, and the regions
// beyond them in which the payoff beats the rebate.
func (t *trainer) beforeObservation(st, next *step) (corridor region, regions []region) {
	lower, upper := t.Barrier.Corridor()
	corridor = region{everywhere.lo, t.logOf(upper + next.drop)}
	if lower > 0 {
		corridor.lo = t.logOf(lower + next.drop)
	}
	phi := t.Type.Sign()
	pays := t.above(phi, phi*t.Strike+next.atHit[0]/st.discount)
	regions = appendCommon(regions, pays, region{everywhere.lo, corridor.lo})
	return corridor, appendCommon(regions, pays, region{corridor.hi, everywhere.hi})
}

// earning returns the prices at which exercise earns more over the next step than it forgoes: for a put, where the
// interest on the strike exceeds the yield on the share. Elsewhere waiting is better, but by so little a step that the
// regression's noise would often say otherwise.
func (t *trainer) earning(st, next *step) region {
	phi, kept := t.Type.Sign(), next.discount/st.discount
	yield := 1 - kept*vec.Exp(next.mean+next.sd*next.sd/2)
	return t.above(phi*yield, phi*(1-kept)*t.Strike)
}

// above returns the region in which slope times the price exceeds level.
func (t *trainer) above(slope, level float64) region {
	switch {
	case slope > 0:
		return region{t.logOf(max(level/slope, 0)), everywhere.hi}
	case slope < 0:
		return region{everywhere.lo, t.logOf(max(level/slope, 0))}
	case level < 0:
		return everywhere
	}
	return region{}
}

// exercise gives the paths in the regions their payoff.
func (t *trainer) exercise(x []float64, st *step, regions []region) {
	fill(t.alive, 1)
	clear(t.paid)
	t.exerciseIn(t.paid, t.alive, x, st, regions)
	settle(t.value, t.alive, t.paid)
}

// bulk returns the range of all but about 1% of x. It goes by ranks, since a dividend may have ruined some paths.
func bulk(x []float64) region {
	var sample [512]float64
	copy(sample[:], x)
	slices.Sort(sample[:])
	const ruined = -20
	lo, hi := sample[2], sample[len(sample)-3]
	if lo < ruined && hi > ruined {
		i, _ := slices.BinarySearch(sample[:], ruined)
		lo = sample[i]
	}
	return region{lo, hi}
}

// policyBias allows for what a fitted policy loses against the best one. The constant is twice the 95th percentile
// of that loss against quadrature on random Bermudans, as a share of the strike times σ√T.
func policyBias(req *option.Request, line timeline) float64 {
	if req.Exercise == option.European {
		return 0
	}
	const loss = 5e-4
	return loss * max(req.Spot, req.Strike) * spread(req) * math.Sqrt(mostTraining/float64(trainingPaths(line)))
}
