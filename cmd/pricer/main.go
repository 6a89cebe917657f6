// Pricer keeps positions valued as the log brings ticks, markets and trades.
package main

import (
	"context"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
)

type flags struct {
	daemon.Process
	daemon.WorkerFlags
	daemon.PricerFlags
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cmdline.Console) error {
	var config daemon.Config
	if err := f.Pricer(&config, &f.WorkerFlags); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-pricer", daemon.PricerAddress, config)
}

func main() {
	cmdline.Program{Name: "pricer", Description: "Keeps Tickmark's positions valued, and stores the results.", Grammar: new(flags)}.Main()
}
