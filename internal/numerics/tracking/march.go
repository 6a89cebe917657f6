package tracking

import (
	"context"
	"math"
	"sort"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// marcher carries values from expiry back to today. It owns all the memory that this needs.
type marcher struct {
	req    *option.Request
	stages []stage
	sign   float64 // φ
	lanes  [lanes]lane

	// The mesh is even in ln S, and starts on the side on which the option is exercised.
	price []float64 // of each node, as a multiple of a lane's origin
	first float64   // ln price[0]
	cell  float64   // the step in ln S from a node to the next: negative for a call
	bend  float64   // the second difference of price, over price
	edge  int       // the node next to a boundary that the last step has placed, or 0

	now, end              float64 // end is that of the stage
	rateToEnd, yieldToEnd float64 // the integrals of the curves

	level   int      // the finest that has been solved
	later   sheet    // the values just after the stage's stop
	levels  [3]sheet // today's values at the last three levels, coarsest first
	next    sheet    // those of the finest level, one step after today
	scratch []float64
}

var marchers = sync.Pool{New: func() any { return new(marcher) }}

// The bumps are small enough to give derivatives, and leave them seven digits clear of rounding.
const (
	volBump  = 1e-6 // of the vol
	rateBump = 1e-7 // over √T
)

func newMarcher(req *option.Request) *marcher {
	m := marchers.Get().(*marcher)
	m.req, m.sign = req, req.Type.Sign()
	m.lanes[base].vol, m.lanes[volUp].vol, m.lanes[rateUp].vol = req.Vol, req.Vol*(1+volBump), req.Vol
	m.lanes[rateUp].shift = rateBump / math.Sqrt(req.Years)
	return m
}

func (m *marcher) release() {
	m.req, m.stages = nil, nil
	marchers.Put(m)
}

// march solves one level, which becomes the finest of m.levels.
func (m *marcher) march(ctx context.Context, level int) error {
	stages := m.stages
	for i := len(stages) - 1; i >= 0; i-- {
		st := &stages[i]
		m.enter(st, level, i == len(stages)-1)
		for k, p := range st.pieces {
			if err := backward.Cancelled(ctx); err != nil {
				return err
			}
			steps := p.steps << level
			for j := 1; j <= steps; j++ {
				if i == 0 && k == len(st.pieces)-1 && j == steps {
					m.keep(&m.next)
				}
				m.step(p.time(j, steps), &weights[min(j, len(weights))-1])
			}
		}
		m.keep(&m.later)
	}
	m.level = level
	m.levels[0], m.levels[1], m.levels[2], m.later = m.levels[1], m.levels[2], m.later, m.levels[0]
	return nil
}

// enter lays the mesh of a stage, and fills it with the values just before its stop. A node lies on any kink, and
// takes the twelfth of the change in slope that makes a sum over the nodes exact to fourth order (Euler-Maclaurin).
func (m *marcher) enter(st *stage, level int, atExpiry bool) {
	req, h := m.req, st.cell/float64(int(1)<<level)
	m.now, m.end = st.Years, st.Years
	m.rateToEnd, m.yieldToEnd = req.Rate.Zero(m.end)*m.end, req.Yield.Zero(m.end)*m.end
	origins, turns, kinked := m.kink(st, atExpiry)
	centre := vec.Log(origins[base])
	below, above := math.Floor((st.low-centre)/h), math.Ceil((st.high-centre)/h)
	n := int(above - below)
	m.first, m.cell, m.bend = below*h, h, vec.Expm1(h)+vec.Expm1(-h)
	if req.Type == option.Call {
		m.first, m.cell = above*h, -h
	}
	m.price, m.scratch = backward.Resize(m.price, n+1), backward.Resize(m.scratch, n+1)
	for i := range m.price {
		m.price[i] = m.first + float64(i)*m.cell
	}
	vec.ExpSlice(m.price, m.price)
	onKink := int(math.Round(-m.first / m.cell))

	for k := range m.lanes {
		l := &m.lanes[k]
		l.origin, l.grown, l.cash, l.stock = origins[k], history{}, history{req.Strike}, history{origins[k]}
		l.u = backward.Resize(l.u, n+1)
		m.cross(k, st.Dividend, atExpiry)
		for end, i := range [...]int{0, n - 1} {
			stock := (l.u[i+1] - l.u[i]) / (m.price[i+1] - m.price[i])
			l.tails[end] = line{l.u[i] - stock*m.price[i] - m.sign*req.Strike, stock + m.sign*l.origin}
		}
		if kinked && onKink > 1 && onKink < n-1 {
			l.u[onKink] = turns[k] * l.origin * h / 12
		}
		l.older[0], l.older[1] = append(l.older[0][:0], l.u...), append(l.older[1][:0], l.u...)
	}
}

// cross sets a lane's u to that just before a stop, at which the price drops.
func (m *marcher) cross(k int, drop float64, atExpiry bool) {
	l := &m.lanes[k]
	for i, price := range m.price {
		m.scratch[i] = max(l.origin*price-drop, 1e-300)
	}
	if atExpiry {
		for i, after := range m.scratch {
			l.u[i] = max(m.sign*(m.req.Strike-after), 0)
		}
	} else {
		m.later.sample(k, l.u, m.scratch)
	}
	for i, price := range m.price {
		paid := drop
		if S := l.origin * price; S < drop {
			paid = S
		}
		if l.u[i] -= m.sign * paid; l.u[i] < 0 {
			l.u[i] = 0
		}
	}
}

// kink returns each lane's price at which the value just before a stop has a kink, and the change in its slope there.
// Without a kink on the mesh, any price serves as the origin.
func (m *marcher) kink(st *stage, atExpiry bool) (at, turns [lanes]float64, found bool) {
	all := func(x float64) [lanes]float64 { return [lanes]float64{x, x, x} }
	K, D := m.req.Strike, st.Dividend
	low, high := vec.Exp(st.low), vec.Exp(st.high)
	if atExpiry {
		if m.req.Type == option.Put {
			K += D
		}
		return all(min(max(K, low), high)), all(1), low < K && K < high
	}
	// A call is exercised before the drop wherever its excess afterwards is less than the dividend.
	excess := func(k int, S float64) (u, slope float64) {
		u, slope, _ = m.later.at(k, S-D, false)
		return u - D, slope
	}
	a, b := max(low, K, 2*D), high
	if m.req.Type == option.Put || a >= b {
		return all(low), turns, false
	}
	atLow, _ := excess(base, a)
	if atHigh, _ := excess(base, b); atLow <= 0 || atHigh >= 0 {
		return all(low), turns, false
	}
	S := a
	for range 60 { // Newton's method, kept within a bracket
		u, slope := excess(base, S)
		if u > 0 {
			a = S
		} else {
			b = S
		}
		if math.Abs(u) < 1e-13*K {
			break
		}
		if S -= u / slope; !(S > a && S < b) {
			S = (a + b) / 2
		}
	}
	for k := range at {
		u, slope := excess(k, S)
		if !(math.Abs(u) < -slope*S*st.cell/100) { // the kink is too slight to place, or to matter
			return all(low), turns, false
		}
		at[k] = S - u/slope
		_, slope = excess(k, at[k])
		turns[k] = -slope
	}
	return at, turns, true
}

// search returns the first node at which a condition holds that then goes on holding, or the number of nodes.
func (m *marcher) search(holds func(i int) bool) int { return sort.Search(len(m.price), holds) }

// keep copies the present values to a sheet.
func (m *marcher) keep(s *sheet) {
	s.years, s.sign, s.strike, s.cell, s.edge = m.now, m.sign, m.req.Strike, m.cell, m.edge
	for k := range m.lanes {
		l, kept := &m.lanes[k], &s.lanes[k]
		kept.discount = m.req.Strike / l.cash[0]
		scale := l.stock[0] * kept.discount // the price now of a node whose price[i] is 1
		kept.first, kept.contact = vec.Log(scale)+m.first, float64(m.edge)+l.contact
		kept.u = append(kept.u[:0], l.u...)
		if m.edge > 0 {
			copy(kept.u[m.edge-1:], l.ghosts[:])
		}
		for end, tail := range l.tails {
			kept.tails[end] = line{tail.cash * kept.discount, tail.stock * (1 + l.grown[0]) * kept.discount / scale}
		}
	}
}
