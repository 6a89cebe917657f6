package vec

import "math"

// Exp returns eˣ.
func Exp(x float64) float64 { return math.Exp(x) }

// Expm1 returns eˣ − 1.
func Expm1(x float64) float64 { return math.Expm1(x) }

// Log returns ln x.
func Log(x float64) float64 { return math.Log(x) }

// Log1p returns ln(1 + x).
func Log1p(x float64) float64 { return math.Log1p(x) }

// Pow returns xʸ.
func Pow(x, y float64) float64 { return math.Pow(x, y) }

// Sin returns sin x.
func Sin(x float64) float64 { return math.Sin(x) }

// Cos returns cos x.
func Cos(x float64) float64 { return math.Cos(x) }

// LogGamma returns ln Γ(x) for x > 0.
func LogGamma(x float64) float64 { y, _ := math.Lgamma(x); return y }

// NormPDF returns the standard normal density.
func NormPDF(x float64) float64 { return Exp(-x*x/2) / math.Sqrt(2*math.Pi) }

// NormCDF returns the standard normal distribution function.
func NormCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// LogNormCDF returns ln NormCDF(x).
func LogNormCDF(x float64) float64 {
	if x < -37 {
		u := 1 / (x * x)
		return -x*x/2 - Log(-x*math.Sqrt(2*math.Pi)) + Log1p(-u*(1-3*u*(1-5*u*(1-7*u))))
	}
	return Log(NormCDF(x))
}

// NormInv returns the x with NormCDF(x) = p.
func NormInv(p float64) float64 { return -math.Sqrt2 * math.Erfcinv(2*p) }

func each(dst, x []float64, f func(float64) float64) {
	for i := range dst {
		dst[i] = f(x[i])
	}
}

// ExpSlice sets dst[i] to Exp(x[i]). dst may be x.
func ExpSlice(dst, x []float64) { each(dst, x, Exp) }

// LogSlice sets dst[i] to Log(x[i]). dst may be x.
func LogSlice(dst, x []float64) { each(dst, x, Log) }

// NormPDFSlice sets dst[i] to NormPDF(x[i]). dst may be x.
func NormPDFSlice(dst, x []float64) { each(dst, x, NormPDF) }

// NormCDFSlice sets dst[i] to NormCDF(x[i]). dst may be x.
func NormCDFSlice(dst, x []float64) { each(dst, x, NormCDF) }

// NormInvSlice sets dst[i] to NormInv(x[i]). dst may be x.
func NormInvSlice(dst, x []float64) { each(dst, x, NormInv) }

// Dot returns the sum of x[i]·y[i], in a fixed order.
func Dot(x, y []float64) (sum float64) {
	for i := range x {
		sum = math.FMA(x[i], y[i], sum)
	}
	return sum
}

// Sum returns the sum of x, in a fixed order.
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}
