package montecarlo

import "math"

// cells is the number of intervals in a curve. A local basis follows the bend at the exercise boundary and the fall
// at a barrier, which the usual few polynomials cannot.
const cells = 24

// A curve is a quadratic B-spline on even cells. The zero value has no width and is not fitted.
type curve struct {
	lo, width float64 // of one cell
	c         [cells + 2]float64
}

// locate returns the cell of x, which is held within the curve's range, and how far through the cell it lies.
func (f *curve) locate(x float64) (cell int, t float64) {
	u := (x - f.lo) / f.width
	switch {
	case u <= 0:
		return 0, 0
	case u >= cells:
		return cells - 1, 1
	}
	cell = int(u)
	return cell, u - float64(cell)
}

func basis(t float64) [3]float64 { return [3]float64{(1 - t) * (1 - t) / 2, 0.5 + t*(1-t), t * t / 2} }

func (f *curve) at(x float64) (value, slope float64) {
	k, t := f.locate(x)
	left, right := f.c[k+1]-f.c[k], f.c[k+2]-f.c[k+1]
	return f.c[k+1] - (left*(1-t)*(1-t)-right*t*t)/2, (left + (right-left)*t) / f.width
}

// fit sets f to the least-squares fit of y on the x within its range. A slight penalty on the third differences of
// the coefficients carries it across cells with few paths (Eilers and Marx 1996).
func (f *curve) fit(within region, x, y []float64) {
	*f = curve{lo: within.lo, width: (within.hi - within.lo) / cells}
	var normal banded
	for p, at := range x {
		if at <= within.lo || at >= within.hi {
			continue
		}
		k, t := f.locate(at)
		b := basis(t)
		for i, bi := range b {
			f.c[k+i] += bi * y[p]
			for j := i; j < len(b); j++ {
				normal[k+i][j-i] += bi * b[j]
			}
		}
	}
	third := [...]float64{-1, 3, -3, 1}
	for k := range len(f.c) - 3 {
		for i := range third {
			for j := i; j < len(third); j++ {
				normal[k+i][j-i] += third[i] * third[j]
			}
		}
	}
	normal.solve(&f.c)
}

// banded is a symmetric matrix, with the entry (i, i + d) at [i][d].
type banded [cells + 2][4]float64

// solve overwrites b with the solution, by elimination. A ridge keeps it finite when there were no paths at all.
func (a *banded) solve(b *[cells + 2]float64) {
	const ridge = 1e-9
	for i := range a {
		a[i][0] += ridge
		for d := 1; d < len(a[i]) && i+d < len(a); d++ {
			factor := a[i][d] / a[i][0]
			for e := d; e < len(a[i]); e++ {
				a[i+d][e-d] -= factor * a[i][e]
			}
			b[i+d] -= factor * b[i]
		}
	}
	for i := len(a) - 1; i >= 0; i-- {
		for d := 1; d < len(a[i]) && i+d < len(a); d++ {
			b[i] -= a[i][d] * b[i+d]
		}
		b[i] /= a[i][0]
	}
}

// below returns the regions in which payoff is positive and above the curve. A region that reaches an end of the
// curve's range goes on beyond it.
func (f *curve) below(payoff func(float64) float64) (regions []region) {
	const probesPerCell = 4
	h := f.width / probesPerCell
	var before float64
	for i := range cells*probesPerCell + 1 {
		x := f.lo + float64(i)*h
		holding, _ := f.at(x)
		gain := payoff(x) - max(holding, 0)
		edge := math.Inf(-1)
		if i > 0 {
			edge = x - h*gain/(gain-before)
		}
		if gain > 0 && before <= 0 {
			regions = append(regions, region{edge, math.Inf(1)})
		} else if gain <= 0 && before > 0 {
			regions[len(regions)-1].hi = edge
		}
		before = gain
	}
	return regions
}
