//go:build ignore

package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// In these kernels x is the log of the price as a share of the spot, and prev is x one step earlier.

// payDividend sets x to prev after a drop. A price that would fall to zero becomes 1e-100, to keep its log finite.
//
//kernel:vector
func payDividend(x, prev []float64, drop float64) {
	for i := range x {
		x[i] = vec.LogNormalNumber(max(vec.Exp(prev[i])-drop, 1e-100))
	}
}

// decay returns exp(−a) for a ≥ 0, held at 2e-22 from there on: subnormal results would cost a hundred times more.
func decay(a float64) float64 { return vec.ExpModerate(max(-a, -50)) }

// crossSingle takes from alive the chance that the Brownian bridge from prev to x touches level, which is
// exp(−2ab/σ²δ) for ends at distances a and b, and adds pay times that to paid. side is +1 for a barrier below.
//
//kernel:vector interleave=4
func crossSingle(alive, paid, prev, x []float64, level, side, perVariance, pay float64) {
	for i := range alive {
		a, b := max(side*(prev[i]-level), 0), max(side*(x[i]-level), 0)
		hit := alive[i] * decay(2*perVariance*a*b)
		alive[i] -= hit
		paid[i] = math.FMA(hit, pay, paid[i])
	}
}

// touchTime returns the mean time at which a Brownian bridge first touches a level, given that it does, as a share
// of the step. Its ends are a and b deviations away, on either side. t/(1 − t) is inverse Gaussian, from which the
// mean is a times Mills' ratio at a + b.
func touchTime(a, b float64) float64 {
	shrink := min(1, 40/max(a+b, 1)) // Mills ends at 40, where the mean has long been a/(a + b)
	return shrink * a * vec.Mills(shrink*(a+b)) * (1 / vec.InvRoot2Pi)
}

// crossTimed is crossSingle for a touch that pays at once. pay is discounted from the middle of the step, over the
// whole of which money grows by exp(interest).
//
//kernel:vector interleave=2
func crossTimed(alive, paid, prev, x []float64, level, side, perVariance, pay, interest float64) {
	perSD := math.Sqrt(perVariance)
	for i := range alive {
		a, b := max(side*(prev[i]-level), 0)*perSD, side*(x[i]-level)*perSD
		hit := alive[i] * decay(2*a*max(b, 0))
		alive[i] -= hit
		paid[i] = math.FMA(hit, pay*vec.Exp(interest*(0.5-touchTime(a, math.Abs(b)))), paid[i])
	}
}

// crossDouble is crossSingle for a corridor, by the method of images. shifts holds the multiples of its width that
// matter. A touch pays for the side that the step is nearer to, at the time that side alone would give.
//
//kernel:vector interleave=1
func crossDouble(alive, paid, prev, x, shifts []float64, lower, width, perVariance, payLower, payUpper, interest float64) {
	perSD := math.Sqrt(perVariance)
	for i := range alive {
		a, b := min(max(prev[i]-lower, 0), width), min(max(x[i]-lower, 0), width)
		survival := 0.0
		for k := range shifts {
			s := shifts[k]
			survival += decay(2*perVariance*s*(s+b-a)) - decay(2*perVariance*(a+s)*(b+s))
		}
		if min(a, b) == 0 || max(a, b) == width {
			survival = 0
		}
		hit := alive[i] * (1 - min(max(survival, 0), 1))
		pay, from, to := payLower, a, x[i]-lower
		if a+b > width {
			pay, from, to = payUpper, width-a, width-to
		}
		alive[i] -= hit
		paid[i] = math.FMA(hit, pay*vec.Exp(interest*(0.5-touchTime(from*perSD, math.Abs(to)*perSD))), paid[i])
	}
}

// ramp rises from 0 at u = −1 to 1 at u = 1. It is the integral of the kernel 15/32·(3 − 10u² + 7u⁴), whose
// second moment is 0, so putting it in place of a step changes a mean only at fourth order.
func ramp(u float64) float64 {
	u = min(max(u, -1), 1)
	return math.FMA(u, vec.Polynomial(u*u, 45.0/32, -50.0/32, 21.0/32), 0.5)
}

// positive is the indicator of d > 0 if softness is 0, and otherwise a ramp with that half-width.
func positive(d, softness float64) float64 {
	if softness > 0 {
		return ramp(d * (1 / softness))
	}
	if d > 0 {
		return 1
	}
	return 0
}

// observe takes from alive the paths that are outside (lower, upper), and adds pay times that to paid.
//
//kernel:vector
func observe(alive, paid, x []float64, lower, upper, softness, pay float64) {
	for i := range alive {
		hit := alive[i] * (2 - positive(x[i]-lower, softness) - positive(upper-x[i], softness))
		alive[i] -= hit
		paid[i] = math.FMA(hit, pay, paid[i])
	}
}

