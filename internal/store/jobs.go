package store

import (
	"context"
	"errors"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// MaxWaitingJobs bounds the jobs that have been asked for and are not finished.
const MaxWaitingJobs = 100

// ErrTooManyJobs is returned for a job beyond MaxWaitingJobs.
var ErrTooManyJobs = errors.New("too many jobs are waiting")

// AddJob queues a job. One that is already stored stays as it is.
func (s *Store) AddJob(ctx context.Context, j *report.Submission) error {
	var room bool
	err := s.pool.QueryRow(ctx, `
		WITH room AS (SELECT count(*) < $5 AS left FROM core.jobs WHERE finished_at IS NULL AND id <> $1), added AS (
			INSERT INTO core.jobs (id, kind, request, books) SELECT $1, $2, $3, $4 FROM room WHERE room.left ON CONFLICT DO NOTHING)
		SELECT room.left FROM room`, j.ID, j.Kind, []byte(j.Request), j.Books, MaxWaitingJobs).Scan(&room)
	if err == nil && !room {
		return ErrTooManyJobs
	}
	return err
}

// Claim is a pricer's hold on a job that it coordinates.
type Claim struct {
	report.Submission
	Attempt int
}

// ClaimJob takes the oldest job that nobody holds, or returns nil. Ends of day are taken one at a time, in order.
func (s *Store) ClaimJob(ctx context.Context, hold time.Duration) (*Claim, error) {
	var c Claim
	err := s.pool.QueryRow(ctx, `
		UPDATE core.jobs SET attempts = attempts + 1, held_until = clock_timestamp() + $1, parts = 0, parts_done = 0
		WHERE id = (
			SELECT id FROM core.jobs j WHERE finished_at IS NULL AND held_until < clock_timestamp() AND (kind <> $2 OR NOT EXISTS (
				SELECT FROM core.jobs e WHERE e.finished_at IS NULL AND e.kind = $2 AND (e.submitted_at, e.id) < (j.submitted_at, j.id)))
			ORDER BY submitted_at LIMIT 1 FOR UPDATE SKIP LOCKED)
		RETURNING id, kind, request, books, attempts`, hold, report.EndOfDayJob).Scan(&c.ID, &c.Kind, (*[]byte)(&c.Request), &c.Books, &c.Attempt)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	return &c, err
}

const claimed = ` WHERE (id, attempts) = ($1, $2) AND finished_at IS NULL`

// HoldJob extends a claim, and shows how far the job has come. It returns ErrLeaseLost if another has taken over.
func (s *Store) HoldJob(ctx context.Context, c *Claim, hold time.Duration, parts, done int) error {
	tag, err := s.pool.Exec(ctx, `UPDATE core.jobs SET held_until = clock_timestamp() + $3, parts = $4, parts_done = $5`+claimed, c.ID, c.Attempt, hold, parts, done)
	if err == nil && tag.RowsAffected() == 0 {
		return ErrLeaseLost
	}
	return err
}

// FinishJob stores a job's answer, or why it has none, and drops its parts. A claim that has been lost stores nothing.
func (s *Store) FinishJob(ctx context.Context, c *Claim, parts int, result []byte, reason *domain.Reason) error {
	var why []byte
	if reason != nil {
		why = mustJSON(&domain.Reason{Code: reason.Code, Message: storable(reason.Message), Field: storable(reason.Field)})
	}
	_, err := s.pool.Exec(ctx, `
		WITH finished AS (UPDATE core.jobs SET finished_at = clock_timestamp(), parts = $3, parts_done = $3, result = $4, reason = $5`+claimed+` RETURNING id)
		DELETE FROM core.job_parts WHERE job_id IN (TABLE finished)`, c.ID, c.Attempt, parts, result, why)
	return err
}

// DropJobs forgets the jobs that finished longer ago than keep.
func (s *Store) DropJobs(ctx context.Context, keep time.Duration) error {
	_, err := s.pool.Exec(ctx, `DELETE FROM core.jobs WHERE finished_at < clock_timestamp() - $1::interval`, keep)
	return err
}

// AddParts stores the inputs of some of a job's parts, under their digests. One that is already stored keeps its output.
func (s *Store) AddParts(ctx context.Context, job string, digests, inputs [][]byte) error {
	_, err := s.pool.Exec(ctx, `INSERT INTO core.job_parts SELECT $1, * FROM unnest($2::bytea[], $3::bytea[]) ON CONFLICT DO NOTHING`, job, digests, inputs)
	return err
}

// PartInput returns the input of a part that is still to be done, and otherwise nil.
func (s *Store) PartInput(ctx context.Context, job string, digest []byte) (input []byte, err error) {
	err = pg.Each(ctx, s.pool, `SELECT input FROM core.job_parts WHERE (job_id, digest) = ($1, $2) AND output IS NULL`,
		[]any{job, digest}, []any{&input}, func() error { return nil })
	return input, err
}

// FinishPart stores a part's output. Whoever works a part out gets the same, so it needs no fence.
func (s *Store) FinishPart(ctx context.Context, job string, digest, output []byte) error {
	_, err := s.pool.Exec(ctx, `UPDATE core.job_parts SET output = $3 WHERE (job_id, digest) = ($1, $2) AND output IS NULL`, job, digest, output)
	return err
}

// PartOutputs visits those of some parts that are done.
func (s *Store) PartOutputs(ctx context.Context, job string, digests [][]byte, visit func(digest, output []byte) error) error {
	var digest, output []byte
	return pg.Each(ctx, s.pool, `SELECT digest, output FROM core.job_parts WHERE job_id = $1 AND digest = ANY ($2) AND output IS NOT NULL`,
		[]any{job, digests}, []any{&digest, &output}, func() error { return visit(digest, output) })
}

// Holdings names some positions of an underlying as they stood, at the market of a run.
type Holdings struct {
	RunID    int64   `json:"run_id"`
	Slots    []int32 `json:"slots"`
	Versions []int32 `json:"versions"`
	// Each position has the place of its standing among the distinct ones.
	Places    []int32           `json:"places"`
	Standings []domain.Standing `json:"standings"`
}

// HoldingsOf names a run's positions.
func HoldingsOf(run *valuation.Run) Holdings {
	named, places := Holdings{RunID: run.ID}, make(map[domain.Standing]int32)
	for i := range run.Holdings {
		h := &run.Holdings[i]
		place, known := places[h.Standing]
		if !known {
			place, places[h.Standing], named.Standings = int32(len(places)), int32(len(places)), append(named.Standings, h.Standing)
		}
		named.Slots, named.Versions, named.Places = append(named.Slots, h.Slot), append(named.Versions, int32(h.Trade.Number())), append(named.Places, place)
	}
	return named
}

// LoadHoldings returns the run that the positions were named in, with just those, and without valuations.
func (s *Store) LoadHoldings(ctx context.Context, h *Holdings) (*valuation.Run, error) {
	r, err := loadHead(ctx, s.pool, h.RunID)
	if err != nil {
		return nil, err
	}
	notes := make([]valuation.Note, len(h.Standings))
	for i := range notes {
		notes[i].Standing = h.Standings[i]
	}
	for i, slot := range h.Slots {
		r.add(slot, h.Versions[i], valuation.Valuation{Note: &notes[h.Places[i]]})
	}
	err = r.loadTrades(ctx, s.pool)
	r.Valuations = nil
	return &r.Run, err
}
