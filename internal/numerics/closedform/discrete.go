package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// beta is −ζ(½)/√(2π): the mean overshoot of a Gaussian walk past a far level, in steps. It is the same for a barrier
// above and one below.
const beta = 0.5826

// discreteBarrier prices a barrier that is watched on dates as a continuous one, moved away from the spot by
// β·σ√(T/n) (Broadie, Glasserman and Kou, 1997). That is right to first order in the step, for evenly spaced dates and
// a spot some steps from the barrier. The estimate covers each of the ways in which those fail.
func (m *diffusion) discreteBarrier(c *option.Contract) (value jet, estimate float64) {
	alive := m.corridor(&c.Barrier)
	n := float64(len(c.Dates))
	step := m.sigma * math.Sqrt(m.T/n)
	widened := func(by float64) band { return band{alive.lower - by, alive.upper + by} }
	priceOnly := *m
	priceOnly.greeks = false
	at := func(by float64) float64 { return priceOnly.barrier(c, widened(by)).v }

	shift := beta * step
	value = m.barrier(c, widened(shift))
	if m.greeks { // the shift grows with the vol
		const h = 1e-3
		value.vol += (at(shift*(1+h)) - at(shift*(1-h))) / (2 * h * m.sigma)
	}

	gap := longestGap(c.Dates)
	longStep := m.sigma * math.Sqrt(gap)
	inner, outer := at(0)-value.v, at(2*beta*longStep)-value.v
	firstOrder, secondOrder := max(math.Abs(inner), math.Abs(outer)), math.Abs(inner+outer)
	nearness := vec.Exp(-min(-alive.lower, alive.upper) / longStep)
	driftPerStep := math.Abs(m.mu) * longStep
	unevenness := math.Sqrt(max(gap*n/m.T-1, 0))
	estimate = 2*secondOrder + firstOrder*(1/n+nearness+2*driftPerStep+unevenness)
	if paysAtHit(&c.Barrier) { // the rebate waits for the next date
		estimate += c.Barrier.Rebate * math.Abs(vec.Expm1(m.r*gap))
	}
	return value, estimate
}

func longestGap(dates []float64) (gap float64) {
	previous := 0.0
	for _, t := range dates {
		gap, previous = max(gap, t-previous), t
	}
	return gap
}
