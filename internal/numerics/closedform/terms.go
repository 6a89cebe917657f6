package closedform

import "github.com/tickmark/tickmark/internal/numerics/vec"

// image is a copy of the spot, moved to the level y by reflections in the barriers. A claim that is valued from there,
// and weighted by exp(μy), solves the same pricing equation. The zero image is the spot itself.
type image struct {
	y        float64
	mirrored bool // by an odd number of reflections, so that it falls as the spot rises
}

// lanes is how many terms are evaluated at once: a single barrier without a rebate needs no more.
const lanes = 8

// terms sums the values of claims seen from images. Each is made of terms c·eᵃ·N(d), which are gathered so that the
// exponentials and the normal distributions run on the vector path.
type terms struct {
	m       *diffusion
	n       int
	c, a, d [lanes]float64
	shape   [lanes]shape
	sum     jet
}

// shape is what the derivatives of a term need beyond c, a and d.
type shape struct {
	y        float64
	mirrored bool
	asset    bool // a term of the asset, whose d is d₁; that of cash has d₂
	negated  bool // the argument of N is −d
}

// add adds weight times the value of c from the image.
func (t *terms) add(weight float64, c claim, from image) {
	if c.lower >= c.upper {
		return
	}
	m := t.m
	a := m.mu*from.y - m.r*m.T
	forward := from.y + m.b*m.T
	lower, upper := (forward-c.lower)/m.s, (forward-c.upper)/m.s
	if c.asset != 0 {
		t.addBand(weight*c.asset*m.S, a+forward, lower+m.s/2, upper+m.s/2, shape{y: from.y, mirrored: from.mirrored, asset: true})
	}
	if c.cash != 0 {
		t.addBand(weight*c.cash, a, lower-m.s/2, upper-m.s/2, shape{y: from.y, mirrored: from.mirrored})
	}
}

// addBand adds c·eᵃ·(N(d1) − N(d2)), taking the difference in whichever tail is the smaller.
func (t *terms) addBand(c, a, d1, d2 float64, s shape) {
	if d1+d2 > 0 {
		d1, d2, s.negated = -d2, -d1, true
	}
	t.addTerm(c, a, d1, s)
	t.addTerm(-c, a, d2, s)
}

// negligible is the logarithm of a term that no sum would notice.
const negligible = -700

func (t *terms) addTerm(c, a, d float64, s shape) {
	if d < farTail {
		if a-d*d/2 > negligible {
			mass, density := tail(a, d)
			t.sum.v += c * mass
			t.differentiate(c*mass, c*density, d, s)
		}
		return
	}
	if t.n == lanes {
		t.flush()
	}
	t.c[t.n], t.a[t.n], t.d[t.n], t.shape[t.n] = c, a, d, s
	t.n++
}

func (t *terms) flush() {
	var e, cdf, pdf [lanes]float64
	vec.ExpSlice(e[:], t.a[:])
	vec.NormCDFSlice(cdf[:], t.d[:])
	for i := range t.n {
		e[i] *= t.c[i]
		t.sum.v += e[i] * cdf[i]
	}
	if t.m.greeks {
		vec.NormPDFSlice(pdf[:], t.d[:])
		for i := range t.n {
			t.differentiate(e[i]*cdf[i], e[i]*pdf[i], t.d[i], t.shape[i])
		}
	}
	t.n = 0
}

// differentiate adds the derivatives of the term mass = c·eᵃ·N(d), given density = c·eᵃ·n(d).
func (t *terms) differentiate(mass, density, d float64, s shape) {
	m := t.m
	if s.negated {
		d, density = -d, -density
	}
	perVariance := s.y / (m.sigma * m.sigma)
	direction, aX, aRate, otherD := 1.0, 0.0, perVariance-m.T, d+m.s
	if s.mirrored {
		direction, aX = -1, -2*m.mu
	}
	if s.asset {
		aX, aRate, otherD = aX+direction, perVariance, d-m.s
	}
	perSpread := density / m.s
	t.sum.x += aX*mass + direction*perSpread
	t.sum.xx += aX*aX*mass + (2*aX*direction-d/m.s)*perSpread
	t.sum.vol -= (2*m.b*perVariance*mass + otherD*density) / m.sigma
	t.sum.rate += aRate*mass + m.T*perSpread
}

func (t *terms) total() jet {
	if t.n > 0 {
		t.flush()
	}
	return t.sum
}
