package surface

import (
	"fmt"
	"math"
	"slices"
	"sort"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Kind is a kind of static arbitrage.
type Kind string

// The kinds. A spread is the butterfly whose third strike is 0 or infinite.
const (
	CallSpread Kind = "call-spread" // a call is worth more than one struck lower
	PutSpread  Kind = "put-spread"  // a put is worth more than one struck higher
	Butterfly  Kind = "butterfly"   // the middle option is worth more than the mix of its neighbours
	Calendar   Kind = "calendar"    // total variance falls from one expiry to the next
)

// Arbitrage is a set of points whose prices contradict each other.
type Arbitrage struct {
	Kind Kind
	// Points ascend in strike, or for a calendar in time. One of a calendar's two may be the nearest to a strike
	// that lies between points.
	Points []Node
	// Gain is the riskless profit of one unit, as a share of the forward.
	Gain float64
}

// Describe puts the arbitrage in words. name gives an expiry as its reader knows it.
func (a *Arbitrage) Describe(name func(years float64) string) string {
	p := a.Points
	switch a.Kind {
	case CallSpread:
		return fmt.Sprintf("butterfly arbitrage at %s: the call struck at %.8g is worth more than the one at %.8g", name(p[0].Years), p[1].Strike, p[0].Strike)
	case PutSpread:
		return fmt.Sprintf("butterfly arbitrage at %s: the put struck at %.8g is worth more than the one at %.8g", name(p[0].Years), p[0].Strike, p[1].Strike)
	case Butterfly:
		return fmt.Sprintf("butterfly arbitrage at %s: the butterfly on the strikes %.8g, %.8g and %.8g has a negative price",
			name(p[0].Years), p[0].Strike, p[1].Strike, p[2].Strike)
	}
	return fmt.Sprintf("calendar arbitrage: total variance falls from strike %.8g at %s to strike %.8g at %s", p[0].Strike, name(p[0].Years), p[1].Strike, name(p[1].Years))
}

// leastGain is the default tolerance of a price. Rounding in published vols leaves less.
const leastGain = 1e-5

// Arbitrage returns the arbitrage among the points themselves, the greatest gain first. The caller must not change it.
func (s *Surface) Arbitrage() []Arbitrage {
	s.checked.Do(func() {
		if s.flat {
			return
		}
		for i := range s.smiles {
			s.arbitrage = s.smiles[i].appendButterflies(s.arbitrage)
			if i > 0 {
				s.arbitrage = s.appendCalendars(s.arbitrage, &s.smiles[i-1], &s.smiles[i])
			}
		}
		sort.SliceStable(s.arbitrage, func(i, j int) bool { return s.arbitrage[i].Gain > s.arbitrage[j].Gain })
	})
	return s.arbitrage
}

// call returns the undiscounted price of a call, as a share of the forward.
func (m Moment) call(strike, variance float64) float64 {
	F, K, spread := m.Forward+m.Lift, strike+m.Lift, math.Sqrt(max(variance, leastVariance)*m.Years*m.Stretch)
	d1 := vec.Log(F/K)/spread + spread/2
	return (F*vec.NormCDF(d1) - K*vec.NormCDF(d1-spread)) / m.Forward
}

func (m *smile) appendButterflies(found []Arbitrage) []Arbitrage {
	calls := make([]float64, len(m.nodes))
	for j, n := range m.nodes {
		calls[j] = m.call(n.Strike, n.Vol*n.Vol)
	}
	note := func(kind Kind, gain float64, points []Node) {
		if gain > leastGain {
			found = append(found, Arbitrage{kind, slices.Clip(points), gain})
		}
	}
	for j := 1; j < len(calls); j++ {
		gap := m.nodes[j].Strike - m.nodes[j-1].Strike
		note(CallSpread, calls[j]-calls[j-1], m.nodes[j-1:j+1])
		note(PutSpread, calls[j-1]-calls[j]-gap/m.Forward, m.nodes[j-1:j+1])
		if j+1 < len(calls) {
			share := gap / (m.nodes[j+1].Strike - m.nodes[j-1].Strike)
			note(Butterfly, calls[j]-(1-share)*calls[j-1]-share*calls[j+1], m.nodes[j-1:j+2])
		}
	}
	return found
}

// around returns the nearest point to a strike, and the range of variances that the points allow there. A lone point
// stands for every strike; otherwise there is no answer outside the points.
func (m *smile) around(strike float64) (nearest Node, low, high float64, ok bool) {
	n := m.nodes
	if len(n) == 1 {
		return n[0], n[0].Vol * n[0].Vol, n[0].Vol * n[0].Vol, true
	}
	if strike < n[0].Strike*(1-closestStrikes) || strike > n[len(n)-1].Strike*(1+closestStrikes) {
		return Node{}, 0, 0, false
	}
	j := 1 + sort.Search(len(n)-2, func(j int) bool { return n[j+1].Strike >= strike })
	if nearest = n[j]; strike-n[j-1].Strike < n[j].Strike-strike {
		nearest = n[j-1]
	}
	// The smile lies between the chord of its two neighbours and the lines that lead up to them.
	low, high = math.Inf(1), math.Inf(-1)
	for i := max(j-1, 1); i <= min(j+1, len(n)-1); i++ {
		a, b := n[i-1], n[i]
		v := a.Vol*a.Vol + (b.Vol*b.Vol-a.Vol*a.Vol)*(strike-a.Strike)/(b.Strike-a.Strike)
		if i < j && nearest != b || i > j && nearest != a {
			continue
		}
		low, high = min(low, v), max(high, v)
	}
	return nearest, low, high, true
}

// appendCalendars compares each point of two expiries with the other's smile at the same forward moneyness.
// Between sparse points that smile is a guess, so it is arbitrage only if the fit could find no way through them either.
func (s *Surface) appendCalendars(found []Arbitrage, near, far *smile) []Arbitrage {
	seen := map[[2]Node]bool{}
	note := func(early, late Node, strike, earlyVariance, lateVariance float64) {
		earlyVariance *= near.Years / far.Years
		if earlyVariance <= lateVariance || seen[[2]Node{early, late}] {
			return
		}
		gain := far.call(strike, earlyVariance) - far.call(strike, lateVariance)
		if gain <= leastGain {
			return
		}
		if near.isDense() && far.isDense() || s.isMovedAround(near, early) || s.isMovedAround(far, late) {
			found, seen[[2]Node{early, late}] = append(found, Arbitrage{Calendar, []Node{early, late}, gain}), true
		}
	}
	ahead, back := near.driftTo(far.Moment), far.driftTo(near.Moment)
	for _, n := range near.nodes {
		strike := ahead.scale*n.Strike + ahead.offset
		if late, _, high, ok := far.around(strike); ok && strike > 0 {
			note(n, late, strike, n.Vol*n.Vol, high)
		}
	}
	for _, n := range far.nodes {
		if early, low, _, ok := near.around(back.scale*n.Strike + back.offset); ok {
			note(early, n, n.Strike, low, n.Vol*n.Vol)
		}
	}
	return found
}

// isMovedAround reports whether the fit missed a point or either of its neighbours.
func (s *Surface) isMovedAround(m *smile, n Node) bool {
	s.shaped.Do(s.shape)
	j := sort.Search(len(m.nodes), func(j int) bool { return m.nodes[j].Strike >= n.Strike })
	return m.missed && (m.misses(max(j-1, 0)) || m.misses(j) || m.misses(min(j+1, len(m.nodes)-1)))
}
