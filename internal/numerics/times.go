package numerics

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// sameMoment returns the gap within which two times of a contract are meant to be equal: a billionth of a year, or
// 32 ms, which covers rounding and a fraction written to nine decimals.
func sameMoment(years float64) float64 { return min(1e-9, 1e-6*years) }

// alignTimes makes equal the times that are meant to be, so that every method can compare them exactly. The order of
// a dividend and a date matters: 0.3 × 2/3 rounds to less than 0.2, and would see the price before a drop at 0.2.
// The slices of req are the caller's, and are copied before any change.
func alignTimes(req *option.Request) {
	gap := sameMoment(req.Years)
	near := func(t, u float64) bool { return math.Abs(t-u) <= gap }
	if last := len(req.Dates) - 1; last >= 0 && req.Dates[last] != req.Years && near(req.Dates[last], req.Years) {
		req.Dates = append(req.Dates[:last:last], req.Years)
	}
	copied := false
	for i, d := range req.Dividends {
		t := d.Years
		switch k, _ := slices.BinarySearch(req.Dates, t-gap); {
		case near(t, req.Years):
			t = req.Years
		case k < len(req.Dates) && near(t, req.Dates[k]):
			t = req.Dates[k]
		}
		if t == d.Years {
			continue
		}
		if !copied {
			req.Dividends, copied = slices.Clone(req.Dividends), true
		}
		req.Dividends[i].Years = t
	}
}

// AlignsTimes reports whether req has two times that differ, but are priced as equal.
func AlignsTimes(req option.Request) bool {
	aligned := req
	alignTimes(&aligned)
	return !slices.Equal(aligned.Dates, req.Dates) || !slices.Equal(aligned.Dividends, req.Dividends)
}
