// Package standalone runs the whole of Tickmark on one machine: NATS in this process, a private Postgres, and the services.
package standalone

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"path/filepath"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/businessday"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/demo"
	"github.com/tickmark/tickmark/internal/standalone/natsd"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
)

// Config describes the stack.
type Config struct {
	// Data is the folder that holds everything; empty is the user's default. The demo keeps to a folder inside it.
	Data string
	Demo bool
	// Restore, if set, is a pg_dump archive to fill a new database from.
	Restore string

	HTTPAddress, NATSAddress string
	// InsecureNATS lets NATS, which has no users, listen beyond loopback.
	InsecureNATS bool
	// NATSSyncInterval is 0 to sync each message to disk before acknowledging it.
	NATSSyncInterval time.Duration

	// Schedule is when to ask for the end of day, or nil for never.
	Schedule *businessday.Schedule
	// Services holds the settings of all three services, and the log. Up adds the servers.
	Services daemon.Config
	// Out is told where everything is, once it runs.
	Out io.Writer
}

// Up runs the stack until ctx ends, and then stops it: the services first, so that they can hand their leases over.
func Up(ctx context.Context, c Config) error {
	if err := c.checkNATS(); err != nil {
		return err
	}
	dir, lock, err := openData(c.Data, c.Demo)
	if err != nil {
		return err
	}
	defer lock.Close()
	services, log := c.Services, c.Services.Log
	if services.Listener, err = daemon.Listen(c.HTTPAddress, "--http"); err != nil {
		return err
	}
	defer services.Listener.Close()

	nats, err := c.startNATS(ctx, dir)
	if err != nil {
		return err
	}
	defer nats.Stop()
	log.Info("starting Postgres", "data", dir)
	cluster, err := postgres.Start(ctx, postgres.Config{Dir: filepath.Join(dir, "postgres"), Log: log})
	if err != nil {
		return err
	}
	defer cluster.Stop()
	if c.Restore != "" {
		log.Info("restoring the database", "from", c.Restore)
		if err := restore(ctx, cluster, c.Restore); err != nil {
			return err
		}
	}

	services.NATS.URL, services.NATS.Name, services.DatabaseURL = nats.URL(), "tickmark", cluster.URL(postgres.Database)
	log.Info("Postgres is running", "version", cluster.Version, "url", services.DatabaseURL)
	// The lock on the folder proves that the last worker of this name has gone, so its leases need not be waited for.
	services.Ingest.Lease.Name, services.Pricer.Lease.Name = "local", "local"
	services.Pricer.Upkeep.Folder = dir
	if c.Demo && services.Pricer.Upkeep.ThinAfter == 0 {
		services.Pricer.Upkeep.ThinAfter = time.Hour
	}
	services.OnReady = func(ctx context.Context, b *bus.Bus) error {
		c.announce(&services, dir, cluster.Program("psql"))
		return c.feed(ctx, b, dir)
	}
	return daemon.RunObserved(ctx, "tickmark", services)
}

// checkNATS refuses to open NATS, which has no users here, to the network unless that was asked for.
func (c *Config) checkNATS() error {
	host, _, err := net.SplitHostPort(c.NATSAddress)
	switch {
	case err != nil:
		return fmt.Errorf("--nats %q is not host:port, such as 127.0.0.1:4222", c.NATSAddress)
	case c.Services.NATS.Streams.Replicas > 1:
		return errors.New("--stream-replicas needs a NATS cluster, and `tickmark up` runs one server")
	case host == "" || host == "localhost" || net.ParseIP(host).IsLoopback() || c.InsecureNATS:
		return nil
	}
	return fmt.Errorf("refusing to open NATS on %s: anyone who can reach it could publish trades and ticks. "+
		"Run the services against a NATS that has users, or listen on 127.0.0.1, or pass --insecure-open-nats", c.NATSAddress)
}

func (c *Config) startNATS(ctx context.Context, dir string) (*natsd.Server, error) {
	// The server would find a taken port only after recovering its streams, and would not say what to do.
	probe, err := daemon.Listen(natsd.OnLoopbackByDefault(c.NATSAddress), "--nats")
	if err != nil {
		return nil, err
	}
	probe.Close()
	if c.NATSSyncInterval > 0 {
		c.Services.Log.Warn("NATS acknowledges before it syncs: a power cut can lose acknowledged messages", "of_the_last", c.NATSSyncInterval)
	}
	return natsd.Start(ctx, natsd.Config{Dir: filepath.Join(dir, "nats"), Address: c.NATSAddress, SyncInterval: c.NATSSyncInterval, Log: c.Services.Log})
}

// feed runs what publishes from within this process.
func (c *Config) feed(ctx context.Context, b *bus.Bus, dir string) error {
	group, ctx := errgroup.WithContext(ctx)
	if c.Demo {
		group.Go(func() error { return demo.Run(ctx, b, c.Services.Log) })
	}
	if c.Schedule != nil {
		s := &scheduler{schedule: c.Schedule, bus: b, file: filepath.Join(dir, "last-eod"), log: c.Services.Log}
		group.Go(func() error { return s.run(ctx) })
	}
	return group.Wait()
}

func (c *Config) announce(services *daemon.Config, dir, psql string) {
	what := "Tickmark is running"
	if c.Demo {
		what = "The Tickmark demo is running, on a sample book and a simulated feed"
	}
	fmt.Fprintf(c.Out, `
%s. Ctrl-C stops it.

  Dashboard  %s
  API        curl '%[2]s/v1/valuations?limit=3'
  NATS       %s
  Database   %s '%s'
  Data       %s

`, what, services.URL(), services.NATS.URL, psql, services.DatabaseURL, dir)
	if services.NATS.URL != cmdline.DefaultNATSURL || services.URL() != cmdline.DefaultAPIURL {
		fmt.Fprintf(c.Out, "For the other commands:\n\n  export TICKMARK_NATS_URL=%s TICKMARK_API_URL=%s\n\n", services.NATS.URL, services.URL())
	}
}
