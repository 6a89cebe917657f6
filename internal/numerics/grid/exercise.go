package grid

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// solverFor returns the solver that imposes early exercise, or none if the contract has no use for one.
func solverFor(req *option.Request) option.Solver {
	switch {
	case req.Exercise != option.American:
		return ""
	case req.Solver != "":
		return req.Solver
	case oneBoundary(req):
		return option.BrennanSchwartz
	}
	return option.PolicyIteration
}

// oneBoundary reports whether the option is sure to be exercised on one side of a single boundary, if at all.
// When both the rate and the yield are negative it can be between two (Battauz, De Donno and Sbuelz, 2015). So it can
// when a rebate is worth waiting for, or when a barrier date makes exercise right on the other side too.
func oneBoundary(req *option.Request) bool {
	if req.Exercise != option.American {
		return true
	}
	if b := req.Barrier; b.Type.KnocksOut() && (req.Discrete || b.Rebate > 0 || len(req.Dividends) > 0) {
		return false
	}
	var rate, yield float64
	backward.EachForward(req, func(r, q float64) { rate, yield = min(rate, r), min(yield, q) })
	return rate == 0 || yield == 0
}

// solveAbove finds the inner values that solve the equations wherever they stay above the floor.
func (s *system) solveAbove(work *meter, on *surface, theta float64, solver option.Solver) error {
	v := on.v
	switch {
	case theta == 0:
		for i := 1; i < len(v)-1; i++ {
			v[i] = max(s.rhs[i], s.floor[i])
		}
	case solver == option.PSOR:
		return s.relax(work, v)
	case solver == option.PolicyIteration:
		return s.iteratePolicy(work, v, on.exercised)
	default:
		s.brennanSchwartz(v, on.req.Type)
	}
	return nil
}

// brennanSchwartz (1977) eliminates towards the side on which the option is exercised, and substitutes back from
// there, raising each value to its floor. It is exact when there is one boundary.
func (s *system) brennanSchwartz(v []float64, t option.Type) {
	n := len(v)
	first, end, stride := 1, n-1, 1
	behind, ahead := s.below, s.above
	if t == option.Put {
		first, end, stride = n-2, 0, -1
		behind, ahead = ahead, behind
	}
	s.eliminate(v, behind, ahead, first, end, stride)
	carry, partial, floor, next := s.carry[:n], s.partial[:n], s.floor[:n], v[end]
	for i := end - stride; i != first-stride; i -= stride {
		if next = partial[i] + carry[i]*next; next < floor[i] {
			next = floor[i]
		}
		v[i] = next
	}
}

// iteratePolicy is Howard's algorithm (Reisinger and Witte, 2012): solve with a guess of the exercised nodes, improve
// the guess, and repeat. It is exact for any shape of exercise region, and takes at most one round for each node.
func (s *system) iteratePolicy(work *meter, v []float64, exercised []bool) error {
	n := len(v) - 1
	for i := 1; i < n; i++ {
		exercised[i] = exercised[i] && !math.IsInf(s.floor[i], -1)
	}
	for round := range n {
		if round == slowRounds {
			s.releaseHeld(v, exercised)
		}
		s.solveHeld(v, exercised)
		settled := true
		for i := 1; i < n; i++ {
			// The margin keeps a node at which both choices are equal from changing sides for ever on rounding.
			margin := 1e-14 * math.Abs(v[i])
			held := (s.rhs[i] + s.below[i]*v[i-1] + s.above[i]*v[i+1]) / s.diagonal[i]
			if exercised[i] && held > v[i]+margin || !exercised[i] && v[i] < s.floor[i]-margin {
				exercised[i], settled = !exercised[i], false
			}
		}
		if settled {
			break
		}
		if err := work.iterate(n, option.PolicyIteration); err != nil {
			return err
		}
	}
	return nil
}

// slowRounds is the number of rounds after which policy iteration is helped along.
const slowRounds = 2

// releaseHeld takes from the guess the nodes that Brennan and Schwartz's sweep holds, from either side. A sweep never
// overvalues a node, so they are surely held; Howard's algorithm alone would release one a round at each boundary.
func (s *system) releaseHeld(v []float64, exercised []bool) {
	for _, side := range [...]option.Type{option.Call, option.Put} {
		s.brennanSchwartz(v, side)
		for i := 1; i < len(v)-1; i++ {
			exercised[i] = exercised[i] && v[i] <= s.floor[i]
		}
	}
}

// solveHeld puts the exercised nodes on their floor, and solves each run of held nodes between them.
func (s *system) solveHeld(v []float64, exercised []bool) {
	n := len(v) - 1
	first := 1
	for end := 1; end <= n; end++ {
		if end < n && !exercised[end] {
			continue
		}
		if end < n {
			v[end] = s.floor[end]
		}
		if first < end {
			s.eliminate(v, s.below, s.above, first, end, 1)
			for i := end - 1; i >= first; i-- {
				v[i] = s.partial[i] + s.carry[i]*v[i+1]
			}
		}
		first = end + 1
	}
}

const (
	// psorTolerance is the largest change in a sweep, relative to the values, at which projected SOR stops.
	psorTolerance = 1e-13
	// maxSweeps bounds the sweeps of one step. The number needed grows with σ√dt over the width of a cell.
	maxSweeps = 10_000
)

// relax is projected successive over-relaxation (Cryer, 1971), starting from the values of the step before.
func (s *system) relax(work *meter, v []float64) error {
	n := len(v) - 1
	jacobi := 0.0 // bounds the spectral radius of Jacobi's iteration, from which Young's best ω follows
	for i := 1; i < n; i++ {
		jacobi = max(jacobi, (s.below[i]+s.above[i])/s.diagonal[i])
	}
	jacobi = min(jacobi, 1-4/float64(n*n))
	omega := 2 / (1 + math.Sqrt(1-jacobi*jacobi))
	typical := 0.0
	for _, x := range v[:n/2+1] {
		typical = max(typical, math.Abs(x), math.Abs(v[n-n/4]))
	}
	for range maxSweeps {
		settled := true
		for i := 1; i < n; i++ {
			held := (s.rhs[i] + s.below[i]*v[i-1] + s.above[i]*v[i+1]) / s.diagonal[i]
			next := max(v[i]+omega*(held-v[i]), s.floor[i])
			settled = settled && math.Abs(next-v[i]) <= psorTolerance*(typical+math.Abs(next))+math.SmallestNonzeroFloat32
			v[i] = next
		}
		if settled {
			return nil
		}
		if err := work.iterate(n, option.PSOR); err != nil {
			return err
		}
	}
	return option.Errorf(option.Unstable, "solver %s did not converge in %d sweeps; use more steps, or %s",
		option.PSOR, maxSweeps, option.PolicyIteration)
}
