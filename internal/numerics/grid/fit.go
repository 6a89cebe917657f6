package grid

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

const (
	// reach is how many standard deviations a mesh extends. Paths get that far with probability 4e-8, and the linear
	// boundary condition is nearly right for those that do.
	reach = 5.5
	// focus is the half-width, in standard deviations, of the part of a mesh whose cells are nearly even.
	focus = 1.0
	// minSpread keeps rounding out of the Greeks when the vol or the time is next to nothing. If a strike or a barrier
	// lies within so narrow a mesh, the price comes first, and finestSpread just keeps the nodes apart.
	minSpread    = 1e-6
	finestSpread = 1e-10
	// maxDrift is how many standard deviations the forward may travel past a barrier or a strike within one region.
	// However low the vol is, a mesh then spans a few standard deviations and a step carries the price a few cells.
	maxDrift = 2.0
	// maxAge is the ratio of times that one mesh serves. The price has spread less at an early stop, and the kink
	// that the stop leaves needs finer cells.
	maxAge = 6.0
	// basePoints and baseSteps are the sizes at level 0, about the smallest from which extrapolation works.
	basePoints = 32
	baseSteps  = 8
)

// fit lays out a grid for the contract. Each region's mesh covers where the price can be by the region's end, is
// finest around the forward, and ends on any barrier within reach.
func fit(req *option.Request) *plan {
	p := fitNoNarrower(req, minSpread)
	if p.blurred {
		p = fitNoNarrower(req, finestSpread)
	}
	p.size()
	return p
}

func fitNoNarrower(req *option.Request, leastSpread float64) *plan {
	p := newPlan(req, backward.Smooth)
	p.leastSpread = leastSpread
	stops := backward.Stops(req)
	for _, t := range backward.WindowEnds(req, stops) {
		if i, found := slices.BinarySearch(p.pillars, t); t > 0 && !found {
			p.pillars = slices.Insert(p.pillars, i, t)
		}
	}
	for len(stops) > 0 {
		stops = p.fitLatest(stops)
	}
	slices.Reverse(p.stages)
	return p
}

// fitLatest adds the region that ends at the last of the stops, with its stages, and returns the stops before it.
func (p *plan) fitLatest(stops []backward.Stop) []backward.Stop {
	last := len(stops) - 1
	end := stops[last].Years
	first := last
	for first > 0 && stops[first-1].Dividend == 0 && stops[first-1].Years*maxAge > end {
		first--
	}
	start := 0.0
	if first > 0 {
		start = stops[first-1].Years
	}
	r, calm := p.cover(start, end)
	cut := start
	for !calm {
		cut = (cut + end) / 2
		r, calm = p.cover(cut, end)
	}
	p.regions = append(p.regions, r)
	for i := last; ; i-- {
		st := stage{start: cut, stop: stops[i], region: len(p.regions) - 1}
		if i > 0 && stops[i-1].Years >= cut {
			st.start = stops[i-1].Years
		}
		p.stages = append(p.stages, st)
		switch {
		case st.start > cut:
		case cut == 0 || i > 0 && stops[i-1].Years == cut:
			return stops[:i]
		default:
			return append(stops[:i], backward.Stop{Years: cut})
		}
	}
}

// cover returns the region for a stretch of time without dividends inside it, and whether the drift allows one mesh.
func (p *plan) cover(start, end float64) (r region, calm bool) {
	req := p.req
	spread := max(req.Vol*math.Sqrt(end), p.leastSpread)
	paid := (start + end) / 2
	x := vec.Log(req.Spot)
	centre := x + backward.Kept(req, paid, 0)
	low := x + backward.Kept(req, paid, -reach) - reach*spread
	high := x + backward.Kept(req, paid, reach) + reach*spread + spread*spread/2
	least, most := backward.GrowthRange(req, start, end)
	within := func(level float64) bool {
		if level == 0 || math.IsInf(level, 1) {
			return false
		}
		return low+least < vec.Log(level) && vec.Log(level) < high+most
	}
	if spread == p.leastSpread {
		p.blurred = p.blurred || within(req.Strike) || within(req.Barrier.Level) || within(req.Barrier.Upper)
	}
	lower, upper := backward.Walls(req)
	nearLower, nearUpper := within(lower), within(upper)
	r.floating = !nearLower && !nearUpper
	calm = most-least <= maxDrift*spread || r.floating && (req.Exercise != option.American || !within(req.Strike))
	width := focus * spread
	if !r.floating {
		low, high, centre, width = low+least, high+most, centre+(least+most)/2, width+(most-least)/2
	}
	r.vanilla = span{lower: vec.Exp(low), upper: vec.Exp(high), shape: stretched, centre: centre, width: width}
	if req.Method == option.FDHeat {
		r.vanilla.shape = logarithmic
	}
	r.own = r.vanilla
	if nearLower || nearUpper {
		// A barrier at the very edge of the range must still leave the mesh some room.
		room := vec.Exp(spread)
		r.own.lower, r.own.upper = max(lower, min(r.own.lower, upper/room)), min(upper, max(r.own.upper, lower*room))
		r.own.lowerWall, r.own.upperWall = r.own.lower == lower, r.own.upper == upper
	}
	return r, calm
}

// size chooses the points and steps of level 0, and puts a node on the strike at expiry.
func (p *plan) size() {
	req := p.req
	// A barrier date leaves a jump that has only until the date before to spread, and cells must resolve that.
	sharpness := 1.0
	if req.Discrete {
		sharpness = math.Sqrt(float64(len(req.Dates))) / 2
	}
	sharpness = max(sharpness, req.Vol*math.Sqrt(req.Years))
	p.points = int(basePoints * max(1, min(sharpness, 8)))
	if req.Method == option.FDHeat {
		p.points += p.points / 2 // its cells are even, so it needs more for the same width at the centre
	}
	latest := &p.regions[0]
	strike := (req.Strike + p.stages[len(p.stages)-1].stop.Dividend) / latest.scale(req, req.Years)
	latest.own.align(strike, p.points)
	latest.vanilla.align(strike, p.points)

	stiffness := make([]float64, len(p.regions))
	if req.Method == option.FDExplicit {
		for i := range p.regions {
			stiffness[i] = p.stiffness(&p.regions[i], p.points)
		}
	}
	for i := range p.stages {
		st := &p.stages[i]
		length := st.stop.Years - st.start
		st.steps = max(2, wholeSteps(baseSteps*math.Sqrt(length/st.stop.Years)), wholeSteps(explicitMargin*stiffness[st.region]*length))
	}
}

// explicitMargin keeps the explicit scheme clear of its limit, at which it no longer damps a kink. It also leaves
// room for finer levels, whose smallest cell is a little under half the last, and for a bumped vol.
const explicitMargin = 1.5
