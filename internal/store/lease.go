package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Role is a kind of worker. Ingest leases lanes, and a pricer partitions; either is a share.
type Role string

// The roles.
const (
	Ingest Role = "ingest"
	Pricer Role = "pricer"
)

// Lease is the right to read one share and commit its results, with the progress at which it was gained.
type Lease struct {
	Role   Role
	Number int
	Owner  string
	Epoch  int64

	Stream     domain.Instant // the creation time of the stream that Checkpoint counts in; zero at first
	Checkpoint uint64
	Reached    domain.Instant // when the stream took in the message at Checkpoint
	Forgiven   uint64
	Marks      Marks
	Outbox     []byte
	Halted     string
	Blocked    *Place  // the input at which it is halted, if that is why
	Aside      []Place // the inputs that it must store as rejections

	tenure            string
	commits, closings *counter
}

// Marks is what a worker keeps with its checkpoint.
type Marks struct {
	// Sent is, for a lane, the log sequence of its last record in each partition.
	Sent []uint64 `json:"sent,omitzero"`

	// Applied is, for a partition, the last input applied from each lane. Ingest may send one twice.
	Applied []domain.Origin `json:"applied,omitzero"`
	// Valued is the log sequence up to which every input's effect has been valued, and Unvalued lists the
	// underlyings that are still owed a run.
	Valued   uint64  `json:"valued,omitzero"`
	Unvalued []int32 `json:"unvalued,omitzero"`
	// Unsettled lists the underlyings whose positions or events may not yet be all that the journal makes them.
	Unsettled []int32 `json:"unsettled,omitzero"`
	// Waiting is when the oldest input arrived that is applied and not yet valued, or zero.
	Waiting domain.Instant `json:"waiting,omitzero"`
	// JournalSeq and RunID are the last of each that the partition gave out.
	JournalSeq int64 `json:"journal_seq,omitzero"`
	RunID      int64 `json:"run_id,omitzero"`
}

// Roll is what a worker learns from its heartbeat.
type Roll struct {
	Workers, Rank int         // the live workers of its role, and how many of them sort before it
	Epochs        []int64     // by share: the epoch if the worker owns it, 0 if another does, and −1 if it is free
	Footprints    []Footprint // by share
}

// Heartbeat keeps a worker, and so all its leases, alive for ttl.
func (s *Store) Heartbeat(ctx context.Context, role Role, worker string, ttl time.Duration) (roll Roll, err error) {
	err = s.control.QueryRow(ctx, `
		WITH beat AS (
			INSERT INTO core.workers VALUES ($2, $1, clock_timestamp() + $3::interval)
			ON CONFLICT (id) DO UPDATE SET expires_at = excluded.expires_at
		), others AS (
			SELECT id FROM core.workers WHERE role = $1 AND id <> $2 AND expires_at > clock_timestamp()
		)
		SELECT (SELECT count(*) + 1 FROM others), (SELECT count(*) FROM others WHERE id < $2),
			array_agg(CASE WHEN owner = $2 THEN epoch WHEN owner IN (SELECT id FROM others) THEN 0 ELSE -1 END ORDER BY number),
			json_agg(json_build_object('Tenure', tenure, 'Commits', commits, 'Closings', closings) ORDER BY number)
		FROM core.leases WHERE role = $1`, role, worker, ttl).Scan(&roll.Workers, &roll.Rank, &roll.Epochs, &roll.Footprints)
	const readOnly = "25006"
	if hasCode(err, readOnly) { // the URL may lead to another server by now
		s.control.Reset()
		s.pool.Reset()
	}
	return roll, err
}

// Report records, for health checks, a worker's leeway and whether its last trim of the stream failed.
func (s *Store) Report(ctx context.Context, worker string, leeway time.Duration, untrimmed bool) error {
	_, err := s.pool.Exec(ctx, `
		UPDATE core.workers SET leeway = $2, untrimmed_since = CASE WHEN $3 THEN coalesce(untrimmed_since, clock_timestamp()) END
		WHERE id = $1 AND (leeway, untrimmed_since IS NOT NULL) <> ($2, $3)`, worker, leeway, untrimmed)
	return err
}

