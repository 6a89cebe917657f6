package strip

//go:generate go run -C ../../../tools/kernelgen . $PWD

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A toucher finds the chance Q that the price touches a level, far faster than a method for any barrier option can.
//
// Its state is y, the distance in ln S from the level to the side on which the spot starts. Q is carried back from
// stop to stop on even nodes, by the trapezoid rule with Gregory's corrections at the level (Nyström's method). Between
// plain dates that sum is a fixed filter. A level that is watched at all times needs no steps of its own, since the
// chance of a touch on the way has a formula.
type toucher struct {
	req     *option.Request
	outward float64
	stages  []stage

	level, fineness     float64
	meshes              []mesh // after each stage but the last
	q, next             []float64
	y, z, padded, other []float64
}

// A stage is a move, then any drop, then any observation.
type stage struct {
	backward.Stop
	length, growth float64
	// low and high bound the stage's end within reach of the spot, in ln S. spreadAfter is the reach in ln S from
	// there to the last stop, and blind that to the next observation.
	low, high, spreadAfter, blind float64
	fallAfter                     float64 // the dividends still to come
}

// A mesh is the nodes edge + (first + j)·cell, for j below count. Below edge the level has been touched.
type mesh struct {
	edge, cell   float64
	first, count int
}

const (
	// reach is in standard deviations: Φ(−5.75) is 4e-9.
	reach = 5.75
	// nearReach is that of a stop which is near, since gamma divides what lies beyond by the variance until then.
	nearReach = 8.5
	// firstFineness is the nodes to a deviation of the shortest move, which gives Q to about 1e-6.
	firstFineness = 3.0
	// maxTouchWork bounds the nodes of one run.
	maxTouchWork = 400_000
)

// gregory holds the weights of the first nodes in the trapezoid rule of eighth order.
var gregory = [...]float64{
	1070017.0 / 3628800, 5537111.0 / 3628800, 103613.0 / 403200, 261115.0 / 145152,
	298951.0 / 725760, 515677.0 / 403200, 3349879.0 / 3628800, 3662753.0 / 3628800,
}

// newToucher returns nil where stops are so close together that even nodes would be too many.
func newToucher(req *option.Request, outward float64) *toucher {
	stops := backward.Stops(req)
	if req.Discrete {
		for !stops[len(stops)-1].Observed {
			stops = stops[:len(stops)-1]
		}
	} else {
		for _, t := range backward.Pillars(req) {
			if i, found := slices.BinarySearchFunc(stops, t, func(s backward.Stop, t float64) int { return cmpNear(s.Years, t, req.Years) }); !found {
				stops = slices.Insert(stops, i, backward.Stop{Years: t})
			}
		}
	}
	t := &toucher{req: req, outward: outward, stages: make([]stage, len(stops)), meshes: make([]mesh, len(stops)-1)}
	end := stops[len(stops)-1].Years
	least, most := backward.GrowthRange(req, 0, end)
	var now, grown, keptLow, keptHigh float64
	for i, stop := range stops {
		growth, variance := backward.LogGrowth(req, stop.Years), req.Vol*req.Vol*stop.Years
		if stop.Dividend > 0 {
			keptLow, keptHigh = backward.Kept(req, stop.Years, -reach), backward.Kept(req, stop.Years, reach)
		}
		centre, after := vec.Log(req.Spot)+growth, req.Vol*req.Vol*(end-stop.Years)
		radius := reach * math.Sqrt(variance)
		if stop.Years < end/100 {
			radius = nearReach * math.Sqrt(variance)
		}
		t.stages[i] = stage{
			Stop: stop, length: stop.Years - now, growth: growth - grown,
			low: centre + keptLow - radius - variance/2, high: centre + keptHigh + radius,
			spreadAfter: reach*math.Sqrt(after) + after/2 + most - least,
		}
		now, grown = stop.Years, growth
	}
	var unseen, work float64
	for i := len(stops) - 2; i >= 0; i-- {
		st, next := &t.stages[i], &t.stages[i+1]
		st.fallAfter, unseen = next.fallAfter+next.Dividend, unseen+next.length
		if st.Observed {
			unseen = 0
		} else if req.Discrete {
			st.blind = reach*req.Vol*math.Sqrt(unseen) + req.Vol*req.Vol*unseen/2 + most - least
		}
		work += min(st.high-st.low, 2*st.spreadAfter) * firstFineness / (req.Vol * math.Sqrt(min(st.length, next.length)))
	}
	if work > maxTouchWork {
		return nil
	}
	return t
}

