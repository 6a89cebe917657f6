// Package surface makes one smooth surface of implied vols from points, and reads local vol and densities from it.
//
// Each expiry's variance is a cubic spline in the log of the strike, with straight wings. Between expiries, total
// variance is linear in time at a fixed forward moneyness. Where such a surface would hold arbitrage, it is fitted
// again under constraints that remove it. The same fit turns bids and asks into a surface.
package surface

import (
	"cmp"
	"math"
	"slices"
	"sort"
	"sync"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Node is the implied vol of one strike, at a time to expiry. All three are positive.
type Node struct{ Years, Strike, Vol float64 }

// Surface is the implied vols of an underlying at one instant. It is safe for concurrent use, and does its work once,
// when first asked.
type Surface struct {
	carry  Carry
	nodes  []Node
	smiles []smile
	flat   bool

	laid, shaped, checked sync.Once
	refitted              bool
	largest               Move
	arbitrage             []Arbitrage
	longer                [mostDoublings]extension
}

// smile is one expiry.
type smile struct {
	Moment
	nodes []Node
	y     []float64 // the logs of their strikes
	// plain passes through the nodes. sound is free of arbitrage, and is the same wherever that can be.
	plain, sound spline
	// excess is each node's variance as a multiple of sound's, or nil if sound is plain.
	excess []float64
	missed bool // sound does not pass through every node
}

// closestStrikes is the relative distance within which two strikes are one.
const closestStrikes = 1e-9

// New returns the surface through one or more nodes, which it sorts and keeps.
func New(nodes []Node, carry Carry) *Surface {
	slices.SortStableFunc(nodes, func(a, b Node) int {
		return cmp.Or(cmp.Compare(a.Years, b.Years), cmp.Compare(a.Strike, b.Strike))
	})
	nodes = slices.CompactFunc(nodes, func(a, b Node) bool {
		return a.Years == b.Years && math.Abs(a.Strike-b.Strike) <= closestStrikes*a.Strike
	})
	s := &Surface{carry: carry, nodes: nodes, flat: true}
	first := 0
	for i, n := range nodes {
		s.flat = s.flat && n.Vol == nodes[0].Vol
		if i+1 == len(nodes) || nodes[i+1].Years != n.Years {
			s.smiles, first = append(s.smiles, smile{Moment: carry.At(n.Years), nodes: nodes[first : i+1]}), i+1
		}
	}
	return s
}

// Nodes returns the points by expiry and strike. The caller must not change them.
func (s *Surface) Nodes() []Node { return s.nodes }

// IsFlat reports whether every point has the same vol.
func (s *Surface) IsFlat() bool { return s.flat }

// Expiries returns the times of the smiles, ascending. Local vol jumps at each.
func (s *Surface) Expiries() []float64 {
	years := make([]float64, len(s.smiles))
	for i := range years {
		years[i] = s.smiles[i].Years
	}
	return years
}

// At returns the carry at a time.
func (s *Surface) At(years float64) Moment { return s.carry.At(years) }

// Moved returns the surface on which each point has the positive vol that move gives it.
func (s *Surface) Moved(move func(Node) float64) *Surface {
	nodes := slices.Clone(s.nodes)
	for i, n := range nodes {
		nodes[i].Vol = move(n)
	}
	return New(nodes, s.carry)
}

// later returns the first smile that does not expire before years, which may be past the last.
func (s *Surface) later(years float64) int {
	return sort.Search(len(s.smiles), func(i int) bool { return s.smiles[i].Years >= years })
}

// Vol returns the implied vol as it is quoted: at a point it is that point's, whether or not it holds arbitrage.
func (s *Surface) Vol(strike, years float64) float64 {
	if s.flat {
		return s.nodes[0].Vol
	}
	if i := s.later(years); i < len(s.smiles) && s.smiles[i].Years == years {
		nodes := s.smiles[i].nodes
		if j, found := slices.BinarySearchFunc(nodes, strike, func(n Node, K float64) int { return cmp.Compare(n.Strike, K) }); found {
			return nodes[j].Vol
		}
	}
	s.laid.Do(s.lay)
	section, y, variance := s.weigh(years), vec.Log(strike), 0.0
	for _, part := range section.parts[:section.count] {
		at, _ := part.drift.at(y)
		if !part.smile.isDense() {
			s.shaped.Do(s.shape)
		}
		variance += part.weight * part.smile.quoted(at)
	}
	return math.Sqrt(variance)
}

// densePoints leave a spline no room for arbitrage of its own. A vanilla on such a smile needs no fit, whose answer
// depends on the spot, so a tick neither costs one nor moves the vanilla's vol.
const densePoints = 20

func (m *smile) isDense() bool { return len(m.nodes) >= densePoints }

// quoted returns the variance as the market quotes it. If the smile is dense, or the sound one misses points, that is
// the plain one, with its swings and wings held within bounds. Otherwise it is the sound one, scaled by the little that
// it is off.
func (m *smile) quoted(y float64) float64 {
	if !m.isDense() && m.excess == nil {
		return m.plain.at(y).Level
	}
	i := sort.SearchFloat64s(m.y, y)
	left, right := max(i-1, 0), min(i, len(m.y)-1)
	if m.isDense() || m.missed {
		low, high := min(m.nodes[left].Vol, m.nodes[right].Vol), max(m.nodes[left].Vol, m.nodes[right].Vol)
		most := 2*high*high + steepestWing*max(m.y[0]-y, y-m.y[len(m.y)-1], 0)/m.Years
		return min(max(m.plain.at(y).Level, low*low/2), most)
	}
	excess := m.excess[left]
	if left < right {
		excess += (y - m.y[left]) / (m.y[right] - m.y[left]) * (m.excess[right] - m.excess[left])
	}
	return excess * max(m.sound.at(y).Level, leastVariance)
}

// leastVariance keeps a square root and a quotient finite. No sound smile comes near it.
const leastVariance = 1e-24

// Move is a point that the surface without arbitrage does not pass through, and the vol that it has there.
type Move struct {
	Node
	To float64
}

// unnoticedMove is a tenth of a basis point of vol.
const unnoticedMove = 1e-5

// LargestMove returns the point whose price had to move furthest to free the surface of arbitrage, if any had to move
// by enough to matter.
func (s *Surface) LargestMove() (Move, bool) {
	s.shaped.Do(s.shape)
	return s.largest, s.largest != Move{}
}

func (s *Surface) findLargestMove() (largest Move) {
	most := leastGain
	for i := range s.smiles {
		m := &s.smiles[i]
		for j, excess := range m.excess {
			n := m.nodes[j]
			variance := n.Vol * n.Vol
			if change := math.Abs(m.call(n.Strike, variance) - m.call(n.Strike, variance/excess)); change > most {
				largest, most = Move{n, n.Vol / math.Sqrt(excess)}, change
			}
		}
	}
	return largest
}

// IsRefitted reports whether plain splines held arbitrage. Local vol then has peaks, where the fit met its constraints.
func (s *Surface) IsRefitted() bool {
	s.shaped.Do(s.shape)
	return s.refitted
}

func (s *Surface) lay() {
	for i := range s.smiles {
		m := &s.smiles[i]
		m.y, m.plain = m.interpolate()
	}
}

// shape fits again each spline that holds arbitrage or would force some on a later one.
func (s *Surface) shape() {
	s.laid.Do(s.lay)
	targets := make([]target, len(s.smiles))
	for i := range s.smiles {
		targets[i] = s.smiles[i].target()
	}
	var floor *expiry
	for i := range s.smiles {
		m := &s.smiles[i]
		p := newProblem(targets[i:], floor, throughPoints)
		if m.isDense() {
			p.style = onDensePoints
		}
		if m.sound = m.plain; !p.accepts(&m.plain) {
			m.sound = s.refit(m, p)
			m.excess, s.refitted = make([]float64, len(m.y)), true
			for j, n := range m.nodes {
				m.excess[j] = n.Vol * n.Vol / max(m.sound.at(m.y[j]).Level, leastVariance)
				m.missed = m.missed || m.misses(j)
			}
		}
		floor = &expiry{m.Moment, m.sound}
	}
	s.largest = s.findLargestMove()
}

func (s *Surface) refit(m *smile, p *problem) spline {
	if len(s.nodes) == len(s.smiles) { // a term structure has no skew, and is given none
		level := m.plain.at(m.y[0]).Level
		if p.floor != nil {
			level = max(level, p.floorAt(m.y[0]).Level*p.floorScale(p.margin))
		}
		return interpolate(m.y, []float64{level})
	}
	butterflies := m.appendButterflies(nil)
	contradicts := len(butterflies) > 0
	if contradicts {
		p.bend, p.margin = nearPoints.bend, nearPoints.margin
	}
	if slices.ContainsFunc(butterflies, func(a Arbitrage) bool { return a.Gain > 10*leastGain }) { // more than a moved spot leaves
		p.slack = 0
	}
	_, sound := p.solve(p.knotsAtPoints())
	if m.isDense() && !contradicts && !m.isWorthMovingTo(&sound, p) {
		return m.plain
	}
	return sound
}

// isWorthMovingTo judges the fit of a smile whose points have no butterfly worth reporting. Unless the earlier expiry
// forces it up, a fit that moves a price by far more than such a butterfly is a worse error than the one it removes.
func (m *smile) isWorthMovingTo(sound *spline, p *problem) bool {
	const most = 10 * leastGain
	small := true
	for j, n := range m.nodes {
		quoted := m.call(n.Strike, n.Vol*n.Vol)
		if p.floor != nil && m.call(n.Strike, p.floorAt(m.y[j]).Level*p.floorScale(0)) > quoted+leastGain {
			return true
		}
		small = small && math.Abs(m.call(n.Strike, sound.at(m.y[j]).Level)-quoted) <= most
	}
	return small
}

// misses reports whether a smile that was fitted again is off one of its nodes.
func (m *smile) misses(node int) bool {
	return m.nodes[node].Vol*math.Abs(1/math.Sqrt(m.excess[node])-1) > unnoticedMove
}

func (m *smile) interpolate() (y []float64, s spline) {
	y, variance := make([]float64, len(m.nodes)), make([]float64, len(m.nodes))
	for j, n := range m.nodes {
		y[j], variance[j] = n.Strike, max(n.Vol*n.Vol, leastVariance)
	}
	vec.LogSlice(y, y)
	return y, interpolate(y, variance)
}

// target asks for each point exactly. A miss costs its size in vol, and less in the wings, where it moves prices less.
func (m *smile) target() target {
	t := target{Moment: m.Moment, bands: make([]band, len(m.nodes))}
	logForward := vec.Log(m.Forward)
	for j, n := range m.nodes {
		variance, k := max(n.Vol*n.Vol, leastVariance), m.y[j]-logForward
		t.bands[j] = band{m.y[j], variance, variance, 1 / (math.Sqrt(variance) * (1 + k*k/(4*variance*m.Years)))}
	}
	return t
}
