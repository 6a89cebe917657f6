package localvol

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// layer is a row of lanes for each node, and one more beyond each end of the mesh.
type layer []float64

func (v layer) row(node int) *each { return (*each)(v[lanes*(node+1):]) }

// plain is a contract whose value depends on the spot alone: a vanilla or digital, with any exercise and barrier.
// A knock-in is solved beside the option that it becomes, since in-out parity fails with early exercise.
type plain struct {
	*march
	alive         layer // the option while it can be exercised
	waiting       layer // a knock-in that has not knocked in; otherwise nil
	floor, never  []float64
	above, solved []float64
}

func newPlain(m *march) *plain {
	n, req := len(m.levels), m.req
	p := &plain{march: m, alive: m.alloc(lanes * (n + 2)), never: m.alloc(n), above: m.alloc(lanes * (n + 2)), solved: m.alloc(lanes * n)}
	for i := range p.never {
		p.never[i] = math.Inf(-1)
	}
	if p.floor = p.never; req.Exercise == option.American {
		p.floor = m.alloc(n)
		for i, S := range m.levels {
			if p.floor[i] = req.Pays(S); p.floor[i] == 0 {
				p.floor[i] = math.Inf(-1)
			}
		}
	}
	p.switchAt(p.alive, req.Strike, true, func(i, _ int) float64 { return p.inTheMoney(m.levels[i]) })
	if req.Barrier.Type.KnocksIn() {
		p.waiting = m.alloc(len(p.alive))
		for i := range p.waiting {
			p.waiting[i] = req.Barrier.Rebate
		}
	}
	p.holdBarriers()
	return p
}

// inTheMoney is the payoff's formula on the side that pays, continued to any level.
func (p *plain) inTheMoney(S float64) float64 {
	switch p.req.Payoff {
	case option.CashDigital:
		return p.req.Cash
	case option.AssetDigital:
		return S
	}
	return p.req.Type.Sign() * (S - p.req.Strike)
}

// switchAt replaces v by another function after a level, in the order of the mesh, or else before it.
func (p *plain) switchAt(v layer, level float64, after bool, other func(node, lane int) float64) {
	i, n := p.cell(level), len(p.levels)
	var here, next each
	inside := i >= 0 && i < n-1
	from, to, sign := 0, i+1, -1.0
	if after {
		from, to, sign = i+1, n, 1
	}
	for l := 0; inside && l < len(p.moves); l++ {
		share := (level - p.levels[i]) / (p.levels[i+1] - p.levels[i])
		here[l], next[l] = p.seam(i, share, sign*(other(i, l)-v.row(i)[l]), sign*(other(i+1, l)-v.row(i + 1)[l]))
	}
	for j := from; j < to; j++ {
		for l := range p.moves {
			v.row(j)[l] = other(j, l)
		}
	}
	for l := 0; inside && l < len(p.moves); l++ {
		v.row(i)[l] += here[l]
		v.row(i + 1)[l] += next[l]
	}
}

// rebates returns what a knock-out at the march's time is worth.
func (p *plain) rebates() (rebate each) {
	b, discount := &p.req.Barrier, each{1, 1, 1, 1, 1, 1, 1, 1}
	if b.Rebate > 0 && b.RebateAt == option.AtExpiry {
		discount = p.discounts()
	}
	for l := range rebate {
		rebate[l] = b.Rebate * discount[l]
	}
	return rebate
}

// onBarrier returns the value at the node of a continuous barrier. An American is exercised just short of a knock-out.
func (p *plain) onBarrier(node int) each {
	switch {
	case node < 0 || node >= len(p.levels):
		return each{}
	case p.waiting != nil:
		return *p.alive.row(node)
	}
	value := p.rebates()
	for l := range value {
		value[l] = max(value[l], p.floor[node])
	}
	return value
}

// barred returns the layer that the barrier acts on, which is also the one that is priced.
func (p *plain) barred() layer {
	if p.waiting != nil {
		return p.waiting
	}
	return p.alive
}

