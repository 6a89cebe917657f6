package localvol

import (
	"math"
	"slices"
	"sort"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// layout places nodes in y = ln S. They are even, between one anchor and the next, in a coordinate that is stretched
// around a few foci, so halving every cell gives the next mesh.
type layout struct {
	foci    []focus
	anchors []float64 // the ends, and any level that needs a node; ascending
	lengths []float64 // between anchors, in the stretched coordinate
	// lower and upper are the anchors of continuous barriers, and extreme that of a lookback; each is -1 for none.
	lower, upper, extreme int
}

// focus adds weight·asinh((y − at)/width) to the coordinate.
type focus struct{ at, width, weight float64 }

func (l *layout) stretch(y float64) (xi, density float64) {
	for _, f := range l.foci {
		x := (y - f.at) / f.width
		root := math.Sqrt(1 + x*x)
		xi += f.weight * math.Copysign(vec.Log(math.Abs(x)+root), x)
		density += f.weight / (f.width * root)
	}
	return xi, density
}

const (
	// deviations is how far the mesh reaches: the price gets beyond with a chance of 1e-9.
	deviations = 6
	// No fall or rise in the log of the price is followed further than these. A payoff is linear well before.
	deepestFall, highestRise = 12, 20
)

// newLayout fits a mesh to the request. soonest is the time to the first thing that sharpens the value near the spot.
func newLayout(req *option.Request, soonest float64) layout {
	section := req.Surface.Section(req.Years)
	vol, _ := section.Vol(section.Forward)
	spot, forward, spread := vec.Log(req.Spot), vec.Log(section.Forward), max(vol*math.Sqrt(req.Years), 1e-9)
	low, high := section.Reach(deviations)
	low = min(spot, forward) - min(max(forward-low, deviations*spread), deepestFall)
	high = max(spot, vec.Log(section.Undropped())) + min(max(high-forward, deviations*spread), highestRise)

	l := layout{foci: []focus{{spot, min(max(spread, math.Abs(forward-spot)), 1), 1}}, lower: -1, upper: -1, extreme: -1}
	sharpen := func(at, years float64) {
		if share := math.Sqrt(years / req.Years); share < 0.5 && at > low && at < high {
			l.foci = append(l.foci, focus{at, spread * max(share, 1.0/64), 0.3})
		}
	}
	sharpen(spot, soonest)
	lower, upper := req.Barrier.Corridor()
	lower, upper = vec.Log(lower), vec.Log(upper)
	if req.Discrete {
		sharpen(lower, req.Years/float64(len(req.Dates))/4)
		sharpen(upper, req.Years/float64(len(req.Dates))/4)
		lower, upper = math.Inf(-1), math.Inf(1)
	}
	beyond := 0.0 // what a knock-in becomes lives on the far side
	if req.Barrier.Type.KnocksIn() {
		beyond = 2 * spread
	}
	if lower > low {
		if l.anchors, low = append(l.anchors, lower), min(low, lower-beyond); beyond == 0 {
			low = lower
		}
	}
	if upper < high {
		if l.anchors, high = append(l.anchors, upper), max(high, upper+beyond); beyond == 0 {
			high = upper
		}
	}
	extreme := math.NaN()
	if req.Payoff.IsLookback() {
		extreme = vec.Log(firstPayingExtreme(req))
		l.anchors, low, high = append(l.anchors, extreme), min(low, extreme-spread), max(high, extreme+spread)
	}
	l.anchors = append(l.anchors, low, high)
	slices.Sort(l.anchors)
	l.anchors = slices.Compact(l.anchors)
	l.lower, l.upper, l.extreme = slices.Index(l.anchors, lower), slices.Index(l.anchors, upper), slices.Index(l.anchors, extreme)
	for i, y := range l.anchors[1:] {
		from, _ := l.stretch(l.anchors[i])
		to, _ := l.stretch(y)
		l.lengths = append(l.lengths, to-from)
	}
	return l
}

// firstPayingExtreme returns the level past which a new extreme pays a lookback more.
func firstPayingExtreme(req *option.Request) float64 {
	if req.Payoff == option.LookbackFixed && req.Pays(req.Extreme) == 0 {
		return req.Strike
	}
	return req.Extreme
}

func (l *layout) length() float64 { return vec.Sum(l.lengths) }

// cells shares about so many cells among the stretches between anchors. Each gets enough for a stencil.
func (l *layout) cells(total float64) []int {
	cells := make([]int, len(l.lengths))
	for i, length := range l.lengths {
		cells[i] = max(int(math.Round(total*length/l.length())), stencil)
	}
	return cells
}

// mesh is the nodes of one grid. They run towards the side on which the option pays, or on which its extreme lies.
type mesh struct {
	levels, logs []float64
	sign         float64 // +1 if they ascend
	// weights holds four numbers for each node: those of its two neighbours in ½S²·∂²/∂S², and then in S·∂/∂S.
	weights []float64
	// first and last are the nodes of continuous barriers, or lie one outside the mesh where a side is open.
	first, last, extreme int
}

func (l *layout) mesh(cells []int, sign float64, alloc func(int) []float64) mesh {
	at := make([]int, len(cells)+1)
	for i, n := range cells {
		at[i+1] = at[i] + n
	}
	n := at[len(cells)] + 1
	m := mesh{levels: alloc(n), logs: alloc(n), weights: alloc(4 * n), sign: sign, first: -1, last: n}
	for i := range cells {
		l.fill(m.logs[at[i]:at[i+1]+1], i)
	}
	if l.lower >= 0 {
		m.first = at[l.lower]
	}
	if l.upper >= 0 {
		m.last = at[l.upper]
	}
	m.extreme = at[max(l.extreme, 0)]
	if sign < 0 {
		slices.Reverse(m.logs)
		m.first, m.last, m.extreme = n-1-m.last, n-1-m.first, n-1-m.extreme
	}
	vec.ExpSlice(m.levels, m.logs)
	m.weigh()
	return m
}

// fill places the nodes from one anchor to the next, by Newton's method from the node before.
func (l *layout) fill(logs []float64, anchor int) {
	n, y, end := len(logs)-1, l.anchors[anchor], l.anchors[anchor+1]
	start, density := l.stretch(y)
	xi, cell := start, l.lengths[anchor]/float64(n)
	logs[0], logs[n] = y, end
	for j := 1; j < n; j++ {
		want, low, high := start+float64(j)*cell, y, end
		for tries := 0; math.Abs(want-xi) > 1e-7*cell && tries < 64; tries++ {
			if y += (want - xi) / density; !(y > low && y < high) {
				y = (low + high) / 2
			}
			if xi, density = l.stretch(y); xi < want {
				low = y
			} else {
				high = y
			}
		}
		logs[j] = y
	}
}

// weigh takes differences in S, which are exact for a forward. At an open end the value is linear.
func (m *mesh) weigh() {
	S, n := m.levels, len(m.levels)
	for i := 1; i < n-1; i++ {
		before, after := (S[i]-S[i-1])/S[i], (S[i+1]-S[i])/S[i]
		toBefore, toAfter := 1/(before*(before+after)), 1/(after*(before+after))
		copy(m.weights[4*i:], []float64{toBefore, toAfter, -after * toBefore, before * toAfter})
	}
	m.weights[3], m.weights[4*n-2] = S[0]/(S[1]-S[0]), -S[n-1]/(S[n-1]-S[n-2])
}

// cell returns i such that a level lies from node i to node i + 1. It is −1 or the last node outside the mesh.
func (m *mesh) cell(level float64) int {
	return sort.Search(len(m.levels), func(i int) bool { return m.sign*(m.levels[i]-level) > 0 }) - 1
}

// stencil is the number of nodes from which a value is read.
const stencil = 4

// reader interpolates among a few nodes.
type reader struct {
	first   int
	weights [stencil]float64
}

// reader returns the polynomial at a level, through the nodes around near that lie from lo to hi. Beyond an open end
// of the mesh it is a straight line.
func (m *mesh) reader(level, near float64, lo, hi int) reader {
	i, n := m.cell(near), len(m.levels)
	r := reader{first: max(min(i-stencil/2+1, min(hi, n-1)-stencil+1), lo, 0)}
	S, from, to := m.levels[r.first:r.first+stencil], 0, stencil
	if i < 0 && lo < 0 {
		to = 2
	} else if i == n-1 && hi == n {
		from = stencil - 2
	}
	for a := from; a < to; a++ {
		r.weights[a] = 1
		for b := from; b < to; b++ {
			if b != a {
				r.weights[a] *= (level - S[b]) / (S[a] - S[b])
			}
		}
	}
	return r
}

// read applies the polynomial to values that lie stride apart.
func (r *reader) read(v []float64, stride int) (sum float64) {
	for a, w := range r.weights {
		sum += w * v[(r.first+a)*stride]
	}
	return sum
}

// seam returns what to add to nodes i and i + 1 when the value follows one function up to the given share of the way
// between them and another from there on, which lies gap and nextGap above the first at the two nodes. Each node then
// holds the mean over its hat function, so the error does not depend on where in the cell the kink or jump falls.
func (m *mesh) seam(i int, share, gap, nextGap float64) (here, next float64) {
	S, s, rest := m.levels, share, 1-share
	h, rise := S[i+1]-S[i], nextGap-gap
	here = rest * rest * (nextGap/2 - rise*rest/3) * 2 * h / (S[i+1] - S[max(i-1, 0)])
	next = -s * s * (gap/2 + rise*s/3) * 2 * h / (S[min(i+2, len(S)-1)] - S[i])
	return here, next
}
