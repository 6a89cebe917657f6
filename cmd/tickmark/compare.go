package main

import (
	"context"
	"errors"
	"fmt"
	"os"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/calculator/render"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/importer"
)

type compareCommand struct {
	calculation `embed:""`
	Converge    bool   `help:"Also run each method at growing sizes, and show its observed order of convergence."`
	SVG         string `name:"svg" placeholder:"FILE" help:"Write the convergence as a chart; implies --converge."`
}

func (c *compareCommand) Run(ctx context.Context, con *cmdline.Console) error {
	task, err := c.onlyTask(ctx, con)
	if err != nil {
		return err
	}
	var comparison calculator.Comparison
	reason := task.Fault
	if reason == nil {
		comparison, reason = calculator.Compare(ctx, task.Row, c.Converge || c.SVG != "")
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case reason != nil:
		return reason
	}
	if err := render.Comparison(con.Out, &comparison, c.Format); err != nil || c.SVG == "" {
		return err
	}
	chart, err := render.Chart(&comparison)
	if err != nil {
		return err
	}
	return os.WriteFile(c.SVG, []byte(chart), 0o666)
}

func (c *compareCommand) onlyTask(ctx context.Context, con *cmdline.Console) (only calculator.Task, err error) {
	o, err := c.options(con)
	if err != nil {
		return only, err
	}
	err = errors.New("there is no row to compare")
	for task, failure := range importer.Rows(ctx, c.File, o) {
		switch {
		case failure != nil:
			return only, failure
		case err == nil:
			return only, fmt.Errorf("compare takes one contract, but %s has a second at line %d", importer.Name(c.File), task.Line)
		}
		only, err = task, nil
	}
	return only, err
}
