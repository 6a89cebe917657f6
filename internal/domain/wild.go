package domain

import (
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

// A wild move is one that a bad feed makes far more often than a market does. It counts like any other, but what rests
// on it is marked.
const (
	// A price is wild at this many times another, or as small a part of it. Over more than a few days the limit
	// widens to what a vol of wildDiffusion gives.
	wildFactor    = 1.25
	wildDiffusion = 2.0
	// wildVolFactor does the same for the level of the vol.
	wildVolFactor = 2.0
)

// Sentinel tells which ticks of a history are wild. It remembers its answers, and so is good for as long as the history is.
type Sentinel struct {
	History  History
	Calendar Calendar
	Splits   Splits

	judged map[Print]bool
}

// reach returns the factor by which a price may move between two instants without being wild.
func reach(from, to Instant) float64 {
	return max(wildFactor, vec.Exp(wildDiffusion*math.Sqrt(max(from.YearsUntil(to), 0))))
}

// factor returns how many times the larger of two ticks is the smaller, in the same shares. With no first tick it is 1.
func (s *Sentinel) factor(from, to Print) float64 {
	if from.IsZero() {
		return 1
	}
	before := s.Splits.Carry(from, to.Time).Price
	return max(before/to.Price, to.Price/before)
}

// Eve returns the last instant of the day before a tick's. Wild asks for the price there.
func (s *Sentinel) Eve(tick Print) Instant { return s.Calendar.Open(s.Calendar.DateOf(tick.Time)) - 1 }

// Wild reports whether a tick is far from where its day began, and the price got there by a jump. So a bad tick is wild,
// and so are its repeats, but neither the good one after it nor the end of a steady slide.
func (s *Sentinel) Wild(tick Print) bool {
	if tick.IsZero() {
		return false
	}
	wild, known := s.judged[tick]
	if !known {
		if s.judged == nil {
			s.judged = make(map[Print]bool)
		}
		wild = s.judge(tick)
		s.judged[tick] = wild
	}
	return wild
}

// Knows reports whether a tick has been judged already.
func (s *Sentinel) Knows(tick Print) bool {
	_, known := s.judged[tick]
	return known
}

func (s *Sentinel) judge(tick Print) bool {
	h, eve := s.History, s.Eve(tick)
	began := h.Last(eve)
	if began.IsZero() {
		began = h.FirstOutside(eve+1, tick.Time, math.Inf(1), 0)
	}
	limit := reach(began.Time, tick.Time)
	if s.factor(began, tick) < limit {
		return false
	}
	jumped := func(to Print) bool { return !to.IsZero() && s.factor(h.Last(to.Time-1), to) >= math.Sqrt(limit) }
	level := s.Splits.Carry(began, tick.Time).Price
	return jumped(tick) || jumped(h.FirstOutside(eve+1, tick.Time, level/limit, level*limit))
}

// Decisive lists the ticks on which a position's past turns: its fixings, its knock, its settlement and its extreme.
func (p *Position) Decisive(h History, clock Instant) (ticks []Print) {
	past := p.Past
	if past == nil {
		return nil
	}
	for _, fixing := range past.Fixings {
		ticks = append(ticks, fixing.Tick)
	}
	if ticks = append(ticks, past.Knock.Tick); p.needsSettlement() {
		ticks = append(ticks, past.Settlement.Tick)
	}
	if past.Extreme != 0 && p.Trade.Payoff.IsLookback() && p.adjustment().IsZero() {
		lower, upper := past.Extreme, math.Inf(1)
		if p.tracksMaximum() {
			lower, upper = 0, past.Extreme
		}
		ticks = append(ticks, h.FirstOutside(p.Start, min(clock, p.Expiry), lower, upper))
	}
	return slices.DeleteFunc(ticks, Print.IsZero)
}

// VolLevel returns the flat vol, or the median of a surface's. It is false if there is neither.
func (d *MarketData) VolLevel() (level float64, given bool) {
	if d.Vol != nil {
		return *d.Vol, true
	}
	vols := make([]float64, len(d.Surface))
	for i, point := range d.Surface {
		vols[i] = point.Vol
	}
	if slices.Sort(vols); len(vols) == 0 {
		return 0, false
	}
	return vols[len(vols)/2], true
}

// WildVol reports whether the vol of one market is far from that of an earlier one.
func WildVol(before, now *MarketData) bool {
	a, known := before.VolLevel()
	b, given := now.VolLevel()
	return known && given && a != b && max(a, b) >= wildVolFactor*min(a, b)
}
