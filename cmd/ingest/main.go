// Ingest validates what publishers send, and writes it to the partitioned log.
package main

import (
	"context"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
)

type flags struct {
	daemon.Process
	daemon.WorkerFlags
}

// Run runs the service until it is signalled.
func (f *flags) Run(ctx context.Context, console *cmdline.Console) error {
	var config daemon.Config
	if err := f.Ingest(&config); err != nil {
		return err
	}
	return f.Serve(ctx, console, "tickmark-ingest", daemon.IngestAddress, config)
}

func main() {
	cmdline.Program{Name: "ingest", Description: "Validates Tickmark's input stream and writes it to the partitioned log.", Grammar: new(flags)}.Main()
}
