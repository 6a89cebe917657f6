package grid

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// shape is how a mesh spaces its nodes.
type shape int

const (
	uniform     shape = iota // evenly in S
	logarithmic              // evenly in ln S
	stretched                // ln S = centre + width·sinh ξ, evenly in ξ (Tavella and Randall, 2000)
)

// span is a mesh at no particular size.
type span struct {
	lower, upper         float64
	lowerWall, upperWall bool // the end is a barrier, not merely far away
	shape                shape
	centre, width        float64
}

// coordinate maps a price to the variable in which the nodes are evenly spaced.
func (s *span) coordinate(S float64) float64 {
	if s.shape == logarithmic {
		return vec.Log(S / s.lower)
	}
	x := (vec.Log(S) - s.centre) / s.width
	return math.Copysign(vec.Log(math.Abs(x)+math.Sqrt(x*x+1)), x)
}

// price is the inverse of coordinate.
func (s *span) price(xi float64) float64 {
	if s.shape == logarithmic {
		return s.lower * vec.Exp(xi)
	}
	e := vec.Exp(xi)
	return vec.Exp(s.centre + s.width*(e-1/e)/2)
}

// align moves an open end outwards so that a mesh of n cells, or any multiple, has a node on the level.
func (s *span) align(level float64, n int) {
	if level <= s.lower || level >= s.upper {
		return
	}
	a, at, b := s.coordinate(s.lower), s.coordinate(level), s.coordinate(s.upper)
	cells := float64(n)
	below := cells * (at - a) / (b - a)
	// With fewer cells than this between the level and the fixed end, the other end would move too far.
	const minCells = 3
	switch {
	case !s.upperWall && below >= minCells && (s.lowerWall || below > cells/2):
		s.upper = s.price(a + (at-a)*cells/math.Floor(below))
	case !s.lowerWall && cells-below >= minCells:
		s.lower = s.price(b - (b-at)*cells/math.Floor(cells-below))
	}
}

// mesh is a span at one size, with the weights that the three-point differences give to a node's neighbours.
// The node's own weight is minus their sum.
type mesh struct {
	span
	nodes                  []float64
	bendBelow, bendAbove   []float64 // of ½S²·∂²V/∂S², or on a logarithmic mesh of ½·∂²V/∂x²
	slopeBelow, slopeAbove []float64 // of S·∂V/∂S, or of ∂V/∂x
	h                      float64   // the spacing in x = ln S of a logarithmic mesh
}

// lay builds the mesh of n cells over s.
func (m *mesh) lay(s *span, n int) {
	m.span = *s
	for _, a := range []*[]float64{&m.nodes, &m.bendBelow, &m.bendAbove, &m.slopeBelow, &m.slopeAbove} {
		*a = backward.Resize(*a, n+1)
	}
	m.placeNodes(n)
	for i := 1; i < n; i++ {
		below, above := m.h, m.h
		if s.shape != logarithmic {
			S := m.nodes[i]
			below, above = (S-m.nodes[i-1])/S, (m.nodes[i+1]-S)/S
		}
		m.bendBelow[i], m.bendAbove[i] = 1/(below*(below+above)), 1/(above*(below+above))
		m.slopeBelow[i], m.slopeAbove[i] = -above*m.bendBelow[i], below*m.bendAbove[i]
	}
}

func (m *mesh) placeNodes(n int) {
	first, last := m.lower, m.upper
	if m.shape != uniform {
		first, last = m.coordinate(m.lower), m.coordinate(m.upper)
	}
	m.h = (last - first) / float64(n)
	for i := range m.nodes {
		m.nodes[i] = first + m.h*float64(i)
	}
	switch m.shape {
	case logarithmic:
		vec.ExpSlice(m.nodes, m.nodes)
		for i := range m.nodes {
			m.nodes[i] *= m.lower
		}
	case stretched:
		vec.ExpSlice(m.nodes, m.nodes)
		for i, e := range m.nodes {
			m.nodes[i] = m.centre + m.width*(e-1/e)/2
		}
		vec.ExpSlice(m.nodes, m.nodes)
	}
	m.nodes[0], m.nodes[n] = m.lower, m.upper
}

// stiffness returns the largest rate at which the explicit scheme takes weight from a node. A step longer than its
// inverse gives the node a negative weight.
func (m *mesh) stiffness(variance, drift, rate float64) float64 {
	worst := 0.0
	for i := 1; i < len(m.nodes)-1; i++ {
		worst = max(worst, variance*(m.bendBelow[i]+m.bendAbove[i])+drift*(m.slopeBelow[i]+m.slopeAbove[i])+rate)
	}
	return worst
}
