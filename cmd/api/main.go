// Api serves the HTTP interface and the dashboard. It changes no data, and never migrates.
package main

import (
	"cmp"
	"context"

	"github.com/tickmark/tickmark/internal/cli"
	"github.com/tickmark/tickmark/internal/service"
)

type flags struct {
	service.Process
	service.APIFlags
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cli.Console) error {
	var config service.Config
	if err := f.API(&config, cmp.Or(f.HTTP, service.APIAddress)); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-api", service.APIAddress, config)
}

func main() {
	cli.Program{Name: "api", Description: "Serves Tickmark's HTTP interface and dashboard.", Grammar: new(flags)}.Main()
}
