package closedform

import "math"

// leastGrowth is the lowest rT at which the series in passageSeries keeps eight digits.
const leastGrowth = -8

// oneTouch returns the value of 1 paid at the moment that the corridor is first left, if that is before the expiry.
func (m *diffusion) oneTouch(alive band) (sum jet) {
	T := min(m.T, m.lifetime(alive))
	s, width := m.spread(T), alive.upper-alive.lower
	drift := accrued(m.b, T).div(s).sub(s.scale(0.5)) // μσ√T
	for _, side := range [...]struct{ level, outward float64 }{{alive.lower, -1}, {alive.upper, 1}} {
		if math.IsInf(side.level, 0) {
			continue
		}
		distance := jet{v: side.level, x: -1}.scale(side.outward)
		p := newPassage(distance.div(s), drift.scale(side.outward), accrued(m.r, T))
		sum = sum.add(p.from(p.u))
		if math.IsInf(width, 1) {
			break
		}
		// The paths that meet the other barrier first are taken out by images, as they are for the payoff.
		for n := 1.0; 2*(n-1)*width < reach*s.v; n++ {
			shift := jet{v: 2 * n * width}
			sum = sum.add(p.from(shift.add(distance).div(s))).sub(p.from(shift.sub(distance).div(s)))
		}
	}
	return sum
}

// passage is the first arrival at a barrier u standard deviations away, with a drift of m towards it, over unit time.
// By Girsanov's theorem its value is exp(um)·E[exp(−κτ); τ ≤ 1] for a path without drift, where κ = m²/2 + rT.
type passage struct{ u, m, rT, kappa jet }

func newPassage(u, m, rT jet) passage { return passage{u, m, rT, m.mul(m).scale(0.5).add(rT)} }

// seriesBelow is the κ under which √(2κ) is imaginary, or too near its branch point to be differentiated.
const seriesBelow = 0.05

// from returns the value of the passage for an image at the distance v ≥ u.
// This is Reiner and Rubinstein's term F, with ℓ = λσ√T.
func (p *passage) from(v jet) jet {
	if p.kappa.v < seriesBelow {
		if v.v > -farTail {
			return jet{}
		}
		return p.u.mul(p.m).exp().mul(passageSeries(v, p.kappa))
	}
	ell := p.kappa.scale(2).sqrt()
	lag := p.m.sub(ell)
	if p.m.v > 0 { // at a low vol m and ℓ are huge and nearly equal
		lag = p.rT.scale(-2).div(p.m.add(ell))
	}
	early := expNorm(p.u.mul(lag).sub(v.sub(p.u).mul(ell)), ell.sub(v))
	late := expNorm(p.u.mul(p.m).add(v.mul(ell)), ell.add(v).scale(-1))
	return early.add(late)
}

// passageSeries returns E[exp(−κτ); τ ≤ 1] as Σ (−κ)ⁿ/n!·Mₙ, which holds for the negative κ of negative rates.
// The moments Mₙ = E[τⁿ; τ ≤ 1] follow by parts: M₀ = 2N(−v), and (2n − 1)Mₙ = 2v·n(v) − v²Mₙ₋₁.
func passageSeries(v, kappa jet) jet {
	edge, square := v.mul(v.normPDF()).scale(2), v.mul(v)
	moment, power := v.scale(-1).normCDF().scale(2), jet{v: 1}
	sum := moment
	for n := 1.0; n < 3 || math.Abs(power.v) > 1e-18; n++ {
		moment = edge.sub(square.mul(moment)).scale(1 / (2*n - 1))
		power = power.mul(kappa).scale(-1 / n)
		sum = sum.add(power.mul(moment))
	}
	return sum
}
