package pricer

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// closer does a partition's part of each end of day, beside its live pricing. It keeps nothing between tasks: a run
// is known by the digest of its inputs, so after a crash, or when asked again, it finds what is already done.
type closer struct {
	*service
	lease     *store.Lease
	woken     chan struct{}
	snapshots chan chan<- []frozen // the partition answers between commits
}

// frozen is an underlying as it was committed at an entry of the journal.
type frozen struct {
	id        int32
	symbol    string
	seq       int64
	spot      domain.Print
	market    *domain.Market
	positions []frozenPosition // by slot
}

type frozenPosition struct {
	*domain.Position
	fingerprint       uint64
	booked, effective domain.Instant
	revision          *domain.Revision // that it has yet to be brought up to
}

func newCloser(s *service, t *lease.Tenure) *closer {
	return &closer{service: s, lease: t.Lease, woken: make(chan struct{}, 1), snapshots: make(chan chan<- []frozen)}
}

func (c *closer) wake() {
	select {
	case c.woken <- struct{}{}:
	default:
	}
}

func (p *partition) snapshot() []frozen {
	var all []frozen
	for _, u := range p.underlyings {
		f := frozen{u.ID, u.Symbol, p.marks.JournalSeq, u.spot, u.market, make([]frozenPosition, len(u.positions))}
		for i, pos := range u.positions {
			f.positions[i] = frozenPosition{pos.Position, pos.fingerprint, pos.booked, pos.effective, pos.revision}
		}
		if len(f.positions) > 0 {
			all = append(all, f)
		}
	}
	slices.SortFunc(all, func(a, b frozen) int { return cmp.Compare(a.id, b.id) })
	return all
}

// run works through the partition's tasks, oldest first, until ctx ends.
func (c *closer) run(ctx context.Context) error {
	writer := c.Store.NewWriter(c.lease)
	defer writer.Close()
	for {
		task, err := c.Store.NextTask(ctx, c.lease.Number)
		if err == nil && task != nil {
			err = c.work(ctx, writer, task)
		}
		if ctx.Err() != nil {
			return nil // the next holder carries on
		}
		if err != nil {
			return fmt.Errorf("end of day: %w", err)
		}
		if task == nil {
			select {
			case <-c.woken:
			case <-ctx.Done():
			}
		}
	}
}

func (c *closer) work(ctx context.Context, writer *store.Writer, task *store.Task) error {
	reply := make(chan []frozen, 1)
	select {
	case c.snapshots <- reply:
	case <-ctx.Done():
		return ctx.Err()
	}
	var (
		underlyings   = <-reply
		valued, total int
		runs          []*valuation.Run
		batch         = closingBatch{closer: c, writer: writer}
		reported      time.Time
	)
	defer batch.drop()
	for _, f := range underlyings {
		total += len(f.positions)
	}
	for i := range underlyings {
		overdue := time.Since(reported) > closingPace
		if overdue || batch.rows >= closingRows {
			if err := batch.commit(ctx); err != nil {
				return err
			}
		}
		if overdue {
			if err := writer.ReportProgress(ctx, task, valued, total); err != nil {
				return err
			}
			reported = time.Now()
		}
		run, err := c.close(ctx, &batch, task, &underlyings[i])
		if err != nil {
			return fmt.Errorf("%s on %s: %w", underlyings[i].symbol, task.Date, err)
		}
		if valued += len(underlyings[i].positions); run != nil {
			runs = append(runs, run)
		}
	}
	if err := batch.commit(ctx); err != nil {
		return err
	}
	ids, stale := make([]int64, len(runs)), make([]bool, len(runs))
	for i, run := range runs {
		ids[i], stale[i] = run.ID, !run.Spot.IsZero() && run.Market.Calendar.DateOf(run.Spot.Time) != task.Date
	}
	return writer.FinishTask(ctx, task, ids, stale)
}

