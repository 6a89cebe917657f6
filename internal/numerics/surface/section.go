package surface

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Section is the surface without arbitrage at one time. Before the first expiry and after the last, the vol of each
// forward moneyness is that of the nearest smile.
type Section struct {
	Moment
	parts [2]part
	count int
}

// part is what one smile adds to a section's variance, and to its forward variance.
type part struct {
	smile           *smile
	drift           drift
	weight, forward float64
}

// Section returns the surface at a time.
func (s *Surface) Section(years float64) Section {
	s.shaped.Do(s.shape)
	return s.weigh(years)
}

// weigh finds the smiles of a section. They need not be shaped yet.
func (s *Surface) weigh(years float64) Section {
	c, i := Section{Moment: s.carry.At(years)}, s.later(years)
	add := func(m *smile, weight, forward float64) {
		c.parts[c.count] = part{smile: m, drift: c.driftTo(m.Moment), weight: weight, forward: forward}
		c.count++
	}
	if i == 0 || i == len(s.smiles) {
		add(&s.smiles[min(i, len(s.smiles)-1)], 1, 1)
		return c
	}
	near, far := &s.smiles[i-1], &s.smiles[i]
	span := far.Years - near.Years
	share := (years - near.Years) / span
	add(near, (1-share)*near.Years/years, -near.Years/span)
	add(far, share*(far.Years/years), far.Years/span)
	return c
}

// Columns receives a section's variance and its derivatives at many strikes. Forward is the rate at which total
// variance grows at a fixed forward moneyness.
type Columns struct{ Level, Slope, Bend, Forward []float64 }

// Read fills out for each y = ln K. It is quickest when they are in order.
func (c *Section) Read(y []float64, out *Columns) {
	level, slope, bend, forward := out.Level[:len(y)], out.Slope[:len(y)], out.Bend[:len(y)], out.Forward[:len(y)]
	clear(level)
	clear(slope)
	clear(bend)
	clear(forward)
	for k := range c.count {
		p := &c.parts[k]
		s := &p.smile.sound
		first, _ := p.drift.at(y[0])
		at := s.find(first)
		for i, x := range y {
			var v Variance
			if p.drift.offset == 0 {
				x += p.drift.logScale
				at = s.walk(at, x)
				v = s.pieces[at].at(x)
			} else {
				x, m := p.drift.at(x)
				at = s.walk(at, x)
				v = s.pieces[at].at(x)
				v.Slope, v.Bend = m*v.Slope, m*(m*v.Bend+(1-m)*v.Slope)
			}
			level[i] += p.weight * v.Level
			slope[i] += p.weight * v.Slope
			bend[i] += p.weight * v.Bend
			forward[i] += p.forward * v.Level
		}
	}
}

func (c *Section) variance(strike float64) (y float64, v Variance) {
	var cell [5]float64
	cell[4] = vec.Log(strike)
	c.Read(cell[4:], &Columns{cell[0:1], cell[1:2], cell[2:3], cell[3:4]})
	return cell[4], Variance{max(cell[0], leastVariance), cell[1], cell[2]}
}

// Vol returns the implied vol of a strike, and its derivative by the strike.
func (c *Section) Vol(strike float64) (vol, skew float64) {
	_, v := c.variance(strike)
	vol = math.Sqrt(v.Level)
	return vol, v.Slope / (2 * vol * strike)
}

// Density returns the probability density of the price at a level. It is negative where there is butterfly arbitrage.
func (c *Section) Density(level float64) float64 {
	y, v := c.variance(level)
	g, _ := c.density(y, v)
	k, _ := c.moneyness(y)
	spread := math.Sqrt(v.Level * c.Years * c.Stretch)
	return g * vec.NormPDF(k/spread+spread/2) / (spread * (level + c.Lift))
}

// Reach returns the logs of the levels that the price passes as seldom as a normal variable passes so many deviations.
// The upper one is under the share's measure, by which a call's tail is weighed.
func (c *Section) Reach(deviations float64) (low, high float64) {
	const widest = 30 // wings near Lee's bound reach any distance
	side := func(sign float64) float64 {
		k := 0.0
		for range 8 {
			_, v := c.variance(c.Forward * vec.Exp(sign*k))
			w := v.Level * c.Years * c.Stretch
			k = min(max(k, deviations*math.Sqrt(w)+w/2), widest)
		}
		return vec.Log(c.Forward) + sign*k*(1+c.Lift/c.Forward)
	}
	return side(-1), side(1)
}
