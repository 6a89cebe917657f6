package pricer

import (
	"cmp"
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// closer does a partition's part of each end of day, beside its live pricing. A run is known by the digest of its
// inputs, so after a crash, or when asked again, it finds what is already done.
type closer struct {
	*service
	lease     *store.Lease
	ended     map[int32]*endings // by underlying, once it has been closed
	woken     chan struct{}
	snapshots chan chan<- []frozen // the partition answers between commits
}

// frozen is an underlying as it was committed at an entry of the journal.
type frozen struct {
	id        int32
	symbol    string
	seq       int64
	spot      domain.Print
	clock     domain.Instant
	market    *domain.Market
	actions   domain.Actions
	holding   bool             // some tick is held
	disturbed domain.Revision  // how its ticks have changed since the snapshot before
	positions []frozenPosition // by slot
}

type frozenPosition struct {
	*domain.Position
	fingerprint       uint64
	booked, effective domain.Instant
	revision          *domain.Revision // that it has yet to be brought up to
}

func newCloser(s *service, t *lease.Tenure) *closer {
	return &closer{service: s, lease: t.Lease, ended: make(map[int32]*endings), woken: make(chan struct{}, 1), snapshots: make(chan chan<- []frozen)}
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
		f := frozen{u.ID, u.Symbol, p.marks.JournalSeq, u.spot, u.clock(), u.market, u.frozenActions(), u.newestHeld != 0, u.disturbed, make([]frozenPosition, len(u.positions))}
		u.disturbed = domain.Revision{}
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

// run works through the partition's tasks until ctx ends. An outage ends the tenure. Any other failure is the end of
// day's own, and must not stop live pricing.
func (c *closer) run(ctx context.Context) error {
	const afterFailure = 10 * time.Second
	for {
		err := c.serve(ctx)
		if err == nil {
			return nil
		}
		if store.IsOutage(err) {
			return fmt.Errorf("end of day, %w: %w", lease.ErrBlameless, err)
		}
		c.Log.Error("an end of day failed; will try again", "partition", c.lease.Number, "error", err)
		clear(c.ended)
		select {
		case <-time.After(afterFailure):
		case <-ctx.Done():
			return nil
		}
	}
}

// serve does the tasks, oldest first, until one fails or ctx ends.
func (c *closer) serve(ctx context.Context) (err error) {
	writer := c.Store.NewClosingWriter(c.lease)
	defer writer.Close()
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("panic: %v\n%s", fault, debug.Stack())
		}
	}()
	for {
		task, err := c.Store.NextTask(ctx, c.lease.Number)
		if err == nil && task != nil {
			err = c.work(ctx, writer, task)
		}
		if ctx.Err() != nil {
			return nil // the next holder carries on
		}
		if err != nil {
			return err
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
