// Ingest validates what publishers send, and writes it to the partitioned log.
package main

import (
	"context"

	"github.com/tickmark/tickmark/internal/cli"
	"github.com/tickmark/tickmark/internal/service"
)

type flags struct {
	service.Process
	service.WorkerFlags
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cli.Console) error {
	var config service.Config
	if err := f.Ingest(&config); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-ingest", service.IngestAddress, config)
}

func main() {
	cli.Program{Name: "ingest", Description: "Validates Tickmark's input stream and writes it to the partitioned log.", Grammar: new(flags)}.Main()
}
