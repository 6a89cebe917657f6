package quadrature

import "math"

// A front is the trace of a kink or a jump that a later date puts in the value: a strike, a barrier or an exercise
// boundary. It is a Gaussian blur, which drifts and widens as the induction goes back. The value is smooth away
// from its fronts, so they alone decide where the pieces must be short.
type front struct {
	interval // of its centres, for it may stand for several that lie close
	// The least and the greatest variance among those.
	sharpest, bluntest float64
}

func kink(x float64) front { return front{interval: interval{x, x}} }

const (
	// reach is the number of deviations beyond which a Gaussian is below rounding: Φ(−8) is 6e-16.
	reach = 8
	// mergeRatio is the greatest ratio of variances in a front. It keeps the number of fronts logarithmic in the
	// number of dates, and is no simple fraction, so that rounding never decides a merge between even dates.
	mergeRatio = 2.37
)

// diffuse appends to dst the fronts of src as they stand one move earlier, less those too far from on to matter.
func diffuse(dst, src []front, by move, on interval) []front {
	variance := by.sd * by.sd
	for _, f := range src {
		f = front{interval{f.lo - by.mean, f.hi - by.mean}, f.sharpest + variance, f.bluntest + variance}
		if gap := f.gap(on); gap*gap < reach*reach*f.bluntest && !absorb(dst, f) {
			dst = append(dst, f)
		}
	}
	return dst
}

// absorb merges f into a front that is about as sharp and within two deviations, and reports whether there was one.
// Fronts are kept in order of age, so only the last few can be.
func absorb(fronts []front, f front) bool {
	const candidates = 6
	for i := len(fronts) - 1; i >= max(len(fronts)-candidates, 0); i-- {
		g := &fronts[i]
		sharpest, bluntest := min(f.sharpest, g.sharpest), max(f.bluntest, g.bluntest)
		if gap := f.gap(g.interval); bluntest <= mergeRatio*sharpest && gap*gap <= 4*sharpest {
			*g = front{interval{min(f.lo, g.lo), max(f.hi, g.hi)}, sharpest, bluntest}
			return true
		}
	}
	return false
}

// The lengths of pieces at fineness 1, where prices are good to about 1e-8 of the spot.
const (
	deviationsPerPiece = 3.0 // on a front
	growth             = 0.8 // added for each unit of distance from it
	longestPiece       = 2.0 // since values grow like eˣ
	// shortestPiece is still thousands of roundings of x long, so that its nodes are distinct.
	shortestPiece = 1e-12
)

// A mesher cuts intervals into pieces that are short on the fronts and grow geometrically away from them. The cuts
// move continuously with the fronts, and so with the market: that is what keeps bumped Greeks smooth.
type mesher struct {
	fineness float64
	limits   []limit
	cuts     []interval
}

// A limit is the length of a piece that touches an interval.
type limit struct {
	interval
	length float64
}

// cut returns the pieces' intervals, which are valid until the next call.
func (m *mesher) cut(on interval, fronts []front, span cone) []interval {
	a, g := deviationsPerPiece/m.fineness, growth/m.fineness
	// The value is held constant beyond the span, which leaves a slight kink at each end.
	m.limits = append(m.limits[:0],
		limit{kink(span.lo).interval, a * span.sd}, limit{kink(span.hi).interval, a * span.sd})
	for _, f := range fronts {
		m.limits = append(m.limits, limit{f.interval, a * math.Sqrt(f.sharpest)})
	}
	shrink := 1 / (1 + g)
	m.cuts = m.cuts[:0]
	for x := on.lo; x < on.hi && len(m.cuts) <= maxPieces; {
		length := longestPiece / m.fineness
		for _, l := range m.limits {
			allowed := l.length
			if x > l.hi {
				allowed += g * (x - l.hi)
			} else if ahead := l.lo - x; ahead > allowed {
				allowed = (allowed + g*ahead) * shrink
			}
			if allowed < length {
				length = allowed
			}
		}
		end := min(x+max(length, shortestPiece), on.hi)
		m.cuts = append(m.cuts, interval{x, end})
		x = end
	}
	return m.cuts
}
