package quadrature

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A spline is the value on one date: ascending pieces that touch, with a cut at every kink and jump. Beyond its
// first and last piece it is constant.
type spline struct {
	pieces []piece
	fronts []front
}

func (s *spline) reset() { s.pieces, s.fronts = s.pieces[:0], s.fronts[:0] }

func (s *spline) setConstant(on interval, value float64) {
	s.reset()
	s.pieces = append(s.pieces, constant(on, value))
}

// appendPart appends the pieces of src that lie in part.
func (s *spline) appendPart(src *spline, part interval) {
	for i := range src.pieces {
		p := &src.pieces[i]
		if common := p.meet(part); !common.empty() {
			s.pieces = append(s.pieces, p.restrict(common))
		}
	}
}

// A move is the Gaussian step of the log state from one date to the next, and the discount factor over it.
type move struct {
	mean, sd, discount float64
}

// expect sets value[i] to the discounted mean of s one move after x[i]. x ascends, and is overwritten.
func (s *spline) expect(value, x []float64, by move) {
	for i := range x {
		x[i] += by.mean
	}
	clear(value)
	// A value that grows like eˣ has its weight one variance above the mean.
	below, above := reach*by.sd, (reach+by.sd)*by.sd
	from, to := 0, 0
	add := func(p *piece) {
		for from < len(x) && x[from]+above < p.lo {
			from++
		}
		for to < len(x) && x[to]-below < p.hi {
			to++
		}
		if from < to {
			p.addMean(value[from:to], x[from:to], by.sd)
		}
	}
	first, last := &s.pieces[0], &s.pieces[len(s.pieces)-1]
	left := constant(interval{min(first.lo, x[0]) - below, first.lo}, first.local(-1))
	right := constant(interval{last.hi, max(last.hi, x[len(x)-1]) + above}, last.local(1))
	add(&left)
	for i := range s.pieces {
		add(&s.pieces[i])
	}
	add(&right)
	for i := range value {
		value[i] *= by.discount
	}
}

// addMean adds to sum[i] the integral of p against the normal density with mean m[i] and deviation sd.
func (p *piece) addMean(sum, m []float64, sd float64) {
	// The exact recurrence loses digits once the Gaussian is wider than the piece, and by then the piece's own
	// nodes integrate it to rounding.
	const widest = 1.5
	half := p.half()
	if sd <= widest*half {
		addExact(sum, m, p.c[:], p.lo, p.hi, sd)
		return
	}
	var weighted [order]float64
	for i, t := range &legendre.nodes {
		weighted[i] = legendre.weights[i] * p.local(t) * half / sd
	}
	x := p.nodes()
	addSampled(sum, m, x[:], weighted[:], 1/sd)
}

// setBeforeDrop sets s to the value just before the state eˣ falls by amount, given the value after.
func (s *spline) setBeforeDrop(after *spline, amount float64, scratch *[]float64) {
	n := len(after.pieces)
	*scratch = slices.Grow((*scratch)[:0], n+1+n*order)[:n+1+n*order]
	edges, x := (*scratch)[:n+1], (*scratch)[n+1:]
	for i := range after.pieces {
		edges[i], edges[i+1] = after.pieces[i].lo, after.pieces[i].hi
	}
	shiftLogs(edges, amount)
	for i := range n {
		*(*[order]float64)(x[i*order:]) = interval{edges[i], edges[i+1]}.nodes()
	}
	shiftLogs(x, -amount)
	s.reset()
	for i := range n {
		if on := (interval{edges[i], edges[i+1]}); !on.empty() {
			s.pieces = append(s.pieces, after.pieces[i].refit(on, (*[order]float64)(x[i*order:])))
		}
	}
	if len(s.pieces) == 0 { // so little is left after the drop that rounding closed every piece
		s.pieces = append(s.pieces, constant(interval{edges[0], edges[0] + longestPiece}, after.pieces[0].local(0)))
	}
	for _, f := range after.fronts {
		lo, hi := vec.Exp(f.lo), vec.Exp(f.hi)
		least, most := lo/(lo+amount), hi/(hi+amount) // slopes of the map, by which it narrows a front
		on := interval{vec.Log(lo + amount), vec.Log(hi + amount)}
		s.fronts = append(s.fronts, front{on, f.sharpest * least * least, f.bluntest * most * most})
	}
}

// bend returns the distance over which s, blurred by one more move, bends at x.
func (s *spline) bend(x float64, by move) float64 {
	length := math.Inf(1)
	for _, f := range s.fronts {
		length = min(length, math.Sqrt(f.sharpest+by.sd*by.sd)+f.gap(kink(x+by.mean).interval)/reach)
	}
	return length
}
