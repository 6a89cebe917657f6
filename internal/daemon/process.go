package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/vec"
	"github.com/tickmark/tickmark/internal/telemetry"
)

// The addresses on which the services listen unless told otherwise.
const (
	APIAddress    = "127.0.0.1:8080"
	IngestAddress = "127.0.0.1:8081"
	PricerAddress = "127.0.0.1:8082"
)

// Process is the flags of any service that runs as a process of its own.
type Process struct {
	Version  kong.VersionFlag `help:"Print the release, the engine version and the vector path."`
	HTTP     string           `name:"http" env:"TICKMARK_HTTP" placeholder:"ADDR" help:"Where to listen. By default on loopback: the api on port 8080, ingest on 8081, the pricer on 8082, and those two on a free port if theirs is taken."`
	NATS     cmdline.NATS     `embed:""`
	Database cmdline.Database `embed:""`
	Logging  cmdline.Logging  `embed:""`
}

// Serve runs the services of a configuration, as the flags say, until ctx ends.
func (p *Process) Serve(ctx context.Context, console *cmdline.Console, name, usualAddress string, c Config) (err error) {
	if err := p.Database.Check(); err != nil {
		return err
	}
	if err := p.NATS.Check(); err != nil {
		return err
	}
	streams := c.NATS.Streams
	c.NATS, c.DatabaseURL, c.Log = p.NATS.Options(name), p.Database.URL, p.Logging.Logger(console.Err)
	c.NATS.Streams = streams
	c.Listener, err = Listen(cmp.Or(p.HTTP, usualAddress), "--http")
	// A second worker on a machine needs no port of its own choosing. The api does: its clients must find it.
	if errors.Is(err, syscall.EADDRINUSE) && p.HTTP == "" && c.API == nil {
		c.Log.Warn("the usual port is taken, so a free one is used; choose one with --http", "usual", usualAddress)
		c.Listener, err = Listen("127.0.0.1:0", "--http")
	}
	if err != nil {
		return err
	}
	defer c.Listener.Close()
	return RunObserved(ctx, name, c)
}

// RunObserved is Run for a whole process: it also installs the providers of traces and metrics.
func RunObserved(ctx context.Context, name string, c Config) error {
	providers, err := telemetry.Start(ctx, name, cmdline.Version(), c.Log)
	if err != nil {
		return err
	}
	defer providers.Stop()
	c.Metrics = providers.Metrics
	if c.Pricer != nil {
		cores.Spare(2) // so that a slow position does not keep ticks waiting
		go paceCollector(ctx)
	}
	c.Log.Info("starting", "service", name, "version", cmdline.Version(), "engine", numerics.EngineVersion(),
		"vector", vec.Active().String(), "url", c.URL())
	return Run(ctx, c)
}

// Listen opens a TCP port. Its error names the flag that chooses another.
func Listen(address, flag string) (net.Listener, error) {
	listener, err := net.Listen("tcp", address)
	switch {
	case errors.Is(err, syscall.EADDRINUSE):
		return nil, fmt.Errorf("cannot listen on %s: %w; stop the program that has the port, or choose another with %s", address, syscall.EADDRINUSE, flag)
	case err != nil:
		return nil, fmt.Errorf("%w; give %s an address of this machine, as host:port", err, flag)
	}
	return listener, nil
}
