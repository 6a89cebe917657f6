package surface

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// band asks that the variance at y = ln K lie from low to high. price is the cost of each unit outside.
type band struct{ y, low, high, price float64 }

// target is what is asked of one expiry. Its bands ascend.
type target struct {
	Moment
	bands []band
}

// expiry is a smile that is settled.
type expiry struct {
	Moment
	spline
}

// ceiling is a later expiry's band, as a limit on this one. longer is the time between them, as a share of this one's.
type ceiling struct {
	band
	longer float64
}

// with returns the most variance that leaves the later expiry a margin.
func (c *ceiling) with(margin float64) float64 { return c.high / (1 + margin*c.longer) }

// style is how smooth a fit is, and how far it stays from arbitrage.
type style struct {
	// bend and twist weigh the squares of the second and third derivatives against the bands' prices. pull is the
	// share of a band's price that draws the fit to its middle.
	bend, twist, pull float64
	// margin is the least g, and the least forward variance as a share of the earlier expiry's variance.
	margin float64
}

// throughPoints is so supple that it meets every point that can be met, and is then nearest to the natural spline.
var throughPoints = style{bend: 1e-5, margin: 0.02}

const (
	// thinnestMargin is the margin that a smile must have to be left as it is. It holds local vol within about thirty
	// times the implied vol, either way.
	thinnestMargin = 1e-3
	// steepestWing is just inside Lee's (2004) bound of 2 on the slope of total variance.
	steepestWing = 1.9
	// farthest is the number of deviations beyond which an option is worth under 1e-9 of the forward.
	farthest = 6
	// lookahead is how many later expiries a smile makes room for.
	lookahead = 16
)

// problem is the fit of one expiry. Expiries are fitted from the first: each stays above the one before, and below
// what the later ones ask for, so that a wing with no points of its own does not push them off theirs.
type problem struct {
	target
	style
	floor    *expiry // nil for the first
	toFloor  drift
	ceilings []ceiling
	// The unknowns are variances as multiples of level, against y − centre as a multiple of spread.
	level, centre, spread float64
}

func newProblem(targets []target, floor *expiry, s style) *problem {
	p := &problem{target: targets[0], style: s, floor: floor, centre: vec.Log(targets[0].Forward)}
	if floor != nil {
		p.toFloor = p.driftTo(floor.Moment)
	}
	distance := math.Inf(1)
	for _, b := range p.bands {
		if d := math.Abs(b.y - p.centre); b.low > 0 && d < distance {
			p.level, distance = (b.low+b.high)/2, d
		}
	}
	p.spread = min(max(math.Sqrt(p.level*p.Years), 1e-5), 1)
	low, high := math.Inf(1), math.Inf(-1) // what nearer expiries cover already
	for _, later := range targets[1:min(len(targets), 1+lookahead)] {
		back, scale := later.driftTo(p.Moment), later.Years/p.Years
		first, _ := back.at(later.bands[0].y)
		last, _ := back.at(later.bands[len(later.bands)-1].y)
		if first >= low && last <= high {
			continue
		}
		for _, b := range later.bands {
			if y, _ := back.at(b.y); y < low || y > high {
				p.ceilings = append(p.ceilings, ceiling{band{y: y, high: b.high * scale, price: b.price / scale}, scale - 1})
			}
		}
		low, high = min(low, first), max(high, last)
	}
	return p
}

// floorScale turns the earlier expiry's variance into the least that this one may have.
func (p *problem) floorScale(margin float64) float64 {
	return (p.floor.Years + margin*(p.Years-p.floor.Years)) / p.Years
}

// floorAt returns the earlier expiry's variance at the forward moneyness of y.
func (p *problem) floorAt(y float64) Variance {
	at, m := p.toFloor.at(y)
	v := p.floor.at(at)
	return Variance{v.Level, m * v.Slope, m * (m*v.Bend + (1-m)*v.Slope)}
}

// shares returns the weights of this smile in the sections that are tested: itself, and two between it and the one
// before, since a blend of two sound smiles need not be sound.
func (p *problem) shares() []float64 {
	if p.floor == nil {
		return blendShares[:1]
	}
	return blendShares
}

var blendShares = []float64{1, 2.0 / 3, 1.0 / 3}

