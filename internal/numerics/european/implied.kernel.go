//go:build ignore

package european

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// bounds returns the prices at zero vol and at infinite vol.
//
//kernel:scalar
func bounds(S, K, T, r, q, φ float64) (lower, upper float64) {
	asset, cash := S*vec.Exp(-q*T), K*vec.Exp(-r*T)
	upper = cash
	if φ > 0 {
		upper = asset
	}
	return max(0, φ*(asset-cash)), upper
}

// invert finds implied vols by the given number of Halley steps: 0 on the lower bound, and NaN outside the bounds.
//
// By put-call parity every option is an out-of-the-money call in other units. With k = |ln(F/K)|, s = σ√T and
// d₁,₂ = −k/s ± s/2, the price's place between its bounds is c = Φ(d₁) − eᵏΦ(d₂).
//
//kernel:vector interleave=3
func invert(σ, price, S, K, T, r, q, φ []float64, steps int) {
	for i := range σ {
		lower, upper := bounds(S[i], K[i], T[i], r[i], q[i], φ[i])
		span := min(S[i]*vec.Exp(-q[i]*T[i]), K[i]*vec.Exp(-r[i]*T[i]))
		c, rest := (price[i]-lower)/span, (upper-price[i])/span // rest is 1 − c, without the cancellation
		k := math.Abs(math.FMA(r[i]-q[i], T[i], vec.LogNormalNumber(S[i]/K[i])))

		side := math.Copysign(1, rest-c)
		target := vec.Log(min(c, rest))
		s := start(k, c, rest)
		for range steps {
			s = halley(s, k, side, target)
		}

		vol := math.NaN()
		if c > 0 && rest > 0 {
			vol = s / math.Sqrt(T[i])
		} else if c == 0 {
			vol = 0
		}
		σ[i] = vol
	}
}

// start returns a close lower bound on s (Choi, Huh and Su, "Tighter uniform bounds for Black-Scholes implied
// volatility"): the s at which Φ(d₁) = c(c + eᵏ)/(2c + eᵏ − 1). It is exact at the money.
func start(k, c, rest float64) float64 {
	m := vec.Expm1(k) + c
	below, above := (m+1)*(c/(m+c)), rest*(m/(m+c))
	d := math.Copysign(vec.NormInvInterior(max(0x1p-1022, min(below, above))), below-above)
	s := math.Abs(d) + math.Sqrt(math.FMA(d, d, 2*k))
	if d < 0 {
		s = 2 * k / s
	}
	return max(s, c/vec.InvRoot2Pi) // the slope at the money, which matters where ½ + c/2 rounds to ½
}

// halley takes one step of Halley's method on f(s) = ln c − target if side is +1, or on ln(1 − c) − target if it
// is −1. Either is exp(−d₁²/2)·D with D made of Mills ratios, so its logarithm is nearly quadratic and never
// underflows.
func halley(s, k, side, target float64) float64 {
	h, t := k/s, 0.5*s
	d1, d2 := t-h, -t-h
	a := math.Abs(d1)

	// With M = vec.Mills, D is M(−d₁) − M(−d₂) or M(d₁) + M(−d₂). It is built of terms that do not cancel.
	D := 2 * min(h, t) * vec.MillsSlope(a, -d2)
	if side < 0 {
		D = 2*vec.Mills(a) - D
	} else if d1 > 0 {
		D += vec.Expm1(0.5*a*a) + 2*a*vec.MillsSlope(0, a)
	}
	f := math.FMA(-0.5*a, a, vec.Log(D)-target)
	newton := -side * f * D * (1 / vec.InvRoot2Pi) // −f/f′
	// f″/f′ = d₁d₂/s − f′
	return s + newton/max(0.5, math.FMA(0.5, math.FMA(newton, d1*d2/s, f), 1))
}
