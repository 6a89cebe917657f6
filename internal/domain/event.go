package domain

// EventKind is what happened to a trade.
type EventKind string

// The kinds of event.
const (
	EventKnockIn  EventKind = "knock-in"
	EventKnockOut EventKind = "knock-out"
	EventFixing   EventKind = "fixing"
	EventExpiry   EventKind = "expiry"
	// EventCorrection undoes an earlier event, and reverses its cash flow.
	EventCorrection EventKind = "correction"
)

// Fact is something that happened to a position, by the journal as it now stands.
type Fact struct {
	Kind     EventKind `json:"kind"`
	Time     Instant   `json:"time"`
	Tick     Print     `json:"tick,omitzero" doc:"The tick that caused it"`
	CashFlow float64   `json:"cash_flow"     doc:"Paid to the position: per unit × quantity × multiplier"`
}

// Event is the record of a fact, or of its correction. It is stored once and never changed.
type Event struct {
	TradeID      string `json:"trade_id"`
	Number       int    `json:"number" doc:"Counts the trade's events from 1"`
	TradeVersion int    `json:"trade_version"`
	Book         string `json:"book"`
	Underlying   string `json:"underlying"`
	Fact
	Currency string `json:"currency"`
	Corrects int    `json:"corrects,omitzero" doc:"The number of the event that a correction undoes"`
}

// Facts lists what has happened to the position, in order.
func (p *Position) Facts() []Fact {
	if p.Past == nil {
		return nil
	}
	var facts []Fact
	for _, fixing := range p.Past.Fixings {
		if !fixing.missing() {
			facts = append(facts, Fact{Kind: EventFixing, Time: fixing.At, Tick: fixing.Tick})
		}
	}
	if knock := p.Past.Knock; knock.taken() {
		fact := Fact{Kind: EventKnockIn, Time: knock.At, Tick: knock.Tick}
		if p.knockedOut() {
			fact.Kind = EventKnockOut
			if !p.owesRebate() {
				fact.CashFlow = p.Trade.Scale(p.Trade.Rebate)
			}
		}
		facts = append(facts, fact)
	}
	if p.settled() && p.fault() == nil {
		facts = append(facts, Fact{EventExpiry, p.Expiry, p.Past.Settlement.Tick, p.Trade.Scale(p.payout())})
	}
	return facts
}

func (p *Position) cashPaid() (sum float64) {
	for _, fact := range p.Facts() {
		sum += fact.CashFlow
	}
	return sum
}
