package reader

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"slices"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// RiskSettings returns the settings in force, which are empty if there are none.
func (r Reader) RiskSettings(ctx context.Context) (*risk.Settings, error) {
	var (
		body     []byte
		settings risk.Settings
	)
	err := r.store.Pool().QueryRow(ctx, `SELECT coalesce((SELECT body FROM core.risk_settings ORDER BY id DESC LIMIT 1), '{}')`).Scan(&body)
	if err != nil {
		return nil, err
	}
	return &settings, json.Unmarshal(body, &settings)
}

// errFirmOnly is a caller's mistake: what holds every book's positions must not be read within a narrower scope.
var errFirmOnly = errors.New("this is read only for a scope of all books")

// ClosingRuns returns the whole runs of an end of day, by underlying.
func (r Reader) ClosingRuns(ctx context.Context, key RevisionKey) (runs []*valuation.Run, err error) {
	if !r.scope.AllBooks {
		return nil, errFirmOnly
	}
	var ids []int64
	if err := r.store.Pool().QueryRow(ctx, `
		SELECT ARRAY(SELECT run_id FROM core.eod_revision_runs m JOIN core.underlyings u ON u.id = m.underlying_id
			WHERE (date, revision) = ($1, $2) ORDER BY u.symbol)`, pg.Date(key.Date), key.Revision).Scan(&ids); err != nil {
		return nil, err
	}
	for _, id := range ids {
		run, err := r.store.LoadRun(ctx, id)
		if err != nil {
			return nil, err
		}
		if len(run.Holdings) > 0 {
			runs = append(runs, run)
		}
	}
	return runs, nil
}

// StoredRisk is an end of day's risk with what it was worked out from.
type StoredRisk struct {
	Revision int
	Engine   string
	// Inputs is nil if they do not match their digest.
	Inputs  *risk.ClosingInputs
	Results []risk.ClosingRisk
}

// StoredRisk returns a date's newest, or ErrNotFound.
func (r Reader) StoredRisk(ctx context.Context, d domain.Date) (*StoredRisk, error) {
	if !r.scope.AllBooks {
		return nil, errFirmOnly
	}
	var (
		s                       StoredRisk
		digest, inputs, results []byte
	)
	err := r.store.Pool().QueryRow(ctx, `SELECT revision, engine, digest, inputs, results FROM core.eod_risk WHERE date = $1 ORDER BY id DESC LIMIT 1`,
		pg.Date(d)).Scan(&s.Revision, &s.Engine, &digest, &inputs, &results)
	if errors.Is(err, pgx.ErrNoRows) {
		return nil, store.ErrNotFound
	}
	if sum := sha256.Sum256(inputs); err == nil && bytes.Equal(sum[:], digest) {
		err = json.Unmarshal(inputs, &s.Inputs)
	}
	if err != nil {
		return nil, err
	}
	return &s, json.Unmarshal(results, &s.Results)
}

// sees reports whether the scope has a book, or for the empty name the whole firm.
func (r Reader) sees(book string) bool { return r.scope.AllBooks || book != "" && r.scope.Allows(book) }

// DayRisk is the risk that an end of day stored.
type DayRisk struct {
	ID   int64 // grows with each one that is stored
	Date domain.Date
	Rows []risk.ClosingRisk
}

// ClosingRisk returns the lines that the scope sees of a date's risk, or with no date the latest date's. Its ID is 0 if
// there is none, or if it is known to be the one meant.
func (r Reader) ClosingRisk(ctx context.Context, d domain.Date, known int64) (day DayRisk, err error) {
	var results []byte
	err = pg.Each(ctx, r.store.Pool(), `
		SELECT id, date, results FROM core.eod_risk WHERE id <> $2 AND id = (
			SELECT id FROM core.eod_risk WHERE $1::date IS NULL OR date = $1 ORDER BY date DESC, id DESC LIMIT 1)`,
		[]any{pg.Date(d), known}, []any{&day.ID, (*pg.Date)(&day.Date), &results}, func() error { return json.Unmarshal(results, &day.Rows) })
	day.Rows = slices.DeleteFunc(day.Rows, func(row risk.ClosingRisk) bool { return !r.sees(row.Book) })
	return day, err
}

// RiskHistory returns a book's lines, or the firm's, of the ends of day up to a date, oldest first. They begin with the
// last one before from. Either date may be zero.
func (r Reader) RiskHistory(ctx context.Context, book string, from, to domain.Date) (rows []risk.ClosingRisk, err error) {
	var body []byte
	err = pg.Each(ctx, r.store.Pool(), `
		SELECT r FROM core.eod_risk_rows WHERE $4 AND coalesce(book, '') = $1 AND ($3::date IS NULL OR date <= $3)
			AND date >= coalesce((SELECT max(date) FROM core.eod_risk WHERE date < $2), '-infinity')
		ORDER BY date`, []any{book, pg.Date(from), pg.Date(to), r.sees(book)}, []any{&body}, func() error {
		rows = append(rows, risk.ClosingRisk{})
		return json.Unmarshal(body, &rows[len(rows)-1])
	})
	return rows, err
}

// jobs returns those jobs that cover no book beyond the scope.
func (r Reader) jobs(ctx context.Context, where string, limit int, args ...any) (list []report.Job, err error) {
	var (
		j      report.Job
		held   bool
		reason []byte
	)
	err = pg.Each(ctx, r.store.Pool(), `
		SELECT id, kind, books, parts, parts_done, submitted_at, finished_at, held_until > clock_timestamp(), reason FROM core.jobs
		WHERE ($1 OR books <@ $2::text[] COLLATE "C") AND `+where+` ORDER BY submitted_at DESC, id DESC LIMIT $3`,
		append([]any{r.scope.AllBooks, r.scope.Books, limit}, args...),
		[]any{&j.ID, &j.Kind, &j.Books, &j.Parts, &j.PartsDone, pg.At(&j.SubmittedAt), pg.At(&j.FinishedAt), &held, &reason}, func() (err error) {
			switch {
			case reason != nil:
				j.Status, err = report.Failed, json.Unmarshal(reason, &j.Reason)
			case j.FinishedAt != 0:
				j.Status = report.Done
			case held:
				j.Status = report.Running
			default:
				j.Status = report.Queued
			}
			list, j = append(list, j), report.Job{}
			return err
		})
	return list, err
}

// Jobs lists the jobs, newest first.
func (r Reader) Jobs(ctx context.Context, w Window) (l Listing[report.Job], err error) {
	l.Items, err = r.jobs(ctx, `($4::timestamptz IS NULL OR (submitted_at, id) < ($4, $5))`, w.Limit+1, pg.Instant(w.After.Time), w.After.Key)
	l.cut(w, func(last *report.Job) Bookmark { return Bookmark{Moment: Moment{Time: last.SubmittedAt}, Key: last.ID} })
	return l, err
}

// Job finds a job, or returns ErrNotFound.
func (r Reader) Job(ctx context.Context, id string) (*report.Job, error) {
	list, err := r.jobs(ctx, `id = $4`, 1, id)
	if err != nil {
		return nil, err
	}
	if len(list) == 0 {
		return nil, store.ErrNotFound
	}
	return &list[0], nil
}

// JobResult returns the answer of a job that Job has found to be done.
func (r Reader) JobResult(ctx context.Context, j *report.Job) (result []byte, err error) {
	err = r.store.Pool().QueryRow(ctx, `SELECT result FROM core.jobs WHERE id = $1`, j.ID).Scan(&result)
	return result, err
}
