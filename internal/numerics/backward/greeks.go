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

// greeks completes a sequence whose price has been taken. The error of a Greek is the change that the last level made.
func (s *sequence) greeks(budget float64) (g, errors option.Greeks, err error) {
	priceLevel := s.levels - 1
	if err = s.settleDeltaAndGamma(budget); err == nil && !s.best.Exercised {
		g, errors, err = s.vegaAndRho(priceLevel, budget)
	}
	g.Delta, g.Gamma, g.Theta = s.best.Delta, s.best.Gamma, s.best.theta(s.req)
	before := option.Greeks{Delta: s.before.Delta, Gamma: s.before.Gamma, Vega: g.Vega, Theta: s.before.theta(s.req), Rho: g.Rho}
	if s.best.Exercised && s.last.Doubt > 0 { // the spot may be on the other side of the boundary
		errors.Gamma = BoundaryGamma(s.req)
	}
	return g, errors.Plus(1, g.Gap(before)), err
}

// BoundaryGamma returns the gamma of an American that is just short of being exercised at the spot. Theta is 0 there,
// so the Black-Scholes equation gives it.
func BoundaryGamma(req *option.Request) float64 {
	S := req.Spot
	return 2 * math.Abs(req.Rate.Zero(0)*req.Strike-req.Yield.Zero(0)*S) / (req.Vol * req.Vol * S * S)
}

// settleDeltaAndGamma climbs further where the price settled before they did, as it can next to a barrier, and where
// the spot only just seems to be exercised.
func (s *sequence) settleDeltaAndGamma(budget float64) (err error) {
	S, σ, T := s.req.Spot, s.req.Vol, s.req.Years
	gammaFloor := settledFloor / S * min(4/(σ*σ*max(1, T)), 20/(σ*math.Sqrt(T)))
	for extra := 0; err == nil; extra++ {
		left := max(unrest(s.best.Delta, s.before.Delta, 2*settledFloor), unrest(s.best.Gamma, s.before.Gamma, gammaFloor))
		barelyExercised := s.best.Exercised && s.last.Doubt > 0 && extra < 2
		if !(left > toleratedUnrest[extra] || barelyExercised) || !s.affords(budget) {
			break
		}
		err = s.climb()
	}
	return err
}

// vegaAndRho reprices on the ladder's own layout, and extrapolates as for the price. They need fewer digits than the
// price, so they start two levels below its level and may stop one below; but not an American's, whose coarse levels
// can agree by accident.
func (s *sequence) vegaAndRho(priceLevel int, budget float64) (best, errors option.Greeks, err error) {
	const prices = 4 // that one level's bumps cost
	first, floor := priceLevel-FirstStop, settledFloor*s.req.Spot
	coarse, _, err := s.bumped(first)
	best = coarse
	for level := first + 1; err == nil; level++ {
		var fine, doubt option.Greeks
		fine, doubt, err = s.bumped(level)
		w, before := 1/(s.ladder.Rung(level).Fineness/s.ladder.Rung(level-1).Fineness-1), best
		best.Vega, best.Rho = fine.Vega+w*(fine.Vega-coarse.Vega), fine.Rho+w*(fine.Rho-coarse.Rho)
		coarse, errors = fine, best.Gap(before).Plus(1, doubt)
		left := max(unrest(best.Vega, before.Vega, floor), unrest(best.Rho, before.Rho, floor))
		tooSoon := level < priceLevel && s.req.Exercise == option.American
		if !(left > toleratedUnrest[max(level-priceLevel, 0)] || tooSoon) || prices*s.ladder.Rung(level+1).Work > budget {
			break
		}
	}
	return best, errors, err
}

// bumped returns vega and rho at one level, and the doubt that an exercise boundary near the spot casts on them. All
// levels can agree on a difference that reaches across the boundary, or over a sharp bend, though it is no derivative.
func (s *sequence) bumped(level int) (g, doubt option.Greeks, err error) {
	dVol, dRate := bump.Steps(s.req, bump.Medium)
	var (
		crossed bool
		sums    option.Greeks // of the two prices behind each difference
	)
	err = bump.Greeks(&g, bump.Vega|bump.Rho, bump.Medium, s.req, s.best.Price, func(moved *option.Request) (float64, error) {
		reading, err := s.ladder.Solve(moved, level)
		if moved.Vol != s.req.Vol {
			sums.Vega += reading.Price
		} else {
			sums.Rho += reading.Price
		}
		crossed = crossed || reading.Exercised
		doubt = doubt.Max(option.Greeks{Vega: reading.Doubt / dVol, Rho: reading.Doubt / dRate})
		return reading.Price, err
	})
	switch {
	case crossed:
		doubt = doubt.Plus(1, g.Gap(option.Greeks{}))
	case level < len(s.prices):
		// Where the slope changes by a fraction x of itself over a bump, the difference is off by about x²/6 of it.
		truncation := func(slope, sum, h float64) float64 {
			change := math.Abs(sum-2*s.prices[level]) / h
			return change * change / (2*math.Abs(slope) + change + math.SmallestNonzeroFloat64)
		}
		doubt = doubt.Plus(1, option.Greeks{Vega: truncation(g.Vega, sums.Vega, dVol), Rho: truncation(g.Rho, sums.Rho, dRate)})
	}
	return g, doubt, err
}
