//go:build ignore

package vec

import "math"

// InvRoot2Pi is 1/√(2π).
const InvRoot2Pi = 1 / (math.Sqrt2 * math.SqrtPi)

// farOut is where exp(−x²/2) has underflowed to 0.
const farOut = 40

// gaussian returns exp(−a²/2) for 0 ≤ a ≤ farOut, corrected for the rounding of a², which would otherwise cost
// a²/2 units in the last place.
func gaussian(a float64) float64 {
	h := -0.5 * a
	e := h * a
	n, r := reduce(e)
	r += math.FMA(h, a, -e)
	return scale(math.FMA(r, expm1Ratio(r), 1), n)
}

// The numerator and the denominator of Mills, fitted up to farOut. No coefficient is negative, so nothing cancels.
var (
	millsP = []float64{
		0.5, 0.775499599555657, 0.594953552740062, 0.289981174186388, 0.09799065439114955, 0.023711489831769565,
		0.004108245171507326, 0.0004931573446598814, 3.750323375212803e-05, 1.396804713569797e-06,
	}
	millsQ = []float64{
		1, 2.3488837599141688, 2.564045192636562, 1.7172940610846235, 0.7838738259081569, 0.2557359638526397,
		0.06066505085541548, 0.010391850161553818, 0.0012396634143420056, 9.400666611120639e-05, 3.501270189181314e-06,
	}
)

// Mills returns Φ(−a)·exp(a²/2) for a ≥ 0, which is Mills' ratio over √(2π). It is held constant beyond 40,
// where the factor exp(−a²/2) that goes with it is 0.
func Mills(a float64) float64 {
	a = min(farOut, a)
	return Polynomial(a, millsP...) / Polynomial(a, millsQ...)
}

// MillsSlope returns (Mills(a) − Mills(b))/(b − a) for 0 ≤ a ≤ b, without cancellation however close they are.
func MillsSlope(a, b float64) float64 {
	a, b = min(farOut, a), min(farOut, b)
	p, dp := dividedDifference(a, b, millsP)
	q, dq := dividedDifference(a, b, millsQ)
	return math.FMA(p/q, dq, -dp) / math.FMA(b-a, dq, q)
}

// dividedDifference returns p(a) and (p(b) − p(a))/(b − a) for the polynomial with coefficients c.
func dividedDifference(a, b float64, c []float64) (p, dp float64) {
	p = c[len(c)-1]
	for k := len(c) - 2; k >= 0; k-- {
		p, dp = math.FMA(p, a, c[k]), math.FMA(dp, b, p)
	}
	return p, dp
}

// WeightedCDF returns w·Φ(x), given also g = w·exp(−x²/2). The two terms of a Black-Scholes formula share one g,
// so a kernel needs one exponential for both.
func WeightedCDF(x, w, g float64) float64 {
	tail := g * Mills(math.Abs(x))
	if x > 0 {
		return w - tail
	}
	return tail
}

// NormPDF returns the standard normal density φ(x).
//
//kernel:scalar
func NormPDF(x float64) float64 { return InvRoot2Pi * gaussian(min(farOut, math.Abs(x))) }

// NormCDF returns the standard normal distribution function Φ(x), with a relative error under 1e-15 all the way
// down its lower tail.
//
//kernel:scalar
func NormCDF(x float64) float64 { return WeightedCDF(x, 1, gaussian(min(farOut, math.Abs(x)))) }

// LogNormCDF returns ln Φ(x), also where Φ(x) underflows or rounds to 1.
//
//kernel:scalar
func LogNormCDF(x float64) float64 {
	if x > 0 {
		return Log1p(-NormCDF(-x))
	}
	m := Mills(-x)
	if x < -farOut { // the asymptotic series of Mills' ratio; its next term is below 1e-17
		m = InvRoot2Pi * Polynomial(1/(x*x), 1, -1, 3, -15, 105, -945, 10395) / -x
	}
	return math.FMA(-0.5*x, x, Log(m))
}

// NormInv returns the x with Φ(x) = p, with a relative error under 2e-15: −Inf at 0, +Inf at 1 and NaN outside.
//
//kernel:scalar
func NormInv(p float64) float64 {
	tail := min(p, 1-p)
	x := math.Inf(1)
	if tail > 0 {
		x = quantile(-logOf(splitAny(2 * tail)))
	} else if tail != 0 {
		x = math.NaN()
	}
	return math.Copysign(x, p-0.5)
}

// NormInvInterior is NormInv for 2⁻¹⁰²² ≤ p < 1, which saves a kernel the tests for the rest.
func NormInvInterior(p float64) float64 {
	return math.Copysign(quantile(-LogNormalNumber(2*min(p, 1-p))), p-0.5)
}

// quantile returns the x ≥ 0 with 2Φ(−x) = exp(−u). One rational function of √(1 + u) − 1 covers the centre and
// the tail alike, so no lane waits for another's branch.
func quantile(u float64) float64 {
	t := math.Sqrt(1+u) - 1
	p := Polynomial(t, 1.2533141373155003, 9.170631522168891, 27.049630404685175, 41.7325102530913,
		36.81277779047421, 19.238632499405604, 5.998191081539604, 1.0813503483275848, 0.10531416416063567,
		0.004999697329136051, 9.83293441013093e-05, 5.650269159793277e-07)
	q := Polynomial(t, 1, 8.317105304350662, 28.685723561809105, 53.64867442016775, 59.959078389613374,
		41.785972250784525, 18.423764017239538, 5.086512057957239, 0.84434804589555, 0.07814278130495571,
		0.003605968720398282, 6.992948210917578e-05, 3.9953364626531223e-07)
	return u * p / q
}
