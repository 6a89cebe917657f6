package domain

import (
	"cmp"
	"slices"
)

// Ledger remembers which of a trade's events still stand.
type Ledger struct {
	Count    int      `json:"count"`
	Standing []Record `json:"standing"`
}

// Record is a fact and the event that recorded it. A correction goes to that event's book and currency, so that cash
// is taken back from where it was paid, wherever the trade has moved since.
type Record struct {
	Number int `json:"number"`
	Fact
	Book     string `json:"book,omitzero"`
	Currency string `json:"currency,omitzero"`
}

// shared counts the facts at the head of a list that the ledger holds in the same places.
func (l *Ledger) shared(facts []Fact) (n int) {
	for n < min(len(facts), len(l.Standing)) && l.Standing[n].Fact == facts[n] {
		n++
	}
	return n
}

// CanWait reports whether the ledger differs from the position's facts, but not by a barrier's first touch, which is
// news that cannot wait. A nil Ledger is an empty one.
func (l *Ledger) CanWait(p *Position) bool {
	l = cmp.Or(l, new(Ledger))
	knock := func(f Fact) bool { return f.Kind == EventKnockIn || f.Kind == EventKnockOut }
	facts := p.Facts()
	if slices.ContainsFunc(facts, knock) && !slices.ContainsFunc(l.Standing, func(r Record) bool { return knock(r.Fact) }) {
		return false
	}
	return l.shared(facts) < max(len(facts), len(l.Standing))
}

// Reconcile brings the ledger into line with the position's facts, and returns the events that do so:
// corrections of what no longer holds, newest first, and then what is new.
func (l *Ledger) Reconcile(p *Position, currency string) (events []Event) {
	facts := p.Facts()
	same := l.shared(facts)
	facts = facts[same:]
	places := make(map[Fact][]int, len(facts)) // of the facts that have no record yet
	for i, fact := range facts {
		places[fact] = append(places[fact], i)
	}
	var (
		records = make([]Record, len(facts))
		void    []Record
	)
	for _, record := range l.Standing[same:] {
		if free := places[record.Fact]; len(free) > 0 {
			records[free[0]], places[record.Fact] = record, free[1:]
		} else {
			void = append(void, record)
		}
	}
	add := func(fact Fact, book, currency string, corrects int) Record {
		l.Count++
		t := p.Trade
		events = append(events, Event{t.ID, l.Count, t.Number(), book, t.Underlying, fact, currency, corrects, nil})
		return Record{l.Count, fact, book, currency}
	}
	slices.SortFunc(void, func(a, b Record) int { return cmp.Compare(b.Number, a.Number) })
	for _, r := range void {
		undo := r.Fact
		undo.Kind, undo.CashFlow, undo.Quantity, undo.Fees = EventCorrection, 0-r.CashFlow, 0-r.Quantity, 0-r.Fees
		add(undo, r.Book, r.Currency, r.Number)
	}
	for i, fact := range facts {
		if records[i].Number == 0 {
			records[i] = add(fact, p.Trade.Book, currency, 0)
		}
	}
	l.Standing = append(l.Standing[:same], records...)
	return events
}
