// Command listed measures the work that listed options bring, without any server: ticks on a chain, ticks on barriers,
// path-dependent options with dividends, and a large file through the calculator. It prints the tables of
// docs/performance.md.
package main

import (
	"context"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/alecthomas/kong"
)

type settings struct {
	Parts   []string          `arg:"" optional:"" enum:"chain,barriers,paths,file" help:"What to measure; by default all of ${enum}."`
	Chain   string            `placeholder:"FILE" help:"A chain of quotes, as 'tickmark import chain' reads it. By default one is made up."`
	Set     map[string]string `mapsep:"none" placeholder:"FIELD=VALUE" help:"What a flag of 'tickmark import chain' would give, such as rate=4%. Repeatable."`
	Seconds int               `default:"3600" help:"The ticks on the chain, one to a second of market time."`
	Rows    int               `default:"1000000" help:"The Europeans in the file."`
}

func main() {
	var s settings
	kong.Parse(&s, kong.Name("listed"))
	for _, part := range []struct {
		name    string
		measure func(context.Context) error
	}{{"chain", s.chain}, {"barriers", barriers}, {"paths", paths}, {"file", s.file}} {
		if len(s.Parts) > 0 && !slices.Contains(s.Parts, part.name) {
			continue
		}
		if err := part.measure(context.Background()); err != nil {
			fmt.Fprintf(os.Stderr, "listed: %s: %v\n", part.name, err)
			os.Exit(1)
		}
		fmt.Println()
	}
}

// times are the durations of the same work, done several times.
type times []time.Duration

func (t *times) take(work func() error) error {
	began := time.Now()
	err := work()
	*t = append(*t, time.Since(began))
	return err
}

func (t times) median() time.Duration { return slices.Sorted(slices.Values(t))[len(t)/2] }

func (t times) mean() (sum time.Duration) {
	for _, d := range t {
		sum += d
	}
	return sum / time.Duration(len(t))
}

func short(d time.Duration) string {
	switch {
	case d < time.Millisecond:
		return fmt.Sprintf("%.3g µs", d.Seconds()*1e6)
	case d < time.Second:
		return fmt.Sprintf("%.3g ms", d.Seconds()*1e3)
	}
	return fmt.Sprintf("%.3g s", d.Seconds())
}

func ratio(a, b time.Duration) string { return fmt.Sprintf("%.1f×", float64(a)/float64(b)) }
