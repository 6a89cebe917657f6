package option

import (
	"math"
	"strings"
)

// Gap returns how far each Greek lies from its counterpart in h.
func (g Greeks) Gap(h Greeks) Greeks {
	return Greeks{math.Abs(g.Delta - h.Delta), math.Abs(g.Gamma - h.Gamma), math.Abs(g.Vega - h.Vega), math.Abs(g.Theta - h.Theta), math.Abs(g.Rho - h.Rho)}
}

// Plus returns g + weight·h.
func (g Greeks) Plus(weight float64, h Greeks) Greeks {
	return Greeks{g.Delta + weight*h.Delta, g.Gamma + weight*h.Gamma, g.Vega + weight*h.Vega, g.Theta + weight*h.Theta, g.Rho + weight*h.Rho}
}

// Max returns the greater of each pair of Greeks.
func (g Greeks) Max(h Greeks) Greeks {
	return Greeks{max(g.Delta, h.Delta), max(g.Gamma, h.Gamma), max(g.Vega, h.Vega), max(g.Theta, h.Theta), max(g.Rho, h.Rho)}
}

// RoughShare is the fraction of its scale by which a Greek may be off without a warning.
const RoughShare = 0.01

// Scales returns the sizes against which the errors of the Greeks g are judged. Each is the Greek's own size, plus a
// tenth of its size for a plain option at the money, since a Greek that is passing through zero has no digits to get right.
func (r *Request) Scales(g Greeks) Greeks {
	S, T := r.Spot, r.Years
	spread := min(max(r.Vol*math.Sqrt(T), 1e-6), 1)
	shares := 0.1     // that the plain option is on
	switch r.Payoff { // a jump is as steep as a spread of plain options
	case CashDigital:
		shares *= max(r.Cash, r.Barrier.Rebate) / (S * spread)
	case AssetDigital:
		shares /= spread
	default:
	}
	const density = 0.4 // of the normal law at its peak
	plain := Greeks{
		Delta: 0.5, Gamma: density / (S * spread), Vega: density * S * math.Sqrt(T),
		Theta: S * (density*spread/(2*T) + math.Abs(r.Rate.Zero(0))), Rho: S * T / 2,
	}
	return g.Gap(Greeks{}).Plus(shares, plain)
}

// Roughness returns the largest of the errors of the Greeks g, each as a fraction of its scale.
func (r *Request) Roughness(g, errors Greeks) float64 {
	s := r.Scales(g)
	return max(errors.Delta/s.Delta, errors.Gamma/s.Gamma, errors.Vega/s.Vega, errors.Theta/s.Theta, errors.Rho/s.Rho)
}

// RoughGreeks returns a warning that names the Greeks that may be off by more than RoughShare, or "".
func (r *Request) RoughGreeks(g, errors Greeks) string {
	if errors == (Greeks{}) {
		return ""
	}
	var rough []string
	judge := func(name string, err, scale float64) {
		if err > RoughShare*scale {
			rough = append(rough, name)
		}
	}
	s := r.Scales(g)
	judge("delta", errors.Delta, s.Delta)
	judge("gamma", errors.Gamma, s.Gamma)
	judge("vega", errors.Vega, s.Vega)
	judge("theta", errors.Theta, s.Theta)
	judge("rho", errors.Rho, s.Rho)
	if rough == nil {
		return ""
	}
	return "the Greeks are rough: " + strings.Join(rough, ", ") + " may be off by more than 1%"
}