// cmpNear compares two times, of which those within a millionth of the life are one: the forward rate is then taken to
// change at the stop.
func cmpNear(t, u, life float64) int {
	if math.Abs(t-u) <= 1e-6*life {
		return 0
	}
	return int(math.Copysign(1, t-u))
}

// lay places the nodes for a level. Bumped runs keep them.
func (t *toucher) lay(level, fineness float64) {
	t.level, t.fineness = level, fineness
	logLevel := vec.Log(level)
	var shortest, cell float64
	for i := range t.meshes {
		st := &t.stages[i]
		if length := min(st.length, t.stages[i+1].length); math.Abs(length-shortest) > shortest/8 { // so that even dates share a cell
			shortest, cell = length, t.req.Vol*math.Sqrt(length)/fineness
		}
		m := mesh{edge: -st.blind, cell: cell}
		if i == 0 && 2*st.length < t.stages[1].length { // gamma divides this mesh's error by the variance of the first move
			m.cell /= 3
		}
		near, far := logLevel-st.high, min(logLevel-st.low, st.spreadAfter)
		switch {
		case t.outward < 0:
			near, far = st.low-logLevel, st.high-logLevel
			if fall := st.fallAfter / level; fall > 0 {
				far = min(far, st.spreadAfter+vec.Log1p(fall))
			} else {
				far = min(far, st.spreadAfter)
			}
		case !t.req.Discrete && st.Dividend > 0: // the price was below the level before it dropped
			m.edge = -vec.Log(max(1-st.Dividend/level, 1e-300))
		case st.blind > 0: // a dividend before the next observation may bring the price back
			m.edge -= vec.Log1p(st.fallAfter / level)
		}
		if m.first = int(max(near-m.edge, 0) / m.cell); m.first < len(gregory) {
			m.first = 0
		}
		m.count = max(int(min((far-m.edge)/m.cell, 4*maxTouchWork))+2-m.first, 0)
		t.meshes[i] = m
	}
}

// chance returns Q at the spot, with its first two derivatives in ln S, when the vol and the rate are moved a little.
func (t *toucher) chance(dVol, dRate float64) (Q, slope, curvature float64) {
	vol := t.req.Vol + dVol
	h := 2e-3 * t.req.Vol * math.Sqrt(t.stages[0].length)
	t.next = t.next[:0]
	var from mesh // the last stage leaves nothing to come
	for i := len(t.stages) - 1; i >= 0; i-- {
		st := &t.stages[i]
		to := mesh{edge: t.outward*vec.Log(t.level/t.req.Spot) - h, cell: h, count: 3}
		if i > 0 {
			to = t.meshes[i-1]
		}
		mean := -t.outward * (st.growth + (dRate-vol*vol/2)*st.length)
		t.back(st, from, to, mean, vol*math.Sqrt(st.length))
		from, t.q, t.next = to, t.next, t.q
	}
	q := t.next
	return q[1], -t.outward * (q[2] - q[0]) / (2 * h), (q[0] - 2*q[1] + q[2]) / (h * h)
}

// beforeDrop returns the y from which a stage's drop leads to y, and its derivative.
func (t *toucher) beforeDrop(st *stage, y float64) (z, slope float64) {
	if st.Dividend == 0 {
		return y, 1
	}
	after := vec.Exp(-t.outward * y)
	before := after + st.Dividend/t.level
	return -t.outward * vec.Log(before), after / before
}

