package main

import (
	"context"
	"fmt"
	"strings"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/telemetry"
)

type healthCommand struct {
	URL string `arg:"" optional:"" env:"TICKMARK_API_URL" default:"${api_url}" help:"The service: by default the api."`
}

// Run prints a service's readiness, and exits 1 if it cannot work. It is the health check of an image with no curl.
func (c *healthCommand) Run(ctx context.Context, console *cmdline.Console) error {
	r, err := daemon.AskReadiness(ctx, c.URL)
	if err != nil {
		fmt.Fprintf(console.Out, "no answer: %s\n", telemetry.Redact(err.Error()))
		return cmdline.ErrSomeFailed
	}
	fmt.Fprintf(console.Out, "%s\n  database  %s\n  nats      %s\n", r.Status, r.Database, r.NATS)
	if len(r.Halted) > 0 {
		fmt.Fprintf(console.Out, "  halted    %s\n", strings.Join(r.Halted, "\n            "))
	}
	if len(r.Problems) > 0 {
		fmt.Fprintf(console.Out, "  problems  %s\n", strings.Join(r.Problems, "\n            "))
	}
	if r.Status == daemon.Unready {
		return cmdline.ErrSomeFailed
	}
	return nil
}
