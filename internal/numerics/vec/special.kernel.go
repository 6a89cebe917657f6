//go:build ignore

package vec

import "math"

// Sin returns sin x, to within 2e-16, for |x| ≤ 1e14. Beyond that, where neighbouring numbers are a degree apart,
// it returns NaN.
//
//kernel:scalar
func Sin(x float64) float64 { return sine(x, 0) }

// Cos returns cos x, with the accuracy and the range of Sin.
//
//kernel:scalar
func Cos(x float64) float64 { return sine(x, 1) }

// sine returns sin(x + quarters·π/2).
func sine(x float64, quarters uint64) float64 {
	const ( // π/2 in three parts
		hi  = 0x1.921fb54442d18p0
		mid = 0x1.1a62633145c07p-54
		lo  = -0x1.f1976b7ed8fbcp-110
	)
	shifted := math.FMA(x, 2/math.Pi, shifter)
	n := shifted - shifter
	r := math.FMA(n, -lo, math.FMA(n, -mid, math.FMA(n, -hi, x)))
	z := r * r
	quadrant := math.Float64bits(shifted) + quarters

	y := math.FMA(r*z, Polynomial(z, -0.16666666666666663, 0.008333333333330438, -0.0001984126983600819,
		2.755731572313106e-06, -2.5051054637822507e-08, 1.5912692093019156e-10), r)
	if quadrant&1 != 0 {
		y = Polynomial(z, 1, -0.5, 0.041666666666666664, -0.0013888888888887085, 2.4801587298304066e-05,
			-2.755731703777396e-07, 2.0876098575087473e-09, -1.1379268803998917e-11)
	}
	if math.Abs(x) <= 1e14 {
		return math.Float64frombits(math.Float64bits(y) ^ quadrant>>1<<63)
	}
	return math.NaN()
}

// LogGamma returns ln Γ(x) for x > 0, with an error under 1e-15·max(1, |ln Γ|): +Inf at 0, and NaN below.
//
//kernel:scalar
func LogGamma(x float64) float64 {
	switch {
	case x < 1:
		return logGamma1p(x) - Log(x)
	case x < 12:
		return logGamma1p(x - 1)
	}
	// Stirling's series, whose coefficients are B₂ₖ/(2k(2k − 1)); the next term is below 1e-16.
	const logRoot2Pi = 0.9189385332046727418
	series := Polynomial(1/(x*x), 1.0/12, -1.0/360, 1.0/1260, -1.0/1680, 1.0/1188, -691.0/360360) / x
	return math.FMA(x-0.5, Log(x)-1, series+(logRoot2Pi-0.5))
}

// logGamma1p returns ln Γ(1 + t) for 0 ≤ t ≤ 11, with its zeros at 0 and 1 factored out.
func logGamma1p(t float64) float64 {
	p := Polynomial(t, 0.5772156649015329, 1.8770534891376216, 2.4408753727031915, 1.6331530106556609,
		0.6047367659888304, 0.12477803686342691, 0.013836024746329612, 0.0007596821304733891,
		1.766044655851807e-05, 1.230233549754739e-07, 4.708393575281467e-11)
	q := Polynomial(t, 1, 3.6767970564732377, 5.521646085719059, 4.384826530069821, 1.9975201609644175,
		0.5320243810037735, 0.08137442817269704, 0.006791255800209444, 0.0002812805700976972,
		4.84990293649269e-06, 2.3317622956632293e-08)
	return t * (t - 1) * (p / q)
}
