package domain

// EventKind is what happened to a trade.
type EventKind string

// The kinds of event.
const (
	EventKnockIn  EventKind = "knock-in"
	EventKnockOut EventKind = "knock-out"
	EventFixing   EventKind = "fixing"
	EventExpiry   EventKind = "expiry"
	EventPremium  EventKind = "premium"
	EventDividend EventKind = "dividend"
	EventUnwind   EventKind = "unwind"
	EventExercise EventKind = "exercise" // of a short position, an assignment
	EventSplit    EventKind = "split"    // or the adjustment for a special dividend
	// EventCorrection undoes an earlier event, and reverses its cash flow.
	EventCorrection EventKind = "correction"
)

// Fact is something that happened to a position, by the journal as it now stands.
type Fact struct {
	Kind     EventKind `json:"kind"`
	Time     Instant   `json:"time"`
	Tick     Print     `json:"tick,omitzero" doc:"The tick that caused it"`
	CashFlow float64   `json:"cash_flow"     doc:"Paid to the position: per unit × quantity × multiplier, less any fees"`

	Quantity float64 `json:"quantity,omitzero"  doc:"What a premium, unwind, exercise or split added to the position; negative if it sold"`
	Fees     float64 `json:"fees,omitzero"`
	ActionID string  `json:"action_id,omitzero" doc:"The id of the unwind, exercise or split"`
}

// Event is the record of a fact, or of its correction. It is stored once and never changed.
type Event struct {
	TradeID      string `json:"trade_id"`
	Number       int    `json:"number" doc:"Counts the trade's events from 1"`
	TradeVersion int    `json:"trade_version"`
	Book         string `json:"book"`
	Underlying   string `json:"underlying"`
	Fact
	Currency string   `json:"currency"`
	Corrects int      `json:"corrects,omitzero" doc:"The number of the event that a correction undoes"`
	Flags    []string `json:"flags,omitzero" doc:"wild_spot, if the tick that caused it had made a wild move"`
}

// Facts lists what has happened to the position, in order.
func (p *Position) Facts() (facts []Fact) {
	if t := p.Trade; (t.Premium != nil || t.Fees != 0) && p.Start != 0 {
		facts = append(facts, Fact{Kind: EventPremium, Time: p.Start, CashFlow: t.OpeningCash(), Quantity: t.Quantity, Fees: t.Fees})
	}
	if p.Past != nil {
		for _, fixing := range p.Past.Fixings {
			if !fixing.missing() {
				facts = append(facts, Fact{Kind: EventFixing, Time: fixing.At, Tick: fixing.Tick})
			}
		}
		facts = p.appendOutcome(facts)
	}
	return p.withCourse(facts)
}

// appendOutcome adds the knock and the expiry, as far as the past has them.
func (p *Position) appendOutcome(facts []Fact) []Fact {
	if knock := p.Past.Knock; knock.taken() {
		fact := Fact{Kind: EventKnockIn, Time: knock.At, Tick: knock.Tick}
		if p.knockedOut() {
			fact.Kind = EventKnockOut
			if t := p.present(); !p.owesRebate() {
				fact.CashFlow = t.Scale(t.BarrierTerms().Rebate)
			}
		}
		facts = append(facts, fact)
	}
	if p.settled() && p.fault() == nil {
		fact := Fact{Kind: EventExpiry, Time: p.Expiry, Tick: p.Past.Settlement.Tick}
		if !p.deliversAtExpiry() {
			fact.CashFlow = p.present().Scale(p.payout())
		}
		facts = append(facts, fact)
	}
	return facts
}
