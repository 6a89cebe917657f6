package backward

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Stop is a moment at which the value jumps or kinks. The dividend is paid first, and the observation sees the drop.
type Stop struct {
	Years    float64
	Dividend float64
	Observed bool
}

// sameMoment is the share of the time to expiry within which two times differ by rounding alone.
const sameMoment = 1e-12

// Stops returns the request's dates and dividends in order. The last is the expiry.
func Stops(req *option.Request) []Stop {
	stops := make([]Stop, 0, len(req.Dates)+len(req.Dividends)+1)
	if req.Discrete {
		for _, t := range req.Dates {
			stops = append(stops, Stop{Years: t, Observed: true})
		}
	}
	for _, d := range req.Dividends {
		stops = append(stops, Stop{Years: d.Years, Dividend: d.Amount})
	}
	stops = append(stops, Stop{Years: req.Years})
	slices.SortStableFunc(stops, func(a, b Stop) int { return cmp.Compare(a.Years, b.Years) })
	merged := stops[:1]
	for _, s := range stops[1:] {
		if last := &merged[len(merged)-1]; s.Years-last.Years <= sameMoment*req.Years {
			*last = Stop{s.Years, last.Dividend + s.Dividend, last.Observed || s.Observed}
		} else {
			merged = append(merged, s)
		}
	}
	return merged
}

// Walls returns the corridor that is watched at every instant: 0 and +Inf where a side is open.
func Walls(req *option.Request) (lower, upper float64) {
	if req.Discrete {
		return 0, math.Inf(1)
	}
	return req.Barrier.Corridor()
}

// Rebate returns what a knock-out is worth when it is hit at time t.
func Rebate(req *option.Request, t float64) float64 {
	b := &req.Barrier
	if b.Rebate == 0 || b.RebateAt != option.AtExpiry {
		return b.Rebate
	}
	return b.Rebate * vec.Exp(req.Rate.Zero(t)*t-req.Rate.Zero(req.Years)*req.Years)
}

// AtWall returns a knock-out's value as the price nears a barrier: an American is exercised first if that pays more.
func AtWall(req *option.Request, level, t float64) float64 {
	if req.Exercise == option.American {
		return max(Rebate(req, t), req.Pays(level))
	}
	return Rebate(req, t)
}

// Exercisable reports whether the contract, as it stands, may be exercised at any time. A knock-in may not.
func Exercisable(req *option.Request) bool {
	return req.Exercise == option.American && !req.Barrier.Type.KnocksIn()
}

// KnockedIn returns the option that a knock-in becomes.
func KnockedIn(req *option.Request) *option.Request {
	vanilla := *req
	vanilla.Barrier = option.Barrier{}
	return &vanilla
}

// maxSpread is the largest σ√T of a lattice, whose prices then span a hundred orders of magnitude.
const maxSpread = 15

// Supports returns why no tree or grid can price req, or nil.
func Supports(req *option.Request) error {
	switch {
	case req.Model == option.VarianceGamma:
		return option.Errorf(option.Unsupported, "%s prices under Black-Scholes only, not variance gamma", req.Method)
	case req.Payoff.IsAsian():
		return option.Errorf(option.Unsupported, "%s cannot price an Asian option", req.Method)
	case req.Vol*math.Sqrt(req.Years) > maxSpread:
		return option.Errorf(option.Unsupported, "%s needs vol × √years to be at most %d", req.Method, maxSpread)
	}
	return nil
}
