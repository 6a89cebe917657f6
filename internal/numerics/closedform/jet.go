package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// jet is a value with its derivatives: the first two in x = ln S, and the first in the vol and in the rate.
// A formula that is written in jets yields its own Greeks.
type jet struct{ v, x, xx, vol, rate float64 }

func (f jet) add(g jet) jet {
	return jet{f.v + g.v, f.x + g.x, f.xx + g.xx, f.vol + g.vol, f.rate + g.rate}
}

func (f jet) sub(g jet) jet { return f.add(g.scale(-1)) }

func (f jet) shift(c float64) jet {
	f.v += c
	return f
}

func (f jet) scale(c float64) jet { return jet{c * f.v, c * f.x, c * f.xx, c * f.vol, c * f.rate} }

func (f jet) mul(g jet) jet {
	return jet{
		v:    f.v * g.v,
		x:    f.x*g.v + f.v*g.x,
		xx:   f.xx*g.v + 2*f.x*g.x + f.v*g.xx,
		vol:  f.vol*g.v + f.v*g.vol,
		rate: f.rate*g.v + f.v*g.rate,
	}
}

func (f jet) div(g jet) jet {
	inverse := 1 / g.v
	return f.mul(g.chain(inverse, -inverse*inverse, 2*inverse*inverse*inverse))
}

// chain returns h(f), given h and its first two derivatives at f.v.
func (f jet) chain(h, h1, h2 float64) jet {
	return jet{h, h1 * f.x, h1*f.xx + h2*f.x*f.x, h1 * f.vol, h1 * f.rate}
}

func (f jet) exp() jet {
	e := vec.Exp(f.v)
	return f.chain(e, e, e)
}

func (f jet) sqrt() jet {
	root := math.Sqrt(f.v)
	return f.chain(root, 0.5/root, -0.25/(root*f.v))
}

func (f jet) normPDF() jet {
	n := vec.NormPDF(f.v)
	return f.chain(n, -f.v*n, (f.v*f.v-1)*n)
}

func (f jet) normCDF() jet {
	n := vec.NormPDF(f.v)
	return f.chain(vec.NormCDF(f.v), n, -f.v*n)
}

// expNorm returns eᵃ·N(d), also where the first factor would overflow and the second underflow.
func expNorm(a, d jet) jet {
	var mass, density float64
	if d.v < farTail {
		mass, density = tail(a.v, d.v)
	} else {
		e := vec.Exp(a.v)
		mass, density = e*vec.NormCDF(d.v), e*vec.NormPDF(d.v)
	}
	return jet{
		v:    mass,
		x:    a.x*mass + d.x*density,
		xx:   (a.xx+a.x*a.x)*mass + (2*a.x*d.x+d.xx-d.v*d.x*d.x)*density,
		vol:  a.vol*mass + d.vol*density,
		rate: a.rate*mass + d.rate*density,
	}
}

// farTail is where the series in tail is good to rounding, and N(d) is still far from underflow.
const farTail = -30

// tail returns eᵃ·N(d) and eᵃ·n(d) for d below farTail, from the asymptotic series of Mills' ratio.
func tail(a, d float64) (mass, density float64) {
	density = vec.Exp(a-d*d/2) / (math.Sqrt2 * math.SqrtPi)
	z := 1 / (d * d)
	return density / -d * (1 - z*(1-3*z*(1-5*z*(1-7*z*(1-9*z*(1-11*z*(1-13*z))))))), density
}
