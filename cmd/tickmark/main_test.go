package main

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/testenv"
)

// run runs a command in this process, and returns its exit status and all that it printed.
func run(t *testing.T, args ...string) (status int, output string) {
	t.Helper()
	var printed testenv.Output
	status = program().Run(t.Context(), args, &cmdline.Console{In: strings.NewReader(""), Out: &printed, Err: &printed})
	return status, printed.String()
}

// expectRun runs a command that must exit with a status, and print a text.
func expectRun(t *testing.T, status int, text string, args ...string) {
	t.Helper()
	if got, output := run(t, args...); got != status || !strings.Contains(output, text) {
		t.Fatalf("tickmark %s exits %d, and prints:\n%s\nwant %d, and %q", strings.Join(args, " "), got, output, status, text)
	}
}

func TestVersionAndUsage(t *testing.T) {
	expectRun(t, cmdline.ExitDone, "engine "+numerics.EngineVersion(), "--version")
	expectRun(t, cmdline.ExitDone, "--nats-sync-interval", "up", "--help")
	expectRun(t, cmdline.ExitUnusable, `did you mean "migrate"?`, "migrat")
	expectRun(t, cmdline.ExitUnusable, "Run `tickmark up --help`", "up", "--dmeo")
}
