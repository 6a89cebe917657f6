package tree

import (
	"context"
	"math"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// walker rolls values back from expiry to today. It owns all the memory that this needs.
type walker struct {
	ctx     context.Context
	crosser backward.Crosser
	frame   frame
	// own is the contract itself. vanilla is what a knock-in becomes, and gives own its values at the barrier.
	own, vanilla     column
	knocksIn, walled bool
	prices           []float64 // at a stop
}

// column is one option's values at the step that the walk has reached.
type column struct {
	req      *option.Request
	american bool
	v, later []float64
	sheet    backward.Sheet // at the start of the last stage that was walked
}

var walkers = sync.Pool{New: func() any { return new(walker) }}

func newWalker(ctx context.Context) *walker {
	w := walkers.Get().(*walker)
	w.ctx = ctx
	return w
}

func (w *walker) release() {
	w.ctx, w.own.req, w.vanilla.req, w.frame.stage = nil, nil, nil, nil
	walkers.Put(w)
}

const (
	// checkEvery is the number of steps between looks at the context: about a millisecond of the widest tree.
	checkEvery = 256
	// trimEvery is the number of steps that keep the same nodes. The forward moves at most a layer a step, which the
	// margin absorbs.
	trimEvery = 8
)

// walk rolls back through the stages. The sheet that it returns is valid until the next call.
func (w *walker) walk(req *option.Request, stages []stage, form backward.Form) (backward.Sheet, error) {
	w.crosser.Form = form
	w.knocksIn, w.walled = req.Barrier.Type.KnocksIn(), req.Barrier.Type != option.NoBarrier && !req.Discrete
	w.own.req, w.own.american = req, backward.Exercisable(req)
	if w.knocksIn {
		w.vanilla.req, w.vanilla.american = backward.KnockedIn(req), req.Exercise == option.American
	}
	for i := len(stages) - 1; i >= 0; i-- {
		if err := w.frame.set(req, &stages[i]); err != nil {
			return backward.Sheet{}, err
		}
		if err := w.walkStage(req, i == len(stages)-1); err != nil {
			return backward.Sheet{}, err
		}
	}
	return w.own.sheet, nil
}

func (w *walker) walkStage(req *option.Request, atExpiry bool) error {
	f := &w.frame
	var m moment
	f.moveTo(&m, 0, backward.LogGrowth(req, f.stop.Years))
	f.trim(&m)
	w.enter(&m, atExpiry)
	c := newClock(req, f.stage)
	for back := 1; back <= f.steps; back++ {
		if err := c.stepBack(w.ctx, back); err != nil {
			return err
		}
		later := m.carried
		f.moveTo(&m, back, m.growth-c.growth)
		if back%trimEvery == 0 || back == f.steps {
			f.trim(&m)
		}
		if w.knocksIn {
			w.vanilla.roll(f, &m, &c.weights, m.first, m.end)
		}
		if !w.walled {
			w.own.roll(f, &m, &c.weights, m.first, m.end)
			continue
		}
		first, end := f.alive(&m)
		w.own.roll(f, &m, &c.weights, first, end)
		w.impose(&m, first, end, 1, (later-m.carried)*f.perLayer)
	}
	f.dropUnsound(&m)
	if w.knocksIn {
		w.vanilla.keep(f, &m, m.first, m.end)
	}
	if w.walled {
		w.keepWalled(&m)
	} else {
		w.own.keep(f, &m, m.first, m.end)
	}
	return nil
}

// enter fills the columns with the values just before the stage's stop.
func (w *walker) enter(m *moment, atExpiry bool) {
	f := &w.frame
	w.prices = scaled(w.prices[:0], f.prices[m.parity][m.first:m.end], m.scale)
	fill := func(c *column) {
		c.v, c.later = backward.Resize(c.v, f.width), backward.Resize(c.later, f.width)
		clear(c.v)
		clear(c.later)
		dst := backward.Sheet{S: w.prices, V: c.v[m.first:m.end]}
		if atExpiry {
			w.crosser.Expire(c.req, f.stop, dst)
		} else {
			w.crosser.Cross(c.req, f.stop, dst, c.sheet, w.vanilla.sheet)
		}
	}
	if w.knocksIn {
		fill(&w.vanilla)
	}
	fill(&w.own)
	if w.walled {
		first, end := f.alive(m)
		w.impose(m, first, end, 2*near, 0) // the payoff of a node that is all but on the barrier is that of a hit
	}
}

func scaled(dst, prices []float64, scale float64) []float64 {
	for _, S := range prices {
		dst = append(dst, S*scale)
	}
	return dst
}

// roll takes one step back to the moment, for the nodes from first up to but excluding end.
func (c *column) roll(f *frame, m *moment, w *weights, first, end int) {
	c.v, c.later = c.later, c.v
	dst := c.v[first:end]
	lowest := first - 1 + m.parity // the first node's lowest child
	children := c.later[lowest:]
	if !c.american {
		if f.shift == 0 {
			rollThree(dst, children, w.down, w.middle, w.up)
		} else {
			rollTwo(dst, children, w.down, w.up)
		}
		return
	}
	sign := c.req.Type.Sign()
	prices, stock, cash := f.prices[m.parity][first:end], sign*m.scale, -sign*c.req.Strike
	if f.shift == 0 {
		rollThreeAbove(dst, children, prices, w.down, w.middle, w.up, stock, cash)
	} else {
		rollTwoAbove(dst, children, prices, w.down, w.up, stock, cash)
	}
}

// keep copies the nodes from first up to but excluding end to the column's sheet.
func (c *column) keep(f *frame, m *moment, first, end int) {
	c.sheet.S = scaled(c.sheet.S[:0], f.prices[m.parity][first:end], m.scale)
	c.sheet.V = append(c.sheet.V[:0], c.v[first:end]...)
}

// clock gives the weights of a stage's steps, which are worked out once unless a curve has a shape.
type clock struct {
	req     *option.Request
	stage   *stage
	flat    bool
	weights weights
	growth  float64 // of the forward over the step, in ln S
}

func newClock(req *option.Request, st *stage) clock {
	return clock{req: req, stage: st, flat: req.Rate.IsFlat(req.Years) && req.Yield.IsFlat(req.Years)}
}

// stepBack moves to the step that begins the given number of steps before the stop.
func (c *clock) stepBack(ctx context.Context, back int) error {
	if c.flat && back%checkEvery != 1 {
		return nil
	}
	return c.update(ctx, back)
}

func (c *clock) update(ctx context.Context, back int) error {
	if back%checkEvery == 1 {
		if err := backward.Cancelled(ctx); err != nil {
			return err
		}
	}
	st := c.stage
	t := st.start + st.dt*float64(st.steps-back)
	later := math.Min(t+st.dt, c.req.Years)
	r, q := c.req.Rate.Forward(t, later), c.req.Yield.Forward(t, later)
	var ok bool
	if c.weights, ok = st.weights(r, r-q); !ok {
		return negativeProbability(c.req, st.lambda)
	}
	c.growth = (r - q) * st.dt
	return nil
}
