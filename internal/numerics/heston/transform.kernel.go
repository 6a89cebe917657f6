//go:build ignore

package heston

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// number is a complex number.
type number struct{ re, im float64 }

func (a number) times(b number) number {
	return number{math.FMA(a.re, b.re, -a.im*b.im), math.FMA(a.re, b.im, a.im*b.re)}
}

func (a number) norm() float64 { return math.FMA(a.re, a.re, a.im*a.im) }

func (a number) over(b number) number {
	s := 1 / b.norm()
	return a.times(number{b.re * s, -b.im * s})
}

// root returns the square root whose real part is not negative.
func (a number) root() number {
	large := math.Sqrt(0.5 * (math.Sqrt(a.norm()) + math.Abs(a.re)))
	small := 0.5 * a.im / large
	if a.re >= 0 {
		return number{large, small}
	}
	return number{math.Abs(small), math.Copysign(large, a.im)}
}

// expm1 returns eᵃ − 1, with its relative accuracy kept near 0.
func (a number) expm1() number {
	if a.re < -45 {
		return number{-1, 0}
	}
	e, s, c := vec.Expm1(a.re), vec.Sin(0.5*a.im), vec.Cos(0.5*a.im)
	return number{math.FMA(e+1, -2*s*s, e), (e + 1) * 2 * s * c}
}

// log1p returns the principal value of ln(1 + a), with its relative accuracy kept near 0.
func (a number) log1p() number {
	return number{0.5 * vec.Log1p(math.FMA(2, a.re, a.norm())), angle(1+a.re, a.im)}
}

// angle returns the argument of x + iy. It reduces to a tangent within tan(π/8), where 20 terms of Gregory's series
// are exact to rounding.
func angle(x, y float64) float64 {
	small, large := min(math.Abs(x), math.Abs(y)), max(math.Abs(x), math.Abs(y))
	a := 0.0
	if small > (math.Sqrt2-1)*large {
		small, large, a = small-large, small+large, math.Pi/4
	}
	t := small / large
	a = math.FMA(t, vec.Polynomial(-t*t, 1, 1.0/3, 1.0/5, 1.0/7, 1.0/9, 1.0/11, 1.0/13, 1.0/15, 1.0/17, 1.0/19, 1.0/21,
		1.0/23, 1.0/25, 1.0/27, 1.0/29, 1.0/31, 1.0/33, 1.0/35, 1.0/37, 1.0/39), a)
	if math.Abs(y) > math.Abs(x) {
		a = math.Pi/2 - a
	}
	if x < 0 {
		a = math.Pi - a
	}
	return math.Copysign(a, y)
}

// logTransform replaces each z by ln φ(z − i/2), where φ is the characteristic function of ln(S/F) at T.
//
// The form is that of Andersen and Lake (2018, "Robust high-precision option pricing by Fourier transforms"), which
// has no cancellation for small σ or T, and whose principal logarithm is continuous along our contours.
//
//kernel:vector interleave=1
func logTransform(re, im []float64, v0, kappa, theta, sigma, rho, T float64) {
	for i := range re {
		z := number{re[i], im[i]}
		q := z.times(z) // u(u + i)
		q.re += 0.25
		scaled := number{sigma * sigma * q.re, sigma * sigma * q.im}
		beta := number{math.FMA(sigma*rho, z.im-0.5, kappa), -sigma * rho * z.re}
		square := beta.times(beta)
		D := number{square.re + scaled.re, square.im + scaled.im}.root()
		r := number{beta.re - D.re, beta.im - D.im}
		if math.FMA(beta.re, D.re, beta.im*D.im) > 0 {
			r = scaled.over(number{-beta.re - D.re, -beta.im - D.im})
		}
		y := number{-D.re * T, -D.im * T}.expm1().over(number{2 * D.re, 2 * D.im})
		w := number{-r.re, -r.im}.times(y)
		log, B := w.log1p(), q.times(y).over(number{1 + w.re, w.im})
		a := kappa * theta / (sigma * sigma)
		re[i] = math.FMA(a, math.FMA(r.re, T, -2*log.re), v0*B.re)
		im[i] = math.FMA(a, math.FMA(r.im, T, -2*log.im), v0*B.im)
	}
}

