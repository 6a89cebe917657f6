package numerics

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/certain"
	"github.com/tickmark/tickmark/internal/numerics/european"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// impliedTolerance is the default accuracy of the prices behind an implied vol, as a share of the spot.
// With a usual vega it puts the vol within 1e-5.
const impliedTolerance = 1e-6

// ImpliedVol returns the vol at which req is worth target; req.Vol is ignored. It is for vanilla options without a
// barrier, whose price rises with the vol. A European without cash dividends is solved to machine precision, and any
// other until its price is well within the tolerance. A target outside the no-arbitrage bounds fails as NoSolution,
// with the bound.
func ImpliedVol(ctx context.Context, req option.Request, target float64) (float64, error) {
	req.Vol, req.NoGreeks = leastVol, true
	if err := checkImplied(&req, target); err != nil {
		return 0, err
	}
	if req.Tolerance == 0 {
		req.Tolerance = impliedTolerance * req.Spot
	}
	req.Dividends = dividendsUntil(req.Dividends, req.Years)
	byFormula := req.Method == option.Auto || req.Method == option.ClosedForm
	if !byFormula || req.Exercise != option.European || len(req.Dividends) > 0 || req.Model == option.VarianceGamma {
		vol, err := searchVol(ctx, req, target)
		return vol, asError(err)
	}
	vol, err := european.ImpliedVol(europeanTwin(&req), target)
	if err == nil && vol > MaxVol {
		return 0, option.Errorf(option.NoSolution, "market_price %.10g needs a vol of %.4g, past the limit of %d", target, vol, MaxVol)
	}
	return vol, err
}

func checkImplied(req *option.Request, target float64) *option.Error {
	if err := check(req); err != nil {
		return err
	}
	switch {
	case !isFinite(target):
		return invalid("market_price must be a number, not %g", target)
	case req.Payoff != option.Vanilla || req.Barrier.Type != option.NoBarrier:
		return option.Errorf(option.Unsupported, "implied vol is for vanilla options without a barrier; give a vol in place of market_price")
	case req.Model == option.Heston:
		return option.Errorf(option.Unsupported, "heston has no one vol to solve for; leave out the model to get the Black-Scholes vol of market_price")
	case req.Years == 0:
		return option.Errorf(option.NoSolution, "an option that expires now is worth %.10g at any vol", req.Pays(req.Spot))
	}
	return nil
}

// europeanTwin is the plain European with the same strike, forward and discount factor.
func europeanTwin(req *option.Request) european.Option {
	o := european.Option{
		Spot: req.Spot, Strike: req.Strike, Years: req.Years,
		Rate: req.Rate.Zero(req.Years), Yield: req.Yield.Zero(req.Years), Sign: req.Type.Sign(),
	}
	if len(req.Dividends) > 0 {
		bare := req.Market
		bare.Dividends = nil
		kept := certain.NewPath(&req.Market, req.Years).At(req.Years) / certain.NewPath(&bare, req.Years).At(req.Years)
		o.Spot = max(o.Spot*kept, MinPrice)
	}
	return o
}

// priceBounds returns the limits of the price as the vol goes to zero and to infinity. In the second the underlying
// is almost surely worthless at once, yet keeps its mean: a put is worth the strike, and a call the underlying.
func priceBounds(req option.Request) (lower, upper float64) {
	lower = certain.Value(&req)
	req.Dividends = nil
	if req.Type == option.Put {
		req.Spot = 0
	} else {
		req.Strike = 0
	}
	return lower, certain.Value(&req)
}

// The search for a vol runs from leastVol, and gives up after maxTrials prices: bisection alone needs under 40.
const (
	leastVol  = 1e-6
	maxTrials = 60
)

