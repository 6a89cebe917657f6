package montecarlo

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// greeks differences bumped scenarios on common Sobol paths, whatever sampling made the price. The exercise policy
// stays as it is: it is a function of the price alone, and near the best, so its change is of second order.
func (p *pricer) greeks(ctx context.Context, pricePaths int) (g, errors option.Greeks, err error) {
	p = p.coarsened()
	req, h := p.req, p.bumps()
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
	if err := sim.extend(ctx, p.greekPaths(pricePaths)); err != nil {
		return g, errors, err
	}
	g, errors = sim.greeksOf(req, func(values []float64) option.Greeks {
		central := func(at [2]int, h float64) float64 { return (values[at[0]] - values[at[1]]) / (2 * h) }
		g := option.Greeks{Vega: central(vols, h.vol), Rho: central(rates, h.rate)}
		g.Delta, g.Gamma = differentiate(values[:len(spots)], h.spot)
		if req.Model == option.VarianceGamma {
			g.Theta = central(ages, h.years)
		} else { // the Black-Scholes equation holds until the next date, however near that is
			S, r, q := req.Spot, req.Rate.Zero(0), req.Yield.Zero(0)
			g.Theta = r*values[0] - (r-q)*S*g.Delta - req.Vol*req.Vol*S*S*g.Gamma/2
		}
		return g
	})
	return g, errors, nil
}

// coarsened returns p with no more steps than Greeks need. Each step that a bridge can stand in for is noise saved.
func (p *pricer) coarsened() *pricer {
	if p.req.Exercise != option.European || p.req.Model == option.VarianceGamma {
		return p
	}
	req := *p.req
	req.Steps, req.Tolerance = 0, 1e-3*req.Spot*spread(&req)
	line := newTimeline(&req)
	return &pricer{req: &req, line: line, base: newScenario(&req, line, req.Spot)}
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
	if s.Exercise != option.European {
		s.policy, s.hedge = p.base.policy, newHedge(s)
	}
	width := func(years float64) float64 { return share * min(p.req.Vol*math.Sqrt(years), 1) }
	// An American is exercised just before it would be knocked out, and that choice is sharp.
	exercisedFirst := s.Exercise == option.American && s.Barrier.Type.KnocksOut()
	var last *step
	since := 0.0
	for i := range s.steps {
		st := &s.steps[i]
		if !st.observed || s.Barrier.Type == option.NoBarrier || exercisedFirst {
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
			s.strikeSoftness = vec.Log1p(2 * p.bumps().spot / s.unit)
		}
	}
	return s
}
