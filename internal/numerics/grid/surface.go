package grid

import (
	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// surface is one option's values on a mesh, at the time that the march has reached.
type surface struct {
	req   *option.Request
	mesh  mesh
	scale float64 // a node stands for the price scale × node
	v     []float64
	// Far from the strike an option is a holding of cash and stock, whose worth at any earlier time is known exactly.
	// For a call that gives S·exp(−qτ) − K·exp(−rτ) at the top, and for a put K·exp(−rτ) at S = 0.
	lowerTail, upperTail line
	exercised            []bool // at the last step, as policy iteration's first guess

	prices   []float64
	pricesAt float64        // the scale at which prices were last worked out, or 0
	later    backward.Sheet // the values on the other side of the last stop
}

// line is a value that is linear in the price.
type line struct {
	cash, stock float64
}

func (l line) at(S float64) float64 { return l.cash + l.stock*S }

func (s *surface) sheet() backward.Sheet {
	if s.pricesAt != s.scale {
		s.prices, s.pricesAt = backward.Resize(s.prices, len(s.mesh.nodes)), s.scale
		for i, node := range s.mesh.nodes {
			s.prices[i] = node * s.scale
		}
	}
	return backward.Sheet{S: s.prices, V: s.v}
}

// straightenEnds makes the sheet extend along its tails. Where the drift runs into an open end, the last cell can be
// far steeper than the values are, and the next mesh would magnify that.
func (s *surface) straightenEnds() {
	S, n := s.sheet().S, len(s.v)-1
	if !s.mesh.lowerWall {
		s.v[0] = s.v[1] - s.lowerTail.stock*(S[1]-S[0])
	}
	if !s.mesh.upperWall {
		s.v[n] = s.v[n-1] + s.upperTail.stock*(S[n]-S[n-1])
	}
}

// setAside returns the present values, which stay valid while reset makes room for the next.
func (s *surface) setAside() backward.Sheet {
	present := s.sheet()
	s.prices, s.v, s.later = s.later.S, s.later.V, present
	return present
}

// reset returns the sheet to be filled at the end of a stage.
func (s *surface) reset(scale float64) backward.Sheet {
	n := len(s.mesh.nodes)
	s.scale, s.pricesAt = scale, 0
	s.v = backward.Resize(s.v, n)
	s.exercised = append(s.exercised[:0], make([]bool, n)...)
	return s.sheet()
}

// fixTails takes the holdings at each end from the last two nodes.
func (s *surface) fixTails() {
	S := s.sheet().S
	through := func(i int) line {
		stock := (s.v[i+1] - s.v[i]) / (S[i+1] - S[i])
		return line{s.v[i] - stock*S[i], stock}
	}
	s.lowerTail, s.upperTail = through(0), through(len(S)-2)
}

// age moves the scale and the tails back over one step.
func (s *surface) age(st *step) {
	s.scale = st.scale
	s.lowerTail = line{s.lowerTail.cash * st.cashDiscount, s.lowerTail.stock * st.stockDiscount}
	s.upperTail = line{s.upperTail.cash * st.cashDiscount, s.upperTail.stock * st.stockDiscount}
}
