package pricer

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// heldTogether is the most held ticks that confirm each other at once, which bounds what a feed of nonsense can cost.
const heldTogether = 64

// holds reports whether the entry's tick is too far from the good ones around it, and then journals it as held. That may
// be what confirms it, and others with it.
func (s *step) holds() (held bool, err error) {
	u, e := s.u, s.entry
	if !u.market.HoldsTicks() {
		return false, nil
	}
	before, after := u.spot, domain.Print{}
	if e.Tick.Time < u.spot.Time {
		history := s.p.historyOf(s.ctx, u)
		if before, after = history.Last(e.Tick.Time), history.Next(e.Tick.Time); history.Err() != nil {
			return false, history.Err()
		}
	}
	if before.IsZero() || s.near(before) || !after.IsZero() && s.near(after) {
		return false, nil
	}
	run, err := s.p.writer.HeldTicks(s.ctx, u.Underlying, before.Time, cmp.Or(after.Time, domain.Never)-1, heldTogether)
	if err != nil || slices.ContainsFunc(run, func(h store.HeldTick) bool { return h.Print == e.Tick }) { // a repeat confirms nothing
		return true, err
	}
	var records bus.Records
	records.Add(e)
	tick := store.HeldTick{Print: e.Tick, Seq: s.arrival.Seq, Record: records.List()[0]}
	s.p.writer.HoldTick(u.Underlying, tick, e.Bid, e.Ask, before, &s.arrival)
	heldTicks.Add(s.ctx, 1)
	s.setNewestHeld(max(u.newestHeld, e.Tick.Time))

	run = append(slices.DeleteFunc(run, func(h store.HeldTick) bool { return !s.near(h.Print) }), tick)
	instants := make(map[domain.Instant]bool)
	for _, h := range run {
		instants[h.Time] = true
	}
	if len(instants) < domain.Witnesses {
		return true, nil
	}
	return true, s.release(run)
}

// near reports whether the entry's tick, with its bar's low and high, is within max_move of another.
func (s *step) near(other domain.Print) bool {
	far := func(own domain.Print) bool { return !s.u.market.Near(other, own, s.u.actions.Splits) }
	return !far(s.entry.Tick) && !slices.ContainsFunc(s.entry.Extremes(), far)
}

// confirm releases the ticks that an operator names. To confirm one that already counts changes nothing.
func (s *step) confirm(c *domain.Confirm) error {
	held, err := s.p.writer.HeldTicks(s.ctx, s.u.Underlying, c.Time, c.Time, domain.MaxItems)
	if err != nil {
		return err
	}
	var (
		price float64
		which string
	)
	if c.Price != nil {
		price, which = *c.Price, fmt.Sprint(" for ", *c.Price)
		held = slices.DeleteFunc(held, func(h store.HeldTick) bool { return h.Price != price })
	}
	if len(held) > 0 {
		return s.release(held)
	}
	if stands, err := s.p.writer.TickStands(s.ctx, s.u.Underlying, c.Time, price); stands || err != nil {
		return err
	}
	return s.refuse(domain.Refuse(domain.UnknownTick, "time", "%s has no held tick at %s%s to confirm; /v1/markets lists those that it has", c.Underlying, c.Time, which))
}

// release has held ticks count, each at its own time, as if they had arrived just now.
func (s *step) release(held []store.HeldTick) error {
	slices.SortFunc(held, func(a, b store.HeldTick) int { return cmp.Or(cmp.Compare(a.Time, b.Time), cmp.Compare(a.Seq, b.Seq)) })
	for i := range held {
		entries, err := bus.ReadRecord(nil, held[i].Record)
		if err != nil {
			return fmt.Errorf("the held tick of %s at %s cannot be read: %w", s.u.Symbol, held[i].Time, err)
		}
		e := &entries[0]
		s.p.marks.JournalSeq++
		cause := s.arrival
		cause.Seq = s.p.marks.JournalSeq
		s.p.writer.ConfirmTick(s.u.Underlying, &held[i], &cause)
		s.accept(e, &store.Arrival{Seq: cause.Seq, Source: e.Source, Sequence: e.Sequence, Received: e.Received})
	}
	return s.reviewHeld()
}

// reviewHeld follows up the confirming or busting of ticks that may have been held.
func (s *step) reviewHeld() error {
	if s.u.newestHeld == 0 {
		return nil
	}
	newest, err := s.p.writer.NewestHeld(s.ctx, s.u.Underlying)
	s.setNewestHeld(newest)
	return err
}

func (s *step) setNewestHeld(t domain.Instant) {
	before := s.u.cautions()
	if s.u.newestHeld = t; s.u.cautions() != before {
		s.ask(true)
	}
}
