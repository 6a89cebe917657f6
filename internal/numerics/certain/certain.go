// Package certain prices the contracts in which nothing is left to chance, along the path that the price takes
// without volatility.
package certain

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Price prices a contract whose payment is known today: it has expired, been knocked out or been fully
// observed, or there is no volatility.
func Price(req option.Request) option.Result {
	res := option.Result{Price: Value(&req), Method: option.ClosedForm}
	switch {
	case req.NoGreeks, IsKnockedOut(&req) && req.Barrier.RebateAt != option.AtExpiry:
	case IsKnockedOut(&req), req.Discrete && len(req.Dates) == 0 && req.Years > 0, req.Payoff.IsAsian() && req.FixedWeight == 1:
		res.Greeks = PaidAtExpiry(&req, res.Price).Greeks
	case req.Years == 0:
		res.Delta = expiringDelta(&req, res.Price)
	case req.Exercise == option.American && !req.Barrier.Type.KnocksIn() && res.Price > 0 && res.Price == req.Pays(req.Spot):
		res.Delta = req.Type.Sign() // exercised at once
	default:
		res.Greeks = greeks(&req, res.Price)
	}
	return res
}

// IsKnockedOut reports whether the spot is on or beyond a knock-out barrier that is watched at all times.
func IsKnockedOut(req *option.Request) bool {
	return !req.Discrete && req.Barrier.Type.KnocksOut() && req.Barrier.Touched(req.Spot)
}

// PaidAtExpiry returns the result for a known amount that is paid at expiry, given its value today.
func PaidAtExpiry(req *option.Request, value float64) option.Result {
	return option.Result{Price: value, Greeks: option.Greeks{Theta: req.Rate.Zero(0) * value, Rho: -req.Years * value}}
}

// greeks differentiates the value V along the forward path. With no vol to smooth them, its kinks and jumps
// are sharp, and a difference across one would measure nothing but its own step. So each is taken on both sides.
func greeks(req *option.Request, V float64) (g option.Greeks) {
	const (
		h     = 1e-6 // relative, for slopes
		wide  = 1e-4 // and for gamma
		noise = 1e-6 // what rounding can then put into S²Γ, as a share of the amounts in the payoff
	)
	S := req.Spot
	atSpot := func(share float64) float64 {
		moved := *req
		moved.Spot += share * S
		return Value(&moved)
	}
	atRate := func(shift float64) float64 {
		moved := *req
		moved.Rate.Level += shift
		return Value(&moved)
	}
	below, above := V-atSpot(-h), atSpot(h)-V
	switch {
	case !req.Payoff.IsLookback() || req.Discrete:
	case option.TracksMaximum(req.Payoff, req.Type): // the extreme is held still, so the spot cannot pass it
		above = below
	default:
		below = above
	}
	g.Delta = gentler(below, above) / (h * S)
	g.Rho = gentler(V-atRate(-h), atRate(h)-V) / h
	bend := gentler(V-2*atSpot(-wide)+atSpot(-2*wide), V-2*atSpot(wide)+atSpot(2*wide)) / (wide * wide)
	if math.Abs(bend) > noise*max(S, req.Strike, V) {
		g.Gamma = bend / (S * S)
	}
	r, q := req.Rate.Zero(0), req.Yield.Zero(0)
	g.Theta = r*V - (r-q)*S*g.Delta // the pricing equation
	return g
}

// gentler returns the mean of two differences that agree, and else the smaller, since the other has met a kink or a jump.
func gentler(a, b float64) float64 {
	switch {
	case math.Abs(a-b) <= 0.01*math.Abs(a):
		return (a + b) / 2
	case math.Abs(a) < math.Abs(b):
		return a
	}
	return b
}

// expiringDelta is the slope of the payoff, for the contracts that turn into the underlying.
func expiringDelta(req *option.Request, price float64) float64 {
	if price == 0 {
		return 0
	}
	if _, touched := NewPath(&req.Market, 0).firstTouch(&req.Contract); touched != req.Barrier.Type.KnocksIn() {
		return 0 // the rebate
	}
	switch req.Payoff {
	case option.Vanilla, option.LookbackFloating:
		return req.Type.Sign()
	case option.AssetDigital:
		return 1
	default:
		return 0
	}
}

// Value is the value of the contract along the forward path.
func Value(req *option.Request) float64 {
	path := NewPath(&req.Market, req.Years)
	b := req.Barrier
	hit, touched := path.firstTouch(&req.Contract)
	switch {
	case b.Type.KnocksIn() && !touched:
		return b.Rebate * Discount(req, req.Years)
	case b.Type.KnocksOut() && touched:
		paid := hit
		if b.RebateAt == option.AtExpiry {
			paid = req.Years
		}
		return max(b.Rebate*Discount(req, paid), bestEarlyExercise(req, path, 0, hit))
	}
	return max(finalPayoff(&req.Contract, path)*Discount(req, req.Years), bestEarlyExercise(req, path, hit, math.Inf(1)))
}

// Discount returns what 1 paid at t is worth today.
func Discount(req *option.Request, t float64) float64 { return vec.Exp(-req.Rate.Zero(t) * t) }

func finalPayoff(c *option.Contract, path Path) float64 {
	switch {
	case c.Payoff == option.LookbackFloating:
		return max(c.Type.Sign()*(path.At(c.Years)-path.extreme(c)), 0)
	case c.Payoff == option.LookbackFixed:
		return c.Pays(path.extreme(c))
	case c.Payoff.IsAsian():
		return c.Pays(path.average(c))
	}
	return c.Pays(path.At(c.Years))
}

// bestEarlyExercise returns the most that exercise at a time in [from, until) is worth today.
func bestEarlyExercise(req *option.Request, path Path, from, until float64) (best float64) {
	consider := func(t, S float64) { best = max(best, req.Pays(S)*Discount(req, t)) }
	switch req.Exercise {
	case option.Bermudan:
		for _, t := range req.Dates {
			if t >= from && t < until {
				consider(t, path.At(t))
			}
		}
	case option.American:
		for _, l := range path {
			if l.from >= until || l.to <= from && l.from < from {
				continue
			}
			// On a leg the discounted payoff is stationary only where qS = rK.
			first, last := max(l.from, from), min(l.to, until)
			for _, t := range [...]float64{first, l.reaches(l.rate * req.Strike / l.yield), last} {
				if t >= first && t <= last {
					consider(t, l.at(t))
				}
			}
		}
	case option.European:
	}
	return best
}
