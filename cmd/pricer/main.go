// Pricer keeps positions valued as the log brings ticks, markets and trades.
package main

import (
	"cmp"
	"context"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
)

type flags struct {
	daemon.Process
	daemon.WorkerFlags
	daemon.PricerFlags
	daemon.RiskFlags

	StaleAfter cmdline.Duration `env:"TICKMARK_STALE_AFTER" default:"15m" group:"Risk" help:"The age at which a tick counts as stale, in alerts and jobs. Give the api the same."`
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cmdline.Console) error {
	config := daemon.Config{Risk: daemon.Risk{StaleAfter: time.Duration(f.StaleAfter)}}
	if err := cmp.Or(f.Pricer(&config, &f.WorkerFlags), f.Risk(&config)); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-pricer", daemon.PricerAddress, config)
}

func main() {
	cmdline.Program{Name: "pricer", Description: "Keeps Tickmark's positions valued, and stores the results.", Grammar: new(flags)}.Main()
}
