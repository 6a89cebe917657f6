package tree

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
)

// near is the share of a layer within which a node is close to a barrier. Extrapolating that far is stable.
const near = 0.25

// impose applies the continuous barriers at a moment whose live nodes run from first up to but excluding end.
// A node's children are within step layers of it, once the layers have drifted.
//
// The nodes on or beyond a barrier take the value of a hit. A textbook tree leaves it at that, so its barrier is in
// effect the first layer beyond. A smoothed tree keeps the barrier where it is: a node just beyond it continues the
// live values, and a node whose child is further beyond takes its value by interpolation.
func (w *walker) impose(m *moment, first, end int, step, drift float64) {
	f := &w.frame
	lower, upper := backward.Walls(w.own.req)
	depth := 2 + int(min(math.Abs(drift), maxWidth)) // as far as the next step's nodes can reach
	smooth := w.crosser.Form == backward.Smooth && end-first > 3
	fit := func(level, wall float64, k, inwards int) {
		sign := float64(inwards)
		if sign*(f.layer(m, k)+drift-wall)-step < -near {
			w.mend(m, level, k, inwards)
			if w.own.american {
				w.own.v[k] = max(w.own.v[k], w.own.req.Pays(f.prices[m.parity][k]*m.scale))
			}
		} else if beyond := sign * (wall - f.layer(m, k-inwards)); onLayer < beyond && beyond <= near {
			w.mend(m, level, k-inwards, inwards)
		}
	}
	if first > m.first {
		w.hit(m, lower, max(m.first, first-depth), first)
		if smooth {
			fit(lower, f.wall(m, f.lower), first, 1)
		}
	}
	if end < m.end {
		w.hit(m, upper, end, min(m.end, end+depth))
		if smooth {
			fit(upper, f.wall(m, f.upper), end-1, -1)
		}
	}
}

// hit gives the nodes from first up to but excluding end the value of having touched the barrier at level.
func (w *walker) hit(m *moment, level float64, first, end int) {
	dead := w.own.v[first:end]
	if w.knocksIn {
		copy(dead, w.vanilla.v[first:end])
		return
	}
	value := w.atWall(m, level)
	for k := range dead {
		dead[k] = value
	}
}

// atWall returns the value on the barrier itself. A textbook American has no node there on which to be exercised.
func (w *walker) atWall(m *moment, level float64) float64 {
	form := w.crosser.Form
	switch {
	case w.knocksIn:
		vanilla := backward.Sheet{S: w.frame.prices[m.parity], V: w.vanilla.v}
		return vanilla.Slice(m.first, m.end).At(level/m.scale, form)
	case form == backward.Textbook:
		return backward.Rebate(w.own.req, m.t)
	}
	return backward.AtWall(w.own.req, level, m.t)
}

// mend sets node k by the cubic through the barrier and the next three nodes inwards.
func (w *walker) mend(m *moment, level float64, k, inwards int) {
	prices, v := w.frame.prices[m.parity], w.own.v
	S := [4]float64{level / m.scale, prices[k+inwards], prices[k+2*inwards], prices[k+3*inwards]}
	V := [4]float64{w.atWall(m, level), v[k+inwards], v[k+2*inwards], v[k+3*inwards]}
	if inwards < 0 {
		slices.Reverse(S[:])
		slices.Reverse(V[:])
	}
	v[k], _, _ = backward.Sheet{S: S[:], V: V[:]}.Read(prices[k])
}

// keepWalled copies the live nodes to the contract's sheet, and ends it on the barriers that are within reach.
func (w *walker) keepWalled(m *moment) {
	f, s := &w.frame, &w.own.sheet
	lower, upper := backward.Walls(w.own.req)
	first, end := f.alive(m)
	if first == end { // no path is alive, so any line through the value of a hit will do
		level := lower
		if first < m.end {
			level = upper
		}
		value := w.atWall(m, level)
		s.S, s.V = append(s.S[:0], level, 2*level), append(s.V[:0], value, value)
		return
	}
	if w.crosser.Form == backward.Smooth && end-first > 3 { // a node crowding the barrier would spoil interpolation
		if f.layer(m, first) < f.wall(m, f.lower)+near {
			first++
		}
		if f.layer(m, end-1) > f.wall(m, f.upper)-near {
			end--
		}
	}
	w.own.keep(f, m, first, end)
	if first > m.first {
		s.S, s.V = slices.Insert(s.S, 0, lower), slices.Insert(s.V, 0, w.atWall(m, lower))
	}
	if end < m.end {
		s.S, s.V = append(s.S, upper), append(s.V, w.atWall(m, upper))
	}
}
