package domain

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// walk takes a position through its actions in order of time. A corporate action counts once the clock reaches it. An
// exit has already happened when it is sent, so it counts at once, even if no tick has yet caught up with it.
type walk struct {
	p      *Position
	tl     Timeline
	course Course

	end  Instant // of the position's life, as far as is known
	at   Instant // how far the walk has come
	open float64 // the quantity there, in the shares of that time

	// byTerms judges exits by the trade's terms alone, with no ticks and no clock.
	byTerms bool
	ignored func(exit Action, why *Reason)
}

// follow returns the course of a position whose past is derived.
func (p *Position) follow(tl Timeline) *Course {
	w := walk{p: p, tl: tl}
	w.ignored = func(exit Action, why *Reason) {
		w.course.Ignored = cmp.Or(w.course.Ignored, fmt.Sprintf("%s %s does not count: %s", exit.Kind(), quote(exit.Head().ID), why.Message))
	}
	w.run()
	c, present := &w.course, min(tl.Clock, w.end)
	c.Splits, c.Adjustment = tl.Actions.Splits.Within(p.Start, present), tl.Actions.Splits.Between(p.Start, present)
	c.Quantity = tl.Actions.Splits.Between(w.at, present).Quantity(w.open)
	if ahead := tl.Actions.Splits.Within(tl.Clock, w.end); ahead != nil {
		w.await(ahead[0].Ex)
	}
	if ahead := w.payments(tl.Clock, w.end); len(ahead) > 0 {
		w.await(ahead[0].Ex)
	}
	if n := len(c.Splits); n > 0 && p.continuous() {
		c.Horizon = max(c.Horizon, c.Splits[n-1].Ex-1)
	}
	switch c.Stopped = c.End != 0 && c.End <= tl.Clock; {
	case c.Stopped && p.Trade.PathDependent():
		c.Horizon = max(c.Horizon, c.End)
	case c.End != 0 && !c.Stopped:
		w.await(c.End)
	}
	return new(w.course)
}

// Refuses returns why an exit that is among the actions cannot count, whatever the ticks may be, or nil.
func (p *Position) Refuses(exit Action, actions Actions, c Calendar) (reason *Reason) {
	w := walk{p: &Position{Trade: p.Trade, Start: p.Start, Expiry: p.Expiry, Dates: p.Dates}, tl: Timeline{Calendar: c, Actions: actions}, byTerms: true}
	w.ignored = func(other Action, why *Reason) {
		if other == exit {
			reason = why
		}
	}
	w.run()
	return reason
}

func (w *walk) await(t Instant) { w.course.Next = min(w.course.due(), t) }

type timedExit struct {
	Action
	at Instant
}

func (w *walk) run() {
	p := w.p
	if w.end, w.at, w.open = p.Expiry, p.Start, p.Trade.Quantity; p.knockedOut() && !p.owesRebate() {
		w.end = p.Past.Knock.At
	}
	var exits []timedExit
	for _, exit := range w.tl.Actions.Exits[p.Trade.ID] {
		exits = append(exits, timedExit{exit, w.timeOf(exit)})
	}
	slices.SortFunc(exits, func(a, b timedExit) int {
		return cmp.Or(cmp.Compare(a.at, b.at), cmp.Compare(a.Head().ID, b.Head().ID), cmp.Compare(a.Kind(), b.Kind()))
	})
	for _, exit := range exits {
		if w.tl.Closed && exit.at > w.tl.Clock {
			break
		}
		// Cash needs the price of that time. The last tick stands in for it only within a day.
		inCash := exit.Kind() == KindExercise && p.Trade.Settlement != Physical
		if due := exit.at - longestDay; inCash && due > w.tl.Clock && w.course.End == 0 && !w.byTerms {
			w.await(due)
			break
		}
		w.course.Latest = max(w.course.Latest, exit.at)
		w.advance(min(exit.at, w.end))
		if why := w.take(exit); why != nil {
			w.ignored(exit.Action, why)
		}
	}
	w.advance(min(w.tl.Clock, w.end))
}

// timeOf returns when an exit counts. Notice of an exercise often comes after the bell, and a European's at any time of
// its last day; both count at the expiry.
func (w *walk) timeOf(exit Action) Instant {
	c, p := w.tl.Calendar, w.p
	at := c.AtClose(ExitOf(exit).Time)
	if exit.Kind() == KindExercise && !p.Trade.Linear() && c.DateOf(at) == c.DateOf(p.Expiry) && (at > p.Expiry || p.Trade.Exercise == option.European) {
		return p.Expiry
	}
	return at
}

// payments returns the dividends that go ex after one instant and by another, if the position is paid any.
func (w *walk) payments(after, through Instant) []Payment {
	all := w.tl.Actions.Dividends
	if after = max(after, w.p.Start); w.p.Trade.Instrument != Stock || through <= after {
		return nil
	}
	count := func(t Instant) int {
		return countUntil(all, t, func(p Payment) Instant { return p.Ex })
	}
	return all[count(after):count(through)]
}

// advance applies the corporate actions up to an instant.
func (w *walk) advance(to Instant) {
	t := w.p.Trade
	pay := func(through Instant) {
		for _, d := range w.payments(w.at, through) {
			w.add(Fact{Kind: EventDividend, Time: d.Ex, CashFlow: d.Amount * w.open * t.Size()})
		}
		w.at = max(w.at, through)
	}
	for _, split := range w.tl.Actions.Splits.Within(w.at, to) {
		pay(split.Ex - 1)
		before := w.open
		w.open = split.Quantity(before)
		if t.Instrument == Stock && split.SpecialDividend != 0 {
			w.add(Fact{Kind: EventDividend, Time: split.Ex, CashFlow: split.SpecialDividend * before * t.Size(), ActionID: split.ID})
		}
		if t.Instrument != Stock || split.Ratio != 1 {
			w.add(Fact{Kind: EventSplit, Time: split.Ex, Quantity: tidy(w.open - before), ActionID: split.ID})
		}
	}
	pay(to)
}

