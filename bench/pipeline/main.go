// Command pipeline measures the real services under load, and the bare servers beside them, and prints the table
// of docs/performance.md. It starts all that it needs on loopback, in a temporary folder, and stops by itself.
package main

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/alecthomas/kong"
)

type settings struct {
	Parts        []string      `arg:"" optional:"" enum:"ticks,valuations,mixed,latency,scale,growth,risk,soak" help:"What to measure; by default all of ${enum}."`
	Positions    int           `default:"100000" help:"The size of the book. The part named scale also uses ten times as many."`
	Underlyings  int           `default:"500"`
	Window       time.Duration `default:"10s" help:"How long each rate is measured."`
	Soak         time.Duration `default:"10m"`
	SyncInterval time.Duration `help:"Let JetStream sync this often, not before each acknowledgement."`
	Chain        string        `placeholder:"FILE" help:"For the part named risk, a table of option quotes in place of a made-up chain."`
	Bin          string        `placeholder:"DIR" help:"Take ingest and pricer from this folder in place of building them."`
}

// bench is one run of the command.
type bench struct {
	settings
	ctx context.Context
	dir string
}

func main() {
	var b bench
	kong.Parse(&b.settings, kong.Name("pipeline"))
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	b.ctx = ctx
	err := b.run()
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "pipeline:", err)
		os.Exit(1)
	}
}

// failure ends the run from wherever it is, through the deferred calls that stop the servers.
type failure struct{ error }

func check(err error) {
	if err != nil {
		panic(failure{err})
	}
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func (b *bench) run() (err error) {
	defer func() {
		if fault := recover(); fault != nil {
			f, ours := fault.(failure)
			if !ours {
				panic(fault)
			}
			err = f.error
		}
	}()
	b.dir = must(os.MkdirTemp("", "tickmark-bench-"))
	defer os.RemoveAll(b.dir)
	b.build()
	fmt.Printf("%s positions over %d underlyings.\n\n| Figure | Tickmark | Baseline | Ratio | Target |\n|---|--:|--:|--:|--:|\n", grouped(float64(b.Positions)), b.Underlyings)
	for _, part := range []struct {
		name    string
		measure func(*rig)
	}{
		{"ticks", (*rig).ticks}, {"valuations", (*rig).valuations}, {"mixed", (*rig).mixed},
		{"latency", (*rig).latency}, {"scale", (*rig).scale}, {"growth", (*rig).growth}, {"risk", (*rig).risk}, {"soak", (*rig).soak},
	} {
		if len(b.Parts) == 0 || slices.Contains(b.Parts, part.name) {
			b.withRig(part.measure)
		}
	}
	return nil
}

// quantity is a measured number that prints with its unit.
type quantity struct {
	value float64
	unit  string
}

func (q quantity) String() string {
	switch {
	case q.value == 0:
		return ""
	case q.value >= 100:
		return grouped(q.value) + q.unit
	default:
		return fmt.Sprintf("%.3g%s", q.value, q.unit)
	}
}

func perSecond(n int, d time.Duration) quantity { return quantity{float64(n) / d.Seconds(), "/s"} }
func millis(d time.Duration) quantity           { return quantity{d.Seconds() * 1e3, " ms"} }
func megabytes(n float64) quantity              { return quantity{n / 1e6, " MB"} }

func grouped(x float64) string {
	digits := fmt.Sprintf("%.0f", x)
	for i := len(digits) - 3; i > 0; i -= 3 {
		digits = digits[:i] + "," + digits[i:]
	}
	return digits
}

func row(figure string, ours, baseline quantity, target string) {
	var ratio quantity
	if baseline.value != 0 {
		ratio.value = ours.value / baseline.value
	}
	fmt.Printf("| %s | %s | %s | %s | %s |\n", figure, ours, baseline, ratio, target)
}
