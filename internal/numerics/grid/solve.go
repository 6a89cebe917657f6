package grid

// solve finds the inner values by Thomas's algorithm.
func (s *system) solve(v []float64, theta float64) {
	n := len(v) - 1
	if theta == 0 {
		copy(v[1:n], s.rhs[1:n])
		return
	}
	s.eliminate(v, s.below, s.above, 1, n, 1)
	carry, partial, next := s.carry[:n], s.partial[:n], v[n]
	for i := n - 1; i > 0; i-- {
		next = partial[i] + carry[i]*next
		v[i] = next
	}
}

// eliminate sweeps from node first up to but excluding node end, in the direction of stride.
//
// A pivot is the ratio of two successive leading minors. Their recurrence has no division, so the divisions of
// successive rows overlap in the processor instead of waiting for one another.
func (s *system) eliminate(v, behind, ahead []float64, first, end, stride int) {
	n := len(v)
	behind, ahead = behind[:n], ahead[:n]
	diagonal, rhs, carry, partial := s.diagonal[:n], s.rhs[:n], s.carry[:n], s.partial[:n]
	minor, coupled, known := 1.0, 0.0, v[first-stride]
	for i := first; i != end; i += stride {
		next := diagonal[i]*minor - behind[i]*coupled
		perPivot := minor / next
		known = rhs[i]*perPivot + behind[i]*perPivot*known
		partial[i], carry[i] = known, ahead[i]*perPivot
		minor, coupled = next, ahead[i]*minor
		if minor > 0x1p500 || minor < 0x1p-500 {
			minor, coupled = 1, coupled/minor
		}
	}
}
