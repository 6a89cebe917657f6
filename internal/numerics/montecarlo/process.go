package montecarlo

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// A Process is a law of the price whose steps are not exact, such as local or stochastic vol.
type Process interface {
	// Factors is the number of independent Brownian motions: 1 or 2.
	Factors() int
	// Start is the first value of each path's State.
	Start() float64
	// Step prepares the move between two times with no dividend between them. carry is the rate less the yield,
	// integrated over the step. The function that it returns is called from many goroutines at once.
	Step(from, to, carry float64) func(*Block)
}

// A Model gives the process of a request, whose spot, vol, rate or age may have been bumped for a Greek. Paths are
// logs of the price in units of unit, which is the spot before any bump.
type Model func(req *option.Request, unit float64) Process

// A Block is some paths in the middle of a step. Its slices have one length.
type Block struct {
	Prev     []float64    // given: the logs before the step
	Z        [2][]float64 // given: a standard normal for each factor
	State    []float64    // given, and to be updated: anything else that a path carries
	X        []float64    // to be set: the logs after the step
	Variance []float64    // to be set: the variance of the log, integrated over the step
}

// A pairing is how many pairs of steps lie before each of a contract's stops. Steps come in pairs so that the same
// path can be taken at half the resolution, which measures their bias.
type pairing []int

// newPairing shares out at least so many steps.
func newPairing(req *option.Request, steps int) (p pairing) {
	last := 0.0
	for _, stop := range backward.Stops(req) {
		const rounding = 1e-9
		p = append(p, max(1, int(math.Ceil(float64(steps)/2*(stop.Years-last)/req.Years-rounding))))
		last = stop.Years
	}
	return p
}

func (p pairing) doubled() pairing {
	twice := slices.Clone(p)
	for i := range twice {
		twice[i] *= 2
	}
	return twice
}

// timeline lays out req, which may have aged since the pairing was made, with so many steps to a pair.
func (p pairing) timeline(req *option.Request, split int) timeline {
	var times []float64
	last := 0.0
	for i, stop := range backward.Stops(req) {
		n := split * p[min(i, len(p)-1)]
		for k := 1; k < n; k++ {
			times = append(times, last+(stop.Years-last)*float64(k)/float64(n))
		}
		times, last = append(times, stop.Years), stop.Years
	}
	return timelineAt(req, times)
}

// A walk is a scenario's process. If it has a stride of 2, each step takes the draws of two.
type walk struct {
	Process
	stride int
}

// under makes the scenario follow a process.
func (s *scenario) under(process Process, stride int) *scenario {
	s.walk = &walk{process, stride}
	for i := range s.steps {
		if st := &s.steps[i]; st.drop == 0 && st.length > 0 {
			st.move = process.Step(st.years-st.length, st.years, st.mean+st.sd*st.sd/2)
		}
	}
	return s
}

// advance takes the paths in w over a step that takes time.
func (k *walk) advance(w *workspace, st *step) {
	w.block = Block{Prev: w.prev, X: w.x, State: w.latent, Variance: w.variance}
	factors := k.Factors()
	for f := range factors {
		first := k.stride*st.row*factors + f
		if w.block.Z[f] = w.row(first); k.stride == 2 {
			w.block.Z[f] = w.scratch[f]
			combine(w.scratch[f], w.row(first), w.row(first+factors), w.row(first), math.Sqrt2/2, math.Sqrt2/2, 0)
		}
	}
	st.move(&w.block)
}

// uniforms returns the row of uniform draws for a step. They follow all the normals.
func (k *walk) uniforms(w *workspace, moves int, st *step) []float64 {
	return w.row(k.stride * (moves*k.Factors() + st.row))
}

// watchEach is watch for a continuous barrier, with each path's own variance.
func (s *scenario) watchEach(w *workspace, paid []float64, st *step) {
	if s.Barrier.Type.IsDouble() {
		crossDoubleEach(w.alive, paid, w.prev, w.x, w.variance, s.lower, s.upper-s.lower, st.atHit[0], st.atHit[1])
		return
	}
	level, side, pay := s.lower, 1.0, st.atHit[0]
	if math.IsInf(s.lower, -1) {
		level, side, pay = s.upper, -1, st.atHit[1]
	}
	inDeviations(w.scratch[0], w.scratch[1], w.prev, w.x, w.variance, level)
	crossSingle(w.alive, paid, w.scratch[0], w.scratch[1], 0, side, 1, pay)
}
