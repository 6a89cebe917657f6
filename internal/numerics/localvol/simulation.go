package localvol

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/montecarlo"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// SupportsSimulation returns nil, or an *option.Error saying why Monte Carlo cannot price req.
func SupportsSimulation(req *option.Request) error { return montecarlo.SupportsUnder(req, 1) }

// PriceBySimulation prices req by Euler's steps in the log of the price.
func PriceBySimulation(ctx context.Context, req *option.Request) (option.Result, error) {
	own := *req
	return montecarlo.PriceUnder(ctx, req, func(bumped *option.Request, unit float64) montecarlo.Process {
		return &process{req: &own, logUnit: vec.Log(unit), expiries: own.Surface.Expiries(), move: move{
			spot: bumped.Spot - own.Spot, vol: bumped.Vol - own.Vol, rate: bumped.Rate.Level - own.Rate.Level, earlier: bumped.Years - own.Years,
		}}
	})
}

// process is local vol in a market that may be moved from the request's.
type process struct {
	req      *option.Request
	move     move
	logUnit  float64
	expiries []float64
}

func (*process) Factors() int { return 1 }

func (*process) Start() float64 { return 0 }

// table is the variance of one step against the log of the price x. Its nodes are even in d/(|d| + width), where d is
// x − centre, so they cover every price and lie closest where most paths are.
type table struct {
	centre, width float64
	variance      [2*tableHalf + 1]float64
}

const tableHalf = 128

func (p *process) Step(from, to, carry float64) func(*montecarlo.Block) {
	t := p.tabulate(from, to)
	return func(b *montecarlo.Block) {
		for i, x := range b.Prev {
			d := x - t.centre
			at := tableHalf * (1 + d/(math.Abs(d)+t.width))
			if !(at > 0) { // a dividend has taken the whole price
				at = 0
			}
			j := min(int(at), 2*tableHalf-1)
			b.Variance[i] = t.variance[j] + (at-float64(j))*(t.variance[j+1]-t.variance[j])
		}
		eulerStep(b.X, b.Prev, b.Variance, b.Z[0], carry)
	}
}

// tabulate integrates the local variance over a step, by its value midway between the expiries that cut it.
func (p *process) tabulate(from, to float64) *table {
	const furthest = 40
	// The surface keeps its dates as the clock moves. Before its today, it is as it is today.
	onSurface := func(t float64) float64 { return max(t-p.move.earlier, 1e-9*to) }
	section := p.req.Surface.Section(onSurface((from + to) / 2))
	vol, _ := section.Vol(section.Forward)
	t := &table{centre: vec.Log(section.Forward) - p.logUnit, width: 2 * vol * math.Sqrt(to)}
	alloc := func(n int) []float64 { return make([]float64, n) }
	n := len(t.variance)
	levels, logs, local := alloc(n), alloc(n), alloc(n)
	for j := range n {
		u := float64(j)/tableHalf - 1
		logs[j] = p.logUnit + t.centre + math.Copysign(min(t.width*math.Abs(u)/(1-math.Abs(u)), furthest), u)
	}
	vec.ExpSlice(levels, logs)
	s := newSmile(levels, logs, alloc)
	add := func(until float64) {
		d, middle := p.move, (from+until)/2
		d.earlier = middle - onSurface(middle)
		s.read(p.req.Surface, onSurface(middle))
		s.variances(local, p.req, &d)
		for j, v := range local {
			t.variance[j] += v * (until - from)
		}
		from = until
	}
	for _, expiry := range p.expiries {
		if cut := expiry + p.move.earlier; cut > from && cut < to {
			add(cut)
		}
	}
	add(to)
	return t
}
