//go:build ignore

package vec

// ExpSlice sets dst[i] to Exp(x[i]). dst may be x.
//
//kernel:vector interleave=4
func ExpSlice(dst, x []float64) {
	for i := range dst {
		dst[i] = Exp(x[i])
	}
}

// LogSlice sets dst[i] to Log(x[i]). dst may be x.
//
//kernel:vector interleave=4
func LogSlice(dst, x []float64) {
	for i := range dst {
		dst[i] = Log(x[i])
	}
}

// NormPDFSlice sets dst[i] to NormPDF(x[i]). dst may be x.
//
//kernel:vector interleave=4
func NormPDFSlice(dst, x []float64) {
	for i := range dst {
		dst[i] = NormPDF(x[i])
	}
}

// NormCDFSlice sets dst[i] to NormCDF(x[i]). dst may be x.
//
//kernel:vector interleave=4
func NormCDFSlice(dst, x []float64) {
	for i := range dst {
		dst[i] = NormCDF(x[i])
	}
}

// NormInvSlice sets dst[i] to NormInv(x[i]). dst may be x.
//
//kernel:vector interleave=4
func NormInvSlice(dst, x []float64) {
	for i := range dst {
		dst[i] = NormInv(x[i])
	}
}

// Sum returns the sum of x, added in an order that depends on nothing but its length.
//
//kernel:vector interleave=4
func Sum(x []float64) (sum float64) {
	for _, v := range x {
		sum += v
	}
	return sum
}

// Dot returns the sum of x[i]·y[i], added in the order of Sum.
//
//kernel:vector interleave=4
func Dot(x, y []float64) (sum float64) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}
