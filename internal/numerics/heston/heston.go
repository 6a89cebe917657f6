// Package heston prices under Heston's (1993) stochastic vol: Europeans and digitals by a Fourier integral, barriers
// and early exercise by an ADI grid, and any European payoff by simulation. It also calibrates the model to quotes.
//
// In a request under this model, Vol is TypicalVol. It sets the sizes of meshes and bumps, and no price depends on it.
package heston

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

type parameters = option.HestonParameters

// The limits on the parameters, far above any that fit a market.
const (
	MaxVariance = 100
	MaxKappa    = 1000
	MaxSigma    = 20
)

// minSigma stands in for a smaller σ, by which the formulas divide. The price differs by less than rounding.
const minSigma = 1e-16

// Check returns the first parameter that is out of range, by its public name.
func Check(p option.HestonParameters) *option.Error {
	for _, f := range [...]struct {
		name               string
		value, least, most float64
	}{
		{"heston_v0", p.V0, 0, MaxVariance},
		{"heston_kappa", p.Kappa, 0, MaxKappa},
		{"heston_theta", p.Theta, 0, MaxVariance},
		{"heston_sigma", p.Sigma, 0, MaxSigma},
		{"heston_rho", p.Rho, -1, 1},
	} {
		if !(f.value >= f.least && f.value <= f.most) {
			return option.Errorf(option.InvalidInput, "%s must be a number from %g to %g, not %g", f.name, f.least, f.most, f.value)
		}
	}
	return nil
}

// TypicalVol returns the root of the mean variance up to T, which is the fair vol of a variance swap.
func TypicalVol(p option.HestonParameters, T float64) float64 {
	share := meanDecay(p.Kappa * T)
	return math.Sqrt(share*p.V0 + (1-share)*p.Theta)
}

// meanDecay returns (1 − e⁻ˣ)/x.
func meanDecay(x float64) float64 {
	if x == 0 {
		return 1
	}
	return -vec.Expm1(-x) / x
}

// Shifted returns p with its vols, √V0 and √Theta, both higher by so much, though not below zero.
func Shifted(p option.HestonParameters, vol float64) option.HestonParameters {
	if vol != 0 {
		now, later := max(math.Sqrt(p.V0)+vol, 0), max(math.Sqrt(p.Theta)+vol, 0)
		p.V0, p.Theta = now*now, later*later
	}
	return p
}

// bumped returns the parameters for a copy of base whose spot, vol, rate or age was moved for a Greek.
func bumped(base, moved *option.Request) parameters {
	p, r := base.Heston.HestonParameters, base.Heston.Response
	if r == nil {
		return shiftedSmoothly(p, moved.Vol-base.Vol)
	}
	x := vec.Log(moved.Spot / base.Spot)
	p = plus(plus(p, x, r.LogSpot), x*x/2, r.LogSpot2)
	p = plus(p, moved.Vol-base.Vol, r.Vol)
	p = plus(p, moved.Rate.Level-base.Rate.Level, r.Rate)
	p = plus(p, base.Years-moved.Years, r.Age)
	return parameters{V0: max(p.V0, 0), Kappa: max(p.Kappa, 0), Theta: max(p.Theta, 0), Sigma: max(p.Sigma, 0), Rho: min(max(p.Rho, -1), 1)}
}

// shiftedSmoothly is Shifted for a derivative: a vol that would pass below zero is reflected, so that a central
// difference is that of a smooth function.
func shiftedSmoothly(p parameters, vol float64) parameters {
	if vol != 0 {
		now, later := math.Sqrt(p.V0)+vol, math.Sqrt(p.Theta)+vol
		p.V0, p.Theta = now*now, later*later
	}
	return p
}

// plus returns p + a·d.
func plus(p parameters, a float64, d parameters) parameters {
	return parameters{V0: p.V0 + a*d.V0, Kappa: p.Kappa + a*d.Kappa, Theta: p.Theta + a*d.Theta, Sigma: p.Sigma + a*d.Sigma, Rho: p.Rho + a*d.Rho}
}
