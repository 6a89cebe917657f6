//go:build ignore

package american

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A put has strike 1. Its boundary is B = X·exp(−y), where X = min(1, r/q) is the limit at expiry and ρ = r/X.
type put struct{ r, q, σ, ρ float64 }

// A flow is what all the integrands are made of: how a price that starts at S meets the boundary a time s later.
type flow struct {
	sd, d    float64 // σ√s, and d₊(s, S/B)
	perSD    float64
	discount float64 // exp(−qs)
	gauss    float64 // exp(−qs − d²/2)
	density  float64 // exp(−qs)·φ(d)/sd
	growth   float64 // X/B − 1
	gain     float64 // r/B − q: what exercise earns a year on the boundary, per share
	κ        float64 // q + gain·d/sd
}

// meet returns the flow for x = ln(S/B), where the boundary then stands at y.
func (p put) meet(x, y, s, rootS float64) flow {
	sd := p.σ * rootS
	perSD := 1 / sd
	d := math.FMA(math.FMA(p.r-p.q, s, x), perSD, 0.5*sd)
	gauss := vec.Exp(math.FMA(-0.5*d, d, -p.q*s))
	growth := vec.Expm1(y)
	gain := math.FMA(p.ρ, growth, p.ρ-p.q)
	return flow{
		sd: sd, d: d, perSD: perSD, discount: vec.ExpModerate(-p.q * s), gauss: gauss, density: vec.InvRoot2Pi * perSD * gauss,
		growth: growth, gain: gain, κ: math.FMA(gain*perSD, d, p.q),
	}
}

// above returns exp(−qs)·Φ(d).
func (f flow) above() float64 { return vec.WeightedCDF(f.d, f.discount, f.gauss) }

// smoothPasting evaluates the condition that delta is −1 on the boundary (system A of Andersen, Lake and
// Offengenden) at the times τ = (rootH·root[i])². With d = d₊(s, B(τ)/B(τ − s)) it says that D = N, for
//
//	D = exp(−qτ)·Φ(d₊(τ, B(τ))) + q ∫ exp(−qs)·Φ(d) ds
//	N = ∫ exp(−qs)·φ(d)/(σ√s)·(r/B(τ − s) − q) ds.
//
// residual gets ln(D/N), which is nearly quadratic in y. To keep both positive, a negative q's term moves to N, and
// both get a cushion that lets an iterate stray three deviations above X.
//
// Row j of y holds the boundary at s = lag[j]²·τ, and its last row the boundary at τ. slope gets the derivatives of
// the residual by each element of y; scratch is as long. flux gets N.
//
//kernel:vector interleave=2
func smoothPasting(residual, flux, slope, scratch, y, root, lag, weight []float64, rootH, r, q, σ, ρ, logX float64) {
	p, n, l := put{r, q, σ, ρ}, len(root), len(lag)
	qD, qN := max(q, 0), max(-q, 0)
	for i := range root {
		rootτ, here := rootH*root[i], y[l*n+i]
		τ := rootτ * rootτ
		atExpiry := p.meet(logX-here, 0, τ, rootτ)
		cushion := 3 * ρ * atExpiry.sd
		D, N := atExpiry.above(), 0.0
		dD, dN := -atExpiry.density, 0.0 // by here
		for j := range lag {
			rootS, ds := rootτ*lag[j], τ*weight[j]
			f := p.meet(y[j*n+i]-here, y[j*n+i], rootS*rootS, rootS)
			mass, density := ds*f.above(), ds*f.density
			D = math.FMA(qD, mass, math.FMA(density, cushion, D))
			N = math.FMA(qN, mass, math.FMA(density, f.gain+cushion, N))
			shiftD := density * (qD - cushion*f.d*f.perSD)
			shiftN := math.FMA(-density, f.κ, shiftD)
			dD, dN = dD-shiftD, dN-shiftN
			slope[j*n+i], scratch[j*n+i] = shiftD, math.FMA(density, f.gain+q, shiftN)
		}
		perD, perN := 1/D, 1/N
		for j := range lag {
			slope[j*n+i] = slope[j*n+i]*perD - scratch[j*n+i]*perN
		}
		slope[l*n+i] = dD*perD - dN*perN
		residual[i], flux[i] = vec.Log(D*perN), N
	}
}

// pastingShifts returns the derivatives of smoothPasting's residual at a solution, with y held: by σ, and along a
// move (dr, dq) of the rates, under which ρ and ln X move by dρ and dLogX.
//
//kernel:vector interleave=1
func pastingShifts(byVol, byRate, flux, y, root, lag, weight []float64, rootH, r, q, σ, ρ, logX, dr, dq, dρ, dLogX float64) {
	p, n, l := put{r, q, σ, ρ}, len(root), len(lag)
	for i := range root {
		rootτ, here := rootH*root[i], y[l*n+i]
		τ := rootτ * rootτ
		e := p.meet(logX-here, 0, τ, rootτ)
		vol := e.density * e.sd * (e.sd - e.d)
		rate := e.density*((dr-dq)*τ+dLogX) - dq*τ*e.above()
		for j := range lag {
			rootS, ds := rootτ*lag[j], τ*weight[j]
			s := rootS * rootS
			f := p.meet(y[j*n+i]-here, y[j*n+i], s, rootS)
			vol += ds * f.density * (f.κ*f.sd*(f.sd-f.d) + f.gain)
			dGain := dρ*f.growth + (dρ - dq)
			rate += ds * (f.density*((dr-dq)*s*f.κ+dq*s*f.gain-dGain) + dq*(1-q*s)*f.above())
		}
		byVol[i], byRate[i] = vol/(σ*flux[i]), rate/flux[i]
	}
}

