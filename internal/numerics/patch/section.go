package patch

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Nodes is the number of spots at which a method reads a section. Across one standard deviation, the polynomial
// through nine is good to about 1e-8 of the spot.
const Nodes = 9

// Band is a range of spots.
type Band struct{ Low, High float64 }

// Spots returns the band's Chebyshev nodes, ascending.
func (b Band) Spots() (spots [Nodes]float64) {
	for i, y := range &chebyshev.nodes {
		spots[i] = (b.Low+b.High)/2 + y*(b.High-b.Low)/2
	}
	return spots
}

// Point is a price and its Greeks at one spot. Theta follows from them by the Black-Scholes equation.
type Point struct{ Price, Delta, Gamma, Vega, Rho float64 }

// Plus returns p + weight·q.
func (p Point) Plus(weight float64, q Point) Point {
	return Point{p.Price + weight*q.Price, p.Delta + weight*q.Delta, p.Gamma + weight*q.Gamma, p.Vega + weight*q.Vega, p.Rho + weight*q.Rho}
}

// Towards returns weight·(q − p).
func (p Point) Towards(q Point, weight float64) Point { return Point{}.Plus(weight, q.Plus(-1, p)) }

// Greeks returns the five Greeks of an option that is held at spot S in the market m.
func (p Point) Greeks(m *option.Market, S float64) option.Greeks {
	return option.Greeks{Delta: p.Delta, Gamma: p.Gamma, Vega: p.Vega, Theta: p.theta(m.Rate.Zero(0), m.Yield.Zero(0), m.Vol, S), Rho: p.Rho}
}

func (p Point) theta(r, q, σ, S float64) float64 {
	return r*p.Price - (r-q)*S*p.Delta - σ*σ*S*S*p.Gamma/2
}

// Section is one solution of a contract, read across a band of spots.
type Section struct {
	// Band is the part of the band asked for in which the contract is alive and held, or a little more.
	// It is empty if an American is exercised throughout.
	Band
	// Now holds the figures at Band.Spots, and Drift how fast they change as time passes, to within a few percent.
	Now, Drift [Nodes]Point
	// Edge is the exercise boundary, or 0 if none is near, and EdgeDrift how fast that moves.
	Edge, EdgeDrift float64

	// The errors are the largest at any of the spots.
	ErrorEstimate float64
	GreekErrors   option.Greeks
	Method        option.Method
	Sizes         option.Sizes
}

// chebyshev holds the nodes in (−1, 1), and the matrix that takes values there to the coefficients of T₀, T₁, ….
var chebyshev = func() (c struct {
	nodes  [Nodes]float64
	series [Nodes][Nodes]float64
}) {
	for i := range Nodes {
		angle := math.Pi * (Nodes - float64(i) - 0.5) / Nodes
		c.nodes[i] = vec.Cos(angle)
		for k := range Nodes {
			c.series[k][i] = 2 * vec.Cos(float64(k)*angle) / Nodes
		}
		c.series[0][i] /= 2
	}
	return c
}()

// series is a Point whose figures are Chebyshev series in the spot.
type series [Nodes]Point

func fit(values *[Nodes]Point) (s series) {
	for k := range s {
		for i, weight := range &chebyshev.series[k] {
			s[k] = s[k].Plus(weight, values[i])
		}
	}
	return s
}

// at sums the series, given the polynomials' values.
func (s *series) at(T *[Nodes]float64) Point {
	var price, delta, gamma, vega, rho float64
	for k := range s {
		c, t := &s[k], T[k]
		price, delta, gamma, vega, rho = price+t*c.Price, delta+t*c.Delta, gamma+t*c.Gamma, vega+t*c.Vega, rho+t*c.Rho
	}
	return Point{price, delta, gamma, vega, rho}
}

// tail bounds what the series leaves out, by the size of its last two terms.
func (s *series) tail() Point {
	a, b := &s[Nodes-2], &s[Nodes-1]
	size := func(x, y float64) float64 { return math.Abs(x) + math.Abs(y) }
	return Point{size(a.Price, b.Price), size(a.Delta, b.Delta), size(a.Gamma, b.Gamma), size(a.Vega, b.Vega), size(a.Rho, b.Rho)}
}

// polynomials returns Tₖ(y) and its derivative, for each k.
func polynomials(y float64) (T, slope [Nodes]float64) {
	T[0], T[1], slope[1] = 1, y, 1
	for k := 2; k < Nodes; k++ {
		T[k], slope[k] = 2*y*T[k-1]-T[k-2], 2*(T[k-1]+y*slope[k-1])-slope[k-2]
	}
	return T, slope
}
