package domain

import (
	"math"
	"slices"
)

// Revision bounds a change to the history behind a position: some late ticks, or some that were withdrawn. It may
// take in more than has changed, which costs only time. The zero Revision is no change.
type Revision struct {
	From, To  Instant // the ticks' times,
	Low, High float64 // and their prices
	Close     bool    // some may be official closes, which count for other instants than their own
	Withdrawn bool    // some were taken away
}

// Afresh is the revision that leaves nothing of a past standing.
var Afresh = Revision{From: math.MinInt64, To: Never, High: math.Inf(1), Close: true, Withdrawn: true}

// Arrived is the revision that a late tick makes.
func Arrived(tick Print) Revision {
	return Revision{From: tick.Time, To: tick.Time, Low: tick.Price, High: tick.Price, Close: tick.Close}
}

// Busted is the revision made by withdrawing a price at an instant.
func Busted(tick Print) Revision {
	r := Arrived(tick)
	r.Close, r.Withdrawn = true, true
	return r
}

// After is the revision that takes a position back to an earlier clock.
func After(clock Instant) Revision {
	return Revision{From: clock + 1, To: Never, High: math.Inf(1), Withdrawn: true}
}

// IsZero reports whether nothing has changed.
func (r Revision) IsZero() bool { return r.To == 0 }

// With returns a revision that takes in both.
func (r Revision) With(s Revision) Revision {
	switch {
	case r.IsZero():
		return s
	case s.IsZero():
		return r
	}
	return Revision{min(r.From, s.From), max(r.To, s.To), min(r.Low, s.Low), max(r.High, s.High), r.Close || s.Close, r.Withdrawn || s.Withdrawn}
}

func (r Revision) overlaps(from, to Instant) bool { return !r.IsZero() && r.From <= to && from <= r.To }

// longestDay bounds the distance between two instants of one local date.
const longestDay = 26 * hour

// moves reports whether another price may now count for a fixing.
func (r Revision) moves(f Fixing) bool {
	return f.taken() && !f.Given && (r.overlaps(f.Tick.Time, f.At) || r.Close && r.overlaps(f.At-longestDay, f.At+longestDay))
}

// pastHorizon returns the instant up to which a late tick, other than a close, could revise the past.
func (p *Position) pastHorizon() Instant {
	if p.Past == nil {
		return 0
	}
	horizon := max(p.Start, p.Past.Knock.At, p.Past.Settlement.At, p.Past.Average.Last.Time-1)
	if n := len(p.Past.Fixings); n > 0 {
		horizon = max(horizon, p.Past.Fixings[n-1].At)
	}
	return horizon
}

// reachesPast reports whether a revision, or a clock that has gone back, may change the past.
func (p *Position) reachesPast(r Revision, clock Instant) bool {
	switch past := p.Past; {
	case past == nil || r.IsZero():
		return false
	case p.pastHorizon() > clock || p.openingMoved(r) || p.pathMoved(r, clock) || r.moves(past.Settlement):
		return true
	default:
		return r.From <= p.pastHorizon()+longestDay && slices.ContainsFunc(past.Fixings, r.moves)
	}
}

func (p *Position) openingMoved(r Revision) bool {
	return p.Trade.PathDependent() && r.overlaps(p.Past.Opening.Time, p.Start)
}

// pathMoved reports whether a continuous contract must look at its ticks again. Until it has ended, Observe has shown it
// every new tick, however late, except that an average cannot take one out of order.
func (p *Position) pathMoved(r Revision, clock Instant) bool {
	if !p.continuous() {
		return false
	}
	past, within := p.Past, r.overlaps(p.Start, p.Expiry)
	switch {
	case p.Trade.Payoff.IsAsian():
		return p.openingMoved(r) || past.Average.Last.Time > clock || within && (p.settled() || r.From <= past.Average.Last.Time)
	case p.Trade.Payoff.IsLookback():
		furthest := p.further(r.Low, r.High)
		return p.openingMoved(r) || within && (r.Withdrawn || p.settled() && p.further(past.Extreme, furthest) != past.Extreme)
	}
	lower, upper := p.barrierAt(Never).Corridor()
	touches := r.Low <= lower || r.High >= upper
	if knock := past.Knock; knock.taken() {
		return knock.At > clock || knock.At == p.Expiry && r.moves(knock) || touches && r.overlaps(p.Start, knock.At)
	}
	return touches && within && p.settled()
}

// revisePast is Revise for the past alone.
func (p *Position) revisePast(r Revision, tl Timeline) *Position {
	switch {
	case !p.reachesPast(r, tl.Clock):
		return p.advance(tl)
	case !p.Trade.PathDependent() || tl.Clock < p.Start:
		return p.derivePast(tl)
	}
	next, old := p.edit(), p.Past
	past := next.Past
	past.Fixings, past.Settlement = nil, Fixing{}
	if p.openingMoved(r) {
		past.Opening = tl.priceAt(p.Start, false)
	}
	switch {
	case !p.continuous():
		past.Knock = Fixing{}
	case !p.pathMoved(r, tl.Clock):
	case p.Trade.Payoff.IsAsian() && !p.openingMoved(r) && past.Average.rewind(min(r.From, tl.Clock+1)):
		p.extend(&past.Average, tl.History, min(tl.Clock, p.Expiry))
	default:
		past.Knock = Fixing{}
		next.scan(tl)
	}
	if past.Average.Next != 0 && past.Average.Next <= tl.Clock {
		return p.derivePast(tl)
	}
	next.take(tl, func(i int) (Fixing, bool) {
		if i < len(old.Fixings) && !r.moves(old.Fixings[i]) {
			return old.Fixings[i], true
		}
		return Fixing{}, false
	})
	return next
}

// Unfixed lists the dates whose prices Revise may ask for, so that a History can fetch them together.
func (p *Position) Unfixed(r Revision, clock Instant) (dates []Instant) {
	if !p.needsFixings() || p.Trade.Cancelled || p.stopped() {
		return nil
	}
	var taken []Fixing
	if p.Past != nil {
		taken = p.Past.Fixings
	}
	for _, f := range taken {
		if f.At <= clock && r.moves(f) {
			dates = append(dates, f.At)
		}
	}
	passed, _ := slices.BinarySearch(p.Dates, clock+1)
	if len(taken) < passed && (dates != nil || !p.knocked()) {
		dates = append(dates, p.Dates[len(taken):passed]...)
	}
	return dates
}
