package quadrature

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Section solves req once for all the spots of a band around its own. The state must be the price itself, so req is
// no Asian or lookback.
func Section(ctx context.Context, req *option.Request, band patch.Band) (*patch.Section, error) {
	s := newSolver(ctx)
	across := func(req *option.Request, fineness float64) (patch.Rows, error) {
		s.fineness, s.work, s.widest = fineness, 0, 0
		return s.across(req, band)
	}
	coarse, err := across(req, firstFineness)
	if err != nil {
		return nil, err
	}
	section, spots := &patch.Section{Method: option.Quadrature}, band.Spots()
	for n := 1; ; n++ {
		fine, err := across(req, s.fineness*refinement)
		if err != nil {
			return nil, err
		}
		*section = patch.Section{Band: band, Method: option.Quadrature, Sizes: option.Sizes{Steps: s.steps, Points: s.widest * order}}
		for i, p := range &fine.Now {
			before := coarse.Now[i]
			noise := noiseFloor(req, outcome{jet{value: p.Price}, section.Sizes})
			section.ErrorEstimate = max(section.ErrorEstimate, math.Abs(p.Price-before.Price)+noise)
			section.GreekErrors = section.GreekErrors.Max(p.Greeks(&req.Market, spots[i]).Gap(before.Greeks(&req.Market, spots[i])))
		}
		if coarse = fine; section.ErrorEstimate <= req.Tolerance || n == maxRefinements || s.work > refineWork {
			break
		}
	}
	slopes, err := patch.Bumped(req, func(moved *option.Request) (patch.Rows, error) { return across(moved, firstFineness) })
	section.Add(&coarse, coarse.Years)
	section.Add(&slopes, coarse.Years)
	return section, err
}

// across takes the first move back to each spot of the band, both whole and shortened by a little.
func (s *solver) across(req *option.Request, band patch.Band) (rows patch.Rows, err error) {
	c := spotChain(req)
	c.width = vec.Log(req.Spot / band.Low)
	if err := s.induce(&c); err != nil {
		return rows, err
	}
	const later = 1.0 / 128 // of the first move
	whole := c.stages[0].move
	shorter := move{whole.mean * (1 - later), whole.sd * math.Sqrt(1-later), vec.Pow(whole.discount, 1-later)}
	rows.Years = later * whole.sd * whole.sd / (req.Vol * req.Vol)
	for i, S := range band.Spots() {
		x := c.logOf(S)
		point := func(by move) patch.Point {
			v := s.from(&c, x, by).inSpot(S)
			return patch.Point{Price: v.value, Delta: v.slope, Gamma: v.curvature}
		}
		rows.Now[i], rows.Later[i] = point(whole), point(shorter)
	}
	return rows, nil
}
