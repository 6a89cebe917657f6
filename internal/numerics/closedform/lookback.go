package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// lookback prices a continuous lookback with a floating strike (Goldman, Sosin and Gatto, 1979) or a fixed one (Conze
// and Viswanathan, 1991). Each is what the extreme so far has secured, plus an option on the extreme's going further.
func (m *diffusion) lookback(c *option.Contract) jet {
	phi, X := -1.0, c.Extreme
	if option.TracksMaximum(c.Payoff, c.Type) {
		phi = 1
	}
	discount := accrued(m.r, m.T).scale(-1).exp()
	if c.Payoff == option.LookbackFloating {
		// By put-call parity, what is secured and the vanilla part of the further option make one vanilla.
		return m.european(m.vanilla(-phi, X)).add(discount.mul(m.overshoot(phi, X)))
	}
	secured := c.Pays(X)
	if secured == 0 {
		X = c.Strike
	}
	return m.european(m.vanilla(phi, X)).add(discount.mul(m.overshoot(phi, X).shift(secured)))
}

// overshoot returns by how much an option on the extreme, struck at X, is expected to pay more than the vanilla:
//
//	φS·σ²/(2b)·[exp(bT)·N(φ(c + ε)) − (S/X)^(−2b/σ²)·N(φ(c − ε))],  c = ln(S/X)/(σ√T) + σ√T/2,  ε = b√T/σ.
func (m *diffusion) overshoot(phi, X float64) jet {
	s, bT := m.spread(m.T), accrued(m.b, m.T)
	k := jet{v: -m.level(X), x: 1}.div(s)
	c, eps := k.add(s.scale(0.5)), bT.div(s)
	front := jet{v: m.S, x: m.S, xx: m.S}.mul(s).scale(phi)
	if math.Abs(eps.v)*(1+math.Abs(c.v)) < smallCarry {
		return front.mul(eps.mul(s.sub(c)).exp()).mul(centralSlope(phi, c, eps))
	}
	direct := expNorm(bT, c.add(eps).scale(phi))
	reflected := expNorm(eps.mul(k).scale(-2), c.sub(eps).scale(phi))
	return front.mul(direct.sub(reflected)).div(eps.scale(2))
}

// Below smallCarry the formula loses digits to 0/0, which it is when the rate equals the yield, and carryTerms terms
// of its series reach rounding.
const (
	smallCarry = 0.1
	carryTerms = 6
)

// centralSlope returns (g(ε) − g(−ε))/(2ε) for g(ε) = exp(εc)·N(φ(c + ε)), by its Taylor series.
// The derivatives at 0 follow from g′ = cg + φ·n(c)·exp(−ε²/2).
func centralSlope(phi float64, c, eps jet) jet {
	source := c.normPDF().scale(phi)
	derivative := c.mul(c.scale(phi).normCDF()).add(source)
	sum, power := derivative, jet{v: 1}
	for j := 1.0; j < carryTerms; j++ {
		source = source.scale(1 - 2*j)
		derivative = c.mul(c).mul(derivative).add(source)
		power = power.mul(eps).mul(eps).scale(1 / (2 * j * (2*j + 1)))
		sum = sum.add(power.mul(derivative))
	}
	return sum
}
