package backward

import (
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// WindowEnds returns, for each stop, the last time since the stop before at which an American put deep in the money
// is exercised, or 0 if there is no such change.
//
// Nobody exercises a put while the dividends ahead are worth more than the interest on the strike until then. Going
// back in time, the interest catches up at every deep price at once, and the exercise boundary appears from nowhere.
// A time step across that moment has an error that halving it does not show, so a step should end there.
func WindowEnds(req *option.Request, stops []Stop) []float64 {
	ends := make([]float64, len(stops))
	if !HasWindows(req) {
		return ends
	}
	discount := func(c option.Curve, t float64) float64 { return vec.Exp(-c.Zero(t) * t) }
	deep := min(req.Spot, req.Strike)
	// gain is what exercise at t is worth today, but for the dividends that have been paid by then.
	gain := func(t float64) float64 { return req.Strike*discount(req.Rate, t) - deep*discount(req.Yield, t) }
	waiting := gain(req.Years) // the same for the best later exercise
	for i := len(stops) - 1; i >= 0; i-- {
		start, end := 0.0, stops[i].Years
		if i > 0 {
			start = stops[i-1].Years
		}
		waiting += stops[i].Dividend * discount(req.Rate, end)
		first, last := gain(start), gain(end)
		if first > waiting && last < waiting {
			t := start + (end-start)*(first-waiting)/(first-last)
			for range 2 { // the forward rates are not constant
				t += (end - start) * (gain(t) - waiting) / (first - last)
			}
			const margin = 1e-4 // of the stage, within which a step of its own gains nothing
			if t > start+margin*(end-start) && t < end-margin*(end-start) {
				ends[i] = t
			}
		}
		waiting = max(waiting, first)
	}
	return ends
}

// HasWindows reports whether a contract may be exercised in some stretches of time only, as an American put is
// between cash dividends.
func HasWindows(req *option.Request) bool {
	return req.Type == option.Put && req.Exercise == option.American && len(req.Dividends) > 0
}
