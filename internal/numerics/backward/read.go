package backward

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Reading is what one tree or grid says at the spot.
type Reading struct {
	Price, Delta, Gamma float64
	// Exercised says that the spot is where the option is exercised at once.
	Exercised bool
	// Doubt is an error that a comparison of sizes may not show.
	Doubt float64
}

// Read reads today's sheet at the spot. Gamma jumps at an exercise boundary, so no interpolation reaches across one.
func Read(req *option.Request, s Sheet) Reading {
	var r Reading
	if !Exercisable(req) {
		r.Price, r.Delta, r.Gamma = s.Read(req.Spot)
		return r
	}
	exercised := func(j int) bool {
		pays := req.Pays(s.S[j])
		return pays > 0 && s.V[j] <= pays+roundoff*req.Strike
	}
	i := s.cell(req.Spot)
	first, end := i+1, i+1 // the run of held nodes that touches the spot's cell
	for first > 0 && !exercised(first-1) {
		first--
	}
	for end < len(s.S) && !exercised(end) {
		end++
	}
	for j := max(1, i-2); j < min(len(s.S)-1, i+4); j++ {
		if !exercised(j) && (exercised(j-1) || exercised(j+1)) {
			r.Doubt = boundaryDoubt(s.Slice(j-1, j+2))
		}
	}
	sign, pays := req.Type.Sign(), req.Pays(req.Spot)
	switch {
	case end-first >= 3:
		r.Price, r.Delta, r.Gamma = s.Slice(first, end).Read(req.Spot)
	case end > first: // squeezed between a barrier and the exercise boundary
		r.Price, r.Delta, r.Gamma = s.around(i, 3).Read(req.Spot)
	}
	// The value touches the payoff from above, so past the point of contact its extension turns away again.
	pastContact := exercised(i) && r.Delta < sign || exercised(i+1) && r.Delta > sign
	if pays > 0 && (r.Price <= pays || pastContact && end-first >= 3 && r.Gamma > 0) {
		return Reading{Price: pays, Delta: sign, Exercised: true, Doubt: r.Doubt}
	}
	return r
}

// boundaryDoubt bounds the error from not knowing where in a cell the exercise boundary lies. The time value grows
// as ½Γx² from the boundary, which is Γh²/8 half a cell away. s is the first held node with its neighbours.
func boundaryDoubt(s Sheet) float64 {
	_, _, gamma := s.polynomial(s.S[1])
	h := (s.S[2] - s.S[0]) / 2
	return math.Abs(gamma) * h * h / 8
}

// theta returns the rate of change that the Black-Scholes equation gives to a reading: that of the lattice's own
// next step, without the error of a difference in time.
func (r Reading) theta(req *option.Request) float64 {
	if r.Exercised {
		return 0
	}
	S, rate := req.Spot, req.Rate.Zero(0)
	return rate*r.Price - (rate-req.Yield.Zero(0))*S*r.Delta - req.Vol*req.Vol*S*S*r.Gamma/2
}
