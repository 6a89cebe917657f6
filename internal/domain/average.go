package domain

import (
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Average is the time integral of a price that holds from each tick to the next: of the price itself for an
// arithmetic Asian, and of its logarithm for a geometric one.
type Average struct {
	Area float64 `json:"area,omitzero"` // from the start to Last.Time, in price × years
	Last Print   `json:"last,omitzero"`
	// Given says that Last is a fixing of the trade's own, which a tick at the same instant does not replace.
	Given bool `json:"given,omitzero"`
	// Next is the time of the next fixing that the trade brings, if the clock has yet to reach one.
	Next Instant `json:"next,omitzero"`
	// Disordered is set by a late tick: the integral must be taken again before it is used.
	Disordered bool `json:"-"`
}

func toMean(payoff option.Payoff, price float64) float64 {
	if payoff == option.AsianGeometric {
		return vec.Log(price)
	}
	return price
}

func fromMean(payoff option.Payoff, mean float64) float64 {
	if payoff == option.AsianGeometric {
		return vec.Exp(mean)
	}
	return mean
}

func (a *Average) add(payoff option.Payoff, tick Print) {
	switch {
	case tick.Time < a.Last.Time:
		a.Disordered = true
	case tick.Time > a.Last.Time || !a.Given:
		a.Area, a.Last, a.Given = a.areaTo(payoff, tick.Time), Print{Time: tick.Time, Price: tick.Price}, false
	}
}

func (a *Average) areaTo(payoff option.Payoff, t Instant) float64 {
	return a.Area + toMean(payoff, a.Last.Price)*a.Last.Time.YearsUntil(t)
}

// integrate takes a continuous Asian's integral up to end. The fixings that the trade brings stand for the path
// up to the last of them, and the journal for the rest. With no price at the start, there is no average.
func (p *Position) integrate(h History, c Calendar, end Instant) Average {
	a := Average{Last: Print{Time: p.Start, Price: p.Past.Opening.Price}}
	for i, given := range p.Trade.Fixings {
		at := min(max(c.AtClose(given.Time), p.Start), p.Expiry)
		if i == 0 && c.DateOf(at) == c.DateOf(p.Start) {
			a.Last.Price, a.Given = given.Price, true
		}
		if at > end {
			a.Next = at
			break
		}
		if a.Last.Price != 0 {
			a.Area, a.Last, a.Given = a.areaTo(p.Trade.Payoff, at), Print{Time: at, Price: given.Price}, true
		}
	}
	if a.Last.Price == 0 {
		return Average{}
	}
	h.Each(a.Last.Time+1, end, func(tick Print) { a.add(p.Trade.Payoff, tick) })
	return a
}
