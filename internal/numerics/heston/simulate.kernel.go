//go:build ignore

package heston

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// stepQE takes one step of Andersen's (2008) quadratic-exponential scheme, with his martingale correction. The next
// variance has the mean m = m0 + m1·v and the variance s0 + s1·v. z drives it, and w the rest of the price, whose
// log changes by carry + k·(next − m) − ln E[…] + √((1 − ρ²)·I)·w − ½(1 − ρ²)·I, with I the integrated variance.
//
//kernel:vector interleave=1
func stepQE(x, integrated, v, prev, z, w []float64, m0, m1, s0, s1, i0, i1, k, free, carry, dt float64) {
	for i := range x {
		m := max(math.FMA(m1, v[i], m0), 1e-100)
		psi := max(math.FMA(s1, v[i], s0)/(m*m), 1e-100)

		// For a small ψ, next is a·(b + z)², here with c = 1/b, which stays finite as σ vanishes.
		small := min(psi, 1.5)
		c2 := small / (2 - small + math.Sqrt(2*(2-small)))
		c, mu := math.Sqrt(c2), m/(1+c2)
		excess := mu * math.FMA(c2, z[i]*z[i]-1, 2*c*z[i])
		t := min(2*k*mu*c2, 0.9)
		logMean := k*mu*(t/(1-t)-c2) - 0.5*vec.Log1p(-t)
		if psi > 1.5 { // it is zero with the chance p, and otherwise exponential
			q := 2 / (psi + 1)
			scale := m / q
			excess = scale*max(vec.LogNormalNumber(q/max(vec.NormCDF(-z[i]), 1e-300)), 0) - m
			t = min(k*scale, 0.9)
			logMean = vec.Log1p(q*t/(1-t)) - k*m
		}
		I := max(math.FMA(0.5*dt, excess, math.FMA(i1, v[i], i0)), 0)
		x[i] = prev[i] + math.FMA(math.Sqrt(free*I), w[i], math.FMA(k, excess, carry-logMean-0.5*free*I))
		v[i], integrated[i] = max(m+excess, 0), I
	}
}
