package domain

import (
	"reflect"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Ticks give a position its Past, and actions give it its Course. Each depends on the other: a split moves the barrier,
// a knock-out leaves nothing to unwind, and after an unwind no tick matters. This file joins the two.

// Actions is what has been done to an underlying's positions, by the versions that stand.
type Actions struct {
	Splits    Splits
	Dividends []Payment
	Exits     map[string][]Action // the unwinds and exercises of each trade, by its id
}

// concern reports whether any action bears on the position, now or at some later clock.
func (a *Actions) concern(p *Position, clock Instant) bool {
	if p.Trade.Cancelled || p.Start == 0 {
		return false
	}
	n := len(a.Dividends)
	return len(a.Exits[p.Trade.ID]) > 0 || a.Splits.Within(min(p.Start, clock), p.Expiry) != nil ||
		p.Trade.Instrument == Stock && n > 0 && a.Dividends[n-1].Ex > p.Start
}

// Course is what actions have done to a position. It is never changed.
type Course struct {
	// Splits are those that it has lived through. With them, or before its start with those still to come, Adjustment
	// takes its terms to the shares of the clock, or of its end. Quantity is what is left, in the same shares.
	Splits     Splits     `json:"splits,omitzero"`
	Adjustment Adjustment `json:"adjustment,omitzero"`
	Quantity   float64    `json:"quantity"`

	Facts      []Fact     `json:"facts,omitzero"`
	Cash       float64    `json:"cash,omitzero"` // of the facts
	Deliveries []Delivery `json:"deliveries,omitzero"`

	// End is the time of the exit that left nothing, and Ending the state that it gives.
	End    Instant `json:"end,omitzero"`
	Ending State   `json:"ending,omitzero"`
	// Stopped says that the clock has reached End, so that no new tick matters.
	Stopped bool `json:"stopped,omitzero"`
	// Ignored says why an exit does not count, if one does not.
	Ignored string `json:"ignored,omitzero"`

	Next    Instant `json:"next,omitzero"`    // when the clock alone changes the course, if it ever does
	Horizon Instant `json:"horizon,omitzero"` // up to which a late tick could
	Latest  Instant `json:"latest,omitzero"`  // the last instant that it allows for
}

func (c *Course) equal(d *Course) bool { return c == d || reflect.DeepEqual(c, d) }

func (c *Course) due() Instant {
	if c == nil || c.Next == 0 {
		return Never
	}
	return c.Next
}

func (c *Course) reachedBy(r Revision, clock Instant) bool {
	if c == nil || r.IsZero() {
		return false
	}
	return c.Latest > clock || c.Horizon != 0 && (r.From <= c.Horizon || r.Close && r.From <= c.Horizon+longestDay)
}

func (p *Position) closedOut() bool { return p.Course != nil && p.Course.End != 0 }
func (p *Position) stopped() bool   { return p.Course != nil && p.Course.Stopped }

// Derive returns the position with its past and its course worked out afresh.
func (p *Position) Derive(tl Timeline) *Position {
	tl.Clock = p.clockIn(tl)
	if !tl.Actions.concern(p, tl.Clock) {
		return p.with(nil).derivePast(tl)
	}
	until := func(clock Instant) *Position {
		then := tl
		then.Clock = clock
		splits := tl.Actions.Splits.Within(p.Start, min(clock, p.Expiry))
		return p.with(&Course{Splits: splits, Adjustment: splits.Between(p.Start, Never)}).derivePast(then)
	}
	next := until(tl.Clock)
	course := next.follow(tl)
	if course.Stopped && next.Past != nil {
		next = until(course.End - 1)
	}
	return next.with(course)
}

func (p *Position) with(c *Course) *Position {
	if p.Course == c {
		return p
	}
	next := *p
	next.Course = c
	return &next
}

// Revise returns the position as Derive would give it, if it was up to date but for the revision and the clock. It reads
// again only what the revision can have changed. A change of the actions is Afresh.
func (p *Position) Revise(r Revision, tl Timeline) *Position {
	tl.Clock = p.clockIn(tl)
	switch {
	case r == Afresh || p.Course.due() <= tl.Clock || p.Course.reachedBy(r, tl.Clock):
		return p.Derive(tl)
	case p.stopped():
		return p
	}
	next := p.revisePast(r, tl)
	if p.Course != nil && next.turningPoints() != p.turningPoints() {
		return p.Derive(tl)
	}
	return next
}

// turningPoints is all of the past that the course depends on.
func (p *Position) turningPoints() (at [2]Instant) {
	if p.Past != nil {
		at = [2]Instant{p.Past.Knock.At, p.Past.Settlement.At}
	}
	return at
}

// Due returns the next instant at which the clock alone changes the position, or Never.
func (p *Position) Due() Instant {
	if p.stopped() {
		return Never
	}
	return min(p.pastDue(), p.Course.due())
}

// Horizon returns the instant up to which a late tick, other than a close, could revise what is decided.
func (p *Position) Horizon() Instant {
	if p.Course == nil {
		return p.pastHorizon()
	}
	return max(p.pastHorizon(), p.Course.Horizon)
}

// Reaches reports whether a revision, or a clock that has gone back, may change what is already decided.
func (p *Position) Reaches(r Revision, clock Instant) bool {
	return p.Course.reachedBy(r, clock) || !p.stopped() && p.reachesPast(r, clock)
}

// A tick or a fixing is in the shares of its own time. Extremes and averages are in the position's present shares.

func (p *Position) splits() Splits {
	if p.Course == nil {
		return nil
	}
	return p.Course.Splits
}

func (p *Position) adjustment() Adjustment {
	if p.Course == nil {
		return Adjustment{}
	}
	return p.Course.Adjustment
}

// restate returns a price of the time t in the position's present shares.
func (p *Position) restate(price float64, t Instant) float64 {
	if p.Course == nil {
		return price
	}
	return p.Course.Splits.Between(t, Never).Price(price)
}

func (p *Position) priceOf(f Fixing) float64 { return p.restate(f.Tick.Price, f.At) }

// barrierAt returns the barrier that a tick of the time t meets.
func (p *Position) barrierAt(t Instant) option.Barrier {
	if p.Course == nil {
		return p.Trade.BarrierTerms()
	}
	return p.Course.Splits.Between(p.Start, t).Barrier(p.Trade.BarrierTerms())
}

// stretches yields the spans from the start to end within which the shares stay the same.
func (p *Position) stretches(end Instant) func(func(from, to Instant) bool) {
	return func(yield func(from, to Instant) bool) {
		from := p.Start
		for _, split := range p.splits().Within(from, end) {
			if !yield(from, split.Ex-1) {
				return
			}
			from = split.Ex
		}
		yield(from, end)
	}
}

// As returns the trade as a standing has it: what is left of it, in the shares of the clock. It is t itself if nothing
// has been done to it.
func (t *Trade) As(s *Standing) *Trade {
	if s.Adjustment.IsZero() && s.Quantity == 0 && !s.State.ClosedOut() {
		return t
	}
	now := *t
	now.Terms, now.Quantity = s.Adjustment.Terms(t.Terms), s.QuantityOf(t.Quantity)
	if t.Premium != nil {
		now.Premium = new(s.Adjustment.Amount(*t.Premium))
	}
	return &now
}

// AllCash returns the cash flows of the trade, as it was booked, with its premium and fees.
func (s *Standing) AllCash(booked *Trade) float64 { return booked.OpeningCash() + s.CashPaid }

// As returns the position with its trade as a standing has it. That is for valuing: it has no further life.
func (p *Position) As(s *Standing) *Position {
	t := p.Trade.As(s)
	if t == p.Trade {
		return p
	}
	now := *p
	now.Trade, now.booked = t, p.Trade
	return &now
}

// AsBooked returns the version as it was booked, even of a position that As has restated.
func (p *Position) AsBooked() *Trade {
	if p.booked != nil {
		return p.booked
	}
	return p.Trade
}

// present returns the trade as it now stands.
func (p *Position) present() *Trade {
	var s Standing
	p.Course.describe(p.Trade, &s)
	return p.Trade.As(&s)
}

// describe adds the course to a standing. Positions that have only been split come out alike, and can share a note.
func (c *Course) describe(t *Trade, s *Standing) {
	if c == nil {
		return
	}
	if s.Adjustment, s.CashPaid, s.IgnoredAction = c.Adjustment, c.Cash, c.Ignored; c.End != 0 {
		s.State = c.Ending
	}
	if n := len(c.Splits); n > 0 {
		s.LastSplit = c.Splits[n-1].Ex
	}
	if s.QuantityOf(t.Quantity) != c.Quantity {
		s.Quantity = c.Quantity
	}
}

// withCourse merges the course's facts into those of the past. At one instant, a split comes before any tick, and an
// exit after.
func (p *Position) withCourse(facts []Fact) []Fact {
	if p.Course == nil || len(p.Course.Facts) == 0 {
		return facts
	}
	rank := func(f *Fact) Instant {
		return Instant(slices.IndexFunc([][]EventKind{
			{EventPremium}, {EventSplit, EventDividend}, {EventFixing, EventKnockIn, EventKnockOut}, {EventUnwind, EventExercise}, {EventExpiry},
		}, func(kinds []EventKind) bool { return slices.Contains(kinds, f.Kind) }))
	}
	facts = append(facts, p.Course.Facts...)
	slices.SortStableFunc(facts, func(a, b Fact) int {
		if a.Time != b.Time {
			return int(a.Time - b.Time)
		}
		return int(rank(&a) - rank(&b))
	})
	return facts
}
