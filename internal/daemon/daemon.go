// Package daemon runs any of ingest, the pricer and the api in one process. It connects to the servers, waits while
// they are away, minds the schema, answers the health checks, and stops in order.
package daemon

import (
	"context"
	"crypto/tls"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/ingest"
	"github.com/tickmark/tickmark/internal/pricer"
	"github.com/tickmark/tickmark/internal/store"
)

// Config says what to run, and where.
type Config struct {
	// The services; a nil one is not run. Run fills in their connections and logs.
	Ingest *ingest.Config
	Pricer *pricer.Config
	API    *api.Config
	// Risk goes with Pricer.
	Risk Risk

	NATS        bus.Options
	DatabaseURL string
	// Migrate brings the schema up to date at the start. Without it, the services wait for another to.
	Migrate bool

	// Listener serves the api, or else only /healthz, /readyz and /metrics. With TLS, it serves HTTPS.
	Listener net.Listener
	TLS      *tls.Config
	Metrics  http.Handler // optional
	Log      *slog.Logger

	// OnReady, if set, is called once, when the services are first able to work. It may run until its context ends.
	OnReady func(context.Context, *bus.Bus) error
}

// URL returns where the listener is reached.
func (c *Config) URL() string {
	if c.TLS != nil {
		return "https://" + c.Listener.Addr().String()
	}
	return "http://" + c.Listener.Addr().String()
}

// node is a running Config.
type node struct {
	Config
	bus    *bus.Bus
	store  *store.Store
	health *health
}

// Run runs the services until ctx ends, and returns nil once they have handed their leases over. A server that is
// away is waited for. An error is something that waiting cannot mend, such as the schema of a newer release.
func Run(ctx context.Context, c Config) (err error) {
	n := &node{Config: c}
	if n.store, err = store.Open(ctx, c.DatabaseURL); err != nil {
		return err
	}
	defer n.store.Close()
	c.NATS.Wait, c.NATS.Log = true, c.Log
	if n.bus, err = bus.Connect(c.NATS); err != nil {
		return err
	}
	defer n.bus.Close()

	group, running := errgroup.WithContext(ctx)
	n.health = newHealth(running, n)
	group.Go(func() error { return n.serveHTTP(running) })
	group.Go(func() error { return n.health.watch(running) })
	group.Go(func() error {
		if err := n.awaitSchema(running); err != nil {
			return err
		}
		n.startWorkers(running, group)
		return nil
	})
	if err := group.Wait(); err != nil && (ctx.Err() == nil || !errors.Is(err, context.Canceled)) {
		return err
	}
	c.Log.Info("stopped")
	return nil
}

// awaitSchema returns once the database has this release's schema. The health watch says what it waits for.
func (n *node) awaitSchema(ctx context.Context) error {
	for pause := 100 * time.Millisecond; ; pause = min(2*pause, 2*time.Second) {
		err := n.store.Ready(ctx)
		if n.Migrate && (errors.Is(err, store.ErrSchemaBehind) || errors.Is(err, store.ErrSchemaDirty)) {
			n.Log.Info("migrating the schema", "to", store.SchemaVersion())
			if err = n.store.Migrate(ctx); err != nil && ctx.Err() == nil {
				n.Log.Error("the migration failed; trying again", "error", err)
			}
		}
		if err == nil || errors.Is(err, store.ErrSchemaAhead) {
			return err
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(pause):
		}
	}
}

func (n *node) startWorkers(ctx context.Context, group *errgroup.Group) {
	if n.Ingest != nil {
		config := *n.Ingest
		config.Bus, config.Store, config.Log = n.bus, n.store, n.Log
		group.Go(func() error { return ingest.Run(ctx, config) })
	}
	if n.Pricer != nil {
		config := *n.Pricer
		config.Bus, config.Store, config.Log = n.bus, n.store, n.Log
		group.Go(func() error { return pricer.Run(ctx, config) })
		n.startRisk(ctx, group)
	}
	n.health.started.Store(true)
	if n.OnReady != nil {
		group.Go(func() error {
			if err := n.health.awaitServers(ctx); err != nil {
				return err
			}
			return n.OnReady(ctx, n.bus)
		})
	}
}
