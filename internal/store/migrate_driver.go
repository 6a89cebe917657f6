package store

import (
	"context"
	"errors"
	"io"

	"github.com/golang-migrate/migrate/v4/database"
	"github.com/jackc/pgx/v5"
)

// stepper is the database to golang-migrate, with the version table that its own drivers keep. Those lock their
// session, and behind a pooler in transaction mode that lock would never be released. MigrateTo holds one in its place.
type stepper struct {
	ctx  context.Context
	conn *pgx.Conn
}

// stepLock makes the next migration wait for a step that the server is still running for a process that has died.
const stepLock = `SELECT pg_advisory_xact_lock(hashtext('tickmark migration step'));`

func newStepper(ctx context.Context, conn *pgx.Conn) (*stepper, error) {
	_, err := conn.Exec(ctx, stepLock+`CREATE TABLE IF NOT EXISTS public.schema_migrations (version bigint PRIMARY KEY, dirty boolean NOT NULL)`)
	return &stepper{ctx, conn}, err
}

func (*stepper) Open(string) (database.Driver, error) { return nil, errors.ErrUnsupported }
func (*stepper) Drop() error                          { return errors.ErrUnsupported }
func (*stepper) Close() error                         { return nil }
func (*stepper) Lock() error                          { return nil }
func (*stepper) Unlock() error                        { return nil }

// Run sends a step as one query, which makes it one transaction.
func (s *stepper) Run(step io.Reader) error {
	script, err := io.ReadAll(step)
	if err == nil {
		_, err = s.conn.Exec(s.ctx, stepLock+string(script))
	}
	return err
}

func (s *stepper) SetVersion(version int, dirty bool) error {
	return pgx.BeginFunc(s.ctx, s.conn, func(tx pgx.Tx) error {
		_, err := tx.Exec(s.ctx, `DELETE FROM public.schema_migrations`)
		if err == nil && (version != database.NilVersion || dirty) {
			_, err = tx.Exec(s.ctx, `INSERT INTO public.schema_migrations VALUES ($1, $2)`, version, dirty)
		}
		return err
	})
}

func (s *stepper) Version() (version int, dirty bool, err error) {
	err = s.conn.QueryRow(s.ctx, `SELECT version, dirty FROM public.schema_migrations`).Scan(&version, &dirty)
	if errors.Is(err, pgx.ErrNoRows) {
		return database.NilVersion, false, nil
	}
	return version, dirty, err
}
