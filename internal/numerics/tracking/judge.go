package tracking

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
)

// A reading is what the last three levels together say at one spot.
type reading struct {
	patch.Point
	greeks, errors option.Greeks
	estimate       float64
}

// floor is the part of the estimate that no level removes: rounding, and the tails that the mesh cuts off.
func floor(req *option.Request) float64 { return 1e-9 * max(req.Spot, req.Strike) }

// distrust is the share of an extrapolation that counts as error, since two extrapolations can agree by accident.
var distrust = 0.05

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
	return fine + (fine-coarse)/3
}

// judge extrapolates the last two levels at S (Richardson), and takes the change from the extrapolation a level down
// for the error. With extended, a spot just past the boundary is read as if it were held.
func (m *marcher) judge(S float64, extended bool) (r reading) {
	var p [3]patch.Point
	for i := range p {
		p[i] = m.point(&m.levels[i], S)
	}
	best, before := p[2].Plus(1, p[1].Towards(p[2], 1.0/3)), p[1].Plus(1, p[0].Towards(p[1], 1.0/3))
	r.estimate = max(math.Abs(best.Price-before.Price), distrust*math.Abs(best.Price-p[2].Price)) + floor(m.req)

	edge, pays := m.boundary(), m.sign*(S-m.req.Strike)
	if m.levels[2].exercised(S) || !extended && edge > 0 && m.sign*(S-edge) >= 0 {
		r.Point, r.greeks = patch.Point{Price: pays, Delta: m.sign}, option.Greeks{Delta: m.sign}
		if edge > 0 { // the excess grows as the square of the distance from the boundary, which may be a little off
			off := math.Abs(edge-m.levels[2].boundary()) + S*math.Abs(m.levels[2].cell)/8
			held := max(off-m.sign*(S-edge), 0)
			r.estimate = math.Abs(p[2].Gamma)*held*held/2 + floor(m.req)
		}
		return r
	}
	market := &m.req.Market
	r.Point, r.greeks = best, best.Greeks(market, S)
	r.errors = r.greeks.Gap(before.Greeks(market, S)).Max(option.Greeks{}.Plus(distrust, r.greeks.Gap(p[2].Greeks(market, S))))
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
