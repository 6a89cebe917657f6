package grid

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// plan is the layout of a grid at no particular size. Bumped requests are solved on the plan of the original, so
// that their errors cancel.
type plan struct {
	req     *option.Request
	form    backward.Form
	solver  option.Solver
	regions []region
	stages  []stage
	pillars []float64 // the times before expiry at which a forward rate changes, or a put ceases to be exercised
	points  int       // at level 0
	// leastSpread is the narrowest that a mesh may be, and blurred says that a strike or a barrier needs a narrower.
	leastSpread float64
	blurred     bool
}

// region is a stretch of time that is solved on one mesh.
type region struct {
	own, vanilla span // the second serves the option that a knock-in becomes
	// floating says that the nodes grow with the forward, which takes the drift out of the equation.
	// A mesh that ends on a barrier cannot.
	floating bool
}

// stage is the time from one stop to the next.
type stage struct {
	start  float64
	stop   backward.Stop
	region int
	steps  int // at level 0
}

// resolution is a size at which a plan is solved.
type resolution struct {
	points int
	// A stage, or each piece of it between pillars, has split times its steps at level 0. Where split is 0,
	// total steps are spread evenly over the option's life.
	split, total int
}

func newPlan(req *option.Request, form backward.Form) *plan {
	return &plan{req: req, form: form, solver: solverFor(req), pillars: backward.Pillars(req)}
}

// work is the cost of a grid, in nodes of a direct solver.
func (p *plan) work(sizes option.Sizes) float64 {
	nodes := float64(sizes.Steps) * float64(sizes.Points)
	if p.solver == option.PSOR {
		return nodes * psorCost
	}
	return nodes
}

// secondOrder reports whether the scheme is of second order in time.
func (p *plan) secondOrder() bool {
	return p.req.Method == option.FDCrankNicolson || p.req.Method == option.FDHeat
}

// atLevel halves the cells at each level. A scheme of first order in time quarters its steps to keep pace.
func (p *plan) atLevel(level int) resolution {
	if p.secondOrder() {
		return resolution{points: p.points << level, split: 1 << level}
	}
	return resolution{points: p.points << level, split: 1 << (2 * level)}
}

// steps counts the time steps of a resolution.
func (p *plan) steps(res resolution) (n int) {
	if p.form == backward.Textbook {
		return res.total
	}
	for i := range p.stages {
		p.eachPiece(&p.stages[i], res, func(_, _, _ float64, steps int) { n += steps })
	}
	return n
}

// graded reports whether a stage's steps are even in the square root of the time back from its stop. That is how an
// exercise boundary moves, and it keeps the scheme at second order (Reisinger and Whitley, 2014).
func (p *plan) graded() bool {
	return p.req.Exercise == option.American && p.req.Method != option.FDExplicit
}

// eachPiece visits, latest first, the pieces into which pillars cut a stage. A piece runs from u0 to u1 of the
// variable in which the stage's steps are even, and begins at time start.
func (p *plan) eachPiece(st *stage, res resolution, visit func(u0, u1, start float64, steps int)) {
	end := st.stop.Years
	length := end - st.start
	steps := float64(st.steps)
	if res.split == 0 {
		steps = float64(res.total) * length / p.req.Years
	}
	piece := func(u0, u1, start float64) {
		visit(u0, u1, start, max(1, int(math.Ceil(steps*(u1-u0)-1e-9)))*max(res.split, 1))
	}
	u0 := 0.0
	for i, _ := slices.BinarySearch(p.pillars, end-minPiece*length); i > 0 && p.pillars[i-1] > st.start+minPiece*length; i-- {
		u1 := (end - p.pillars[i-1]) / length
		if p.graded() {
			u1 = math.Sqrt(u1)
		}
		piece(u0, u1, p.pillars[i-1])
		u0 = u1
	}
	piece(u0, 1, st.start)
}

// minPiece is the share of a stage below which a piece is not worth steps of its own.
const minPiece = 1e-6

// eachStep visits the times that a stage's steps lead back to, latest first, until visit returns false.
func (p *plan) eachStep(st *stage, res resolution, visit func(t float64, last bool) bool) {
	end := st.stop.Years
	if p.form == backward.Textbook {
		// The steps are those of the whole life; a stop that falls inside one cuts it in two.
		dt := p.req.Years / float64(res.total)
		for i := math.Ceil(end/dt-minPiece) - 1; i*dt > st.start+minPiece*dt; i-- {
			if !visit(i*dt, false) {
				return
			}
		}
		visit(st.start, true)
		return
	}
	going := true
	p.eachPiece(st, res, func(u0, u1, start float64, steps int) {
		for i := 1; i < steps && going; i++ {
			u := u0 + (u1-u0)*float64(i)/float64(steps)
			if p.graded() {
				u *= u
			}
			going = visit(end-u*(end-st.start), false)
		}
		going = going && visit(start, u1 == 1)
	})
}

// scale returns the factor by which a region's nodes have grown at time t.
func (r *region) scale(req *option.Request, t float64) float64 {
	if !r.floating {
		return 1
	}
	return vec.Exp(backward.LogGrowth(req, t))
}

// stiffness returns the number of explicit steps a year that keep every weight of a region positive.
func (p *plan) stiffness(r *region, points int) (worst float64) {
	spans := []*span{&r.own}
	if p.req.Barrier.Type.KnocksIn() {
		spans = append(spans, &r.vanilla)
	}
	var m mesh
	for _, s := range spans {
		m.lay(s, points)
		backward.EachForward(p.req, func(rate, yield float64) {
			drift := rate - yield
			if r.floating {
				drift = 0
			}
			worst = max(worst, m.stiffness(p.req.Vol*p.req.Vol, drift, rate))
			// Central differences also need the drift of a step to be within its diffusion (von Neumann).
			worst = max(worst, drift*drift/(p.req.Vol*p.req.Vol))
		})
	}
	return worst
}

// stableSteps returns the fewest even steps with which the explicit scheme is stable.
func (p *plan) stableSteps(points int) int {
	worst := 0.0
	for i := range p.regions {
		worst = max(worst, p.stiffness(&p.regions[i], points))
	}
	return wholeSteps(worst * p.req.Years)
}

// wholeSteps rounds a number of steps up, and caps it where it is past every limit but cannot overflow.
func wholeSteps(steps float64) int { return int(math.Ceil(min(steps, 1e12))) }
