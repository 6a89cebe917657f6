package heston

import (
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A march carries a contract back from its expiry on one level of a layout.
type march struct {
	req     *option.Request
	own     *sheet
	crosser backward.Crosser
	// A knock-in is carried together with the vanilla that it becomes, whose row offset is its own first.
	vanillaReq *option.Request
	vanilla    *sheet
	offset     int
}

func (l *layout) march(ctx context.Context, req *option.Request, p parameters, level int) (backward.Reading, error) {
	prices, first, last := l.prices.lay(level)
	o := newOperator(p, l.variances.lay(level))
	m := march{req: req, own: newSheet(req, o, prices[first:last+1], l.prices.lowerWall, l.prices.upperWall), offset: first}
	m.crosser.Form = backward.Smooth
	if req.Barrier.Type.KnocksIn() {
		m.vanillaReq = backward.KnockedIn(req)
		m.vanilla = newSheet(m.vanillaReq, o, prices, false, false)
	}
	stops := backward.Stops(req)
	for i := len(stops) - 1; i >= 0; i-- {
		m.cross(stops[i], i == len(stops)-1)
		start, end, n := 0.0, stops[i].Years, l.steps[min(i, len(l.steps)-1)]<<level
		if i > 0 {
			start = stops[i-1].Years
		}
		// Steps start short. That damps the kink or jump that a stop leaves, and follows an exercise boundary, which
		// moves as the root of the time since.
		at := func(k int) float64 {
			s := float64(k) / float64(n)
			return end - (end-start)*s*s*(2-s)
		}
		for k := range n {
			if err := backward.Cancelled(ctx); err != nil {
				return backward.Reading{}, err
			}
			m.step(at(k), max(at(k+1), start))
		}
	}
	return backward.Read(req, m.own.atVariance(p.V0, l.v0)), nil
}

// step goes back from one time to an earlier one.
func (m *march) step(from, to float64) {
	req, dt := m.req, from-to
	r := req.Rate.Forward(to, from)
	carry, discount := r-req.Yield.Forward(to, from), vec.Exp(-r*dt)
	m.own.factor(implicitness * dt)
	if m.vanilla != nil {
		m.vanilla.step(dt, carry, discount)
	}
	m.setWalls(to)
	m.own.step(dt, carry, discount)
}

func (m *march) setWalls(t float64) {
	for side, wall := range m.own.walls {
		switch i := m.own.edge(side); {
		case wall == nil:
		case m.vanilla != nil:
			copy(wall, m.vanilla.u.row(m.offset+i))
		default:
			value := backward.AtWall(m.req, m.own.prices[i], t)
			for j := range wall {
				wall[j] = value
			}
		}
	}
}

// cross takes the values over a stop, one variance at a time.
func (m *march) cross(stop backward.Stop, expires bool) {
	own, vanilla := m.own.newColumn(), backward.Sheet{}
	dst, vanillaDst := m.own.newColumn(), backward.Sheet{}
	if m.vanilla != nil {
		vanilla, vanillaDst = m.vanilla.newColumn(), m.vanilla.newColumn()
	}
	for j := range m.own.v {
		switch {
		case expires && j == 0:
			if m.crosser.Expire(m.req, stop, dst); m.vanilla != nil {
				m.crosser.Expire(m.vanillaReq, stop, vanillaDst)
			}
		case !expires:
			if m.own.readColumn(own.V, j); m.vanilla != nil {
				m.vanilla.readColumn(vanilla.V, j)
				m.crosser.Cross(m.vanillaReq, stop, vanillaDst, vanilla, backward.Sheet{})
			}
			m.crosser.Cross(m.req, stop, dst, own, vanilla)
		}
		if m.own.writeColumn(dst.V, j); m.vanilla != nil {
			m.vanilla.writeColumn(vanillaDst.V, j)
		}
	}
	m.setWalls(stop.Years)
	for side, wall := range m.own.walls {
		copy(m.own.u.row(m.own.edge(side)), wall)
	}
}

func (s *sheet) newColumn() backward.Sheet {
	return backward.Sheet{S: s.prices, V: make([]float64, len(s.prices))}
}

func (s *sheet) readColumn(dst []float64, j int) {
	for i := range dst {
		dst[i] = s.u.row(i)[j]
	}
}

func (s *sheet) writeColumn(src []float64, j int) {
	for i, value := range src {
		s.u.row(i)[j] = value
	}
}

// atVariance interpolates to the variance v, through the five nodes around near. A bump moves v and leaves near, so
// that the reading is smooth in it.
func (s *sheet) atVariance(v, near float64) backward.Sheet {
	const stencil = 5
	j, _ := slices.BinarySearch(s.v, near*(1-1e-9))
	first := max(0, min(j-stencil/2, len(s.v)-stencil))
	nodes, column := s.v[first:first+stencil], s.newColumn()
	for a, at := range nodes {
		weight := 1.0
		for b, other := range nodes {
			if b != a {
				weight *= (v - other) / (at - other)
			}
		}
		for i := range column.V { // as changes from one node, so that where all are exercised the sum is exact
			row := s.u.row(i)[first:]
			column.V[i] += weight * (row[a] - row[0])
		}
	}
	for i := range column.V {
		column.V[i] += s.u.row(i)[first]
	}
	return column
}