// Mode reports whether the database is a standby, and whether it refuses this role's writes, for that or another reason.
func (s *Store) Mode(ctx context.Context) (standby, readOnly bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT pg_is_in_recovery(), current_setting('transaction_read_only')::bool`).Scan(&standby, &readOnly)
	return standby, readOnly, err
}

// claimable selects a lease that is free, or already the claimant's.
const claimable = `role = $1 AND number = $2 AND NOT EXISTS (
	SELECT FROM core.workers w WHERE w.id = owner AND w.id <> $3 AND w.expires_at > clock_timestamp())`

// Acquire takes a share under a new epoch, or returns nil if it cannot yet. A transaction of the old epoch that is
// still open holds the row; it is ended, so that its outcome is known before the checkpoint is read.
func (s *Store) Acquire(ctx context.Context, role Role, number int, worker string) (*Lease, error) {
	l := &Lease{Role: role, Number: number, Owner: worker, commits: &counter{column: "commits"}, closings: &counter{column: "closings"}}
	s.tickMonths.Clear() // the last tenure may have ended for want of one: this need not be the database that had it
	err := s.control.QueryRow(ctx, `
		UPDATE core.leases SET owner = $3, epoch = epoch + 1, tenure = gen_random_uuid(), commits = 0, closings = 0
		WHERE (role, number, epoch) = (SELECT role, number, epoch FROM core.leases WHERE `+claimable+` FOR UPDATE SKIP LOCKED)
		RETURNING epoch, stream, checkpoint, reached, forgiven, marks, outbox, coalesce(halted, ''), blocked, aside, tenure::text`, role, number, worker,
	).Scan(&l.Epoch, pg.At(&l.Stream), &l.Checkpoint, pg.At(&l.Reached), &l.Forgiven, &l.Marks, &l.Outbox, &l.Halted, &l.Blocked, &l.Aside, &l.tenure)
	if !errors.Is(err, pgx.ErrNoRows) {
		return l, err
	}
	return nil, s.evict(ctx, role, number, worker)
}

// evict ends the transactions that are open under a lease which the worker may claim.
func (s *Store) evict(ctx context.Context, role Role, number int, worker string) error {
	_, err := s.control.Exec(ctx, `
		SELECT pg_terminate_backend(pid) FROM pg_stat_activity
		WHERE datname = current_database() AND application_name = (
			SELECT format('tickmark %s %s epoch %s', role, number, epoch) FROM core.leases WHERE `+claimable+`)`, role, number, worker)
	return err
}

// Release frees a share that the worker no longer reads. If a transaction of its own was cut off and still holds
// the row, it ends that instead, and must be called again: waiting for it would hold up the worker's heartbeats.
func (s *Store) Release(ctx context.Context, role Role, number int, worker string) error {
	tag, err := s.control.Exec(ctx, `
		UPDATE core.leases SET owner = NULL
		WHERE (role, number) = (SELECT role, number FROM core.leases WHERE (role, number, owner) = ($1, $2, $3) FOR UPDATE SKIP LOCKED)`,
		role, number, worker)
	if err != nil || tag.RowsAffected() > 0 {
		return err
	}
	return s.evict(ctx, role, number, worker)
}

// Resign ends a worker at once, which frees all its shares. It also forgets workers that died long ago.
func (s *Store) Resign(ctx context.Context, worker string) error {
	_, err := s.control.Exec(ctx, `DELETE FROM core.workers WHERE id = $1 OR expires_at < clock_timestamp() - interval '1 day'`, worker)
	return err
}

// update changes the lease's own row, if it is still held. The assignments' parameters start at $4.
func (s *Store) update(ctx context.Context, l *Lease, assignments string, args ...any) error {
	tag, err := s.pool.Exec(ctx, `UPDATE core.leases SET `+assignments+` WHERE (role, number, tenure) = ($1, $2, $3)`,
		append([]any{l.Role, l.Number, l.tenure}, args...)...)
	if err == nil && tag.RowsAffected() == 0 {
		return ErrLeaseLost
	}
	return err
}

// ClearOutbox records that the committed announcements have been sent.
func (s *Store) ClearOutbox(ctx context.Context, l *Lease) error {
	return s.update(ctx, l, `outbox = NULL`)
}

// Share is the state of a lane or a partition.
type Share struct {
	Role   Role
	Number int
	Owner  string // empty while no live worker holds it

	Stream     domain.Instant
	Checkpoint uint64
	Reached    domain.Instant
	Marks      Marks
	// Backlog is how many messages were waiting at the last commit, and Lag how old its last input was.
	Backlog     uint64
	Lag         time.Duration
	CommittedAt domain.Instant
	Halted      string
	Failure     string // the error, if it is halted at an input that it cannot process

	// What its worker has reported.
	Leeway         time.Duration
	UntrimmedSince domain.Instant
}

// Shares returns every lane and then every partition, in order.
func (s *Store) Shares(ctx context.Context) (shares []Share, err error) {
	var sh Share
	err = pg.Each(ctx, s.pool, `
		SELECT l.role, number, coalesce(w.id, ''), stream, checkpoint, reached, marks, backlog, lag, committed_at, coalesce(halted, ''),
			coalesce(failure, ''), coalesce(w.leeway, '0'), w.untrimmed_since
		FROM core.leases l LEFT JOIN core.workers w ON w.id = l.owner AND w.expires_at > clock_timestamp() ORDER BY 1, 2`, nil,
		[]any{
			&sh.Role, &sh.Number, &sh.Owner, pg.At(&sh.Stream), &sh.Checkpoint, pg.At(&sh.Reached), &sh.Marks, &sh.Backlog, &sh.Lag, pg.At(&sh.CommittedAt), &sh.Halted,
			&sh.Failure, &sh.Leeway, pg.At(&sh.UntrimmedSince),
		},
		func() error {
			shares, sh = append(shares, sh), Share{}
			return nil
		})
	return shares, err
}
