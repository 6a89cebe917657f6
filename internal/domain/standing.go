package domain

import (
	"cmp"
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// State is where a position is in its life.
type State string

// The states. A knocked-out position stays so after its expiry; a knocked-in one expires.
const (
	Live       State = "live"
	KnockedIn  State = "knocked-in"
	KnockedOut State = "knocked-out"
	Expired    State = "expired"
	Unwound    State = "unwound"   // the last of it was
	Exercised  State = "exercised" // likewise, or assigned
)

// ClosedOut reports whether unwinds and exercises have left nothing of the position.
func (s State) ClosedOut() bool { return s == Unwound || s == Exercised }

// Standing is all that a valuation needs to know of a position's past. A run stores it with each result.
type Standing struct {
	State State `json:"state"`
	// Start is the start of a trade that gives none, where the dates depend on it.
	Start        Instant `json:"start,omitzero"`
	Extreme      float64 `json:"extreme,omitzero"`
	FixedWeight  float64 `json:"fixed_weight,omitzero"  doc:"The fraction of an Asian's average that is fixed"`
	FixedAverage float64 `json:"fixed_average,omitzero" doc:"The mean of that part"`
	// CashPaid is the sum of the position's cash flows so far, but for its premium and fees. Those are in the trade, and
	// would give each position a note of its own.
	CashPaid float64 `json:"cash_paid,omitzero"`
	// Final says that nothing remains to be paid, so that there is no need to value the position again.
	Final bool `json:"final,omitzero"`
	// Fault is why the past is not known.
	Fault Reason `json:"fault,omitzero"`

	NotStarted        bool `json:"not_started,omitzero"`
	HistoryIncomplete bool `json:"history_incomplete,omitzero"`
	StaleFixing       bool `json:"stale_fixing,omitzero"`

	// Adjustment restates the trade's terms for splits. Quantity is what is left, where QuantityOf needs to be told.
	Adjustment Adjustment `json:"adjustment,omitzero"`
	Quantity   float64    `json:"quantity,omitzero"`
	LastSplit  Instant    `json:"last_split,omitzero"`
	// IgnoredAction says why an unwind or an exercise of the position does not count.
	IgnoredAction string `json:"ignored_action,omitzero"`
	// AwaitsDelivery says that the position has expired into stock which is not booked yet.
	AwaitsDelivery bool `json:"awaits_delivery,omitzero"`

	Cautions
}

// QuantityOf returns what is left of the quantity that was booked. The schema's core.quantity is the twin of this.
func (s *Standing) QuantityOf(booked float64) float64 {
	switch {
	case s.State.ClosedOut():
		return 0
	case s.Quantity != 0:
		return s.Quantity
	}
	return booked * cmp.Or(s.Adjustment.Ratio, 1)
}

// staleAfter is the age at which the tick behind a fixing is flagged. Four days span a long weekend.
const staleAfter = 4 * day

// Standing sums up the past at the clock to which the position has been advanced.
func (p *Position) Standing(clock Instant) Standing {
	s := Standing{State: Live, NotStarted: clock != 0 && clock < p.Start}
	if s.NotStarted { // delivered stock takes the place of its contract at once
		_, delivered := DeliveredBy(p.Trade.ID)
		s.NotStarted = !delivered
	}
	if p.Past == nil && p.Course == nil && !p.Trade.PathDependent() && !p.Trade.Discrete() {
		return s
	}
	if p.Trade.Start.IsZero() && p.Trade.Observations > 0 {
		s.Start = p.Start
	}
	switch {
	case p.knockedOut():
		s.State = KnockedOut
	case p.settled():
		s.State = Expired
	case p.knocked():
		s.State = KnockedIn
	}
	if p.Course.describe(p.Trade, &s); p.closedOut() {
		s.Final = true
		return s
	}
	if fault := p.fault(); fault != nil {
		s.Fault = *fault
		return s
	}
	if p.Past == nil {
		s.Extreme = s.Adjustment.Price(p.Trade.Extreme)
		return s
	}
	if s.Final = p.over(); s.Final {
		for _, fact := range p.appendOutcome(nil) {
			s.CashPaid += fact.CashFlow
		}
	}
	s.HistoryIncomplete = p.historyIncomplete()
	s.StaleFixing = slices.ContainsFunc(p.Past.Fixings, Fixing.stale) || p.needsSettlement() && p.Past.Settlement.stale()
	if p.Trade.Payoff.IsLookback() {
		s.Extreme = p.extreme()
	}
	if p.Trade.Payoff.IsAsian() {
		s.FixedWeight, s.FixedAverage = p.average(min(clock, p.Expiry))
	}
	return s
}

func (f Fixing) stale() bool { return f.At-f.Tick.Time > staleAfter }

// opensBlind reports whether the journal has no tick from the days before the start.
func (p *Position) opensBlind() bool { return Fixing{At: p.Start, Tick: p.Past.Opening}.stale() }

func (p *Position) historyIncomplete() bool {
	blind := p.opensBlind() || p.Start == p.Expiry
	switch {
	case p.Trade.Payoff.IsAsian():
		return blind && p.continuous() && len(p.Trade.Fixings) == 0
	case p.Trade.Payoff.IsLookback():
		return blind && p.Trade.Extreme == 0
	}
	return blind && p.continuous()
}

// needsSettlement reports whether what is paid at expiry depends on the price then.
func (p *Position) needsSettlement() bool {
	neverIn := p.Trade.BarrierType.KnocksIn() && !p.knocked()
	return !p.knockedOut() && !neverIn && !p.Trade.Payoff.IsAsian()
}

func (p *Position) fault() *Reason {
	const remedy = "publish a tick or close at or before it, or amend the trade with its fixings"
	past, symbol := p.Past, p.Trade.Underlying
	if a := p.adjustment(); a.SpecialDividend != 0 && a.Price(p.Trade.Strike) == MinAmount {
		return invalid("strike", "%v is wiped out by special dividends of %v; unwind the trade, and book what replaces it", p.Trade.Strike, a.SpecialDividend)
	}
	switch {
	case past == nil:
		return nil
	case p.awaitsSettlementPrice():
		return Refuse(MissingFixing, "", `the position waits for the settlement price of %s at its expiry, %s: publish a tick of that date with "settlement": true`, symbol, p.Expiry)
	}
	switch n := len(past.Fixings); {
	case !past.Stray.IsZero():
		return invalid("fixings", "has %s, which matches none of the trade's dates", past.Stray)
	case n > 0 && past.Fixings[n-1].missing():
		return Refuse(MissingFixing, "", "the fixing of %s at %s is missing: %s", symbol, past.Fixings[n-1].At, remedy)
	case p.continuous() && p.Trade.Payoff.IsAsian() && past.Average.Last.IsZero():
		return Refuse(MissingFixing, "", "the average of %s starts at %s, where there is no price: %s", symbol, p.Start, remedy)
	case past.Settlement.missing() && p.needsSettlement():
		return Refuse(MissingFixing, "", "the price of %s at expiry, %s, is missing: publish a tick or close at or before it", symbol, p.Expiry)
	}
	return nil
}

func (p *Position) awaitsSettlementPrice() bool {
	n := len(p.Past.Fixings)
	return p.Trade.SettlesOn == OnOpen && (p.Past.Settlement.missing() && p.needsSettlement() || n > 0 && p.Past.Fixings[n-1] == Fixing{At: p.Expiry})
}

func (p *Position) extreme() float64 {
	extreme := cmp.Or(p.Past.Extreme, p.firstExtreme())
	for _, fixing := range p.Past.Fixings {
		extreme = p.further(extreme, p.priceOf(fixing))
	}
	return extreme
}

// average returns the share of an Asian's average that is fixed at t, and its mean.
func (p *Position) average(t Instant) (weight, mean float64) {
	payoff := p.Trade.Payoff
	if p.continuous() {
		if t == p.Start {
			return 0, p.Past.Average.Last.Price
		}
		elapsed := p.Start.YearsUntil(t)
		return elapsed / p.Start.YearsUntil(p.Expiry), fromMean(payoff, p.Past.Average.areaTo(payoff, t)/elapsed)
	}
	n := float64(len(p.Past.Fixings))
	if n == 0 {
		return 0, 0
	}
	var sum float64
	for _, fixing := range p.Past.Fixings {
		sum += toMean(payoff, p.priceOf(fixing))
	}
	return n / float64(len(p.Dates)), fromMean(payoff, sum/n)
}

// payout returns what one unit pays at expiry.
func (p *Position) payout() float64 {
	t, last := p.present(), p.Past.Settlement.Tick.Price
	switch {
	case t.Payoff.IsAsian():
		_, mean := p.average(p.Expiry)
		return t.Pays(mean)
	case !p.needsSettlement():
		return t.BarrierTerms().Rebate
	case t.Payoff.IsLookback():
		extreme := p.extreme()
		if p.continuous() {
			extreme = p.further(extreme, last)
		}
		if t.Payoff == option.LookbackFixed {
			return t.Pays(extreme)
		}
		return max(t.Type.Sign()*(last-extreme), 0)
	}
	return t.Pays(last)
}
