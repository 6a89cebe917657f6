package store

import (
	"cmp"
	"context"
	"errors"
	"io"
	"net"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tickmark/tickmark/internal/store/pg"
)

// Place names one input in a stream: a message, and for a record of the log, one of its entries.
type Place struct {
	Sequence uint64 `json:"sequence"`
	Entry    int    `json:"entry"`
}

// Compare orders places as the stream does.
func (p Place) Compare(q Place) int {
	return cmp.Or(cmp.Compare(p.Sequence, q.Sequence), cmp.Compare(p.Entry, q.Entry))
}

// IsOutage reports whether an error comes of the database's state, or the way to it, and not of what was written.
func IsOutage(err error) bool {
	if failure, ok := errors.AsType[*pgconn.PgError](err); ok {
		ofTheData := []string{"21", "22", "23", "54", "P0"} // cardinality, a bad value, a constraint, a limit, and RAISE
		return !slices.Contains(ofTheData, failure.Code[:min(len(failure.Code), 2)])
	}
	_, network := errors.AsType[net.Error](err)
	_, connecting := errors.AsType[*pgconn.ConnectError](err)
	return network || connecting || pgconn.SafeToRetry(err) || slices.ContainsFunc(
		[]error{ErrLeaseLost, ErrRolledBack, context.Canceled, io.EOF, io.ErrUnexpectedEOF, pgconn.ErrConnClosed},
		func(known error) bool { return errors.Is(err, known) })
}

// Halt records that a share must not be read on, because messages may be missing.
func (s *Store) Halt(ctx context.Context, l *Lease, why string) error {
	return s.update(ctx, l, `halted = $4, blocked = NULL, failure = NULL, resume = false`, storable(why))
}

// Block halts a share at an input that it cannot process. Anyone may read why, and only an operator the failure. A request
// to set that same input aside stands.
func (s *Store) Block(ctx context.Context, l *Lease, input Place, why, failure string) error {
	return s.update(ctx, l, `halted = $4, blocked = $5, failure = $6, resume = resume AND blocked IS NOT DISTINCT FROM $5`, storable(why), input, storable(failure))
}

// Unblock lifts a halt at an input, and stores the places that are set aside.
func (s *Store) Unblock(ctx context.Context, l *Lease, aside []Place) error {
	return s.update(ctx, l, `halted = NULL, blocked = NULL, failure = NULL, resume = false, aside = $4`, append([]Place{}, aside...))
}

// ResumeAsked reports whether an operator has told a halted share to go on.
func (s *Store) ResumeAsked(ctx context.Context, l *Lease) (asked bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT resume FROM core.leases WHERE (role, number) = ($1, $2)`, l.Role, l.Number).Scan(&asked)
	return asked, err
}

// Rebase lifts a halt, and stores the lease's Stream, Checkpoint and Forgiven as the place to go on from.
func (s *Store) Rebase(ctx context.Context, l *Lease) error {
	return s.update(ctx, l, `stream = $4, checkpoint = $5, forgiven = $6, halted = NULL, resume = false, aside = '[]'`,
		pg.Instant(l.Stream), l.Checkpoint, l.Forgiven)
}

// Resume tells each halted share to go on, and records why it had halted. Its worker then accepts the loss, or sets
// aside the input that blocks it. It returns those shares.
func (s *Store) Resume(ctx context.Context) (shares []Share, err error) {
	var sh Share
	err = pg.Each(ctx, s.pool, `
		WITH asked AS (
			UPDATE core.leases SET resume = true WHERE halted IS NOT NULL AND NOT resume RETURNING role, number, checkpoint, halted, failure
		), recorded AS (INSERT INTO core.gaps (role, number, description) SELECT role, number, concat_ws(': ', halted, failure) FROM asked)
		SELECT role, number, checkpoint, halted, coalesce(failure, '') FROM asked ORDER BY 1, 2`, nil, []any{&sh.Role, &sh.Number, &sh.Checkpoint, &sh.Halted, &sh.Failure},
		func() error {
			shares = append(shares, sh)
			return nil
		})
	return shares, err
}
