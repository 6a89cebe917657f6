package tree

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// lookback is a lookback as a claim on one state variable (Cheuk and Vorst, 1997).
//
// Every lookback is the final extreme, less or plus the strike or the stock. A claim on the extreme E is worth
// S·W(X), where X = E/S moves down a layer when the stock moves up, and is reset to 1 by a new extreme.
type lookback struct {
	req   *option.Request
	side  float64 // +1 if X stays at or above 1, and −1 if at or below
	ratio float64 // X today
	state float64 // ln X today, but no further from 0 than it can travel: beyond that, W is a straight line
}

func newLookback(req *option.Request) lookback {
	l := lookback{req: req, side: -1}
	if option.TracksMaximum(req.Payoff, req.Type) {
		l.side = 1
	}
	extreme := req.Extreme
	if req.Payoff == option.LookbackFixed && l.side*req.Strike > l.side*extreme {
		extreme = req.Strike
	}
	travel := l.travel(req.Years)
	l.ratio = extreme / req.Spot
	l.state = max(-travel, min(vec.Log(l.ratio), travel))
	return l
}

// travel returns how far ln X can move by time t.
func (l lookback) travel(t float64) float64 {
	least, most := backward.GrowthRange(l.req, 0, t)
	spread := l.req.Vol * math.Sqrt(t)
	return spread*(reach+spread/2) + most - least
}

// span returns the values of ln X that are within reach between two successive stops.
func (l lookback) span(start, end float64) (low, high float64) {
	travel := l.travel(end)
	switch {
	case !l.req.Discrete && l.side > 0:
		return 0, l.state + travel
	case !l.req.Discrete:
		return l.state - travel, 0
	case start == 0: // nothing has been reset yet
		return l.state - travel, l.state + travel
	}
	return min(l.state, 0) - travel, max(l.state, 0) + travel
}

// lookback rolls W back through the stages, and reads the option from it.
func (w *walker) lookback(req *option.Request, stages []stage, form backward.Form) (backward.Reading, error) {
	w.crosser.Form = form
	l := newLookback(req)
	for i := len(stages) - 1; i >= 0; i-- {
		r := ratios{walker: w, req: req, stage: &stages[i], side: l.side}
		low, high := l.span(r.stage.start, r.stage.stop.Years)
		if err := r.walk(low, high, i == len(stages)-1); err != nil {
			return backward.Reading{}, err
		}
	}
	S, X, side := req.Spot, l.ratio, l.side
	at := vec.Exp(l.state)
	W, slope, bend := w.own.sheet.Read(at)
	if form == backward.Textbook {
		W = w.own.sheet.At(at, form) // exact: the tree's extreme lies on a layer, so W is linear between layers
	}
	W += slope * (X - at)
	r := backward.Reading{Price: side * S * W, Delta: side * (W - X*slope), Gamma: side * at * at * bend / S}
	if req.Payoff == option.LookbackFixed {
		r.Price -= side * req.Strike * vec.Exp(-req.Rate.Zero(req.Years)*req.Years)
	} else {
		stock := side * vec.Exp(-req.Yield.Zero(req.Years)*req.Years)
		r.Price, r.Delta = r.Price-stock*S, r.Delta-stock
	}
	return r, nil
}

// ratios is one stage of the tree in X. It leaves W in the sheet of the walker's own column.
type ratios struct {
	*walker
	req   *option.Request
	stage *stage
	side  float64
}

// walk rolls W back over the nodes between two values of ln X.
func (r *ratios) walk(low, high float64, atExpiry bool) error {
	if err := r.lay(low, high); err != nil {
		return err
	}
	r.enter(atExpiry)
	c, st := &r.own, r.stage
	n, u := len(r.prices), vec.Exp(st.h)
	clock := newClock(r.req, st)
	var first weights
	for back := 1; back <= st.steps; back++ {
		if err := clock.stepBack(r.ctx, back); err != nil {
			return err
		}
		w := weights{down: clock.weights.up * u, up: clock.weights.down / u}
		if r.crosser.Form == backward.Smooth {
			if back%2 == 1 {
				first = w
				continue
			}
			w = weights{w.down * first.down, w.down*first.up + w.up*first.down, w.up * first.up}
		}
		// The node beyond each end repeats its neighbour. At X = 1 that is the reset; the other ends are out of reach.
		c.v[0], c.v[n+1] = c.v[1], c.v[n]
		c.v, c.later = c.later, c.v
		rollThree(c.v[1:n+1], c.later, w.down, w.middle, w.up)
	}
	c.sheet.S, c.sheet.V = append(c.sheet.S[:0], r.prices...), append(c.sheet.V[:0], c.v[1:n+1]...)
	return nil
}

// lay places the nodes. The smoothed tree takes two steps at a time, as odd and even layers would otherwise carry
// different errors. Its continuous reset falls midway between two nodes, which raises the order from ½ to 1.
func (r *ratios) lay(low, high float64) error {
	h, offset := r.stage.h, 0.0
	if r.crosser.Form == backward.Smooth {
		h *= 2
		if !r.req.Discrete {
			offset = r.side / 2
		}
	}
	first, last := math.Floor(low/h)-margin, math.Ceil(high/h)+margin
	switch {
	case r.req.Discrete:
	case r.side > 0:
		first = 0
	default:
		last = 0
	}
	if !(last-first < maxWidth) {
		return tooWide(r.req)
	}
	r.prices = backward.Resize(r.prices, int(last-first)+1)
	for k := range r.prices {
		r.prices[k] = (first + float64(k) + offset) * h
	}
	vec.ExpSlice(r.prices, r.prices)
	return nil
}

// enter sets W just before the stage's stop.
func (r *ratios) enter(atExpiry bool) {
	c, n := &r.own, len(r.prices)
	c.v, c.later = backward.Resize(c.v, n+2), backward.Resize(c.later, n+2)
	dst, later := backward.Sheet{S: r.prices, V: c.v[1 : n+1]}, c.sheet
	if atExpiry {
		later = backward.Sheet{S: r.prices, V: r.prices} // W = X, which holds beyond the nodes too
	}
	// A floating lookback is not exercised at a loss, which is the same as observing the final price.
	if r.stage.stop.Observed || r.req.Discrete && r.req.Payoff == option.LookbackFloating {
		r.crosser.Hold(dst, later, 1, -r.side)
	} else {
		copy(dst.V, later.V)
	}
}
