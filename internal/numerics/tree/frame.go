package tree

import (
	"math"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

const (
	// reach is how many standard deviations of a tree are computed. The rest is visited with probability 3e-12, and
	// leaving it out makes n steps cost n^1.5 instead of n².
	reach = 7
	// margin is the layers kept beyond the reach, for the nodes around the spot that today's reading uses.
	margin = 14
	// onLayer is the share of a layer within which a barrier is on it. Comparing prices instead would let rounding
	// move the barrier by a whole layer.
	onLayer = 1e-7
	// maxWidth bounds the nodes of one step, and so the memory.
	maxWidth = 1 << 22
)

// stage is the part of a tree from one stop to the next. Layer j is the price origin·exp(j·h + carried).
type stage struct {
	branching
	start  float64
	stop   backward.Stop
	steps  int
	origin float64
	odd    bool // a binomial tree is on the odd layers at the stop
}

// carried is how far the layers have drifted by time t, in ln S. Only Jarrow and Rudd's do.
func carried(req *option.Request, t float64) float64 {
	if req.Method != option.BinomialJR {
		return 0
	}
	return backward.LogGrowth(req, t) - req.Vol*req.Vol*t/2
}

// frame maps a stage's layers to array indices. Node k is on layer stride·k + parity, counted from the lowest
// layer that the stage visits; a binomial tree changes parity at each step.
type frame struct {
	*stage
	shift  int // log₂ of the stride
	prices [2][]float64
	width  int
	// In layers: the spot net of the dividends paid so far, on the lowest path and the highest; and the barriers.
	low, high    float64
	lower, upper float64
	perLayer     float64 // 1/h
	drifts       bool
	exhausted    bool // the dividends can take the whole price
}

// moment is a frame at one step.
type moment struct {
	t       float64
	parity  int
	growth  float64 // of the forward since today, in ln S
	carried float64 // of the layers, likewise
	scale   float64 // exp(carried)
	// The nodes from first up to but excluding end are within reach.
	first, end int
}

// set lays the frame over a stage.
func (f *frame) set(req *option.Request, st *stage) error {
	f.stage, f.shift, f.perLayer, f.drifts = st, 1, 1/st.h, req.Method == option.BinomialJR
	if isTrinomial(req.Method) {
		f.shift = 0
	}
	paid, spot := (st.start+st.stop.Years)/2, vec.Log(req.Spot/st.origin)
	kept := backward.Kept(req, paid, -reach)
	f.low, f.exhausted = (spot+kept)*f.perLayer, backward.Exhausted(kept)
	f.high = (spot + backward.Kept(req, paid, reach)) * f.perLayer
	least, most := backward.GrowthRange(req, st.start, st.stop.Years)
	if f.drifts {
		least, most = 0, st.vol*st.vol*st.stop.Years/2
	}
	spread := f.spread(st.stop.Years) + 4 // room for rounding to nodes, and for the outermost nodes' children
	bottom := 2 * math.Floor((f.low+least*f.perLayer-spread)/2)
	layers := f.high + most*f.perLayer + spread - bottom
	if !(layers < maxWidth) {
		return tooWide(req)
	}
	f.width = int(layers)>>f.shift + 2
	f.low, f.high = f.low-bottom, f.high-bottom
	f.lower, f.upper = math.Inf(-1), math.Inf(1)
	lower, upper := backward.Walls(req)
	if lower > 0 {
		f.lower = vec.Log(lower/st.origin)*f.perLayer - bottom
	}
	if !math.IsInf(upper, 1) {
		f.upper = vec.Log(upper/st.origin)*f.perLayer - bottom
	}
	for parity := range 1 + f.shift {
		prices := backward.Resize(f.prices[parity], f.width)
		for k := range prices {
			prices[k] = (bottom + float64(k<<f.shift+parity)) * st.h
		}
		vec.ExpSlice(prices, prices)
		for k := range prices {
			prices[k] *= st.origin
		}
		f.prices[parity] = prices
	}
	return nil
}

func tooWide(req *option.Request) error {
	return option.Errorf(option.LimitExceeded,
		"%s would be more than %d nodes wide; use fewer steps or another method", req.Method, maxWidth)
}

// spread is how many layers the price can be from the forward at time t, whether cash or the stock is the numeraire.
func (f *frame) spread(t float64) float64 {
	s := f.vol * math.Sqrt(t)
	return s*(reach+s/2)*f.perLayer + margin
}

// moveTo sets m to the given number of steps before the stop.
func (f *frame) moveTo(m *moment, back int, growth float64) {
	m.t, m.growth, m.scale = f.start+f.dt*float64(f.steps-back), growth, 1
	if f.odd {
		back++
	}
	m.parity = back & f.shift
	if f.drifts {
		m.carried = growth - f.vol*f.vol*m.t/2
		m.scale = vec.Exp(m.carried)
	}
}

// trim sets the nodes that are within reach at a moment.
func (f *frame) trim(m *moment) {
	centre, spread := (m.growth-m.carried)*f.perLayer, f.spread(m.t)
	m.first = max(1, int(f.low+centre-spread)>>f.shift)
	m.end = min(f.width-1, int(f.high+centre+spread)>>f.shift+1)
}

// dropUnsound leaves out the nodes below the lowest price that the tree follows. The edge of a tree is wrong, which
// does no harm while no path gets there; but a price that the dividends have exhausted is read off the lowest nodes.
func (f *frame) dropUnsound(m *moment) {
	if f.exhausted {
		m.first = max(m.first, int(f.low+(m.growth-m.carried)*f.perLayer)>>f.shift)
	}
}

// wall returns the layer of a barrier at a moment, kept within a range that an int can hold.
func (f *frame) wall(m *moment, layer float64) float64 {
	return max(-maxWidth, min(layer-m.carried*f.perLayer, 2*maxWidth))
}

// alive returns the nodes within reach that touch no barrier: from first up to but excluding end.
func (f *frame) alive(m *moment) (first, end int) {
	lastDead := int(math.Floor(f.wall(m, f.lower) + onLayer))
	firstDead := int(math.Ceil(f.wall(m, f.upper) - onLayer))
	first = min(max(m.first, (lastDead-m.parity)>>f.shift+1), m.end)
	return first, max(first, min(m.end, (firstDead-m.parity-1)>>f.shift+1))
}

func (f *frame) layer(m *moment, k int) float64 { return float64(k<<f.shift + m.parity) }
