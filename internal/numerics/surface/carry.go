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

// payment holds running sums up to a dividend, of each amount divided by the growth until it is paid.
type payment struct{ years, paid, paidYears float64 }

// NewCarry returns the carry of a spot that grows by exp(logGrowth(t)) until t, less ascending cash dividends.
func NewCarry(spot float64, logGrowth func(years float64) float64, dividends []Dividend) Carry {
	c := Carry{spot: spot, logGrowth: logGrowth}
	var sum payment
	for _, d := range dividends {
		amount := d.Amount * vec.Exp(-logGrowth(d.Years))
		sum = payment{d.Years, sum.paid + amount, sum.paidYears + amount*d.Years}
		c.payments = append(c.payments, sum)
	}
	return c
}

// Moment is the carry at one time, after any dividend of that time.
type Moment struct {
	Years, Forward float64
	// Lift is what cash dividends add to both the strike and the forward in Black's formula, so that its vol is that of
	// the whole price between drops (Bos and Vandermark 2002).
	Lift float64
	// Growth is the factor by which a price without dividends has grown.
	Growth float64
	paid   float64
}

// leastShare is the share of a level that is left when dividends would take all of it.
const leastShare = 1e-3

// At returns the carry at a time.
func (c *Carry) At(years float64) Moment {
	m := Moment{Years: years, Growth: vec.Exp(c.logGrowth(years))}
	if n := sort.Search(len(c.payments), func(i int) bool { return c.payments[i].years > years }); n > 0 {
		m.paid, m.Lift = c.payments[n-1].paid, m.Growth*c.payments[n-1].paidYears/years
	}
	m.Forward = m.Growth * max(c.spot-m.paid, leastShare*c.spot)
	return m
}

// drift maps a strike K of one time to scale·K + offset, which has the same forward moneyness at another. It grows
// and drops as the forward does, so the map does not depend on the spot.
type drift struct{ scale, offset, logScale float64 }

func (m Moment) driftTo(other Moment) drift {
	if m.Years == other.Years {
		return drift{scale: 1}
	}
	scale := other.Growth / m.Growth
	return drift{scale, other.Growth * (m.paid - other.paid), vec.Log(scale)}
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
	T := m.Years
	w, p, q := T*v.Level, T*u*v.Slope, T*u*(u*v.Bend+(1-u)*v.Slope)
	a := 1 - k*p/(2*w)
	g = a*a - p*p/4*(1/w+0.25) + q/2
	byP := -a*k/w - p/2*(1/w+0.25)
	return g, Variance{T * p * (a*k + p/4) / (w * w), T * u * (byP + (1-u)/2), T * u * u / 2}
}
