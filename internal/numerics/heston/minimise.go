package heston

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

const dimensions = 5

// A point is a set of parameters in coordinates that have no bounds: each is the logit of its place in its range.
type point [dimensions]float64

// ranges hold what calibration may find, in the order of the parameters. At ρ = ±1 the transform hardly decays.
var ranges = [dimensions]struct{ least, most float64 }{{0, MaxVariance}, {0, 50}, {0, MaxVariance}, {0, 10}, {-0.99, 0.99}}

func (x point) parameters() parameters {
	for i, r := range ranges {
		x[i] = r.least + (r.most-r.least)/(1+vec.Exp(-x[i]))
	}
	return parameters{V0: x[0], Kappa: x[1], Theta: x[2], Sigma: x[3], Rho: x[4]}
}

func pointOf(p parameters) point {
	x := point{p.V0, p.Kappa, p.Theta, p.Sigma, p.Rho}
	for i, r := range ranges {
		share := min(max((x[i]-r.least)/(r.most-r.least), 1e-12), 0.9)
		x[i] = vec.Log(share / (1 - share))
	}
	return x
}

// residuals are the errors in vol, and then a pull to the anchor. That makes the solution unique, and keeps it from
// the ends of its range, where the quotes leave a parameter free: as one expiry does κ.
func (p *problem) residuals(x point, pull float64) []float64 {
	r := p.volErrors(x)
	for i := range x {
		r = append(r, pull*(x[i]-p.anchor[i]))
	}
	return r
}

// minimise runs Levenberg and Marquardt's method from x. The pull is a share of the misfit, so it vanishes with that,
// and quotes that the model can match are matched exactly. Without cold, x is near the solution.
func (p *problem) minimise(x point, cold bool) point {
	const (
		pullShare, leastPull = 0.02, 1e-7
		mostSteps            = 60
		settled              = 1e-8 // a step that moves the vols by less than this, in root mean square, is the last
	)
	damping := 1e-9
	if cold {
		damping = 1e-3
	}
	n := len(p.k)
	r := p.residuals(x, 0)
	for range mostSteps {
		pull := max(pullShare*math.Sqrt(vec.Dot(r[:n], r[:n])), leastPull)
		for i := range x {
			r[n+i] = pull * (x[i] - p.anchor[i])
		}
		normal, gradient := p.linearise(x, r, pull)
		for cost := vec.Dot(r, r); ; damping = max(8*damping, 1e-6) {
			step, gain := normal.solve(gradient, damping)
			if !(gain > settled*settled*float64(n)) || damping > 1e6 {
				return x
			}
			next := x
			for i := range next {
				next[i] -= min(max(step[i], -1.5), 1.5)
			}
			if tried := p.residuals(next, pull); vec.Dot(tried, tried) < cost {
				x, r, damping = next, tried, damping/10
				break
			}
		}
	}
	return x
}

type matrix [dimensions]point

// linearise returns JᵀJ and Jᵀr, with J by forward differences.
func (p *problem) linearise(x point, r []float64, pull float64) (normal matrix, gradient point) {
	const h = 1e-5
	var columns [dimensions][]float64
	for i := range x {
		moved := x
		moved[i] += h
		columns[i] = p.residuals(moved, pull)
		addScaled(columns[i], columns[i], r, 1/h, -1/h)
		gradient[i] = vec.Dot(columns[i], r)
		for j := range i + 1 {
			normal[i][j] = vec.Dot(columns[i], columns[j])
			normal[j][i] = normal[i][j]
		}
	}
	return normal, gradient
}

// solve returns the damped step, by elimination, and about how much it lowers the sum of squares.
func (a matrix) solve(gradient point, damping float64) (step point, gain float64) {
	largest := 0.0
	for i := range a {
		largest = max(largest, a[i][i])
	}
	step = gradient
	for i := range a {
		a[i][i] += damping * largest
	}
	for i := range a {
		for j := i + 1; j < dimensions; j++ {
			factor := a[j][i] / a[i][i]
			for k := i; k < dimensions; k++ {
				a[j][k] -= factor * a[i][k]
			}
			step[j] -= factor * step[i]
		}
	}
	for i := dimensions - 1; i >= 0; i-- {
		for j := i + 1; j < dimensions; j++ {
			step[i] -= a[i][j] * step[j]
		}
		step[i] /= a[i][i]
		gain += step[i] * gradient[i]
	}
	return step, gain
}