// blendedDensity is density for the section in which this smile's variance v has a share.
func (p *problem) blendedDensity(y float64, v Variance, share float64) (g float64, by Variance) {
	if share == 1 {
		return p.density(y, v)
	}
	m, early, rest := p.Moment, p.floorAt(y), 1-share
	m.Years = 1 / (share/p.Years + rest/p.floor.Years)
	g, by = m.density(y, Variance{share*v.Level + rest*early.Level, share*v.Slope + rest*early.Slope, share*v.Bend + rest*early.Bend})
	return g, Variance{share * by.Level, share * by.Slope, share * by.Bend}
}

// probes returns where a smile on these knots is tested: three times in each span, along both wings, and at the
// earlier expiry's knots.
func (p *problem) probes(knots []float64) []float64 {
	const perSpan, inWing = 3, 8
	y := make([]float64, 0, perSpan*len(knots)+2*inWing)
	for i, from := range knots[:len(knots)-1] {
		for j := range perSpan {
			y = append(y, from+(knots[i+1]-from)*float64(j)/perSpan)
		}
	}
	first, last := knots[0], knots[len(knots)-1]
	y = append(y, last)
	for j := range inWing {
		out := p.spread / 2 * float64(int(1)<<j)
		y = append(y, first-out, last+out)
	}
	if p.floor != nil {
		ahead := p.floor.driftTo(p.Moment)
		for _, knot := range p.floor.knots {
			at, _ := ahead.at(knot)
			y = append(y, at)
		}
	}
	return y
}

// isQuoted reports whether y has bands on both sides.
func (p *problem) isQuoted(y float64) bool {
	return y >= p.bands[0].y && y <= p.bands[len(p.bands)-1].y
}

// matters reports whether y is quoted, or an option struck there has any value at that total variance.
func (p *problem) matters(y, total float64) bool {
	return p.isQuoted(y) || math.Abs(y-p.centre) < farthest*math.Sqrt(total)+total/2
}

// isSound reports whether a smile has the margin from butterfly arbitrage, and from calendar arbitrage with the one before.
func (p *problem) isSound(s *spline, margin float64) bool {
	if left, right := s.wings(); !(max(left, right)*p.Years <= 2) {
		return false
	}
	for _, y := range p.probes(s.knots) {
		v := s.at(y)
		if !(v.Level > 0) {
			return false
		}
		for _, share := range p.shares() {
			if g, _ := p.blendedDensity(y, v, share); !(g >= share*margin) && p.matters(y, share*v.Level*p.Years) {
				return false
			}
		}
		if p.floor != nil {
			if least := p.floorAt(y).Level * p.floorScale(margin); v.Level < least && p.matters(y, least*p.Years) {
				return false
			}
		}
	}
	return true
}

// accepts reports whether a smile through the points needs no fit.
func (p *problem) accepts(s *spline) bool {
	for _, c := range p.ceilings {
		if s.at(c.y).Level > c.with(thinnestMargin) {
			return false
		}
	}
	return p.isSound(s, thinnestMargin)
}

// knotsAtPoints returns a knot at each band, and enough between them to steer clear of arbitrage.
func (p *problem) knotsAtPoints() []float64 {
	const few = 40 // with more points than this, their own knots are supple enough
	knots := []float64{p.bands[0].y}
	for _, b := range p.bands[1:] {
		from := knots[len(knots)-1]
		if b.y-from < p.spread/100 {
			continue
		}
		parts := min(math.Ceil((b.y-from)/max(p.spread/2, math.Abs((b.y+from)/2-p.centre)/4)), 32)
		if len(p.bands) <= few && b.y-from > p.spread/10 {
			parts = max(parts, 3)
		}
		for j := 1.0; j < parts; j++ {
			knots = append(knots, from+(b.y-from)*j/parts)
		}
		knots = append(knots, b.y)
	}
	return p.withWings(knots)
}

// withWings adds knots on both sides, ever wider apart, so that the fit can bend before its wings go straight.
func (p *problem) withWings(knots []float64) []float64 {
	const fewest, most, deviations = 3, 24, 4
	wing := func(from, sign float64) (y []float64) {
		step := max(p.spread/4, sign*(from-p.centre)/16)
		for len(y) < fewest || len(y) < most && sign*(from-p.centre) < deviations*p.spread {
			from, step = from+sign*step, 1.5*step
			y = append(y, from)
		}
		return y
	}
	left := wing(knots[0], -1)
	slices.Reverse(left)
	return slices.Concat(left, knots, wing(knots[len(knots)-1], 1))
}
