package surface

import (
	"math"
	"slices"
)

// forbidden is the price of arbitrage, as a multiple of the dearest band's. No set of bands outweighs it.
const forbidden = 1e4

// Where a smile has no bands, it prefers to leave wideMargin as its forward variance: at the least margin, local vol
// would be so low as to wall the price in. preference is the price of less, which is too low to move a smile off a band.
const wideMargin, preference = 0.4, 3e-6

// fit is a problem on its knots.
type fit struct {
	*problem
	knots []float64
	basis basis
	unit  float64 // turns a band's price into one for the unknowns
	tests []test
	// stiffness is the matrix of the roughness, and bounds are all that are linear.
	stiffness banded
	bounds    []bound
	// lowest is the least variance that any band or ceiling allows.
	lowest float64
}

// test is a place at which the density is bounded, in each section that has come near to needing it.
type test struct {
	y     float64
	at    forms
	close [len(blendShares)]bool
}

// solve returns the variances at the knots, and the smile through them. It starts from the bands. If they are too
// wild for that to lead to a sound smile, it starts again from a safe one and goes as far towards them as it can.
func (p *problem) solve(knots []float64) ([]float64, spline) {
	f := fit{problem: p, knots: knots, basis: make(basis, len(knots)), lowest: p.level}
	x := make([]float64, len(knots))
	for i, y := range knots {
		f.basis[i], x[i] = f.scaled(y), 1
	}
	for _, b := range p.bands {
		f.unit, f.lowest = max(f.unit, b.price), min(f.lowest, b.high)
	}
	for _, c := range p.ceilings {
		f.lowest = min(f.lowest, c.with(1))
	}
	f.unit, f.stiffness = 1/f.unit, f.roughness()
	f.bounds = f.appendTests(f.appendWings(f.appendBands(nil)), p.probes(knots, 1))
	minimise(x, f.stiffness, f.bounds)
	levels := f.settle(x, false)
	if levels == nil {
		safe := f.safe()
		for i := range x {
			x[i] = safe[i] / f.level
		}
		if levels = f.settle(x, true); levels == nil {
			levels = safe
		}
	}
	return levels, interpolate(knots, levels)
}

// settle returns the variances of the last sound smile on the way from x, or nil. The density is not linear in the
// variance, so its bounds are made linear about each solution to find the next. Each round also bounds the places at
// which the one before slipped between its bounds.
func (f *fit) settle(x []float64, far bool) (sound []float64) {
	const mostRounds, patience, settled = 24, 8, 0.02
	fine, moved := f.probes(f.knots, 6), 0.0
	if far {
		moved = 1
	}
	for round := range mostRounds {
		levels := f.levels(x)
		if !(slices.Min(levels) > 0) {
			return sound
		}
		s := interpolate(f.knots, levels)
		faults := f.faults(&s, fine, f.margin/2)
		if faults == nil {
			if sound = levels; moved < settled || round >= patience && !far {
				return sound
			}
		}
		f.bounds = f.appendTests(f.bounds, faults)
		before := slices.Clone(x)
		minimise(x, f.stiffness, f.appendTrust(f.appendDensity(f.bounds, x), levels, 4/float64(4+round*round/4)))
		moved = 0
		for i := range x {
			moved = max(moved, math.Abs(x[i]/before[i]-1))
		}
	}
	return sound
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
		bounds = append(bounds, atMost(f.forms(c.y)[0], c.with(1.5*f.margin)/f.level, f.price(&c.band)))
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

// least returns the variance that leaves a margin over the earlier expiry. The first has a share of its lowest band.
func (f *fit) least(y, margin float64) float64 {
	if f.floor != nil {
		return f.floorAt(y).Level * f.floorScale(margin)
	}
	return f.lowest / 4
}

// appendTests keeps the variance above the earlier expiry's at some places, and notes them for the density.
func (f *fit) appendTests(bounds []bound, places []float64) []bound {
	for _, y := range places {
		at := f.forms(y)
		f.tests = append(f.tests, test{y: y, at: at})
		bounds = append(bounds, atLeast(at[0], f.least(y, f.margin)/f.level, forbidden))
	}
	return bounds
}

// appendWings keeps the wings within Lee's bound, no flatter than the earlier expiry's, and clear of both neighbours.
func (f *fit) appendWings(bounds []bound) []bound {
	for _, y := range f.knots {
		if f.isQuoted(y) {
			continue
		}
		value, wanted := f.forms(y)[0], f.least(y, wideMargin)
		if most, ok := f.ceilingAt(y, wideMargin); ok {
			bounds, wanted = append(bounds, atMost(value, most/f.level, preference)), min(wanted, most)
		}
		bounds = append(bounds, atLeast(value, wanted/f.level, preference))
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

// appendDensity asks for g ≥ margin, to the first order about x.
func (f *fit) appendDensity(bounds []bound, x []float64) []bound {
	const near = 0.3
	units := [...]float64{f.level, f.level / f.spread, f.level / (f.spread * f.spread)}
	for i := range f.tests {
		t := &f.tests[i]
		v := Variance{max(t.at[0].of(x), 1e-3) * units[0], t.at[1].of(x) * units[1], t.at[2].of(x) * units[2]}
		for k, share := range f.shares() {
			g, by := f.blendedDensity(t.y, v, share)
			if t.close[k] = t.close[k] || (k == 0 || g < near) && f.matters(t.y, 1.5*v.Level*f.Years); !t.close[k] {
				continue
			}
			tangent := form{first: t.at[0].first}
			for j := range width {
				tangent.a[j] = by.Level*units[0]*t.at[0].a[j] + by.Slope*units[1]*t.at[1].a[j] + by.Bend*units[2]*t.at[2].a[j]
			}
			bounds = append(bounds, atLeast(tangent, share*f.margin-f.allowance(t.y, v)-g+tangent.of(x), forbidden))
		}
	}
	return bounds
}

// appendTrust keeps each knot within a share of its level, about as far as the first order holds.
func (f *fit) appendTrust(bounds []bound, levels []float64, share float64) []bound {
	for i, y := range f.knots {
		value, level := f.forms(y)[0], levels[i]/f.level
		bounds = append(bounds, atLeast(value, level/(1+share/2), 100*forbidden), atMost(value, level*(1+share/2), 100*forbidden))
	}
	return bounds
}

// safe returns a smile that owes little to the bands: the earlier expiry's raised evenly, or a flat one if there is none.
func (f *fit) safe() []float64 {
	safe := make([]float64, len(f.knots))
	for i, y := range f.knots {
		if safe[i] = f.level; f.floor != nil {
			safe[i] = f.least(y, 2*f.margin) + max(f.level-f.least(f.centre, 2*f.margin), f.margin*f.level)
		}
	}
	return safe
}