// close returns the underlying's run for the date, or nil if it had no position then. Unless an equal run is stored,
// it makes one and adds it to the batch, whose commit gives it its id.
func (c *closer) close(ctx context.Context, batch *closingBatch, task *store.Task, f *frozen) (*valuation.Run, error) {
	if err := c.closings.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer c.closings.Release(1)
	run := &valuation.Run{Full: true, Date: task.Date, JournalSeq: f.seq, Engine: numerics.EngineVersion()}
	room := lend(run, len(f.positions))
	defer room.takeBack(run)
	err := c.asItStood(ctx, run, f)
	if err != nil || len(run.Holdings) == 0 {
		return nil, err
	}
	documents := store.RunDocuments{Market: valuation.NewDocument(run.Market), Config: c.methods}
	run.Digest = valuation.InputDigest(&run.Snapshot, documents.Market.Digest, documents.Config.Digest, run.Holdings)
	run.Trigger = valuation.Trigger{Kind: valuation.TriggerKind(domain.KindEndOfDay), Source: task.Source, Sequence: task.Sequence, Inputs: 1}
	if run.ID, err = c.Store.FindClosingRun(ctx, f.id, run); err != nil || run.ID != 0 {
		return run, err
	}
	span, err := value(ctx, run)
	if err != nil {
		return nil, err
	}
	for i := range run.Holdings {
		room.totals.Add(run.Holdings[i].Trade, run.Valuations[i].OK(), run.Holdings[i].Standing.CashPaid, false)
	}
	run.Totals = room.totals.Take()
	batch.add(store.PackClosingRun(f.id, run, documents), span)
	return run, nil
}

// asItStood fills in the inputs of a run at its date's close: the market, the trade versions and their pasts as they
// were then, by all that the journal knows now.
func (c *closer) asItStood(ctx context.Context, run *valuation.Run, f *frozen) error {
	calendar := f.market.Calendar
	history := c.Store.HistoryAt(ctx, f.id, f.seq, f.spot)
	tl := domain.Timeline{History: history, Calendar: calendar, Clock: calendar.Close(run.Date)}
	data, err := c.Store.MarketAt(ctx, f.id, tl.Clock, f.seq)
	if err != nil {
		return err
	}
	data.Currency = cmp.Or(data.Currency, f.market.Currency) // a label, however late it came
	if err := c.rewind(ctx, f, &tl); err != nil {
		return err
	}
	run.Snapshot = valuation.Snapshot{
		Underlying: f.symbol, Purpose: valuation.EndOfDay, Clock: tl.Clock, Spot: domain.Fix(history, calendar, tl.Clock),
		Market: &domain.Market{MarketData: data, Calendar: calendar}, Config: c.Methods,
	}
	prefetch(f.positions, func(pos *frozenPosition) *domain.Position { return pos.Position })
	for i := range f.positions {
		if pos := &f.positions[i]; pos.Position != nil && !pos.Trade.Cancelled && pos.Start <= tl.Clock {
			r := domain.After(tl.Clock)
			if pos.revision != nil {
				r = r.With(*pos.revision)
			}
			history.Foresee(pos.Unfixed(r, tl.Clock))
			then := pos.Revise(r, tl)
			run.Holdings = append(run.Holdings, valuation.Holding{Position: then, Slot: int32(i), Fingerprint: pos.fingerprint, Standing: then.Standing(tl.Clock)})
		}
	}
	return history.Err()
}

// rewind replaces each version that took effect after the clock by the one in effect then, or by nothing.
func (c *closer) rewind(ctx context.Context, f *frozen, tl *domain.Timeline) error {
	var later []int32
	for i := range f.positions {
		if pos := &f.positions[i]; pos.effective > tl.Clock {
			later, pos.Position = append(later, int32(i)), nil
		}
	}
	if later == nil {
		return nil
	}
	return c.Store.VersionsAt(ctx, f.id, later, tl.Clock, f.seq, func(slot int32, t *domain.Trade, fingerprint uint64) {
		pos := &f.positions[slot]
		pos.Position, pos.fingerprint, pos.revision = domain.NewPosition(t, pos.booked, tl.Calendar), fingerprint, &domain.Afresh
	})
}
