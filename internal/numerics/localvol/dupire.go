package localvol

import (
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// move is a market near the request's, in which every strike and expiry keeps its quoted vol but for a parallel shift.
// Local vol does not stay as it is under any of these.
type move struct {
	spot, vol, rate float64 // added
	earlier         float64 // years by which the clock is wound back
}

// forward returns the moved market's forward to the date of m.
func (d *move) forward(req *option.Request, m surface.Moment) float64 {
	spot := d.spot + (req.Spot+d.spot)*d.earlier*(req.Rate.Zero(0)-req.Yield.Zero(0))
	x := d.rate * m.Years
	return max(m.Forward+m.Growth*spot+x*m.Lift, m.Forward/2) * (1 + x*(1+x/2))
}

// smile holds the terms of Dupire's formula at one time, for a fixed set of price levels.
type smile struct {
	surface.Moment
	surface.Columns
	levels, logs []float64
	tilt         []float64
	lifted       []float64 // ln(level + Lift)
	room         []float64 // for lifted, when it is not logs
}

func newSmile(levels, logs []float64, alloc func(int) []float64) smile {
	n := len(levels)
	return smile{
		Columns: surface.Columns{Level: alloc(n), Slope: alloc(n), Bend: alloc(n), Forward: alloc(n)},
		levels:  levels, logs: logs, tilt: alloc(n), room: alloc(n),
	}
}

func (s *smile) read(from *surface.Surface, years float64) {
	section := from.Section(years)
	section.Read(s.logs, &s.Columns)
	s.Moment, s.lifted = section.Moment, s.logs
	toVols(s.Level, s.Slope, s.Bend, s.Columns.Forward, s.tilt, s.levels, s.Lift, years)
	if s.Lift > 0 {
		for i, level := range s.levels {
			s.room[i] = level + s.Lift
		}
		vec.LogSlice(s.room, s.room)
		s.lifted = s.room
	}
}

// variances fills in the local variance at each level, in one market.
func (s *smile) variances(out []float64, req *option.Request, d *move) {
	nodeVariances(out, s.Level, s.Slope, s.Bend, s.Columns.Forward, s.tilt, s.lifted,
		d.vol, d.rate, s.Years+d.earlier, vec.Log(d.forward(req, s.Moment)+s.Lift))
}
