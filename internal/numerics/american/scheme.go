package american

import (
	"math"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A scheme is one level of refinement. The boundary up to a horizon H is y = z·Σ cₖ·Tₖ(2z − 1) in z = ∛(τ/H). Near
// expiry y goes as √(τ ln τ), and the cube root resolves that several times better than the paper's square root.
type scheme struct {
	n int // coefficients, and nodes
	// converged is the error of y at the nodes, relative to y, from which one more Newton step is enough.
	converged float64
	// The equation is solved on nodes. What it leaves between them, with another quadrature, measures the error.
	nodes, between mesh
	fit            []float64 // takes y at the nodes to the coefficients
}

// schemes are the levels, coarsest first, each built when first needed. Their sizes fill whole vectors.
var schemes = [...]func() *scheme{
	lazyScheme(8, 7, 1e-2), lazyScheme(16, 12, 1e-3), lazyScheme(24, 20, 1e-4), lazyScheme(48, 40, 1e-5),
}

const (
	maxNodes  = 48
	maxPoints = maxNodes * (40 + 2)
)

func lazyScheme(n, l int, converged float64) func() *scheme {
	return sync.OnceValue(func() *scheme {
		s := &scheme{n: n, converged: converged, nodes: newMesh(n, l, 0), between: newMesh(n, l+1, 0.5), fit: make([]float64, n*n)}
		a := make([]float64, 2*n*n) // the basis at the nodes, beside the identity
		for k := range n {
			copy(a[k*n:][:n], s.nodes.basis[(k*(l+1)+l)*n:])
			a[(n+k)*n+k] = 1
		}
		solve(s.fit, a, n)
		return s
	})
}

// A mesh is the times at which the equation is evaluated, and the quadrature of its integrals.
type mesh struct {
	z, root     []float64 // ∛(τ/H) and √(τ/H)
	lag, weight []float64 // √(s/τ) and ds/τ
	basis       []float64 // by coefficient, then lag (and last the time itself), then time
}

// newMesh places n times, moved up by a share of their spacing, and l Gauss-Legendre points for each.
func newMesh(n, l int, shift float64) mesh {
	// The times are Chebyshev points less the few nearest expiry, where the price depends little on the boundary.
	const skipped = 2.5
	var m mesh
	for i := range n {
		z := (1 - vec.Cos(math.Pi*(float64(i)+skipped+shift)/(float64(n)+skipped-0.5))) / 2
		m.z, m.root = append(m.z, z), append(m.root, z*math.Sqrt(z))
	}
	var points []float64
	for j := range l {
		x, w := gaussLegendre(l, j)
		u := 1 - x*x // s = τ·(1 − u³), as in the premium's integral
		m.lag, m.weight = append(m.lag, x*math.Sqrt(1+u+u*u)), append(m.weight, 6*x*u*u*w)
		for _, z := range m.z {
			points = append(points, z*u)
		}
	}
	points = append(points, m.z...)
	m.basis = make([]float64, n*len(points))
	for p, z := range points {
		t := 2*z - 1
		before, T := t, 1.0
		for k := range n {
			m.basis[k*len(points)+p] = z * T
			before, T = T, 2*t*T-before
		}
	}
	return m
}

// gaussLegendre returns the jth of l points on [0, 1] and its weight, by Newton's method on the Legendre polynomial.
func gaussLegendre(l, j int) (x, w float64) {
	t, slope := vec.Cos(math.Pi*(float64(j)+0.75)/(float64(l)+0.5)), 0.0
	for range 6 { // the start has two digits
		before, P := 0.0, 1.0
		for k := range l {
			before, P = P, (float64(2*k+1)*t*P-float64(k)*before)/float64(k+1)
		}
		slope = float64(l) * (t*P - before) / (t*t - 1)
		t -= P / slope
	}
	return (1 - t) / 2, 1 / ((1 - t*t) * slope * slope)
}

// solve sets x to A⁻¹B by Gauss-Jordan elimination with partial pivoting, where a holds the n × n matrix A and then
// B, by columns. It destroys a. A singular A gives values that are not finite.
func solve(x, a []float64, n int) {
	var (
		rows     [maxNodes]uint8 // the pivots so far, then the rest
		perPivot [maxNodes]float64
	)
	for i := range n {
		rows[i] = uint8(i)
	}
	columns := n + len(x)/n
	for k := range n {
		column := a[k*n:][:n]
		best, largest := k, 0.0
		for i := k; i < n; i++ {
			if size := math.Abs(column[rows[i]]); size > largest {
				best, largest = i, size
			}
		}
		rows[k], rows[best] = rows[best], rows[k]
		pivot := int(rows[k])
		perPivot[k] = 1 / column[pivot]
		eliminate(a[k*n:], n, columns-k-1, pivot, perPivot[k])
	}
	for at := 0; at < len(x); at += n {
		for k := range n {
			x[at+k] = a[n*n+at+int(rows[k])] * perPivot[k]
		}
	}
}

// The 15-point Kronrod rule on [0, 1], padded to two vectors. kronrodCheck is its weights less those of the 7-point
// Gauss rule within it.
var kronrodNodes, kronrodWeights, kronrodCheck = func() (nodes, weights, check [16]float64) {
	half := [8][2]float64{ // on [−1, 1]
		{0.991455371120812639, 0.022935322010529225}, {0.949107912342758525, 0.063092092629978553},
		{0.864864423359769073, 0.104790010322250184}, {0.741531185599394440, 0.140653259715525919},
		{0.586087235467691130, 0.169004726639267903}, {0.405845151377397167, 0.190350578064785410},
		{0.207784955007898468, 0.204432940075298892}, {0, 0.209482141084727828},
	}
	for i, point := range half {
		nodes[i], nodes[14-i] = (1-point[0])/2, (1+point[0])/2
		weights[i], weights[14-i] = point[1]/2, point[1]/2
	}
	nodes[15], check = 0.5, weights
	for j := range 7 {
		_, w := gaussLegendre(7, j)
		check[2*j+1] -= w
	}
	return nodes, weights, check
}()
