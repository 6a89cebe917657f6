package main

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/demo"
	"github.com/tickmark/tickmark/internal/standalone"
)

type upCommand struct {
	Demo             bool             `help:"Run on a sample book and a simulated feed, kept apart from real data."`
	Data             string           `env:"TICKMARK_DATA" placeholder:"DIR" help:"Where everything is kept. The default is ~/.local/share/tickmark."`
	Restore          string           `placeholder:"FILE" help:"Fill a new database from a backup made by 'pg_dump --format custom'."`
	HTTP             string           `name:"http" env:"TICKMARK_HTTP" default:"127.0.0.1:8080" help:"Where the API and the dashboard listen."`
	NATS             string           `name:"nats" env:"TICKMARK_NATS" default:"127.0.0.1:4222" help:"Where NATS listens."`
	NATSSyncInterval cmdline.Duration `name:"nats-sync-interval" env:"TICKMARK_NATS_SYNC_INTERVAL" placeholder:"DURATION" help:"Sync NATS to disk this often, not before each acknowledgement. Much faster, but a power cut can lose that much of what was acknowledged."`
	InsecureOpenNATS bool             `name:"insecure-open-nats" env:"TICKMARK_INSECURE_OPEN_NATS" help:"Let NATS listen beyond loopback, so that anyone who connects can publish."`

	EndOfDay cmdline.BusinessDays `embed:""`
	Workers  daemon.WorkerFlags   `embed:""`
	Pricer   daemon.PricerFlags   `embed:""`
	Risk     daemon.RiskFlags     `embed:""`
	API      daemon.APIFlags      `embed:""`
	Logging  cmdline.Logging      `embed:""`
}

// Run runs the stack until it is signalled.
func (c *upCommand) Run(ctx context.Context, console *cmdline.Console) error {
	config := standalone.Config{
		Data: c.Data, Demo: c.Demo, Restore: c.Restore, HTTPAddress: c.HTTP, NATSAddress: c.NATS, InsecureNATS: c.InsecureOpenNATS,
		NATSSyncInterval: time.Duration(c.NATSSyncInterval), Out: console.Out,
		Services: daemon.Config{Log: c.Logging.Logger(console.Err)},
	}
	services := &config.Services
	schedule, err := c.EndOfDay.Schedule()
	if err := cmp.Or(err, c.Workers.Ingest(services), c.Pricer.Pricer(services, &c.Workers), c.Risk.Risk(services), c.API.API(services, c.HTTP)); err != nil {
		return err
	}
	if c.Demo && services.Risk.Settings == nil {
		services.Risk.Settings = demo.Settings(time.Now())
	}
	if !services.Migrate {
		return errors.New("--no-migrate does not suit `tickmark up`: nothing else would migrate its database")
	}
	if c.EndOfDay.Time != "" {
		config.Schedule = schedule
	} else if c.EndOfDay != (cmdline.BusinessDays{Zone: "UTC", Calendar: "weekdays"}) {
		return errors.New("--eod-zone, --calendar and --holidays shape a schedule, which needs --eod-time")
	}
	if err := standalone.Up(ctx, config); !errors.Is(err, context.Canceled) {
		return err
	}
	return nil // Ctrl-C while starting
}
