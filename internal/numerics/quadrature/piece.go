package quadrature

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// order is the number of nodes in a piece. Twelve hold a Gaussian front three deviations wide to 3e-7 of its
// height, while powers of t are still a well-conditioned basis.
const order = 12

// An interval is a range of the log state x. It is empty unless lo < hi.
type interval struct{ lo, hi float64 }

func (v interval) mid() float64  { return (v.lo + v.hi) / 2 }
func (v interval) half() float64 { return (v.hi - v.lo) / 2 }
func (v interval) empty() bool   { return v.lo >= v.hi }

func (v interval) meet(w interval) interval { return interval{max(v.lo, w.lo), min(v.hi, w.hi)} }

// gap returns the distance between two intervals, or 0 if they overlap.
func (v interval) gap(w interval) float64 { return max(v.lo-w.hi, w.lo-v.hi, 0) }

// nodes returns the interval's Gauss-Legendre nodes.
func (v interval) nodes() (x [order]float64) {
	mid, half := v.mid(), v.half()
	for i, t := range &legendre.nodes {
		x[i] = mid + half*t
	}
	return x
}

// A piece is the polynomial Σ cₖtᵏ, where t runs from −1 to 1 across the interval.
type piece struct {
	interval
	c [order]float64
}

func constant(on interval, value float64) piece { return piece{on, [order]float64{value}} }

// fit returns the piece that takes the values y at the nodes of on. At Gauss-Legendre nodes its error is orthogonal
// to low powers, so the next convolution removes most of it.
func fit(on interval, y *[order]float64) piece {
	const n = order / 2
	// Taking out a constant keeps the rounding of the high coefficients in proportion to what varies.
	base := y[n]
	var even, odd [n]float64
	for i := range n {
		right, left := y[n+i]-base, y[n-1-i]-base
		even[i], odd[i] = right+left, right-left
	}
	p := piece{interval: on}
	for k := 0; k < order; k += 2 {
		p.c[k], p.c[k+1] = dot(&legendre.toPowers[k], &even), dot(&legendre.toPowers[k+1], &odd)
	}
	p.c[0] += base
	return p
}

func dot(a, b *[order / 2]float64) float64 {
	return (a[0]*b[0] + a[1]*b[1]) + (a[2]*b[2] + a[3]*b[3]) + (a[4]*b[4] + a[5]*b[5])
}

// local evaluates the polynomial at t, by Estrin's scheme.
func (p *piece) local(t float64) float64 {
	c, t2 := &p.c, t*t
	t4 := t2 * t2
	low := c[0] + c[1]*t + (c[2]+c[3]*t)*t2
	middle := c[4] + c[5]*t + (c[6]+c[7]*t)*t2
	high := c[8] + c[9]*t + (c[10]+c[11]*t)*t2
	return low + (middle+high*t4)*t4
}

func (p *piece) at(x float64) float64 { return p.local((x - p.mid()) / p.half()) }

// refit returns the piece on another interval whose values at its nodes are those of p at x.
func (p *piece) refit(on interval, x *[order]float64) piece {
	mid, scale := p.mid(), 1/p.half()
	var y [order]float64
	for i := range y {
		y[i] = p.local(min(max((x[i]-mid)*scale, -1), 1))
	}
	return fit(on, &y)
}

// restrict returns the same polynomial on a part of its interval.
func (p *piece) restrict(to interval) piece {
	if to == p.interval {
		return *p
	}
	x := to.nodes()
	return p.refit(to, &x)
}

// A rule is Gauss-Legendre quadrature on [−1, 1].
type rule struct {
	nodes, weights [order]float64
	// toPowers takes values at the nodes to the coefficients of tᵏ. The rule is symmetric, so only the columns of
	// the positive nodes are kept.
	toPowers [order][order / 2]float64
}

var legendre = newRule()

func newRule() (r rule) {
	powers := legendrePowers()
	for i := range order / 2 {
		t := vec.Cos(math.Pi * (order/2 - float64(i) - 0.25) / (order + 0.5))
		var P [order + 1]float64
		var slope float64
		for range 8 { // Newton's method has converged after four
			P = legendreValues(t)
			slope = order * (t*P[order] - P[order-1]) / (t*t - 1)
			t -= P[order] / slope
		}
		w := 2 / ((1 - t*t) * slope * slope)
		r.nodes[order/2+i], r.nodes[order/2-1-i] = t, -t
		r.weights[order/2+i], r.weights[order/2-1-i] = w, w
		for n := range order {
			for k := range order {
				r.toPowers[k][i] += (float64(n) + 0.5) * w * P[n] * powers[n][k]
			}
		}
	}
	return r
}

// legendreValues returns P₀(t) … P₁₂(t), by Bonnet's recursion.
func legendreValues(t float64) (P [order + 1]float64) {
	P[0], P[1] = 1, t
	for n := 1; n < order; n++ {
		P[n+1] = (float64(2*n+1)*t*P[n] - float64(n)*P[n-1]) / float64(n+1)
	}
	return P
}

// legendrePowers returns the coefficient of tᵏ in Pₙ at [n][k].
func legendrePowers() (P [order][order]float64) {
	P[0][0], P[1][1] = 1, 1
	for n := 1; n < order-1; n++ {
		for k := range order {
			sum := -float64(n) * P[n-1][k]
			if k > 0 {
				sum += float64(2*n+1) * P[n][k-1]
			}
			P[n+1][k] = sum / float64(n+1)
		}
	}
	return P
}
