// Package testenv gives tests real servers: a fresh NATS and a fresh database each, and the product's binaries.
// All is removed when the test, or the test binary, ends. No TestMain is needed. Package stack adds the services.
package testenv

import (
	"fmt"
	"log/slog"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// Patience is how long a test waits for something that should happen. It is sized for a machine under heavy load.
const Patience = 2 * time.Minute

// Slow skips a test that needs a server or a program, in the run that `make test-quick` makes.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("needs a server or a built program")
	}
}

// Eventually calls check until it returns nil, and fails the test with its last error if it never does.
func Eventually(t testing.TB, check func() error) {
	t.Helper()
	deadline := time.Now().Add(Patience)
	for pause := 5 * time.Millisecond; ; pause = min(2*pause, 200*time.Millisecond) {
		err := check()
		if err == nil {
			return
		}
		if time.Now().After(deadline) {
			t.Fatalf("still after %v: %v", Patience, err)
		}
		time.Sleep(pause)
	}
}

// Logger returns a logger whose lines are shown if the test fails.
func Logger(t testing.TB) *slog.Logger {
	output := new(Output)
	t.Cleanup(func() {
		if text := output.String(); t.Failed() && text != "" {
			t.Logf("log:\n%s", text)
		}
	})
	return slog.New(slog.NewTextHandler(output, nil))
}

// Output collects text that one goroutine writes while another reads.
type Output struct {
	mu   sync.Mutex
	text strings.Builder
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.text.String()
}

// FreeAddress returns a loopback host:port on which nothing listens. Prefer port 0 where the server reports its choice.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Must(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// File writes a file that lasts as long as the test, and returns its path.
func File(t testing.TB, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	Must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

// Must ends the test at an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// reaper waits for its input to close, which is when the test binary ends, by whatever means. It then stops the
// shared Postgres and removes the scratch folder.
const reaper = `
cat
pidfile=$1/postgres/data/postmaster.pid
[ -f "$pidfile" ] && kill -QUIT "$(head -n 1 "$pidfile")"
for try in $(seq 100); do [ -f "$pidfile" ] || break; sleep 0.1; done
rm -rf "$1"`

// scratch returns a folder that lasts as long as the test binary.
var scratch = sync.OnceValues(func() (string, error) {
	dir, err := os.MkdirTemp("", "tickmark-test-")
	if err != nil {
		return "", err
	}
	cmd := exec.Command("sh", "-c", reaper, "reaper", dir)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of Ctrl-C
	if _, err := cmd.StdinPipe(); err != nil {
		return "", err
	}
	if err := cmd.Start(); err != nil {
		return "", fmt.Errorf("start the reaper: %w", err)
	}
	reaping = cmd
	return dir, nil
})

// reaping keeps the reaper's input from being closed by the garbage collector.
var reaping *exec.Cmd //nolint:unused // it is only held
