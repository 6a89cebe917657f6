package main

import (
	"context"
	"fmt"
	"os"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/runfile"
	"github.com/tickmark/tickmark/internal/valuation"
)

type exportCommand struct {
	RunID  int64       `arg:"" name:"run-id" help:"The run_id of a valuation."`
	Output string      `short:"o" placeholder:"FILE" help:"Write to this file, not to standard output."`
	API    cmdline.API `embed:""`
}

// Run saves a run as one file.
func (c *exportCommand) Run(ctx context.Context, console *cmdline.Console) error {
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	// The service's own text is kept, so that nothing is lost if it is of a newer release than this command.
	text, err := apiclient.Get[jsontext.Value](ctx, api, fmt.Sprintf("/v1/runs/%d/export", c.RunID), nil)
	if err != nil {
		return err
	}
	var file runfile.File
	if err := json.Unmarshal(*text, &file); err != nil {
		return err
	}
	if c.Output == "" {
		_, err = console.Out.Write(append(*text, '\n'))
	} else {
		err = os.WriteFile(c.Output, append(*text, '\n'), 0o600)
	}
	if err == nil {
		fmt.Fprintf(console.Err, "Exported run %d, with %s, made by engine %s\n", file.RunID, importer.Count(len(file.Results), "valuation"), file.Engine)
	}
	return err
}

// replayFile replays an exported run in this process.
func replayFile(ctx context.Context, console *cmdline.Console, path string) (*valuation.Replay, error) {
	in := console.In
	if path != "-" {
		opened, err := os.Open(path)
		if err != nil {
			return nil, err
		}
		defer opened.Close()
		in = opened
	}
	file, err := runfile.Read(in)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	replay, err := file.Replay(ctx)
	return &replay, err
}
