package quadrature

import (
	"context"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A solver runs the backward induction, and keeps its buffers from one run to the next.
type solver struct {
	mesher
	ctx     context.Context
	periods float64 // the least number into which a continuous average is cut

	x, y               []float64
	held, knocked      *spline // the claim, and what it becomes on touching a barrier
	continuation, live *spline

	work, widest int // pieces so far in this run: on all dates, and on the date with the most
	steps        int // of the last chain
}

func newSolver(ctx context.Context) *solver {
	s := new([4]spline)
	return &solver{ctx: ctx, held: &s[0], knocked: &s[1], continuation: &s[2], live: &s[3]}
}

// A jet is a value with its first two derivatives.
type jet struct{ value, slope, curvature float64 }

// solve returns the chain's value today, with its derivatives in x.
func (s *solver) solve(c *chain) (jet, error) {
	if err := s.induce(c); err != nil {
		return jet{}, err
	}
	return s.from(c, 0, c.stages[0].move), nil
}

// induce leaves the value on the chain's first stage in s.held.
func (s *solver) induce(c *chain) error {
	c.setCones()
	s.steps = len(c.stages)
	knocksIn := c.terms.Barrier.Type.KnocksIn()
	rebate := c.terms.Barrier.Rebate
	for i := len(c.stages) - 1; i >= 0; i-- {
		if err := s.check(); err != nil {
			return err
		}
		at := &c.stages[i]
		free := everywhere
		if at.observed {
			free = c.free
		}
		if knocksIn {
			s.stepKnockIn(c, i, free)
		} else {
			s.stepKnockOut(c, i, free, rebate)
		}
		if c.terms.Barrier.RebateAt == option.AtExpiry {
			rebate *= at.discount
		}
		if at.drop > 0 {
			s.undoDrop(&s.held, at)
			if knocksIn {
				s.undoDrop(&s.knocked, at)
			}
		}
		pieces := len(s.held.pieces)
		if knocksIn {
			pieces += len(s.knocked.pieces)
		}
		s.work, s.widest = s.work+pieces, max(s.widest, pieces)
	}
	return s.check()
}

func (s *solver) check() error {
	if err := s.ctx.Err(); err != nil {
		return option.Errorf(option.Cancelled, "quadrature was cancelled: %v", err)
	}
	if s.widest > maxPieces || s.work > maxWork {
		return option.Errorf(option.LimitExceeded,
			"quadrature needs more than %d points on one date or %d in all; use fewer points or dates, or monte-carlo",
			maxPieces*order, maxWork*order)
	}
	return nil
}

// stepKnockOut takes the claim back to stage i. Outside free it is worth a constant: the rebate, or, if the state
// is reflected, its value on the edge.
func (s *solver) stepKnockOut(c *chain, i int, free interval, rebate float64) {
	span := c.stages[i].span.interval
	outside := rebate
	if c.reflects {
		edge := free.lo
		if math.IsInf(edge, -1) {
			edge = free.hi
		}
		if span.meet(free) != span {
			outside = s.continuationAt(c, i, edge)
		}
	}
	s.setLive(c, i, s.held, span.meet(free))
	s.knocked.setConstant(span, outside)
	s.splice(span, free)
}

// stepKnockIn takes back both the option that a touch brings to life and the claim that waits for the touch.
func (s *solver) stepKnockIn(c *chain, i int, free interval) {
	span := c.stages[i].span.interval
	s.setLive(c, i, s.knocked, span)
	s.knocked, s.live = s.live, s.knocked
	switch waiting := span.meet(free); {
	case waiting.empty():
		s.live.reset()
	case i == len(c.stages)-1:
		s.live.setConstant(waiting, c.terms.Barrier.Rebate)
	default:
		s.convolve(s.live, s.held, c, i, waiting)
	}
	s.splice(span, free)
}

// setLive sets s.live to the value on stage i of an option that is alive, given its value next on the stage after.
func (s *solver) setLive(c *chain, i int, next *spline, on interval) {
	switch {
	case on.empty():
		s.live.reset()
	case i == len(c.stages)-1:
		s.setPayoff(c, on)
	case c.stages[i].observed && c.terms.Exercise == option.Bermudan:
		s.convolve(s.continuation, next, c, i, on)
		s.live.setExercised(s.continuation, c)
	default:
		s.convolve(s.live, next, c, i, on)
	}
}

func (s *solver) setPayoff(c *chain, on interval) {
	s.live.reset()
	strike := c.logOf(c.terms.Strike)
	for _, side := range [...]interval{{on.lo, min(strike, on.hi)}, {max(strike, on.lo), on.hi}} {
		for _, cut := range s.cut(side, nil, c.stages[len(c.stages)-1].span) {
			s.live.pieces = append(s.live.pieces, c.payoff(cut))
		}
	}
	if on.lo < strike && strike < on.hi {
		s.live.fronts = append(s.live.fronts, kink(strike))
	}
}

// convolve sets dst to the discounted mean of next, the value on the stage after i. The integral is exact, so the
// only error is that of fitting pieces to the result.
func (s *solver) convolve(dst, next *spline, c *chain, i int, on interval) {
	by := c.stages[i+1].move
	dst.reset()
	dst.fronts = diffuse(dst.fronts, next.fronts, by, on)
	cuts := s.cut(on, dst.fronts, c.stages[i].span)
	n := len(cuts) * order
	s.x, s.y = slices.Grow(s.x[:0], n)[:n], slices.Grow(s.y[:0], n)[:n]
	for j, cut := range cuts {
		*(*[order]float64)(s.x[j*order:]) = cut.nodes()
	}
	next.expect(s.y, s.x, by)
	for j, cut := range cuts {
		dst.pieces = append(dst.pieces, fit(cut, (*[order]float64)(s.y[j*order:])))
	}
}

// continuationAt returns the value of holding on from the state x on stage i.
func (s *solver) continuationAt(c *chain, i int, x float64) float64 {
	if i == len(c.stages)-1 {
		return c.terms.Pays(c.unit * vec.Exp(x))
	}
	var value [1]float64
	s.held.expect(value[:], []float64{x}, c.stages[i+1].move)
	return value[0]
}

// splice sets s.held to s.live inside free and to s.knocked on the rest of span.
func (s *solver) splice(span, free interval) {
	if span.meet(free) == span {
		s.held, s.live = s.live, s.held
		return
	}
	held := s.held
	held.reset()
	held.appendPart(s.knocked, interval{span.lo, free.lo})
	held.pieces = append(held.pieces, s.live.pieces...)
	held.appendPart(s.knocked, interval{free.hi, span.hi})
	held.fronts = append(held.fronts, s.live.fronts...)
	for _, f := range s.knocked.fronts {
		if far := reach * math.Sqrt(f.bluntest); f.lo-far <= free.lo || f.hi+far >= free.hi {
			held.fronts = append(held.fronts, f)
		}
	}
	for _, edge := range [...]float64{free.lo, free.hi} {
		if span.lo < edge && edge < span.hi {
			held.fronts = append(held.fronts, kink(edge))
		}
	}
}

// undoDrop replaces the value after a stage's drop by the value before it.
func (s *solver) undoDrop(value **spline, at *stage) {
	s.live.setBeforeDrop(*value, at.drop, &s.x)
	if at.ruinMatters && at.span.lo == at.floor {
		s.live.fronts = append(s.live.fronts, kink(s.live.pieces[0].lo))
	}
	*value, s.live = s.live, *value
}

// from takes the first move back, to five states around x, and differentiates to fourth order.
func (s *solver) from(c *chain, x float64, by move) jet {
	h := min(s.held.bend(x, by)/20, c.margin/4)
	var v [5]float64
	s.held.expect(v[:], []float64{x - 2*h, x - h, x, x + h, x + 2*h}, by)
	first := 8*(v[3]-v[1]) - (v[4] - v[0])
	second := 16*(v[3]+v[1]-2*v[2]) - (v[4] + v[0] - 2*v[2])
	return jet{v[2], first / (12 * h), second / (12 * h * h)}
}
