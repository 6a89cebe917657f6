package daemon

import (
	"context"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/api"
)

// drainTimeout is how long requests under way may take to finish when the service stops.
const drainTimeout = 10 * time.Second

// serveHTTP answers from the very start, so that probes get an answer while a server is away.
func (n *node) serveHTTP(ctx context.Context) error {
	requests, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	// There is no read or write timeout: event streams and downloads last, and the api sets deadlines by request.
	server := &http.Server{
		Handler: n.handler(ctx), TLSConfig: n.TLS, BaseContext: func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 64 << 10,
		ErrorLog: slog.NewLogLogger(n.Log.Handler(), slog.LevelWarn),
	}
	failed := make(chan error, 1)
	go func() {
		if n.TLS != nil {
			failed <- server.ServeTLS(n.Listener, "", "")
		} else {
			failed <- server.Serve(n.Listener)
		}
	}()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
	}
	draining, cancel := context.WithTimeout(requests, drainTimeout)
	defer cancel()
	if server.Shutdown(draining) != nil {
		n.Log.Warn("cutting off requests that have not finished", "after", drainTimeout)
		return server.Close()
	}
	return nil
}

func (n *node) handler(ctx context.Context) http.Handler {
	operations := http.NewServeMux()
	operations.HandleFunc("GET /healthz", func(w http.ResponseWriter, _ *http.Request) {
		answer(w, http.StatusOK, "application/json", `{"status":"ok"}`)
	})
	operations.Handle("GET /readyz", n.health)
	if n.Metrics != nil {
		operations.Handle("GET /metrics", n.Metrics)
	}
	if n.API == nil {
		return operations
	}
	config := *n.API
	config.Store, config.Bus, config.Log, config.Operations, config.Stopping = n.store, n.bus, n.Log, operations, ctx.Done()
	return n.afterStart(api.New(config))
}

// afterStart holds back the api's routes until the schema is known to be the one that their queries are written for.
func (n *node) afterStart(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !strings.HasPrefix(r.URL.Path, "/v1/") || n.health.started.Load() || n.store.Ready(r.Context()) == nil {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("Retry-After", "1")
		answer(w, http.StatusServiceUnavailable, "application/problem+json",
			`{"title":"Service Unavailable","status":503,"detail":"the service is waiting for its database; /readyz says why"}`)
	})
}

func answer(w http.ResponseWriter, status int, contentType, body string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Cache-Control", "no-store")
	w.WriteHeader(status)
	_, _ = io.WriteString(w, body+"\n") // fails only if the client has gone
}
