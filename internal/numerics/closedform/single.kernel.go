//go:build ignore

package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// farOut, in standard deviations, stands for the open end of a band.
const farOut = 30

// partial is a value with its first two derivatives in the logarithm of the spot from which it is seen.
type partial struct{ v, y, yy float64 }

// beyond values asset·S(T) + cash on the side of a level that side (±1) points to, given d₂ for that level.
// The amounts are discounted, and the asset's is its forward.
func beyond(asset, cash, d2, s, side float64) partial {
	d1 := min(max(d2+s, -farOut), farOut)
	d2 = min(max(d2, -farOut), farOut)
	g1, g2 := asset*vec.Exp(-0.5*d1*d1), cash*vec.Exp(-0.5*d2*d2)
	assetMass := vec.WeightedCDF(side*d1, asset, g1)
	perSpread := side * vec.InvRoot2Pi / s
	return partial{
		v:  assetMass + vec.WeightedCDF(side*d2, cash, g2),
		y:  assetMass + (g1+g2)*perSpread,
		yy: assetMass + (2*g1-(d1*g1+d2*g2)/s)*perSpread,
	}
}

// between values asset·S(T) + cash between two levels, as a difference in whichever tail is the smaller.
// centre is the level at which d₂ is 0.
func between(asset, cash, centre, lower, upper, s float64) partial {
	side := 1.0
	if centre-lower > upper-centre {
		side = -1
	}
	from, to := beyond(asset, cash, (centre-lower)/s, s, side), beyond(asset, cash, (centre-upper)/s, s, side)
	return partial{side * (from.v - to.v), side * (from.y - to.y), side * (from.yy - to.yy)}
}

// singleBarriers is diffusion.barrier written out for vanillas with one barrier and no rebate: the payoff on one side
// of the barrier, plus or minus its reflection. in and out are columns of n numbers, in the order of putBarrier
// and getBarrier.
//
//kernel:vector interleave=1
func singleBarriers(out, in []float64, n, count int) {
	for i := range count {
		S, K, H, T, sigma := in[i], in[i+n], in[i+2*n], in[i+3*n], in[i+4*n]
		r, b, phi, knock := in[i+5*n], in[i+6*n], in[i+7*n], in[i+8*n]
		k, h := vec.Log(K/S), vec.Log(H/S)
		variance := sigma * sigma
		s, mu := sigma*math.Sqrt(T), b/variance-0.5

		// The payoff's band is cut at the barrier into the part that the spot is on, and the rest.
		lower, upper := k, math.Inf(1)
		if phi < 0 {
			lower, upper = math.Inf(-1), k
		}
		cut := min(max(h, lower), upper)
		nearLower, nearUpper, farLower, farUpper := cut, upper, lower, cut
		if H > S {
			nearLower, nearUpper, farLower, farUpper = lower, cut, cut, upper
		}
		if knock < 0 {
			farLower, farUpper = nearLower, nearUpper
		}

		asset, cash, centre := phi*S*vec.Exp((b-r)*T), -phi*K*vec.Exp(-r*T), mu*variance*T
		weight := knock * vec.Exp(2*mu*h)
		D := between(asset, cash, centre, farLower, farUpper, s)
		R := between(weight*asset*(H/S)*(H/S), weight*cash, centre+2*h, nearLower, nearUpper, s)

		V := D.v + R.v
		slope := D.y - 2*mu*R.v - R.y
		convexity := D.yy + 4*mu*(mu*R.v+R.y) + R.yy - slope
		reweighted := 2 * h / variance * R.v // the derivative in b through the weight alone
		out[i] = V
		out[i+n] = slope / S
		out[i+2*n] = convexity / (S * S)
		out[i+3*n] = sigma*T*(D.yy-D.y+R.yy-R.y) - 2*b/sigma*reweighted
		out[i+4*n] = r*V - b*slope - 0.5*variance*convexity
		out[i+5*n] = T*(D.y+R.y-V) + reweighted
	}
}
