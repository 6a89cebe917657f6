package domain

import "math"

// A position's past is a function of its trade, the standing ticks, the actions and the clock: Derive computes it.
// Observe and Revise are shortcuts that reach the same answer from the answer before.

// Timeline is what a position's life depends on, beside its own trade.
type Timeline struct {
	History  History
	Calendar Calendar
	Clock    Instant
	Actions  Actions
	// Closed says that the clock is the close of an end of day, which leaves out the exits that came after it.
	Closed bool
}

// derivePast returns the position with its past worked out afresh from the history.
func (p *Position) derivePast(tl Timeline) *Position {
	if p.Past == nil && p.pastDue() > tl.Clock {
		return p
	}
	fresh := *p
	fresh.Past = nil
	if p.Trade.Cancelled || p.Start == 0 || tl.Clock < p.Start {
		return &fresh
	}
	if !p.Trade.PathDependent() {
		return fresh.advance(tl)
	}
	next := fresh.edit()
	next.Past.Opening = tl.priceAt(p.Start, false)
	if next.continuous() {
		next.scan(tl)
	}
	if next.needsFixings() {
		next.Past.Stray = next.strayFixing(tl.Calendar)
	}
	return next.advance(tl)
}

// scan looks at every tick of a continuous contract's life so far.
func (p *Position) scan(tl Timeline) {
	end := min(tl.Clock, p.Expiry)
	switch {
	case p.Trade.Payoff.IsAsian():
		p.Past.Average = p.integrate(tl.History, tl.Calendar, end)
	case p.Trade.Payoff.IsLookback():
		p.Past.Extreme = p.firstExtreme()
		for from, to := range p.stretches(end) {
			p.Past.Extreme = p.further(p.Past.Extreme, p.restate(tl.History.Extreme(from, to, p.tracksMaximum()), from))
		}
	default:
		for from, to := range p.stretches(end) {
			lower, upper := p.barrierAt(from).Corridor()
			if tick := tl.History.FirstOutside(from, to, lower, upper); !tick.IsZero() {
				p.Past.Knock = Fixing{At: tick.Time, Tick: tick}
				return
			}
		}
		if c := tl.Calendar; end < p.Expiry && end == c.Close(c.DateOf(end)) {
			if official := Fix(tl.History, c, end); official.Time > end { // only an end of day sees past its clock
				p.knockBy(Fixing{At: end, Tick: official})
			}
		}
	}
}

// knockBy lets a price that counts for an instant touch the barrier, whatever its own time: an auction's close is
// often stamped some seconds late. It reports whether that knocked the position.
func (p *Position) knockBy(f Fixing) bool {
	if f.missing() || p.knocked() || !p.barrierAt(f.At).Touched(f.Tick.Price) {
		return false
	}
	p.Past.Knock = f
	return true
}

// firstExtreme is where a lookback's extreme starts: as the trade gives it, else at the opening price. A life that is
// watched from the start of a date owes nothing to the day before.
func (p *Position) firstExtreme() float64 {
	if p.Trade.Extreme != 0 || p.opensBlind() || p.continuous() && p.Trade.Start.Date != 0 {
		return p.restate(p.Trade.Extreme, p.Start)
	}
	return p.restate(p.Past.Opening.Price, p.Start)
}

// pastDue returns the next instant at which the clock alone changes the past, or Never.
func (p *Position) pastDue() Instant {
	switch {
	case p.Trade.Cancelled || p.Start == 0 || p.settled() || p.knockedOut() && !p.owesRebate():
		return Never
	case p.Past == nil && p.Trade.PathDependent():
		return p.Start
	case p.awaitsFixing():
		return p.Dates[len(p.Past.Fixings)]
	case p.Past != nil && p.Past.Average.Next != 0:
		return p.Past.Average.Next
	}
	return p.Expiry
}

func (p *Position) awaitsFixing() bool {
	if !p.needsFixings() || p.knocked() {
		return false
	}
	taken := len(p.Past.Fixings)
	return taken < len(p.Dates) && (taken == 0 || !p.Past.Fixings[taken-1].missing())
}

// advance takes the fixings and the expiry that the clock has reached. It returns p itself if there are none.
func (p *Position) advance(tl Timeline) *Position {
	if p.pastDue() > tl.Clock {
		return p
	}
	if p.Past == nil && p.Trade.PathDependent() || p.Past != nil && p.pastDue() == p.Past.Average.Next {
		return p.derivePast(tl)
	}
	next := p.edit()
	next.take(tl, func(int) (Fixing, bool) { return Fixing{}, false })
	return next
}

// take adds to an edited position all that is due. known gives the fixings that need not be looked up.
func (p *Position) take(tl Timeline, known func(i int) (Fixing, bool)) {
	for past := p.Past; p.pastDue() <= tl.Clock; {
		if !p.awaitsFixing() {
			if settlement := p.settle(tl); !p.continuous() || !p.knockBy(settlement) {
				past.Settlement = settlement
			}
			continue
		}
		fixing, ok := known(len(past.Fixings))
		if !ok {
			fixing = p.fix(tl, len(past.Fixings))
		}
		past.Fixings = append(past.Fixings, fixing)
		p.knockBy(fixing)
	}
}

// Observe returns the position after a new tick, or p itself if that lies within its Corridor. It reads no history,
// and leaves to Revise whatever has fallen due, and what a tick at or before the Horizon changes. A tick in other shares
// than the position's is always one of those, so that what it does here does not last.
func (p *Position) Observe(tick Print) *Position {
	if lower, upper := p.Corridor(); !p.covers(tick) || lower < tick.Price && tick.Price < upper {
		return p
	}
	if tick.Bar && p.Trade.Payoff.IsAsian() {
		return p
	}
	next := p.edit()
	switch {
	case p.Trade.Payoff.IsAsian():
		next.Past.Average.add(p.Trade.Payoff, tick)
	case p.Trade.Payoff.IsLookback():
		next.Past.Extreme = tick.Price
	default:
		next.Past.Knock = Fixing{At: tick.Time, Tick: tick}
		if p.Course != nil { // which must now be followed again
			next.Course = new(*p.Course)
			next.Course.Next = min(p.Course.due(), tick.Time)
		}
	}
	return next
}

func (p *Position) covers(tick Print) bool { return p.Start <= tick.Time && tick.Time <= p.Expiry }

// Corridor returns the open interval within which a new tick's price means nothing to the position.
func (p *Position) Corridor() (lower, upper float64) {
	lower, upper = 0, math.Inf(1)
	if p.Past == nil || !p.continuous() || p.knocked() || p.settled() || p.stopped() {
		return lower, upper
	}
	switch extreme := p.Past.Extreme; {
	case p.Trade.Payoff.IsAsian():
		if p.Past.Average.Last.IsZero() {
			return lower, upper
		}
		return upper, lower // every tick counts
	case !p.Trade.Payoff.IsLookback():
		return p.barrierAt(Never).Corridor()
	case extreme == 0:
		return upper, lower
	case p.tracksMaximum():
		return lower, math.Nextafter(extreme, upper)
	default:
		return math.Nextafter(extreme, lower), upper
	}
}
