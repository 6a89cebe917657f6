package tree

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

const (
	// baseSteps is the steps of level 0, about the fewest from which extrapolation works.
	baseSteps = 48.0
	// minStageSteps is the fewest steps between two stops at level 0.
	minStageSteps = 4.0
	// minCorridor is the fewest layers between two barriers at level 0: enough nodes to interpolate on.
	minCorridor = 12.0
)

// ladder is the smoothed tree, whose steps double from level to level.
//
// It keeps the method's branching, but does not grow from the spot. Each stretch between stops has a tree of its own,
// with a layer on the nearer barrier, or else a node on the strike, and the price is interpolated at the spot. The error is
// then a smooth function of the steps wherever the spot, the strike and the dates may fall.
type ladder struct {
	walker   *walker
	req      *option.Request
	stops    []backward.Stop
	base     []float64 // the steps up to each stop from the one before, at level 0
	breadths []float64 // of the same stretches
	corridor float64
	stages   []stage
}

// newLadder returns an error if the tree would need too many steps to begin refining.
func newLadder(w *walker, req *option.Request) (*ladder, error) {
	l := &ladder{walker: w, req: req, stops: backward.Stops(req), corridor: corridorWidth(req)}
	lambda := stretchOf(req.Method)
	variance := req.Vol * req.Vol * req.Years
	// A step may drift half a layer, and a layer be half a unit of ln S.
	density := 4 * lambda * lambda * variance
	if req.Method != option.BinomialJR || req.Barrier.Type != option.NoBarrier && !req.Discrete {
		density = max(density, 4*stepsForDrift(req, lambda))
	}
	if width := l.corridor; width > 0 {
		density = max(density, minCorridor*minCorridor*lambda*lambda*variance/(width*width))
	}
	start := 0.0
	for _, stop := range l.stops {
		length := stop.Years - start
		steps := max(minStageSteps, baseSteps*length/stop.Years, density*length/req.Years)
		l.base = append(l.base, 2*math.Ceil(min(steps, MaxSteps)/2))
		l.breadths = append(l.breadths, breadth(req, start, stop.Years))
		start = stop.Years
	}
	if first := l.Rung(backward.FirstStop); first.Sizes.Steps > MaxSteps || first.Work > maxWork {
		return nil, option.Errorf(option.LimitExceeded,
			"%s cannot refine itself within the limit of %d steps and %.0g nodes: the vol is too low for the drift, "+
				"or the barriers or dates too close together; use %s", req.Method, MaxSteps, maxWork, otherMethod(req))
	}
	return l, nil
}

// corridorWidth returns ln(upper/lower) of a continuous double barrier with both levels in reach, or else 0.
func corridorWidth(req *option.Request) float64 {
	if req.Discrete || !req.Barrier.Type.IsDouble() {
		return 0
	}
	least, most := backward.GrowthRange(req, 0, req.Years)
	spread := req.Vol * math.Sqrt(req.Years)
	spread *= reach + spread/2
	lower, upper := vec.Log(req.Barrier.Level/req.Spot), vec.Log(req.Barrier.Upper/req.Spot)
	if lower < least-spread+backward.Kept(req, req.Years, -reach) || upper > most+spread {
		return 0
	}
	return upper - lower
}

// lay returns the stages of a level for the request, whose vol or rate may be bumped.
func (l *ladder) lay(req *option.Request, level int) []stage {
	lambda, width := stretchOf(req.Method), l.corridor
	lower, upper := backward.Walls(req)
	l.stages = l.stages[:0]
	start := 0.0
	for i, stop := range l.stops {
		length, steps := stop.Years-start, math.Ldexp(l.base[i], level)
		if width > 0 {
			// Like Boyle and Lau, choose the steps that put both barriers on layers. A bump keeps the layers.
			layers := 2 * math.Round(width/(2*lambda*l.req.Vol*math.Sqrt(length/steps)))
			root := layers * lambda * req.Vol / width
			steps = max(1, math.Round(root*root*length))
		}
		anchor := req.Strike + stop.Dividend
		switch {
		case lower > 0 && l.req.Spot/lower <= upper/l.req.Spot:
			anchor = lower
		case !math.IsInf(upper, 1):
			anchor = upper
		}
		l.stages = append(l.stages, stage{
			branching: newBranching(req, length/steps, lambda), start: start, stop: stop, steps: int(steps),
			origin: anchor / vec.Exp(carried(req, stop.Years)),
		})
		start = stop.Years
	}
	return l.stages
}

func (l *ladder) Rung(level int) backward.Rung {
	var r backward.Rung
	for i, st := range l.lay(l.req, level) {
		r.Sizes.Steps += st.steps
		r.Work += st.work(l.breadths[i])
	}
	r.Fineness = float64(r.Sizes.Steps)
	if r.Sizes.Steps > MaxSteps {
		r.Work = math.Inf(1)
	}
	return r
}

func (l *ladder) Solve(req *option.Request, level int) (backward.Reading, error) {
	stages := l.lay(req, level)
	if req.Payoff.IsLookback() {
		return l.walker.lookback(req, stages, backward.Smooth)
	}
	today, err := l.walker.walk(req, stages, backward.Smooth)
	if err != nil {
		return backward.Reading{}, err
	}
	return backward.Read(req, today), nil
}
