package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/golang-migrate/migrate/v4"
	driver "github.com/golang-migrate/migrate/v4/database/pgx/v5"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/tickmark/tickmark/migrations"

	"github.com/tickmark/tickmark/internal/store/pg"
)

// The ways in which a schema can be unfit for this binary. Only ErrSchemaBehind is mended by migrating.
var (
	ErrSchemaBehind = errors.New("the database schema is older than this release needs; run `tickmark migrate`")
	ErrSchemaAhead  = errors.New("the database schema is newer than this release knows; run the newer release")
	ErrSchemaDirty  = errors.New("a migration is under way, or was interrupted; if it stays so, run `tickmark migrate`")
)

// SchemaVersion returns the version of the schema that this binary works with.
func SchemaVersion() int {
	steps, _ := fs.Glob(migrations.Files, "*.up.sql") // the pattern is valid
	return len(steps)
}

// Version returns the database's schema version, which is 0 for an empty database.
func (s *Store) Version(ctx context.Context) (version int, dirty bool, err error) {
	const undefinedTable = "42P01"
	err = s.pool.QueryRow(ctx, `SELECT version, dirty FROM public.schema_migrations`).Scan(&version, &dirty)
	if errors.Is(err, pgx.ErrNoRows) || hasCode(err, undefinedTable) {
		return 0, false, nil
	}
	return max(version, 0), dirty, err
}

// Ready returns nil if the database answers and has exactly this binary's schema.
func (s *Store) Ready(ctx context.Context) error {
	version, dirty, err := s.Version(ctx)
	switch {
	case err != nil:
		return fmt.Errorf("database: %w", err)
	case version > SchemaVersion():
		err = ErrSchemaAhead
	case dirty:
		err = ErrSchemaDirty
	case version < SchemaVersion():
		err = ErrSchemaBehind
	default:
		return nil
	}
	return fmt.Errorf("%w (it is at version %d, and this release uses %d)", err, version, SchemaVersion())
}

// Migrate brings the schema up to this binary's version. Any number of processes may call it at once.
func (s *Store) Migrate(ctx context.Context) error {
	if err := s.Ready(ctx); !errors.Is(err, ErrSchemaBehind) && !errors.Is(err, ErrSchemaDirty) {
		return err
	}
	return s.MigrateTo(ctx, SchemaVersion())
}

// MigrateTo moves the schema up or down to a version. Version 0 removes it, and all data with it.
func (s *Store) MigrateTo(ctx context.Context, version int) (err error) {
	if version < 0 || version > SchemaVersion() {
		return fmt.Errorf("there is no schema version %d; this release knows 0 to %d", version, SchemaVersion())
	}
	// golang-migrate locks each call, but our own lock also spans the repair of an interrupted step.
	guard, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer guard.Close(context.WithoutCancel(ctx))
	if _, err := guard.Exec(ctx, `SELECT pg_advisory_lock(hashtext('tickmark migrate'))`); err != nil {
		return err
	}
	m, err := s.migrator()
	if err != nil {
		return err
	}
	defer m.Close()
	if err := s.repair(ctx, guard, m); err != nil {
		return err
	}
	if version == 0 {
		err = m.Down()
	} else {
		err = m.Migrate(uint(version))
	}
	if errors.Is(err, migrate.ErrNoChange) {
		return nil
	}
	return err
}

func (s *Store) migrator() (*migrate.Migrate, error) {
	source, err := iofs.New(migrations.Files, ".")
	if err != nil {
		return nil, err
	}
	db := stdlib.OpenDB(*s.pool.Config().ConnConfig)
	database, err := driver.WithInstance(db, &driver.Config{SchemaName: "public"})
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return migrate.NewWithInstance("iofs", source, "pgx5", database)
}

// repair clears the dirty flag that an interrupted step leaves. Each step is one transaction whose last statement
// writes its version as the comment on schema core, so the comment tells whether the step took effect.
func (s *Store) repair(ctx context.Context, q pg.Querier, m *migrate.Migrate) error {
	version, dirty, err := s.Version(ctx)
	if err == nil && version > SchemaVersion() {
		return ErrSchemaAhead
	}
	if err != nil || !dirty {
		return err
	}
	const none = -1 // golang-migrate's word for version 0
	actual := none
	err = q.QueryRow(ctx, `SELECT coalesce(obj_description(to_regnamespace('core'), 'pg_namespace')::int, $1)`, none).Scan(&actual)
	if err != nil {
		return err
	}
	return m.Force(actual)
}
