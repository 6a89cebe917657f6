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

// Ledger remembers which of a trade's events still stand.
type Ledger struct {
	Count    int      `json:"count"`
	Standing []Record `json:"standing"`
}

// Record is a fact and the number of the event that recorded it.
type Record struct {
	Number int `json:"number"`
	Fact
}

// Reconcile brings the ledger into line with the position's facts, and returns the events that do so:
// corrections of what no longer holds, newest first, and then what is new.
func (l *Ledger) Reconcile(p *Position, currency string) []Event {
	facts := p.Facts()
	unrecorded := make(map[Fact]int, len(facts))
	for _, fact := range facts {
		unrecorded[fact]++
	}
	var kept, void []Record
	for _, record := range l.Standing {
		if unrecorded[record.Fact] > 0 {
			unrecorded[record.Fact]--
			kept = append(kept, record)
		} else {
			void = append(void, record)
		}
	}
	var events []Event
	record := func(fact Fact, corrects int) {
		l.Count++
		t := p.Trade
		events = append(events, Event{t.ID, l.Count, t.Number(), t.Book, t.Underlying, fact, currency, corrects})
	}
	for i := len(void) - 1; i >= 0; i-- {
		record(Fact{EventCorrection, void[i].Time, void[i].Tick, 0 - void[i].CashFlow}, void[i].Number)
	}
	for _, fact := range facts {
		if unrecorded[fact] > 0 {
			unrecorded[fact]--
			record(fact, 0)
			kept = append(kept, Record{l.Count, fact})
		}
	}
	l.Standing = kept
	return events
}
