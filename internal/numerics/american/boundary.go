package american

import (
	"math"
	"sync/atomic"
)

// A boundary is the solution of a problem by one scheme. What it points to is worked out when first needed.
// All of it is a pure function of the problem and the level, so it does not matter which goroutine gets there first.
type boundary struct {
	problem
	level int
	c     []float64 // the coefficients of y; nil if Newton's method failed
	doubt float64   // y is within doubt/z of the truth

	shifts atomic.Pointer[[]float64] // the derivatives of c by σ, then by the rate
	finer  atomic.Pointer[boundary]
}

// at returns y at z, by Clenshaw's recurrence.
func (b *boundary) at(z float64) float64 {
	t, b1, b2 := 2*z-1, 0.0, 0.0
	for k := len(b.c) - 1; k >= 0; k-- {
		b1, b2 = 2*t*b1+(b.c[k]-b2), b1
	}
	return z * (b1 - t*b2)
}

// refined returns the boundary by the next scheme, or nil after the last.
func (b *boundary) refined() *boundary {
	if b.level+1 < len(schemes) && b.finer.Load() == nil {
		b.finer.Store(newBoundary(b.problem, b.level+1, b.c))
	}
	return b.finer.Load()
}

// newBoundary solves p, starting from a coarser solution if there is one and it leads anywhere.
func newBoundary(p problem, level int, coarser []float64) *boundary {
	s := newSolver(p, level)
	defer solvers.Put(s)
	c := make([]float64, s.n)
	copy(c, coarser)
	if coarser == nil || !s.newton(c) {
		if s.guess(c); !s.newton(c) {
			return &boundary{problem: p, level: level}
		}
	}
	// As the boundary settles, the equation comes to fix its slope more than its level, and local errors add up.
	doubt, _ := s.evaluate(&s.between, c)
	doubt *= 1 + 2*p.settling()*p.horizon
	if !(doubt < math.MaxFloat64) {
		c = nil
	}
	return &boundary{problem: p, level: level, c: c, doubt: doubt}
}

// derivatives returns those of c by σ and by the rate, from the implicit function theorem.
func (b *boundary) derivatives() (byVol, byRate []float64) {
	n := len(b.c)
	if known := b.shifts.Load(); known != nil {
		return (*known)[:n], (*known)[n:]
	}
	s := newSolver(b.problem, b.level)
	defer solvers.Put(s)
	m, sides := &s.nodes, s.matrix[n*n:]
	s.evaluate(m, b.c)
	dr, dq, dρ, dLogX := b.rateMove()
	pastingShifts(sides[:n], sides[n:], s.flux[:], s.y[:], m.root, m.lag, m.weight, s.rootH, b.r, b.q, b.σ, s.ρ, s.logX, dr, dq, dρ, dLogX)
	shifts := make([]float64, 2*n)
	s.correction(shifts)
	b.shifts.Store(&shifts)
	return shifts[:n], shifts[n:]
}
