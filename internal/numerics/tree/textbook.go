package tree

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// textbook is the plain tree of a given number of steps.
type textbook struct {
	req    *option.Request // with its dates and dividends on steps
	stages []stage
	steps  int
	work   float64
}

// newTextbook lays the tree out, and refuses it if it is past a limit or has a negative probability.
func newTextbook(req *option.Request) (textbook, error) {
	n := stepsFor(req)
	if n > MaxSteps {
		return textbook{}, option.Errorf(option.LimitExceeded,
			"%s would take %.0f steps, past the limit of %d; use fewer, or leave steps out and set tolerance", req.Method, n, MaxSteps)
	}
	t := textbook{steps: int(n), req: onSteps(req, int(n))}
	lambda, err := stretchFor(req, t.steps)
	if err != nil {
		return t, err
	}
	br := newBranching(req, req.Years/n, lambda)
	if len(req.Rate.Pillars)+len(req.Yield.Pillars) == 0 { // on a curve, each step is checked as it is taken
		if _, ok := br.weights(req.Rate.Level, req.Rate.Level-req.Yield.Level); !ok {
			return t, negativeProbability(req, lambda)
		}
	}
	t.stages = plainStages(t.req, br)
	for _, st := range t.stages {
		t.work += st.work(breadth(t.req, st.start, st.stop.Years))
	}
	if t.work > maxWork {
		return t, option.Errorf(option.LimitExceeded,
			"%s with %d steps would compute %.2g nodes of this contract, past the limit of %.0g; use fewer steps, or %s",
			req.Method, t.steps, t.work, maxWork, otherMethod(req))
	}
	return t, nil
}

func (t *textbook) price(w *walker) (float64, error) {
	switch {
	case t.req.Payoff.IsLookback():
		r, err := w.lookback(t.req, t.stages, backward.Textbook)
		return r.Price, err
	case t.req.Method == option.TrinomialInterpolated && t.req.Barrier.Type != option.NoBarrier:
		return interpolated(w, t.req, t.stages)
	}
	return plain(w, t.req, t.stages)
}

func plain(w *walker, req *option.Request, stages []stage) (float64, error) {
	today, err := w.walk(req, stages, backward.Textbook)
	if err != nil {
		return 0, err
	}
	return today.At(req.Spot, backward.Textbook), nil
}

// barrierDistance returns |ln(S/B)| for the nearer barrier, or 0 if there is none.
func barrierDistance(req *option.Request) float64 {
	if req.Barrier.Type == option.NoBarrier {
		return 0
	}
	distance := math.Abs(vec.Log(req.Spot / req.Barrier.Level))
	if req.Barrier.Type.IsDouble() {
		return min(distance, math.Abs(vec.Log(req.Spot/req.Barrier.Upper)))
	}
	return distance
}

// stepsFor rounds the steps asked for up to the next number that the method allows.
func stepsFor(req *option.Request) float64 {
	n, distance := float64(req.Steps), barrierDistance(req)
	switch {
	case req.Method == option.BinomialBoyleLau && distance > 0:
		// Boyle and Lau (1994): with ⌊m²σ²T / ln²(S/B)⌋ steps, layer m is on the barrier or just beyond it.
		perLayer := req.Vol * req.Vol * req.Years / (distance * distance)
		m := math.Ceil(math.Sqrt(n / perLayer))
		return max(n, math.Floor(m*m*perLayer))
	case req.Method == option.TrinomialStretch && req.Discrete && req.Barrier.Type != option.NoBarrier:
		dates := float64(len(req.Dates))
		return dates * math.Ceil(n/dates)
	}
	return n
}

// stretchFor returns λ. The stretch tree widens its layers until one is on a continuous barrier (Ritchken, 1995),
// or until a discrete barrier is midway between two (Cheuk and Vorst, 1996).
func stretchFor(req *option.Request, steps int) (float64, error) {
	distance := barrierDistance(req)
	eta := distance / (req.Vol * math.Sqrt(req.Years/float64(steps)))
	switch {
	case req.Method != option.TrinomialStretch || distance == 0 || req.Discrete && eta < 0.5:
		return stretchOf(req.Method), nil
	case req.Discrete:
		return eta / (math.Floor(eta-0.5) + 0.5), nil
	case eta < 1:
		return 0, option.Errorf(option.Unstable,
			"%s has a negative probability, because the barrier is less than a layer from the spot: "+
				"it needs at least %.0f steps; or leave steps out", req.Method, math.Ceil(float64(steps)/(eta*eta)))
	}
	return eta / math.Floor(eta), nil
}

// onSteps returns the request with each date and dividend moved to the nearest step after today.
func onSteps(req *option.Request, steps int) *option.Request {
	if len(req.Dates) == 0 && len(req.Dividends) == 0 {
		return req
	}
	n := float64(steps)
	nearest := func(t float64) float64 { return req.Years * (max(1, math.Round(n*t/req.Years)) / n) }
	moved := *req
	moved.Dates, moved.Dividends = slices.Clone(req.Dates), slices.Clone(req.Dividends)
	for i, t := range moved.Dates {
		moved.Dates[i] = nearest(t)
	}
	for i, d := range moved.Dividends {
		moved.Dividends[i].Years = nearest(d.Years)
	}
	return &moved
}

// plainStages cuts the one tree that grows from the spot at its stops.
func plainStages(req *option.Request, br branching) []stage {
	stops := backward.Stops(req)
	stages := make([]stage, len(stops))
	start, taken := 0.0, 0
	for i, stop := range stops {
		step := int(math.Round(stop.Years / br.dt))
		stages[i] = stage{branching: br, start: start, stop: stop, steps: step - taken, origin: req.Spot, odd: step%2 == 1}
		start, taken = stop.Years, step
	}
	return stages
}

// interpolated prices with each barrier on the layer outside it and on the layer inside, and interpolates linearly
// in the level (Derman, Kani, Ergener and Bardhan, 1995).
func interpolated(w *walker, req *option.Request, stages []stage) (float64, error) {
	type choice struct{ level, weight float64 }
	h := stages[0].h
	// A level is set a hair inside its layer, so that the layer touches it whatever the rounding.
	around := func(level, inwards float64) []choice {
		below := req.Spot * vec.Exp(h*math.Floor(vec.Log(level/req.Spot)/h))
		above := below * vec.Exp(h)
		share, hair := (level-below)/(above-below), 1+inwards*h*onLayer/2
		return []choice{{below * hair, 1 - share}, {above * hair, share}}
	}
	inwards := 1.0
	if lower, _ := req.Barrier.Corridor(); lower == 0 {
		inwards = -1
	}
	uppers := []choice{{0, 1}}
	if req.Barrier.Type.IsDouble() {
		uppers = around(req.Barrier.Upper, -1)
	}
	moved, sum := *req, 0.0
	for _, level := range around(req.Barrier.Level, inwards) {
		for _, upper := range uppers {
			moved.Barrier.Level, moved.Barrier.Upper = level.level, upper.level
			price, err := plain(w, &moved, stages)
			if err != nil {
				return 0, err
			}
			sum += level.weight * upper.weight * price
		}
	}
	return sum, nil
}
