package tracking

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A reading is what the last three levels together say at one spot.
type reading struct {
	patch.Point
	greeks, errors option.Greeks
	estimate       float64
}

func floor(req *option.Request) float64 {
	_, least := horizon(req)
	return least
}

const (
	// gain is the share of the last level's change that is still to come. A level cuts the error eight times where the
	// value is smooth, and between five and six times at an exercise boundary.
	gain = 0.18
	// distrust is the share of an extrapolation that counts as error, since two of them can agree by accident.
	distrust = 0.55
)

// estimate bounds the error of the extrapolated price at S, given its vega.
//
// The change between extrapolations passes through zero at some spots while the error does not, so the largest is
// taken from S and a spot on either side. The last term is for the erratic error of steps too short to place the
// boundary. The weights were set on 1,200 random listed contracts, so that 99% of their errors are covered.
func (m *marcher) estimate(S, vega float64) float64 {
	var change, step float64
	aside := vec.Exp(0.7 * m.req.Vol * math.Sqrt(m.stages[0].Years))
	for _, spot := range [...]float64{S, S * aside, S / aside} {
		var u [3]float64
		for i := range u {
			if s := &m.levels[i]; !s.exercised(spot) {
				u[i], _, _ = s.at(base, spot, spot == S)
			}
		}
		first, second := u[1]-u[0], u[2]-u[1]
		change = max(change, math.Abs((1+gain)*second-gain*first))
		step = max(step, distrust*gain*math.Abs(second), 0.01*math.Abs(first))
	}
	erratic := 2e-5 * math.Abs(vega) * m.req.Vol
	for range m.level - firstStop {
		erratic /= 5
	}
	return 0.7*change + step + erratic + floor(m.req)
}

// point reads a sheet at S. Just past the exercise boundary it gives the smooth extension of the held values.
func (m *marcher) point(s *sheet, S float64) patch.Point {
	p := patch.Point{Price: m.sign * (S - m.req.Strike), Delta: m.sign}
	if s.exercised(S) {
		return p
	}
	u, slope, curvature := s.at(base, S, true)
	byVol, _, _ := s.at(volUp, S, true)
	byRate, _, _ := s.at(rateUp, S, true)
	return p.Plus(1, patch.Point{
		Price: u, Delta: slope, Gamma: curvature,
		Vega: (byVol - u) / (m.lanes[volUp].vol - m.req.Vol), Rho: (byRate - u) / m.lanes[rateUp].shift,
	})
}

// boundary extrapolates today's exercise boundary from the last two levels. It is 0 if the finest has none.
func (m *marcher) boundary() float64 {
	coarse, fine := m.levels[1].boundary(), m.levels[2].boundary()
	if coarse == 0 || fine == 0 {
		return fine
	}
	return fine + (fine-coarse)*gain
}

// judge extrapolates the last two levels at S (Richardson), and takes the change from the extrapolation a level down
// for the error. With extended, a spot just past the boundary is read as if it were held.
func (m *marcher) judge(S float64, extended bool) (r reading) {
	var p [3]patch.Point
	for i := range p {
		p[i] = m.point(&m.levels[i], S)
	}
	best, before := p[2].Plus(1, p[1].Towards(p[2], gain)), p[1].Plus(1, p[0].Towards(p[1], gain))
	r.estimate = m.estimate(S, best.Vega)

	edge, pays := m.boundary(), m.sign*(S-m.req.Strike)
	if m.levels[2].exercised(S) || !extended && edge > 0 && m.sign*(S-edge) >= 0 {
		r.Point, r.greeks = patch.Point{Price: pays, Delta: m.sign}, option.Greeks{Delta: m.sign}
		// The boundary may be a little off. Gamma jumps there, and the excess grows as the square of the distance.
		var held float64
		switch cell := S * m.levels[2].cell; {
		case edge > 0:
			held = max(math.Abs(edge-m.levels[2].boundary())+math.Abs(cell)/8-m.sign*(S-edge), 0)
		case !m.levels[2].exercised(S + cell):
			held = math.Abs(cell)
		}
		if held > 0 {
			gamma := backward.BoundaryGamma(m.req)
			r.estimate, r.errors = max(r.estimate, gamma*held*held/2), option.Greeks{Delta: gamma * held, Gamma: gamma}
		} else if edge > 0 {
			r.estimate = floor(m.req)
		}
		return r
	}
	market := &m.req.Market
	r.Point, r.greeks = best, best.Greeks(market, S)
	r.errors = r.greeks.Gap(before.Greeks(market, S)).Max(option.Greeks{}.Plus(distrust, r.greeks.Gap(p[2].Greeks(market, S))))
	if edge > 0 { // theta is 0 on the boundary, so what is read there is the error of gamma nearby
		fade := max(0, 1-math.Abs(S-edge)/(S*m.req.Vol*math.Sqrt(m.stages[0].Years)/4))
		coarse, fine := m.point(&m.levels[1], edge), m.point(&m.levels[2], edge)
		r.errors.Theta = max(r.errors.Theta, fade*math.Abs(fine.Plus(1, coarse.Towards(fine, gain)).Greeks(market, edge).Theta))
	}
	return r
}

// section reads the last three levels across a band, and returns the roughness of its Greeks too. It returns nil
// where the band reaches into a region of exercise whose boundary has not been placed.
func (m *marcher) section(band patch.Band) (s *patch.Section, roughness float64) {
	now, next := &m.levels[2], &m.next
	s = &patch.Section{Band: band, ErrorEstimate: floor(m.req)}
	exercised, held := &s.Low, &s.High
	if m.req.Type == option.Call {
		exercised, held = held, exercised
	}
	cell := math.Abs(now.cell) * *held
	switch edge := m.boundary(); {
	case now.exercised(*held) && next.exercised(*held) && now.exercised(*exercised) && next.exercised(*exercised):
		s.Band = patch.Band{}
		return s, 0
	case edge > 0 && m.sign*(*exercised-edge) > -cell:
		if next.boundary() == 0 {
			return nil, 0
		}
		s.Edge, s.EdgeDrift = edge, (next.boundary()-now.boundary())/next.years
		if *exercised = edge; m.sign*(edge-*held) < 2*cell {
			*held = edge - m.sign*2*cell
		}
	}
	drifts := true
	for i, S := range s.Spots() {
		if now.exercised(S) {
			return nil, 0
		}
		r := m.judge(S, true)
		s.Now[i], s.Drift[i] = r.Point, m.point(now, S).Towards(m.point(next, S), 1/next.years)
		drifts = drifts && !next.exercised(S)
		s.ErrorEstimate, s.GreekErrors = max(s.ErrorEstimate, r.estimate), s.GreekErrors.Max(r.errors)
		roughness = max(roughness, m.req.Roughness(r.greeks, r.errors))
	}
	if !drifts {
		return nil, 0
	}
	return s, roughness
}
