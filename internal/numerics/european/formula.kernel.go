//go:build ignore

package european

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// formula is the Black-Scholes-Merton price (Merton, 1973) and its derivatives, with φ = +1 for a call and −1
// for a put.
//
//kernel:scalar
func formula(S, K, T, σ, r, q, φ float64) (price, delta, gamma, vega, theta, rho float64) {
	rootT := math.Sqrt(T)
	s := σ * rootT
	perS, perSpot := 1/s, 1/S
	d1 := math.FMA(math.FMA(r-q, T, vec.LogNormalNumber(S/K)), perS, 0.5*s)
	asset, cash := S*vec.Exp(-q*T), K*vec.Exp(-r*T)

	g := asset * vec.Exp(-0.5*d1*d1) // which is also cash·exp(−d2²/2)
	assetLeg := φ * vec.WeightedCDF(φ*d1, asset, g)
	cashLeg := φ * vec.WeightedCDF(φ*(d1-s), cash, g)
	density := vec.InvRoot2Pi * g

	price = max(0, φ*(asset-cash), assetLeg-cashLeg) // rounding must not take it below its bound
	delta = assetLeg * perSpot
	gamma = density * perSpot * perSpot * perS
	vega = density * rootT
	theta = math.FMA(q, assetLeg, math.FMA(-r, cashLeg, -0.5*σ*σ*density*perS))
	rho = T * cashLeg
	return price, delta, gamma, vega, theta, rho
}

// formulas applies formula to every element.
//
//kernel:vector interleave=3
func formulas(S, K, T, σ, r, q, φ, price, delta, gamma, vega, theta, rho []float64) {
	for i := range S {
		price[i], delta[i], gamma[i], vega[i], theta[i], rho[i] = formula(S[i], K[i], T[i], σ[i], r[i], q[i], φ[i])
	}
}