func (w *walk) add(f Fact) {
	if c := &w.course; f.Time <= w.tl.Clock || f.Kind == EventUnwind || f.Kind == EventExercise {
		c.Facts, c.Cash, c.Latest = append(c.Facts, f), c.Cash+f.CashFlow, max(c.Latest, f.Time)
	}
}

// take applies an exit, or says why it does not count.
func (w *walk) take(exit timedExit) *Reason {
	p, e := w.p, ExitOf(exit.Action)
	switch {
	case exit.at < p.Start:
		return invalid("time", "%s is before the start of the trade, %s", exit.at, p.Start)
	case exit.at > p.Expiry:
		return invalid("time", "%s is after the expiry of the trade, %s", exit.at, p.Expiry)
	case w.course.End != 0:
		return invalid("quantity", "cannot be taken from the trade, as nothing has been left of it since %s", w.course.End)
	case p.knockedOut() && p.Past.Knock.At <= exit.at && (!p.owesRebate() || exit.Kind() == KindExercise):
		return invalid("time", "%s is after the trade was knocked out, at %s", exit.at, p.Past.Knock.At)
	}
	const rounding = 1e-9 // of a quantity that has been through a split such as 1 for 3
	taken := w.open
	if left := math.Abs(w.open); e.Quantity != nil && *e.Quantity > left*(1+rounding) {
		return invalid("quantity", "%v is more than the %v that are left of the trade at %s", *e.Quantity, left, exit.at)
	} else if e.Quantity != nil && *e.Quantity < left*(1-rounding) {
		taken = math.Copysign(*e.Quantity, w.open)
	}
	fact := Fact{Kind: EventUnwind, Time: exit.at, Quantity: -taken, Fees: e.Fees, ActionID: e.ID}
	terms := w.tl.Actions.Splits.Between(p.Start, exit.at).Terms(p.Trade.Terms)
	var (
		price  float64 // that one unit is paid
		reason *Reason
		ending = Unwound
	)
	if unwind, ok := exit.Action.(*Unwind); ok {
		price, reason = unwind.price(p.Trade, &terms)
	} else {
		fact.Kind, ending = EventExercise, Exercised
		price, reason = w.exercise(&fact, &terms)
	}
	if reason != nil {
		return reason
	}
	if fact.Quantity == 0 && fact.Fees == 0 {
		return nil
	}
	fact.CashFlow = 0 - float64(price*fact.Quantity*p.Trade.Size()) - e.Fees
	w.add(fact)
	if w.open = remainder(w.open, fact.Quantity); w.open == 0 {
		w.end, w.course.End, w.course.Ending = exit.at, exit.at, ending
	}
	return nil
}

// remainder adds a change to a quantity, without the rounding error that would leave 0.1 of 10.1 as 0.0999….
func remainder(open, change float64) float64 {
	const places = 1e8
	left := open + change
	if short := math.Round(left*places) / places; math.Abs(short-left) <= 1e-15*math.Abs(open) {
		return short + 0
	}
	return left
}

// price returns what one unit of a trade is paid, whose terms are then as given.
func (u *Unwind) price(t *Trade, terms *Terms) (float64, *Reason) {
	switch {
	case u.Premium != nil:
		return *u.Premium, t.checkPremiumSign(u.Premium)
	case t.Instrument != Future:
		return 0, invalid("strike", "closes only a future; give the premium")
	}
	return u.Strike - terms.Strike, nil
}

// exercise completes the fact of an exercise, and returns what one unit is paid in cash.
func (w *walk) exercise(f *Fact, terms *Terms) (float64, *Reason) {
	p, c, t := w.p, w.tl.Calendar, w.p.Trade
	onDate := func(date Instant) bool { return c.DateOf(date) == c.DateOf(f.Time) }
	switch {
	case t.Linear() || t.Payoff != option.Vanilla:
		return 0, invalid("trade_id", "names a trade that cannot be exercised, as it is no vanilla option; unwind it instead")
	case t.Exercise == option.European && f.Time != p.Expiry:
		return 0, invalid("time", "%s is not on the day of expiry, and the option is european; amend the trade if it is american", f.Time)
	case t.Exercise == option.Bermudan && !onDate(p.Expiry) && !slices.ContainsFunc(p.Dates, onDate):
		return 0, invalid("time", "%s is on none of the bermudan's dates", f.Time)
	case !w.byTerms && t.BarrierType.KnocksIn() && !t.KnockedIn && (!p.knocked() || p.Past.Knock.At > f.Time):
		return 0, invalid("time", "%s is before the trade has knocked in", f.Time)
	case t.Settlement == Physical:
		w.course.Deliveries = append(w.course.Deliveries, deliveryOf(t, terms, -f.Quantity, f.Time, f.ActionID))
		return 0, nil
	case f.Time == p.Expiry: // the expiry pays just that, on the right price
		f.Quantity = 0
		return 0, nil
	case w.byTerms:
		return 0, nil
	}
	w.course.Horizon = max(w.course.Horizon, f.Time)
	if f.Tick = w.tl.priceAt(f.Time, f.Time >= c.Close(c.DateOf(f.Time))); f.Tick.IsZero() {
		return 0, Refuse(MissingFixing, "time", "%s has no tick at or before %s, so there is no price to settle on", t.Underlying, f.Time)
	}
	return terms.Pays(f.Tick.Price), nil
}
