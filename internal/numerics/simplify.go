package numerics

import (
	"github.com/tickmark/tickmark/internal/numerics/certain"
	"github.com/tickmark/tickmark/internal/numerics/heston"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// minVariance is the total variance σ²T below which the path is the forward to within rounding.
const minVariance = 1e-26

// simplified is what simplify found out.
type simplified struct {
	certain bool  // the value is that of the forward path
	slope   slope // of the curves that were flattened
}

// simplify rewrites a checked request as the plainest one of the same value, which is what the families expect.
func simplify(req *option.Request) simplified {
	if req.Tolerance == 0 {
		req.Tolerance = option.DefaultTolerance * req.Spot
	}
	if len(req.Dividends) > 0 {
		req.Dividends = dividendsUntil(req.Dividends, req.Years)
	}
	if req.Model == option.Heston {
		req.Vol = heston.TypicalVol(req.Heston.HestonParameters, req.Years)
	}
	changed := dropSettledTerms(req)
	if isCertain(req) {
		return simplified{certain: true}
	}
	var s simplified
	switch req.Model {
	case option.LocalVol: // the path of the forward matters even to a European, so the curves stay
		req.Surface = req.Surface.Until(req.Years)
	case option.Heston: // slope's correction to theta would not hold with calibrated parameters
	default:
		s.slope = flatten(req)
	}
	// The method was chosen for the contract as written, and must not fail it for having become simpler.
	if changed && req.Method != option.Auto && supports(*req) != nil {
		req.Settings = option.Settings{Method: option.Auto, Tolerance: req.Tolerance}
	}
	return s
}

// dividendsUntil returns the dividends paid up to T, with those of one moment merged and those of nothing left out.
func dividendsUntil(all []option.Dividend, T float64) []option.Dividend {
	n := 0 // that need no change, which is usually all
	for n < len(all) && all[n].Years <= T && all[n].Amount != 0 && (n+1 == len(all) || all[n+1].Years != all[n].Years) {
		n++
	}
	if n == len(all) || all[n].Years > T {
		return all[:n:n]
	}
	var paid []option.Dividend
	for _, d := range all {
		switch last := len(paid) - 1; {
		case d.Years > T:
			return paid
		case d.Amount == 0:
		case last >= 0 && paid[last].Years == d.Years:
			paid[last].Amount += d.Amount
		default:
			paid = append(paid, d)
		}
	}
	return paid
}

// dropSettledTerms removes the terms that can no longer change what is paid, and reports whether the contract has
// thereby become one of another kind.
func dropSettledTerms(req *option.Request) (changed bool) {
	exhausted := req.Discrete && len(req.Dates) == 0
	switch b := &req.Barrier; {
	case b.Type.KnocksIn() && !req.Discrete && b.Touched(req.Spot), b.Type.KnocksOut() && exhausted:
		*b, changed = option.Barrier{}, true
	case req.Payoff.IsLookback():
		req.Extreme = extremeSoFar(req)
		if exhausted && req.Payoff == option.LookbackFloating {
			req.Payoff, req.Strike, changed = option.Vanilla, req.Extreme, true
		}
	}
	if req.Exercise == option.Bermudan && exhausted {
		req.Exercise, changed = option.European, true
	}
	if req.Discrete && req.Exercise != option.Bermudan && !isPathDependent(&req.Contract) {
		req.Discrete, req.Dates = false, nil
	}
	return changed
}

func extremeSoFar(req *option.Request) float64 {
	switch {
	case req.Extreme == 0:
		return req.Spot
	case req.Discrete:
		return req.Extreme
	case option.TracksMaximum(req.Payoff, req.Type):
		return max(req.Extreme, req.Spot)
	}
	return min(req.Extreme, req.Spot)
}

func isPathDependent(c *option.Contract) bool {
	return c.Barrier.Type != option.NoBarrier || c.Payoff.IsLookback() || c.Payoff.IsAsian()
}

func isCertain(req *option.Request) bool {
	return req.Years == 0 ||
		req.Vol*req.Vol*req.Years < minVariance && req.Model != option.VarianceGamma ||
		req.Discrete && len(req.Dates) == 0 ||
		req.Payoff.IsAsian() && req.FixedWeight == 1 ||
		certain.IsKnockedOut(req) || isPastStrike(req)
}

// isPastStrike reports whether the fixings so far put an arithmetic average above the strike, whatever follows. The
// payoff is then linear in the prices to come, so it is worth what it pays on their means, which are the forwards
// unless a cash dividend can exceed the price.
func isPastStrike(req *option.Request) bool {
	return req.Payoff == option.AsianArithmetic && req.FixedWeight*req.FixedAverage >= req.Strike &&
		(req.Type == option.Put || len(req.Dividends) == 0)
}

// slope is how far the short rate and the short yield lie above the flat ones that stand in for their curves.
type slope struct{ rate, yield float64 }

// flatten replaces each curve by one rate wherever that leaves the price as it is.
func flatten(req *option.Request) slope {
	if len(req.Rate.Pillars)+len(req.Yield.Pillars) == 0 {
		return slope{}
	}
	terminal := req.Exercise == option.European && !isPathDependent(&req.Contract) && len(req.Dividends) == 0
	level := func(c *option.Curve) (excess float64) {
		if terminal || c.IsFlat(req.Years) {
			var zero float64
			zero, excess = zeroAndExcess(c, req.Years)
			*c = option.Flat(zero)
		}
		return excess
	}
	return slope{rate: level(&req.Rate), yield: level(&req.Yield)}
}

// zeroAndExcess returns the zero rate to T, and how far the short rate lies above it.
func zeroAndExcess(c *option.Curve, T float64) (zero, excess float64) {
	zero = c.Zero(T)
	return zero, c.Zero(0) - zero
}

// thetaExcess returns how far the theta on the curves lies above that at flat rates. In the pricing equation
// θ = rV − (r − q)SΔ − …, r and q are the short rates, and nothing else differs.
func (s slope) thetaExcess(price, spot, delta float64) float64 {
	return s.rate*(price-spot*delta) + s.yield*spot*delta
}
