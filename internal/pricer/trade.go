package pricer

import (
	"cmp"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// trade books, amends or cancels. Every version is kept, in whatever order they come; the highest is the current.
func (s *step) trade(t *domain.Trade) error {
	pos := s.u.byID[t.ID]
	if t.Cancelled {
		if pos == nil {
			return s.refuse(t.NothingToCancel())
		}
		t = pos.Trade.CancelledBy(t)
	}
	canonical := t.Canonical()
	fingerprint, effective := domain.Fingerprint(canonical), s.effective(t)
	if pos == nil {
		pos = &position{slot: int32(len(s.u.positions)), saved: true}
		s.u.positions, s.u.byID[t.ID] = append(s.u.positions, pos), pos
	} else if known, err := s.known(pos, t, fingerprint); known || err != nil {
		return err
	}
	t.Meta, t.Underlying = nil, s.u.Symbol // the one is only stored, and the other need not be held twice
	s.p.commons.share(t)
	s.p.writer.AddVersion(store.TradeVersion{Trade: t, Canonical: canonical, Underlying: s.u.ID, Slot: pos.slot, Effective: effective, Arrival: s.arrival})
	if pos.Position != nil && t.Number() < pos.Trade.Number() {
		return nil
	}
	first := pos.Position == nil // whatever its number
	if err := s.leaveVersion(pos); err != nil {
		return err
	}
	if pos.Position != nil && t.Start.IsZero() {
		pos.booked = pos.Start // an amendment that gives no start keeps it
	}
	pos.fingerprint, pos.effective, pos.booked = fingerprint, effective, cmp.Or(pos.booked, s.u.clock())
	s.replace(pos, domain.NewPosition(t, pos.booked, s.u.market.Calendar))
	s.revise(pos, domain.Afresh)
	if first || !s.u.mayDeliver(pos) {
		return nil
	}
	pos.amended = true
	return s.leaveVersion(pos) // at once, as a successor would not know that the change was an amendment's
}

// leaveVersion records what has happened to a position's version before another replaces it. The book that an event
// names, and the events that a cancelled trade keeps, thus do not depend on where batches are cut.
func (s *step) leaveVersion(pos *position) error {
	if pos.Position == nil {
		return nil
	}
	s.p.unsettle(s.u)
	s.u.enqueue(pos, s.u.late)
	return s.p.bringUp(s.ctx, s.u, pos, false)
}

// effective returns the instant from which a version counts at end of day, or zero for the trade's start. Unless it
// says otherwise, that is its arrival: the clock, or later if days that the clock has not passed are already closed,
// as they are overnight when the last tick came before the bell.
func (s *step) effective(t *domain.Trade) domain.Instant {
	if t.Effective != 0 || t.Number() == 1 && !t.Start.IsZero() || s.u.clock() == 0 {
		return t.Effective
	}
	const longWeekend = 4
	arrival, calendar := s.u.clock(), s.u.market.Calendar
	for d, last := calendar.DateOf(arrival), calendar.DateOf(arrival); d <= last+longWeekend; d++ {
		if asked, ok := s.p.closed[d]; ok && asked >= calendar.Close(d) {
			arrival, last = max(arrival, calendar.Close(d)+1), d
		}
	}
	if t.Number() == 1 && arrival == s.u.clock() {
		return 0 // which is its start
	}
	return arrival
}

// known reports whether this version is already stored, and refuses it if that one differs.
func (s *step) known(pos *position, t *domain.Trade, fingerprint uint64) (bool, error) {
	stored, cancelled := pos.fingerprint, pos.Trade.Cancelled
	switch current := pos.Trade.Number(); {
	case t.Number() > current:
		return false, nil
	case t.Number() < current:
		canonical, wasCancelled, err := s.p.writer.Version(s.ctx, t.ID, t.Number())
		if canonical == nil {
			return false, err
		}
		stored, cancelled = domain.Fingerprint(canonical), wasCancelled
	}
	if stored == fingerprint || cancelled && t.Cancelled {
		return true, nil
	}
	return true, s.refuse(domain.Refuse(domain.VersionConflict, "version",
		"version %d of trade %q is already stored with other terms; to amend or cancel it, send version %d", t.Number(), t.ID, pos.Trade.Number()+1))
}
