package localvol

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// span is a stretch of time in which nothing happens and local vol does not jump.
type span struct {
	from, to float64
	// What happens at to: an observation, which comes just after any dividend.
	observed bool
	dividend float64
	// kink is the first time from to on at which the value has a kink or a jump. Steps are even in the square root of
	// the time that is left to it, as the kink's width is.
	kink float64
}

// newSpans cuts the time to expiry at each date, dividend and expiry of the surface, latest first.
func newSpans(req *option.Request) []span {
	cuts := []span{{to: req.Years}}
	for _, t := range req.Dates {
		cuts = append(cuts, span{to: t, observed: true})
	}
	for _, d := range req.Dividends {
		cuts = append(cuts, span{to: d.Years, dividend: d.Amount})
	}
	for _, t := range req.Surface.Expiries() {
		if t < req.Years {
			cuts = append(cuts, span{to: t})
		}
	}
	slices.SortFunc(cuts, func(a, b span) int { return cmp.Compare(b.to, a.to) })
	spans := cuts[:1]
	for _, c := range cuts[1:] {
		if last := &spans[len(spans)-1]; c.to == last.to {
			last.observed, last.dividend = last.observed || c.observed, last.dividend+c.dividend
		} else {
			last.from, spans = c.to, append(spans, c)
		}
	}
	// A drop moves the value against whatever holds it at every moment.
	held := req.Exercise == option.American || !req.Discrete && (req.Barrier.Type != option.NoBarrier || req.Payoff.IsLookback())
	kink, fixings := req.Years, 0
	for i := range spans {
		s := &spans[i]
		if s.observed && (!req.Payoff.IsAsian() || fixings == 0) || s.dividend > 0 && held {
			kink = s.to
		}
		if s.kink = kink; s.observed {
			fixings++
		}
	}
	return spans
}

// roots returns the square roots of the times from the span's two ends to its kink.
func (s *span) roots() (near, far float64) {
	return math.Sqrt(s.kink - s.to), math.Sqrt(s.kink - s.from)
}

// at returns the time after j of n steps back from the span's end.
func (s *span) at(j, n int) float64 {
	if j == n {
		return s.from
	}
	near, far := s.roots()
	share := float64(j) / float64(n)
	return s.to - (s.to-s.from)*share*(2*near+share*(far-near))/(near+far)
}

// isFresh reports whether the span starts so near its kink that Crank-Nicolson would leave ripples.
func (s *span) isFresh(steps int) bool {
	near, far := s.roots()
	return near <= (far-near)/float64(2*steps)
}

// stepsOf gives each span its steps, at about so many for a contract that has no dates.
func stepsOf(spans []span, fineness float64) []int {
	steps := make([]int, len(spans))
	for i := range spans {
		near, far := spans[i].roots()
		steps[i] = max(int(math.Ceil(fineness*(far-near)/math.Sqrt(spans[0].to)-0.25)), 1)
	}
	return steps
}
