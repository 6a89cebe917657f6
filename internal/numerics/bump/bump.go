// Package bump finds Greeks by repricing, for the methods that cannot read them from a formula, a tree or a grid.
// Every difference is of second order, and none reaches across a barrier, an extreme or an observation date.
package bump

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Which is a set of Greeks.
type Which uint8

// The Greeks that can be asked for. Each costs two prices; Spot costs three next to a barrier or an extreme.
const (
	Spot Which = 1 << iota // delta and gamma
	Vega
	Theta
	Rho
	All = Spot | Vega | Theta | Rho
)

// Size is a bump as a share of the distance over which the price bends. The relative error of a Greek is about
// Size² from the difference, plus the pricer's roughness divided by Size (by Size² for gamma).
type Size float64

// The usual sizes.
const (
	Fine   Size = 1e-3 // for prices that are smooth to rounding
	Medium Size = 1e-2 // for trees, grids and quadrature at frozen sizes
	Coarse Size = 5e-2 // for simulations on common random numbers
)

// Pricer prices a bumped copy of the request, in which NoGreeks is set. It must not keep the pointer.
type Pricer func(*option.Request) (float64, error)

// Greeks fills the chosen fields of into, and leaves the others alone. base is what price gives for req itself.
// req must have Years and Vol above zero.
func Greeks(into *option.Greeks, which Which, size Size, req *option.Request, base float64, price Pricer) error {
	b := bumper{req: *req, base: base, size: float64(size), price: price}
	b.req.NoGreeks = true
	if which&Spot != 0 {
		into.Delta, into.Gamma = b.spot()
	}
	if which&Vega != 0 {
		into.Vega = b.vega()
	}
	if which&Theta != 0 {
		into.Theta = b.theta()
	}
	if which&Rho != 0 {
		into.Rho = b.rho()
	}
	return b.err
}

type bumper struct {
	req, moved option.Request
	base, size float64
	price      Pricer
	err        error // the first failure, after which nothing more is priced
}

// minSpread keeps bumps clear of rounding when the vol or the time left is next to nothing.
const minSpread = 2e-3

// minHorizon, a share of the time to expiry, does the same when the next observation is moments away.
const minHorizon = 1e-3

// change returns how far the price moves when move is applied to the request.
func (b *bumper) change(move func(*option.Request)) float64 {
	if b.err != nil {
		return 0
	}
	b.moved = b.req
	move(&b.moved)
	var price float64
	price, b.err = b.price(&b.moved)
	return price - b.base
}

// horizon is the time to the next kink or jump of the value, which sets how sharply the price bends today.
func (b *bumper) horizon() float64 {
	r := &b.req
	if len(r.Dates) == 0 || r.Payoff.IsAsian() {
		return r.Years
	}
	return max(r.Dates[0], minHorizon*r.Years)
}

// room returns the interval of spots in which the contract stays what it is.
func (b *bumper) room() (lower, upper float64) {
	r := &b.req
	switch {
	case r.Discrete:
		return 0, math.Inf(1)
	case !r.Payoff.IsLookback():
		return r.Barrier.Corridor()
	case option.TracksMaximum(r.Payoff, r.Type):
		return 0, r.Extreme
	}
	return r.Extreme, math.Inf(1)
}

func (b *bumper) spot() (delta, gamma float64) {
	S := b.req.Spot
	lower, upper := b.room()
	h := b.size * S * min(max(b.req.Vol*math.Sqrt(b.horizon()), minSpread), 1)
	h = min(h, (upper-lower)/8)
	at := func(dS float64) float64 { return b.change(func(r *option.Request) { r.Spot += dS }) }
	if S-h > lower && S+h < upper {
		up, down := at(h), at(-h)
		return (up - down) / (2 * h), (up + down) / (h * h)
	}
	if S+h >= upper {
		h = -h
	}
	f1, f2, f3 := at(h), at(2*h), at(3*h)
	return (18*f1 - 9*f2 + 2*f3) / (6 * h), (-5*f1 + 4*f2 - f3) / (h * h)
}

func (b *bumper) vega() float64 {
	h, _ := Steps(&b.req, Size(b.size))
	at := func(dv float64) float64 { return b.change(func(r *option.Request) { r.Vol += dv }) }
	return (at(h) - at(-h)) / (2 * h)
}

// Steps returns the bumps of the vol and of the rate. The second moves the forward by a tenth of what the spot is
// moved: an early-exercise premium bends on the scale of the rate itself, which is far smaller than the vol.
func Steps(req *option.Request, size Size) (vol, rate float64) {
	T := req.Years
	return float64(size) * req.Vol, float64(size) / 10 * min(max(req.Vol*math.Sqrt(T), minSpread)/T, 1/T, 1)
}

func (b *bumper) rho() float64 {
	_, h := Steps(&b.req, Size(b.size))
	at := func(dr float64) float64 { return b.change(func(r *option.Request) { r.Rate.Level += dr }) }
	return (at(h) - at(-h)) / (2 * h)
}

func (b *bumper) theta() float64 {
	h := b.size * b.horizon()
	at := func(dt float64) float64 { return b.change(func(r *option.Request) { *r = Age(r, dt) }) }
	next := nextEvent(&b.req)
	switch {
	case b.req.Payoff.IsAsian() && !b.req.Discrete: // a running average cannot be wound back
		h = min(h, next/4)
	case 2*h < next:
		return (at(h) - at(-h)) / (2 * h)
	default:
		h = -h
	}
	return (4*at(h) - at(2*h)) / (2 * h)
}
