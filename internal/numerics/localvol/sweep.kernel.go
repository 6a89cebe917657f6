//go:build ignore

package localvol

import "math"

// sweepLanes solves (1 − h·L)·y = v by Thomas's algorithm, in each lane with that lane's own operator L, and moves v
// by over·(y − v): an implicit step of h if over is 1, and a Crank-Nicolson step of 2h if it is 2. v has a boundary
// row before and after its inner rows, and these move to first and last. No value ends below its floor, which is
// exact if the floor binds on the last rows alone (Brennan and Schwartz 1977).
//
//kernel:vector interleave=1
func sweepLanes(v, above, solved, variance, weights, floor, h, drift, rate, first, last []float64, inner, count int, over float64) {
	for i := range count {
		under := 1 / over
		step := h[i]
		carry := step * drift[i]
		one := 1 + step*rate[i]
		c := 0.0
		y := v[i] + under*(first[i]-v[i])
		for j := range inner {
			spread := step * variance[8*j+i]
			down := math.FMA(spread, weights[4*j], carry*weights[4*j+2])
			up := math.FMA(spread, weights[4*j+1], carry*weights[4*j+3])
			pivot := 1 / math.FMA(-down, c, one+down+up)
			c = up * pivot
			y = math.FMA(down, y, v[8*j+8+i]) * pivot
			above[8*j+i] = c
			solved[8*j+i] = y
		}
		y = v[8*inner+8+i] + under*(last[i]-v[8*inner+8+i])
		for j := range inner {
			old := v[8*inner-8*j+i]
			y = max(math.FMA(above[8*inner-8-8*j+i], y, solved[8*inner-8-8*j+i]), math.FMA(under, floor[inner-1-j]-old, old))
			v[8*inner-8*j+i] = math.FMA(over, y-old, old)
		}
		v[i] = first[i]
		v[8*inner+8+i] = last[i]
	}
}

// sweepColumns is sweepLanes for columns that share one factored operator. Column i holds touched from row wall + i on.
//
//kernel:vector interleave=4
func sweepColumns(v, solved, below, above, pivot []float64, rows, columns int, over, wall, touched float64) {
	for i := range columns {
		y := 0.0
		for j := range rows {
			y = math.FMA(below[j], y, pivot[j]*v[j*columns+i])
			solved[j*columns+i] = y
		}
		y = 0.0
		under := 1 / over
		beyond := float64(rows) - wall - float64(i)
		for j := range rows {
			old := v[rows*columns-columns-j*columns+i]
			y = math.FMA(above[rows-1-j], y, solved[rows*columns-columns-j*columns+i])
			if beyond > 0 {
				y = math.FMA(under, touched-old, old)
			}
			beyond = beyond - 1
			v[rows*columns-columns-j*columns+i] = math.FMA(over, y-old, old)
		}
	}
}
