package domain

import (
	"reflect"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Position is a trade's current version, with its dates resolved and what has happened to it.
// It is never changed: each step of its life returns a new one, so a run can hold on to what it values.
type Position struct {
	Trade         *Trade
	Start, Expiry Instant   // stock expires Never
	Dates         []Instant // ascending, none after Expiry
	// Past is nil until there is something to remember: before the start, and before the expiry of a trade that
	// is not path-dependent.
	Past *Past
	// Course is nil unless some action concerns the position.
	Course *Course

	booked *Trade // where As has restated Trade
}

// Past is what the ticks have done to a position.
type Past struct {
	// Opening is the last tick at or before the start. Without one, the journal does not reach back that far.
	Opening Print `json:"opening,omitzero"`
	// Knock is the observation that touched the barrier.
	Knock Fixing `json:"knock,omitzero"`
	// Extreme is a continuous lookback's highest or lowest price.
	Extreme float64 `json:"extreme,omitzero"`
	// Average is a continuous Asian's running integral.
	Average Average `json:"average,omitzero"`
	// Fixings has an entry for each date that has passed, up to a knock or the first that is missing.
	Fixings []Fixing `json:"fixings,omitzero"`
	// Settlement is the price at expiry, once that has passed.
	Settlement Fixing `json:"settlement,omitzero"`
	// Stray is the time of a fixing, brought by the trade, that matches none of its dates.
	Stray When `json:"stray,omitzero"`
}

// Fixing is the price that counted at an instant. With no Tick, it is missing.
type Fixing struct {
	At    Instant `json:"at"`
	Tick  Print   `json:"tick,omitzero"`
	Given bool    `json:"given,omitzero"` // by the trade
}

func (f Fixing) taken() bool   { return f.At != 0 }
func (f Fixing) missing() bool { return f.taken() && f.Tick.IsZero() }

// NewPosition resolves a validated trade's dates. booked stands in for a start that the trade does not give;
// it is the underlying's clock when the trade first met one, and zero until then.
func NewPosition(t *Trade, booked Instant, c Calendar) *Position {
	p := &Position{Trade: t, Start: c.AtOpen(t.Start), Expiry: expiryOf(t, c)}
	if t.Start.IsZero() {
		p.Start = booked
	}
	p.Start = min(p.Start, p.Expiry)
	for _, date := range t.Dates {
		p.Dates = append(p.Dates, min(c.AtClose(date), p.Expiry))
	}
	slices.Sort(p.Dates) // dates and instants mixed were compared only by the day
	if t.Observations > 0 && p.Start != 0 {
		from := p.Start
		if t.Start.Date != 0 && c.Close(t.Start.Date) < p.Expiry {
			from = c.Close(t.Start.Date) // so that daily observations fall on the closes
		}
		p.Dates = evenly(t.Observations, from, p.Expiry)
	}
	return p
}

func evenly(n int, from, to Instant) []Instant {
	dates := make([]Instant, n)
	step, rest := (to-from)/Instant(n), (to-from)%Instant(n)
	for i := range dates {
		k := Instant(i + 1)
		dates[i] = from + k*step + k*rest/Instant(n)
	}
	return dates
}

// Equal reports whether q is the same version of the same trade, with the same dates, past and course.
func (p *Position) Equal(q *Position) bool {
	return p == q || q != nil && p.Trade == q.Trade && p.Start == q.Start && p.Expiry == q.Expiry &&
		slices.Equal(p.Dates, q.Dates) && p.Past.equal(q.Past) && p.Course.equal(q.Course)
}

func (a *Past) equal(b *Past) bool {
	if a == nil || b == nil {
		return a == b
	}
	rest := func(p Past) Past {
		p.Fixings, p.Average.marks, p.Average.steps = nil, nil, 0
		return p
	}
	return slices.Equal(a.Fixings, b.Fixings) && reflect.DeepEqual(rest(*a), rest(*b))
}

// edit returns a copy of p whose Past may be changed.
func (p *Position) edit() *Position {
	next, past := *p, Past{}
	if p.Past != nil {
		past = *p.Past
		past.Fixings = slices.Clip(past.Fixings)
	}
	next.Past = &past
	return &next
}

func (p *Position) knocked() bool {
	return p.Trade.KnockedIn || p.Past != nil && p.Past.Knock.taken()
}

func (p *Position) knockedOut() bool { return p.knocked() && p.Trade.BarrierType.KnocksOut() }

func (p *Position) settled() bool { return p.Past != nil && p.Past.Settlement.taken() }

// over reports whether nothing is left to be paid.
func (p *Position) over() bool {
	return p.settled() || p.knockedOut() && !p.owesRebate() || p.closedOut()
}

// owesRebate reports whether a knock-out leaves a rebate to be paid at expiry.
func (p *Position) owesRebate() bool {
	return p.Trade.RebateAt == option.AtExpiry && p.Trade.BarrierTerms().Rebate != 0
}

// continuous reports whether every tick of the trade's life counts.
func (p *Position) continuous() bool {
	return p.Trade.PathDependent() && !p.Trade.Discrete() && !p.Trade.KnockedIn
}

// needsFixings reports whether the dates need prices. A Bermudan's alone do not.
func (p *Position) needsFixings() bool {
	return p.Trade.PathDependent() && p.Trade.Discrete() && !p.Trade.KnockedIn
}

func (p *Position) tracksMaximum() bool { return option.TracksMaximum(p.Trade.Payoff, p.Trade.Type) }

// further returns whichever price is the more extreme for this lookback. Zero is no price.
func (p *Position) further(a, b float64) float64 {
	if a == 0 || b == 0 || p.tracksMaximum() {
		return max(a, b)
	}
	return min(a, b)
}
