package surface

import (
	"slices"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// mostDoublings takes an expiry that is seconds away past a century.
const mostDoublings = 32

// extension is a surface that reaches further in time.
type extension struct {
	once    sync.Once
	surface *Surface
}

// Until returns a surface that is free of arbitrage up to years. That is s itself, unless its last smile would come
// to hold arbitrage if its vols were kept that long, as a steep one does. The smile is then repeated at twice its
// time, and at twice that, and those copies are fitted like any other points.
func (s *Surface) Until(years float64) *Surface {
	last, doublings := &s.smiles[len(s.smiles)-1], 0
	for t := last.Years; t < years && doublings < mostDoublings; t *= 2 {
		doublings++
	}
	if doublings == 0 {
		return s
	}
	e := &s.longer[doublings-1]
	e.once.Do(func() {
		s.shaped.Do(s.shape)
		nodes, sound := slices.Clone(s.nodes), true
		for i := range doublings {
			copied := s.repeat(last, last.Years*float64(int(2)<<i))
			if len(copied.nodes) == 0 {
				break
			}
			copied.y, copied.plain = copied.interpolate()
			sound = sound && newProblem([]target{copied.target()}, nil, throughPoints).accepts(&copied.plain)
			nodes = append(nodes, copied.nodes...)
		}
		if e.surface = s; !sound {
			e.surface = New(nodes, s.carry)
		}
	})
	return e.surface
}

// repeat returns the points that have a smile's vols at a later time, at the same forward moneyness.
func (s *Surface) repeat(m *smile, years float64) smile {
	later := smile{Moment: s.carry.At(years)}
	ahead := m.driftTo(later.Moment)
	for _, y := range m.sound.knots {
		if strike := ahead.scale*vec.Exp(y) + ahead.offset; strike > 0 {
			later.nodes = append(later.nodes, Node{years, strike, m.sound.vol(y)})
		}
	}
	return later
}
