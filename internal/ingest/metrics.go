package ingest

import (
	"context"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"

	"github.com/tickmark/tickmark/internal/domain"
)

const scope = "github.com/tickmark/tickmark/internal/ingest"

var (
	tracer = otel.Tracer(scope)

	// Creating an instrument fails only for an invalid name, and still returns one that works.
	accepted, _ = otel.Meter(scope).Int64Counter("tickmark.inputs", metric.WithDescription("Valid inputs written to the log, by kind."))
)

func countInputs(ctx context.Context, inputs []input) {
	counts := make(map[domain.Kind]int64)
	for i := range inputs {
		counts[inputs[i].Kind]++
	}
	for kind, n := range counts {
		accepted.Add(ctx, n, metric.WithAttributes(attribute.String("kind", string(kind))))
	}
}
