// Pricer keeps positions valued as the log brings ticks, markets and trades.
package main

import (
	"context"

	"github.com/tickmark/tickmark/internal/cli"
	"github.com/tickmark/tickmark/internal/service"
)

type flags struct {
	service.Process
	service.WorkerFlags
	service.PricerFlags
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cli.Console) error {
	var config service.Config
	if err := f.Pricer(&config, &f.WorkerFlags); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-pricer", service.PricerAddress, config)
}

func main() {
	cli.Program{Name: "pricer", Description: "Keeps Tickmark's positions valued, and stores the results.", Grammar: new(flags)}.Main()
}
