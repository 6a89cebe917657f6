// Package american prices American vanilla options as the European price plus an integral along the exercise
// boundary, after Andersen, Lake and Offengenden, "High-performance American option pricing" (2016).
//
// As there, the boundary is a Chebyshev series that satisfies an integral equation at a few times. Here Newton's
// method replaces their fixed-point iteration, and its Jacobian also gives the boundary's part of vega and rho.
package american

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"context"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// rounding is the share of the strike that arithmetic may lose.
const rounding = 1e-14

// Supports returns nil, or an *option.Error (Unsupported) saying why the method cannot price req.
func Supports(req *option.Request) error {
	var reason string
	switch p := mirror(req); {
	case req.Exercise != option.American || req.Payoff != option.Vanilla || req.Barrier.Type != option.NoBarrier:
		reason = "prices only American calls and puts without a barrier"
	case req.Model == option.VarianceGamma:
		reason = "needs the black-scholes model"
	case len(req.Dividends) > 0:
		reason = "cannot price cash dividends"
	case !req.Rate.IsFlat(req.Years) || !req.Yield.IsFlat(req.Years):
		reason = "needs a flat rate and a flat yield"
	case p.q < p.r && p.r < 0:
		reason = "cannot price an option with two exercise boundaries, as a put has if yield < rate < 0 and a call if rate < yield < 0"
	default:
		return nil
	}
	return option.Errorf(option.Unsupported, "%s %s", option.IntegralEquation, reason)
}

// mirror returns the put that req is or, for a call, mirrors: a call is a put with spot and strike exchanged, and
// rate and yield too (McDonald and Schroder, 1998).
func mirror(req *option.Request) problem {
	p := problem{r: req.Rate.Zero(0), q: req.Yield.Zero(0), σ: req.Vol, call: req.Type == option.Call}
	if p.call {
		p.r, p.q = p.q, p.r
	}
	return p
}

// Price prices req, with all five Greeks unless req.NoGreeks. Steps in the result is the number of times at which
// the boundary was solved for.
func Price(ctx context.Context, req *option.Request) (option.Result, error) {
	if err := Supports(req); err != nil {
		return option.Result{}, err
	}
	if err := ctx.Err(); err != nil { // a price takes a few milliseconds at worst, so once is enough
		return option.Result{}, option.Errorf(option.Cancelled, "%s was cancelled: %v", option.IntegralEquation, err)
	}
	put := mirror(req)
	spot, strike := req.Spot, req.Strike
	if put.call {
		spot, strike = strike, spot
	}
	res := option.Result{Method: option.IntegralEquation}
	o := european.Option{
		Spot: req.Spot, Strike: req.Strike, Years: req.Years, Vol: req.Vol,
		Rate: req.Rate.Zero(0), Yield: req.Yield.Zero(0), Sign: req.Type.Sign(),
	}
	res.Price, res.Greeks = european.Price(o)

	// Exercise earns r − qS a year, at some S between 0 and 1. Unless that can be positive, it is never early.
	if most := max(put.r, put.r-put.q) * req.Years; most > rounding {
		p := premium{S: spot / strike, T: req.Years}
		if !p.refine(put, req.Tolerance/strike) {
			return option.Result{}, option.Errorf(option.Unstable,
				"%s found no exercise boundary at vol %g over %g years; use fd-crank-nicolson", option.IntegralEquation, req.Vol, req.Years)
		}
		p.addTo(&res, o, strike, !req.NoGreeks)
	} else {
		res.Price, res.ErrorEstimate = max(res.Price, req.Pays(req.Spot)), max(0, most)*strike
	}

	if req.NoGreeks {
		res.Greeks = option.Greeks{}
	}
	if res.ErrorEstimate > req.Tolerance {
		res.Warning = fmt.Sprintf("tolerance %.3g was not reached: the finest boundary gives %.3g", req.Tolerance, res.ErrorEstimate)
	}
	return res, nil
}

// refine integrates along finer boundaries until the estimate is within the tolerance, or else leaves the best.
// It reports whether any scheme found a boundary.
func (p *premium) refine(put problem, tolerance float64) bool {
	put.reach(p.T)
	p.ρ, p.logX = put.limit()
	p.height, p.zT = vec.Log(p.S)-p.logX, vec.Exp(vec.Log(p.T/put.horizon)/3)

	var best *boundary
	least, coarser, quadrature := math.Inf(1), math.Inf(1), max(tolerance/4, rounding)
	for b := coarsest(put); b != nil; b = b.refined() {
		if b.c == nil {
			continue
		}
		p.integrate(b, quadrature)
		if !p.exercised {
			// That estimate lets no error of the boundary cancel another, and is typically fifty times too large.
			// The change from a coarser scheme shows how much of that may be taken off.
			p.estimate = min(p.estimate, max(3*math.Abs(p.value-coarser), p.estimate/50))
			coarser = p.value
		}
		if p.estimate <= tolerance {
			return true
		}
		if p.estimate < least {
			best, least = b, p.estimate
		}
	}
	if best != nil && best != p.boundary {
		p.integrate(best, quadrature)
		p.estimate = least
	}
	return best != nil
}

// addTo turns res from the European option o into the American one. scale is the strike of the put.
func (p *premium) addTo(res *option.Result, o european.Option, scale float64, withGreeks bool) {
	res.Sizes.Steps, res.ErrorEstimate = len(p.c), scale*p.estimate
	payoff := max(0, o.Sign*(o.Spot-o.Strike))
	if p.exercised {
		res.Price, res.Greeks = payoff, option.Greeks{Delta: o.Sign}
		return
	}
	res.Price = max(res.Price+scale*max(0, p.value), payoff)
	if !withGreeks {
		return
	}
	delta, gamma, vega, rho := p.derivatives()
	if p.call { // whose spot is the scale, and divides the put's spot
		delta = p.value - delta
	}
	res.Delta += scale / o.Spot * delta
	res.Gamma += scale / o.Spot * gamma / o.Spot
	res.Vega += scale * vega
	res.Rho += scale * rho
	// Short of the boundary the premium obeys the Black-Scholes equation.
	res.Theta += scale * (o.Rate*p.value - (o.Rate-o.Yield)*delta - o.Vol*o.Vol/2*gamma)
}
