package pricer

import (
	"context"
	"slices"
	"sync"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// job is a live run on its way from a demand to a commit.
type job struct {
	demand
	underlying *underlying // of which only the ID and the tally may be touched while the job works
	run        *valuation.Run
	documents  store.RunDocuments
	members    []member

	pins   []store.Pin
	packed *store.PackedRun
	notice bus.RunNotice
	span   trace.Span
}

// member is a position as it was when its run was called.
type member struct {
	*domain.Position
	fingerprint uint64
	slot        int32
	wasFinal    bool
}

// workspace is a run's holdings and valuations. They are needed only until the run is encoded, and are passed on,
// so that a book costs little more memory while it is revalued than at rest.
type workspace struct {
	holdings   []valuation.Holding
	valuations []valuation.Valuation
	totals     valuation.Totals
}

var workspaces = sync.Pool{New: func() any { return new(workspace) }}

// lend gives a run room for so many positions, until takeBack is called.
func lend(run *valuation.Run, positions int) *workspace {
	w := workspaces.Get().(*workspace)
	run.Holdings, run.Valuations = slices.Grow(w.holdings, positions), w.valuations
	return w
}

func (w *workspace) takeBack(run *valuation.Run) {
	w.holdings, w.valuations, run.Holdings, run.Valuations = run.Holdings[:0], run.Valuations, nil, nil
	workspaces.Put(w)
}

// tally is what a position last added to its book's totals. A run that revalues a few positions still stores the
// totals of all.
type tally struct {
	trade              *domain.Trade // nil if it adds nothing
	figures            valuation.Figures
	cashPaid           float64
	failed, notStarted bool
}

func (j *job) work(ctx context.Context, finished chan<- *job) {
	if j.compute(ctx) != nil {
		return // the tenure is over
	}
	select {
	case finished <- j:
	case <-ctx.Done():
		j.span.End()
	}
}

func (j *job) compute(ctx context.Context) (err error) {
	run := j.run
	room := lend(run, len(j.members))
	defer room.takeBack(run)
	prefetch(j.members, func(m *member) *domain.Position { return m.Position })
	for _, s := range j.members {
		standing := s.Standing(run.Clock)
		run.Holdings = append(run.Holdings, valuation.Holding{Position: s.Position, Slot: s.slot, Fingerprint: s.fingerprint, Standing: standing})
		if !run.Full || s.wasFinal || standing.Final {
			j.pins = append(j.pins, store.Pin{Slot: s.slot, Final: standing.Final})
		}
	}
	run.Digest = valuation.InputDigest(&run.Snapshot, j.documents.Market.Digest, j.documents.Config.Digest, run.Holdings)
	if j.span, err = value(trace.ContextWithSpanContext(ctx, j.trace), run); err != nil {
		return err
	}
	j.total(&room.totals)
	j.packed, j.notice = store.PackRun(j.underlying.ID, run, j.documents, j.pins), noticeOf(run)
	return nil
}

func (j *job) total(totals *valuation.Totals) {
	run, tallies := j.run, j.underlying.tally
	for i := range run.Holdings {
		h, v := &run.Holdings[i], &run.Valuations[i]
		tallies[h.Slot] = tally{h.Trade, v.Figures, h.Standing.CashPaid, v.Note.Failed(), h.Standing.NotStarted}
	}
	for i := range tallies {
		switch t := &tallies[i]; {
		case t.failed:
			totals.Add(t.trade, nil, t.cashPaid, t.notStarted)
		case t.trade != nil:
			totals.Add(t.trade, &t.figures, t.cashPaid, t.notStarted)
		}
	}
	run.Totals = totals.Take()
}

// value fills in a run's valuations and the record of how they were made. Unless it fails, the caller ends the
// run's span, once the run is stored.
func value(ctx context.Context, run *valuation.Run) (span trace.Span, err error) {
	ctx, span = tracer.Start(ctx, "run", trace.WithAttributes(
		attribute.String("tickmark.underlying", run.Underlying), attribute.Int("tickmark.positions", len(run.Holdings))))
	if id := span.SpanContext().TraceID(); id.IsValid() {
		run.TraceID = id.String()
	}
	run.Engine, run.StartedAt = numerics.EngineVersion(), time.Now()
	if run.Valuations, err = valuation.ValueInto(ctx, &run.Snapshot, run.Holdings, run.Valuations); err != nil {
		span.End()
	}
	run.Duration = time.Since(run.StartedAt)
	return span, err
}

func noticeOf(run *valuation.Run) bus.RunNotice {
	return bus.RunNotice{
		Purpose: string(run.Purpose), Underlying: run.Underlying, Date: run.Date, ValuedAt: run.Clock,
		Spot: run.Spot.Price, Positions: len(run.Holdings), Failed: run.Failures(), TraceID: run.TraceID,
	}
}

// announce counts a run that has been stored, and tells subscribers of it.
func (s *service) announce(ctx context.Context, run *valuation.Run, notice *bus.RunNotice) {
	notice.RunID = run.ID
	countRun(ctx, notice, run.Trigger.Inputs)
	s.Bus.AnnounceRun(notice)
}

// committed ends the job's trace with the commit, which it shares with other runs.
func (j *job) committed(ctx context.Context, began time.Time) {
	_, commit := tracer.Start(trace.ContextWithSpan(ctx, j.span), "commit", trace.WithTimestamp(began))
	commit.End()
	j.span.SetAttributes(attribute.Int64("tickmark.run_id", j.run.ID))
	j.span.End()
	if j.received != 0 {
		latency.Record(ctx, time.Since(j.received.Time()).Seconds())
	}
}
