package store

import (
	"context"
	"errors"
	"sync/atomic"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// The ways in which the fence refuses a write.
var (
	ErrLeaseLost  = errors.New("the lease has expired or has been taken over")
	ErrRolledBack = errors.New("the database lacks commits that it had acknowledged, as after a failover or a restore")
)

// Footprint is what a lease's holder has left in the database. What it keeps in memory is true only of a database
// that has all of it.
type Footprint struct {
	Tenure            string // random, since a promoted replica can give out an epoch a second time
	Commits, Closings int64
}

// Includes reports whether a database that shows f has all of an earlier footprint.
func (f Footprint) Includes(earlier Footprint) bool {
	return f.Tenure == earlier.Tenure && f.Commits >= earlier.Commits && f.Closings >= earlier.Closings
}

// counter counts one Writer's commits, in a column of the lease. Each Writer needs its own: with one for both, a commit
// to a promoted replica could make up for another that the replica lacks.
type counter struct {
	column       string
	acknowledged atomic.Int64
}

// Footprint returns what the database has acknowledged so far.
func (l *Lease) Footprint() Footprint {
	return Footprint{l.tenure, l.commits.acknowledged.Load(), l.closings.acknowledged.Load()}
}

// queueFence begins a transaction, and reads the database's clock into now.
func (w *Writer) queueFence(batch *pgx.Batch, now *domain.Instant) {
	l, left := w.lease, w.lease.Footprint()
	batch.Queue(`BEGIN ISOLATION LEVEL READ COMMITTED`)
	batch.Queue(`SELECT core.fence($1, $2, $3, $4, $5, $6, $7)`, l.Role, l.Number, l.Owner, l.Epoch, left.Tenure, left.Commits, left.Closings).
		QueryRow(func(row pgx.Row) error { return row.Scan(pg.At(now)) })
}

// queueCount counts the transaction in the lease's row, and makes further assignments to it, whose parameters start
// at $3. Call acknowledge once the transaction has committed.
func (w *Writer) queueCount(batch *pgx.Batch, assignments string, args ...any) (acknowledge func()) {
	var count int64
	c := w.counter.column
	batch.Queue(`UPDATE core.leases SET `+c+` = `+c+` + 1`+assignments+` WHERE (role, number) = ($1, $2) RETURNING `+c,
		append([]any{w.lease.Role, w.lease.Number}, args...)...).QueryRow(func(row pgx.Row) error { return row.Scan(&count) })
	return func() { w.counter.acknowledged.Store(count) }
}

// commitApart runs statements in a fenced transaction of their own, for what other workers must see at once.
func (w *Writer) commitApart(ctx context.Context, queue func(*pgx.Batch)) error {
	var batch pgx.Batch
	w.queueFence(&batch, new(domain.Instant))
	queue(&batch)
	acknowledge := w.queueCount(&batch, "")
	batch.Queue(`COMMIT`)
	if err := w.store.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return refusal(err)
	}
	acknowledge()
	return nil
}

// refusal gives the fence's errors their names.
func refusal(err error) error {
	switch {
	case hasCode(err, "TM001"):
		return ErrLeaseLost
	case hasCode(err, "TM002"):
		return ErrRolledBack
	}
	return err
}
