package quadrature

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A chain is the one problem that the package solves: a claim on a lognormal state unit·eˣ that starts at x = 0,
// drops by known amounts and is observed on known dates. Every contract is put in this form.
type chain struct {
	terms  option.Contract // the payoff, the barrier and the exercise, in terms of the state
	unit   float64
	stages []stage
	// free is where an observation leaves the state alone. Elsewhere it is knocked in or out, or, if the chain
	// reflects, put back on the nearest end of free.
	free     interval
	reflects bool
	// margin is how far from 0 the value today is right, so that it can be differentiated.
	margin float64
	// width is how far from 0 the value today is wanted. The margin lies beyond it.
	width float64
}

// A stage is a move, then a drop, then perhaps an observation.
type stage struct {
	move
	drop     float64 // as a share of the unit
	observed bool
	// floor is the least x that is told apart after the drop. If ruinMatters, the value has a kink where the drop
	// takes all.
	floor       float64
	ruinMatters bool
	span        cone // after the drop
}

// A cone holds all but about 1e-10 of the state's law on one date; sd is the deviation of that law.
type cone struct {
	interval
	sd float64
}

const (
	// coneDeviations is the half-width of a cone: Φ(−6.5) is 4e-11.
	coneDeviations = 6.5
	// leastDeviation keeps a move well clear of the rounding of x.
	leastDeviation = 1e-12
)

var everywhere = interval{math.Inf(-1), math.Inf(1)}

// newMove returns the move of the log of a state whose own mean grows by exp(growth).
func newMove(growth, vol, years, discount float64) move {
	return move{growth - vol*vol*years/2, max(vol*math.Sqrt(years), leastDeviation), discount}
}

// setCones bounds the state on each date by following a low and a high path through the drops and reflections,
// both of which keep paths in order. The cones follow the forward, so a tiny vol costs no more than a usual one.
func (c *chain) setCones() {
	var total float64
	for _, s := range c.stages {
		total += s.sd * s.sd
	}
	// With next to no vol, a margin in proportion to it would leave gamma to rounding.
	c.margin = max(min(0.2*math.Sqrt(total), 0.2), min(100*math.Sqrt(total), 1e-3))

	var path interval // the two paths, less the part of radius that is still pending
	var variance, applied float64
	for i := range c.stages {
		s := &c.stages[i]
		variance += s.sd * s.sd
		radius := c.width + c.margin + coneDeviations*math.Sqrt(variance)
		path = interval{path.lo + s.mean, path.hi + s.mean + s.sd*s.sd}
		span := interval{path.lo - (radius - applied), path.hi + (radius - applied)}
		if s.drop > 0 {
			span = s.afterDrop(span, radius)
			path, applied = span, radius
		}
		if c.reflects && s.observed {
			path = interval{c.reflect(path.lo), c.reflect(path.hi)}
		}
		s.span = cone{span, radius / coneDeviations}
	}
}

func (s *stage) afterDrop(before interval, radius float64) interval {
	lower := func(x float64) float64 {
		return max(vec.Log(max(vec.Exp(x)-s.drop, math.SmallestNonzeroFloat64)), s.floor)
	}
	lo := lower(before.lo)
	return interval{lo, max(lower(before.hi), lo+radius)}
}

func (c *chain) reflect(x float64) float64 { return min(max(x, c.free.lo), c.free.hi) }

// logOf returns the x at which the state is level.
func (c *chain) logOf(level float64) float64 { return vec.Log(level / c.unit) }

// payoff returns the payoff as a piece, on an interval that does not straddle the strike.
func (c *chain) payoff(on interval) piece {
	y := on.nodes()
	vec.ExpSlice(y[:], y[:])
	for i := range y {
		y[i] = c.terms.Pays(c.unit * y[i])
	}
	return fit(on, &y)
}
