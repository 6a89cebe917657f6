package american

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A problem is all that an exercise boundary depends on: that of a put with strike 1, up to a horizon.
type problem struct {
	r, q, σ, horizon float64
	call             bool // the put mirrors a call, whose rho is the put's derivative by q
}

// limit returns ρ = r/X and ln X, where X = min(1, r/q) is the boundary at expiry.
func (p *problem) limit() (ρ, logX float64) {
	if p.q > p.r {
		return p.q, vec.Log(p.r / p.q)
	}
	return p.r, 0
}

// rateMove returns how r, q, ρ and ln X move with the rate that rho measures.
func (p *problem) rateMove() (dr, dq, dρ, dLogX float64) {
	switch {
	case p.call && p.q > p.r:
		return 0, 1, 1, -1 / p.q
	case p.call:
		return 0, 1, 0, 0
	case p.q > p.r:
		return 1, 0, 0, 1 / p.r
	}
	return 1, 0, 1, 0
}

// settling returns the rate λ at which the boundary nears the perpetual one, as exp(−λτ).
func (p *problem) settling() float64 {
	drift := (p.r-p.q)/p.σ - p.σ/2
	return drift*drift/2 + p.r
}

// perpetual returns y for the put that never expires (McKean, 1965).
// Its boundary is θ/(1 + θ), where −θ and 1 + η are the roots of ½σ²β(β − 1) + (r − q)β = r; that is also
// (r/q)·η/(1 + η). Each is used where it does not cancel.
func (p *problem) perpetual() float64 {
	variance := p.σ * p.σ
	drift := p.r - p.q - variance/2
	root := math.Sqrt(drift*drift + 2*p.r*variance)
	pull, rate := drift, p.r
	if p.q > p.r {
		pull, rate = -drift-variance, p.q
	}
	inverse := variance / (root + pull) // 1/θ, or 1/η
	if pull <= 0 {
		inverse = math.Inf(1)
		if rate > 0 {
			inverse = (root - pull) / (2 * rate)
		}
	}
	return vec.Log1p(inverse)
}

// reach sets the horizon to the first rung at or above years of the ladder …, 1, 1½, 2, 3, 4, 6, …, so that one
// boundary serves many expiries, and one expiry for a long time. It stops where the boundary has become the
// perpetual one to nine digits, which keeps the equation mild however small the vol.
func (p *problem) reach(years float64) {
	const settled = 16
	if λ := p.settling(); λ*years > settled {
		years = min(years, (settled+2*p.perpetual())/λ)
	}
	fraction, exponent := math.Frexp(years)
	p.horizon = math.Ldexp(math.Ceil(4*fraction)/4, exponent)
}
