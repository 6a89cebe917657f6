package pricer

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// A position's past is a function of the journal, so it need not be worked out for each entry. Entries queue the
// positions that they concern. Settling brings each up to date, once, and stores as events the difference from its
// ledger. What does not fit one commit stays queued for the next, and the marks name the underlying meanwhile, so that
// a successor derives its positions afresh.

const (
	// commitRows is where a commit is cut: events, and fixings in saved positions. One position may add its own beyond.
	commitRows = 5000
	// settlePace is how long settling may keep the next batch waiting.
	settlePace = 100 * time.Millisecond
	// A queue that has been added to so many times without emptying stops the intake, or it might never be valued.
	maxRefills = 16
)

// arrears is what an underlying's entries have left to be done.
type arrears struct {
	unsettled bool            // it is among the partition's
	since     uint64          // the log sequence up to which it was settled
	late      domain.Revision // not yet shown to the positions
	tardy     bool            // some of that is ticks from behind the clock, of which more may follow
	disturbed domain.Revision // all that has been, since the last end of day began
	queue     []*position
	left      int  // of the queue, at the end of the last turn
	refills   int  // turns that found more than that
	swept     bool // the watch may be tighter than it need be
	unsaved   []*position
	lull      lull
}

func (p *partition) unsettle(u *underlying) {
	if !u.unsettled {
		u.unsettled, u.since, p.unsettled = true, p.progress.Checkpoint, append(p.unsettled, u)
	}
}

func (u *underlying) enqueue(pos *position, r domain.Revision) {
	switch {
	case r == domain.Afresh:
		pos.revision = &domain.Afresh
	case !r.IsZero():
		pos.revision = new(pos.pending().With(r))
	}
	if !pos.queued {
		pos.queued, u.queue = true, append(u.queue, pos)
	}
}

// pending returns what the position has yet to be revised for.
func (pos *position) pending() domain.Revision {
	if pos.revision == nil {
		return domain.Revision{}
	}
	return *pos.revision
}

// change replaces a position's state, to be saved and valued.
func (p *partition) change(u *underlying, pos *position, next *domain.Position) {
	pos.Position = next
	p.save(u, pos)
	u.markStale(pos)
}

func (p *partition) save(u *underlying, pos *position) {
	if !pos.saved {
		return
	}
	pos.saved, u.unsaved = false, append(u.unsaved, pos)
	if pos.Past != nil {
		p.rows += len(pos.Past.Fixings)
	}
}

func (p *partition) full() bool { return p.rows >= commitRows }

// settle works through the queues until the commit is full or its time is up. The shortest go first, so that a flood on
// one underlying holds up no other.
func (p *partition) settle(ctx context.Context) error {
	began := time.Now()
	for _, u := range p.unsettled {
		if u.sweep(); u.left > 0 && len(u.queue) > u.left {
			u.refills++
		}
		u.release(began, p.Lull)
	}
	slices.SortStableFunc(p.unsettled, func(a, b *underlying) int { return cmp.Compare(len(a.queue), len(b.queue)) })
	spent := false
	for _, u := range p.unsettled {
		for n := 1; len(u.queue) > 0 && !spent; n++ {
			pos, patient := u.queue[0], !u.queue[0].released
			u.queue, pos.queued, pos.released = u.queue[1:], false, false
			if err := p.bringUp(ctx, u, pos, patient); err != nil {
				return err
			}
			spent = p.full() || (pos.Past != nil || n%1024 == 0) && time.Since(began) > settlePace
		}
		if u.left = len(u.queue); u.left > 0 {
			continue
		}
		if u.queue, u.refills = nil, 0; u.swept {
			u.watch.rebuild(u.positions)
		}
		u.swept = false
	}
	return nil
}

// sweep queues the positions that late ticks reach, and those that the clock has made due.
func (u *underlying) sweep() {
	clock := u.clock()
	if u.late.IsZero() && clock < u.watch.due {
		return
	}
	for _, pos := range u.positions {
		if pos.Reaches(u.late, clock) {
			u.enqueue(pos, u.late)
			pos.tardy = pos.tardy || u.tardy
		} else if pos.Due() <= clock {
			u.enqueue(pos, domain.Revision{})
		}
	}
	u.disturbed = u.disturbed.With(u.late)
	u.late, u.tardy, u.swept = domain.Revision{}, false, true
}

// bringUp brings a position up to date with the journal, and records the events that lie between it and its ledger.
// If patient, it lets those that late ticks cause wait for a lull.
func (p *partition) bringUp(ctx context.Context, u *underlying, pos *position, patient bool) error {
	r, tardy := pos.pending(), pos.tardy
	p.historyOf(ctx, u).Foresee(pos.Unfixed(r, u.clock()))
	next := pos.Revise(r, domain.Timeline{History: u.history, Calendar: u.market.Calendar, Clock: u.clock(), Actions: u.actions})
	if err := u.history.Err(); err != nil {
		return err
	}
	if pos.revision, pos.tardy = nil, false; !next.Equal(pos.Position) {
		p.change(u, pos, next)
	}
	pos.Position = next
	u.watch.include(pos)
	if u.mayDeliver(pos) {
		if err := p.deliver(u, pos); err != nil {
			return err
		}
	}
	if next.Trade.Cancelled {
		return nil
	}
	if patient && !r.Withdrawn && (tardy || pos.waiting) && pos.ledger.CanWait(next) {
		u.lull.hold(pos, tardy)
		return nil
	}
	return p.record(u, pos)
}

func (p *partition) historyOf(ctx context.Context, u *underlying) *store.History {
	if u.history == nil {
		u.history = p.writer.History(ctx, u.Underlying, u.spot)
	}
	return u.history
}

func (p *partition) record(u *underlying, pos *position) error {
	if pos.ledger == nil {
		if len(pos.Facts()) == 0 {
			return nil
		}
		pos.ledger = new(domain.Ledger)
	}
	events := pos.ledger.Reconcile(pos.Position, u.market.Currency)
	if len(events) == 0 {
		return nil
	}
	if err := newLookout(u.history, u.market.Calendar, u.actions.Splits).mark(events); err != nil {
		return err
	}
	for _, event := range events {
		p.writer.AddEvent(u.Underlying, event)
	}
	p.events, p.rows = append(p.events, events...), p.rows+len(events)
	p.save(u, pos)
	return nil
}

// savePositions hands the Writer the positions that have changed, and lets go of the underlyings that are settled.
func (p *partition) savePositions() {
	p.unsettled = slices.DeleteFunc(p.unsettled, func(u *underlying) bool {
		for _, pos := range u.unsaved {
			pos.saved = true
			p.writer.SavePosition(store.PositionRow{
				Trade: pos.Trade, Underlying: u.ID, Slot: pos.slot, Booked: pos.booked, Past: pos.Past, Course: pos.Course, Ledger: pos.ledger,
			})
		}
		u.unsaved, u.unsettled = nil, u.behind() || len(u.lull.held) > 0
		return !u.unsettled
	})
}

// behind reports whether some position's past may not be up to date, so that it must not be valued yet.
func (u *underlying) behind() bool {
	return len(u.queue) > 0 || !u.late.IsZero() || u.clock() >= u.watch.due
}

// swamped reports whether the partition must catch up before it takes in more.
func (p *partition) swamped() bool {
	return slices.ContainsFunc(p.unsettled, func(u *underlying) bool { return u.refills > maxRefills })
}
