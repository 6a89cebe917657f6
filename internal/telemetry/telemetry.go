// Package telemetry sets up logs, traces and metrics. Metrics are always served for Prometheus; traces and metrics
// are also sent by OTLP when the standard OTEL_* variables say where.
package telemetry

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"strings"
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
		return nil, fmt.Errorf("OTEL_RESOURCE_ATTRIBUTES: %w", err)
	}
	t := new(Telemetry)
	if t.traces, err = newTracerProvider(ctx, identity); err != nil {
		return nil, err
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	if t.meters, err = newMeterProvider(ctx, identity, registry); err != nil {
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

func newTracerProvider(ctx context.Context, identity *resource.Resource) (*trace.TracerProvider, error) {
	transport, err := protocolFor("TRACES")
	var exporter trace.SpanExporter
	switch transport {
	case overHTTP:
		exporter, err = otlptracehttp.New(ctx)
	case overGRPC:
		exporter, err = otlptracegrpc.New(ctx)
	case off:
		// Spans that are not sampled cost little and still have ids, which runs store and headers carry.
		return trace.NewTracerProvider(trace.WithSampler(trace.ParentBased(trace.NeverSample()))), err
	}
	if err != nil {
		return nil, err
	}
	return trace.NewTracerProvider(trace.WithResource(identity), trace.WithBatcher(exporter)), nil
}

func newMeterProvider(ctx context.Context, identity *resource.Resource, registry *prometheus.Registry) (*metric.MeterProvider, error) {
	scraped, err := otelprometheus.New(otelprometheus.WithRegisterer(registry), otelprometheus.WithoutScopeInfo())
	if err != nil {
		return nil, err
	}
	options := []metric.Option{metric.WithResource(identity), metric.WithReader(scraped)}
	transport, err := protocolFor("METRICS")
	var exporter metric.Exporter
	switch transport {
	case overHTTP:
		exporter, err = otlpmetrichttp.New(ctx)
	case overGRPC:
		exporter, err = otlpmetricgrpc.New(ctx)
	}
	if err != nil {
		return nil, err
	}
	if transport != off {
		options = append(options, metric.WithReader(metric.NewPeriodicReader(exporter)))
	}
	return metric.NewMeterProvider(options...), nil
}

type protocol string

const (
	off      protocol = ""
	overHTTP protocol = "http/protobuf"
	overGRPC protocol = "grpc"
)

// protocolFor says how a signal, TRACES or METRICS, is exported. The exporters read the other variables themselves.
// The specification's default is to export to localhost; here nothing is sent unless a variable asks for it.
func protocolFor(signal string) (protocol, error) {
	setting := func(name string) string {
		return cmp.Or(os.Getenv("OTEL_EXPORTER_OTLP_"+signal+"_"+name), os.Getenv("OTEL_EXPORTER_OTLP_"+name))
	}
	exporter := os.Getenv("OTEL_" + signal + "_EXPORTER")
	switch {
	case strings.EqualFold(os.Getenv("OTEL_SDK_DISABLED"), "true"), exporter == "none", exporter == "" && setting("ENDPOINT") == "",
		exporter == "prometheus" && signal == "METRICS":
		return off, nil
	case exporter != "" && exporter != "otlp":
		return off, fmt.Errorf("OTEL_%s_EXPORTER is %q; write otlp or none", signal, exporter)
	}
	chosen := cmp.Or(protocol(setting("PROTOCOL")), overHTTP)
	if chosen != overHTTP && chosen != overGRPC {
		return off, fmt.Errorf("OTEL_EXPORTER_OTLP_PROTOCOL is %q; write %s or %s", chosen, overHTTP, overGRPC)
	}
	return chosen, nil
}
