package daemon_test

import (
	"context"
	"encoding/hex"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"go.opentelemetry.io/otel/propagation"
	collector "go.opentelemetry.io/proto/otlp/collector/trace/v1"
	"google.golang.org/grpc"
	"google.golang.org/protobuf/proto"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

type span struct{ trace, id, parent, name string }

// receiver is an OTLP collector of traces, over gRPC and over HTTP.
type receiver struct {
	collector.UnimplementedTraceServiceServer
	mu    sync.Mutex
	spans []span
}

func (r *receiver) Export(_ context.Context, request *collector.ExportTraceServiceRequest) (*collector.ExportTraceServiceResponse, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, resource := range request.ResourceSpans {
		var service string
		for _, attribute := range resource.Resource.Attributes {
			if attribute.Key == "service.name" {
				service = attribute.Value.GetStringValue()
			}
		}
		for _, scope := range resource.ScopeSpans {
			for _, s := range scope.Spans {
				r.spans = append(r.spans, span{
					hex.EncodeToString(s.TraceId), hex.EncodeToString(s.SpanId), hex.EncodeToString(s.ParentSpanId), service + "/" + s.Name,
				})
			}
		}
	}
	return &collector.ExportTraceServiceResponse{}, nil
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	var export collector.ExportTraceServiceRequest
	if body, err := io.ReadAll(request.Body); err != nil || request.URL.Path != "/v1/traces" || proto.Unmarshal(body, &export) != nil {
		w.WriteHeader(http.StatusBadRequest)
		return
	}
	_, _ = r.Export(request.Context(), &export) // it never fails
}

// await waits for a trace to hold a line of descent from a span: ingest, then the run, then its commit.
func (r *receiver) await(t *testing.T, trace, root string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		r.mu.Lock()
		defer r.mu.Unlock()
		parent := root
		for _, name := range []string{"tickmark-ingest/ingest", "tickmark-pricer/run", "tickmark-pricer/commit"} {
			i := slices.IndexFunc(r.spans, func(s span) bool { return s.trace == trace && s.parent == parent && s.name == name })
			if i < 0 {
				return fmt.Errorf("trace %s has no %s under %q in %v", trace, name, parent, r.spans)
			}
			parent = r.spans[i].id
		}
		return nil
	})
}

func TestOneTraceCrossesTheServices(t *testing.T) {
	traces := new(receiver)
	overHTTP, overGRPC := httptest.NewServer(traces), grpc.NewServer()
	t.Cleanup(overHTTP.Close)
	t.Cleanup(overGRPC.Stop)
	collector.RegisterTraceServiceServer(overGRPC, traces)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Must(t, err)
	go overGRPC.Serve(listener) //nolint:errcheck // it ends with the test

	nats, database := testenv.NATS(t), testenv.Database(t)
	env := func(otel ...string) []string {
		return servers(nats.URL(), database, append(otel, "OTEL_METRICS_EXPORTER=none", "OTEL_BSP_SCHEDULE_DELAY=50")...)
	}
	start(t, "ingest", env("OTEL_EXPORTER_OTLP_ENDPOINT="+overHTTP.URL))
	start(t, "pricer", env("OTEL_EXPORTER_OTLP_ENDPOINT=http://"+listener.Addr().String(), "OTEL_EXPORTER_OTLP_PROTOCOL=grpc"))
	client := stack.Client{Bus: testenv.Bus(t, nats.URL())}
	client.BookSample(t)
	storedTrace := func(spot float64) string {
		return strings.Join(testenv.Query[string](t, database, `SELECT trace_id FROM runs WHERE spot = $1`, spot), " ")
	}

	const trace, publisher = "0123456789abcdef0123456789abcdef", "00000000000000aa"
	ctx := propagation.TraceContext{}.Extract(t.Context(), propagation.MapCarrier{"traceparent": "00-" + trace + "-" + publisher + "-01"})
	sequence, err := client.Bus.Publish(ctx, domain.KindTick, stack.Source, []byte(stack.SampleTick(1, 101)))
	testenv.Must(t, err)
	client.AwaitValued(t, stack.Source, sequence, sequence)
	if got := storedTrace(101); got != trace {
		t.Errorf("the run stores the trace %q, want the publisher's", got)
	}
	traces.await(t, trace, publisher)

	// For a publisher that does not trace, the trace begins in ingest.
	client.MustPublish(t, domain.KindTick, stack.SampleTick(2, 102))
	traces.await(t, storedTrace(102), "")
}
