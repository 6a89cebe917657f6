// Package cmdline holds what Tickmark's four programs share on the command line: parsing, signals, exit statuses, the
// version, and the flags that say how to reach the servers.
package cmdline

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"syscall"

	"github.com/alecthomas/kong"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/vec"
	"github.com/tickmark/tickmark/internal/telemetry"
)

// The exit statuses.
const (
	ExitDone       = 0
	ExitSomeFailed = 1
	ExitUnusable   = 2
)

// ErrSomeFailed makes a command exit with status 1; any other error gives 2. Returned bare, it prints nothing, for a
// command that has already said what failed. Wrapped, the whole error is printed.
var ErrSomeFailed = errors.New("some rows failed")

// Console is a command's standard input, output and error.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
}

// Program is one binary.
type Program struct {
	Name, Description string
	// Grammar points to a kong struct. The Run method of a command may take a context.Context and a *Console.
	// A command that takes the context is told of SIGINT and SIGTERM through it; any other is simply ended.
	Grammar any
}

// Main runs the program as this process, and exits.
func (p Program) Main() {
	os.Exit(p.Run(context.Background(), os.Args[1:], &Console{os.Stdin, os.Stdout, os.Stderr}))
}

// exit is how kong, which expects --help and --version to end the process, is unwound instead.
type exit int

// Run runs the program with the given arguments, and returns its exit status.
func (p Program) Run(ctx context.Context, args []string, console *Console) (status int) {
	defer func() {
		switch r := recover().(type) {
		case nil:
		case exit:
			status = int(r)
		default:
			panic(r)
		}
	}()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	parser := kong.Must(p.Grammar,
		kong.Name(p.Name), kong.Description(p.Description),
		kong.Vars{"version": p.Name + " " + describeBuild(), "nats_url": DefaultNATSURL, "api_url": DefaultAPIURL},
		kong.Writers(console.Out, console.Err), kong.Exit(func(status int) { panic(exit(status)) }),
		kong.ConfigureHelp(kong.HelpOptions{Compact: true, NoExpandSubcommands: true, WrapUpperBound: 120}),
		kong.WithHyphenPrefixedParameters(true), // --rate -0.01
		kong.Bind(console), kong.BindSingletonProvider(func() context.Context { return untilSignal(ctx) }))
	command, err := parser.Parse(args)
	if err != nil {
		return p.report(console, fmt.Errorf("%w\nRun `%s --help` for the usage", err, commandPath(p.Name, err)))
	}
	if err := vec.CheckEnv(); err != nil {
		return p.report(console, err)
	}
	return p.report(console, command.Run())
}

func commandPath(name string, err error) string {
	if failure, ok := errors.AsType[*kong.ParseError](err); ok && failure.Context != nil && failure.Context.Selected() != nil {
		return failure.Context.Selected().FullPath()
	}
	return name
}

func (p Program) report(console *Console, err error) int {
	if err == nil {
		return ExitDone
	}
	text := err.Error()
	if text == context.Canceled.Error() {
		text = "interrupted"
	}
	if text != ErrSomeFailed.Error() { // by its text, since kong wraps what a command returns
		fmt.Fprintf(console.Err, "%s: %s\n", p.Name, telemetry.Redact(text))
	}
	if errors.Is(err, ErrSomeFailed) {
		return ExitSomeFailed
	}
	return ExitUnusable
}

// untilSignal ends at the first SIGINT or SIGTERM. A second one ends the process at once.
func untilSignal(ctx context.Context) context.Context {
	ctx, stop := signal.NotifyContext(ctx, os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	return ctx
}

// release is set by the linker in a release build.
var release string

// Version returns the release's name, or else the version that Go recorded for this build.
func Version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "devel"
}

func describeBuild() string {
	return fmt.Sprintf("%s (engine %s, vector path %s, %s %s/%s)",
		Version(), numerics.EngineVersion(), vec.Active(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
