package heston

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/montecarlo"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// SupportsMonteCarlo returns nil, or an *option.Error saying why a simulation cannot price req.
func SupportsMonteCarlo(req *option.Request) error {
	return montecarlo.SupportsUnder(req, process{}.Factors())
}

// PriceMonteCarlo prices any contract without early exercise.
func PriceMonteCarlo(ctx context.Context, req *option.Request) (option.Result, error) {
	return montecarlo.PriceUnder(ctx, req, func(moved *option.Request, _ float64) montecarlo.Process {
		return process(bumped(req, moved))
	})
}

type process parameters

func (process) Factors() int     { return 2 }
func (p process) Start() float64 { return p.V0 }

// Step takes the variance over a step as its exact mean, plus half the step times the surprise at its end. With the
// trapezoid rule's mean, as Andersen has it, the error would be divided by σ.
func (p process) Step(from, to, carry float64) func(*montecarlo.Block) {
	dt, sigma := to-from, max(p.Sigma, 1e-8)
	fade, span := vec.Exp(-p.Kappa*dt), dt*meanDecay(p.Kappa*dt)
	m0 := p.Theta * p.Kappa * span
	s0, s1 := sigma*sigma*m0*span/2, sigma*sigma*fade*span
	k := p.Rho/sigma*(1+p.Kappa*dt/2) - p.Rho*p.Rho*dt/4
	return func(b *montecarlo.Block) {
		stepQE(b.X, b.Variance, b.State, b.Prev, b.Z[0], b.Z[1], m0, fade, s0, s1, p.Theta*(dt-span), span, k, 1-p.Rho*p.Rho, carry, dt)
	}
}
