package backward

import (
	"math"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// sequence applies Richardson's extrapolation to ever finer readings, and judges the result.
type sequence struct {
	req       *option.Request
	ladder    Ladder
	roughness float64

	levels             int
	last, best, before Reading   // the finest reading, its extrapolation, and the extrapolation a level down
	prices             []float64 // of each level
	fineness           float64
	ratio              float64 // of the last two finenesses
	correction         float64 // the size of the last extrapolation
	// change is how far the last level moved the extrapolated price. Two levels can agree by accident, so it is never
	// less than what the earlier changes would have shrunk to at the next order of convergence.
	change float64
}

// roughness is the share of an extrapolation that is distrusted. Part of the leading error is erratic where the value
// has a kink that smoothing does not reach: an exercise boundary, or a barrier that meets one, meets a dividend, or
// cuts through drifting layers.
func roughness(req *option.Request) float64 {
	barred := req.Barrier.Type != option.NoBarrier
	switch {
	case req.Exercise == option.American && barred && req.Discrete:
		return 1 // the boundary starts afresh from the jump at every date
	case Exhausted(Kept(req, req.Years, -3)):
		return 1 // the value kinks where a dividend is the whole price, and paths get there
	case strings.Contains(string(req.Method), "nomial") && HasWindows(req):
		return 1.5 // a tree's even steps fall anywhere in a window of exercise that is only a few of them long
	case req.Exercise == option.American,
		barred && (req.Exercise == option.Bermudan || len(req.Dividends) > 0 || req.Method == option.BinomialJR):
		return 0.25
	}
	return 0
}

// climb solves the next level.
func (s *sequence) climb() error {
	r, err := s.ladder.Solve(s.req, s.levels)
	if err != nil {
		return err
	}
	if !isFinite(r.Price) {
		return overflowed(s.req.Method)
	}
	fineness := s.ladder.Rung(s.levels).Fineness
	s.before, s.best, s.prices = s.best, r, append(s.prices, r.Price)
	if s.levels > 0 {
		s.ratio = fineness / s.fineness
		s.extrapolate()
	}
	s.levels, s.last, s.fineness = s.levels+1, r, fineness
	return nil
}

func (s *sequence) extrapolate() {
	best, w := &s.best, 1/(s.ratio-1)
	s.correction = w * math.Abs(best.Price-s.last.Price)
	if best.Exercised == s.last.Exercised {
		best.Price += w * (best.Price - s.last.Price)
		best.Delta += w * (best.Delta - s.last.Delta)
		best.Gamma += w * (best.Gamma - s.last.Gamma)
	}
	shrink := s.ratio * s.ratio
	if s.roughness > 0 {
		shrink = s.ratio * math.Sqrt(s.ratio)
	}
	s.change = max(math.Abs(best.Price-s.before.Price), s.change/shrink)
	if s.levels == 1 {
		s.change /= 2 * s.ratio // it holds the whole leading term, which the next change will not
	}
}

// affords reports whether the next level is within the budget.
func (s *sequence) affords(budget float64) bool { return s.ladder.Rung(s.levels).Work <= budget }

const (
	// errorFloor, a share of the spot or the price, covers rounding and the tails that lattices cut off.
	errorFloor = 1e-9
	// closeLevels is the factor on the estimate of a ladder that doubles its fineness. Its levels differ by a third
	// as much, for the same leading error, as those of a ladder that quadruples it.
	closeLevels = 3
)

// estimate bounds the error of the extrapolated price.
func (s *sequence) estimate() float64 {
	e := max(s.change, s.roughness*s.correction)
	if s.ratio < 3 {
		e *= closeLevels
	}
	return e + s.last.Doubt + s.floor()
}

// floor is the part of the estimate that no level removes.
func (s *sequence) floor() float64 { return errorFloor * max(s.req.Spot, s.best.Price) }

// reached reports whether the estimate is within the goal, or about as near to it as it can come.
func (s *sequence) reached(goal float64) bool {
	if goal <= s.floor() {
		goal = 2 * s.floor()
	}
	return s.estimate() <= goal
}
