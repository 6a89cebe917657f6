package heston

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The scheme is the modified Craig-Sneyd one, as In 't Hout and Foulon (2010) apply it to Heston's equation. The
// operator is split into A₀, the mixed derivative, A₁, along the price, and A₂, along the variance. It is written here
// for the change of the values, so that each of its two stages is one product and two sweeps.

// implicitness is the scheme's θ. A third is the least that is stable with a mixed derivative; a little more also
// copes with strong drift.
const implicitness = 0.4

// An operator holds the part of the equation that depends on the variance alone.
type operator struct {
	v, down, up, twistDown, twistUp []float64
	// Thomas's algorithm for I − θδA₂, which is the same at every price.
	lower, pivot, ratio []float64
}

func newOperator(p parameters, v []float64) *operator {
	o := &operator{v: v}
	for _, row := range [...]*[]float64{&o.down, &o.up, &o.twistDown, &o.twistUp, &o.lower, &o.pivot, &o.ratio} {
		*row = make([]float64, len(v))
	}
	for j := range v {
		w, drift, spread := differences(v, j), p.Kappa*(p.Theta-v[j]), p.Sigma*p.Sigma*v[j]
		if j == len(v)-1 {
			drift = min(drift, 0) // nothing comes in from beyond the mesh
		} else {
			o.twistDown[j], o.twistUp[j] = p.Rho*p.Sigma*v[j]*w.slopeBelow, p.Rho*p.Sigma*v[j]*w.slopeAbove
		}
		o.down[j], o.up[j] = spread*w.bendBelow+drift*w.slopeBelow, spread*w.bendAbove+drift*w.slopeAbove
	}
	return o
}

func (o *operator) factor(a float64) {
	ratio := 0.0
	for j := range o.v {
		below, above := a*o.down[j], a*o.up[j]
		o.pivot[j] = 1 / (1 + below + above - below*ratio)
		ratio = above * o.pivot[j]
		o.lower[j], o.ratio[j] = below*o.pivot[j], ratio
	}
}

// sweep solves along the variance for four rows at once, whose chains of dependent operations then overlap.
func (o *operator) sweep(a, b, c, d []float64) {
	n := len(o.v)
	a, b, c, d = a[:n], b[:n], c[:n], d[:n]
	lower, pivot, ratio := o.lower[:n], o.pivot[:n], o.ratio[:n]
	var p, q, r, s float64
	for j := range n {
		l, m := lower[j], pivot[j]
		p, q, r, s = m*a[j]+l*p, m*b[j]+l*q, m*c[j]+l*r, m*d[j]+l*s
		a[j], b[j], c[j], d[j] = p, q, r, s
	}
	for j := n - 2; j >= 0; j-- {
		u := ratio[j]
		p, q, r, s = a[j]+u*p, b[j]+u*q, c[j]+u*r, d[j]+u*s
		a[j], b[j], c[j], d[j] = p, q, r, s
	}
}

// A table holds a number for each price and variance, inside a border of zeros.
type table struct {
	cells []float64
	width int // of a row, without its border
}

const spareRows = 4 // beyond the last price, to round a sweep up

func newTable(prices, variances int) table {
	return table{make([]float64, (prices+1+spareRows)*(variances+2)), variances}
}

// padded returns row i with its border. Rows −1 and one past the last exist, and are zero.
func (t table) padded(i int) []float64 { return t.cells[(i+1)*(t.width+2):][:t.width+2] }

func (t table) row(i int) []float64 { return t.cells[(i+1)*(t.width+2)+1:][:t.width] }

// A sheet is one contract's values while they are carried back.
type sheet struct {
	*operator
	prices  []float64
	weights []weights // of ½S²∂²/∂S² and S∂/∂S
	// walls has, for the lowest and the highest price, nil or the values that the next step must end with there.
	walls [2][]float64
	// floors has what exercise pays at each price, or −Inf.
	floors                   []float64
	exercisedBelow           bool
	u, zeros, rhs, x, ratios table
	secondRHS                table
}

