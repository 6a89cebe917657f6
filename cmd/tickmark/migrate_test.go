package main

import (
	"fmt"
	"sync"
	"testing"

	"github.com/tickmark/tickmark/internal/cli"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

func TestMigrateUpAndDown(t *testing.T) {
	url, newest := testenv.EmptyDatabase(t), store.SchemaVersion()
	t.Setenv("TICKMARK_DATABASE_URL", url)
	expectRun(t, cli.ExitSomeFailed, "run `tickmark migrate`", "migrate", "status")
	expectRun(t, cli.ExitDone, "from version 0 to 1", "migrate", "to", "1")
	expectRun(t, cli.ExitDone, fmt.Sprintf("from version 1 to %d", newest), "migrate")
	expectRun(t, cli.ExitDone, "already at", "migrate")

	expectRun(t, cli.ExitUnusable, "--confirm-data-loss", "migrate", "down")
	expectRun(t, cli.ExitUnusable, "there is no schema version 99", "migrate", "to", "99")
	expectRun(t, cli.ExitUnusable, "a version goes with `to`", "migrate", "up", "1")
	expectRun(t, cli.ExitUnusable, `role "nobody_here" does not exist`, "migrate", "--grant-read", "nobody_here")
	expectRun(t, cli.ExitDone, "which is current", "migrate", "status")

	expectRun(t, cli.ExitDone, fmt.Sprintf("to %d.", newest-1), "migrate", "down", "--confirm-data-loss")
	expectRun(t, cli.ExitDone, "to 0.", "migrate", "to", "0", "--confirm-data-loss")
	const left = `SELECT relname::text FROM pg_class WHERE relnamespace::regnamespace::text IN ('core', 'public') AND relname !~ '^schema_migrations'`
	if names := testenv.Query[string](t, url, left); len(names) > 0 {
		t.Errorf("version 0 still has %v", names)
	}
}

func TestMigrateManyAtOnce(t *testing.T) {
	t.Setenv("TICKMARK_DATABASE_URL", testenv.EmptyDatabase(t))
	var migrations sync.WaitGroup
	for range 4 {
		migrations.Go(func() {
			if status, output := run(t, "migrate"); status != cli.ExitDone {
				t.Errorf("exit %d: %s", status, output)
			}
		})
	}
	migrations.Wait()
	expectRun(t, cli.ExitDone, "which is current", "migrate", "status")
}

func TestMigrateMendsAnInterruptedStep(t *testing.T) {
	url := testenv.EmptyDatabase(t)
	t.Setenv("TICKMARK_DATABASE_URL", url)
	expectRun(t, cli.ExitDone, "to 1", "migrate", "to", "1")
	for _, interrupted := range []int{2, store.SchemaVersion()} { // first before its step took effect, then after
		testenv.Exec(t, url, `UPDATE schema_migrations SET version = $1, dirty = true`, interrupted)
		expectRun(t, cli.ExitSomeFailed, "interrupted", "migrate", "status")
		expectRun(t, cli.ExitUnusable, "interrupted", "migrate", "down", "--confirm-data-loss")
		expectRun(t, cli.ExitDone, "Migrated", "migrate")
		testenv.Exec(t, url, `SELECT FROM latest_valuations`)
	}
}

func TestMigrateLeavesANewerSchemaAlone(t *testing.T) {
	url := testenv.Database(t)
	t.Setenv("TICKMARK_DATABASE_URL", url)
	testenv.Exec(t, url, `UPDATE schema_migrations SET version = version + 1`)
	expectRun(t, cli.ExitUnusable, "run the newer release", "migrate")
	expectRun(t, cli.ExitUnusable, "run the newer release", "migrate", "down", "--confirm-data-loss")
	expectRun(t, cli.ExitUnusable, "run the newer release", "resume")
}

func TestMigrateNeedsADatabase(t *testing.T) {
	t.Setenv("TICKMARK_DATABASE_URL", "")
	expectRun(t, cli.ExitUnusable, "set TICKMARK_DATABASE_URL", "migrate")
}
