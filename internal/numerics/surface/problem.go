package surface

import (
	"cmp"
	"math"
	"slices"
	"sort"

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
	// slack is how far the density of the log price, in deviations, may fall short of that margin.
	slack float64
}

// throughPoints is so supple that it meets every point that can be met, and is then nearest to the natural spline.
var throughPoints = style{bend: 1e-5, margin: 0.02}

// onDensePoints is for a smile that was itself fitted, and that the spot has moved under. Its wings were close to
// arbitrage already, and a little of it out there is not worth a move of the whole smile.
var onDensePoints = style{bend: 1e-5, margin: 0.003, slack: 2e-5}

// nearPoints is for points that cannot all be met. To meet as many as could be would take a density of spikes and gaps.
var nearPoints = style{bend: 3e-3, margin: 0.05}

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
	ceilings []ceiling // ascending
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
	slices.SortFunc(p.ceilings, func(a, b ceiling) int { return cmp.Compare(a.y, b.y) })
	return p
}

// ceilingAt joins the ceilings by straight lines. Outside them it goes on rising, or else is level.
func (p *problem) ceilingAt(y, margin float64) (most float64, ok bool) {
	if len(p.ceilings) < 2 {
		return 0, false
	}
	i := 1 + sort.Search(len(p.ceilings)-2, func(i int) bool { return p.ceilings[i+1].y > y })
	a, b := p.ceilings[i-1].with(margin), p.ceilings[i].with(margin)
	share := (y - p.ceilings[i-1].y) / max(p.ceilings[i].y-p.ceilings[i-1].y, p.spread/10)
	return max(a+(b-a)*share, min(a, b)), true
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

// shares returns the weights of this smile in the sections that are tested: itself, and three between it and the one
// before, since a blend of two sound smiles need not be sound.
func (p *problem) shares() []float64 {
	if p.floor == nil {
		return blendShares[:1]
	}
	return blendShares[:]
}

var blendShares = [...]float64{1, 0.8, 0.5, 0.2}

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

// probes returns where a smile on these knots is tested, ascending: so many times between each two knots, its own or the
// earlier expiry's, more where they are far apart, and along both wings.
func (p *problem) probes(knots []float64, perSpan int) []float64 {
	const inWing = 8
	all := slices.Clone(knots)
	for j := range inWing {
		out := p.spread / 2 * float64(int(1)<<j)
		all = append(all, knots[0]-out, knots[len(knots)-1]+out)
	}
	if p.floor != nil {
		ahead := p.floor.driftTo(p.Moment)
		for _, knot := range p.floor.knots {
			at, _ := ahead.at(knot)
			all = append(all, at)
		}
	}
	slices.Sort(all)
	all = slices.Compact(all)
	y := make([]float64, 0, perSpan*len(all))
	for i, from := range all[:len(all)-1] {
		span := all[i+1] - from
		parts := float64(perSpan) * min(math.Ceil(span/max(p.spread/4, math.Abs(from-p.centre)/4)), 16)
		for j := 0.0; j < parts; j++ {
			y = append(y, from+span*j/parts)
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
	return p.slack == 0 && p.isQuoted(y) || math.Abs(y-p.centre) < farthest*math.Sqrt(total)+total/2
}

// allowance is the slack as an addition to g, which is the density as a multiple of the lognormal one.
func (p *problem) allowance(y float64, v Variance) float64 {
	if p.slack == 0 {
		return 0
	}
	spread := math.Sqrt(v.Level * p.Years)
	return p.slack / max(vec.NormPDF(max(math.Abs(y-p.centre)/spread-spread/2, 0)), p.slack/100)
}

// marginAt returns how far a smile is from arbitrage at y: butterfly, and calendar with the one before.
func (p *problem) marginAt(s *spline, y float64) float64 {
	v, margin := s.at(y), math.Inf(1)
	if !(v.Level > 0) {
		return math.Inf(-1)
	}
	for _, share := range p.shares() {
		if p.matters(y, share*v.Level*p.Years) {
			g, _ := p.blendedDensity(y, v, share)
			margin = min(margin, (g+p.allowance(y, v))/share)
		}
	}
	if p.floor != nil {
		if early := p.floorAt(y).Level; p.matters(y, early*p.floor.Years) {
			margin = min(margin, (v.Level*p.Years/early-p.floor.Years)/(p.Years-p.floor.Years))
		}
	}
	return margin
}

// faults returns the worst probe of each stretch in which a smile lacks the margin.
func (p *problem) faults(s *spline, probes []float64, margin float64) (faults []float64) {
	worst := margin
	for _, y := range probes {
		switch m := p.marginAt(s, y); {
		case m >= margin:
			worst = margin
		case worst == margin:
			faults, worst = append(faults, y), m
		case m < worst:
			faults[len(faults)-1], worst = y, m
		}
	}
	return faults
}

// accepts reports whether a smile needs no fit.
func (p *problem) accepts(s *spline) bool {
	for _, c := range p.ceilings {
		if level := s.at(c.y).Level; level > c.with(thinnestMargin) && p.matters(c.y, level*p.Years) {
			return false
		}
	}
	return p.isSound(s)
}

func (p *problem) isSound(s *spline) bool {
	left, right := s.wings()
	return max(left, right)*p.Years <= 2 && p.faults(s, p.probes(s.knots, 3), thinnestMargin) == nil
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
	const fewest, most, deviations, furthest = 3, 24, 4, 50
	wing := func(from, sign float64) (y []float64) {
		step, reach := max(p.spread/4, sign*(from-p.centre)/16), deviations*p.spread
		if n := len(p.ceilings); n > 0 { // it may have to bend under them
			reach = max(reach, min(max(sign*(p.ceilings[0].y-p.centre), sign*(p.ceilings[n-1].y-p.centre)), furthest*p.spread))
		}
		for len(y) < fewest || len(y) < most && sign*(from-p.centre) < reach {
			from, step = from+sign*step, 1.5*step
			y = append(y, from)
		}
		return y
	}
	left := wing(knots[0], -1)
	slices.Reverse(left)
	return slices.Concat(left, knots, wing(knots[len(knots)-1], 1))
}
