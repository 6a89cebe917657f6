package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/store"
)

type resumeCommand struct {
	DryRun   bool             `help:"Only list what is halted, and why. Exits 1 if anything is."`
	Database cmdline.Database `embed:""`
}

// Run has every halted lane and partition go on: past the messages that are lost, or without the input that blocks it.
func (c *resumeCommand) Run(ctx context.Context, console *cmdline.Console) error {
	s, err := c.Database.Open(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.Ready(ctx); err != nil {
		return err
	}
	find, verb := s.Resume, "Resumed"
	if c.DryRun {
		find, verb = s.Shares, "Halted"
	}
	shares, err := find(ctx)
	if err != nil {
		return err
	}
	shares = slices.DeleteFunc(shares, func(share store.Share) bool { return share.Halted == "" })
	for _, share := range shares {
		fmt.Fprintf(console.Out, "%s %s: %s\n", verb, daemon.ShareName(share), share.Halted)
		if share.Failure != "" {
			fmt.Fprintf(console.Out, "  %s\n", share.Failure)
		}
	}
	switch {
	case len(shares) == 0:
		fmt.Fprintln(console.Out, "Nothing is halted.")
	case c.DryRun:
		return cmdline.ErrSomeFailed
	}
	if slices.ContainsFunc(shares, func(share store.Share) bool { return share.Failure == "" }) {
		fmt.Fprintln(console.Out, "What was lost is not applied: have the publishers send it again. Repeats change nothing.")
	}
	if slices.ContainsFunc(shares, func(share store.Share) bool { return share.Failure != "" }) {
		fmt.Fprintln(console.Out, "What cannot be processed is not applied: it is kept in /v1/rejections, under the code set_aside.")
	}
	return nil
}
