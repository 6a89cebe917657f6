package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/store"
)

type migrateCommand struct {
	Action    string           `arg:"" optional:"" default:"up" enum:"up,down,to,status" help:"up to this release's schema (the default), down one version, to a version, or status."`
	Target    *int             `arg:"" optional:"" name:"version" help:"The version, after 'to'. Version 0 removes the schema and all data."`
	Confirm   bool             `name:"confirm-data-loss" help:"Allow going down, which drops whatever the later versions hold."`
	GrantRead []string         `env:"TICKMARK_GRANT_READ" placeholder:"ROLE" help:"After going up, let this existing role read everything and change nothing: for the api, or for analysts."`
	Database  cmdline.Database `embed:""`
}

// Run moves the schema, or reports on it. A status other than current exits 1.
func (c *migrateCommand) Run(ctx context.Context, console *cmdline.Console) error {
	if (c.Action == "to") != (c.Target != nil) {
		return errors.New("a version goes with `to`, and only there, as in `tickmark migrate to 2`")
	}
	s, err := c.Database.Open(ctx)
	if err != nil {
		return err
	}
	defer s.Close()
	if err := c.move(ctx, console, s); err != nil || c.Action != "up" {
		return err
	}
	for _, role := range c.GrantRead {
		if err := s.GrantRead(ctx, role); err != nil {
			return err
		}
		fmt.Fprintf(console.Out, "The role %s can read everything.\n", role)
	}
	return nil
}

func (c *migrateCommand) move(ctx context.Context, console *cmdline.Console, s *store.Store) error {
	version, dirty, err := s.Version(ctx)
	if err != nil {
		return err
	}
	target := store.SchemaVersion()
	switch c.Action {
	case "status":
		return printSchemaStatus(ctx, console, s)
	case "down":
		target = max(version-1, 0)
	case "to":
		target = *c.Target
	}
	switch {
	case version > store.SchemaVersion():
		return s.Ready(ctx)
	case dirty && c.Action != "up":
		return store.ErrSchemaDirty // the version cannot be trusted, so neither can the direction
	case target == version && !dirty:
		fmt.Fprintf(console.Out, "The schema is already at version %d.\n", version)
		return nil
	case target >= 0 && target < version && !c.Confirm:
		return fmt.Errorf("going down from version %d to %d drops what the later versions hold, and version 0 holds nothing; "+
			"stop the services, make a backup, and pass --confirm-data-loss", version, target)
	}
	if err := s.MigrateTo(ctx, target); err != nil {
		return err
	}
	fmt.Fprintf(console.Out, "Migrated the schema from version %d to %d.\n", version, target)
	return nil
}

func printSchemaStatus(ctx context.Context, console *cmdline.Console, s *store.Store) error {
	if err := s.Ready(ctx); err != nil {
		fmt.Fprintf(console.Out, "Not current: %v.\n", err)
		return cmdline.ErrSomeFailed
	}
	fmt.Fprintf(console.Out, "The schema is at version %d, which is current.\n", store.SchemaVersion())
	return nil
}
