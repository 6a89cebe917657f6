// Api serves the HTTP interface and the dashboard. It changes no data, and never migrates.
package main

import (
	"cmp"
	"context"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
)

type flags struct {
	daemon.Process
	daemon.APIFlags
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cmdline.Console) error {
	var config daemon.Config
	if err := f.API(&config, cmp.Or(f.HTTP, daemon.APIAddress)); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-api", daemon.APIAddress, config)
}

func main() {
	cmdline.Program{Name: "api", Description: "Serves Tickmark's HTTP interface and dashboard.", Grammar: new(flags)}.Main()
}
