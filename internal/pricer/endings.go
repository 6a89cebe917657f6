package pricer

import (
	"bytes"
	"context"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// A position that has ended has the same row in every later end of day. The row is stored once, and each run takes over
// the ended rows of the underlying's run before it, with whatever changes it brings.

// endings is an underlying's ended rows as its last end-of-day run left them.
type endings struct {
	bySlot []*ending // nil where there is none
	count  int
}

// ending is a stored row, and what a run needs in order to carry it over unseen.
type ending struct {
	store.Ending
	source *domain.Position // the state that gave this row, if that is known,
	since  domain.Instant   // at this close, and so at all later ones
	ended  domain.Instant   // the last instant that its life turned on
	input  []byte           // its part of a run's digest
	tally  tally
}

func (e *ending) standsFor(pos *frozenPosition, clock domain.Instant) bool {
	return e != nil && e.source != nil && e.source == pos.Position && pos.revision == nil && e.since <= clock
}

func (c *closer) endingsOf(ctx context.Context, writer *store.Writer, f *frozen) (*endings, error) {
	ended, known := c.ended[f.id]
	if !known {
		ended = new(endings)
	}
	ended.bySlot = append(ended.bySlot, make([]*ending, len(f.positions)-len(ended.bySlot))...)
	if known {
		ended.doubt(f.disturbed)
		return ended, nil
	}
	c.ended[f.id] = ended
	return ended, writer.Endings(ctx, f.id, func(e store.Ending) {
		ended.bySlot[e.Slot] = &ending{Ending: e}
		ended.count++
	})
}

// doubt has those rows looked at again whose lives a change to the ticks precedes. Their positions may be as they were,
// and yet their ticks be wild no longer, or only now.
func (es *endings) doubt(r domain.Revision) {
	const lateClose = domain.Instant(24 * time.Hour / time.Microsecond)
	for _, e := range es.bySlot {
		if e != nil && !r.IsZero() && r.From <= e.ended+lateClose {
			e.source = nil
		}
	}
}

// putEndedAside leaves the run with its open holdings, and returns how its ended rows differ from those before.
func (c *closing) putEndedAside() (changes []store.Ending) {
	run, ended := c.run, c.ended
	present := make([]bool, len(ended.bySlot))
	for _, slot := range c.carried {
		present[slot] = true
	}
	hash, open := valuation.NewInputHash(&run.Snapshot, valuation.Digest{}, valuation.Digest{}), 0
	for i := range run.Holdings {
		h, v := &run.Holdings[i], &run.Valuations[i]
		if !h.Standing.Final || v.Note.Failed() {
			run.Holdings[open], run.Valuations[open] = *h, *v
			open++
			continue
		}
		e := &ending{Ending: store.Ending{Slot: h.Slot, Version: h.Trade.Number(), Note: v.Note, CashPaid: h.CashPaid()}, since: run.Clock, ended: h.Horizon(), input: bytes.Clone(hash.Add(h)), tally: tallyOf(h, v, nil)}
		if pos := &c.frozen.positions[h.Slot]; pos.revision == nil && pos.Horizon() <= run.Clock {
			e.source = pos.Position
		}
		if old := ended.bySlot[h.Slot]; old == nil || old.Version != e.Version || *old.Note != *e.Note {
			changes = append(changes, e.Ending)
		}
		ended.bySlot[h.Slot], present[h.Slot] = e, true
	}
	run.Holdings, run.Valuations, ended.count = run.Holdings[:open], run.Valuations[:open], 0
	for slot, e := range ended.bySlot {
		if present[slot] {
			ended.count++
		} else if e != nil {
			changes, ended.bySlot[slot] = append(changes, store.Ending{Slot: e.Slot}), nil
		}
	}
	return changes
}
