package closedform

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// mixture is the variable m + θG + σ√G·Z, for a standard normal Z and a gamma time G of the given shape and mean.
type mixture struct{ m, theta, sigma, shape, mean float64 }

// probability returns the chance that the variable is positive, and a bound on the error of that.
//
// It integrates N((m + θG)/(σ√G)) over u = ln(G/mean), by Gauss-Legendre panels. For a shape under 1 most of the mass
// lies at times too short to matter, so it integrates the difference from the limit at G = 0, which vanishes there.
func (x mixture) probability() (p, estimate float64) {
	limit := 0.5
	if x.m != 0 {
		limit += math.Copysign(0.5, x.m)
	}
	scale := x.logScale()
	from, to := x.support(scale)
	for from < to {
		next := min(from+x.panelWidth(from), to)
		fine := x.integrate(fineRule, from, next, scale, limit)
		p += fine
		estimate += math.Abs(fine - x.integrate(coarseRule, from, next, scale, limit))
		from = next
	}
	return limit + p, estimate + 1e-14
}

// logScale returns the C for which the density of u is exp(C − a(eᵘ − 1 − u)), where a is the shape.
func (x mixture) logScale() float64 {
	a := x.shape
	if a < 20 {
		return a*vec.Log(a) - a - vec.LogGamma(a)
	}
	z := 1 / (a * a) // Stirling's series, since the terms above would cancel
	return vec.Log(a/(2*math.Pi))/2 - (1.0/12-z*(1.0/360-z*(1.0/1260-z/1680)))/a
}

// logNegligible is the logarithm of a density that adds nothing to a probability.
const logNegligible = -38

// support returns the interval of u outside which the integrand is negligible.
func (x mixture) support(scale float64) (from, to float64) {
	matters := func(u float64) bool { return scale-x.shape*(vec.Expm1(u)-u) > logNegligible }
	// Before this time neither the drift nor the noise can undo m; if m is 0, they are too small to show.
	settled := min(math.Abs(x.m/(2*x.theta)), x.m*x.m/(4*reach*reach*x.sigma*x.sigma))
	first := float64(2 * logNegligible)
	if settled > 0 {
		first = max(first, vec.Log(settled/x.mean))
	}
	step := min(1, 1/math.Sqrt(x.shape))
	for from > first && matters(from) {
		from -= step
	}
	for matters(to) {
		to += step
	}
	return max(from, first), to
}

// panelWidth follows the width of the density, and narrows towards the time −m/θ, at which the drift crosses the
// strike: at a low vol the integrand is almost a step there.
func (x mixture) panelWidth(u float64) float64 {
	width := min(1, 1.5/math.Sqrt(x.shape))
	if crossing := -x.m / x.theta; crossing > 0 && x.theta != 0 {
		sharpness := x.sigma / (math.Abs(x.theta) * math.Sqrt(crossing))
		width = min(width, max(1.5*sharpness, math.Abs(u-vec.Log(crossing/x.mean))/3, 1e-12))
	}
	return width
}

func (x mixture) integrate(rule []node, from, to, scale, limit float64) (sum float64) {
	var us, roots, densities, chances [16]float64
	n, middle, half := 2*len(rule), (from+to)/2, (to-from)/2
	for i, p := range rule {
		us[2*i], us[2*i+1] = middle-half*p.x, middle+half*p.x
	}
	for i, u := range us[:n] {
		roots[i], densities[i] = u/2, scale-x.shape*(vec.Expm1(u)-u)
	}
	vec.ExpSlice(roots[:n], roots[:n])
	vec.ExpSlice(densities[:n], densities[:n])
	for i, root := range roots[:n] {
		root *= math.Sqrt(x.mean) // √G
		chances[i] = (x.m/root + x.theta*root) / x.sigma
	}
	vec.NormCDFSlice(chances[:n], chances[:n])
	for i := range n {
		sum += rule[i/2].w * densities[i] * (chances[i] - limit)
	}
	return half * sum
}

// node is a pair ±x of Gauss-Legendre nodes on [−1, 1], with the weight of each.
type node struct{ x, w float64 }

// The rules of 16 and 8 points.
var (
	fineRule = []node{
		{0.09501250983763744, 0.18945061045506847},
		{0.2816035507792589, 0.1826034150449236},
		{0.45801677765722737, 0.16915651939500256},
		{0.6178762444026438, 0.14959598881657682},
		{0.755404408355003, 0.12462897125553395},
		{0.8656312023878318, 0.0951585116824929},
		{0.9445750230732326, 0.062253523938647776},
		{0.9894009349916499, 0.027152459411754058},
	}
	coarseRule = []node{
		{0.1834346424956498, 0.362683783378362},
		{0.525532409916329, 0.3137066458778874},
		{0.7966664774136268, 0.22238103445337445},
		{0.9602898564975363, 0.10122853629037618},
	}
)
