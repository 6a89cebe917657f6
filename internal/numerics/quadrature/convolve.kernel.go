//go:build ignore

package quadrature

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// degree is that of a piece: order − 1.
const degree = 11

// addExact adds to sum[i] the integral over [lo, hi] of the polynomial c against the normal density with mean m[i]
// and deviation sd.
//
// In the piece's own variable t the density φ has mean μ and deviation σ. Write the polynomial as
// A + (t − μ)·q(t) − σ²·q′(t), which is Stein's equation: the last two terms times φ are the derivative of −σ²qφ, so
// the integral is A·ΔΦ − σ²·Δ(qφ). Matching powers gives qₖ₋₁ = cₖ + μ·qₖ + σ²(k + 1)·qₖ₊₁, and A = q₋₁.
//
//kernel:vector interleave=1
func addExact(sum, m, c []float64, lo, hi, sd float64) {
	perHalf, perSD := 2/(hi-lo), 1/sd
	sigma := sd * perHalf
	for i := range sum {
		mu := (m[i] - (lo+hi)*0.5) * perHalf
		q, higher, atHi, atLo := c[degree], 0.0, 0.0, 0.0
		for k := degree - 1; k >= 0; k-- {
			atHi, atLo = q+atHi, q-atLo
			q, higher = math.FMA(mu, q, math.FMA(sigma*sigma*float64(k+1), higher, c[k])), q
		}
		a, b := (lo-m[i])*perSD, (hi-m[i])*perSD
		bellA, bellB := vec.Exp(-0.5*a*a), vec.Exp(-0.5*b*b)
		tailA, tailB := bellA*vec.Mills(math.Abs(a)), bellB*vec.Mills(math.Abs(b))
		mass := math.Abs(tailA - tailB) // A is large far from the piece, so ΔΦ must be right to its own size
		if a < 0 && b > 0 {
			mass = 1 - tailA - tailB
		}
		sum[i] += math.FMA(q, mass, sigma*vec.InvRoot2Pi*math.FMA(atLo, bellA, -atHi*bellB))
	}
}

// addSampled adds to sum[i] the terms weighted[j]·φ((x[j] − m[i])·perSD).
//
//kernel:vector interleave=2
func addSampled(sum, m, x, weighted []float64, perSD float64) {
	for i := range sum {
		total := 0.0
		for j := range x {
			z := (x[j] - m[i]) * perSD
			total = math.FMA(weighted[j], vec.Exp(-0.5*z*z), total)
		}
		sum[i] += vec.InvRoot2Pi * total
	}
}

// shiftLogs sets x[i] to ln(exp(x[i]) + amount), or to a very low number if there is none.
//
//kernel:vector interleave=2
func shiftLogs(x []float64, amount float64) {
	for i := range x {
		x[i] = vec.LogNormalNumber(max(vec.Exp(x[i])+amount, 1e-300))
	}
}
