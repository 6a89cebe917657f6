package pricer

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// job is a live run on its way from a demand to a commit.
type job struct {
	demand
	underlying *underlying // of which only the tally may be touched while the job works
	run        *valuation.Run
	documents  store.RunDocuments
	span       trace.Span
}

// tally is what a position last added to its book's totals. A run that revalues a few positions still stores the
// totals of all.
type tally struct {
	trade    *domain.Trade // nil if it adds nothing
	figures  valuation.Figures
	cashPaid float64
	failed   bool
}

func (j *job) work(ctx context.Context, finished chan<- *job) {
	run, tallies := j.run, j.underlying.tally
	run.Digest = valuation.InputDigest(&run.Snapshot, j.documents.Market.Digest, j.documents.Config.Digest, run.Holdings)
	var err error
	if j.span, err = value(trace.ContextWithSpanContext(ctx, j.trace), run); err != nil {
		return // the tenure is over
	}
	for i := range run.Holdings {
		h, v := &run.Holdings[i], &run.Valuations[i]
		tallies[h.Slot] = tally{h.Trade, v.Figures, h.Standing.CashPaid, v.Note.Failed()}
	}
	var totals valuation.Totals
	for i := range tallies {
		switch t := &tallies[i]; {
		case t.failed:
			totals.Add(t.trade, nil, t.cashPaid)
		case t.trade != nil:
			totals.Add(t.trade, &t.figures, t.cashPaid)
		}
	}
	run.Totals = totals.List()
	select {
	case finished <- j:
	case <-ctx.Done():
		j.span.End()
	}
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
	if run.Valuations, err = valuation.Value(ctx, &run.Snapshot, run.Holdings); err != nil {
		span.End()
	}
	run.Duration = time.Since(run.StartedAt)
	return span, err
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
