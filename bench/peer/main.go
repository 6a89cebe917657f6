// Peer times Tickmark's pricing methods against QuantLib's, on one core and over the same random contracts, and
// prints a Markdown table. The script run, beside this file, builds both sides and starts it.
package main

import (
	"errors"
	"flag"
	"fmt"
	"math"
	"os"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/vec"
)

func main() {
	driver := flag.String("driver", "", "the compiled quantlib/driver.cpp")
	only := flag.String("only", "", "a regular expression for the rows to run, such as american|implied")
	seed := flag.Uint64("seed", 1, "chooses the contracts")
	flag.Parse()
	runtime.GOMAXPROCS(1)
	if err := run(quantLib(*driver), *only, *seed); err != nil {
		fmt.Fprintln(os.Stderr, "peer:", err)
		os.Exit(2)
	}
}

func run(peer quantLib, only string, seed uint64) error {
	chosen, err := choose(only)
	if err = errors.Join(err, vec.CheckEnv()); err != nil {
		return err
	}
	version, err := peer.version()
	if err != nil {
		return err
	}
	fmt.Printf("| Work | Contracts | QuantLib %s | Time | Worst error | Tickmark (%v), time | Worst error | Ratio | Target |\n", version, vec.Active())
	fmt.Println("|---|--:|---|--:|--:|--:|--:|--:|--:|")
	for _, r := range chosen {
		if err := r.print(peer, seed); err != nil {
			return fmt.Errorf("%s: %w", r.work, err)
		}
	}
	return nil
}

// choose returns the rows whose names match a regular expression, in either case.
func choose(pattern string) (chosen []row, err error) {
	wanted, err := regexp.Compile("(?i)" + pattern)
	if err != nil {
		return nil, fmt.Errorf("-only: %w", err)
	}
	var names []string
	for _, r := range rows {
		if names = append(names, r.work); wanted.MatchString(r.work) {
			chosen = append(chosen, r)
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("-only %q matches none of the rows:\n  %s", pattern, strings.Join(names, "\n  "))
	}
	return chosen, nil
}

// rounds is how often the two sides take turns, so that a busy moment of the machine does not favour one.
const rounds = 3

func (r row) print(peer quantLib, seed uint64) error {
	book := draw(r.contracts, seed)
	truth, err := r.truth(peer, book)
	if err != nil {
		return err
	}
	var theirs, ours []measurement
	for range rounds {
		their, theirErr := peer.measure(r.job, r.passes, book)
		our, ourErr := measure(r.ours(book))
		if err := errors.Join(theirErr, ourErr); err != nil {
			return err
		}
		theirs, ours = append(theirs, their), append(ours, our)
	}
	their, our := slices.MinFunc(theirs, byTime), slices.MinFunc(ours, byTime)
	ratio, verdict := their.nanoseconds/our.nanoseconds, ""
	if ratio < float64(r.target) {
		verdict = ", missed"
	}
	fmt.Printf("| %s | %d | %s | %s | %.1e | %s | %.1e | %.1f× | %d×%s |\n", r.work, len(book), r.engine,
		duration(their.nanoseconds), worst(their.values, truth), duration(our.nanoseconds), worst(our.values, truth),
		ratio, r.target, verdict)
	return nil
}

// worst returns the largest error, or NaN if any value is.
func worst(values, truth []float64) (largest float64) {
	for i, v := range values {
		largest = max(largest, math.Abs(v-truth[i]))
	}
	return largest
}

func duration(nanoseconds float64) string {
	for _, unit := range []string{"ns", "µs", "ms"} {
		if nanoseconds < 999.5 {
			return fmt.Sprintf("%.3g %s", nanoseconds, unit)
		}
		nanoseconds /= 1000
	}
	return fmt.Sprintf("%.3g s", nanoseconds)
}
