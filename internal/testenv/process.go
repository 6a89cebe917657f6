package testenv

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

var builds sync.Map // a program's name → func() (path string, err error)

// Binary returns the path of a program under cmd/, built once for the test binary.
func Binary(t testing.TB, name string) string {
	t.Helper()
	Slow(t)
	build, _ := builds.LoadOrStore(name, sync.OnceValues(func() (string, error) {
		dir, err := scratch()
		if err != nil {
			return "", err
		}
		path := filepath.Join(dir, name)
		cmd := exec.Command("go", "build", "-buildvcs=false", "-ldflags=-s -w", "-o", path, "github.com/tickmark/tickmark/cmd/"+name)
		cmd.Dir, cmd.Env = startDir, startEnv
		if output, err := cmd.CombinedOutput(); err != nil {
			return "", fmt.Errorf("build %s: %w\n%s", name, err, output)
		}
		return path, nil
	}))
	path, err := build.(func() (string, error))()
	Must(t, err)
	return path
}

// Python returns the path of a Python that has pandas and openpyxl. The test's package must be two folders down.
func Python(t testing.TB) string {
	t.Helper()
	Slow(t)
	for _, name := range []string{"python3", "/usr/bin/python3", filepath.Join(startDir, "../../bin/tools/python/bin/python3")} {
		if path, err := exec.LookPath(name); err == nil && exec.Command(path, "-c", "import pandas, openpyxl").Run() == nil {
			return path
		}
	}
	t.Fatal("there is no Python with pandas and openpyxl; run `sh scripts/need pandas`")
	return ""
}

// Where and how the test binary started, before any test changed either.
var (
	startDir, _ = os.Getwd()
	startEnv    = os.Environ()
)

// Process is one of the product's programs, running. It is ended with the test, which shows its output if it failed.
type Process struct {
	*os.Process
	Stdout, Stderr Output

	cmd  *exec.Cmd
	done chan struct{}
}

// Start runs a program under cmd/ with further environment variables, each as NAME=value.
func Start(t testing.TB, name string, env []string, args ...string) *Process {
	t.Helper()
	return StartCommand(t, Command(t, name, env, args...))
}

// Command prepares what Start runs. It inherits none of the caller's TICKMARK_ and OTEL_ settings, so a test cannot
// reach a developer's own servers through them.
func Command(t testing.TB, name string, env []string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := exec.Command(Binary(t, name), args...)
	cmd.Env = append(slices.DeleteFunc(os.Environ(), func(variable string) bool {
		ours := strings.HasPrefix(variable, "TICKMARK_") && !strings.HasPrefix(variable, "TICKMARK_POSTGRES_BIN=")
		return ours || strings.HasPrefix(variable, "OTEL_")
	}), append([]string{"TICKMARK_LIVE_BUDGET=1h", "TICKMARK_TIME_LIMIT=1h"}, env...)...) // a busy machine must not change an outcome
	return cmd
}

// StartCommand is Start for a command that the test has prepared itself.
func StartCommand(t testing.TB, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{cmd: cmd, done: make(chan struct{})}
	cmd.Stdout, cmd.Stderr = &p.Stdout, &p.Stderr
	Must(t, cmd.Start())
	p.Process = cmd.Process
	go func() {
		_ = cmd.Wait() // Wait reads the status
		close(p.done)
	}()
	t.Cleanup(func() {
		_ = p.Signal(syscall.SIGCONT) // these fail only if it has ended
		_ = p.Signal(syscall.SIGTERM)
		select {
		case <-p.done:
		case <-time.After(Patience):
			t.Errorf("%v ignored SIGTERM", cmd.Args)
			_ = p.Kill()
		}
		if t.Failed() {
			t.Logf("%v printed:\n%s", cmd.Args, p.Output())
		}
	})
	return p
}

// Output returns what the process has printed so far: its standard output, then its standard error.
func (p *Process) Output() string { return p.Stdout.String() + p.Stderr.String() }

// Wait returns the exit status, which is -1 if a signal ended the process.
func (p *Process) Wait(t testing.TB) int {
	t.Helper()
	select {
	case <-p.done:
	case <-time.After(Patience):
		t.Fatalf("%v is still running after %v", p.cmd.Args, Patience)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Expect waits for the process to exit with a status, having printed a text.
func (p *Process) Expect(t testing.TB, status int, text string) {
	t.Helper()
	if got := p.Wait(t); got != status || !strings.Contains(p.Output(), text) {
		t.Fatalf("%v exits %d; want %d, and %q", p.cmd.Args, got, status, text)
	}
}

// Stop sends a signal and returns the exit status.
func (p *Process) Stop(t testing.TB, signal syscall.Signal) int {
	t.Helper()
	Must(t, p.Signal(signal))
	return p.Wait(t)
}

// Await waits for the process to print a match of a regular expression, and returns its last group, or the match.
func (p *Process) Await(t testing.TB, pattern string) string {
	t.Helper()
	var match []string
	expression := regexp.MustCompile(pattern)
	Eventually(t, func() error {
		ended := false
		select {
		case <-p.done:
			ended = true
		default:
		}
		if match = expression.FindStringSubmatch(p.Output()); match != nil {
			return nil
		}
		if ended {
			t.Fatalf("%v ended without printing %q", p.cmd.Args, pattern)
		}
		return fmt.Errorf("%v has not printed %q", p.cmd.Args, pattern)
	})
	return match[len(match)-1]
}
