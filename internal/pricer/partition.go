package pricer

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
)

// partition is one tenure's state. One goroutine owns it; runs and the end of day work on immutable snapshots.
// After any error it is thrown away and loaded again, so it never needs to undo anything.
type partition struct {
	*service
	tenure *lease.Tenure
	writer *store.Writer
	closer *closer

	marks       store.Marks
	marked      time.Time // when they were last brought up to date
	progress    store.Progress
	commons     commons
	underlyings map[string]*underlying
	owed        map[*underlying]bool           // those that need a run, or have one in flight
	unsettled   []*underlying                  // those in arrears
	closed      map[domain.Date]domain.Instant // when each end of day was last asked for

	slowed      map[*underlying]bool // those with positions that are valued apart
	apartFlying int

	finished      chan *job
	finishedApart chan *apartJob
	running       sync.WaitGroup

	// What the next commit will hold.
	entries    []bus.Entry
	rows       int // as commitRows counts them
	events     []domain.Event
	rejections []domain.Rejection
	jobs       []*job
	tasks      bool
}

func (s *service) load(ctx context.Context, t *lease.Tenure) (*partition, error) {
	p := &partition{
		service: s, tenure: t, writer: t.Writer, marks: t.Marks, finished: make(chan *job),
		finishedApart: make(chan *apartJob), slowed: make(map[*underlying]bool),
		commons: newCommons(), underlyings: make(map[string]*underlying), owed: make(map[*underlying]bool),
	}
	p.marks.Applied = append(p.marks.Applied, make([]domain.Origin, bus.Lanes-len(p.marks.Applied))...)
	p.progress = store.Progress{Stream: t.Stream, Checkpoint: t.Checkpoint, Marks: &p.marks}
	p.closer = newCloser(s, t)
	if err := s.Store.MakeRoomForRuns(ctx, s.Upkeep.Retention); err != nil {
		return nil, err
	}
	var err error
	if p.closed, err = s.Store.ClosedDays(ctx, t.Number); err != nil {
		return nil, err
	}
	return p, s.Store.LoadPartition(ctx, t.Number, p.restore)
}

// run is the partition's loop. In each turn it takes in what has come, settles, starts the runs that are due, and commits.
func (p *partition) run(ctx context.Context) error {
	due := time.NewTimer(0)
	defer due.Stop()
	for {
		moved, batches := false, p.tenure.Batches
		if p.swamped() {
			batches = nil
		}
		select {
		case batch, open := <-batches:
			if !open {
				return nil // what is still owed is in the marks, for the next holder
			}
			if err := p.apply(ctx, &batch); err != nil {
				return err
			}
			moved = true
		case j := <-p.finished:
			p.collect(j)
		case j := <-p.finishedApart:
			p.collectApart(j)
		case <-due.C:
		case reply := <-p.snapshots():
			reply <- p.snapshot()
			continue
		case <-ctx.Done():
			return nil
		}
		moved = moved || len(p.unsettled) > 0 || len(p.slowed) > 0
		if err := p.settle(ctx); err != nil {
			return err
		}
		owed := len(p.owed) // a demand that comes to nothing must leave the marks too
		if p.revalue(ctx); moved || len(p.jobs) > 0 || len(p.owed) < owed {
			if err := p.commit(ctx); err != nil {
				return err
			}
		}
		if at, owed := p.nextDue(); owed {
			due.Reset(time.Until(at))
		}
	}
}

// nextDue ends a turn, and returns when the next is needed even if nothing comes.
func (p *partition) nextDue() (at time.Time, owed bool) {
	now := time.Now()
	by := func(t time.Time) {
		if !owed || t.Before(at) {
			at, owed = t, true
		}
	}
	for _, u := range p.unsettled {
		if u.lull.turnEnded(now); u.behind() {
			by(now)
		} else {
			by(u.lull.ends(p.Lull))
		}
	}
	for u := range p.owed {
		if u.flight == nil {
			by(p.nextRun(u))
		}
	}
	for u := range p.slowed {
		u.debts(func(s *slow, d *debt) {
			if until, awaited := s.awaited(d, p.marked); awaited {
				by(until)
			}
		})
	}
	return at, owed
}

