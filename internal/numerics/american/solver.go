package american

import (
	"math"
	"sync"
)

// A solver is the working memory for one boundary.
type solver struct {
	problem
	*scheme
	rootH, ρ, logX    float64
	y, slope, scratch [maxPoints]float64
	flux, step        [maxNodes]float64
	matrix            [maxNodes * (maxNodes + 2)]float64 // the Jacobian, then the right-hand sides
}

var solvers = sync.Pool{New: func() any { return new(solver) }}

func newSolver(p problem, level int) *solver {
	s := solvers.Get().(*solver)
	s.problem, s.scheme, s.rootH = p, schemes[level](), math.Sqrt(p.horizon)
	s.ρ, s.logX = p.limit()
	return s
}

func (s *solver) guess(c []float64) {
	firstGuess(s.y[:s.n], s.nodes.root, s.rootH, s.r, s.q, s.σ, s.logX, s.perpetual())
	multiply(c, s.fit, s.y[:s.n])
}

// evaluate puts the residuals of c on m in the first right-hand side. The equation is of the second kind, so a
// residual over its slope is the local error of y: it returns the largest, times z and relative to y.
func (s *solver) evaluate(m *mesh, c []float64) (weighted, relative float64) {
	n, last := s.n, s.n*len(m.lag)
	residual := s.matrix[n*n:][:n]
	multiply(s.y[:last+n], m.basis, c)
	smoothPasting(residual, s.flux[:], s.slope[:], s.scratch[:], s.y[:], m.root, m.lag, m.weight, s.rootH, s.r, s.q, s.σ, s.ρ, s.logX)
	for i, z := range m.z {
		weighted = max(weighted, z*math.Abs(residual[i]/s.slope[last+i]))
	}
	return weighted, weighted / math.Abs(s.y[last+n-1])
}

// correction sets x to the changes of c that cancel the right-hand sides, to first order about the last evaluation.
func (s *solver) correction(x []float64) {
	chain(s.matrix[:], s.slope[:], s.nodes.basis, s.n, len(s.nodes.lag)+1)
	solve(x, s.matrix[:], s.n)
	for k := range x {
		x[k] = -x[k]
	}
}

// newton solves the collocation equations for c in place, and reports whether it converged. It takes back half of
// a step that makes the residual worse.
func (s *solver) newton(c []float64) bool {
	const maxEvaluations = 40 // two to four are usual
	step, before := s.step[:s.n], math.Inf(1)
	for i := range maxEvaluations {
		size, relative := s.evaluate(&s.nodes, c)
		switch {
		case size < 2*before:
			s.correction(step)
			for k := range c {
				c[k] += step[k]
			}
			if relative < s.converged {
				return true
			}
			before = size
		case i == 0:
			return false
		default:
			for k := range c {
				step[k] /= 2
				c[k] -= step[k]
			}
		}
	}
	return false
}
