package tracking

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// The sizes at level 0, which are about the smallest from which extrapolation works.
const (
	cellsPerDeviation = 5
	baseSteps         = 8
	leastSteps        = 2
)

// horizon returns how many standard deviations a mesh extends, and the error that no level removes, which is mostly
// that of the tails beyond.
func horizon(req *option.Request) (reach, floor float64) {
	scale := max(req.Spot, req.Strike)
	if req.Tolerance < 2e-7*scale {
		return 6, 1e-9 * scale
	}
	return 4.75, 3e-8 * scale
}

// A stage is the time from one dividend to the next, or to the expiry. It is solved on one mesh.
type stage struct {
	backward.Stop
	low, high float64 // the range of ln S that the mesh covers at the stop
	cell      float64 // in ln S, at level 0
	pieces    []piece // latest first
}

// A piece is a part of a stage whose steps are even in the square root of the time back from its end. That is how a
// kink spreads and an exercise boundary moves (Reisinger and Whitley, 2014).
type piece struct {
	start, end float64
	steps      int // at level 0
}

// time returns the time that a step leads back to. Today's figures rest on the last few steps, above all beside the
// boundary, so those shorten again.
func (p *piece) time(step, steps int) float64 {
	const ease = 0.65 // the last step is 2·(1 − ease) times the mean
	passed := float64(step*step) / float64(steps*steps)
	if p.start == 0 {
		return p.end * (1 - passed) * (1 - ease*passed)
	}
	return p.start + (p.end-p.start)*(1-passed)
}

// plan lays out the stages for the spots in a band.
func plan(req *option.Request, band patch.Band) []stage {
	stops := backward.Stops(req)
	opens := backward.WindowEnds(req, stops)
	stages := make([]stage, len(stops))
	lowest, highest, least := *req, *req, math.Inf(1)
	lowest.Spot, highest.Spot = band.Low, band.High
	for _, d := range req.Dividends {
		least = min(least, d.Amount)
	}
	start := 0.0
	reach, _ := horizon(req)
	for i, stop := range stops {
		end := stop.Years
		spread, growth := req.Vol*math.Sqrt(end), backward.LogGrowth(req, end)
		st := stage{Stop: stop, cell: min(spread, layer(req, start, end)) / cellsPerDeviation}
		st.high = vec.Log(band.High) + growth + backward.Kept(&highest, start, reach) + (reach+spread/2)*spread
		st.low = vec.Log(band.Low) + growth - (reach+spread/2)*spread
		// Well below the least dividend the value is linear in the price, however many paths get there.
		st.low = min(max(st.low+backward.Kept(&lowest, start, -reach), min(st.low, vec.Log(least)-1)), st.high-2*reach*spread)
		add := func(from, to float64) {
			steps := max(leastSteps, int(math.Ceil(baseSteps*math.Sqrt((to-from)/end))))
			st.pieces = append(st.pieces, piece{from, to, steps})
		}
		if opens[i] > start {
			add(opens[i], end)
			add(start, opens[i])
		} else {
			add(start, end)
		}
		stages[i], start = st, end
	}
	return stages
}

// layer returns the distance in ln S over which the value of early exercise fades, where a strong drift away from
// the boundary makes that shorter than the spread of the price.
func layer(req *option.Request, start, end float64) float64 {
	away := -req.Type.Sign() * (backward.LogGrowth(req, end) - backward.LogGrowth(req, start)) / (end - start)
	if away <= 0 {
		return math.Inf(1)
	}
	return max(req.Vol*req.Vol/away, req.Vol*math.Sqrt(end)/4)
}

// sizes returns the steps of all stages and the points of the widest, and the nodes that a level computes.
func sizes(stages []stage, level int) (s option.Sizes, work float64) {
	for i := range stages {
		st := &stages[i]
		points := math.Ceil((st.high-st.low)/st.cell) * float64(int(1)<<level)
		s.Points = max(s.Points, int(min(points, 1e9)))
		for _, p := range st.pieces {
			s.Steps += p.steps << level
			work += points * float64(p.steps<<level)
		}
	}
	return s, work
}