// finiteMoments sets ok[i] to 1 if the moment of order ½ + a[i] is finite at T, and to 0 if it has exploded
// (Andersen and Piterbarg 2007): that is when cosh(Dt/2) + β·sinh(Dt/2)/D first reaches zero.
//
//kernel:vector interleave=1
func finiteMoments(ok, a []float64, kappa, sigma, rho, T float64) {
	for i := range ok {
		beta := kappa - sigma*rho*(0.5+a[i])
		square := beta*beta - sigma*sigma*(a[i]*a[i]-0.25)
		D := math.Sqrt(math.Abs(square))
		fade := vec.Expm1(-D * T)
		sign := D*(2+fade) - beta*fade
		if square < 0 {
			half := min(0.5*D*T, math.Pi)
			sign = D*vec.Cos(half) + beta*vec.Sin(half)
		}
		finite := 0.0
		if sign > 1e-6*D {
			finite = 1
		}
		ok[i] = finite
	}
}

// exponential returns eᵃ, or 0 where that is too small to matter and its angle may be out of range.
func (a number) exponential() number {
	if a.re < -80 {
		return number{0, 0}
	}
	size := vec.Exp(a.re)
	return number{size * vec.Cos(a.im), size * vec.Sin(a.im)}
}

// subtractFromBlack replaces ln φ, at u = (first + i)·h, by h·(φ_Black − φ)/(u² + ¼). w is Black's total variance.
//
//kernel:vector interleave=1
func subtractFromBlack(re, im []float64, first, h, w float64) {
	for i := range re {
		u := (first + float64(i)) * h
		q, phi := math.FMA(u, u, 0.25), number{re[i], im[i]}.exponential()
		re[i], im[i] = (vec.Exp(max(-0.5*w*q, -80))-phi.re)*(h/q), -phi.im*(h/q)
	}
}

// invertOnLine returns the real parts of Σ g·e^(−iuk) and of Σ (½ − iu)·g·e^(−iuk), at u = i·h.
//
//kernel:vector interleave=2
func invertOnLine(re, im []float64, h, k float64) (value, slope float64) {
	for i := range re {
		u := float64(i) * h
		term := number{re[i], im[i]}.times(number{vec.Cos(u * k), -vec.Sin(u * k)})
		value += term.re
		slope += math.FMA(u, term.im, 0.5*term.re)
	}
	return value, slope
}

// layRay sets z to the nodes t = first + i·h of the ray z = x·(1 + i·tilt), with x = ½·exp(t − e⁻ᵗ), and dx to dx/dt.
//
//kernel:vector
func layRay(x, dx, re, im []float64, first, h, tilt float64) {
	for i := range x {
		t := math.FMA(float64(i), h, first)
		e := vec.Exp(-t)
		at := 0.5 * vec.Exp(t-e)
		x[i], dx[i], re[i], im[i] = at, at*(1+e), at, at*tilt
	}
}

// invertOnRay is invertOnLine for g = −φ/(z² + ¼)·dz/dt along a ray. size is the sum of the terms' sizes, for either.
//
//kernel:vector interleave=1
func invertOnRay(x, dx, re, im []float64, tilt, k float64) (value, slope, size float64) {
	for i := range x {
		z := number{x[i], x[i] * tilt}
		q := z.times(z)
		q.re += 0.25
		term := number{math.FMA(z.im, k, re[i]), math.FMA(-z.re, k, im[i])}.exponential().times(number{-dx[i], -dx[i] * tilt}).over(q)
		steep := term.times(number{0.5 + z.im, -z.re})
		value += term.re
		slope += steep.re
		size += math.Abs(term.re) + math.Abs(steep.re)
	}
	return value, slope, size
}
