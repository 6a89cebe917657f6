package montecarlo

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A hedge is short the European option on the same strike for as long as a path holds its own option. The hedge's
// gains have mean zero under any exercise policy, and what they leave of a path's value is little more than the
// premium for early exercise. It has a mark for today and one for each step. The nil hedge does nothing.
type hedge []mark

// A mark holds the arguments of rehedge.
type mark struct {
	scale                         float64 // 0 where no time has passed: the jump at a dividend is no gain
	phi, asset, cash, atMoney, sd float64
}

func newHedge(s *scenario) hedge {
	cash := s.Strike * s.discountToExpiry()
	at := func(t, scale float64) mark {
		asset := s.unit * vec.Exp((s.Yield.Zero(t)-s.Rate.Zero(t))*t-s.Yield.Zero(s.Years)*s.Years)
		return mark{scale, s.Type.Sign(), asset, cash, vec.Log(cash / asset), max(s.Vol*math.Sqrt(s.Years-t), 1e-100)}
	}
	h := append(make(hedge, 0, len(s.steps)+1), at(0, 0))
	for _, st := range s.steps {
		scale := 0.0
		if st.length > 0 {
			scale = 1
		}
		h = append(h, at(st.years, scale))
	}
	return h
}

// mark adds to w.value the hedge's gain over the last of so many steps, during which held was held.
func (h hedge) mark(w *workspace, held []float64, steps int) {
	if h != nil {
		m := &h[steps]
		rehedge(w.value, w.state, held, w.x, m.scale, m.phi, m.asset, m.cash, m.atMoney, m.sd)
	}
}
