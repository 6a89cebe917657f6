//go:build ignore

package tracking

import "math"

// assemble writes the right-hand side of one step, whose row i belongs to node i+1: the last two time levels weighted
// by a and b, smoothed by Numerov's weight mu, plus a source that is linear in the price.
//
//kernel:vector interleave=2
func assemble(f, last, before, price []float64, a, b, mu, cash, stock, weight float64) {
	for i := range f {
		here := math.FMA(a, last[i+1], b*before[i+1])
		sides := math.FMA(a, last[i]+last[i+2], b*(before[i]+before[i+2]))
		f[i] = weight * (math.FMA(mu, sides-2*here, here) + math.FMA(stock, price[i+1], cash))
	}
}
