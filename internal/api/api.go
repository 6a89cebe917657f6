// Package api serves Tickmark's HTTP interface. It changes no data.
package api

import (
	"cmp"
	"log/slog"
	"net/http"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/store"
)

// DefaultStaleAfter is the age at which a live mark's tick counts as stale.
const DefaultStaleAfter = 15 * time.Minute

// Config is what the API needs. Only Store is required.
type Config struct {
	Store *store.Store
	// Bus tells the event stream of runs at once; without it, the stream finds them by polling.
	Bus     *bus.Bus
	Log     *slog.Logger
	Version string

	// Tokens is nil for no access control: see CheckListen.
	Tokens *Tokens
	// AllowedHosts are names, beside localhost, that a request over loopback may carry: those of a local proxy.
	AllowedHosts []string

	// Operations answers /healthz, /readyz and /metrics, and Dashboard the pages. Neither holds a book's data,
	// so neither needs a token.
	Operations, Dashboard http.Handler

	// StaleAfter is 0 for DefaultStaleAfter.
	StaleAfter time.Duration
	// MaxCalculations bounds the prices, scenarios and replays under way; 0 is twice the number of cores.
	MaxCalculations int
	// Stopping is closed when the server begins to shut down. It ends the event streams, which never end otherwise.
	Stopping <-chan struct{}
}

type server struct {
	Config
}

// New returns the handler of every route.
func New(c Config) http.Handler {
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	s := &server{Config: c}
	mux := http.NewServeMux()
	if c.Operations != nil {
		mux.Handle("/", c.Operations)
	}
	return s.guard(mux)
}
