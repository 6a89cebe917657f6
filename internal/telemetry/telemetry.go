// Package telemetry sets up logs, traces and metrics. Metrics are always served for Prometheus; traces and metrics
// are also sent by OTLP, or printed, when the standard OTEL_* variables ask for it.
package telemetry

import (
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"net/http"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetricgrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlpmetric/otlpmetrichttp"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracegrpc"
	"go.opentelemetry.io/otel/exporters/otlp/otlptrace/otlptracehttp"
	otelprometheus "go.opentelemetry.io/otel/exporters/prometheus"
	"go.opentelemetry.io/otel/exporters/stdout/stdoutmetric"
	"go.opentelemetry.io/otel/exporters/stdout/stdouttrace"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/sdk/metric"
	"go.opentelemetry.io/otel/sdk/resource"
	"go.opentelemetry.io/otel/sdk/trace"
)

// Telemetry is a process's providers of traces and metrics.
type Telemetry struct {
	// Metrics serves /metrics.
	Metrics http.Handler

	traces *trace.TracerProvider
	meters *metric.MeterProvider
}

// Start installs the global providers. OTEL_SERVICE_NAME overrides the service's name.
func Start(ctx context.Context, service, version string, log *slog.Logger) (*Telemetry, error) {
	otel.SetErrorHandler(otel.ErrorHandlerFunc(func(err error) { log.Warn("telemetry failed", "error", err) }))
	identity, err := resource.New(ctx,
		resource.WithAttributes(attribute.String("service.name", service), attribute.String("service.version", version),
			attribute.String("service.instance.id", rand.Text())),
		resource.WithHost(), resource.WithTelemetrySDK(), resource.WithFromEnv())
	if err != nil {
		log.Warn("passing over a part of OTEL_RESOURCE_ATTRIBUTES", "error", err) // the rest is in identity
	}
	t := new(Telemetry)
	if t.traces, err = newTracerProvider(ctx, identity, exportersFor("TRACES", log)); err != nil {
		return nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if t.meters, err = newMeterProvider(ctx, identity, exportersFor("METRICS", log), registry); err != nil {
		return nil, errors.Join(err, t.traces.Shutdown(ctx))
	}
	t.Metrics = promhttp.HandlerFor(registry, promhttp.HandlerOpts{ErrorHandling: promhttp.ContinueOnError})
	otel.SetTextMapPropagator(propagation.TraceContext{})
	otel.SetTracerProvider(t.traces)
	otel.SetMeterProvider(t.meters)
	return t, nil
}

// Stop sends what is buffered. It gives up soon, so that a collector that is away does not hold up a shutdown.
func (t *Telemetry) Stop() {
	ctx, cancel := context.WithTimeout(context.Background(), 5*time.Second)
	defer cancel()
	if err := errors.Join(t.traces.Shutdown(ctx), t.meters.Shutdown(ctx)); err != nil {
		otel.Handle(err)
	}
}

func newTracerProvider(ctx context.Context, identity *resource.Resource, exporters []exporter) (*trace.TracerProvider, error) {
	if len(exporters) == 0 {
		// Spans that are not sampled cost little and still have ids, which runs store and headers carry.
		return trace.NewTracerProvider(trace.WithSampler(trace.ParentBased(trace.NeverSample()))), nil
	}
	options := []trace.TracerProviderOption{trace.WithResource(identity)}
	for _, kind := range exporters {
		var (
			out trace.SpanExporter
			err error
		)
		switch kind {
		case overHTTP:
			out, err = otlptracehttp.New(ctx)
		case overGRPC:
			out, err = otlptracegrpc.New(ctx)
		case toConsole:
			out, err = stdouttrace.New(stdouttrace.WithWriter(os.Stdout))
		}
		if err != nil {
			return nil, err
		}
		options = append(options, trace.WithBatcher(out))
	}
	return trace.NewTracerProvider(options...), nil
}

func newMeterProvider(ctx context.Context, identity *resource.Resource, exporters []exporter, registry *prometheus.Registry) (*metric.MeterProvider, error) {
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return nil, err
	}
	options := []metric.Option{metric.WithResource(identity), metric.WithReader(scraped)}
	for _, kind := range exporters {
		var out metric.Exporter
		switch kind {
		case overHTTP:
			out, err = otlpmetrichttp.New(ctx)
		case overGRPC:
			out, err = otlpmetricgrpc.New(ctx)
		case toConsole:
			out, err = stdoutmetric.New(stdoutmetric.WithWriter(os.Stdout))
		}
		if err != nil {
			return nil, err
		}
		options = append(options, metric.WithReader(metric.NewPeriodicReader(out)))
	}
	return metric.NewMeterProvider(options...), nil
}