// apply takes a batch into the state, entry by entry.
func (p *partition) apply(ctx context.Context, batch *lease.Batch) error {
	if err := p.decode(ctx, batch); err != nil {
		return err
	}
	for i := range p.entries {
		e := &p.entries[i]
		if !e.After(p.marks.Applied[e.Lane]) {
			continue // ingest has sent it twice
		}
		p.marks.Applied[e.Lane] = e.Origin
		if err := p.applyEntry(ctx, e); err != nil {
			return fmt.Errorf("apply message %d: %w", e.Sequence, err)
		}
		if p.full() { // the checkpoint stays where it was, and the marks say which entries after it are done
			if err := p.commit(ctx); err != nil {
				return err
			}
		}
	}
	p.progress = batch.Progress(&p.marks)
	if n := len(p.entries); n > 0 { // the lag that matters is from the publisher, not from ingest
		p.progress.Lag = max(time.Since(p.entries[n-1].Received.Time()), 0)
	}
	clear(p.entries)
	return nil
}

// decode reads the batch's records, and makes room for them before the transaction begins.
func (p *partition) decode(ctx context.Context, batch *lease.Batch) (err error) {
	p.entries = p.entries[:0]
	for i := range batch.Messages {
		m, before := &batch.Messages[i], len(p.entries)
		if p.entries, err = bus.ReadRecord(p.entries, m.Data); err != nil {
			return fmt.Errorf("log record %d cannot be read: %w", m.Sequence, err)
		}
		for j := before; j < len(p.entries) && err == nil; j++ {
			err = p.makeRoom(ctx, &p.entries[j])
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *partition) makeRoom(ctx context.Context, e *bus.Entry) error {
	if e.Underlying != "" && p.underlyings[e.Underlying] == nil {
		registered, err := p.writer.Register(ctx, e.Underlying)
		if err != nil {
			return err
		}
		p.restore(&store.Saved{Underlying: registered, Market: &domain.Market{}})
	}
	if e.Kind == domain.KindTick {
		return p.Store.MakeRoomForTick(ctx, e.Tick.Time)
	}
	return nil
}

func (p *partition) applyEntry(ctx context.Context, e *bus.Entry) error {
	p.marks.JournalSeq++
	s := step{
		p: p, u: p.underlyings[e.Underlying], ctx: ctx, entry: e,
		arrival: store.Arrival{Seq: p.marks.JournalSeq, Source: e.Source, Sequence: e.Sequence, Received: e.Received},
	}
	if e.Kind == domain.KindTick {
		return s.tick()
	}
	message, reason := domain.DecodeItem(e.Kind, e.Raw, e.Received)
	switch m := message.(type) {
	case *domain.Trade:
		return s.trade(m)
	case *domain.MarketUpdate:
		return s.marketUpdate(m)
	case *domain.Bust:
		return s.bust(m)
	case *domain.Confirm:
		return s.confirm(m)
	case domain.Action:
		return s.act(m)
	case *domain.Limit:
		return s.limit(m)
	case *domain.EndOfDay:
		p.writer.AddTask(&store.Task{Origin: e.Origin, Date: m.Date, Source: e.Source, Requested: e.Received})
		p.tasks, p.closed[m.Date] = true, max(p.closed[m.Date], e.Received)
		return nil
	default: // valid to the release that ingested it, but not to this one
		return s.refuse(reason)
	}
}

// mark notes in the marks what the commit leaves to be done.
func (p *partition) mark() {
	m := &p.marks
	m.Valued, m.Waiting, m.Unvalued, m.Unsettled = p.progress.Checkpoint, 0, m.Unvalued[:0], m.Unsettled[:0]
	await := func(d *demand) {
		m.Valued, m.Waiting = min(m.Valued, d.since), min(cmp.Or(m.Waiting, d.received), cmp.Or(d.received, m.Waiting))
	}
	for _, u := range p.unsettled {
		m.Valued, m.Unsettled = min(m.Valued, u.since), append(m.Unsettled, u.ID)
	}
	for u := range p.owed {
		if m.Unvalued = append(m.Unvalued, u.ID); u.flight != nil {
			await(&u.flight.demand)
		}
		if u.demand.any() {
			await(&u.demand)
		}
	}
	p.marked = time.Now()
	for u := range p.slowed {
		listed := p.owed[u]
		u.debts(func(s *slow, d *debt) {
			if _, awaited := s.awaited(d, p.marked); awaited {
				await(&d.demand)
			}
			if !listed {
				listed, m.Unvalued = true, append(m.Unvalued, u.ID)
			}
		})
	}
}

func (p *partition) commit(ctx context.Context) error {
	p.savePositions()
	p.mark()
	began := time.Now()
	if err := p.tenure.Commit(ctx, p.progress, p.events, p.rejections); err != nil {
		return err
	}
	for _, j := range p.jobs {
		p.announce(ctx, j.run, &j.notice)
		j.committed(ctx, began)
	}
	countEvents(ctx, p.events)
	if p.tasks {
		p.closer.wake()
	}
	p.rows, p.events, p.rejections, p.jobs, p.tasks = 0, nil, nil, nil, false
	return nil
}
