package localvol

import (
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// The lanes are the markets that one grid solves side by side, in one vector: the request's own, and those of its Greeks.
const (
	base = iota
	spotUp
	spotDown
	volUp
	volDown
	rateUp
	rateDown
	earlier
	lanes
)

// each holds a figure for each lane.
type each [lanes]float64

// claim is a contract's value on a mesh, as it is carried back from the expiry.
type claim interface {
	// observe applies one of the contract's dates.
	observe()
	// drop goes back across a cash dividend.
	drop(amount float64)
	// step goes back to the march's time, under its operator.
	step()
	// prices reads each lane at its own spot.
	prices() each
}

// march is one grid on its way back from the expiry.
type march struct {
	mesh
	req   *option.Request
	moves []move // one for each lane in use
	alloc func(int) []float64

	now   float64
	wound bool // the earlier lane has gone back past today
	// The operator of the step: its length is h·over, and over is 1 for an implicit step and 2 for Crank-Nicolson.
	h, drift, rate each
	over           float64
	variance       []float64 // a row of lanes for each node
	smile          smile
}

// arena hands out zeroed memory that the next grid uses again.
type arena struct {
	memory []float64
	used   int
}

var arenas = sync.Pool{New: func() any { return new(arena) }}

func (a *arena) alloc(n int) []float64 {
	n8 := (n + lanes - 1) / lanes * lanes // so that a row of lanes is one cache line
	if a.used+n8 > len(a.memory) {
		a.memory, a.used = make([]float64, max(2*len(a.memory), 2*n8, 1<<13)), 0
	}
	block := a.memory[a.used : a.used+n : a.used+n]
	a.used += n8
	clear(block)
	return block
}

// solve returns the price after each move, with every cell and step split in so many.
func (g *grid) solve(moves []move, split int) (each, error) {
	a := arenas.Get().(*arena)
	defer arenas.Put(a)
	a.used = 0
	req, sign, fine := g.req, g.req.Type.Sign(), make([]int, len(g.cells))
	for i, n := range g.cells {
		fine[i] = n * split
	}
	if req.Payoff.IsAsian() {
		sign = 1
	} else if req.Payoff == option.LookbackFloating {
		sign = -sign
	}
	m := &march{mesh: g.layout.mesh(fine, sign, a.alloc), req: req, moves: moves, alloc: a.alloc, now: req.Years}
	m.variance, m.smile = a.alloc(lanes*len(m.levels)), newSmile(m.levels, m.logs, a.alloc)
	c := newClaim(m)
	for i := range g.spans {
		s, n := &g.spans[i], g.steps[i]*split
		if s.observed {
			c.observe()
		}
		if s.dividend > 0 {
			c.drop(s.dividend)
		}
		for j := 1; j <= n; j++ {
			if err := backward.Cancelled(g.ctx); err != nil {
				return each{}, err
			}
			m.stepTo(c, s.at(j, n), j == 1 && s.isFresh(g.steps[i]) || j == n && s.from == 0)
		}
	}
	if len(m.moves) > earlier {
		m.windBack(c)
	}
	return c.prices(), nil
}

func newClaim(m *march) claim {
	switch {
	case m.req.Payoff.IsAsian():
		return newAsian(m)
	case m.req.Payoff.IsLookback():
		return newLookback(m)
	}
	return newPlain(m)
}

// stepTo takes one step by Crank-Nicolson or, to damp its ripples, two implicit halves (Rannacher 1984).
func (m *march) stepTo(c claim, t float64, damped bool) {
	if !(t < m.now) {
		return
	}
	middle := (t + m.now) / 2
	m.setOperator(middle, m.req.Rate.Forward(t, m.now), m.req.Yield.Forward(t, m.now))
	for l := range m.moves {
		m.h[l] = (m.now - t) / 2
	}
	if m.over = 2; damped {
		m.over, m.now = 1, middle
		c.step()
	}
	m.now = t
	c.step()
}

// windBack takes the earlier lane alone one small step further, to its own today.
func (m *march) windBack(c claim) {
	dt := m.moves[earlier].earlier
	m.setOperator(dt/2, m.req.Rate.Zero(0), m.req.Yield.Zero(0))
	m.h, m.over, m.wound = each{earlier: dt}, 1, true
	c.step()
}

func (m *march) setOperator(t, rate, yield float64) {
	m.smile.read(m.req.Surface, t)
	m.smile.rows(m.variance, m.req, m.moves)
	for l := range m.moves {
		m.rate[l] = rate + m.moves[l].rate
		m.drift[l] = m.rate[l] - yield
	}
}

// discounts returns what a payment at expiry is worth at the march's time.
func (m *march) discounts() each { return m.discountsAt(m.now) }

func (m *march) discountsAt(t float64) (d each) {
	T, rate := m.req.Years, &m.req.Rate
	exponent := rate.Zero(t)*t - rate.Zero(T)*T
	for l := range m.moves {
		d[l] = exponent - m.moves[l].rate*(T-t)
	}
	if m.wound {
		d[earlier] -= rate.Zero(0) * m.moves[earlier].earlier
	}
	vec.ExpSlice(d[:], d[:])
	return d
}

// atSpot returns the polynomial that reads a lane at its spot. All lanes use the same nodes, from lo to hi.
func (m *march) atSpot(lane, lo, hi int) reader {
	return m.reader(m.req.Spot+m.moves[lane].spot, m.req.Spot, lo, hi)
}
