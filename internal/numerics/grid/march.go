package grid

import (
	"context"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// marcher carries values from expiry back to today. It owns all the memory that this needs.
type marcher struct {
	work    meter
	crosser backward.Crosser
	system  system
	// own is the contract itself. vanilla is what a knock-in becomes, and gives own its values at the barrier.
	own, vanilla surface
	knocksIn     bool
	// later is the contract one step after today, which is laterYears away.
	later      backward.Sheet
	laterYears float64
}

var marchers = sync.Pool{New: func() any { return new(marcher) }}

func newMarcher(ctx context.Context) *marcher {
	m := marchers.Get().(*marcher)
	m.work.ctx = ctx
	return m
}

func (m *marcher) release() {
	m.work.ctx, m.own.req, m.vanilla.req = nil, nil, nil
	marchers.Put(m)
}

// march solves the plan at one resolution. The sheet that it returns is valid until the next call.
func (m *marcher) march(req *option.Request, p *plan, res resolution) (backward.Sheet, error) {
	if err := backward.Cancelled(m.work.ctx); err != nil {
		return backward.Sheet{}, err
	}
	m.crosser.Form, m.work.iterated = p.form, 0
	m.own.req, m.knocksIn = req, req.Barrier.Type.KnocksIn()
	if m.knocksIn {
		m.vanilla.req = backward.KnockedIn(req)
	}
	for i := len(p.stages) - 1; i >= 0; i-- {
		m.enter(p, i, res.points)
		if err := m.marchStage(p, &p.stages[i], res); err != nil {
			return backward.Sheet{}, err
		}
	}
	return m.own.sheet(), nil
}

// enter crosses the stop at the end of stage i, onto that stage's mesh.
func (m *marcher) enter(p *plan, i, points int) {
	st := &p.stages[i]
	r := &p.regions[st.region]
	atExpiry := i == len(p.stages)-1
	remesh := atExpiry || st.region != p.stages[i+1].region
	scale := r.scale(m.own.req, st.stop.Years)
	cross := func(s *surface, sp *span, vanilla backward.Sheet) (later backward.Sheet) {
		if !atExpiry {
			if remesh {
				s.straightenEnds()
			}
			later = s.setAside()
		}
		if remesh {
			s.mesh.lay(sp, points)
		}
		dst := s.reset(scale)
		if atExpiry {
			m.crosser.Expire(s.req, st.stop, dst)
		} else {
			m.crosser.Cross(s.req, st.stop, dst, later, vanilla)
		}
		s.fixTails()
		return later
	}
	var vanilla backward.Sheet
	if m.knocksIn {
		vanilla = cross(&m.vanilla, &r.vanilla, vanilla)
	}
	cross(&m.own, &r.own, vanilla)
	m.own.v[0], m.own.v[points] = m.ends(&m.own, st.stop.Years, p.form)
}

// rannacherSteps is the number of even steps after a stop that are damped. Two are enough for the price at second
// order, and the third is for the gamma of a digital or of a barrier in the money.
const rannacherSteps = 3

// marchStage takes the steps of one stage.
//
// Crank-Nicolson does not damp the ripples that a kink sets off, so the fitted grid takes its first steps after a
// stop as implicit half-steps (Rannacher, 1984). An exercise boundary sets off new ripples at every step, so an
// American's stage has one such step, and its last is four implicit quarter-steps. A change of the forward rate sets
// off ripples at a barrier, which spoil gamma alone, so on a curve today's step is such a last one too.
func (m *marcher) marchStage(p *plan, st *stage, res resolution) (err error) {
	theta := implicitness(p.req.Method)
	damps := p.form == backward.Smooth && p.secondOrder()
	r := &p.regions[st.region]
	endsDamped := p.graded() || st.start == 0 && len(p.pillars) > 0 && !r.floating
	now, taken := st.stop.Years, 0
	p.eachStep(st, res, func(t float64, last bool) bool {
		if last && st.start == 0 {
			m.keepLater(now)
		}
		parts, weight := 1, theta
		switch {
		case damps && last && endsDamped:
			parts, weight = 4, 1
		case damps && (taken == 0 || taken < rannacherSteps && !p.graded()):
			parts, weight = 2, 1
		}
		for ; parts > 0 && err == nil; parts-- {
			earlier := t + (now-t)*float64(parts-1)/float64(parts)
			if earlier < now {
				err = m.advance(p, p.newStep(m.own.req, r, earlier, now, weight))
			}
			now = earlier
		}
		taken++
		return err == nil
	})
	return err
}

// implicitness is θ: the weight of the earlier end of a step.
func implicitness(method option.Method) float64 {
	switch method {
	case option.FDExplicit:
		return 0
	case option.FDImplicit:
		return 1
	}
	return 0.5
}

func (m *marcher) advance(p *plan, st step) error {
	if m.knocksIn {
		if err := m.advanceSurface(p, &m.vanilla, &st); err != nil {
			return err
		}
	}
	return m.advanceSurface(p, &m.own, &st)
}

func (m *marcher) advanceSurface(p *plan, s *surface, st *step) error {
	if err := m.work.spend(len(s.v)); err != nil {
		return err
	}
	s.age(st)
	sys := &m.system
	if err := sys.assemble(&s.mesh, s.v, st); err != nil {
		return err
	}
	s.v[0], s.v[len(s.v)-1] = m.ends(s, st.t, p.form)
	if !backward.Exercisable(s.req) || !sys.setFloor(s, st, p.form) {
		sys.solve(s.v, st.theta)
		return nil
	}
	return sys.solveAbove(&m.work, s, st.theta, p.solver)
}

// ends returns the values at the two ends of a surface at time t.
func (m *marcher) ends(s *surface, t float64, form backward.Form) (lower, upper float64) {
	end := func(node float64, wall bool, tail line) float64 {
		S := node * s.scale
		switch {
		case wall && m.knocksIn:
			return m.vanilla.sheet().At(S, form)
		case wall:
			return backward.AtWall(s.req, S, t)
		case backward.Exercisable(s.req):
			return max(tail.at(S), s.req.Pays(S))
		}
		return tail.at(S)
	}
	return end(s.mesh.lower, s.mesh.lowerWall, s.lowerTail), end(s.mesh.upper, s.mesh.upperWall, s.upperTail)
}
