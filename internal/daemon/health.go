package daemon

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/go-json-experiment/json"
	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"golang.org/x/sync/singleflight"

	"github.com/tickmark/tickmark/internal/store"
)

const (
	checkTimeout  = 3 * time.Second
	checkInterval = 2 * time.Second
)

// Readiness is the answer to /readyz. It needs no token, so it leaves the servers' own words to the log.
type Readiness struct {
	// Status is ready; degraded, if the process can work although something is amiss; or unready, which answers 503.
	Status   string `json:"status"`
	Database string `json:"database"`
	NATS     string `json:"nats"`
	// Halted names each lane and partition that waits for `tickmark resume`, and says why.
	Halted []string `json:"halted"`
}

// The values of Readiness.Status.
const (
	Ready    = "ready"
	Degraded = "degraded"
	Unready  = "unready"
)

// findings is the outcome of one round of checks.
type findings struct {
	database, nats error
	halted         []store.Share
}

// health checks the servers, for each probe and now and then by itself.
type health struct {
	node    *node
	running context.Context
	roles   []store.Role // of the workers in this process
	started atomic.Bool  // the schema has been seen, and the workers run
	flight  singleflight.Group
}

func newHealth(running context.Context, n *node) *health {
	h := &health{node: n, running: running}
	if n.Ingest != nil {
		h.roles = append(h.roles, store.Ingest)
	}
	if n.Pricer != nil {
		h.roles = append(h.roles, store.Pricer)
	}
	return h
}

// check asks both servers. Callers that arrive together share one round, so probes cannot crowd out the work.
func (h *health) check() findings {
	result, _, _ := h.flight.Do("", func() (any, error) {
		ctx, cancel := context.WithTimeout(h.running, checkTimeout)
		defer cancel()
		var f findings
		var asking sync.WaitGroup
		asking.Go(func() { f.nats = h.checkNATS(ctx) })
		if f.database = h.node.store.Ready(ctx); f.database == nil {
			f.halted, f.database = h.node.store.Shares(ctx)
			f.halted = slices.DeleteFunc(f.halted, func(s store.Share) bool { return s.Halted == "" })
		}
		asking.Wait()
		return f, nil
	})
	return result.(findings)
}

// checkNATS has a worker make the streams that are missing, since it may be the only service yet, and refuse one
// that could drop messages. The api only looks.
func (h *health) checkNATS(ctx context.Context) error {
	if len(h.roles) == 0 {
		return h.node.bus.Ready(ctx)
	}
	if err := h.node.bus.Connected(); err != nil {
		return err
	}
	return h.node.bus.EnsureStreams(ctx)
}

// judge says what findings mean for this process. The api can answer without NATS, and while a share is halted.
func (h *health) judge(f findings) Readiness {
	r := Readiness{Status: Ready, Database: "ok", NATS: "ok"}
	stuck := f.database != nil || f.nats != nil && len(h.roles) > 0
	for _, share := range f.halted {
		r.Halted = append(r.Halted, fmt.Sprintf("%s: %s", ShareName(share), share.Halted))
		stuck = stuck || slices.Contains(h.roles, share.Role)
	}
	switch {
	case errors.Is(f.database, store.ErrSchemaBehind), errors.Is(f.database, store.ErrSchemaAhead), errors.Is(f.database, store.ErrSchemaDirty):
		r.Database = f.database.Error()
	case f.database != nil:
		r.Database = "unavailable; the log says why"
	}
	if f.nats != nil {
		r.NATS = "unavailable; the log says why"
	}
	switch {
	case stuck || !h.started.Load():
		r.Status = Unready
	case f.nats != nil || len(f.halted) > 0:
		r.Status = Degraded
	}
	return r
}

// ShareName names a lane or a partition for people.
func ShareName(share store.Share) string {
	if share.Role == store.Ingest {
		return fmt.Sprintf("lane %d", share.Number)
	}
	return fmt.Sprintf("partition %d", share.Number)
}

// ServeHTTP answers /readyz.
func (h *health) ServeHTTP(w http.ResponseWriter, _ *http.Request) {
	readiness, status := h.judge(h.check()), http.StatusOK
	if readiness.Status == Unready {
		status = http.StatusServiceUnavailable
	}
	body, _ := json.Marshal(readiness) // strings, which Postgres has checked
	answer(w, status, "application/json", string(body))
}

// AskReadiness asks the service at a URL for its /readyz.
func AskReadiness(ctx context.Context, url string) (r Readiness, err error) {
	ctx, cancel := context.WithTimeout(ctx, 2*checkTimeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, strings.TrimSuffix(url, "/")+"/readyz", nil)
	if err != nil {
		return r, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return r, err
	}
	defer response.Body.Close()
	if json.UnmarshalRead(response.Body, &r) != nil || !slices.Contains([]string{Ready, Degraded, Unready}, r.Status) {
		return r, fmt.Errorf("%s answers %s, and not with a Tickmark service's readiness", request.URL, response.Status)
	}
	return r, nil
}

// awaitServers returns once both servers can be used.
func (h *health) awaitServers(ctx context.Context) error {
	for f := h.check(); f.database != nil || f.nats != nil; f = h.check() {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
	return nil
}

// watch logs each change in what the process waits for, and keeps the gauge of it. It returns an error if a newer
// release migrates the database, since this one must then stop.
func (h *health) watch(ctx context.Context) error {
	available, err := otel.Meter("tickmark/service").Int64Gauge("tickmark.server.available",
		metric.WithDescription("1 while this process can use the server, and 0 while it waits for it"))
	if err != nil {
		return err
	}
	said := map[string]string{}
	// The first check leaves a moment for connecting and migrating, so that an ordinary start warns of nothing.
	for ticks := time.Tick(checkInterval); ; {
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
		f := h.check()
		if errors.Is(f.database, store.ErrSchemaAhead) {
			return f.database
		}
		for server, trouble := range map[string]error{"database": f.database, "nats": f.nats} {
			up, now := int64(1), ""
			if trouble != nil {
				up, now = 0, trouble.Error()
			}
			available.Record(ctx, up, metric.WithAttributes(attribute.String("server", server)))
			switch {
			case now == said[server] || ctx.Err() != nil:
			case trouble != nil:
				h.node.Log.Warn("waiting", "for", server, "reason", trouble)
			default:
				h.node.Log.Info("no longer waiting", "for", server)
			}
			said[server] = now
		}
	}
}