func newSheet(req *option.Request, o *operator, prices []float64, lowerWall, upperWall bool) *sheet {
	s := &sheet{operator: o, prices: prices, weights: make([]weights, len(prices)), floors: make([]float64, len(prices))}
	s.exercisedBelow = req.Type == option.Put
	for i, S := range prices {
		w := differences(prices, i)
		s.weights[i] = weights{S * S * w.bendBelow, S * S * w.bendAbove, S * w.slopeBelow, S * w.slopeAbove}
		if s.floors[i] = req.Pays(S); s.floors[i] == 0 || !backward.Exercisable(req) {
			s.floors[i] = math.Inf(-1)
		}
	}
	for _, t := range [...]*table{&s.u, &s.zeros, &s.rhs, &s.x, &s.ratios, &s.secondRHS} {
		*t = newTable(len(prices), len(o.v))
	}
	for side, wall := range [...]bool{lowerWall, upperWall} {
		if wall {
			s.walls[side] = make([]float64, len(o.v))
		}
	}
	return s
}

// edge returns the row of the lowest price for side 0, and of the highest for side 1.
func (s *sheet) edge(side int) int { return side * (len(s.prices) - 1) }

// step carries the values back by dt. The operator must have been factored for it. Discounting is exact, and so is
// the growth of the forward to second order.
func (s *sheet) step(dt, carry, discount float64) {
	s.apply(s.rhs, s.zeros, s.u, carry, dt, dt)
	s.solve(s.rhs, dt, carry, discount)
	s.apply(s.secondRHS, s.rhs, s.x, carry, (0.5-implicitness)*dt, 0.5*dt)
	s.solve(s.secondRHS, dt, carry, discount)
	addScaled(s.u.cells, s.u.cells, s.x.cells, discount, discount)
	for i, pays := range s.floors {
		if pays > 0 {
			floorRow(s.u.row(i), pays)
		}
	}
}

func (s *sheet) apply(dst, base, u table, carry, along, mixed float64) {
	for i := range s.weights {
		w := &s.weights[i]
		applyRow(dst.row(i), base.row(i), u.padded(i-1), u.padded(i), u.padded(i+1), s.v, s.down, s.up, s.twistDown, s.twistUp,
			w.bendBelow, w.bendAbove, w.slopeBelow, w.slopeAbove, carry, along, mixed)
	}
}

// solve sets s.x to the solution of (I − θδA₁)(I − θδA₂)x = rhs. Along the price it eliminates towards the side on
// which the option is exercised, and imposes exercise on the way back (Brennan and Schwartz 1977).
func (s *sheet) solve(rhs table, dt, carry, discount float64) {
	a, n := implicitness*dt, len(s.prices)
	first, ahead := 0, 1
	if s.exercisedBelow {
		first, ahead = n-1, -1
	}
	i := first
	for ; i >= 0 && i < n; i += ahead {
		if side := i / (n - 1); i == s.edge(side) && s.walls[side] != nil {
			// The change at a wall is known, so this is what the sweep along the variance must be given to return it.
			change := s.ratios.padded(i)
			addScaled(s.ratios.row(i), s.walls[side], s.u.row(i), 1/discount, -1)
			applyRow(s.x.row(i), s.ratios.row(i), change, change, change, s.v, s.down, s.up, s.twistDown, s.twistUp, 0, 0, 0, 0, 0, -a, 0)
			clear(change)
			continue
		}
		w := s.weights[i]
		if s.exercisedBelow {
			w = weights{w.bendAbove, w.bendBelow, w.slopeAbove, w.slopeBelow}
		}
		eliminateRow(s.x.row(i), s.ratios.row(i), rhs.row(i), s.x.row(i-ahead), s.ratios.row(i-ahead), s.v,
			a*w.bendBelow, a*w.bendAbove, a*carry*w.slopeBelow, a*carry*w.slopeAbove)
	}
	for i -= ahead; i >= 0 && i < n; i -= ahead {
		substituteRow(s.x.row(i), s.ratios.row(i), s.x.row(i+ahead), s.u.row(i), s.floors[i]/discount)
	}
	for i := 0; i < n; i += 4 {
		s.sweep(s.x.row(i), s.x.row(i+1), s.x.row(i+2), s.x.row(i+3))
	}
}