func (p *plain) holdBarriers() {
	*p.barred().row(p.first), *p.barred().row(p.last) = p.onBarrier(p.first), p.onBarrier(p.last)
}

func (p *plain) step() {
	floor := p.floor
	if p.waiting != nil {
		p.sweep(p.alive, -1, len(p.levels), floor)
		floor = p.never
	}
	p.sweep(p.barred(), p.first, p.last, floor)
}

// sweep steps the nodes between two boundaries.
func (p *plain) sweep(v layer, first, last int, floor []float64) {
	atFirst, atLast, from := p.onBarrier(first), p.onBarrier(last), first+1
	sweepLanes(v[lanes*from:], p.above, p.solved, p.variance[lanes*from:], p.weights[4*from:], floor[from:],
		p.h[:], p.drift[:], p.rate[:], atFirst[:], atLast[:], last-from, len(p.moves), p.over)
}

func (p *plain) observe() {
	if p.req.Exercise == option.Bermudan && p.now < p.req.Years {
		p.exercise()
	}
	if p.req.Barrier.Type == option.NoBarrier {
		return
	}
	rebates := p.rebates()
	touched := func(_, l int) float64 { return rebates[l] }
	if p.waiting != nil {
		touched = func(i, l int) float64 { return p.alive.row(i)[l] }
	}
	lower, upper := p.req.Barrier.Corridor()
	if p.req.Exercise == option.American && p.waiting == nil { // it is exercised just before the date
		touched = func(i, l int) float64 { return max(rebates[l], p.floor[i]) }
	}
	p.switchAt(p.barred(), lower, p.sign < 0, touched)
	p.switchAt(p.barred(), upper, p.sign > 0, touched)
}

// exercise takes the better of holding and exercising on a Bermudan's date.
func (p *plain) exercise() {
	gain := p.solved[:len(p.levels)]
	for l := range p.moves {
		for i, S := range p.levels {
			gain[i] = p.inTheMoney(S) - p.alive.row(i)[l]
			p.alive.row(i)[l] += max(gain[i], 0)
		}
		for i := range len(gain) - 1 {
			if (gain[i] > 0) != (gain[i+1] > 0) {
				sign := math.Copysign(1, gain[i+1]-gain[i])
				here, next := p.seam(i, gain[i]/(gain[i]-gain[i+1]), sign*gain[i], sign*gain[i+1])
				p.alive.row(i)[l] += here
				p.alive.row(i + 1)[l] += next
			}
		}
	}
}

func (p *plain) drop(amount float64) {
	n, before := len(p.levels), layer(p.above)
	shift := func(v layer, first, last int, floor []float64, touched func(level float64) each) {
		for i := first + 1; i < last; i++ {
			level, row := max(p.levels[i]-amount, 0), before.row(i)
			if lower, _ := p.req.Barrier.Corridor(); touched != nil && lower > 0 && level <= lower {
				*row = touched(level)
			} else {
				*row = p.readAt(v, level, first, last)
			}
			for l := range p.moves {
				row[l] = max(row[l], floor[i])
			}
		}
		copy(v[lanes*(first+2):lanes*(last+1)], before[lanes*(first+2):])
	}
	touched := func(float64) each { return p.rebates() }
	if p.waiting != nil {
		touched = func(level float64) each { return p.readAt(p.alive, level, -1, n) }
	}
	if p.req.Discrete {
		touched = nil
	}
	if p.waiting == nil {
		shift(p.alive, p.first, p.last, p.floor, touched)
		return
	}
	shift(p.waiting, p.first, p.last, p.never, touched)
	shift(p.alive, -1, n, p.floor, nil)
	p.holdBarriers()
}

func (p *plain) readAt(v layer, level float64, first, last int) (value each) {
	r := p.reader(level, level, first, last)
	for l := range p.moves {
		value[l] = r.read(v[lanes+l:], lanes)
	}
	return value
}

func (p *plain) prices() (prices each) {
	for l := range p.moves {
		r := p.atSpot(l, p.first, p.last)
		prices[l] = r.read(p.barred()[lanes+l:], lanes)
	}
	return prices
}
