package telemetry

import (
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"go.opentelemetry.io/otel"
)

func TestSecretsAreMasked(t *testing.T) {
	for _, asJSON := range []bool{false, true} {
		var out strings.Builder
		log := NewLogger(&out, slog.LevelInfo, asJSON).With("token", "hunter2")
		log.Info("dial postgres://risk:hunter2@db/risk failed",
			"error", errors.New("parse nats://a:hunter2/x@y@one,nats://hunter2@two"),
			"dsn", "host=db password='a \\' hunter2' sslpassword = hunter2 user=risk",
			"url", &url.URL{Scheme: "postgres", Host: "db", RawQuery: "password=hunter2&sslmode=require"},
			"advice", "write postgres://user:password@host",
			slog.Group("request", "Authorization", "hunter2", "header", "Bearer hunter2"))
		if strings.Contains(out.String(), "hunter2") {
			t.Errorf("a secret is in %s", &out)
		}
		for _, kept := range []string{"@db/risk failed", "user=risk", "sslmode=require", "INFO", "user:password@host"} {
			if !strings.Contains(out.String(), kept) {
				t.Errorf("%q is missing from %s", kept, &out)
			}
		}
	}
}

func setOnly(t *testing.T, variables string) {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "OTEL_") {
			t.Setenv(name, "")
		}
	}
	for variable := range strings.FieldsSeq(variables) {
		name, value, _ := strings.Cut(variable, "=")
		t.Setenv("OTEL_"+name, value)
	}
}

func TestExportersFor(t *testing.T) {
	for _, c := range []struct {
		variables string
		want      []exporter
		warned    bool
	}{
		{"", nil, false},
		{"EXPORTER_OTLP_ENDPOINT=x", []exporter{overHTTP}, false},
		{"EXPORTER_OTLP_METRICS_ENDPOINT=x", nil, false},
		{"TRACES_EXPORTER=otlp EXPORTER_OTLP_PROTOCOL=http/json EXPORTER_OTLP_TRACES_PROTOCOL=grpc", []exporter{overGRPC}, false},
		{"EXPORTER_OTLP_ENDPOINT=x TRACES_EXPORTER=none", nil, false},
		{"EXPORTER_OTLP_ENDPOINT=x SDK_DISABLED=TRUE", nil, false},
		{"EXPORTER_OTLP_ENDPOINT=x EXPORTER_OTLP_PROTOCOL=http/json", []exporter{overHTTP}, true},
		{"EXPORTER_OTLP_ENDPOINT=x TRACES_EXPORTER=console", []exporter{toConsole}, false},
		{"TRACES_EXPORTER=OTLP,console,otlp,", []exporter{toConsole, overHTTP}, false},
		{"TRACES_EXPORTER=zipkin,console", []exporter{toConsole}, true},
	} {
		setOnly(t, c.variables)
		var log strings.Builder
		if got := exportersFor("TRACES", NewLogger(&log, slog.LevelWarn, false)); !slices.Equal(got, c.want) || (log.Len() > 0) != c.warned {
			t.Errorf("%s: got %q, and the log has %q", c.variables, got, &log)
		}
	}
}

func TestConsoleExportersPrint(t *testing.T) {
	setOnly(t, "TRACES_EXPORTER=console METRICS_EXPORTER=prometheus,console RESOURCE_ATTRIBUTES=desk=fx,broken")
	console, err := os.Create(filepath.Join(t.TempDir(), "console"))
	if err != nil {
		t.Fatal(err)
	}
	defer console.Close()
	stdout := os.Stdout
	os.Stdout = console
	telemetry, err := Start(t.Context(), "test", "1", slog.New(slog.DiscardHandler))
	if os.Stdout = stdout; err != nil {
		t.Fatal(err)
	}
	_, span := otel.Tracer("test").Start(t.Context(), "some-work")
	span.End()
	counter, _ := otel.Meter("test").Int64Counter("tickmark.printed")
	counter.Add(t.Context(), 1)
	telemetry.Stop()
	printed, err := os.ReadFile(console.Name())
	for _, want := range []string{"some-work", "tickmark.printed", `"fx"`} {
		if !strings.Contains(string(printed), want) {
			t.Errorf("%s is not in %s: %v", want, printed, err)
		}
	}
}

func TestWithoutACollectorSpansHaveIDsAndMetricsAreServed(t *testing.T) {
	setOnly(t, "")
	telemetry, err := Start(t.Context(), "test", "1", slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	defer telemetry.Stop()
	if _, span := otel.Tracer("test").Start(t.Context(), "work"); !span.SpanContext().HasTraceID() {
		t.Error("a span has no trace id")
	}
	counter, _ := otel.Meter("test").Int64Counter("tickmark.things")
	counter.Add(t.Context(), 3)
	answer := httptest.NewRecorder()
	telemetry.Metrics.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/metrics", nil))
	if !strings.Contains(answer.Body.String(), "\ntickmark_things_total 3\n") {
		t.Errorf("/metrics holds:\n%s", answer.Body)
	}
}
