package lattice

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
	// minGreeksBudget is the work that a level may take for the Greeks, however little the price was allowed.
	minGreeksBudget = 1e7
	// extraLevels is how far above the price's level delta and gamma may go.
	extraLevels = 2
	// doubtfulSlack is the multiple of the allowance, here a tenth of the Greek, that earns a warning.
	doubtfulSlack = 33
)

// settled reports whether a Greek has settled, with slack times the usual allowance.
func settled(now, before, floor, slack float64) bool {
	return math.Abs(now-before) <= slack*(settledShare*math.Abs(now)+floor)
}

// steady reports whether delta and gamma have settled.
func (s *sequence) steady(slack float64) bool {
	req := s.req
	gammaFloor := 4 * settledFloor / (req.Spot * req.Vol * req.Vol * max(1, req.Years))
	gammaFloor = min(gammaFloor, 20*settledFloor/(req.Spot*req.Vol*math.Sqrt(req.Years)))
	return settled(s.best.Delta, s.before.Delta, 2*settledFloor, slack) && settled(s.best.Gamma, s.before.Gamma, gammaFloor, slack)
}

// greeksInDoubt reports whether delta or gamma is still far from settled. On an exercise boundary gamma jumps, and
// either side's value is as good as the other's.
func (s *sequence) greeksInDoubt() bool {
	return !s.steady(doubtfulSlack) && s.best.Exercised == s.before.Exercised
}

// greeks completes a sequence whose price has been taken. Where the price settled before delta and gamma did, as it
// can next to a barrier, it climbs further. So it does if the spot seems exercised but is next to the boundary.
func (s *sequence) greeks(budget float64) (g option.Greeks, err error) {
	req, priceLevel := s.req, s.levels-1
	for range extraLevels {
		if s.steady(1) && !(s.best.Exercised && s.last.Doubt > 0) || !s.affords(budget) {
			break
		}
		if err := s.climb(); err != nil {
			return g, err
		}
	}
	if !s.best.Exercised {
		g, err = s.vegaAndRho(priceLevel, budget)
	}
	g.Delta, g.Gamma, g.Theta = s.best.Delta, s.best.Gamma, s.best.theta(req)
	return g, err
}

// vegaAndRho reprices on the ladder's own layout, and extrapolates as for the price. They need fewer digits than the
// price, so they start two levels below its level, and go one above it only next to an exercise boundary. An American's
// first two levels can agree by accident, so it takes a third.
func (s *sequence) vegaAndRho(priceLevel int, budget float64) (best option.Greeks, err error) {
	const prices = 4 // that one level's bumps cost
	first, floor := priceLevel-FirstStop, settledFloor*s.req.Spot
	coarse, err := s.bumped(first)
	best = coarse
	for level := first + 1; err == nil; level++ {
		var fine option.Greeks
		fine, err = s.bumped(level)
		w, before := 1/(s.ladder.Rung(level).Fineness/s.ladder.Rung(level-1).Fineness-1), best
		best.Vega, best.Rho = fine.Vega+w*(fine.Vega-coarse.Vega), fine.Rho+w*(fine.Rho-coarse.Rho)
		coarse = fine
		enough := level >= priceLevel || s.req.Exercise != option.American
		steady := settled(best.Vega, before.Vega, floor, 1) && settled(best.Rho, before.Rho, floor, 1)
		if enough && steady || level > priceLevel || prices*s.ladder.Rung(level+1).Work > budget {
			break
		}
	}
	return best, err
}

func (s *sequence) bumped(level int) (g option.Greeks, err error) {
	err = bump.Greeks(&g, bump.Vega|bump.Rho, bump.Medium, s.req, s.best.Price, func(moved *option.Request) (float64, error) {
		reading, err := s.ladder.Solve(moved, level)
		return reading.Price, err
	})
	return g, err
}
