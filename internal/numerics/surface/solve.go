package surface

import (
	"math"
	"slices"
)

// forbidden is the price of arbitrage, as a multiple of the dearest band's. No set of bands outweighs it.
const forbidden = 1e4

// wideMargin is the forward variance that is preferred where a smile has no bands. At the least margin, local vol
// would be so low there as to wall the price in.
const wideMargin = 0.4

// fit is a problem on its knots.
type fit struct {
	*problem
	knots []float64
	basis basis
	unit  float64 // turns a band's price into one for the unknowns
	// preference is the price of missing wideMargin: too low to move the smile off a band.
	preference float64
}

// solve returns the variances at the knots, and the smile through them. The density is not linear in the variance,
// so its bounds are made linear about each solution to find the next.
func (p *problem) solve(knots []float64) ([]float64, spline) {
	const mostRounds, dampedFrom = 16, 6
	f := fit{problem: p, knots: knots, basis: make(basis, len(knots))}
	x := make([]float64, len(knots))
	for i, y := range knots {
		f.basis[i], x[i] = f.scaled(y), 1
	}
	for _, b := range p.bands {
		f.unit = max(f.unit, b.price)
	}
	f.unit, f.preference = 1/f.unit, 1
	for i := range p.bands {
		f.preference = min(f.preference, f.price(&p.bands[i])/500)
	}
	probes := p.probes(knots)
	at := make([]forms, len(probes))
	for i, y := range probes {
		at[i] = f.forms(y)
	}
	roughness, bounds := f.roughness(), f.appendLimits(f.appendBands(nil), probes, at)
	linear := len(bounds)
	var (
		levels []float64
		s      spline
	)
	for round := range mostRounds {
		before := slices.Clone(x)
		minimise(x, roughness, bounds)
		moved := 0.0
		for i := range x {
			if round >= dampedFrom {
				x[i] = (x[i] + before[i]) / 2
			}
			moved = max(moved, math.Abs(x[i]/before[i]-1))
		}
		levels = f.levels(x)
		s = interpolate(knots, levels)
		if (round == 0 || round >= dampedFrom || moved < 0.02) && p.isSound(&s, p.margin/2) {
			return levels, s
		}
		bounds = f.appendDensity(bounds[:linear], x, probes, at)
	}
	return f.retreat(levels)
}

func (f *fit) scaled(y float64) float64 { return (y - f.centre) / f.spread }

func (f *fit) forms(y float64) forms { return f.basis.at(f.scaled(y)) }

func (f *fit) levels(x []float64) []float64 {
	levels := make([]float64, len(x))
	for i, y := range f.knots {
		at := f.forms(y)
		levels[i] = at[0].of(x) * f.level
	}
	return levels
}

// roughness integrates the squared derivatives. Two Gauss points in each span are exact.
func (f *fit) roughness() banded {
	const gauss = 0.28867513459481287 // 1/√12
	H := make(banded, len(f.basis))
	for i, from := range f.basis[:len(f.basis)-1] {
		h := f.basis[i+1] - from
		for _, share := range [...]float64{0.5 - gauss, 0.5 + gauss} {
			at := f.basis.at(from + share*h)
			H.addSquare(&at[2], f.bend*h)
			H.addSquare(&at[3], f.twist*h)
		}
	}
	return H
}

func atLeast(f form, least, price float64) bound { return bound{form: f, least: least, price: price} }

func atMost(f form, most, price float64) bound { return atLeast(f.times(-1), -most, price) }

// price returns what a band's miss costs, within the range that the solver can tell apart.
func (f *fit) price(b *band) float64 { return min(max(b.price*f.unit, 1e-4), forbidden/100) }

