package tree

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// stepCost and crossCost are what a step, and a node at a stop, cost in ordinary nodes.
const (
	stepCost  = 100.0
	crossCost = 300.0
)

// breadth returns the range of logarithms that a tree computes between two successive stops.
func breadth(req *option.Request, start, end float64) float64 {
	if req.Payoff.IsLookback() {
		low, high := newLookback(req).span(start, end)
		return high - low
	}
	paid := (start + end) / 2
	return 2*reach*req.Vol*math.Sqrt(end) + backward.Kept(req, paid, reach) - backward.Kept(req, paid, -reach)
}

// work estimates the cost of a stage of the given breadth, in nodes.
func (st *stage) work(breadth float64) float64 {
	width := breadth / st.h
	if !isTrinomial(st.method) {
		width /= 2
	}
	work := float64(st.steps) * (width + stepCost)
	if st.start > 0 {
		work += width * crossCost
	}
	return work
}

// otherMethod names the method to use where the drift or the dates are too much for a tree.
func otherMethod(req *option.Request) option.Method {
	if req.Payoff.IsLookback() {
		return option.Auto
	}
	return option.FDCrankNicolson
}
