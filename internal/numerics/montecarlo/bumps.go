package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// bumps are the sizes of the differences. A simulation needs wide ones: noise grows as they shrink, and the bias of a
// central difference is only about a tenth of the square of its share of σ√T.
type bumps struct {
	spot, vol, rate, years float64
	oneSided               bool // the spot moves 1, 2 and 3 bumps away from a barrier, an extreme or exercise
}

func (p *pricer) bumps() bumps {
	req := p.req
	v := min(spread(req), 1)
	share := 0.05
	if req.Exercise != option.European || req.Barrier.Type != option.NoBarrier && req.Discrete {
		share = 0.15 // a path's value jumps
	}
	if req.Model == option.VarianceGamma && req.Payoff.IsDigital() {
		share *= min(max(req.Years/req.VGNu, 1), 3) // with few jumps the density has a peak, which a wide bump would blur
	}
	b := bumps{spot: req.Spot * share * v, vol: max(share/3*req.Vol, 1e-12), rate: min(share/3*v/req.Years, 0.02), years: req.Years / 50}
	if req.Model == option.VarianceGamma { // the forward must stay finite
		b.vol = min(b.vol, (1/req.VGNu-req.VGTheta-req.Vol*req.Vol/2)/(20*req.Vol))
	}

	// Some levels bind now, and some on the first date.
	open := region{0, math.Inf(1)}
	now, later := open, open
	levels := &now
	if req.Discrete {
		levels = &later
	}
	levels.lo, levels.hi = req.Barrier.Corridor()
	switch {
	case req.Payoff.IsLookback() && option.TracksMaximum(req.Payoff, req.Type):
		levels.hi = req.Extreme
	case req.Payoff.IsLookback():
		levels.lo = req.Extreme
	case req.Exercise == option.European || req.Barrier.Type.KnocksIn():
	case req.Exercise == option.American:
		now = now.meet(p.sameChoice())
	default:
		b.nearDate(req, p.sameChoice())
	}
	if req.Discrete {
		b.nearDate(req, later)
	}
	b.within(req.Spot, now)
	return b
}

// nearDate narrows the spot's bump where the value bends: at the ends of prices, over the distance that the spot can
// go before the first date.
func (b *bumps) nearDate(req *option.Request, prices region) {
	S := req.Spot
	distance := min(math.Abs(S-prices.lo), math.Abs(prices.hi-S))
	b.spot = min(b.spot, 0.3*max(S*req.Vol*math.Sqrt(req.Dates[0]), distance))
}

// within keeps the bumped spots among the prices.
func (b *bumps) within(S float64, prices region) {
	b.spot = min(b.spot, (prices.hi-prices.lo)/16)
	if b.oneSided = S-b.spot <= prices.lo || S+b.spot >= prices.hi; S+b.spot >= prices.hi {
		b.spot = -b.spot
	}
}

// sameChoice returns the prices around the spot at which the policy makes the same first choice as at the spot.
// An American's first choice has been made, to hold on, so it has no bounds if the policy would have exercised.
func (p *pricer) sameChoice() region {
	s, same := p.base, everywhere
	for i := range s.steps {
		if !s.steps[i].exercisable {
			continue
		}
		for _, r := range s.policy[i] {
			switch {
			case r.hi < s.start:
				same.lo = max(same.lo, r.hi)
			case r.lo > s.start:
				same.hi = min(same.hi, r.lo)
			case s.Exercise == option.Bermudan:
				same = same.meet(r)
			}
		}
		break
	}
	return region{s.unit * vec.Exp(same.lo), s.unit * vec.Exp(same.hi)}
}
