package surface

import (
	"sort"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Carry gives the forward of every expiry.
type Carry struct {
	spot      float64
	logGrowth func(years float64) float64
	payments  []payment
}

// Dividend is a cash amount by which the price drops.
type Dividend struct{ Years, Amount float64 }

// payment holds running sums up to a dividend, of each amount divided by the growth until it is paid: plain, times its
// time, and times the square of that.
type payment struct{ years, paid, first, second float64 }

// NewCarry returns the carry of a spot that grows by exp(logGrowth(t)) until t, less ascending cash dividends.
func NewCarry(spot float64, logGrowth func(years float64) float64, dividends []Dividend) Carry {
	c := Carry{spot: spot, logGrowth: logGrowth}
	var sum payment
	for _, d := range dividends {
		amount := d.Amount * vec.Exp(-logGrowth(d.Years))
		sum = payment{d.Years, sum.paid + amount, sum.first + amount*d.Years, sum.second + amount*d.Years*d.Years}
		c.payments = append(c.payments, sum)
	}
	return c
}

// Moment is the carry at one time, after any dividend of that time.
//
// With cash dividends, a quoted vol is that of the whole price between drops. Its price is then Black's with Lift
// added to the strike and the forward, and the time multiplied by Stretch. That refines Bos and Vandermark (2002): to
// the first order in the dividends it has the right skew as well as the right level.
type Moment struct {
	Years, Forward float64
	Lift, Stretch  float64
	growth         float64 // of a price without dividends
	sums           payment
}

// leastShare is the share of a level that is left when dividends would take all of it.
const leastShare = 1e-3

// At returns the carry at a time.
func (c *Carry) At(years float64) Moment {
	const most = 200 // twice what a contract's life allows, and far from overflow
	m := Moment{Years: years, growth: vec.Exp(min(max(c.logGrowth(years), -most), most))}
	if n := sort.Search(len(c.payments), func(i int) bool { return c.payments[i].years > years }); n > 0 {
		m.sums = c.payments[n-1]
	}
	m.Forward = m.growth * max(c.spot-m.sums.paid, leastShare*c.spot)
	return m.Moved(0, 0, 0)
}

// Moved returns the moment of the same date after small additions to the spot and the rate, and with the clock wound
// back by some years.
func (m Moment) Moved(spot, rate, earlier float64) Moment {
	p, x := m.sums, rate*m.Years
	m.Forward = max(m.Forward+m.growth*(spot+rate*p.first), m.Forward/2) * (1 + x*(1+x/2))
	if m.Years, m.Stretch = m.Years+earlier, 1; p.paid > 0 {
		level := m.growth * (p.first + earlier*p.paid) / m.Years
		m.Lift = m.growth * (p.second + earlier*(2*p.first+earlier*p.paid)) / (m.Years * m.Years)
		scale := (m.Forward + level) / (m.Forward + m.Lift)
		m.Stretch = scale * scale
	}
	return m
}

// Undropped returns what the forward would be without the dividends.
func (m Moment) Undropped() float64 { return m.Forward + m.growth*m.sums.paid }

// drift maps a strike K of one time to scale·K + offset, which has the same forward moneyness at another. It grows
// and drops as the forward does, so the map does not depend on the spot.
type drift struct{ scale, offset, logScale float64 }

func (m Moment) driftTo(other Moment) drift {
	if m.Years == other.Years {
		return drift{scale: 1}
	}
	scale := other.growth / m.growth
	return drift{scale, other.growth * (m.sums.paid - other.sums.paid), vec.Log(scale)}
}

// at maps y = ln K, and returns the derivative of the map as well.
func (d drift) at(y float64) (mapped, slope float64) {
	if d.offset == 0 {
		return y + d.logScale, 1
	}
	grown := d.scale * vec.Exp(y)
	if grown+d.offset < leastShare*grown {
		return vec.Log(leastShare * grown), 1
	}
	return vec.Log(grown + d.offset), grown / (grown + d.offset)
}

// moneyness returns k = ln((K + Lift)/(F + Lift)) at y = ln K, and u = dy/dk.
func (m Moment) moneyness(y float64) (k, u float64) {
	if m.Lift == 0 {
		return y - vec.Log(m.Forward), 1
	}
	K := vec.Exp(y)
	return vec.Log((K + m.Lift) / (m.Forward + m.Lift)), 1 + m.Lift/K
}

// density returns Durrleman's g, which is the density of the price as a multiple of the lognormal density at the same
// implied vol, and its derivatives by the three parts of v. A smile is free of butterfly arbitrage where g ≥ 0.
func (m Moment) density(y float64, v Variance) (g float64, by Variance) {
	k, u := m.moneyness(y)
	T := m.Years * m.Stretch
	w, p, q := T*v.Level, T*u*v.Slope, T*u*(u*v.Bend+(1-u)*v.Slope)
	a := 1 - k*p/(2*w)
	g = a*a - p*p/4*(1/w+0.25) + q/2
	byP := -a*k/w - p/2*(1/w+0.25)
	return g, Variance{T * p * (a*k + p/4) / (w * w), T * u * (byP + (1-u)/2), T * u * u / 2}
}