func searchVol(ctx context.Context, req option.Request, target float64) (float64, *option.Error) {
	lower, upper := priceBounds(req)
	rounding := 1e-14 * max(req.Spot, req.Strike)
	switch {
	case target < lower-rounding:
		return 0, option.Errorf(option.NoSolution, "market_price %.10g is below the no-arbitrage bound %.10g, the value at zero vol", target, lower)
	case target >= upper:
		return 0, option.Errorf(option.NoSolution, "market_price %.10g is not below the no-arbitrage bound %.10g, the value at infinite vol", target, upper)
	case target <= lower+rounding && (req.Exercise == option.American && lower > 0 || req.Model == option.VarianceGamma):
		return 0, option.Errorf(option.NoSolution, "market_price %.10g is on the no-arbitrage bound %.10g, which fixes no one vol", target, lower)
	case target <= lower+rounding:
		return 0, nil
	}
	s := volSearch{req: req, target: target, low: trial{0, lower - target}, high: trial{mostVol(&req), math.NaN()}}
	// Far from the money the whole time value may be under the tolerance, and must still be matched.
	s.near = min(req.Tolerance/100, 1e-6*(target-lower))
	return s.solve(ctx)
}

// mostSpread is the highest σ√T at which a vol is sought. No grid reaches further, and the price is by then within
// a hair of its bound.
const mostSpread = 14.9

// mostVol is the highest vol that the model and the methods allow.
func mostVol(req *option.Request) float64 {
	if req.Model == option.VarianceGamma {
		return min(MaxVol, 0.999*math.Sqrt(2*(1/req.VGNu-req.VGTheta)))
	}
	return min(MaxVol, mostSpread/math.Sqrt(req.Years))
}

// trial is a vol, and by how much its price exceeds the target.
type trial struct{ vol, excess float64 }

// volSearch is the secant method, kept within a bracket. high.excess is NaN until a price above the target is seen.
type volSearch struct {
	req          option.Request
	target, near float64
	low, high    trial
}

func (s *volSearch) solve(ctx context.Context) (float64, *option.Error) {
	twin := europeanTwin(&s.req)
	vol, err := european.ImpliedVol(twin, s.target)
	if err != nil || vol <= leastVol || vol >= s.high.vol {
		vol = min(0.3, s.high.vol/2)
	}
	var previous trial
	for n := range maxTrials {
		req := s.req
		req.Vol = vol
		var res option.Result
		if err := price(ctx, &req, &res); err != nil {
			return 0, err
		}
		now := trial{vol, res.Price - s.target}
		if done, err := s.narrow(now); done {
			return vol, nil
		} else if err != nil {
			return 0, err
		}
		slope := (now.excess - previous.excess) / (now.vol - previous.vol)
		if n == 0 {
			twin.Vol = vol
			_, greeks := european.Price(twin)
			slope = greeks.Vega
		}
		stalled := n > 1 && math.Abs(now.excess) > math.Abs(previous.excess)/2
		previous, vol = now, s.within(vol-now.excess/slope, stalled)
	}
	return 0, option.Errorf(option.NoSolution, "no vol between %.6g and %.6g gives market_price %.10g", s.low.vol, s.high.vol, s.target)
}

// narrow moves one end of the bracket to t, and reports whether t is the answer. A method that picks its own sizes has
// small jumps in its price, so a bracket can close without the price coming near.
func (s *volSearch) narrow(t trial) (done bool, err *option.Error) {
	switch {
	case math.Abs(t.excess) <= s.near:
		return true, nil
	case t.excess < 0 && t.vol >= s.high.vol:
		return false, option.Errorf(option.NoSolution, "market_price %.10g is above %.10g, the value at the highest vol of %.4g", s.target, s.target+t.excess, t.vol)
	case t.excess > 0 && t.vol <= leastVol:
		return false, option.Errorf(option.NoSolution, "market_price %.10g is below %.10g, the value at the lowest vol of %g", s.target, s.target+t.excess, t.vol)
	case t.excess < 0:
		s.low = t
	default:
		s.high = t
	}
	return !math.IsNaN(s.high.excess) && s.high.vol-s.low.vol < 1e-7*s.high.vol, nil
}

// within returns the proposed vol if it is inside the bracket and the search is gaining, and a safe one if not.
func (s *volSearch) within(vol float64, stalled bool) float64 {
	inside := vol > s.low.vol && vol < s.high.vol && !stalled
	switch open := math.IsNaN(s.high.excess); {
	case open && (!inside || vol > 2*s.low.vol):
		return min(2*s.low.vol, s.high.vol)
	case !inside:
		vol = (s.low.vol + s.high.vol) / 2
	}
	return max(vol, leastVol)
}
