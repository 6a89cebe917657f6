//go:build ignore

package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// These kernels are for paths that each have a variance of their own over the step.

// inDeviations sets from and to to the distances of prev and x from level, in each path's deviations.
//
//kernel:vector
func inDeviations(from, to, prev, x, variance []float64, level float64) {
	for i := range from {
		perSD := 1 / math.Sqrt(max(variance[i], 1e-200))
		from[i], to[i] = (prev[i]-level)*perSD, (x[i]-level)*perSD
	}
}

// crossDoubleEach is crossDouble for short steps: it keeps the nearest five images, and pays a touch at mid-step.
//
//kernel:vector interleave=1
func crossDoubleEach(alive, paid, prev, x, variance []float64, lower, width, payLower, payUpper float64) {
	for i := range alive {
		a, b := min(max(prev[i]-lower, 0), width), min(max(x[i]-lower, 0), width)
		perVariance, survival := 2/max(variance[i], 1e-200), 0.0
		for k := range 5 {
			s := float64(k-2) * width
			survival += decay(perVariance*s*(s+b-a)) - decay(perVariance*(a+s)*(b+s))
		}
		if min(a, b) == 0 || max(a, b) == width || variance[i] > 2*width*width { // survival is then under 1e-4
			survival = 0
		}
		hit, pay := alive[i]*(1-min(max(survival, 0), 1)), payLower
		if a+b > width {
			pay = payUpper
		}
		alive[i] -= hit
		paid[i] = math.FMA(hit, pay, paid[i])
	}
}

// bridgeExtremeEach is bridgeExtreme.
//
//kernel:vector
func bridgeExtremeEach(extreme, prev, x, u, variance []float64, side float64) {
	for i := range extreme {
		d := x[i] - prev[i]
		reach := math.Sqrt(math.FMA(d, d, -2*variance[i]*vec.LogNormalNumber(u[i])))
		extreme[i] = side * max(side*extreme[i], 0.5*math.FMA(side, prev[i]+x[i], reach))
	}
}
