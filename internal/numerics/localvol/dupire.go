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

// moment returns the moved market's carry to the date of m.
func (d *move) moment(req *option.Request, m surface.Moment) surface.Moment {
	if d.earlier == 0 {
		return m.Moved(d.spot, d.rate, 0)
	}
	grown := (req.Spot + d.spot) * vec.Expm1(d.earlier*(req.Rate.Zero(0)-req.Yield.Zero(0)))
	return m.Moved(d.spot+grown, d.rate, d.earlier)
}

// smile holds the terms of Dupire's formula at one time, for a fixed set of price levels.
type smile struct {
	moment surface.Moment
	surface.Columns
	levels, logs, perLevel []float64
	lifted, perLifted      []float64 // the log and the reciprocal of level + Lift
}

func newSmile(levels, logs []float64, alloc func(int) []float64) smile {
	n := len(levels)
	s := smile{
		Columns: surface.Columns{Level: alloc(n), Slope: alloc(n), Bend: alloc(n), Forward: alloc(n)},
		levels:  levels, logs: logs, perLevel: alloc(n), lifted: alloc(n), perLifted: alloc(n),
	}
	for i, level := range levels {
		s.perLevel[i] = 1 / level
	}
	copy(s.lifted, logs)
	return s
}

func (s *smile) read(from *surface.Surface, years float64) {
	section := from.Section(years)
	section.Read(s.logs, &s.Columns)
	toVols(s.Level, s.Slope, s.Bend, s.Forward, years)
	if section.Lift != s.moment.Lift {
		for i, level := range s.levels {
			s.lifted[i] = level + section.Lift
			s.perLifted[i] = 1 / s.lifted[i]
		}
		vec.LogSlice(s.lifted, s.lifted)
	}
	s.moment = section.Moment
}

// variances fills in the local variance at each level, in one market.
func (s *smile) variances(out []float64, req *option.Request, d *move) {
	m := d.moment(req, s.moment)
	nodeVariances(out, s.Level, s.Slope, s.Bend, s.Forward, s.lifted, s.perLevel, s.perLifted,
		d.vol, d.rate, m.Years*m.Stretch, vec.Log(m.Forward+m.Lift), m.Lift, s.moment.Lift)
}

// rows fills in a row for each level, with the local variance in each of the markets.
func (s *smile) rows(out []float64, req *option.Request, moves []move) {
	var vol, rate, years, logForward, lift each
	for l := range moves {
		m := moves[l].moment(req, s.moment)
		vol[l], rate[l], years[l], logForward[l], lift[l] = moves[l].vol, moves[l].rate, m.Years*m.Stretch, m.Forward+m.Lift, m.Lift
	}
	vec.LogSlice(logForward[:len(moves)], logForward[:len(moves)])
	laneVariances(out, s.Level, s.Slope, s.Bend, s.Forward, s.lifted, s.perLevel, s.perLifted,
		vol[:], rate[:], years[:], logForward[:], lift[:], s.moment.Lift, len(s.levels), len(moves))
}