func (f *fit) appendBands(bounds []bound) []bound {
	for _, c := range f.ceilings {
		value := f.forms(c.y)[0]
		bounds = append(bounds, atMost(value, c.with(1.5*f.margin)/f.level, f.price(&c.band)))
		if !f.isQuoted(c.y) {
			bounds = append(bounds, atMost(value, c.with(wideMargin)/f.level, f.preference))
		}
	}
	for _, b := range f.bands {
		value, price := f.forms(b.y)[0], f.price(&b)
		bounds = append(bounds, atMost(value, b.high/f.level, price))
		if b.low == 0 {
			continue
		}
		bounds = append(bounds, atLeast(value, b.low/f.level, price))
		if middle := (b.low + b.high) / (2 * f.level); f.pull > 0 {
			bounds = append(bounds, atLeast(value, middle, f.pull*price), atMost(value, middle, f.pull*price))
		}
	}
	return bounds
}

// appendLimits keeps the variance above zero and above the earlier expiry's, and the wings within their bounds.
func (f *fit) appendLimits(bounds []bound, probes []float64, at []forms) []bound {
	lowest := f.level
	for _, b := range f.bands {
		lowest = min(lowest, b.high)
	}
	for _, c := range f.ceilings {
		lowest = min(lowest, c.with(1))
	}
	least := func(y, margin float64) float64 {
		if f.floor == nil {
			return lowest / 4 / f.level
		}
		return f.floorAt(y).Level * f.floorScale(margin) / f.level
	}
	for i, y := range probes {
		bounds = append(bounds, atLeast(at[i][0], least(y, f.margin), forbidden))
		if f.floor != nil && !f.isQuoted(y) {
			bounds = append(bounds, atLeast(at[i][0], least(y, wideMargin), f.preference))
		}
	}
	var left, right float64
	if f.floor != nil {
		left, right = f.floor.wings()
		left, right = left*f.floorScale(0), right*f.floorScale(0)
	}
	unit, steepest := f.spread/f.level, steepestWing/f.Years
	first, last := f.forms(f.knots[0])[1].times(-1), f.forms(f.knots[len(f.knots)-1])[1]
	return append(bounds,
		atLeast(first, min(left, steepest)*unit, forbidden), atMost(first, steepest*unit, forbidden),
		atLeast(last, min(right, steepest)*unit, forbidden), atMost(last, steepest*unit, forbidden))
}

// appendDensity asks for g ≥ margin at each probe, to the first order about x.
func (f *fit) appendDensity(bounds []bound, x, probes []float64, at []forms) []bound {
	units := [...]float64{f.level, f.level / f.spread, f.level / (f.spread * f.spread)}
	for i, y := range probes {
		v := Variance{max(at[i][0].of(x), 1e-3) * units[0], at[i][1].of(x) * units[1], at[i][2].of(x) * units[2]}
		for _, share := range f.shares() {
			g, by := f.blendedDensity(y, v, share)
			tangent := form{first: at[i][0].first}
			for j := range width {
				tangent.a[j] = by.Level*units[0]*at[i][0].a[j] + by.Slope*units[1]*at[i][1].a[j] + by.Bend*units[2]*at[i][2].a[j]
			}
			bounds = append(bounds, atLeast(tangent, share*f.margin-g+tangent.of(x), forbidden))
		}
	}
	return bounds
}

// retreat is for points so wild that the rounds did not settle. It moves the smile towards a safe one, until it is
// sound: the earlier expiry's smile raised evenly, or a flat one if there is none.
func (f *fit) retreat(levels []float64) ([]float64, spline) {
	safe := make([]float64, len(levels))
	for i, y := range f.knots {
		if safe[i] = f.level; f.floor != nil {
			scale := f.floorScale(2 * f.margin)
			safe[i] = scale*f.floorAt(y).Level + max(f.level-scale*f.floorAt(f.centre).Level, f.margin*f.level)
		}
	}
	for _, kept := range [...]float64{1, 0.98, 0.9, 0.75, 0.5, 0.25} {
		mixed := make([]float64, len(levels))
		for i := range mixed {
			mixed[i] = kept*levels[i] + (1-kept)*safe[i]
		}
		if s := interpolate(f.knots, mixed); f.isSound(&s, thinnestMargin) {
			return mixed, s
		}
	}
	return safe, interpolate(f.knots, safe)
}
