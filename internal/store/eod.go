package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Task is one partition's part of an end-of-day request.
type Task struct {
	domain.Origin
	Date      domain.Date
	Source    string
	Requested domain.Instant
}

// thisTask selects a task by the arguments that Writer.task gives.
const thisTask = `(stream, input_seq, item, partition) = ($1, $2, $3, $4)`

func (w *Writer) task(t *Task, more ...any) []any {
	return append([]any{pg.Instant(t.Stream), t.Sequence, t.Item, w.lease.Number}, more...)
}

// AddTask records that a request has reached the partition.
func (w *Writer) AddTask(t *Task) {
	w.statements.Queue(`
		INSERT INTO core.eod_tasks (stream, input_seq, item, partition, date, source, requested_at) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		w.task(t, pg.Date(t.Date), t.Source, pg.Instant(t.Requested))...)
}

// NextTask returns the partition's oldest task that is not done, or nil.
func (s *Store) NextTask(ctx context.Context, partition int) (*Task, error) {
	var t Task
	err := s.pool.QueryRow(ctx, `
		SELECT stream, input_seq, item, date, source, requested_at FROM core.eod_tasks
		WHERE partition = $1 AND run_ids IS NULL ORDER BY stream, input_seq, item LIMIT 1`, partition,
	).Scan(pg.At(&t.Stream), &t.Sequence, &t.Item, (*pg.Date)(&t.Date), &t.Source, pg.At(&t.Requested))
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, nil
	}
	return &t, err
}

// ClosedDays returns the dates whose end of day a partition has been asked for, each with the time of its last request.
func (s *Store) ClosedDays(ctx context.Context, partition int) (map[domain.Date]domain.Instant, error) {
	var (
		day   domain.Date
		asked domain.Instant
		days  = make(map[domain.Date]domain.Instant)
	)
	return days, pg.Each(ctx, s.pool, `SELECT date, max(requested_at) FROM core.eod_tasks WHERE partition = $1 GROUP BY date`,
		[]any{partition}, []any{(*pg.Date)(&day), pg.At(&asked)}, func() error {
			days[day] = asked
			return nil
		})
}

// MarketAt returns the market in force at t, but for its calendar, as the journal knew it at an entry.
func (s *Store) MarketAt(ctx context.Context, underlying int32, t domain.Instant, seq int64) (*domain.Market, error) {
	market, _, err := marketAt(ctx, s.pool, underlying, t, seq)
	return market, err
}

// VersionsAt visits, for each of these slots, the highest version in effect at t, as the journal knew it at an entry.
// The lowest that is known stands in for version 1, and so counts from its start unless it says otherwise.
func (s *Store) VersionsAt(ctx context.Context, underlying int32, slots []int32, t domain.Instant, seq int64,
	visit func(slot int32, trade *domain.Trade, fingerprint uint64),
) error {
	var (
		slot int32
		body []byte
	)
	return pg.Each(ctx, s.pool, `
		SELECT DISTINCT ON (slot) slot, body FROM (
			SELECT *, min(version) OVER (PARTITION BY slot) AS lowest FROM core.trade_versions
			WHERE underlying_id = $1 AND slot = ANY ($2) AND seq <= $4) v
		WHERE effective IS NULL OR effective <= $3 OR version = lowest AND body->'start' IS NOT NULL AND body->'effective' IS NULL
		ORDER BY slot, version DESC`, []any{underlying, slots, pg.Instant(t), seq}, []any{&slot, &body},
		func() error {
			trade, err := ReadTrade(body)
			if err == nil {
				visit(slot, trade, domain.Fingerprint(body))
			}
			return err
		})
}

// FindClosingRun returns the id of an end-of-day run with the same inputs and engine, or 0.
func (s *Store) FindClosingRun(ctx context.Context, underlying int32, run *valuation.Run) (id int64, err error) {
	err = s.pool.QueryRow(ctx, `SELECT coalesce(max(id), 0) FROM core.eod_runs WHERE (date, underlying_id, digest, engine) = ($1, $2, $3, $4)`,
		pg.Date(run.Date), underlying, run.Digest[:], run.Engine).Scan(&id)
	return id, err
}

// commonestNote is stored as null, with or without the model black-scholes, and the view core.eod_results puts it back.
var commonestNote = valuation.Note{Standing: domain.Standing{State: domain.Live}, Method: option.ClosedForm}

var closingResults = newTable("core.eod_rows", "run_id, slot, version, vol, rate, cash_paid, note, price, delta, gamma, vega, theta, rho, error_estimate, black_scholes")

// PackClosingRun encodes an end-of-day run. Its holdings are the open positions. The ended ones, of which there are so
// many, are those of the underlying's run before it but for the endings.
func PackClosingRun(underlying int32, run *valuation.Run, documents RunDocuments, ended int, endings []Ending) *PackedRun {
	const perPosition = 2 + 11*12 + 2*8 + 4 + 5 // bytes on the wire, with no note
	p, notes := newPacking(&closingResults, len(run.Holdings)*perPosition), make(map[*valuation.Note][]byte)
	for i := range run.Holdings {
		h, v := &run.Holdings[i], &run.Valuations[i]
		note, known := notes[v.Note]
		if !known {
			plain := *v.Note
			if plain.Model == option.BlackScholes {
				plain.Model = ""
			}
			if plain != commonestNote {
				note = mustJSON(v.Note)
			}
			notes[v.Note] = note
		}
		p.rowOfRun().int4(int(h.Slot)).int4(h.Trade.Number()).float8(v.Vol).float8(v.Rate).float8(h.CashPaid()).jsonb(note)
		for _, figure := range [...]float64{v.Price, v.Delta, v.Gamma, v.Vega, v.Theta, v.Rho, v.ErrorEstimate} {
			if v.Note.Failed() {
				p.null()
			} else {
				p.float8(figure)
			}
		}
		p.bool(v.Note.Model == option.BlackScholes)
	}
	row := newRunRow(underlying, run, documents)
	row.positions += ended
	return &PackedRun{runRow: row, results: p, endings: endings}
}

// CommitClosingRuns stores the end-of-day runs that have been added, and gives them their ids. No reader sees their
// results until a revision holds them.
func (w *Writer) CommitClosingRuns(ctx context.Context) error {
	if err := w.begin(ctx); err != nil {
		return err
	}
	w.encodeRuns(&w.closingID, eodWriter+w.lease.Number, &w.closingTable)
	ended := endedRows
	for _, r := range w.runs {
		for i := range r.endings {
			r.endings[i].encode(&ended, r.underlying, r.ID)
		}
	}
	if err := w.flush(ctx, &w.runTable, &w.closingTable, &ended); err != nil {
		return err
	}
	w.releaseRuns()
	return w.commit(ctx)
}

// ReportProgress shows how far a task has come. It is not fenced: nothing is computed from it.
func (w *Writer) ReportProgress(ctx context.Context, t *Task, valued, positions int) error {
	_, err := w.store.pool.Exec(ctx, `UPDATE core.eod_tasks SET valued = $5, positions = $6 WHERE run_ids IS NULL AND `+thisTask, w.task(t, valued, positions)...)
	return err
}

// FinishTask records a task's runs, and whether each used a price from an earlier day. The partition that finishes
// last makes them all a revision, unless the date's newest revision already is just that.
func (w *Writer) FinishTask(ctx context.Context, t *Task, runs []int64, stale []bool) error {
	if err := w.begin(ctx); err != nil {
		return err
	}
	w.statements.Queue(`SELECT pg_advisory_xact_lock(hashtext('tickmark eod'), $1)`, int32(t.Date))
	w.statements.Queue(`UPDATE core.eod_tasks SET run_ids = coalesce($5::bigint[], '{}'), stale = $6, valued = positions WHERE `+thisTask, w.task(t, runs, stale)...)
	w.statements.Queue(`
		WITH tasks AS (
			SELECT * FROM core.eod_tasks WHERE (stream, input_seq, item) = ($1, $2, $3) AND run_ids IS NOT NULL
		), members AS (
			SELECT r.underlying_id, m.run_id, t.requested_at < r.valued_at AS provisional, m.stale
			FROM tasks t, unnest(t.run_ids, t.stale) AS m (run_id, stale), core.eod_runs r WHERE r.id = m.run_id
		), newest AS (
			SELECT coalesce(max(revision), 0) AS revision FROM core.eod_revisions WHERE date = $4
		), before AS (
			SELECT underlying_id, run_id, provisional, stale FROM core.eod_revision_runs JOIN newest USING (revision) WHERE date = $4
		), outcome AS (
			SELECT revision, revision = 0 OR EXISTS ((TABLE members EXCEPT TABLE before) UNION ALL (TABLE before EXCEPT TABLE members)) AS changed
			FROM newest WHERE (SELECT count(*) FROM tasks) = (SELECT count(*) FROM core.leases WHERE role = 'pricer')
		), made AS (
			INSERT INTO core.eod_revisions SELECT $4, revision + 1, clock_timestamp() FROM outcome WHERE changed RETURNING date, revision
		), filled AS (
			INSERT INTO core.eod_revision_runs SELECT made.*, members.* FROM made, members
		)
		UPDATE core.eod_tasks SET revision = outcome.revision + changed::int FROM outcome WHERE (stream, input_seq, item) = ($1, $2, $3)`,
		pg.Instant(t.Stream), t.Sequence, t.Item, pg.Date(t.Date))
	return w.commit(ctx)
}
