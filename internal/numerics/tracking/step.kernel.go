//go:build ignore

package tracking

import "math"

// combine sets past to the last three time levels, with the weights a, b and c.
//
//kernel:vector interleave=2
func combine(past, u0, u1, u2 []float64, a, b, c float64) {
	for i := range past {
		past[i] = math.FMA(a, u0[i], math.FMA(b, u1[i], c*u2[i]))
	}
}

// assemble writes the right-hand side of one step, whose row i belongs to node i+1: the past of that node and of its
// neighbours, plus a source that is linear in the price.
//
//kernel:vector interleave=2
func assemble(f, past, price []float64, side, centre, cash, stock float64) {
	for i := range f {
		f[i] = math.FMA(side, past[i]+past[i+2], math.FMA(centre, past[i+1], math.FMA(stock, price[i+1], cash)))
	}
}
