// Chaos runs Tickmark's services as real processes under load, on loopback, and injects faults drawn from a seed.
// It then plays the same load into an undisturbed system, and checks that the two have stored the same.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
)

type flags struct {
	Seed     uint64           `default:"1" help:"Decides the load, the order of the faults and their victims."`
	Faults   uint16           `default:"200" help:"How many faults to inject. Each kind comes once before any comes again."`
	Only     []string         `placeholder:"KIND" help:"Inject only these kinds, as the report names them."`
	LeaseTTL cmdline.Duration `name:"lease-ttl" default:"2s" help:"The services' lease. Recovery from a crash takes about this long."`
	Pace     cmdline.Duration `default:"250ms" help:"The time between one source's bursts of messages."`
	Bin      string           `placeholder:"DIR" help:"A folder with ingest, pricer, api and nats-server, to run in place of a new build."`
}

// Run prints the report. The folder with the processes' logs is kept if anything went wrong.
func (f *flags) Run(ctx context.Context, console *cmdline.Console) error {
	kinds, err := kindsNamed(f.Only)
	if err != nil {
		return err
	}
	if time.Duration(f.LeaseTTL) < time.Second || f.Pace == 0 {
		return errors.New("give a --lease-ttl of at least 1s, and a --pace above 0")
	}
	dir, err := os.MkdirTemp("", "tickmark-chaos-")
	if err != nil {
		return err
	}
	if kinds, err = possible(kinds, dir, console.Err); err != nil {
		return errors.Join(err, os.RemoveAll(dir))
	}
	t := &trial{
		seed: f.Seed, faults: deal(kinds, f.Seed, int(f.Faults)), ttl: time.Duration(f.LeaseTTL), pace: time.Duration(f.Pace),
		bin: f.Bin, dir: dir, progress: console.Err,
	}
	if t.bin == "" {
		fmt.Fprintln(console.Err, "building the services and nats-server")
		if t.bin, err = build(ctx, dir); err != nil {
			return errors.Join(err, os.RemoveAll(dir))
		}
	}
	result, err := t.run(ctx)
	switch {
	case ctx.Err() != nil:
		return errors.Join(ctx.Err(), os.RemoveAll(dir))
	case err != nil:
		return failure{fmt.Errorf("%w\nThe logs and the data are in %s", err, dir)}
	}
	result.print(console.Out)
	return os.RemoveAll(dir)
}

// failure is an error that exits with status 1: the trial ran, and the system did not pass.
type failure struct{ error }

func (failure) Is(target error) bool { return target == cmdline.ErrSomeFailed }

func program() cmdline.Program {
	return cmdline.Program{Name: "chaos", Description: "Injects faults into Tickmark under load, and checks the outcome.", Grammar: new(flags)}
}

func main() { program().Main() }
