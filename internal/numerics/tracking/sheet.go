package tracking

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// stencil is the number of nodes that interpolation reads. Six keep gamma at fourth order.
const stencil = 6

// A sheet is the excess u of each lane at one moment. Where the boundary has been placed, the two nodes up to edge
// hold the smooth extension of u, and no interpolation reads beyond them.
type sheet struct {
	years, sign, strike, cell float64
	edge                      int
	lanes                     [lanes]struct {
		u        []float64
		discount float64 // takes u to money of this moment
		first    float64 // ln S at node 0
		contact  float64 // the boundary, in cells from node 0
		tails    [2]line
	}
}

// boundary returns the price at which the option is exercised, or 0 if that has not been placed.
func (s *sheet) boundary() float64 {
	if s.edge == 0 {
		return 0
	}
	return vec.Exp(s.lanes[base].first + s.lanes[base].contact*s.cell)
}

// place returns where the price S lies, in cells from a lane's node 0.
func (s *sheet) place(k int, S float64) float64 { return (vec.Log(S) - s.lanes[k].first) / s.cell }

// around returns the nodes that interpolation at x reads, and where x lies from the third of them.
func (s *sheet) around(k int, x float64) (*[stencil]float64, float64) {
	u := s.lanes[k].u
	from := max(min(int(x)-2, len(u)-stencil), s.edge-1, 0)
	return (*[stencil]float64)(u[from:]), x - float64(from+2)
}

// beyond returns u and its slope at a price that lies off the mesh, at x.
func (s *sheet) beyond(k int, S, x float64) (u, slope float64) {
	tail := s.lanes[k].tails[0]
	if x > 0 {
		tail = s.lanes[k].tails[1]
	}
	if u = tail.cash + tail.stock*S - s.sign*(S-s.strike); u <= 0 {
		return 0, 0
	}
	return u, tail.stock - s.sign
}

// sample sets u to a lane's values at the prices.
func (s *sheet) sample(k int, u, prices []float64) {
	l := &s.lanes[k]
	vec.LogSlice(u, prices)
	perCell, last := 1/s.cell, float64(len(l.u)-1)
	for i := range u {
		switch x := (u[i] - l.first) * perCell; {
		case s.edge > 0 && x <= l.contact:
			u[i] = 0
		case x < 0 || x > last:
			u[i], _ = s.beyond(k, prices[i], x)
		default:
			v, t := s.around(k, x)
			u[i] = l.discount * lagrange(v, t)
		}
	}
}

// lagrange interpolates values at −2, …, 3 to t, by Everett's formula.
func lagrange(v *[stencil]float64, t float64) float64 {
	second0, second1 := v[1]+v[3]-2*v[2], v[2]+v[4]-2*v[3]
	fourth0, fourth1 := v[0]+v[4]-2*v[2]-4*second0, v[1]+v[5]-2*v[3]-4*second1
	r := 1 - t
	tt, rr := t*t, r*r
	return r*(v[2]+(rr-1)*(second0*(1.0/6)+(rr-4)*fourth0*(1.0/120))) + t*(v[3]+(tt-1)*(second1*(1.0/6)+(tt-4)*fourth1*(1.0/120)))
}

// at returns a lane's u at the price S, with its first two derivatives. With extended, it goes on smoothly past the
// exercise boundary.
func (s *sheet) at(k int, S float64, extended bool) (u, slope, curvature float64) {
	l, x := &s.lanes[k], s.place(k, S)
	switch {
	case s.edge > 0 && x <= l.contact && !extended:
		return 0, 0, 0
	case x < 0 || x > float64(len(l.u)-1):
		u, slope = s.beyond(k, S, x)
		return u, slope, 0
	}
	v, t := s.around(k, x)
	c := *v // Newton's forward differences
	for order := 1; order < stencil; order++ {
		for i := stencil - 1; i >= order; i-- {
			c[i] = (c[i] - c[i-1]) / float64(order)
		}
	}
	for i := stencil - 1; i >= 0; i-- {
		dx := t + 2 - float64(i)
		curvature = curvature*dx + 2*slope
		slope = slope*dx + u
		u = u*dx + c[i]
	}
	slope, curvature = slope/s.cell, curvature/(s.cell*s.cell)
	return l.discount * u, l.discount * slope / S, l.discount * (curvature - slope) / (S * S)
}

// farCells is how far past the boundary the extension of u can be trusted.
const farCells = 1.5

// exercised reports whether S lies so far into the region of exercise that u has no extension there.
func (s *sheet) exercised(S float64) bool {
	l, x := &s.lanes[base], s.place(base, S)
	if s.edge > 0 {
		return x < l.contact-farCells
	}
	i := int(math.Max(0, math.Min(x, float64(len(l.u)-2))))
	return l.u[i] == 0 && l.u[i+1] == 0 && s.sign*(S-s.strike) > 0
}
