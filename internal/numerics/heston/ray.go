package heston

import (
	"math"
)

// tilt returns the slope of a ray along which the integrand for the strike k dies fastest, and does not grow first.
// Far out its phase turns at the rate k + ρ(v₀ + κθT)/σ. Andersen and Lake (2018) show that 15° is clear of all poles.
func (e *expiry) tilt(k float64) float64 {
	const most = 0.2679491924311227 // tan 15°
	far := k + e.Rho*(e.V0+e.Kappa*e.Theta*e.years)/max(e.Sigma, minSigma)
	if far*k >= 0 {
		return math.Copysign(most, -far)
	}
	// Near the origin this tilt makes the integrand grow, by at most exp(tilt²k²/2w).
	return math.Copysign(min(most, math.Sqrt(e.variance())/math.Abs(k)), -far)
}

// invertOnRay integrates for one strike by the trapezoid rule in the logarithm of the distance, halving the step until
// the sums settle. It is for laws so peaked that the transform takes many decades to die.
func (e *expiry) invertOnRay(k float64) (v inversion) {
	const (
		first, last = -3.75, 32.25 // from a distance of 4e-21 to one of 5e13
		coarsest    = 144
		levels      = 11
		block       = coarsest
	)
	var (
		x, dx, re, im      [block]float64
		value, slope, size float64
	)
	tilt := e.tilt(k)
	add := func(from, h float64, n int) {
		for i := 0; i < n; i += block {
			layRay(x[:], dx[:], re[:], im[:], from+float64(i)*h, h, tilt)
			e.logTransform(re[:], im[:])
			a, b, c := invertOnRay(x[:], dx[:], re[:], im[:], tilt, k)
			value, slope, size = value+a, slope+b, size+c
		}
	}
	h := (last - first) / coarsest
	add(first, h, coarsest)
	_, _, cutOff := invertOnRay(x[block-4:], dx[block-4:], re[block-4:], im[block-4:], tilt, k)
	v.value, v.slope = value*h/math.Pi, slope*h/math.Pi
	for level := range levels {
		add(first+h/2, h, coarsest<<level)
		h /= 2
		finer := inversion{value: value * h / math.Pi, slope: slope * h / math.Pi}
		rounding := 1e-15 * size * h
		finer.valueError = math.Abs(finer.value-v.value) + rounding + cutOff/x[block-1]
		finer.slopeError = math.Abs(finer.slope-v.slope) + rounding + 100*cutOff
		if v = finer; level > 0 && v.valueError <= e.accuracy+2*rounding {
			break
		}
	}
	return v
}
