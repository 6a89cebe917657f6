package montecarlo

import (
	"context"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A region is a range of the log price.
type region struct{ lo, hi float64 }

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
		s = newScenario(&req, line, s.unit)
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
		if st := &s.steps[i-1]; st.exercisable {
			found[i-1] = t.regress(t.at(i), st)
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
		t.step(t.at(i+1), t.at(i), draw(i+1), &t.steps[i])
	}
}

// stepBack takes the values back over step i: through the barrier, and less the hedge.
func (t *trainer) stepBack(i int) {
	st, prev, x := &t.steps[i], t.at(i), t.at(i+1)
	if t.Barrier.Type != option.NoBarrier {
		fill(t.alive, 1)
		clear(t.paid)
		t.watch(t.alive, t.paid, prev, x, st)
		for p := range t.value {
			t.value[p] = t.alive[p]*t.value[p] + t.paid[p]
		}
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
		case from <= t.lower || from >= t.upper:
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

// regress fits the value of holding on at the logs x, and exercises the paths where the payoff beats it.
func (t *trainer) regress(x []float64, st *step) []region {
	within := bulk(x)
	if !t.Discrete || st.observed {
		within = region{max(within.lo, t.lower), min(within.hi, t.upper)}
	}
	if !(within.lo < within.hi) {
		t.fitted = curve{}
		return nil
	}
	t.fitted.fit(within, x, t.value)
	scale := t.Type.Sign() * st.discount
	regions := t.fitted.below(func(x float64) float64 { return scale * (t.unit*vec.Exp(x) - t.Strike) })
	fill(t.alive, 1)
	clear(t.paid)
	for _, r := range regions {
		exerciseWithin(t.paid, t.alive, x, r.lo, r.hi, scale*t.unit, -scale*t.Strike)
	}
	for p := range t.value {
		t.value[p] = t.alive[p]*t.value[p] + t.paid[p]
	}
	return regions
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
