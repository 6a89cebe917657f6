package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// claim values a vanilla or a digital, with any barrier and any exercise. A path carries the chance that it has
// not touched the barrier, given its nodes, and not a draw of that event: this is exact at any length of step, has
// less variance, and is continuous in the spot.
func (s *scenario) claim(w *workspace) {
	knocksIn := s.Barrier.Type.KnocksIn()
	fill(w.alive, 1)
	clear(w.value)
	// A touch pays into the value of a knock-out, and into the holding of a knock-in.
	held, paid := w.alive, w.value
	if knocksIn {
		clear(w.held)
		held, paid = w.held, w.held
	}
	s.hedge.mark(w, held, 0)
	for i := range s.steps {
		st := &s.steps[i]
		s.move(w, st)
		s.hedge.mark(w, held, i+1)
		switch {
		case s.Barrier.Type == option.NoBarrier:
		case st.move != nil && !s.Discrete:
			s.watchEach(w, paid, st)
		default:
			s.watch(w.alive, paid, w.prev, w.x, st)
		}
		if st.exercisable {
			s.exerciseIn(w.value, held, w.x, st, s.policy[i])
		}
	}
	s.addFinal(w.value, held, w.x)
	if knocksIn {
		advance(w.value, w.value, w.alive, 0, s.Barrier.Rebate*s.discountToExpiry())
	}
}

// exerciseIn moves what is held on the paths in the regions to value, as its payoff.
func (s *scenario) exerciseIn(value, held, x []float64, st *step, regions []region) {
	scale := s.Type.Sign() * st.discount
	for _, r := range regions {
		exerciseWithin(value, held, x, r.lo, r.hi, scale*s.unit, -scale*s.Strike)
	}
}

// watch moves from alive to paid what touches the barrier in one step.
func (s *scenario) watch(alive, paid, prev, x []float64, st *step) {
	perVariance := 1 / max(st.sd*st.sd, 1e-200)
	level, side, pay := s.lower, 1.0, st.atHit[0]
	if math.IsInf(s.lower, -1) {
		level, side, pay = s.upper, -1, st.atHit[1]
	}
	switch {
	case s.Discrete && !st.observed:
	case s.Discrete || st.length == 0:
		observe(alive, paid, x, s.lower, s.upper, st.softness, st.atHit[0])
	case s.Barrier.Type.IsDouble():
		crossDouble(alive, paid, prev, x, st.shifts, s.lower, s.upper-s.lower, perVariance, st.atHit[0], st.atHit[1], st.interest)
	case st.interest != 0:
		crossTimed(alive, paid, prev, x, level, side, perVariance, pay, st.interest)
	default:
		crossSingle(alive, paid, prev, x, level, side, perVariance, pay)
	}
}

// setBarrierTerms fills in what a step needs to watch the barrier. interest is the rate, integrated over the step.
func (s *scenario) setBarrierTerms(st *step, interest float64) {
	b, within := s.Barrier, !s.Discrete && st.length > 0
	midway := st.discount * vec.Exp(interest/2)
	var pay float64
	switch {
	case b.Type.KnocksIn():
		pay = 1
	case b.RebateAt == option.AtExpiry:
		pay = b.Rebate * s.discountToExpiry()
	case within:
		pay = b.Rebate * midway
	default:
		pay = b.Rebate * st.discount
	}
	st.atHit = [2]float64{pay, pay}
	if within && b.Type.KnocksOut() && s.Exercise == option.American { // the holder exercises a moment before
		lower, upper := b.Corridor()
		st.atHit = [2]float64{max(pay, midway*s.Pays(lower)), max(pay, midway*s.Pays(upper))}
	}
	if within && b.Type.KnocksOut() && b.RebateAt != option.AtExpiry && st.atHit != [2]float64{} {
		st.interest = interest
	}
	if within && b.Type.IsDouble() {
		st.shifts = imageShifts(s.upper-s.lower, st.sd)
	}
}

// imageShifts returns the multiples of a corridor's width whose images matter to a step with deviation sd.
func imageShifts(width, sd float64) []float64 {
	if sd > 3*width { // survival is about exp(−π²sd²/2width²), below 1e-18
		return nil
	}
	n := int(math.Ceil(4 * sd / width)) // the next image weighs exp(−2n²width²/sd²), at most 1e-14
	shifts := make([]float64, 0, 2*n+1)
	for k := -n; k <= n; k++ {
		shifts = append(shifts, float64(k)*width)
	}
	return shifts
}
