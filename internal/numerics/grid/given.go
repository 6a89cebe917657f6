package grid

import (
	"cmp"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// defaultSize stands in for the points or the steps when only other sizes are given.
const defaultSize = 200

// atGivenSizes solves one grid, with no extrapolation: the textbook's if s_max is given, else the fitted one.
func atGivenSizes(m *marcher, req *option.Request) (float64, option.Sizes, error) {
	points := cmp.Or(req.Points, defaultSize)
	p, err := planFor(req)
	if err != nil {
		return 0, option.Sizes{}, err
	}
	if err := p.checkSizes(option.Sizes{Steps: req.Steps, Points: points}); err != nil {
		return 0, option.Sizes{}, err
	}
	steps := cmp.Or(req.Steps, defaultSize)
	if req.Method == option.FDExplicit {
		needed := p.stableSteps(points)
		if req.Steps == 0 {
			steps = max(steps, needed)
		} else if steps < needed {
			return 0, option.Sizes{}, option.Errorf(option.Unstable,
				"%s is unstable with %d steps on %d points: it needs at least %d steps; or use fewer points, or %s",
				req.Method, steps, points, needed, option.FDCrankNicolson)
		}
	}
	res := resolution{points: points, total: steps}
	sizes := option.Sizes{Steps: p.steps(res), Points: points, SMax: req.SMax}
	if err := p.checkSizes(sizes); err != nil {
		return 0, sizes, err
	}
	today, err := m.march(req, p, res)
	if err != nil {
		return 0, sizes, err
	}
	if p.form == backward.Smooth {
		return backward.Read(req, today).Price, sizes, nil
	}
	return today.At(req.Spot, backward.Textbook), sizes, nil
}

func (p *plan) checkSizes(sizes option.Sizes) error {
	switch {
	case sizes.Points < MinPoints:
		return option.Errorf(option.InvalidInput, "points is %d; a grid needs at least %d", sizes.Points, MinPoints)
	case sizes.Points > MaxPoints || sizes.Steps > MaxSteps || p.work(sizes) > MaxWork:
		return option.Errorf(option.LimitExceeded,
			"%s with %d points and %d steps is past the limit of %d points, %d steps or %.3g nodes; "+
				"use smaller sizes, or leave them out and set tolerance",
			p.req.Method, sizes.Points, sizes.Steps, MaxPoints, MaxSteps, MaxWork/p.work(option.Sizes{Steps: 1, Points: 1}))
	}
	return nil
}

// planFor returns the fitted plan, or with s_max the textbook's: one uniform mesh from 0, or from barrier to barrier.
func planFor(req *option.Request) (*plan, error) {
	if req.SMax == 0 {
		return fit(req), nil
	}
	lower, upper := backward.Walls(req)
	walled := !math.IsInf(upper, 1)
	highest := max(req.Spot, req.Strike)
	if req.Barrier.Type != option.NoBarrier {
		highest = max(highest, req.Barrier.Level, req.Barrier.Upper)
	}
	// A grid that ends on a knock-out barrier has no use for s_max. A knock-in has, for the vanilla that it becomes.
	if req.SMax <= highest && (!walled || req.Barrier.Type.KnocksIn()) {
		return nil, option.Errorf(option.InvalidInput,
			"s_max is %g; it must be above the spot, the strike and any barrier, so above %g", req.SMax, highest)
	}
	whole := span{lower: 0, upper: req.SMax, shape: uniform}
	if req.Method == option.FDHeat {
		// The heat equation lives in ln S, which never reaches 0: the mesh ends as far below as s_max is above.
		lowest := min(req.Spot, req.Strike, cmp.Or(req.Barrier.Level, math.Inf(1)))
		whole = span{lower: lowest * min(highest/req.SMax, 0.5), upper: req.SMax, shape: logarithmic}
	}
	own := whole
	if own.lowerWall = lower > 0; own.lowerWall {
		own.lower = lower
	}
	if own.upperWall = walled; walled {
		own.upper = upper
	}
	p := newPlan(req, backward.Textbook)
	p.regions = []region{{own: own, vanilla: whole}}
	start := 0.0
	for _, stop := range backward.Stops(req) {
		p.stages = append(p.stages, stage{start: start, stop: stop})
		start = stop.Years
	}
	return p, nil
}
