package surface

import "math"

// width is the number of neighbouring unknowns in any term: that of the cubic B-splines which overlap at a point.
const width = 4

// form is a linear function of the unknowns from first on.
type form struct {
	first int
	a     [width]float64
}

func (f *form) of(x []float64) float64 {
	x = x[f.first : f.first+width]
	return f.a[0]*x[0] + f.a[1]*x[1] + f.a[2]*x[2] + f.a[3]*x[3]
}

func (f *form) addTo(x []float64, times float64) {
	for i, a := range f.a {
		x[f.first+i] += times * a
	}
}

func (f form) times(s float64) form {
	for i := range f.a {
		f.a[i] *= s
	}
	return f
}

// banded is a symmetric matrix: row i holds the elements (i, i) to (i, i + 3).
type banded [][width]float64

// addSquare adds the matrix of weight·f(x)².
func (m banded) addSquare(f *form, weight float64) {
	for i, a := range f.a {
		row := &m[f.first+i]
		for j := i; j < width; j++ {
			row[j-i] += weight * a * f.a[j]
		}
	}
}

// subtractProduct takes m·x from out.
func (m banded) subtractProduct(out, x []float64) {
	for i, row := range m {
		out[i] -= row[0] * x[i]
		for j := 1; j < width && i+j < len(m); j++ {
			out[i] -= row[j] * x[i+j]
			out[i+j] -= row[j] * x[i]
		}
	}
}

// factor overwrites m with L·D·Lᵀ. A pivot that rounding has eaten is made so large that its unknown stays as it is.
func (m banded) factor() {
	for i := range m {
		row := &m[i]
		if !(row[0] > 0) {
			row[0] = math.MaxFloat32
		}
		for j := 1; j < width && i+j < len(m); j++ {
			for k := j; k < width; k++ {
				m[i+j][k-j] -= row[j] * row[k] / row[0]
			}
		}
		for j := 1; j < width; j++ {
			row[j] /= row[0]
		}
	}
}

// solve overwrites x with m⁻¹·x, for a factored m.
func (m banded) solve(x []float64) {
	for i, row := range m {
		for j := 1; j < width && i+j < len(m); j++ {
			x[i+j] -= row[j] * x[i]
		}
	}
	for i := len(m) - 1; i >= 0; i-- {
		x[i] /= m[i][0]
		for j := 1; j < width && i+j < len(m); j++ {
			x[i] -= m[i][j] * x[i+j]
		}
	}
}

// bound asks that form ≥ least, and charges price for each unit by which it falls short. Such a charge is exact: the
// bound is met in full unless that would cost more elsewhere.
type bound struct {
	form
	least, price float64

	// The slack s and the shortfall e, their duals z and w = price − z, and the last step in each.
	s, e, z, w, ds, de, dz float64
	stiffness, pull        float64
}

// minimise returns in x the least of ½·xᵀ·H·x plus the bounds' charges, by Mehrotra's (1992) interior-point method.
// Every system has the band of H, so the work is linear in the unknowns and the bounds.
func minimise(x []float64, H banded, bounds []bound) {
	const (
		mostSteps = 60
		settled   = 1e-11 // the mean gap between the problem and its dual
	)
	for i := range bounds {
		b := &bounds[i]
		miss := b.of(x) - b.least
		b.z = min(b.price/2, 1)
		b.w = b.price - b.z
		b.s, b.e = max(miss, 0)+1, max(-miss, 0)+b.z/b.w
	}
	system, dx := make(banded, len(H)), make([]float64, len(x))
	for range mostSteps {
		gap := meanGap(bounds, 0)
		if !(gap > settled) {
			return
		}
		copy(system, H)
		for i := range bounds {
			b := &bounds[i]
			b.stiffness, b.ds, b.de, b.dz = 1/(b.s/b.z+b.e/b.w), 0, 0, 0
			system.addSquare(&b.form, b.stiffness)
		}
		system.factor()
		shrunk := meanGap(bounds, newton(dx, x, H, system, bounds, 0)) / gap
		length := 0.99 * newton(dx, x, H, system, bounds, gap*max(shrunk*shrunk*shrunk, 1e-3))
		for i := range x {
			x[i] += length * dx[i]
		}
		for i := range bounds {
			b := &bounds[i]
			b.s, b.e, b.z, b.w = b.s+length*b.ds, b.e+length*b.de, b.z+length*b.dz, b.w-length*b.dz
		}
	}
}

// meanGap returns the mean product of a variable and its dual, after a step of some length.
func meanGap(bounds []bound, length float64) (gap float64) {
	for i := range bounds {
		b := &bounds[i]
		gap += (b.s+length*b.ds)*(b.z+length*b.dz) + (b.e+length*b.de)*(b.w-length*b.dz)
	}
	return gap / float64(2*len(bounds))
}

// newton finds the step towards the given gap, corrected for the curvature that the last step showed. It returns how
// much of that step keeps every variable positive.
func newton(dx, x []float64, H, system banded, bounds []bound, gap float64) (length float64) {
	clear(dx)
	H.subtractProduct(dx, x)
	for i := range bounds {
		b := &bounds[i]
		b.ds, b.de = (gap-b.ds*b.dz)/b.z-b.s, (gap+b.de*b.dz)/b.w-b.e
		b.pull = b.least - b.of(x) + b.s + b.ds - b.e - b.de
		b.addTo(dx, b.z+b.stiffness*b.pull)
	}
	system.solve(dx)
	worst := 1.0
	for i := range bounds {
		b := &bounds[i]
		b.dz = b.stiffness * (b.pull - b.of(dx))
		fall, rise := b.dz/b.z, b.dz/b.w
		b.ds, b.de = b.ds-b.s*fall, b.de+b.e*rise
		worst = max(worst, -fall, rise, -b.ds/b.s, -b.de/b.e)
	}
	return 1 / worst
}
