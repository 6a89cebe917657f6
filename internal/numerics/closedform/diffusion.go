package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// diffusion is the Black-Scholes market up to one expiry. Levels of the underlying are written as ln(level/S).
type diffusion struct {
	S, T, sigma float64
	r, b        float64 // the short rate, and the short cost of carry r − q
	s           float64 // σ√T
	mu          float64 // b/σ² − ½
	greeks      bool    // whether derivatives are wanted; without it only jet.v is meaningful
}

func newDiffusion(req *option.Request) diffusion {
	r := req.Rate.Zero(0)
	b := r - req.Yield.Zero(0)
	return diffusion{
		S: req.Spot, T: req.Years, sigma: req.Vol, r: r, b: b,
		s: req.Vol * math.Sqrt(req.Years), mu: b/(req.Vol*req.Vol) - 0.5, greeks: !req.NoGreeks,
	}
}

// level returns ln(price/S). The difference from the spot is exact, which matters a tick away from a barrier.
func (m *diffusion) level(price float64) float64 {
	if math.Abs(price-m.S) < 1e-3*m.S {
		return vec.Log1p((price - m.S) / m.S)
	}
	return vec.Log(price / m.S)
}

// greeksOf reads the Greeks from a value's derivatives, and theta from the pricing equation.
func (m *diffusion) greeksOf(V jet) option.Greeks {
	convexity := V.xx - V.x // S²Γ
	return option.Greeks{
		Delta: V.x / m.S,
		Gamma: convexity / (m.S * m.S),
		Vega:  V.vol,
		Theta: m.r*V.v - m.b*V.x - m.sigma*m.sigma/2*convexity,
		Rho:   V.rate,
	}
}

// spread returns σ√t.
func (m *diffusion) spread(t float64) jet {
	root := math.Sqrt(t)
	return jet{v: m.sigma * root, vol: root}
}

// accrued returns rate·t, for the rate or the cost of carry.
func accrued(rate, t float64) jet { return jet{v: rate * t, rate: t} }

// band is an interval of levels; an open side is infinite.
type band struct{ lower, upper float64 }

func (b band) within(c band) band { return band{max(b.lower, c.lower), min(b.upper, c.upper)} }

// claim pays asset·S(T) + cash if the final price lies in the band. Vanillas and digitals are such claims.
type claim struct {
	asset, cash float64
	band
}

func (c claim) within(b band) claim { return claim{c.asset, c.cash, c.band.within(b)} }

// vanilla returns the claim of a call (φ = 1) or a put (φ = −1).
func (m *diffusion) vanilla(phi, K float64) claim {
	if phi > 0 {
		return claim{1, -K, band{m.level(K), math.Inf(1)}}
	}
	return claim{-1, K, band{math.Inf(-1), m.level(K)}}
}

func (m *diffusion) claimOf(c *option.Contract) claim {
	pays := m.vanilla(c.Type.Sign(), c.Strike)
	switch c.Payoff {
	case option.CashDigital:
		pays.asset, pays.cash = 0, c.Cash
	case option.AssetDigital:
		pays.asset, pays.cash = 1, 0
	default:
	}
	return pays
}

// european returns the value of a claim that no barrier affects.
func (m *diffusion) european(c claim) jet {
	sum := terms{m: m}
	sum.add(1, c, image{})
	return sum.total()
}
