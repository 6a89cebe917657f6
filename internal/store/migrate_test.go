package store_test

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/migrations"
)

// schemaObjects lists what the migrations have made, and the version that the last one wrote.
func schemaObjects(t *testing.T, url string) []string {
	t.Helper()
	return testenv.Query[string](t, url, `
		WITH ours AS (SELECT oid FROM pg_namespace WHERE nspname IN ('core', 'public'))
		SELECT oid::regclass::text FROM pg_class WHERE relnamespace IN (TABLE ours) AND relname NOT LIKE 'schema\_migrations%'
		UNION ALL SELECT oid::regprocedure::text FROM pg_proc WHERE pronamespace IN (TABLE ours)
		UNION ALL SELECT 'version ' || obj_description(oid, 'pg_namespace') FROM pg_namespace WHERE nspname = 'core' ORDER BY 1`)
}

func expectSchemaVersion(t *testing.T, s *store.Store, want int) {
	t.Helper()
	if version, dirty, err := s.Version(t.Context()); version != want || dirty || err != nil {
		t.Fatalf("the schema is at version %d, want %d; dirty %v: %v", version, want, dirty, err)
	}
}

func TestManyMayMigrateAtOnce(t *testing.T) {
	url := testenv.EmptyDatabase(t)
	var group errgroup.Group
	for range 6 {
		s := testenv.Store(t, url)
		group.Go(func() error { return errors.Join(s.Migrate(t.Context()), s.Ready(t.Context())) })
	}
	testenv.Must(t, group.Wait())
	if got, want := schemaObjects(t, url), schemaObjects(t, testenv.Database(t)); !slices.Equal(got, want) {
		t.Errorf("the schema has\n%q, want\n%q", got, want)
	}
}

func TestEachStepDownUndoesItsStepUp(t *testing.T) {
	url := testenv.EmptyDatabase(t)
	s := testenv.Store(t, url)
	objects := [][]string{schemaObjects(t, url)}
	for version := 1; version <= store.SchemaVersion(); version++ {
		if err := s.Ready(t.Context()); !errors.Is(err, store.ErrSchemaBehind) {
			t.Errorf("at version %d: %v", version-1, err)
		}
		testenv.Must(t, s.MigrateTo(t.Context(), version))
		if objects = append(objects, schemaObjects(t, url)); !slices.Contains(objects[version], fmt.Sprint("version ", version)) {
			t.Errorf("step %d does not write its version as the comment on schema core", version)
		}
	}
	moveTo := func(version int) {
		t.Helper()
		testenv.Must(t, s.MigrateTo(t.Context(), version))
		expectSchemaVersion(t, s, version)
		if got := schemaObjects(t, url); !slices.Equal(got, objects[version]) {
			t.Errorf("back at version %d, the schema has\n%q, want\n%q", version, got, objects[version])
		}
	}
	for version := range slices.Backward(objects) {
		moveTo(version)
	}
	moveTo(store.SchemaVersion())
	for _, version := range []int{-1, store.SchemaVersion() + 1} {
		if err := s.MigrateTo(t.Context(), version); err == nil {
			t.Errorf("migrated to version %d", version)
		}
	}
}

// A migrator that dies leaves the version that it was going to, marked dirty, whether or not the step took effect.
func TestInterruptedMigrationIsRepaired(t *testing.T) {
	url := testenv.EmptyDatabase(t)
	s := testenv.Store(t, url)
	steps, err := fs.Glob(migrations.Files, "*.up.sql")
	testenv.Must(t, err)
	for from, step := range steps {
		for _, tookEffect := range []bool{false, true} {
			testenv.Must(t, s.MigrateTo(t.Context(), from))
			testenv.Exec(t, url, fmt.Sprintf(`TRUNCATE schema_migrations; INSERT INTO schema_migrations VALUES (%d, true)`, from+1))
			if tookEffect {
				sql, err := fs.ReadFile(migrations.Files, step)
				testenv.Must(t, err)
				testenv.Exec(t, url, string(sql))
			}
			if err := s.Ready(t.Context()); !errors.Is(err, store.ErrSchemaDirty) {
				t.Errorf("in %s: %v", step, err)
			}
			testenv.Must(t, s.Migrate(t.Context()))
			expectSchemaVersion(t, s, store.SchemaVersion())
			if !slices.Contains(schemaObjects(t, url), fmt.Sprint("version ", store.SchemaVersion())) {
				t.Errorf("the repair skipped %s", step)
			}
		}
	}
}

func TestNewerSchemaIsRefusedAndLeftAlone(t *testing.T) {
	url := testenv.Database(t)
	s := testenv.Store(t, url)
	for _, dirty := range []bool{false, true} {
		testenv.Exec(t, url, `UPDATE schema_migrations SET version = $1, dirty = $2`, store.SchemaVersion()+1, dirty)
		for _, err := range []error{s.Ready(t.Context()), s.Migrate(t.Context()), s.MigrateTo(t.Context(), 0)} {
			if !errors.Is(err, store.ErrSchemaAhead) {
				t.Errorf("dirty %v: %v", dirty, err)
			}
		}
		if version, still, err := s.Version(t.Context()); version != store.SchemaVersion()+1 || still != dirty {
			t.Errorf("the schema is now at %d, dirty %v: %v", version, still, err)
		}
	}
}
