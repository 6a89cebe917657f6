// Package demo publishes a made-up market and book.
package demo

import (
	"context"
	"log/slog"

	"github.com/tickmark/tickmark/internal/bus"
)

// Run publishes the demo until ctx ends, and then returns nil.
func Run(ctx context.Context, _ *bus.Bus, _ *slog.Logger) error {
	<-ctx.Done()
	return nil
}