// exerciseWithin exercises what is held on the paths with lo ≤ x ≤ hi, which pays asset·eˣ + cash.
//
//kernel:vector
func exerciseWithin(value, held, x []float64, lo, hi, asset, cash float64) {
	for i := range value {
		taken := 0.0
		if x[i] >= lo && x[i] <= hi {
			taken = held[i]
		}
		held[i] -= taken
		value[i] = math.FMA(taken, max(math.FMA(asset, vec.Exp(min(x[i], 700)), cash), 0), value[i])
	}
}

// rehedge marks to x a short position in the European option max(phi·(asset·eˣ − cash), 0), with sd still to go and
// its forward at the money at x = atMoney. Each path is short of scale·held since it was marked at last.
//
//kernel:vector interleave=2
func rehedge(value, last, held, x []float64, scale, phi, asset, cash, atMoney, sd float64) {
	perSD := 1 / sd
	for i := range value {
		share, d1 := asset*vec.Exp(min(x[i], 700)), math.FMA(x[i]-atMoney, perSD, 0.5*sd)
		g := share * decay(0.5*d1*d1)
		now := phi * (vec.WeightedCDF(phi*d1, share, g) - vec.WeightedCDF(phi*(d1-sd), cash, g))
		value[i] = math.FMA(scale*held[i], last[i]-now, value[i])
		last[i] = now
	}
}

// settle keeps the share alive of value, and adds paid.
//
//kernel:vector
func settle(value, alive, paid []float64) {
	for i := range value {
		value[i] = math.FMA(alive[i], value[i], paid[i])
	}
}

// addPayoff adds weight·(asset·eˣ + cash) to value where x is on the side phi of strike.
//
//kernel:vector
func addPayoff(value, weight, x []float64, strike, phi, softness, asset, cash float64) {
	for i := range value {
		pays := positive(phi*(x[i]-strike), softness) * math.FMA(asset, vec.Exp(min(x[i], 700)), cash)
		value[i] = math.FMA(weight[i], pays, value[i])
	}
}

// addPrice adds weight·eˣ to sum.
//
//kernel:vector interleave=4
func addPrice(sum, x []float64, weight float64) {
	for i := range sum {
		sum[i] = math.FMA(weight, vec.Exp(x[i]), sum[i])
	}
}

// positivePart sets dst[i] to max(a·x[i] + b, 0).
//
//kernel:vector
func positivePart(dst, x []float64, a, b float64) {
	for i := range dst {
		dst[i] = max(math.FMA(a, x[i], b), 0)
	}
}

// observeExtreme takes x into extreme. side is +1 for a maximum and −1 for a minimum.
//
//kernel:vector
func observeExtreme(extreme, x []float64, side float64) {
	for i := range extreme {
		extreme[i] = side * max(side*extreme[i], side*x[i])
	}
}

// bridgeExtreme takes into extreme that of the Brownian bridge from prev to x, drawn by inverting its law at u.
//
//kernel:vector
func bridgeExtreme(extreme, prev, x, u []float64, side, variance float64) {
	for i := range extreme {
		d := x[i] - prev[i]
		reach := math.Sqrt(math.FMA(d, d, -2*variance*vec.LogNormalNumber(u[i])))
		extreme[i] = side * max(side*extreme[i], 0.5*math.FMA(side, prev[i]+x[i], reach))
	}
}

// gammaClock draws a gamma variate of shape a and scale 1 into g, with an importance weight of mean 1.
//
// It takes Marsaglia and Tsang's (2000) proposal d·(1 + z/√(9d))³ for the shape a + 1 = d + ⅓, and multiplies by
// u^(1/a). Where they reject, it weights by the ratio of the densities, whose constant is exp(logNorm). The draw is
// then smooth in a, z and u, as Sobol points and bumps need.
//
//kernel:vector interleave=1
func gammaClock(g, weight, z, u []float64, a, logNorm float64) {
	d := a + 2.0/3
	for i := range g {
		e := max(z[i]/math.Sqrt(9*d), 1e-9-1)
		logV, excess := 3*vec.Log1p(e), e*math.FMA(e, e+3, 3) // ln v and v − 1, for v = (1 + e)³
		g[i] = d * vec.Exp(logV+vec.LogNormalNumber(u[i])/a)
		weight[i] = vec.Exp(math.FMA(d, logV-excess, math.FMA(0.5*z[i], z[i], logNorm)))
	}
}

// subordinate sets x to mean + theta·g + sigma·√g·z.
//
//kernel:vector
func subordinate(x, g, z []float64, mean, theta, sigma float64) {
	for i := range x {
		x[i] = math.FMA(sigma*math.Sqrt(g[i]), z[i], math.FMA(theta, g[i], mean))
	}
}
