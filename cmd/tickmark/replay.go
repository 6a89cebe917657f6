package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/url"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/valuation"
)

type replayCommand struct {
	RunID      *int64      `arg:"" optional:"" name:"run-id" help:"The run_id of a valuation."`
	All        bool        `help:"Replay every stored run."`
	File       string      `placeholder:"FILE" help:"Replay a run that 'tickmark export' saved. It needs no server."`
	Underlying string      `placeholder:"SYMBOL" help:"With --all, only this underlying's runs."`
	Purpose    string      `enum:",live,eod" default:"" placeholder:"live|eod" help:"With --all, only live runs or only ends of day."`
	Parallel   uint8       `default:"4" help:"With --all, how many at a time."`
	API        cmdline.API `embed:""`
}

// Run has the api service compute runs again, or computes a file's itself. A difference that is not accepted makes it exit 1.
func (c *replayCommand) Run(ctx context.Context, console *cmdline.Console) error {
	switch {
	case c.File != "" && (c.All || c.RunID != nil):
		return errors.New("--file holds the run; give no id, and not --all")
	case c.File == "" && c.All == (c.RunID != nil):
		return errors.New("give either a run's id or --all, or an exported run with --file")
	case !c.All && c.Underlying+c.Purpose != "":
		return errors.New("--underlying and --purpose go with --all")
	case c.Parallel == 0:
		return errors.New("--parallel is 0; give 1 or more")
	}
	if c.All {
		return c.replayAll(ctx, console)
	}
	replay, err := c.replayOne(ctx, console)
	if err != nil {
		return err
	}
	if printReplay(console.Out, replay, len(replay.Differences)); replay.Verdict == valuation.Different {
		return cmdline.ErrSomeFailed
	}
	return nil
}

func (c *replayCommand) replayOne(ctx context.Context, console *cmdline.Console) (*valuation.Replay, error) {
	if c.File != "" {
		return replayFile(ctx, console, c.File)
	}
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return nil, err
	}
	return api.Replay(ctx, *c.RunID)
}

func (c *replayCommand) replayAll(ctx context.Context, console *cmdline.Console) error {
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	const differencesShown, changedShown, progressEvery = 5, 20, 5 * time.Second
	var runs, valuations, changed, different, otherEngine int
	reasons := make(map[string]int) // how many runs each was accepted in
	told, filter := time.Now(), url.Values{"underlying": {c.Underlying}, "purpose": {c.Purpose}}
	err = api.ReplayAll(ctx, filter, int(c.Parallel), func(r *valuation.Replay) {
		runs, valuations = runs+1, valuations+r.Positions
		if byOtherEngine(r) {
			otherEngine++
		}
		switch {
		case r.Verdict == valuation.Different:
			different++
			printReplay(console.Out, r, differencesShown)
		case differs(r):
			if changed++; changed <= changedShown {
				printReplay(console.Out, r, differencesShown)
			}
			for _, reason := range reasonsOf(r) {
				reasons[reason]++
			}
		}
		if time.Since(told) > progressEvery {
			fmt.Fprintf(console.Err, "%s replayed so far\n", importer.Count(runs, "run"))
			told = time.Now()
		}
	})
	if err != nil {
		return fmt.Errorf("stopped after %s: %w", importer.Count(runs, "run"), err)
	}
	if runs == 0 && c.Underlying+c.Purpose != "" { // a slip of the finger must not pass for a clean audit
		return errors.New("no stored run matches --underlying and --purpose")
	}
	fmt.Fprintf(console.Out, "Replayed %s with %s: %d identical, ", importer.Count(runs, "run"), importer.Count(valuations, "valuation"), runs-changed-different)
	if changed > 0 {
		fmt.Fprintf(console.Out, "%d with accepted differences, ", changed)
	}
	fmt.Fprintf(console.Out, "%d different\n", different)
	if otherEngine > 0 {
		fmt.Fprintf(console.Out, "Another engine version made %d of them\n", otherEngine)
	}
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		fmt.Fprintf(console.Out, "  Accepted as %s in %s\n", reason, importer.Count(reasons[reason], "run"))
	}
	if changed > changedShown {
		fmt.Fprintf(console.Out, "The first %d with accepted differences are shown; replay any other by its id\n", changedShown)
	}
	if different > 0 {
		return cmdline.ErrSomeFailed
	}
	return nil
}

func differs(r *valuation.Replay) bool { return len(r.Differences)+r.More > 0 }

func byOtherEngine(r *valuation.Replay) bool { return r.Engine != "" && r.Engine != r.ReplayEngine }

// reasonsOf lists the reasons for which a run's differences were accepted, each once.
func reasonsOf(r *valuation.Replay) (reasons []string) {
	for _, d := range r.Differences {
		if d.Accepted != "" && !slices.Contains(reasons, d.Accepted) {
			reasons = append(reasons, d.Accepted)
		}
	}
	return reasons
}

func printReplay(w io.Writer, r *valuation.Replay, most int) {
	outcome := "identical, bit for bit"
	if differs(r) {
		outcome = importer.Count(len(r.Differences)+r.More, "difference")
		if r.Verdict == valuation.OtherEngine {
			outcome += ", accepted"
		}
	}
	fmt.Fprintf(w, "Run %d, with %s: %s\n", r.RunID, importer.Count(r.Positions, "valuation"), outcome)
	if r.Verdict == valuation.OtherEngine {
		fmt.Fprintf(w, "  Another engine version made it: %s, replayed by %s. Its inputs are intact.\n", r.Engine, r.ReplayEngine)
	} else if byOtherEngine(r) {
		fmt.Fprintf(w, "  Another engine version made it: %s, replayed by %s. That does not account for all the differences.\n", r.Engine, r.ReplayEngine)
	}
	table, shown := newTable(w), r.Differences[:min(most, len(r.Differences))]
	for _, d := range shown {
		fmt.Fprintf(table, "  %s\t%s\tstored %s\treplayed %s", cmp.Or(d.TradeID, "(the run)"), d.Field, d.Stored, d.Replayed)
		if d.Accepted != "" {
			fmt.Fprintf(table, "\taccepted: %s", d.Accepted)
		}
		fmt.Fprintln(table)
	}
	table.Flush()
	if rest := len(r.Differences) + r.More - len(shown); rest > 0 {
		fmt.Fprintf(w, "  %d not shown\n", rest)
	}
}
