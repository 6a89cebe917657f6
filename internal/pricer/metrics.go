package pricer

import (
	"context"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
)

const scope = "github.com/tickmark/tickmark/internal/pricer"

var (
	tracer = otel.Tracer(scope)
	meter  = otel.Meter(scope)

	// Creating an instrument fails only for an invalid name, and still returns one that works.
	runs, _       = meter.Int64Counter("tickmark.runs", metric.WithDescription("Runs stored, by purpose."))
	valuations, _ = meter.Int64Counter("tickmark.valuations", metric.WithDescription("Valuations stored, by purpose; failed ones too."))
	failures, _   = meter.Int64Counter("tickmark.valuation.failures", metric.WithDescription("Valuations that failed, by purpose."))
	conflated, _  = meter.Int64Counter("tickmark.conflated", metric.WithDescription("Inputs that were applied and checked, but valued together with a later one."))
	events, _     = meter.Int64Counter("tickmark.events", metric.WithDescription("Lifecycle events stored, by kind."))
	heldTicks, _  = meter.Int64Counter("tickmark.ticks.held", metric.WithDescription("Ticks that max_move held for confirmation."))
	latency, _    = meter.Float64Histogram("tickmark.tick_to_valuation", metric.WithUnit("s"),
		metric.WithDescription("From the stream taking in a run's oldest input to the run's commit."),
		metric.WithExplicitBucketBoundaries(0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60))
)

func countRun(ctx context.Context, run *bus.RunNotice, inputs int) {
	purpose := metric.WithAttributes(attribute.String("purpose", run.Purpose))
	runs.Add(ctx, 1, purpose)
	valuations.Add(ctx, int64(run.Positions), purpose)
	failures.Add(ctx, int64(run.Failed), purpose)
	conflated.Add(ctx, int64(inputs-1))
}

func countEvents(ctx context.Context, list []domain.Event) {
	for i := range list {
		events.Add(ctx, 1, metric.WithAttributes(attribute.String("kind", string(list[i].Kind))))
	}
}
