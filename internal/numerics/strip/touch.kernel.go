//go:build ignore

package strip

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// filter adds to sum[i] the terms taps[k]·x[i+k].
//
//kernel:vector interleave=4
func filter(sum, x, taps []float64) {
	for i := range sum {
		total := 0.0
		for k := range taps {
			total = math.FMA(taps[k], x[i+k], total)
		}
		sum[i] += total
	}
}

// spread adds to sum[i] the terms weighted[j]·exp(−½((z[j] − y[i] − mean)·perSD)²).
//
//kernel:vector interleave=2
func spread(sum, y, z, weighted []float64, mean, perSD float64) {
	for i := range sum {
		total := 0.0
		for j := range z {
			d := (z[j] - y[i] - mean) * perSD
			total = math.FMA(weighted[j], vec.ExpModerate(max(-0.5*d*d, -700)), total)
		}
		sum[i] += total
	}
}

// spreadUntouched is spread for the paths that do not touch 0 on the way: a Brownian bridge from y to z does with the
// chance exp(−2yz/sd²).
//
//kernel:vector interleave=1
func spreadUntouched(sum, y, z, weighted []float64, mean, perSD float64) {
	for i := range sum {
		total := 0.0
		for j := range z {
			d := (z[j] - y[i] - mean) * perSD
			free := -0.5 * d * d
			touched := free - 2*y[i]*z[j]*perSD*perSD
			total = math.FMA(weighted[j], vec.ExpModerate(max(free, -700))-vec.ExpModerate(max(touched, -700)), total)
		}
		sum[i] += total
	}
}
