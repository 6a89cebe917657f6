package montecarlo

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A node is the end of one step. A step either moves the price or takes no time: a dividend has a node of its own,
// so that the prices just before and just after it are both on the path.
type node struct {
	years, length float64
	row           int     // of the draws that move it
	drop          float64 // a cash dividend
	observed      bool    // one of the contract's dates
	exercisable   bool    // before expiry
}

// A timeline is the nodes of every path. Bumps leave it alone, which keeps their random numbers common.
type timeline struct {
	nodes []node
	moves int // how many of the nodes take time
}

// newTimeline merges even steps with the dates, the dividends and, where the path between nodes matters, the
// curves' pillars. The drift is then constant within a step, as the Brownian bridge needs.
func newTimeline(req *option.Request) timeline { return timelineAt(req, nodeTimes(req)) }

// timelineAt has a node at each of the times, which include the dates, the dividends and the expiry.
func timelineAt(req *option.Request, times []float64) timeline {
	var line timeline
	dates, dividends := req.Dates, req.Dividends
	american := req.Exercise == option.American
	now := 0.0
	for _, t := range times {
		move := node{years: t, length: t - now, row: line.moves, exercisable: american}
		event := node{years: t, row: line.moves, exercisable: american}
		for ; len(dates) > 0 && dates[0] <= t; dates = dates[1:] {
			event.observed, event.exercisable = true, req.Exercise != option.European
		}
		for ; len(dividends) > 0 && dividends[0].Years <= t; dividends = dividends[1:] {
			event.drop += dividends[0].Amount
		}
		if event.drop > 0 || american && event.observed { // an American can be exercised just before either
			line.nodes = append(line.nodes, move, event)
		} else {
			move.observed, move.exercisable = event.observed, event.exercisable
			line.nodes = append(line.nodes, move)
		}
		line.moves++
		now = t
	}
	line.nodes[len(line.nodes)-1].exercisable = false
	return line
}

func nodeTimes(req *option.Request) []float64 {
	times := append(slices.Clone(req.Dates), req.Years)
	for _, d := range req.Dividends {
		times = append(times, d.Years)
	}
	if watchedThroughout(req) {
		for _, p := range slices.Concat(req.Rate.Pillars, req.Yield.Pillars) {
			times = append(times, min(p.Years, req.Years))
		}
	}
	slices.Sort(times)
	events := slices.Clip(times)
	// An even step that misses an event by rounding alone is that event.
	rounding := 1e-12 * req.Years
	for _, t := range option.EvenDates(evenSteps(req), req.Years) {
		if i, _ := slices.BinarySearch(events, t-rounding); events[i] > t+rounding {
			times = append(times, t)
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// watchedThroughout reports whether a barrier, an extreme or an average takes in the path at all times.
func watchedThroughout(req *option.Request) bool {
	return !req.Discrete && (req.Barrier.Type != option.NoBarrier || req.Payoff.IsAsian() || req.Payoff.IsLookback())
}

// evenSteps returns the steps asked for, or else the fewest that keep the bias to a quarter of the tolerance.
func evenSteps(req *option.Request) int {
	if req.Steps > 0 {
		return req.Steps
	}
	const most = 256 // beyond which the paths that the budget loses cost more than the bias
	n := 1
	if req.Exercise == option.American {
		n = 32
	}
	for n < most && stepBias(req, req.Years/float64(n)) > req.Tolerance/4 {
		n *= 2
	}
	return n
}

func (l timeline) longestStep() (years float64) {
	for _, n := range l.nodes {
		years = max(years, n.length)
	}
	return years
}

// stepBias bounds what steps of length dt leave out. Moves, barrier crossings and extremes are exact at any length.
func stepBias(req *option.Request, dt float64) (bias float64) {
	rLeast, rMost := forwardRange(req.Rate, req.Years)
	qLeast, qMost := forwardRange(req.Yield, req.Years)
	if req.Barrier.Type.KnocksOut() && !req.Discrete {
		drift := (max(rMost-qLeast, qMost-rLeast) + req.Vol*req.Vol/2) * dt
		bias += touchBias(req, max(rMost, -rLeast)*dt, drift, req.Vol*req.Vol*dt) * vec.Exp(max(-rLeast, 0)*req.Years)
	}
	if req.Payoff.IsAsian() && !req.Discrete {
		// The trapezoid rule misses the bridges' variance, 1/(4n²) of the whole, which is worth σ√(T/3)·φ(0)/(8n²)
		// at the money and up to twice that with drift. It also misses the curvature of the forward.
		share, carry := dt/req.Years, max(rMost-qLeast, qMost-rLeast)*dt
		variance := req.Vol * req.Vol * dt
		bias += (1 - req.FixedWeight) * forwardScale(req) *
			(0.06*req.Vol*math.Sqrt(req.Years)*share*share + (carry*carry+variance*share)/12)
	}
	if req.Exercise == option.American {
		// Exercise waits half a step on average, and forgoes the carry on the strike and the share meanwhile.
		carry := max(rMost, 0)*req.Strike + max(-qLeast, 0)*req.Strike
		if req.Type == option.Call {
			carry = max(qMost, 0)*max(req.Spot, req.Strike) + max(-rLeast, 0)*req.Strike
		}
		bias += carry * dt / 2
	}
	return bias
}

// touchBias bounds the error in what a knock-out pays on its touch, given the most that a step holds of interest,
// drift and variance.
func touchBias(req *option.Request, interest, drift, variance float64) float64 {
	b := req.Barrier
	var atOnce, gap float64 // the most that is paid on a touch, and the difference between the sides
	if b.RebateAt != option.AtExpiry {
		atOnce = b.Rebate
	}
	if req.Exercise == option.American {
		one, other := req.Pays(b.Level), req.Pays(max(b.Level, b.Upper))
		atOnce, gap = max(atOnce, one, other), math.Abs(one-other)
	}
	// Discounting from the mean time of the touch leaves out that time's variance, at most a quarter of the step's square.
	bias := atOnce * interest * interest / 8
	if req.Exercise == option.American && b.RebateAt == option.AtExpiry { // discounted from the middle of the step
		bias = atOnce * interest / 2
	}
	if b.Type.IsDouble() { // a step that can reach both sides may be given the wrong one, and its time
		across := max(vec.Log(b.Upper/b.Level)-drift, 0)
		bias += min(4*vec.Exp(-across*across/(2*variance)), 1) * (atOnce*interest + gap) / 2
	}
	return bias
}

// forwardRange returns the least and the greatest forward rate up to T.
func forwardRange(c option.Curve, T float64) (least, most float64) {
	least, most = c.Zero(0), c.Zero(0)
	for i, p := range c.Pillars {
		if p.Years >= T {
			break
		}
		end := T
		if i+1 < len(c.Pillars) {
			end = c.Pillars[i+1].Years
		}
		f := c.Forward(p.Years, end)
		least, most = min(least, f), max(most, f)
	}
	return least, most
}
