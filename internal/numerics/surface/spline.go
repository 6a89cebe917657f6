package surface

import (
	"math"
	"sort"
)

// Variance is the square of an implied vol, and its first two derivatives by the log of the strike.
type Variance struct{ Level, Slope, Bend float64 }

// spline is the variance of one expiry against y = ln K: a natural cubic spline, with straight wings.
type spline struct {
	knots  []float64
	pieces []piece // one before the first knot, and one after each
}

// piece is a cubic in y − from.
type piece struct{ from, c0, c1, c2, c3 float64 }

func (p *piece) at(y float64) Variance {
	d := y - p.from
	return Variance{p.c0 + d*(p.c1+d*(p.c2+d*p.c3)), p.c1 + d*(2*p.c2+3*d*p.c3), 2*p.c2 + 6*d*p.c3}
}

// find returns the piece that holds y.
func (s *spline) find(y float64) int {
	return sort.Search(len(s.knots), func(i int) bool { return s.knots[i] > y })
}

// walk is find for a y that is near the given piece.
func (s *spline) walk(i int, y float64) int {
	for i < len(s.knots) && s.knots[i] <= y {
		i++
	}
	for i > 0 && s.knots[i-1] > y {
		i--
	}
	return i
}

func (s *spline) at(y float64) Variance { return s.pieces[s.find(y)].at(y) }

func (s *spline) vol(y float64) float64 { return math.Sqrt(max(s.at(y).Level, leastVariance)) }

// wings returns the slopes with which the variance rises away from the knots, to the left and to the right.
func (s *spline) wings() (left, right float64) { return -s.pieces[0].c1, s.pieces[len(s.knots)].c1 }

// knot is a point of a spline, with the second derivative there.
type knot struct{ y, level, bend float64 }

// interpolate returns the spline through positive variances at ascending y.
func interpolate(y, variance []float64) spline {
	n := len(y)
	if n == 1 {
		flat := piece{from: y[0], c0: variance[0]}
		return spline{y, []piece{flat, flat}}
	}
	knots := make([]knot, n, n+4)
	for i := range knots {
		knots[i] = knot{y: y[i], level: variance[i]}
	}
	solveBends(knots)
	left, right := endSlopes(knots)
	width := y[n-1] - y[0]
	if right < 0 {
		knots, right = append(knots, levelOff(knots[n-1], right, width)...), 0
	}
	if left > 0 {
		more := levelOff(knots[0], left, width)
		knots, left = append([]knot{more[1], more[0]}, knots...), 0
	}
	s := spline{make([]float64, len(knots)), make([]piece, len(knots)+1)}
	s.pieces[0] = piece{from: knots[0].y, c0: knots[0].level, c1: left}
	for i, a := range knots {
		s.knots[i], s.pieces[i+1] = a.y, piece{from: a.y, c0: a.level, c1: right}
		if i+1 < len(knots) {
			s.pieces[i+1] = between(a, knots[i+1])
		}
	}
	return s
}

// solveBends sets the second derivatives that make the slope continuous, by Thomas's algorithm.
func solveBends(k []knot) {
	above := make([]float64, len(k))
	for i := 1; i < len(k)-1; i++ {
		before, after := k[i].y-k[i-1].y, k[i+1].y-k[i].y
		turn := 6 * ((k[i+1].level-k[i].level)/after - (k[i].level-k[i-1].level)/before)
		pivot := 2*(before+after) - before*above[i-1]
		above[i], k[i].bend = after/pivot, (turn-before*k[i-1].bend)/pivot
	}
	for i := len(k) - 2; i > 0; i-- {
		k[i].bend -= above[i] * k[i+1].bend
	}
}

func between(a, b knot) piece {
	h := b.y - a.y
	return piece{a.y, a.level, (b.level-a.level)/h - h*(2*a.bend+b.bend)/6, a.bend / 2, (b.bend - a.bend) / (6 * h)}
}

func endSlopes(k []knot) (left, right float64) {
	last := between(k[len(k)-2], k[len(k)-1])
	return between(k[0], k[1]).c1, last.at(k[len(k)-1].y).Slope
}

// levelOff returns two more knots beyond an end at which the variance is still falling, so that a straight wing would
// cross zero. They bring the slope to nothing within half the smile's width, and lose at most a quarter of the level.
func levelOff(end knot, slope, width float64) []knot {
	length := math.Copysign(min(width/2, end.level/(2*math.Abs(slope))), -slope)
	return []knot{
		{end.y + length/2, end.level + slope*length*5/12, -2 * slope / length},
		{end.y + length, end.level + slope*length/2, 0},
	}
}
