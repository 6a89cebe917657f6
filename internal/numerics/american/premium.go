package american

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A premium is the value of early exercise to a put with strike 1 and spot S, as an integral along one boundary.
type premium struct {
	*boundary
	S, T    float64
	ρ, logX float64
	height  float64 // ln(S/X)
	zT      float64 // ∛(T/H), above 1 if the boundary has settled before T

	exercised       bool // the spot is at or beyond the boundary, and there is no integral
	value, estimate float64
	panels          int
	edges           [maxPanels + 1]float64 // of the panels, in the variable x of place
}

// maxPanels is over twice what the sharpest integrand starts with.
const maxPanels = 96

// integrate values the premium along b, with at most about the given error from the quadrature.
func (p *premium) integrate(b *boundary, tolerance float64) {
	p.boundary = b
	y := b.at(min(1, p.zT))
	doubt := b.doubt / min(1, p.zT)
	if p.zT > 1 {
		doubt = max(doubt, math.Abs(b.perpetual()-y))
	}
	distance, sd := p.height+y, b.σ*math.Sqrt(min(p.T, b.horizon))
	// The price leaves the payoff as the square of the distance, with this coefficient.
	curvature := (b.r - b.q*p.S) / (b.σ * b.σ)
	if p.exercised = distance < 1e-7*sd; p.exercised {
		beyond := max(0, distance+doubt)
		p.value, p.estimate = 0, math.Abs(curvature)*beyond*beyond
		return
	}

	p.divide(distance)
	p.value, p.estimate = 0, rounding
	for i := 0; i < p.panels; {
		from, to := p.edges[i], p.edges[i+1]
		value, gap, exposure := premiumPanel(kronrodNodes[:], kronrodWeights[:], kronrodCheck[:], b.c,
			from, to-from, p.T, p.zT, p.S, p.height, b.r, b.q, b.σ, p.ρ, p.logX)
		if math.Abs(gap) > tolerance/4 && p.panels < maxPanels {
			p.cut((from + to) / 2)
			continue
		}
		p.value += value
		p.estimate += math.Abs(gap) + exposure*doubt*min(1, p.zT)
		i++
	}
}

// divide lays out panels that shrink geometrically towards each place where the integrands change abruptly, since
// a rule cannot notice what falls between its points. distance is ln(S/B) today.
func (p *premium) divide(distance float64) {
	const ratio = 4
	p.panels, p.edges[0], p.edges[1] = 1, 0, 1
	p.cut(0.5)
	if settled := 1 - 1/p.zT; settled > 0.25 { // the boundary moves only after this
		p.cut(math.Sqrt(settled))
	}

	// Diffusion first reaches the boundary at σ√s ≈ distance, and s ≈ 3Tx² there.
	for x, first := 0.5, distance/(p.σ*math.Sqrt(3*p.T)); x > first && p.panels < maxPanels/4; {
		x /= ratio
		p.cut(x)
	}

	// A drift towards the boundary may get there first, within a time that is short if the vol is low.
	fall := p.q - p.r
	if fall <= 0 {
		return
	}
	arrival := distance / fall
	for spread := 2 * p.σ * math.Sqrt(arrival) / fall; spread < arrival/2 && p.panels < maxPanels/2; spread *= ratio {
		for _, s := range [2]float64{arrival - spread, arrival + spread} {
			if s < p.T {
				p.cut(math.Sqrt(-vec.Expm1(vec.Log1p(-s/p.T) / 3)))
			}
		}
	}
}

// cut splits the panel that holds x.
func (p *premium) cut(x float64) {
	i, _ := slices.BinarySearch(p.edges[:p.panels+1], x)
	p.panels++
	copy(p.edges[i+1:p.panels+1], p.edges[i:])
	p.edges[i] = x
}

// derivatives returns S·∂/∂S and S²·∂²/∂S² of the premium, and its derivatives by σ and by the rate.
func (p *premium) derivatives() (delta, gamma, vega, rho float64) {
	byVol, byRate := p.boundary.derivatives()
	dr, dq, _, dLogX := p.rateMove()
	for i, from := range p.edges[:p.panels] {
		d, g, v, r := greeksPanel(kronrodNodes[:], kronrodWeights[:], p.c, byVol, byRate,
			from, p.edges[i+1]-from, p.T, p.zT, p.S, p.height, p.r, p.q, p.σ, p.ρ, p.logX, dr, dq, dLogX)
		delta, gamma, vega, rho = delta+d, gamma+g, vega+v, rho+r
	}
	return delta, gamma, vega, rho
}