// back sets t.q on the mesh before a stage, from t.next on the mesh after it.
func (t *toucher) back(st *stage, from, to mesh, mean, sd float64) {
	t.y, t.q = backward.Resize(t.y, to.count), backward.Resize(t.q, to.count)
	edge, _ := t.beforeDrop(st, from.edge)
	if !t.req.Discrete {
		edge = max(edge, 0)
	}
	// The chance of a touch within this stage.
	near := max(0, min(to.count, int((edge+math.Abs(mean)+reach*sd-to.edge)/to.cell)+2-to.first))
	if to.count == 3 {
		near = 3
	}
	for i := range near {
		t.y[i] = to.edge + float64(to.first+i)*to.cell
		t.q[i] = (edge - t.y[i] - mean) / sd
	}
	vec.NormCDFSlice(t.q[:near], t.q[:near])
	clear(t.q[near:])
	for i := 0; i < near && !t.req.Discrete; i++ {
		t.q[i] += vec.Exp(vec.LogNormCDF((mean-t.y[i]-edge)/sd) - 2*mean*t.y[i]/(sd*sd))
	}
	if from.count == 0 || to.count == 0 {
		return
	}

	weighted := t.next
	for j := 0; j < min(len(gregory), from.count) && from.first == 0; j++ {
		weighted[j] *= gregory[j]
	}
	density := from.cell * vec.NormPDF(0) / sd
	if t.req.Discrete && st.Dividend == 0 && from.cell == to.cell && from.edge == to.edge {
		t.filter(from, to, mean, sd, density)
		return
	}
	t.z = backward.Resize(t.z, from.count)
	for j := range t.z {
		z, slope := t.beforeDrop(st, from.edge+float64(from.first+j)*from.cell)
		t.z[j], weighted[j] = z, weighted[j]*slope*density
	}
	kernel := spreadUntouched
	if t.req.Discrete {
		kernel = spread
	}
	const block = 16
	band := (reach + 0.5) * sd
	if to.count == 3 { // the spot and its neighbours
		band = nearReach * sd
	}
	for i := 0; i < to.count; i += block {
		end := min(i+block, to.count)
		for k := i; k < end; k++ {
			t.y[k] = to.edge + float64(to.first+k)*to.cell
		}
		first, _ := slices.BinarySearch(t.z, t.y[i]+mean-band)
		last, _ := slices.BinarySearch(t.z, t.y[end-1]+mean+band)
		if first < last {
			kernel(t.q[i:end], t.y[i:end], t.z[first:last], weighted[first:last], mean, 1/sd)
		}
	}
}

// filter is the sum of back where both meshes have the same nodes, so that every row has the same weights.
func (t *toucher) filter(from, to mesh, mean, sd, density float64) {
	half := int((reach*sd+math.Abs(mean))/to.cell) + 1
	taps := backward.Resize(t.other, 2*half+1)
	for k := range taps {
		d := (float64(k-half)*to.cell - mean) / sd
		taps[k] = -d * d / 2
	}
	vec.ExpSlice(taps, taps)
	for k := range taps {
		taps[k] *= density
	}
	t.other, t.padded = taps, backward.Resize(t.padded, to.count+2*half)
	clear(t.padded)
	if offset := from.first - to.first + half; offset < 0 {
		copy(t.padded, t.next[min(-offset, from.count):])
	} else if offset < len(t.padded) {
		copy(t.padded[offset:], t.next)
	}
	filter(t.q, t.padded, taps)
}

// digital prices the claim to an amount at expiry if the level is touched. Only with whole does the result have a vega,
// a rho and an estimate, which take three more runs.
func (t *toucher) digital(level, amount, fineness float64, whole bool) option.Result {
	req, S := t.req, t.req.Spot
	paid := amount * vec.Exp(-req.Rate.Zero(req.Years)*req.Years)
	t.lay(level, fineness)
	Q, slope, curvature := t.chance(0, 0)
	point := patch.Point{Price: paid * Q, Delta: paid * slope / S, Gamma: paid * (curvature - slope) / (S * S)}
	res := option.Result{Price: point.Price, Sizes: option.Sizes{Steps: len(t.stages)}}
	for _, m := range t.meshes {
		res.Sizes.Points = max(res.Sizes.Points, m.count)
	}
	if whole && !req.NoGreeks {
		dVol, dRate := 1e-5*req.Vol, 1e-6
		byVol, _, _ := t.chance(dVol, 0)
		byRate, _, _ := t.chance(0, dRate)
		point.Vega, point.Rho = paid*(byVol-Q)/dVol, paid*((byRate-Q)/dRate-req.Years*Q)
	}
	if res.Greeks = point.Greeks(&req.Market, S); whole {
		// The error falls as the eighth power of the cell, ten times from the one to the other.
		t.lay(level, fineness*0.75)
		coarse, _, _ := t.chance(0, 0)
		res.ErrorEstimate = paid * (math.Abs(Q-coarse)/4 + 2e-8)
	}
	return res
}
