package main

import (
	"fmt"
	"sync"
	"testing"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

func TestMigrateUpAndDown(t *testing.T) {
	url, newest := testenv.EmptyDatabase(t), store.SchemaVersion()
	t.Setenv("TICKMARK_DATABASE_URL", url)
	expectRun(t, cmdline.ExitSomeFailed, "run `tickmark migrate`", "migrate", "status")
	expectRun(t, cmdline.ExitDone, "from version 0 to 1", "migrate", "to", "1")
	expectRun(t, cmdline.ExitDone, fmt.Sprintf("from version 1 to %d", newest), "migrate")
	expectRun(t, cmdline.ExitDone, "already at", "migrate")

	expectRun(t, cmdline.ExitUnusable, "--confirm-data-loss", "migrate", "down")
	expectRun(t, cmdline.ExitUnusable, "there is no schema version 99", "migrate", "to", "99")
	expectRun(t, cmdline.ExitUnusable, "a version goes with `to`", "migrate", "up", "1")
	expectRun(t, cmdline.ExitUnusable, `role "nobody_here" does not exist`, "migrate", "--grant-read", "nobody_here")
	expectRun(t, cmdline.ExitDone, "which is current", "migrate", "status")

	expectRun(t, cmdline.ExitDone, fmt.Sprintf("to %d.", newest-1), "migrate", "down", "--confirm-data-loss")
	expectRun(t, cmdline.ExitDone, "to 0.", "migrate", "to", "0", "--confirm-data-loss")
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
			if status, output := run(t, "migrate"); status != cmdline.ExitDone {
				t.Errorf("exit %d: %s", status, output)
			}
		})
	}
	migrations.Wait()
	expectRun(t, cmdline.ExitDone, "which is current", "migrate", "status")
}

func TestMigrateMendsAnInterruptedStep(t *testing.T) {
	url := testenv.EmptyDatabase(t)
	t.Setenv("TICKMARK_DATABASE_URL", url)
	expectRun(t, cmdline.ExitDone, "to 1", "migrate", "to", "1")
	for _, interrupted := range []int{2, store.SchemaVersion()} { // first before its step took effect, then after
		testenv.Exec(t, url, `UPDATE schema_migrations SET version = $1, dirty = true`, interrupted)
		expectRun(t, cmdline.ExitSomeFailed, "interrupted", "migrate", "status")
		expectRun(t, cmdline.ExitUnusable, "interrupted", "migrate", "down", "--confirm-data-loss")
		expectRun(t, cmdline.ExitDone, "Migrated", "migrate")
		testenv.Exec(t, url, `SELECT FROM latest_valuations`)
	}
}

func TestMigrateLeavesANewerSchemaAlone(t *testing.T) {
	url := testenv.Database(t)
	t.Setenv("TICKMARK_DATABASE_URL", url)
	testenv.Exec(t, url, `UPDATE schema_migrations SET version = version + 1`)
	expectRun(t, cmdline.ExitUnusable, "run the newer release", "migrate")
	expectRun(t, cmdline.ExitUnusable, "run the newer release", "migrate", "down", "--confirm-data-loss")
	expectRun(t, cmdline.ExitUnusable, "run the newer release", "resume")
}

func TestMigrateNeedsADatabase(t *testing.T) {
	t.Setenv("TICKMARK_DATABASE_URL", "")
	expectRun(t, cmdline.ExitUnusable, "set TICKMARK_DATABASE_URL", "migrate")
}
