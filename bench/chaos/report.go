package main

import (
	"fmt"
	"io"
	"slices"
	"time"
)

// report is the record of a trial that has passed.
type report struct {
	seed                       uint64
	ttl, took                  time.Duration
	steps                      int64
	races                      int
	recoveries                 map[*kind][]time.Duration
	outcome                    outcome
	events, fenced, rolledBack int
	replayed                   int
	alerts                     int
	jobs, resumed, audits      int
}

// print writes Markdown.
func (r *report) print(w io.Writer) {
	faults := 0
	for _, times := range r.recoveries {
		faults += len(times)
	}
	fmt.Fprintf(w, "Passed: %d faults from seed %d in %v, with leases of %v.\n\n", faults, r.seed, r.took.Round(time.Second), r.ttl)
	fmt.Fprint(w, "| Kind | Fault | Count | Median recovery | Worst |\n|---|---|--:|--:|--:|\n")
	for _, k := range kinds {
		if times := slices.Sorted(slices.Values(r.recoveries[k])); len(times) > 0 {
			n := len(times)
			fmt.Fprintf(w, "| `%s` | %s | %d | %s | %s |\n", k.name, k.what, n, seconds((times[(n-1)/2]+times[n/2])/2), seconds(times[n-1]))
		}
	}
	fmt.Fprint(w, "\nRecovery runs from the fault, or from the restart of a server that was wholly down, until ticks published\n"+
		"after that are valued on every lane and partition.\n\n")
	fmt.Fprint(w, "| Equal to the undisturbed run | Rows |\n|---|--:|\n")
	for _, s := range subjects {
		fmt.Fprintf(w, "| %s | %d |\n", s.name, len(r.outcome[s.name]))
	}
	fmt.Fprintf(w, "\nThere are %d events in all, and none is stored more often than its inputs explain. All %d runs replay bit for bit.\n"+
		"The fence refused %d writes, and a lane or partition found %d times that the database had gone back.\n", r.events, r.replayed, r.fenced, r.rolledBack)
	fmt.Fprintf(w, "The %d alerts are just those that the stored runs call for. All %d jobs finished, %d of them under another coordinator,\n"+
		"and the %d answers to replays of a day's risk were identical.\n", r.alerts, r.jobs, r.resumed, r.audits)
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.1f s", d.Seconds()) }
