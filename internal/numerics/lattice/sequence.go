package lattice

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// sequence applies Richardson's extrapolation to ever finer readings, and judges the result.
type sequence struct {
	rough bool // an exercise boundary leaves an error of the leading order that does not extrapolate away

	count      int
	last, best Reading // the finest reading, and its extrapolation
	fineness   float64
	ratio      float64 // of the last two finenesses
	correction float64 // the size of the last extrapolation
	// change is how far the last level moved the extrapolated price, and earlier is the same for the level before.
	change, earlier float64
}

func (s *sequence) add(r Reading, fineness float64) {
	best := r
	if s.count > 0 {
		s.ratio = fineness / s.fineness
		w := 1 / (s.ratio - 1)
		s.correction = w * math.Abs(r.Price-s.last.Price)
		if r.Exercised == s.last.Exercised {
			best.Price += w * (r.Price - s.last.Price)
			best.Delta += w * (r.Delta - s.last.Delta)
			best.Gamma += w * (r.Gamma - s.last.Gamma)
		}
		s.earlier, s.change = s.change, math.Abs(best.Price-s.best.Price)
		if s.count == 1 {
			s.change /= s.ratio // it holds the whole leading term, which the next change will not
		}
	}
	s.count++
	s.last, s.best, s.fineness = r, best, fineness
}

const (
	// roughShare is the part of an extrapolation that is distrusted when there is an exercise boundary.
	roughShare = 0.25
	// errorFloor, a share of the spot or the price, covers rounding and the tails that lattices cut off.
	errorFloor = 1e-10
)

// estimate is the last change in the extrapolated price. Two levels can agree by accident, so it is never less than
// the change before would have shrunk to at the next order of convergence.
func (s *sequence) estimate(req *option.Request) float64 {
	e := max(s.change, s.earlier/(s.ratio*s.ratio))
	if s.rough {
		e = max(e, roughShare*s.correction, s.earlier/(s.ratio*math.Sqrt(s.ratio)))
	}
	return e + s.last.Doubt + errorFloor*max(req.Spot, s.best.Price)
}
