package pricer

import (
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// step is the applying of one entry to its underlying. Lifecycle is decided here, entry by entry, so that it does
// not depend on where batches happen to be cut.
type step struct {
	*partition
	*underlying
	ctx     context.Context
	entry   *bus.Entry
	arrival store.Arrival
}

func (s *step) refuse(reason *domain.Reason) error {
	s.rejections = append(s.rejections, s.entry.Reject(reason))
	return nil
}

func (s *step) timeline() domain.Timeline {
	if s.history == nil {
		s.history = s.writer.History(s.ctx, s.Underlying, s.spot)
	}
	return domain.Timeline{History: s.history, Calendar: s.market.Calendar, Clock: s.clock()}
}

// move replaces a position by its next state, and records the events that lie between the two.
func (s *step) move(pos *position, next *domain.Position) error {
	if s.history != nil && s.history.Err() != nil {
		return s.history.Err()
	}
	if next.Equal(pos.Position) {
		return nil
	}
	pos.Position = next
	if !next.Trade.Cancelled && (pos.ledger != nil || len(next.Facts()) > 0) {
		if pos.ledger == nil {
			pos.ledger = new(domain.Ledger)
		}
		for _, event := range pos.ledger.Reconcile(next, s.market.Currency) {
			s.writer.AddEvent(s.Underlying, event)
			s.events = append(s.events, event)
		}
	}
	if pos.saved {
		if len(s.unsaved) == 0 {
			s.touched = append(s.touched, s.underlying)
		}
		pos.saved, s.unsaved = false, append(s.unsaved, pos)
	}
	s.markStale(pos)
	s.ask(false)
	return nil
}

// moveAll moves each of the positions.
func (s *step) moveAll(positions []*position, next func(*position, domain.Timeline) *domain.Position) error {
	tl := s.timeline()
	for _, pos := range positions {
		if err := s.move(pos, next(pos, tl)); err != nil {
			return err
		}
	}
	return nil
}

// sweep moves every position, and then works the watch out afresh.
func (s *step) sweep(next func(*position, domain.Timeline) *domain.Position) error {
	err := s.moveAll(s.positions, next)
	s.watch.rebuild(s.positions)
	return err
}

// reopen resolves a position's dates again, and derives its past. A trade that was booked before the underlying
// had any clock starts at the first.
func reopen(pos *position, tl domain.Timeline) *domain.Position {
	if pos.booked == 0 && pos.Trade.Start.IsZero() {
		pos.booked = tl.Clock
	}
	return domain.NewPosition(pos.Trade, pos.booked, tl.Calendar).Derive(tl)
}

func (s *step) tick() error {
	tick, before := s.entry.Tick, s.clock()
	if len(s.busted) > 0 && s.busted[domain.Print{Time: tick.Time, Price: tick.Price}] {
		return s.refuse(domain.Refuse(domain.Withdrawn, "time",
			"the tick of %s at %s for %v was busted, and stays so; if it is good, send it with a time one microsecond later", s.Symbol, tick.Time, tick.Price))
	}
	s.writer.AddTick(s.Underlying, tick, s.entry.Bid, s.entry.Ask, &s.arrival)
	s.history = nil
	if tick.Time >= s.spot.Time && tick != s.spot {
		s.spot = tick
		s.ask(true)
	}
	observe := func(pos *position, tl domain.Timeline) *domain.Position { return pos.Observe(tick, tl) }
	switch w := &s.watch; {
	case before == 0:
		return s.sweep(reopen)
	case s.clock() >= w.due || tick.Time <= w.horizon || tick.Close:
		return s.sweep(observe)
	case tick.Price <= w.lower || tick.Price >= w.upper:
		err := s.moveAll(w.watchers, observe)
		w.refresh(w.watchers)
		return err
	}
	return nil
}

func (s *step) marketUpdate(update *domain.MarketUpdate) error {
	if err := s.writer.AddMarket(s.Underlying, update, &s.arrival); err != nil {
		return err
	}
	old, digest, before := s.market, s.document.Digest, s.clock()
	next := new(old.With(update))
	if update.Time < s.marketTime { // late: only the journal knows which of its parts are still the newest
		var err error
		if next, err = s.writer.Market(s.ctx, s.Underlying); err != nil {
			return err
		}
	}
	s.setMarket(next)
	s.marketTime = max(s.marketTime, update.Time)
	if s.document.Digest != digest || s.clock() != before {
		s.ask(true)
	}
	if next.Currency != old.Currency { // even a final valuation shows it
		for _, pos := range s.positions {
			s.markStale(pos)
		}
	}
	switch {
	case before == 0 || !slices.Equal(next.Calendar, old.Calendar):
		return s.sweep(reopen)
	case s.clock() >= s.watch.due:
		return s.sweep(func(pos *position, tl domain.Timeline) *domain.Position { return pos.Advance(tl) })
	}
	return nil
}

func (s *step) bust(bust *domain.Bust) error {
	prices, err := s.writer.PricesAt(s.ctx, s.Underlying, bust.Time)
	if err != nil {
		return err
	}
	if bust.Price != nil && len(prices) > 0 {
		if !slices.Contains(prices, *bust.Price) {
			return s.refuse(domain.Refuse(domain.UnknownTick, "price", "the ticks of %s at %s are for %v, not %v", bust.Underlying, bust.Time, prices, *bust.Price))
		}
		prices = []float64{*bust.Price}
	}
	if len(prices) == 0 {
		return s.refuse(domain.Refuse(domain.UnknownTick, "time", "%s has no tick at %s to withdraw", bust.Underlying, bust.Time))
	}
	withdrawn, before := len(s.busted), s.clock()
	for _, price := range prices {
		if tick := (domain.Print{Time: bust.Time, Price: price}); !s.busted[tick] {
			s.busted[tick] = true
			s.writer.AddBust(s.Underlying, tick, &s.arrival)
		}
	}
	if len(s.busted) == withdrawn {
		return nil // a repeat
	}
	if s.history = nil; bust.Time == s.spot.Time {
		if s.spot, err = s.writer.Newest(s.ctx, s.Underlying); err != nil {
			return err
		}
		s.ask(true)
	}
	return s.sweep(func(pos *position, tl domain.Timeline) *domain.Position {
		if tl.Clock < pos.booked && pos.booked <= before && pos.Trade.Start.IsZero() { // its start was a clock that is withdrawn
			pos.booked = 0
			return reopen(pos, tl)
		}
		if !pos.MayDependOn(bust.Time, tl.Clock) {
			return pos.Position
		}
		return pos.Derive(tl)
	})
}
