package pricer

import (
	"context"
	"fmt"
	"slices"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// step is the applying of one entry to its underlying. It journals the entry, shows a tick to the positions that watch
// its price, and notes what else the entry calls for. Whatever needs the history is left to settle.
type step struct {
	p       *partition
	u       *underlying
	ctx     context.Context
	entry   *bus.Entry
	arrival store.Arrival
}

func (s *step) refuse(reason *domain.Reason) error {
	s.p.rejections = append(s.p.rejections, s.entry.Reject(reason))
	return nil
}

// replace gives a position its next state, which is then saved, recorded in the ledger and valued.
func (s *step) replace(pos *position, next *domain.Position) {
	if next != pos.Position {
		s.p.change(s.u, pos, next)
		s.revise(pos, domain.Revision{})
	}
}

// revise has a position's past worked out again, as far as the revision reaches.
func (s *step) revise(pos *position, r domain.Revision) {
	s.p.unsettle(s.u)
	s.u.enqueue(pos, r)
	s.ask(false)
}

// reviseAll is revise for whichever positions the revision turns out to reach, or the clock to have made due.
func (s *step) reviseAll(r domain.Revision) {
	s.p.unsettle(s.u)
	s.u.late = s.u.late.With(r)
	s.ask(false)
}

// reopen resolves a position's dates again, and has its past derived. A trade that was booked before the underlying
// had any clock starts at the first.
func (s *step) reopen(pos *position) {
	if pos.booked == 0 && pos.Trade.Start.IsZero() {
		pos.booked = s.u.clock()
	}
	next := domain.NewPosition(pos.Trade, pos.booked, s.u.market.Calendar)
	if next.Past, next.Course = pos.Past, pos.Course; !next.Equal(pos.Position) {
		next.Past, next.Course = nil, nil
		s.replace(pos, next)
	}
	s.revise(pos, domain.Afresh)
}

// clockMoved follows up a change of the clock from what it was before the entry.
func (s *step) clockMoved(before domain.Instant) {
	switch clock := s.u.clock(); {
	case before == 0:
		for _, pos := range s.u.positions {
			s.reopen(pos)
		}
	case clock < before:
		for _, pos := range s.u.positions {
			if clock < pos.booked && pos.booked <= before && pos.Trade.Start.IsZero() { // its start was a clock that is withdrawn
				pos.booked = 0
				s.reopen(pos)
			}
		}
		s.reviseAll(domain.After(clock))
	case clock >= s.u.watch.due:
		s.reviseAll(domain.Revision{})
	}
}

func (s *step) tick() error {
	u, tick := s.u, s.entry.Tick
	if len(u.busted) > 0 && u.busted[domain.Print{Time: tick.Time, Price: tick.Price}] {
		return s.refuse(domain.Refuse(domain.Withdrawn, "time",
			"the tick of %s at %s for %v was busted, and stays so; if it is good, send it with a time one microsecond later", u.Symbol, tick.Time, tick.Price))
	}
	if held, err := s.holds(); held || err != nil {
		return err
	}
	s.accept(s.entry, &s.arrival)
	return nil
}

// accept journals the tick of an entry as one that stands, after its bar's low and high.
func (s *step) accept(e *bus.Entry, arrival *store.Arrival) {
	before := s.u.clock()
	for _, extreme := range e.Extremes() {
		if !s.u.busted[domain.Print{Time: extreme.Time, Price: extreme.Price}] {
			s.p.writer.AddTick(s.u.Underlying, extreme, 0, 0, arrival)
			s.count(extreme)
			s.p.marks.JournalSeq++
			arrival.Seq = s.p.marks.JournalSeq
		}
	}
	s.p.writer.AddTick(s.u.Underlying, e.Tick, e.Bid, e.Ask, arrival)
	if e.Settlement {
		s.p.writer.AddSettlement(s.u.Underlying, e.Tick, arrival)
		s.settlementPrice(e.Tick)
	}
	s.count(e.Tick)
	s.clockMoved(before)
}

// count takes in a tick that stands in the journal.
func (s *step) count(tick domain.Print) {
	u, w := s.u, &s.u.watch
	u.history = nil
	if tick.Time >= u.spot.Time && tick != u.spot && !tick.Bar {
		u.spot = tick
		s.ask(true)
	}
	if tick.Time <= w.horizon || tick.Close {
		s.reviseAll(domain.Arrived(tick))
		u.tardy = u.tardy || tick.Time < u.clock()
	}
	if tick.Price <= w.lower || tick.Price >= w.upper {
		for _, pos := range w.watchers {
			s.replace(pos, pos.Observe(tick))
		}
		w.refresh(w.watchers)
	}
}

func (s *step) marketUpdate(update *domain.MarketUpdate) error {
	u := s.u
	if repeat, err := s.repeatsWithdrawn(update); err != nil {
		return err
	} else if repeat {
		return s.refuse(domain.Refuse(domain.Withdrawn, "time",
			"this market message of %s at %s was withdrawn, and stays so; if it is good, send it with a time one microsecond later", u.Symbol, update.Time))
	}
	if err := s.p.writer.AddMarket(u.Underlying, update, &s.arrival); err != nil {
		return err
	}
	next := new(u.market.With(update))
	if update.Time < u.marketTime { // late: only the journal knows which of its parts are still the newest
		var err error
		if next, _, err = s.p.writer.Market(s.ctx, u.Underlying); err != nil {
			return err
		}
	}
	s.moveMarket(next, max(u.marketTime, update.Time))
	return nil
}

// moveMarket gives the underlying another market, whose newest part is of that time.
func (s *step) moveMarket(next *domain.Market, latest domain.Instant) {
	u := s.u
	old, digest, before, cautions := u.market, u.document.Digest, u.clock(), u.cautions()
	u.setMarket(next)
	u.marketTime = latest
	if u.document.Digest != digest || u.clock() != before || u.cautions() != cautions {
		s.ask(true)
	}
	if len(u.splits)+len(next.Declared)+len(old.Declared) > 0 {
		s.followCorporateActions()
	}
	if next.Currency != old.Currency { // even a final valuation shows it
		for _, pos := range u.positions {
			u.markStale(pos)
		}
	}
	if before != 0 && !slices.Equal(next.Calendar, old.Calendar) {
		for _, pos := range u.positions {
			s.reopen(pos)
		}
	}
	s.clockMoved(before)
}

func (s *step) bust(bust *domain.Bust) error {
	if bust.Market {
		return s.withdrawMarket(bust)
	}
	u := s.u
	prices, err := s.p.writer.PricesAt(s.ctx, u.Underlying, bust.Time)
	if err != nil {
		return err
	}
	if bust.Price != nil && len(prices) > 0 {
		if !slices.Contains(prices, *bust.Price) {
			return s.refuse(domain.Refuse(domain.UnknownTick, "price", "the ticks of %s at %s are for %s, not %v", bust.Underlying, bust.Time, someOf(prices), *bust.Price))
		}
		prices = []float64{*bust.Price}
	}
	if len(prices) == 0 {
		return s.refuse(domain.Refuse(domain.UnknownTick, "time", `%s has no tick at %s to withdraw; for a market message, add "market": true`, bust.Underlying, bust.Time))
	}
	withdrawn, before := len(u.busted), u.clock()
	for _, price := range prices {
		if tick := (domain.Print{Time: bust.Time, Price: price}); !u.busted[tick] {
			u.busted[tick] = true
			s.p.writer.AddBust(u.Underlying, tick, &s.arrival)
			s.reviseAll(domain.Busted(tick))
		}
	}
	if len(u.busted) == withdrawn {
		return nil // a repeat
	}
	if u.history = nil; bust.Time == u.spot.Time {
		if u.spot, err = s.p.writer.Newest(s.ctx, u.Underlying); err != nil {
			return err
		}
		s.ask(true)
	}
	s.clockMoved(before)
	return s.reviewHeld()
}

// someOf lists prices for a reason, which must stay short however many there are.
func someOf(prices []float64) string {
	const listed = 10
	if len(prices) <= listed {
		return fmt.Sprint(prices)
	}
	return fmt.Sprintf("%v and %d more", prices[:listed], len(prices)-listed)
}
