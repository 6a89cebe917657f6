//go:build ignore

package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// hermiteTerms is hermiteNodes, which a description cannot see.
const hermiteTerms = 10

// project sets along[i] to the sum over the rows of draws of direction[k] times path i's draw.
//
//kernel:vector interleave=4
func project(along, draws, direction []float64) {
	for i := range along {
		sum := 0.0
		for k := range direction {
			sum = math.FMA(direction[k], draws[k*len(along)+i], sum)
		}
		along[i] = sum
	}
}

// residualGrowth sets growth[i] to exp(mean + sd·z[i] − load·along[i]).
//
//kernel:vector interleave=4
func residualGrowth(growth, z, along []float64, mean, sd, load float64) {
	for i := range growth {
		growth[i] = vec.ExpModerate(math.FMA(sd, z[i], math.FMA(-load, along[i], mean)))
	}
}

// averageAt sets average[i] to the weighted sum of path i's prices, when each move is its row of growth times tilt.
// A move has a weight for the price before its drop, and one for the price after.
//
//kernel:vector interleave=4
func averageAt(average, growth, tilt, drop, before, after []float64, spot, first float64) {
	for i := range average {
		S, sum := spot, first
		for k := range tilt {
			S *= growth[k*len(average)+i] * tilt[k]
			sum = math.FMA(before[k], S, sum)
			S = max(S-drop[k], 0)
			sum = math.FMA(after[k], S, sum)
		}
		average[i] = sum
	}
}

// smoothPayoff sets value[i] to scale times the mean of (φ(A(z) − strike))⁺ over a standard normal z. Row n of c holds
// each path's coefficient of the Hermite polynomial Heₙ in A, and ∫ Heₙ·φ from z up is Heₙ₋₁(z)·φ(z). put is 1 or 0.
// variance is that of an independent error in A, which the steps leave out.
//
//kernel:vector interleave=1
func smoothPayoff(value, c []float64, strike, put, variance, scale float64) {
	for i := range value {
		mean := max(c[i], 1e-300)
		spread := max(c[len(value)+i]/mean, 1e-12)
		z := vec.Log(strike/mean)/spread + spread/2
		slope, tail, step := 1.0, 0.0, 0.0
		for range 3 { // Newton's method; the mean errs by the square of what is left
			z = min(max(z-step, -5), 5)
			lower, higher, excess := 1.0, z, mean-strike
			slope, tail = 0, 0
			for n := 1; n < hermiteTerms; n++ {
				term := c[n*len(value)+i]
				excess, tail, slope = math.FMA(term, higher, excess), math.FMA(term, lower, tail), math.FMA(float64(n)*term, lower, slope)
				lower, higher = higher, math.FMA(z, higher, -float64(n)*lower)
			}
			slope = max(slope, 1e-3*spread*mean)
			step = excess / slope
		}
		side := 2*put - 1
		value[i] = scale * (vec.NormPDF(z)*(tail+variance/(2*slope)) - side*(mean-strike)*vec.NormCDF(side*z))
	}
}
