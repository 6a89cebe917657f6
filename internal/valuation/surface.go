package valuation

import (
	"cmp"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// surface gives implied vols by strike and expiry. It is linear in total variance along both, and keeps the vol
// constant beyond the last point in any direction. Its smiles ascend in years.
type surface []smile

type smile struct {
	years         float64
	strikes, vols []float64
}

// SurfaceNode is the implied vol of one strike, at a time to expiry.
type SurfaceNode struct{ Years, Strike, Vol float64 }

// SurfaceVol returns the vol that a contract reads from one or more distinct nodes, which it sorts.
func SurfaceVol(nodes []SurfaceNode, strike, years float64) float64 {
	return surfaceOf(nodes).vol(strike, years)
}

// newSurface returns the points whose expiry is still to come.
func newSurface(points []domain.SurfacePoint, calendar domain.Calendar, clock domain.Instant) surface {
	nodes := make([]SurfaceNode, 0, len(points))
	var (
		expiry domain.When
		years  float64
	)
	for _, p := range points {
		if p.Expiry != expiry {
			expiry, years = p.Expiry, clock.YearsUntil(calendar.AtClose(p.Expiry))
		}
		if years > 0 {
			nodes = append(nodes, SurfaceNode{years, p.Strike, p.Vol})
		}
	}
	return surfaceOf(nodes)
}

func surfaceOf(nodes []SurfaceNode) surface {
	slices.SortStableFunc(nodes, func(a, b SurfaceNode) int {
		return cmp.Or(cmp.Compare(a.Years, b.Years), cmp.Compare(a.Strike, b.Strike))
	})
	var s surface
	for i, n := range nodes {
		if i == 0 || n.Years != nodes[i-1].Years {
			s = append(s, smile{years: n.Years})
		}
		last := &s[len(s)-1]
		last.strikes, last.vols = append(last.strikes, n.Strike), append(last.vols, n.Vol)
	}
	return s
}

func (s surface) vol(strike, years float64) float64 {
	i, exact := slices.BinarySearchFunc(s, years, func(m smile, t float64) int { return cmp.Compare(m.years, t) })
	if exact || i == 0 || i == len(s) {
		return s[min(i, len(s)-1)].vol(strike)
	}
	near, far := s[i-1], s[i]
	v0, v1 := near.vol(strike), far.vol(strike)
	w := (years - near.years) / (far.years - near.years)
	return math.Sqrt(((1-w)*v0*v0*near.years + w*v1*v1*far.years) / years)
}

func (m smile) vol(strike float64) float64 {
	i, exact := slices.BinarySearch(m.strikes, strike)
	if exact || i == 0 || i == len(m.strikes) {
		return m.vols[min(i, len(m.vols)-1)]
	}
	v0, v1 := m.vols[i-1], m.vols[i]
	w := (strike - m.strikes[i-1]) / (m.strikes[i] - m.strikes[i-1])
	return math.Sqrt((1-w)*v0*v0 + w*v1*v1)
}
