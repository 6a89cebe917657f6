package backward

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	// A Greek has settled once a level changes it by less than settledShare of its size, plus an amount that moves
	// the price by settledFloor of the spot over a typical move. The last value is then several times closer than that.
	settledShare = 3e-3
	settledFloor = 1e-4
	// roughUnrest is the unrest, a tenth of the Greek, that earns a warning.
	roughUnrest = 33
	// minGreeksBudget is the work that a level may take for the Greeks, however little the price was allowed.
	minGreeksBudget = 1e7
)

// toleratedUnrest is the unrest at which the Greeks stop climbing, at the price's level and at each one above it.
// Every level costs several times the last, and an exercise boundary leaves a little noise at all of them.
var toleratedUnrest = [...]float64{1, 1, 4, math.Inf(1)}

// unrest returns the change that a level made to a Greek, in units of the change at which it has settled.
func unrest(now, before, floor float64) float64 {
	return math.Abs(now-before) / (settledShare*math.Abs(now) + floor)
}

// greeks completes a sequence whose price has been taken. rough says that a Greek was still far from settled.
func (s *sequence) greeks(budget float64) (g option.Greeks, rough bool, err error) {
	priceLevel := s.levels - 1
	left, err := s.settleDeltaAndGamma(budget)
	if err == nil && !s.best.Exercised {
		var more float64
		g, more, err = s.vegaAndRho(priceLevel, budget)
		left = max(left, more)
	}
	g.Delta, g.Gamma, g.Theta = s.best.Delta, s.best.Gamma, s.best.theta(s.req)
	// On an exercise boundary gamma jumps, and either side's value is as good as the other's.
	return g, left > roughUnrest && s.best.Exercised == s.before.Exercised, err
}

// settleDeltaAndGamma climbs further where the price settled before they did, as it can next to a barrier, and where
// the spot only just seems to be exercised. It returns the unrest that is left.
func (s *sequence) settleDeltaAndGamma(budget float64) (left float64, err error) {
	S, σ, T := s.req.Spot, s.req.Vol, s.req.Years
	gammaFloor := settledFloor / S * min(4/(σ*σ*max(1, T)), 20/(σ*math.Sqrt(T)))
	for extra := 0; err == nil; extra++ {
		left = max(unrest(s.best.Delta, s.before.Delta, 2*settledFloor), unrest(s.best.Gamma, s.before.Gamma, gammaFloor))
		barelyExercised := s.best.Exercised && s.last.Doubt > 0 && extra < 2
		if !(left > toleratedUnrest[extra] || barelyExercised) || !s.affords(budget) {
			break
		}
		err = s.climb()
	}
	return left, err
}

// vegaAndRho reprices on the ladder's own layout, and extrapolates as for the price. They need fewer digits than the
// price, so they start two levels below its level and may stop one below; but not an American's, whose coarse levels
// can agree by accident. It returns the unrest that is left.
func (s *sequence) vegaAndRho(priceLevel int, budget float64) (best option.Greeks, left float64, err error) {
	const prices = 4 // that one level's bumps cost
	first, floor := priceLevel-FirstStop, settledFloor*s.req.Spot
	coarse, err := s.bumped(first)
	best = coarse
	for level := first + 1; err == nil; level++ {
		var fine option.Greeks
		fine, err = s.bumped(level)
		w, before := 1/(s.ladder.Rung(level).Fineness/s.ladder.Rung(level-1).Fineness-1), best
		best.Vega, best.Rho = fine.Vega+w*(fine.Vega-coarse.Vega), fine.Rho+w*(fine.Rho-coarse.Rho)
		coarse, left = fine, max(unrest(best.Vega, before.Vega, floor), unrest(best.Rho, before.Rho, floor))
		tooSoon := level < priceLevel && s.req.Exercise == option.American
		if !(left > toleratedUnrest[max(level-priceLevel, 0)] || tooSoon) || prices*s.ladder.Rung(level+1).Work > budget {
			break
		}
	}
	return best, left, err
}

func (s *sequence) bumped(level int) (g option.Greeks, err error) {
	err = bump.Greeks(&g, bump.Vega|bump.Rho, bump.Medium, s.req, s.best.Price, func(moved *option.Request) (float64, error) {
		reading, err := s.ladder.Solve(moved, level)
		return reading.Price, err
	})
	return g, err
}
