package quadrature

import "github.com/tickmark/tickmark/internal/numerics/vec"

// probes is the number of parts in which a piece is searched for an exercise boundary. A piece is a few deviations
// long, and with negative rates there can be two boundaries close together.
const probes = 4

// setExercised sets s to the greater of the continuation value and the payoff, cut at each exercise boundary.
func (s *spline) setExercised(continuation *spline, c *chain) {
	s.reset()
	s.fronts = append(s.fronts, continuation.fronts...)
	phi, strike := c.terms.Type.Sign(), c.logOf(c.terms.Strike)
	var exercising bool
	add := func(p *piece, on interval, exercise bool) {
		if on.empty() {
			return
		}
		if exercise != exercising && len(s.pieces) > 0 {
			s.fronts = append(s.fronts, kink(on.lo))
		}
		if exercising = exercise; exercise {
			s.pieces = append(s.pieces, c.payoff(on))
		} else {
			s.pieces = append(s.pieces, p.restrict(on))
		}
	}
	for i := range continuation.pieces {
		p := &continuation.pieces[i]
		if phi*(p.lo-strike) < 0 && phi*(p.hi-strike) < 0 {
			add(p, p.interval, false)
			continue
		}
		gain := func(x float64) float64 { return phi*(c.unit*vec.Exp(x)-c.terms.Strike) - p.at(x) }
		start, a, atA := p.lo, p.lo, gain(p.lo)
		for j := probes - 1; j >= 0; j-- {
			b := p.hi - float64(j)/probes*(p.hi-p.lo)
			atB := gain(b)
			if (atA > 0) != (atB > 0) {
				boundary := root(gain, a, b, atA, atB)
				add(p, interval{start, boundary}, atA > 0)
				start = boundary
			}
			a, atA = b, atB
		}
		add(p, interval{start, p.hi}, atA > 0)
	}
}

// root returns a zero of f between a and b, where it has opposite signs, by the Illinois form of regula falsi.
// The price errs by the square of the miss, so 1e-8 of the bracket is enough.
func root(f func(float64) float64, a, b, fa, fb float64) float64 {
	const maxIterations = 40
	bracket := interval{a, b}
	enough := 1e-8 * (b - a)
	for range maxIterations {
		x := b - fb*(b-a)/(fb-fa)
		fx := f(x)
		if (fx > 0) == (fb > 0) {
			fa /= 2
		} else {
			a, fa = b, fb
		}
		b, fb = x, fx
		if fx == 0 || max(a-b, b-a) < enough {
			break
		}
	}
	return min(max(b, bracket.lo), bracket.hi)
}
