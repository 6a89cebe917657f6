package main

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"
)

// A measurement is the processor time for each contract in the fastest pass, and the results.
type measurement struct {
	nanoseconds float64
	values      []float64
}

func byTime(a, b measurement) int { return cmp.Compare(a.nanoseconds, b.nanoseconds) }

// A task is Tickmark's side of a row. Only pass is timed.
type task struct {
	prepare, pass func()
	values        func() ([]float64, error)
}

// measure repeats a task at least three times and for at least a tenth of a second.
func measure(t task) (measurement, error) {
	fastest, begun := math.Inf(1), processorTime()
	for passes := 0; passes < 3 || processorTime()-begun < 1e8; passes++ {
		t.prepare()
		start := processorTime()
		t.pass()
		fastest = min(fastest, processorTime()-start)
	}
	values, err := t.values()
	return measurement{fastest / float64(len(values)), values}, err
}

// processorTime returns the nanoseconds that all of this process's threads have run.
func processorTime() float64 {
	var t unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t); err != nil {
		panic(err) // every system that builds this has that clock
	}
	return float64(t.Nano())
}

// quantLib is the path of the compiled driver.
type quantLib string

func (q quantLib) version() (string, error) {
	out, err := exec.Command(string(q), "version").Output()
	if err != nil {
		return "", fmt.Errorf("QuantLib's driver does not run; use bench/peer/run, which builds it: %w", err)
	}
	return strings.TrimSpace(string(out)), nil
}

func (q quantLib) measure(job string, passes int, book []contract) (measurement, error) {
	var in bytes.Buffer
	for _, c := range book {
		fmt.Fprintln(&in, c.side.Sign(), spot, c.strike, c.days, c.vol, c.rate, c.yield, barrier, c.quote)
	}
	cmd := exec.Command(string(q), job, strconv.Itoa(passes))
	cmd.Stdin, cmd.Stderr = &in, os.Stderr
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1")
	out, err := cmd.Output()
	if err != nil {
		return measurement{}, fmt.Errorf("QuantLib's %s: %w", job, err)
	}
	var numbers []float64
	for field := range strings.FieldsSeq(string(out)) {
		x, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return measurement{}, fmt.Errorf("QuantLib's %s: %w", job, err)
		}
		numbers = append(numbers, x)
	}
	if len(numbers) != 1+len(book) {
		return measurement{}, fmt.Errorf("QuantLib's %s gave %d numbers for %d contracts", job, len(numbers), len(book))
	}
	return measurement{numbers[0], numbers[1:]}, nil
}
