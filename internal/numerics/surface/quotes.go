package surface

import (
	"cmp"
	"math"
	"slices"
	"strconv"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Quote is the implied vols of an option's bid and ask. A Bid of 0 is no bid, so that the quote is only a ceiling.
type Quote struct{ Years, Strike, Bid, Ask float64 }

// insideSpreads is as smooth as the spreads allow. Its margin is thin, because puts that are all bid a
// cent need a density near zero.
var insideSpreads = style{bend: 1e-5, twist: 1e-3, pull: 0.03, margin: 0.004}

// Fit returns at most mostNodes points whose surface is free of arbitrage, and lies between as many bids and asks as
// it can. They are the knots of its splines, not the quoted strikes. An expiry with no bid gives no points.
func Fit(quotes []Quote, carry Carry, mostNodes int) []Node {
	targets := quoteTargets(quotes, &carry)
	var (
		nodes []Node
		floor *expiry
	)
	for i := range targets {
		p := newProblem(targets[i:], floor, insideSpreads)
		knots := p.evenKnots((mostNodes - len(nodes)) / (len(targets) - i))
		strikes := make([]float64, len(knots))
		for j, y := range knots {
			strikes[j] = rounded(vec.Exp(y), 8)
			knots[j] = vec.Log(strikes[j])
		}
		levels, s := p.solve(knots)
		for j, level := range levels {
			nodes = append(nodes, Node{p.Years, strikes[j], rounded(math.Sqrt(level), 10)})
		}
		floor = &expiry{p.Moment, s}
	}
	return nodes
}

func rounded(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64)
	return x
}

// quoteTargets aims a little inside each spread, so that neither rounding nor a pricer's error takes the fit outside.
// A miss costs its size in spreads, which leaves as few quotes outside as a convex problem can.
func quoteTargets(quotes []Quote, carry *Carry) (targets []target) {
	const (
		inset     = 0.05
		narrowest = 1e-3 // of the variance, so that a locked quote does not outweigh all others
	)
	quotes = slices.Clone(quotes)
	slices.SortStableFunc(quotes, func(a, b Quote) int { return cmp.Or(cmp.Compare(a.Years, b.Years), cmp.Compare(a.Strike, b.Strike)) })
	for i, q := range quotes {
		if i == 0 || q.Years != quotes[i-1].Years {
			targets = append(targets, target{Moment: carry.At(q.Years)})
		}
		low, high := q.Bid*q.Bid, q.Ask*q.Ask
		b := band{y: vec.Log(q.Strike), high: high - inset*(high-low), price: 1 / max(high-low, narrowest*high)}
		if low > 0 {
			b.low = low + inset*(high-low)
		}
		t := &targets[len(targets)-1]
		t.bands = append(t.bands, b)
	}
	return slices.DeleteFunc(targets, func(t target) bool {
		return !slices.ContainsFunc(t.bands, func(b band) bool { return b.low > 0 })
	})
}

// evenKnots covers the bids with knots that are closest at the money, and adds the wings. There are at least four.
func (p *problem) evenKnots(most int) []float64 {
	first, last := math.Inf(1), math.Inf(-1)
	for _, b := range p.bands {
		if b.low > 0 {
			first, last = min(first, b.y), max(last, b.y)
		}
	}
	knots := []float64{first}
	for y := first; y < last; knots = append(knots, y) {
		y += max(p.spread/5, math.Abs(y-p.centre)/8)
	}
	for knots = p.withWings(knots); len(knots) < densePoints; slices.Sort(knots) {
		for i := range len(knots) - 1 {
			knots = append(knots, (knots[i]+knots[i+1])/2)
		}
	}
	if most = max(most, width); len(knots) <= most {
		return knots
	}
	kept := make([]float64, most)
	for i := range kept {
		kept[i] = knots[i*(len(knots)-1)/(most-1)]
	}
	return kept
}
