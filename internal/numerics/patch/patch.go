// Package patch lets the ticks of a contract share one solution.
//
// A method that works back from the expiry holds the price at every spot near today's. So a contract is solved at an
// anchor, which is its request with the spot, the vol and the time each rounded to a band. A few polynomials in the
// spot, the patch, are kept, and each tick in those bands is read from them with the error of doing so in its estimate.
//
// The cache changes how long a price takes, never its bits.
package patch

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// A Solver solves a request for all the spots of a band. It returns nil if it cannot.
type Solver func(context.Context, *option.Request, Band) (*Section, error)

// narrower is the number of bits by which the band shrinks, to an eighth, where the widest gives no good patch.
const narrower = 3

// Read prices a checked and simplified request from its patch, which it solves for unless the cache has it. The
// contract's state must be the spot alone, under Black-Scholes. Read reports false where no patch meets the tolerance.
// Its errors are those of solve.
func Read(ctx context.Context, req *option.Request, solve Solver, res *option.Result) (bool, error) {
	a := anchor{req: req}
	if !a.find() {
		return false, nil
	}
	for _, bits := range [...]int{a.spotBits, a.spotBits - narrower} {
		var k key
		k.digest = a.digest
		k.Low, k.High = around(req.Spot, bits, a.phase>>4)
		p := cache.get(req.Owner, k)
		if p == nil {
			var err error
			if p, err = newPatch(ctx, &a, k, solve); err != nil {
				return false, err
			}
			cache.put(req.Owner, p)
		}
		if p.usable && p.read(&a, res) {
			return true, nil
		}
	}
	return false, nil
}

// key names a patch.
type key struct {
	digest
	Band
}

// A patch is a Section as polynomials. It never changes once it is made.
type patch struct {
	key
	expiry int64 // from the anchor, in microseconds
	usable bool  // the cache also remembers where there is no good patch, so that it is not sought on every tick

	held            Band
	now, drift      series
	edge, edgeDrift float64
	estimate        float64
	errors          option.Greeks
	method          option.Method
	sizes           option.Sizes
}

func newPatch(ctx context.Context, a *anchor, k key, solve Solver) (*patch, error) {
	band := k.Band
	if !a.req.Discrete {
		lower, upper := a.req.Barrier.Corridor()
		band = Band{max(band.Low, lower), min(band.High, upper)}
	}
	p := &patch{key: k, expiry: a.time(a.req.Years)}
	if band.High-band.Low < (k.High-k.Low)/1000 { // too thin a sliver beside a barrier to tell its nodes apart
		return p, nil
	}
	req := a.request(band)
	s, err := solve(ctx, req, band)
	if s == nil || err != nil {
		return p, err
	}
	p.held, p.edge, p.edgeDrift, p.method, p.sizes = s.Band, s.Edge, s.EdgeDrift, s.Method, s.Sizes
	p.now, p.drift = fit(&s.Now), fit(&s.Drift)
	tail := p.now.tail()
	misfit := option.Greeks{Delta: tail.Delta, Gamma: tail.Gamma, Vega: tail.Vega, Rho: tail.Rho}
	misfit.Theta = req.Vol * req.Vol * band.High * band.High * tail.Gamma / 2
	p.estimate, p.errors = s.ErrorEstimate+tail.Price, s.GreekErrors.Plus(1, misfit)
	p.usable = req.Roughness(s.Now[Nodes/2].Greeks(&req.Market, req.Spot), misfit) <= option.RoughShare/2
	return p, nil
}

// read sets res from the patch, and reports whether it is within the tolerance.
func (p *patch) read(a *anchor, res *option.Result) bool {
	req := a.req
	S, sign := req.Spot, req.Type.Sign()
	dt, dVol := float64(a.elapsed)/microsPerYear, req.Vol-a.vol
	*res = option.Result{ErrorEstimate: p.estimate, Method: p.method, Sizes: p.sizes}
	r, q := req.Rate.Zero(0), req.Yield.Zero(0)

	if p.held == (Band{}) || p.edge > 0 && sign*(S-p.edge-dt*p.edgeDrift) >= 0 {
		res.Price, res.Delta = req.Pays(S), sign
	} else {
		perHalf := 2 / (p.held.High - p.held.Low)
		T, slope := polynomials((S-p.held.Low)*perHalf - 1)
		then := p.now.at(&T)
		now := then.Plus(dt, p.drift.at(&T))
		thetaThen := then.theta(r, q, a.vol, S)
		res.Greeks = option.Greeks{Delta: now.Delta, Gamma: now.Gamma, Vega: now.Vega, Theta: now.theta(r, q, a.vol, S), Rho: now.Rho}
		res.Price = then.Price + dt*(thetaThen+res.Theta)/2 + dVol*now.Vega
		var vanna float64
		for k := range p.now {
			vanna += slope[k] * p.now[k].Vega
		}
		res.Delta += dVol * vanna * perHalf

		// The vol's second order, where σ²·∂²V/∂σ² is at most a few times the value of the option's randomness, and the
		// slip of the curves, which moves the holdings of stock and cash.
		share := dVol / a.vol
		randomness := math.Abs(now.Vega)*a.vol + math.Abs(now.Gamma)*S*S*a.vol*a.vol*req.Years
		exposure := max(math.Abs(S*now.Delta), math.Abs(now.Price-S*now.Delta))
		res.ErrorEstimate += math.Abs(dt)*(math.Abs(res.Theta-thetaThen)/4+p.errors.Theta) + math.Abs(dVol)*p.errors.Vega +
			2*share*share*randomness + a.slip*exposure
		res.GreekErrors = p.errors
	}
	if req.Exercise == option.American && !req.Barrier.Type.KnocksIn() {
		// Exercise can start or cease to pay between the anchor and now, which costs at most the carry meanwhile.
		pays := req.Pays(S)
		if carry := math.Abs(dt * (r*req.Strike - q*S)); pays > 0 && res.Price < pays+2*carry && p.edge == 0 && p.held != (Band{}) {
			res.ErrorEstimate += carry
		}
		res.Price = max(res.Price, pays)
	}
	return res.ErrorEstimate <= req.Tolerance
}
