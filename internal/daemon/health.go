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
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/metric"
	"golang.org/x/sync/singleflight"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/lease"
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
	// Problems says what else is amiss: work that stands still, inputs that wait too long, a stream that is not trimmed.
	Problems []string `json:"problems"`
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
	standby        bool // the database is a replica
	halted         []store.Share
	progress       map[store.Role]*progress // empty while the database is away
}

// health checks the servers, for each probe and now and then by itself.
type health struct {
	node    *node
	running context.Context
	roles   []store.Role // of the workers in this process
	started atomic.Bool  // the schema has been seen, and the workers run
	flight  singleflight.Group
	stalls  lease.Stalls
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
		var (
			f       findings
			streams map[store.Role]bus.Bounds
			shares  []store.Share
			asking  sync.WaitGroup
		)
		asking.Go(func() { streams, f.nats = h.checkNATS(ctx) })
		if f.standby, f.database = h.checkDatabase(ctx); f.database == nil {
			shares, f.database = h.node.store.Shares(ctx)
		}
		if asking.Wait(); f.database == nil {
			f.progress = make(map[store.Role]*progress)
			for _, role := range roles {
				f.progress[role] = new(h.measure(role, shares, streams[role]))
			}
		}
		f.halted = slices.DeleteFunc(shares, func(s store.Share) bool { return s.Halted == "" })
		return f, nil
	})
	return result.(findings)
}

var errReadOnly = errors.New("the database is read-only, as a standby is until it is promoted")

// checkDatabase lets the api use a database that takes no writes, but not a worker.
func (h *health) checkDatabase(ctx context.Context) (standby bool, err error) {
	if err := h.node.store.Ready(ctx); err != nil {
		return false, err
	}
	standby, readOnly, err := h.node.store.Mode(ctx)
	if err == nil && readOnly && len(h.roles) > 0 {
		err = errReadOnly
	}
	return standby, err
}

// checkNATS returns the bounds of each role's stream. A worker makes the streams that are missing, since it may be the
// only service yet, and refuses one that could drop messages. The api only looks.
func (h *health) checkNATS(ctx context.Context) (map[store.Role]bus.Bounds, error) {
	look := h.node.bus.Bounds
	if len(h.roles) == 0 {
		look = h.node.bus.Peek
	}
	if err := h.node.bus.Connected(); err != nil {
		return nil, err
	}
	streams := make(map[store.Role]bus.Bounds)
	for _, role := range roles {
		var err error
		if streams[role], err = look(ctx, lease.StreamOf(role)); err != nil {
			return nil, err
		}
	}
	return streams, nil
}

// judge says what findings mean for this process. The api can answer without NATS, and while a share is halted
// or stuck.
func (h *health) judge(f findings) Readiness {
	r := Readiness{Status: Ready, Database: "ok", NATS: "ok"}
	stuck := f.database != nil || f.nats != nil && len(h.roles) > 0
	for _, share := range f.halted {
		r.Halted = append(r.Halted, fmt.Sprintf("%s: %s", ShareName(share), share.Halted))
		stuck = stuck || slices.Contains(h.roles, share.Role)
	}
	for _, role := range roles {
		if p := f.progress[role]; p != nil {
			r.Problems = append(r.Problems, p.problems(role, h.node.tooLong())...)
			stuck = stuck || len(p.stuck) > 0 && slices.Contains(h.roles, role)
		}
	}
	if f.standby && f.database == nil {
		r.Problems = append(r.Problems, "the database is a standby, and may be behind")
	}
	if hazard := h.node.bus.Hazard(); hazard != "" {
		r.Problems = append(r.Problems, hazard)
	}
	switch {
	case errors.Is(f.database, errReadOnly), errors.Is(f.database, store.ErrSchemaBehind), errors.Is(f.database, store.ErrSchemaAhead), errors.Is(f.database, store.ErrSchemaDirty):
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
	case f.nats != nil || len(f.halted) > 0 || len(r.Problems) > 0:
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

// watch logs each change in what the process waits for, and keeps the gauges. It returns an error if a newer
// release migrates the database, since this one must then stop.
func (h *health) watch(ctx context.Context) error {
	gauges, err := newGauges()
	if err != nil {
		return err
	}
	said, hazard := map[string]string{}, ""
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
		for role, p := range f.progress {
			gauges.record(ctx, role, p)
		}
		if now := h.node.bus.Hazard(); now != "" && now != hazard {
			h.node.Log.Error(now)
			hazard = now
		}
		for server, trouble := range map[string]error{"database": f.database, "nats": f.nats} {
			up, now := int64(1), ""
			if trouble != nil {
				up, now = 0, trouble.Error()
			}
			gauges.available.Record(ctx, up, metric.WithAttributes(attribute.String("server", server)))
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
