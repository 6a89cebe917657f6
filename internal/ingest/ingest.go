// Package ingest reads what publishers send, validates it, and writes what is valid to the partitioned log.
// What is not valid is stored as a rejection, and never holds the rest up.
package ingest

import (
	"cmp"
	"context"
	"log/slog"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
)

// Config is what the service needs. The database must have this release's schema.
type Config struct {
	Bus   *bus.Bus
	Store *store.Store
	Log   *slog.Logger
	Lease lease.Settings
}

// Run serves lanes and receipts until ctx ends.
func Run(ctx context.Context, c Config) error {
	worker := &lease.Worker{
		Role: store.Ingest, Bus: c.Bus, Store: c.Store, Log: cmp.Or(c.Log, slog.Default()), Settings: c.Lease,
		Serve: func(ctx context.Context, t *lease.Tenure) error { return newLane(&c, t).serve(ctx) },
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return worker.Run(ctx) })
	group.Go(func() error { return c.Bus.ServeReceipts(ctx, c.receipt) })
	return group.Wait()
}
