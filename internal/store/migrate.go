package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"

	"github.com/golang-migrate/migrate/v4"
	"github.com/golang-migrate/migrate/v4/source/iofs"
	"github.com/jackc/pgx/v5"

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
	config := s.pool.Config().ConnConfig
	config.DefaultQueryExecMode = pgx.QueryExecModeExec // which suits a pooler too
	guard, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer guard.Close(context.WithoutCancel(ctx))
	const lock = `BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = 0; SELECT pg_advisory_xact_lock(hashtext('tickmark migrate'))`
	if _, err := guard.Exec(ctx, lock); err != nil {
		return err
	}
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return err
	}
	defer conn.Close(context.WithoutCancel(ctx))
	m, err := migrator(ctx, conn)
	if err != nil {
		return err
	}
	defer m.Close()
	if err := s.repair(ctx, conn, m); err != nil {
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

func migrator(ctx context.Context, conn *pgx.Conn) (*migrate.Migrate, error) {
	source, err := iofs.New(migrations.Files, ".")
	if err != nil {
		return nil, err
	}
	database, err := newStepper(ctx, conn)
	if err != nil {
		return nil, err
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
