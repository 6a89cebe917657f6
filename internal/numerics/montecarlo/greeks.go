package montecarlo

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// bumps are the sizes of the differences. A simulation needs wide ones: noise grows as they shrink, and the bias of a
// central difference is only about a tenth of the square of its share of σ√T.
type bumps struct {
	spot, vol, rate, years float64
	oneSided               bool // the spot moves 1, 2 and 3 bumps away from a barrier or an extreme
}

func newBumps(req *option.Request) bumps {
	v := min(spread(req), 1)
	share := 0.05
	if req.Exercise != option.European || req.Barrier.Type != option.NoBarrier && req.Discrete {
		share = 0.15 // a path's value jumps
	}
	b := bumps{vol: max(share/3*req.Vol, 1e-12), rate: min(share/3*v/req.Years, 0.005), years: req.Years / 50}
	if req.Model == option.VarianceGamma { // the forward must stay finite
		b.vol = min(b.vol, (1/req.VGNu-req.VGTheta-req.Vol*req.Vol/2)/(20*req.Vol))
	}
	S := req.Spot
	lower, upper := req.Barrier.Corridor()
	if req.Payoff.IsLookback() {
		if lower, upper = req.Extreme, math.Inf(1); option.TracksMaximum(req.Payoff, req.Type) {
			lower, upper = 0, req.Extreme
		}
	}
	b.spot = S * min(share*v, 0.05)
	if req.Discrete { // the value bends at the level, over the distance that the spot can go before the first date
		distance := min(math.Abs(S-lower), math.Abs(upper-S))
		b.spot = min(b.spot, 0.3*max(S*req.Vol*math.Sqrt(req.Dates[0]), distance))
		return b
	}
	b.spot = min(b.spot, (upper-lower)/16)
	if b.oneSided = S-b.spot <= lower || S+b.spot >= upper; S+b.spot >= upper {
		b.spot = -b.spot
	}
	return b
}

// greeks differences bumped scenarios on common Sobol paths, whatever sampling made the price. The exercise policy
// stays as it is: it is a function of the price alone, and near the best, so its change is of second order.
func (p *pricer) greeks(ctx context.Context, paths int) (option.Greeks, error) {
	req, h := p.req, newBumps(p.req)
	var scenarios []*scenario
	add := func(change func(*option.Request)) int {
		moved := *req
		change(&moved)
		scenarios = append(scenarios, p.softened(&moved))
		return len(scenarios) - 1
	}
	pair := func(change func(r *option.Request, sign float64)) [2]int {
		return [2]int{add(func(r *option.Request) { change(r, 1) }), add(func(r *option.Request) { change(r, -1) })}
	}
	spotAt := func(n float64) int { return add(func(r *option.Request) { r.Spot += n * h.spot }) }
	spots := []int{spotAt(0), spotAt(1)}
	if h.oneSided {
		spots = append(spots, spotAt(2), spotAt(3))
	} else {
		spots = append(spots, spotAt(-1))
	}
	vols := pair(func(r *option.Request, sign float64) { r.Vol += sign * h.vol })
	rates := pair(func(r *option.Request, sign float64) { r.Rate.Level += sign * h.rate })
	var ages [2]int
	if req.Model == option.VarianceGamma {
		ages = pair(func(r *option.Request, sign float64) { *r = bump.Age(r, sign*h.years) })
	}

	sim := newSimulation(p.line, option.Sobol, scenarios...)
	if err := sim.extend(ctx, paths); err != nil {
		return option.Greeks{}, err
	}
	values := make([]float64, len(scenarios))
	for i, s := range scenarios {
		mean, _ := interval95(sim.totals[i], nil)
		values[i] = max(mean, exerciseNow(&s.Request))
	}
	central := func(at [2]int, h float64) float64 { return (values[at[0]] - values[at[1]]) / (2 * h) }
	g := option.Greeks{Vega: central(vols, h.vol), Rho: central(rates, h.rate)}
	g.Delta, g.Gamma = differentiate(values[:len(spots)], h.spot)
	if req.Model == option.VarianceGamma {
		g.Theta = central(ages, h.years)
	} else { // the Black-Scholes equation holds until the next date, however near that is
		S, r, q := req.Spot, req.Rate.Zero(0), req.Yield.Zero(0)
		g.Theta = r*values[0] - (r-q)*S*g.Delta - req.Vol*req.Vol*S*S*g.Gamma/2
	}
	return g, nil
}

// differentiate takes values at 0, h and −h, or at 0, h, 2h and 3h.
func differentiate(v []float64, h float64) (first, second float64) {
	f1, f2 := v[1]-v[0], v[2]-v[0]
	if len(v) == 3 {
		return (f1 - f2) / (2 * h), (f1 + f2) / (h * h)
	}
	f3 := v[3] - v[0]
	return (18*f1 - 9*f2 + 2*f3) / (6 * h), (-5*f1 + 4*f2 - f3) / (h * h)
}

// softened returns the scenario of a bumped request with ramps for its jumps, so that every path near a digital's
// strike or a discrete barrier contributes to a difference, and not only the few that the bump takes across.
// The ramps are the same in all scenarios, and narrower than the moves on either side of them.
func (p *pricer) softened(moved *option.Request) *scenario {
	const share = 0.7
	s := newScenario(moved, p.line, p.req.Spot)
	s.policy = p.base.policy
	width := func(years float64) float64 { return share * min(p.req.Vol*math.Sqrt(years), 1) }
	var last *step
	since := 0.0
	for i := range s.steps {
		st := &s.steps[i]
		if !st.observed || s.Barrier.Type == option.NoBarrier {
			continue
		}
		st.softness = min(width(st.years-since), (s.upper-s.lower)/4)
		if last != nil {
			last.softness = min(last.softness, st.softness)
		}
		last, since = st, st.years
	}
	if last != nil && since < s.Years {
		last.softness = min(last.softness, width(s.Years-since))
	}
	if s.Payoff.IsDigital() {
		// Under variance gamma, or next to a barrier, the law of the final price is not smooth over a whole move.
		room := min(math.Abs(s.logOf(s.Strike)-s.lower), math.Abs(s.upper-s.logOf(s.Strike))) / 2
		s.strikeSoftness = min(width(p.req.Years)/2, room)
		if s.Model == option.VarianceGamma {
			s.strikeSoftness = vec.Log1p(2 * newBumps(p.req).spot / s.unit)
		}
	}
	return s
}
