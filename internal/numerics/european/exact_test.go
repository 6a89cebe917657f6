package european

import "math/big"

// exactPrice evaluates the Black-Scholes-Merton formula from power series in 320-bit arithmetic.
func exactPrice(o Option) float64 {
	T, φ := exact(o.Years), exact(o.Sign)
	asset := mul(exact(o.Spot), exactExp(mul(exact(-o.Yield), T)))
	cash := mul(exact(o.Strike), exactExp(mul(exact(-o.Rate), T)))
	s := mul(exact(o.Vol), exact(0).Sqrt(T))
	d1 := add(quo(exactLog(quo(asset, cash)), s), quo(s, exact(2)))
	price, _ := mul(φ, sub(mul(asset, exactCDF(mul(φ, d1))), mul(cash, exactCDF(mul(φ, sub(d1, s)))))).Float64()
	return price
}

const precision = 320

func exact(x float64) *big.Float     { return new(big.Float).SetPrec(precision).SetFloat64(x) }
func add(x, y *big.Float) *big.Float { return exact(0).Add(x, y) }
func sub(x, y *big.Float) *big.Float { return exact(0).Sub(x, y) }
func mul(x, y *big.Float) *big.Float { return exact(0).Mul(x, y) }
func quo(x, y *big.Float) *big.Float { return exact(0).Quo(x, y) }

// series sums terms, of which the nth is the one before times ratio(n).
func series(term *big.Float, ratio func(n float64) *big.Float) *big.Float {
	sum := term
	for n := 1.0; term.Sign() != 0 && term.MantExp(nil) > sum.MantExp(nil)-precision; n++ {
		term = mul(term, ratio(n))
		sum = add(sum, term)
	}
	return sum
}

func exactExp(x *big.Float) *big.Float {
	if x.Sign() < 0 {
		return quo(exact(1), exactExp(exact(0).Neg(x)))
	}
	return series(exact(1), func(n float64) *big.Float { return quo(x, exact(n)) })
}

// exactLog is 512 artanh((y − 1)/(y + 1)), with y the 256th root of x.
func exactLog(x *big.Float) *big.Float {
	for range 8 {
		x = exact(0).Sqrt(x)
	}
	s := quo(sub(x, exact(1)), add(x, exact(1)))
	return series(mul(exact(512), s), func(n float64) *big.Float { return quo(mul(mul(s, s), exact(2*n-1)), exact(2*n+1)) })
}

// root2Pi comes from π/2 = Σ n!/(2n + 1)!!.
var root2Pi = exact(0).Sqrt(series(exact(4), func(n float64) *big.Float { return quo(exact(n), exact(2*n+1)) }))

// exactCDF is ½ + φ(x)·Σ x²ⁿ⁺¹/(2n + 1)!!.
func exactCDF(x *big.Float) *big.Float {
	square := mul(x, x)
	sum := series(x, func(n float64) *big.Float { return quo(square, exact(2*n+1)) })
	return add(exact(0.5), quo(sum, mul(root2Pi, exactExp(quo(square, exact(2))))))
}
