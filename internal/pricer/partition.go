package pricer

import (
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
	progress    store.Progress
	commons     commons
	underlyings map[string]*underlying
	owed        map[*underlying]bool           // those that need a run, or have one in flight
	closed      map[domain.Date]domain.Instant // when each end of day was last asked for

	finished chan *job
	running  sync.WaitGroup

	// What the next commit will hold.
	entries    []bus.Entry
	touched    []*underlying
	events     []domain.Event
	rejections []domain.Rejection
	jobs       []*job
	tasks      bool
}

func (s *service) load(ctx context.Context, t *lease.Tenure) (*partition, error) {
	p := &partition{
		service: s, tenure: t, writer: t.Writer, marks: t.Marks, finished: make(chan *job),
		commons: newCommons(), underlyings: make(map[string]*underlying), owed: make(map[*underlying]bool),
	}
	p.marks.Applied = append(p.marks.Applied, make([]domain.Origin, bus.Lanes-len(p.marks.Applied))...)
	p.progress = store.Progress{Stream: t.Stream, Checkpoint: t.Checkpoint, Marks: &p.marks}
	p.closer = newCloser(s, t)
	if err := s.Store.MakeRoomForRuns(ctx, s.Retention); err != nil {
		return nil, err
	}
	var err error
	if p.closed, err = s.Store.ClosedDays(ctx, t.Number); err != nil {
		return nil, err
	}
	return p, s.Store.LoadPartition(ctx, t.Number, p.restore)
}

// run is the partition's loop: take in what has come, start the runs that are due, and commit.
func (p *partition) run(ctx context.Context) error {
	due := time.NewTimer(0)
	defer due.Stop()
	for {
		moved := false
		select {
		case batch, open := <-p.tenure.Batches:
			if !open {
				return nil // runs still owed are in the marks, for the next holder
			}
			if err := p.apply(ctx, &batch); err != nil {
				return err
			}
			moved = true
		case j := <-p.finished:
			p.collect(j)
		case <-due.C:
		case reply := <-p.closer.snapshots:
			reply <- p.snapshot()
			continue
		case <-ctx.Done():
			return nil
		}
		p.revalue(ctx)
		if moved || len(p.jobs) > 0 {
			if err := p.commit(ctx); err != nil {
				return err
			}
		}
		if wait, owed := p.nextDue(); owed {
			due.Reset(wait)
		}
	}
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
	}
	if err := p.settle(ctx); err != nil {
		return err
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
		registered, err := p.Store.Register(ctx, e.Underlying, p.tenure.Number)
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
		partition: p, underlying: p.underlyings[e.Underlying], ctx: ctx, entry: e,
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
	case *domain.EndOfDay:
		p.writer.AddTask(&store.Task{Origin: e.Origin, Date: m.Date, Source: e.Source, Requested: e.Received})
		p.tasks, p.closed[m.Date] = true, max(p.closed[m.Date], e.Received)
		return nil
	default: // valid to the release that ingested it, but not to this one
		return s.refuse(reason)
	}
}

// settle finishes the batch for each underlying whose positions changed, and saves them.
func (p *partition) settle(ctx context.Context) error {
	for _, u := range p.touched {
		s := step{partition: p, underlying: u, ctx: ctx}
		for _, pos := range u.unsaved {
			if pos.Disordered() {
				if err := s.move(pos, pos.Derive(s.timeline())); err != nil {
					return err
				}
			}
			pos.saved = true
			p.writer.SavePosition(store.PositionRow{
				Trade: pos.Trade, Underlying: u.ID, Slot: pos.slot, Booked: pos.booked, Past: pos.Past, Ledger: pos.ledger,
			})
		}
		u.unsaved = nil
	}
	p.touched = p.touched[:0]
	return nil
}

func (p *partition) commit(ctx context.Context) error {
	p.marks.Valued, p.marks.Unvalued = p.progress.Checkpoint, p.marks.Unvalued[:0]
	for u := range p.owed {
		p.marks.Valued, p.marks.Unvalued = min(p.marks.Valued, u.valuedThrough()), append(p.marks.Unvalued, u.ID)
	}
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
	p.events, p.rejections, p.jobs, p.tasks = nil, nil, nil, false
	return nil
}
