package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"time"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/valuation"
)

type replayCommand struct {
	RunID      *int64      `arg:"" optional:"" name:"run-id" help:"The run_id of a valuation."`
	All        bool        `help:"Replay every stored run."`
	Underlying string      `placeholder:"SYMBOL" help:"With --all, only this underlying's runs."`
	Purpose    string      `enum:",live,eod" default:"" placeholder:"live|eod" help:"With --all, only live runs or only ends of day."`
	Parallel   uint8       `default:"4" help:"With --all, how many at a time."`
	API        cmdline.API `embed:""`
}

// Run has the api service compute runs again. A difference makes it exit 1.
func (c *replayCommand) Run(ctx context.Context, console *cmdline.Console) error {
	switch {
	case c.All == (c.RunID != nil):
		return errors.New("give either a run's id or --all")
	case !c.All && c.Underlying+c.Purpose != "":
		return errors.New("--underlying and --purpose go with --all")
	case c.Parallel == 0:
		return errors.New("--parallel is 0; give 1 or more")
	}
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	if c.All {
		return c.replayAll(ctx, console, api)
	}
	replay, err := api.Replay(ctx, *c.RunID)
	if err != nil {
		return err
	}
	if printReplay(console.Out, replay, len(replay.Differences)); differs(replay) {
		return cmdline.ErrSomeFailed
	}
	return nil
}

func (c *replayCommand) replayAll(ctx context.Context, console *cmdline.Console, api *apiclient.Client) error {
	const differencesShown, progressEvery = 5, 5 * time.Second
	var runs, valuations, different, otherEngine int
	told, filter := time.Now(), url.Values{"underlying": {c.Underlying}, "purpose": {c.Purpose}}
	err := api.ReplayAll(ctx, filter, int(c.Parallel), func(r *valuation.Replay) {
		runs, valuations = runs+1, valuations+r.Positions
		if r.Verdict == valuation.OtherEngine {
			otherEngine++
		}
		if differs(r) {
			different++
			printReplay(console.Out, r, differencesShown)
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
	fmt.Fprintf(console.Out, "Replayed %s with %s: %d identical, %d different\n", importer.Count(runs, "run"), importer.Count(valuations, "valuation"), runs-different, different)
	if otherEngine > 0 {
		fmt.Fprintf(console.Out, "Another engine version made %d of them\n", otherEngine)
	}
	if different > 0 {
		return cmdline.ErrSomeFailed
	}
	return nil
}

func differs(r *valuation.Replay) bool { return len(r.Differences)+r.More > 0 }

func printReplay(w io.Writer, r *valuation.Replay, most int) {
	outcome := "identical, bit for bit"
	if differs(r) {
		outcome = importer.Count(len(r.Differences)+r.More, "difference")
	}
	fmt.Fprintf(w, "Run %d, with %s: %s\n", r.RunID, importer.Count(r.Positions, "valuation"), outcome)
	if r.Verdict == valuation.OtherEngine {
		fmt.Fprintf(w, "  Another engine version made it: %s, replayed by %s. Its inputs are intact.\n", r.Engine, r.ReplayEngine)
	}
	table, shown := newTable(w), r.Differences[:min(most, len(r.Differences))]
	for _, d := range shown {
		fmt.Fprintf(table, "  %s\t%s\tstored %s\treplayed %s\n", cmp.Or(d.TradeID, "(the run)"), d.Field, d.Stored, d.Replayed)
	}
	table.Flush()
	if rest := len(r.Differences) + r.More - len(shown); rest > 0 {
		fmt.Fprintf(w, "  %d not shown\n", rest)
	}
}
