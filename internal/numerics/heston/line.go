package heston

import (
	"hash/maphash"
	"math"
	"sync/atomic"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// An inversion is what Lewis's (2001) integral says at one strike, k = ln(K/F). A call is worth
// known(k) + √(FK)·value before discounting, where known is Black's price if controlled, and otherwise F.
// slope is the derivative in k of e^(k/2)·value, over e^(k/2): it gives the digitals.
type inversion struct {
	value, slope           float64
	valueError, slopeError float64
	controlled             bool
}

// An expiry is the law of ln(S/F) at one time, and how closely it is wanted.
type expiry struct {
	parameters
	years, accuracy float64
}

func (e *expiry) variance() float64 {
	vol := TypicalVol(e.parameters, e.years)
	return vol * vol * e.years
}

func (e *expiry) logTransform(re, im []float64) {
	logTransform(re, im, e.V0, e.Kappa, e.Theta, max(e.Sigma, minSigma), e.Rho, e.years)
}

// reach returns the distances below and above the forward, in logs, beyond which an option out of the money is worth
// less than accuracy × √(FK). Each moment that is finite bounds that value (Lee 2004), and the best of a ladder is taken.
func (e *expiry) reach() (below, above float64) {
	const rungs, ratio = 16, 0.75
	var a, ok, re, im [2 * rungs]float64
	logAccuracy, w := -vec.Log(e.accuracy), e.variance()
	excess := math.Sqrt(2 * logAccuracy / w) // the best under Black's model
	step := min(ratio, vec.Pow(0.1/excess, 1.0/rungs))
	for i := range rungs {
		a[i], a[rungs+i] = -0.5-excess, 0.5+excess
		im[i], im[rungs+i] = -a[i], -a[rungs+i]
		excess *= step
	}
	finiteMoments(ok[:], a[:], e.Kappa, e.Sigma, e.Rho, e.years)
	e.logTransform(re[:], im[:])
	sides := [2]float64{2 * logAccuracy, 2 * logAccuracy} // by the moments of order 0 and 1, which are 1
	for i := range a {
		if r := (max(re[i], 0) + logAccuracy) / math.Abs(a[i]); ok[i] == 1 && r < sides[i/rungs] {
			sides[i/rungs] = r
		}
	}
	black := math.Sqrt(2 * logAccuracy * w)
	return max(sides[0], black), max(sides[1], black)
}

// A line holds the integrand at evenly spaced points of the real line, and serves every strike of its expiry.
//
// Black's model at the same mean variance is subtracted, which removes the poles at ±i/2. The trapezoid rule with step
// h then errs only by the prices at strikes 2π/h away, which reach bounds.
type line struct {
	expiry
	below, above, h float64
	sd              float64   // of Black's model
	re, im          []float64 // empty if the transform decays too slowly
	tail            float64   // bounds what was cut off from a slope's integral
}

const (
	lineBlock = 32
	// mostOnLine is about where an integral along a ray, for each strike, becomes the cheaper.
	mostOnLine = 2048
)

// lay fills l for e, in the memory that it has.
func (l *line) lay(e expiry) {
	l.expiry, l.re, l.im = e, l.re[:0], l.im[:0]
	l.below, l.above = e.reach()
	l.h = 2 * math.Pi / (l.below + l.above)
	w := e.variance()
	l.sd = math.Sqrt(w)
	for n := 0; n < mostOnLine; n += lineBlock {
		l.re, l.im = append(l.re, make([]float64, lineBlock)...), append(l.im, make([]float64, lineBlock)...)
		re, im := l.re[n:], l.im[n:]
		for i := range re {
			re[i] = float64(n+i) * l.h
		}
		u := re[lineBlock-1]
		e.logTransform(re, im)
		// |φ| falls at least exponentially, except with ρ = ±1, for which the factor of 2 allows.
		last, fall := max(re[lineBlock-1], -w*u*u/2), min((re[lineBlock-2]-re[lineBlock-1])/l.h, w*u)
		subtractFromBlack(re, im, float64(n), l.h, w)
		if l.tail = 2 * vec.Exp(last) / (fall * u); fall > 0 && l.tail <= e.accuracy*u/4 {
			l.re[0], l.im[0] = l.re[0]/2, l.im[0]/2
			return
		}
	}
	l.re, l.im = l.re[:0], l.im[:0]
}

func (l *line) invert(k float64) inversion {
	if len(l.re) == 0 {
		return l.invertOnRay(k)
	}
	// A slope's integrand is at most u times a value's.
	u := float64(len(l.re)) * l.h
	v := inversion{controlled: true, valueError: 3*l.accuracy + l.tail/u, slopeError: 3*l.accuracy*(1+u) + l.tail}
	if k > -l.below && k < l.above {
		value, slope := invertOnLine(l.re, l.im, l.h, k)
		v.value, v.slope = value/math.Pi, slope/math.Pi
	}
	return v
}

// lines remembers recent expiries, so that a chain computes its transform once for each. It changes no bit of a price.
var (
	lines     [512]atomic.Pointer[line]
	linesSeed = maphash.MakeSeed()
)

func lineFor(e expiry) *line {
	place := &lines[maphash.Comparable(linesSeed, e)%uint64(len(lines))]
	l := place.Load()
	if l == nil || l.expiry != e {
		const usual = 8 * lineBlock
		l = &line{re: make([]float64, 0, usual), im: make([]float64, 0, usual)}
		l.lay(e)
		place.Store(l)
	}
	return l
}

// ClearCache forgets every expiry, so that a benchmark can start cold.
func ClearCache() {
	for i := range lines {
		if lines[i].Load() != nil {
			lines[i].Store(nil)
		}
	}
}
