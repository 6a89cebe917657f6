package domain

import (
	"math"
	"slices"
)

// A position's past is a function of its trade, the standing ticks and the clock: Derive computes it.
// Observe and Advance are shortcuts that reach the same answer from the answer before.

// Timeline is what a position's life depends on, beside its own trade.
type Timeline struct {
	History  History
	Calendar Calendar
	Clock    Instant
}

// Derive returns the position with its past worked out afresh from the history.
func (p *Position) Derive(tl Timeline) *Position {
	if p.Past == nil && p.Due() > tl.Clock {
		return p
	}
	fresh := *p
	fresh.Past = nil
	if p.Trade.Cancelled || p.Start == 0 || tl.Clock < p.Start {
		return &fresh
	}
	if !p.Trade.PathDependent() {
		return fresh.Advance(tl)
	}
	next := fresh.edit()
	next.Past.Opening = tl.History.Last(p.Start)
	if next.continuous() {
		next.scan(tl)
	}
	if next.needsFixings() {
		next.Past.Stray = next.strayFixing(tl.Calendar)
	}
	return next.Advance(tl)
}

// scan looks at every tick of a continuous contract's life so far.
func (p *Position) scan(tl Timeline) {
	end := min(tl.Clock, p.Expiry)
	switch {
	case p.Trade.Payoff.IsAsian():
		p.Past.Average = p.integrate(tl.History, tl.Calendar, end)
	case p.Trade.Payoff.IsLookback():
		p.Past.Extreme = p.further(p.firstExtreme(), tl.History.Extreme(p.Start, end, p.tracksMaximum()))
	default:
		lower, upper := p.Trade.BarrierTerms().Corridor()
		if tick := tl.History.FirstOutside(p.Start, end, lower, upper); !tick.IsZero() {
			p.Past.Knock = Fixing{At: tick.Time, Tick: tick}
		} else if c := tl.Calendar; end < p.Expiry && end == c.Close(c.DateOf(end)) {
			if official := Fix(tl.History, c, end); official.Time > end { // only an end of day sees past its clock
				p.knockBy(Fixing{At: end, Tick: official})
			}
		}
	}
}

// knockBy lets a price that counts for an instant touch the barrier, whatever its own time: an auction's close is
// often stamped some seconds late. It reports whether that knocked the position.
func (p *Position) knockBy(f Fixing) bool {
	if f.missing() || p.knocked() || !p.Trade.BarrierTerms().Touched(f.Tick.Price) {
		return false
	}
	p.Past.Knock = f
	return true
}

// firstExtreme is where a lookback's extreme starts: as the trade gives it, else at the opening price. A life that is
// watched from the start of a date owes nothing to the day before.
func (p *Position) firstExtreme() float64 {
	if p.Trade.Extreme != 0 || p.opensBlind() || p.continuous() && p.Trade.Start.Date != 0 {
		return p.Trade.Extreme
	}
	return p.Past.Opening.Price
}

