package domain

import (
	"slices"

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

	// The integral as it stood at some earlier ticks, oldest first, so that a late tick costs the ticks that came after
	// it and not the whole life. They are kept in memory only.
	marks []Average
	steps int // the instants added so far
}

// A mark is made every so many steps. They thin out with age, so that there are about two for each doubling of it.
const markEvery = 256

func (a *Average) mark() {
	var marks []Average
	for _, m := range a.marks {
		if span := m.steps & -m.steps; m.steps == 0 || a.steps-m.steps < 4*span {
			marks = append(marks, m)
		}
	}
	here := *a
	here.marks = nil
	marks = append(marks, here)
	a.marks = marks
}

// rewind goes back to a mark from before t, and reports whether there is one.
func (a *Average) rewind(t Instant) bool {
	for i, m := range slices.Backward(a.marks) {
		if m.Last.Time < t {
			m.marks = a.marks[:i]
			*a = m
			return true
		}
	}
	return false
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

// add passes over a tick that is out of order: that one calls for Revise.
func (a *Average) add(payoff option.Payoff, tick Print) {
	switch {
	case tick.Time > a.Last.Time:
		if a.steps%markEvery == 0 {
			a.mark()
		}
		a.steps++
	case tick.Time < a.Last.Time || a.Given:
		return
	}
	a.Area, a.Last, a.Given = a.areaTo(payoff, tick.Time), Print{Time: tick.Time, Price: tick.Price}, false
}

func (p *Position) extend(a *Average, h History, end Instant) {
	h.Each(a.Last.Time+1, end, func(tick Print) {
		tick.Price = p.restate(tick.Price, tick.Time)
		a.add(p.Trade.Payoff, tick)
	})
}

func (a *Average) areaTo(payoff option.Payoff, t Instant) float64 {
	return a.Area + toMean(payoff, a.Last.Price)*a.Last.Time.YearsUntil(t)
}

// integrate takes a continuous Asian's integral up to end. The fixings that the trade brings stand for the path
// up to the last of them, and the journal for the rest. With no price at the start, there is no average.
func (p *Position) integrate(h History, c Calendar, end Instant) Average {
	a := Average{Last: Print{Time: p.Start, Price: p.restate(p.Past.Opening.Price, p.Start)}}
	for i, given := range p.Trade.Fixings {
		at := min(max(c.AtClose(given.Time), p.Start), p.Expiry)
		given.Price = p.restate(given.Price, at)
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
	p.extend(&a, h, end)
	return a
}
