//go:build ignore

package vec

import "math"

// The coefficients in this package are near-minimax fits, printed by tools/kernelgen/fit.py.

const (
	// ln 2 in two parts. The first has 32 bits, so its product with an exponent is exact.
	ln2Hi = 0x1.62e42feep-1
	ln2Lo = math.Ln2 - ln2Hi

	// Adding this rounds a small number to an integer, which is then the low bits of the sum.
	shifter = 0x1.8p52
)

// Polynomial returns c[0] + c[1]·x + c[2]·x² + …, by Horner's rule.
func Polynomial(x float64, c ...float64) float64 {
	p := c[len(c)-1]
	for k := len(c) - 2; k >= 0; k-- {
		p = math.FMA(p, x, c[k])
	}
	return p
}

// Exp returns eˣ, to within one unit in the last place. It underflows gradually and overflows to +Inf.
//
//kernel:scalar
func Exp(x float64) float64 {
	n, r := reduce(x)
	return scale(math.FMA(r, expm1Ratio(r), 1), n)
}

// ExpModerate is Exp for |x| ≤ 708, where the result is a normal number, which saves a kernel the care for the rest.
//
//kernel:scalar
func ExpModerate(x float64) float64 {
	biased := math.FMA(x, math.Log2E, shifter+1023)
	n := biased - (shifter + 1023)
	r := math.FMA(n, -ln2Lo, math.FMA(n, -ln2Hi, x))
	return math.FMA(r, expm1Ratio(r), 1) * math.Float64frombits(math.Float64bits(biased)<<52)
}

// Expm1 returns eˣ − 1, with its relative accuracy kept near 0.
//
//kernel:scalar
func Expm1(x float64) float64 {
	if math.Abs(x) > 40 { // one of the two terms is lost in the other
		return Exp(x) - 1
	}
	n, r := reduce(x)
	s := scale(1, n)
	return math.FMA(s*r, expm1Ratio(r), s-1)
}

// reduce returns the integer n and the r with x = n·ln 2 + r and |r| ≤ ½ ln 2 (Cody and Waite).
func reduce(x float64) (n, r float64) {
	x = min(710, max(-746, x)) // beyond which eˣ is +Inf or 0; a NaN passes
	n = math.FMA(x, math.Log2E, shifter) - shifter
	return n, math.FMA(n, -ln2Lo, math.FMA(n, -ln2Hi, x))
}

// expm1Ratio returns (eʳ − 1)/r for |r| ≤ ½ ln 2.
func expm1Ratio(r float64) float64 {
	return Polynomial(r, 1, 0.5000000000000001, 0.16666666666666644, 0.04166666666662436, 0.008333333333355189,
		0.0013888888917115727, 0.00019841269787679557, 2.4801521430308052e-05, 2.75573521812351e-06,
		2.762003093261077e-07, 2.506939210084523e-08)
}

// scale returns p·2ⁿ for p near 1 and an integer |n| < 2000. Of its two products only the second can round,
// so AVX-512's VSCALEFPD gives the same bits.
//
//kernel:scalef
func scale(p, n float64) float64 {
	biased := math.Float64bits(n + (shifter + 2*1023))
	half := biased >> 1
	return p * math.Float64frombits(half<<52) * math.Float64frombits((biased-half)<<52)
}

// Log returns ln x, to within one unit in the last place: −Inf at 0, and NaN below.
//
//kernel:scalar
func Log(x float64) float64 {
	if x > 0 && x <= math.MaxFloat64 {
		return logOf(splitAny(x))
	}
	if x == 0 {
		return math.Inf(-1)
	}
	if x < 0 {
		return math.NaN()
	}
	return x
}

// LogNormalNumber is Log for a finite x of at least 2⁻¹⁰²², which saves a kernel the tests for the rest.
func LogNormalNumber(x float64) float64 { return logOf(split(x)) }

// split returns the integer k and the f with x = 2ᵏ(1 + f) and √½ ≤ 1 + f < √2, for a normal x > 0.
func split(x float64) (k, f float64) {
	const mantissa = 1<<52 - 1
	rootHalf := math.Float64bits(math.Sqrt2 / 2)
	u := math.Float64bits(x) + (math.Float64bits(1) - rootHalf)
	return math.Float64frombits(u>>52|math.Float64bits(shifter)) - (shifter + 1023), math.Float64frombits(u&mantissa+rootHalf) - 1
}

// splitAny is split for subnormal numbers too.
func splitAny(x float64) (k, f float64) {
	shift := 0.0
	if x < 0x1p-1022 {
		x, shift = x*0x1p54, 54
	}
	k, f = split(x)
	return k - shift, f
}

// logOf returns k·ln 2 + ln(1 + f). With s = f/(2 + f), ln(1 + f) = 2 artanh s = f − s·(f − s²·artanhRest(s²)).
func logOf(k, f float64) float64 {
	s := f / (2 + f)
	z := s * s
	return math.FMA(k, ln2Hi, f+math.FMA(s, math.FMA(z, artanhRest(z), -f), k*ln2Lo))
}

// artanhRest returns (2 artanh s − 2s)/s³ at z = s² ≤ (3 − √8)².
func artanhRest(z float64) float64 {
	return Polynomial(z, 0.666666666666667, 0.399999999998992, 0.285714286260976, 0.22222211117071292,
		0.18182890287685227, 0.15331686469570555, 0.14616847773323402)
}

// Log1p returns ln(1 + x), with its relative accuracy kept near 0.
//
//kernel:scalar
func Log1p(x float64) float64 {
	u := 1 + x
	if u > 0 && u < 0x1p53 {
		return LogNormalNumber(u) + (x-(u-1))/u // the second term restores what rounding u lost
	}
	return Log(u)
}

// power returns xʸ for finite x > 0 and finite y. It carries ln x in two parts, because the exponential
// magnifies the error of y·ln x.
//
//kernel:scalar
func power(x, y float64) float64 {
	k, f := splitAny(x)
	d := 2 + f
	s := f / d
	sLo := math.FMA(-s, f-(d-2), math.FMA(-s, d, f)) / d
	z := s * s
	head := math.FMA(k, ln2Hi, 2*s)
	rest := (2*s - (head - k*ln2Hi)) + math.FMA(k, ln2Lo, math.FMA(s*z, artanhRest(z), 2*sLo/(1-z)))
	hi := head + rest
	lo := rest - (hi - head)

	e := y * hi
	if math.Abs(e) > 746 {
		return Exp(e)
	}
	n, r := reduce(e)
	r += math.FMA(y, lo, math.FMA(y, hi, -e))
	return scale(math.FMA(r, expm1Ratio(r), 1), n)
}
