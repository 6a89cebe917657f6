package heston

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The most that a request may ask of the grid.
const (
	MaxSteps  = 10_000
	MaxPoints = 1000
)

const (
	// The sizes at level 0, about the smallest from which extrapolation works.
	basePoints, baseSteps = 28, 8
	fewestPoints          = 12
	// gridBudget is the most nodes, over all steps, that one level may have: about half a second.
	gridBudget = 1.5e8
)

// SupportsADI returns nil, or an *option.Error saying why the grid cannot price req.
func SupportsADI(req *option.Request) error {
	if req.Payoff.IsAsian() || req.Payoff.IsLookback() {
		return option.Errorf(option.Unsupported, "fd-adi cannot price an Asian or a lookback")
	}
	return nil
}

// A layout is a grid at no particular size. Each level has twice the cells and steps of the one before.
type layout struct {
	prices    priceAxis
	variances varianceAxis
	v0        float64
	steps     []int // before each stop
}

func newLayout(req *option.Request, sizes option.Sizes) *layout {
	stops := backward.Stops(req)
	points, variances := basePoints, basePoints/2-2
	if req.Discrete && req.Barrier.Type != option.NoBarrier { // each date leaves a jump, with little time to spread
		points = int(basePoints * min(max(math.Sqrt(math.Sqrt(float64(len(req.Dates)))), 1), 3))
	}
	if sizes.Points > 0 {
		points = max(sizes.Points, fewestPoints)
		variances = points / 2
	}
	l := &layout{prices: newPriceAxis(req, points), variances: newVarianceAxis(req, variances), v0: req.Heston.V0}
	last := 0.0
	for _, stop := range stops {
		share := (stop.Years - last) / req.Years
		steps := max(2, math.Ceil(baseSteps*math.Sqrt(share)))
		if sizes.Steps > 0 {
			steps = max(1, math.Round(float64(sizes.Steps)*share))
		}
		l.steps, last = append(l.steps, int(steps)), stop.Years
	}
	return l
}

func (l *layout) rung(level int) backward.Rung {
	var sizes option.Sizes
	for _, n := range l.steps {
		sizes.Steps += n << level
	}
	cells := l.prices.cells[l.prices.first] << level
	if sizes.Points = cells; len(l.prices.cells) > 1 {
		for _, n := range l.prices.cells {
			cells += n << level
		}
	}
	return backward.Rung{
		Sizes: sizes, Fineness: float64(int(1) << (2 * level)),
		Work: float64(sizes.Steps) * float64(cells) * float64(l.variances.cells<<level),
	}
}

// A ladder is a layout that remembers what each level said of its own request.
type ladder struct {
	*layout
	ctx      context.Context
	readings []backward.Reading
}

func (l *ladder) Rung(level int) backward.Rung { return l.rung(level) }

func (l *ladder) Solve(req *option.Request, level int) (backward.Reading, error) {
	r, err := l.march(l.ctx, req, req.Heston.HestonParameters, level)
	l.readings = append(l.readings[:level], r)
	// An exercise boundary, or a barrier where the variance is near zero, leaves an error of first order. What is
	// left of that is as large as the last change in the extrapolated price, which the usual estimate counts once.
	if level >= 2 && (req.Exercise == option.American || l.prices.lowerWall || l.prices.upperWall) {
		r.Doubt += math.Abs(extrapolate(l.readings[level-1], r).Price - extrapolate(l.readings[level-2], l.readings[level-1]).Price)
	}
	return r, err
}

// PriceADI prices a vanilla or a digital with any barrier, exercise and dividends.
func PriceADI(ctx context.Context, req *option.Request) (res option.Result, err error) {
	bare := *req
	bare.NoGreeks = true // package backward's are those of Black-Scholes
	l := &ladder{layout: newLayout(req, option.Sizes{}), ctx: ctx}
	if l.rung(backward.FirstStop).Work > 4*gridBudget {
		return res, option.Errorf(option.LimitExceeded, "%d dates are too many for fd-adi; use monte-carlo, or continuous monitoring", len(req.Dates))
	}
	if req.Sizes == (option.Sizes{}) {
		res, err = backward.Refine(&bare, l, gridBudget)
	} else {
		given := newLayout(req, req.Sizes)
		var r backward.Reading
		if r, err = given.march(ctx, req, req.Heston.HestonParameters, 0); err == nil {
			res, err = backward.Audit(&bare, r.Price, given.rung(0).Sizes, l, gridBudget)
		}
	}
	if err == nil && !req.NoGreeks {
		res.Greeks, err = l.greeks(req)
	}
	return res, err
}

// extrapolate applies Richardson's rule to the readings of two neighbouring levels.
func extrapolate(coarse, fine backward.Reading) backward.Reading {
	if coarse.Exercised == fine.Exercised {
		fine.Price += (fine.Price - coarse.Price) / 3
		fine.Delta += (fine.Delta - coarse.Delta) / 3
		fine.Gamma += (fine.Gamma - coarse.Gamma) / 3
	}
	return fine
}

// greeks reads delta and gamma from the finest levels, and bumps on coarser ones: most of their error cancels in a
// difference, and each level less costs an eighth.
func (l *ladder) greeks(req *option.Request) (option.Greeks, error) {
	top := len(l.readings) - 1
	best := extrapolate(l.readings[top-1], l.readings[top])
	g := option.Greeks{Delta: best.Delta, Gamma: best.Gamma}
	if best.Exercised {
		return g, nil
	}
	level := min(top-1, 2)
	if l.readings[level-1].Exercised || l.readings[level].Exercised || best.Doubt > 0 { // beside the exercise boundary
		level = min(top, 3)
	}
	solve := func(moved *option.Request, p parameters) (backward.Reading, error) {
		coarse, err := l.march(l.ctx, moved, p, level-1)
		if err != nil {
			return coarse, err
		}
		fine, err := l.march(l.ctx, moved, p, level)
		return extrapolate(coarse, fine), err
	}
	base := extrapolate(l.readings[level-1], l.readings[level])
	err := bump.Greeks(&g, bump.Vega|bump.Theta|bump.Rho, bump.Medium, req, base.Price, func(moved *option.Request) (float64, error) {
		r, err := solve(moved, bumped(req, moved))
		return r.Price, err
	})
	if err != nil || req.Heston.Response == nil {
		return g, err
	}
	// Calibrated parameters move with the spot, which adds these terms by the chain rule.
	h := float64(bump.Medium) * req.Spot * min(req.Vol*math.Sqrt(req.Years), 1)
	var sides [2]backward.Reading
	for i, spot := range [...]float64{req.Spot + h, req.Spot - h} {
		moved := *req
		moved.Spot = spot
		if sides[i], err = solve(req, bumped(req, &moved)); err != nil {
			return g, err
		}
	}
	g.Delta += (sides[0].Price - sides[1].Price) / (2 * h)
	g.Gamma += (sides[0].Delta-sides[1].Delta)/h + (sides[0].Price-2*base.Price+sides[1].Price)/(h*h)
	return g, nil
}