// firstGuess starts Newton's method. Near expiry y/(σ√τ) grows as the root of a logarithm if r ≥ q, and tends to
// 0.64 if r < q (Evans, Kuske and Keller, 2002); far from it y levels off at the perpetual put's.
//
//kernel:vector interleave=1
func firstGuess(y, root []float64, rootH, r, q, σ, logX, perpetual float64) {
	for i := range y {
		rootτ := rootH * root[i]
		sd := σ * rootτ
		carry := rootτ * (max(r-q, 0) + r*sd)
		far := sd*math.Sqrt(0.41+vec.Log(1+σ*σ/(8*math.Pi*carry*carry))) + logX
		early := max(0.64*sd, far) + 0.5*sd*sd
		y[i] = early / math.Sqrt(1+(early/perpetual)*(early/perpetual))
	}
}

// A span places a quadrature point x in [0, 1] at s = T·(1 − (1 − x²)³) from now. That takes out the 1/√s of the
// density at one end, and at the other makes the boundary's variable z proportional to 1 − x².
type span struct{ s, rootS, ds, z float64 }

func place(x, T, zT float64) span {
	u := 1 - x*x
	rootS := x * math.Sqrt(T*vec.Polynomial(u, 1, 1, 1))
	return span{s: rootS * rootS, rootS: rootS, ds: 6 * T * x * u * u, z: min(1, zT*u)}
}

// series returns z·Σ c[k]·Tₖ(2z − 1) by Clenshaw's recurrence.
func series(c []float64, z float64) float64 {
	t := 2*z - 1
	b1, b2 := 0.0, 0.0
	for k := range c {
		b1, b2 = math.FMA(2*t, b1, c[len(c)-1-k]-b2), b1
	}
	return z * math.FMA(-t, b2, b1)
}

// legs returns exp(−rs)·Φ(−d₋) and S·exp(−qs)·Φ(−d₊): the strike and the share, where the put is exercised.
func (p put) legs(f flow, s, S, logX float64) (cash, share float64) {
	gauss := S * vec.Exp(-logX) * math.FMA(f.gauss, f.growth, f.gauss)
	return vec.WeightedCDF(f.sd-f.d, vec.Exp(-p.r*s), gauss), S * vec.WeightedCDF(-f.d, f.discount, f.gauss)
}

// premiumPanel integrates the early-exercise premium, ∫ r·exp(−rs)·Φ(−d₋) − qS·exp(−qs)·Φ(−d₊) ds with
// d± = d±(s, S/B(T − s)), over from ≤ x ≤ from + width, for the boundary with coefficients c and height = ln(S/X).
// gap is the same by the weights check, and exposure the most that the premium moves if y moves by up to 1/z.
//
//kernel:vector
func premiumPanel(node, weight, check, c []float64, from, width, T, zT, S, height, r, q, σ, ρ, logX float64) (premium, gap, exposure float64) {
	p := put{r, q, σ, ρ}
	for i := range node {
		at := place(math.FMA(width, node[i], from), T, zT)
		y := series(c, at.z)
		f := p.meet(height+y, y, at.s, at.rootS)
		cash, share := p.legs(f, at.s, S, logX)
		ds := width * at.ds
		earned := ds * (r*cash - q*share)
		premium += weight[i] * earned
		gap += check[i] * earned
		exposure += weight[i] * ds * S * f.density * math.Abs(f.gain) / at.z
	}
	return premium, gap, exposure
}

// greeksPanel integrates the derivatives of premiumPanel's integrand: S·∂/∂S, S²·∂²/∂S², by σ, and along the move
// (dr, dq) of the rates. byVol and byRate are the derivatives of c.
//
//kernel:vector
func greeksPanel(node, weight, c, byVol, byRate []float64, from, width, T, zT, S, height, r, q, σ, ρ, logX, dr, dq, dLogX float64) (delta, gamma, vega, rho float64) {
	p := put{r, q, σ, ρ}
	for i := range node {
		at := place(math.FMA(width, node[i], from), T, zT)
		y, yVol, yRate := series(c, at.z), series(byVol, at.z), series(byRate, at.z)
		f := p.meet(height+y, y, at.s, at.rootS)
		cash, share := p.legs(f, at.s, S, logX)
		ds := weight[i] * width * at.ds
		byLogB, convexity := S*f.density*f.gain, S*f.density*f.κ
		delta += ds * (-q*share - byLogB)
		gamma += ds * convexity
		vega += ds * (σ*at.s*convexity - byLogB*yVol)
		rho += ds * (dr*(1-r*at.s)*cash - dq*(1-q*at.s)*share + byLogB*(dLogX-yRate-(dr-dq)*at.s))
	}
	return delta, gamma, vega, rho
}
