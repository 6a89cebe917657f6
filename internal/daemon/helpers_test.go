package daemon_test

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// running is a service in a process of its own.
type running struct {
	*testenv.Process
	url string
}

// start runs a service on a free port, and returns once it listens.
func start(t *testing.T, name string, env []string, args ...string) *running {
	t.Helper()
	p := testenv.Start(t, name, env, append(args, "--http", "127.0.0.1:0")...)
	return &running{p, p.Await(t, `msg=starting .* url=(\S+)\n`)}
}

func servers(natsURL, databaseURL string, more ...string) []string {
	return append([]string{"TICKMARK_NATS_URL=" + natsURL, "TICKMARK_DATABASE_URL=" + databaseURL}, more...)
}

// await waits for /readyz to give a status, and words on the database and on NATS that begin as given.
func (r *running) await(t *testing.T, status, database, nats string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		got, err := daemon.AskReadiness(t.Context(), r.url)
		if err == nil && (got.Status != status || !strings.HasPrefix(got.Database, database) || !strings.HasPrefix(got.NATS, nats)) {
			err = fmt.Errorf("/readyz says %+v; want %s, %s, %s", got, status, database, nats)
		}
		return err
	})
}

func (r *running) awaitReady(t *testing.T) {
	t.Helper()
	r.await(t, daemon.Ready, "ok", "ok")
}

func (r *running) awaitMetric(t *testing.T, sample string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if _, metrics := stack.Fetch(t, r.url+"/metrics"); !strings.Contains(metrics, sample+"\n") {
			return fmt.Errorf("%s is not in:\n%s", sample, metrics)
		}
		return nil
	})
}

func readFile(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	testenv.Must(t, err)
	return string(text)
}
