package backward

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// Pillars returns the times before expiry at which the forward rate or yield can change, in order.
func Pillars(req *option.Request) []float64 {
	var times []float64
	for _, curve := range [...]option.Curve{req.Rate, req.Yield} {
		if curve.IsFlat(req.Years) {
			continue
		}
		for _, pillar := range curve.Pillars {
			if pillar.Years < req.Years {
				times = append(times, pillar.Years)
			}
		}
	}
	slices.Sort(times)
	return slices.Compact(times)
}

// EachForward visits the forward rate and yield of each period between pillars.
func EachForward(req *option.Request, visit func(r, q float64)) {
	start := 0.0
	for _, end := range Pillars(req) {
		visit(req.Rate.Forward(start, end), req.Yield.Forward(start, end))
		start = end
	}
	visit(req.Rate.Forward(start, req.Years), req.Yield.Forward(start, req.Years))
}

// LogGrowth returns the logarithm of the forward's growth from now to t, cash dividends aside.
func LogGrowth(req *option.Request, t float64) float64 {
	return (req.Rate.Zero(t) - req.Yield.Zero(t)) * t
}

// GrowthRange returns the least and the most of LogGrowth between two times.
func GrowthRange(req *option.Request, start, end float64) (least, most float64) {
	a, b := LogGrowth(req, start), LogGrowth(req, end)
	least, most = min(a, b), max(a, b)
	for _, curve := range [...]option.Curve{req.Rate, req.Yield} {
		for _, pillar := range curve.Pillars {
			if start < pillar.Years && pillar.Years < end {
				g := LogGrowth(req, pillar.Years)
				least, most = min(least, g), max(most, g)
			}
		}
	}
	return least, most
}

// minKept is the least share of the spot that a lattice follows the price down to when dividends eat all of it.
// Below it the value is taken to be linear.
const minKept = 1e-5

// Kept returns the logarithm of the share of the spot that the dividends paid up to t leave, on the path that stays z
// standard deviations above the forward. The price rises with the whole path, so such paths bound all between them.
func Kept(req *option.Request, t, z float64) float64 {
	kept := 1.0
	for _, d := range req.Dividends {
		if d.Years <= t {
			kept -= d.Amount / req.Spot * vec.Exp(-LogGrowth(req, d.Years)-z*req.Vol*math.Sqrt(d.Years))
		}
	}
	if kept == 1 {
		return 0
	}
	return vec.Log(max(kept, minKept))
}

// Exhausted reports whether a result of Kept says that the dividends take the whole price.
func Exhausted(kept float64) bool { return kept < 0 && kept <= vec.Log(minKept) }
