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
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// job is a live run on its way from a demand to a commit.
type job struct {
	demand
	underlying *underlying // of which only the ID and the tally may be touched while the job works
	run        *valuation.Run
	documents  store.RunDocuments
	budget     time.Duration
	cautions   domain.Cautions // of the market
	members    []member
	apart      []*apartJob // finished, and to be stored before it

	found  []slowMember
	pins   []store.Pin
	packed *store.PackedRun
	notice bus.RunNotice
	span   trace.Span
}

// member is a position as it was when its run was called.
type member struct {
	*domain.Position
	fingerprint   uint64
	fault         *domain.Reason // that it is to fail with, if any
	slot          int32
	pinned, stale bool
}

func (pos *position) member() member {
	return member{Position: pos.Position, fingerprint: pos.fingerprint, slot: pos.slot, pinned: pos.pinned, stale: pos.stale}
}

// slowMember is a member that took longer than the budget.
type slowMember struct {
	member
	outline domain.Standing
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

// hold returns a member as the run values it.
func (j *job) hold(m *member) valuation.Holding {
	h := valuation.NewHolding(m.Position, m.slot, m.fingerprint, m.Standing(j.run.Clock))
	if h.Standing.Cautions = j.cautions.For(h.Trade, &h.Standing); m.fault != nil {
		h.Standing.Fault = *m.fault
	}
	return h
}

func (j *job) compute(ctx context.Context) (err error) {
	defer cores.Urgent()()
	run := j.run
	room := lend(run, len(j.members))
	defer room.takeBack(run)
	prefetch(j.members, func(m *member) *domain.Position { return m.Position })
	for i := range j.members {
		run.Holdings = append(run.Holdings, j.hold(&j.members[i]))
	}
	var slow []int
	j.span, err = value(trace.ContextWithSpanContext(ctx, j.trace), run, func(ctx context.Context, v *valuation.Valuer) (err error) {
		run.Valuations, slow, err = v.ValueWithin(ctx, run.Holdings, run.Valuations, j.budget)
		return err
	})
	if err != nil {
		return err
	}
	for _, a := range j.apart {
		a.pack(&room.totals)
	}
	j.leaveOut(slow)
	j.pack(&room.totals)
	return nil
}

// leaveOut takes the slow members, at these places, out of the run. One that has not changed keeps its last valuation.
// Any other stays in the run, as pending.
func (j *job) leaveOut(slow []int) {
	if slow == nil {
		return
	}
	run, kept := j.run, 0
	for i, m := range j.members {
		h, last := &run.Holdings[i], &j.underlying.tally[m.slot]
		if len(slow) > 0 && slow[0] == i {
			slow, j.found = slow[1:], append(j.found, slowMember{m, outline(h.Standing)})
			if !m.stale && last.run != nil && !last.failed {
				if last.cautions.ValuedApart = true; !m.pinned {
					j.pins = append(j.pins, store.Pin{Slot: m.slot, Holds: true, Run: last.run})
				}
				continue
			}
			h.Standing.ValuedApart = true
			run.Valuations[i] = h.Fail(awaitedApart)
		}
		j.members[kept], run.Holdings[kept], run.Valuations[kept] = m, *h, run.Valuations[i]
		kept++
	}
	j.members, run.Holdings, run.Valuations = j.members[:kept], run.Holdings[:kept], run.Valuations[:kept]
}

// pack completes a run that has been valued, and encodes it.
func (j *job) pack(totals *valuation.Totals) {
	run, tallies := j.run, j.underlying.tally
	for i := range run.Holdings {
		h := &run.Holdings[i]
		tallies[h.Slot] = tallyOf(h, &run.Valuations[i], run)
		if holds := h.Standing.Final || h.Standing.ValuedApart; holds || !run.Full || j.members[i].pinned {
			j.pins = append(j.pins, store.Pin{Slot: h.Slot, Holds: holds})
		}
	}
	for i := range tallies {
		tallies[i].addTo(totals)
	}
	run.Totals = totals.Take()
	run.Digest = valuation.InputDigest(&run.Snapshot, j.documents.Market.Digest, j.documents.Config.Digest, run.Holdings)
	j.packed, j.notice = store.PackRun(j.underlying.ID, run, j.documents, j.pins), noticeOf(run)
}

// value has work fill in a run's valuations, and records how they were made. Unless it fails, the caller ends the
// run's span, once the run is stored.
func value(ctx context.Context, run *valuation.Run, work func(context.Context, *valuation.Valuer) error) (span trace.Span, err error) {
	ctx, span = tracer.Start(ctx, "run", trace.WithAttributes(
		attribute.String("tickmark.underlying", run.Underlying), attribute.Int("tickmark.positions", len(run.Holdings))))
	if id := span.SpanContext().TraceID(); id.IsValid() {
		run.TraceID = id.String()
	}
	run.Engine, run.StartedAt = numerics.EngineVersion(), time.Now()
	if err = work(ctx, valuation.NewValuer(&run.Snapshot)); err != nil {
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