// Due returns the next instant at which the clock alone changes the position, or Never.
func (p *Position) Due() Instant {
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

// Advance takes the fixings and the expiry that the clock has reached. It returns p itself if there are none.
func (p *Position) Advance(tl Timeline) *Position {
	if p.Due() > tl.Clock {
		return p
	}
	if p.Past == nil && p.Trade.PathDependent() || p.Disordered() || p.Past != nil && p.Due() == p.Past.Average.Next {
		return p.Derive(tl)
	}
	next := p.edit()
	for past := next.Past; next.Due() <= tl.Clock; {
		if !next.awaitsFixing() {
			if settlement := next.settle(tl); !next.continuous() || !next.knockBy(settlement) {
				past.Settlement = settlement
			}
			continue
		}
		fixing := next.fix(tl, len(past.Fixings))
		past.Fixings = append(past.Fixings, fixing)
		next.knockBy(fixing)
	}
	return next
}

// Disordered reports whether a late tick has left the position in need of Derive. A burst of late ticks
// then costs one pass over the history, not one each.
func (p *Position) Disordered() bool { return p.Past != nil && p.Past.Average.Disordered }

// Observe returns the position after a tick that the timeline already includes, or p itself if nothing changes.
func (p *Position) Observe(tick Print, tl Timeline) *Position {
	if p.Past == nil {
		return p.Advance(tl)
	}
	if p.revisedBy(tick) {
		return p.Derive(tl)
	}
	lower, upper := p.Corridor()
	if !p.covers(tick) || lower < tick.Price && tick.Price < upper {
		return p.Advance(tl)
	}
	next := p.edit()
	switch {
	case p.Trade.Payoff.IsAsian():
		next.Past.Average.add(p.Trade.Payoff, tick)
	case p.Trade.Payoff.IsLookback():
		next.Past.Extreme = tick.Price
	default:
		next.Past.Knock = Fixing{At: tick.Time, Tick: tick}
	}
	return next.Advance(tl)
}

func (p *Position) covers(tick Print) bool { return p.Start <= tick.Time && tick.Time <= p.Expiry }

// Corridor returns the open interval within which a new tick's price means nothing to the position.
func (p *Position) Corridor() (lower, upper float64) {
	lower, upper = 0, math.Inf(1)
	if p.Past == nil || !p.continuous() || p.knocked() || p.settled() {
		return lower, upper
	}
	switch extreme := p.Past.Extreme; {
	case p.Trade.Payoff.IsAsian():
		if p.Past.Average.Last.IsZero() {
			return lower, upper
		}
		return upper, lower // every tick counts
	case !p.Trade.Payoff.IsLookback():
		return p.Trade.BarrierTerms().Corridor()
	case extreme == 0:
		return upper, lower
	case p.tracksMaximum():
		return lower, math.Nextafter(extreme, upper)
	default:
		return math.Nextafter(extreme, lower), upper
	}
}

// Horizon returns the instant up to which a late tick, other than a close, could revise the past.
func (p *Position) Horizon() Instant {
	if p.Past == nil {
		return 0
	}
	horizon := max(p.Start, p.Past.Knock.At, p.Past.Settlement.At)
	if n := len(p.Past.Fixings); n > 0 {
		horizon = max(horizon, p.Past.Fixings[n-1].At)
	}
	return horizon
}

// revisedBy reports whether a tick may change something that is already decided.
func (p *Position) revisedBy(tick Print) bool {
	past := p.Past
	if !tick.Close && tick.Time > p.Horizon() {
		return false
	}
	if p.Trade.PathDependent() && (Fixing{At: p.Start, Tick: past.Opening}).revisedBy(tick) ||
		past.Settlement.revisedBy(tick) || past.Knock.At == p.Expiry && past.Knock.revisedBy(tick) ||
		slices.ContainsFunc(past.Fixings, func(f Fixing) bool { return f.revisedBy(tick) }) {
		return true
	}
	switch {
	case !p.continuous() || !p.covers(tick):
		return false
	case p.Trade.Payoff.IsAsian():
		return p.settled()
	case p.Trade.Payoff.IsLookback():
		return p.settled() && p.further(past.Extreme, tick.Price) != past.Extreme
	case p.knocked():
		return tick.Time < past.Knock.Tick.Time && p.Trade.BarrierTerms().Touched(tick.Price)
	}
	return p.settled() && p.Trade.BarrierTerms().Touched(tick.Price)
}

// longestDay bounds the distance between two instants of one local date.
const longestDay = 26 * hour

func (f Fixing) revisedBy(tick Print) bool {
	if !f.taken() || f.Given || tick == f.Tick {
		return false
	}
	return f.Tick.Time <= tick.Time && tick.Time <= f.At || tick.Close && max(tick.Time-f.At, f.At-tick.Time) < longestDay
}

// MayDependOn reports whether withdrawing the ticks at t could change the position.
func (p *Position) MayDependOn(t Instant, clock Instant) bool {
	return p.Past != nil && (t < p.Expiry+longestDay || clock < p.Expiry)
}
