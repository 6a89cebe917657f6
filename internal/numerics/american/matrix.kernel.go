//go:build ignore

package american

import "math"

// Matrices are stored by columns, so that the lanes run down them.

// multiply sets y to a·x.
//
//kernel:vector interleave=3
func multiply(y, a, x []float64) {
	for i := range y {
		sum := 0.0
		for k := range x {
			sum = math.FMA(a[k*len(y)+i], x[k], sum)
		}
		y[i] = sum
	}
}

// chain sets the n × n matrix jacobian to the derivatives of residual i by coefficient k, from those by the
// boundary at each of its rows of points, slope[j·n + i], and the basis functions there.
//
//kernel:vector interleave=1
func chain(jacobian, slope, basis []float64, n, rows int) {
	for i := range n {
		for k := range n {
			sum := 0.0
			for j := range rows {
				sum = math.FMA(slope[j*n+i], basis[(k*rows+j)*n+i], sum)
			}
			jacobian[k*n+i] = sum
		}
	}
}

// eliminate subtracts from every other row the multiple of the pivot row that would clear its element of a's first
// column. It changes only the given number of columns after that one.
//
//kernel:vector interleave=1
func eliminate(a []float64, n, columns, pivot int, perPivot float64) {
	for i := range n {
		multiple := a[i] * perPivot
		if float64(i) == float64(pivot) {
			multiple = 0
		}
		for k := range columns {
			a[(k+1)*n+i] = math.FMA(-multiple, a[(k+1)*n+pivot], a[(k+1)*n+i])
		}
	}
}
