package reader

import (
	"cmp"
	"context"
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Limits returns the limits that stand, by id: those of one book, or all that the scope sees.
func (r Reader) Limits(ctx context.Context, book string) (list []domain.Limit, err error) {
	var body []byte
	err = pg.Each(ctx, r.store.Pool(), `
		SELECT body FROM (SELECT DISTINCT ON (limit_id) * FROM core.limit_versions ORDER BY limit_id, version DESC) v
		WHERE NOT cancelled ORDER BY limit_id`, nil, []any{&body}, func() error {
		var l domain.Limit
		err := json.Unmarshal(body, &l)
		if r.sees(l.Book) && (book == "" || book == l.Book) {
			list = append(list, l)
		}
		return err
	})
	return list, err
}

// AlertFilter narrows a list of alerts. An empty field matches all.
type AlertFilter struct {
	Book, Limit string
	// Open keeps only the breaches that have not ended.
	Open bool
}

// Alerts lists alerts, newest first.
func (r Reader) Alerts(ctx context.Context, f AlertFilter, w Window) (l Listing[report.Alert], err error) {
	var q query
	before := int64(math.MaxInt64)
	if w.After.Number != 0 {
		before = w.After.Number
	}
	where := `id < ` + q.arg(before) + ` AND ` + r.inBooks(&q, Filter{Book: f.Book}, "book") + q.equals("limit_id", f.Limit)
	if f.Open {
		where += ` AND kind = 'breach' AND id IN (
			SELECT (SELECT max(id) FROM core.alerts WHERE limit_id = v.limit_id) FROM (SELECT DISTINCT limit_id FROM core.limit_versions) v)`
	}
	l.Items, err = store.Alerts(ctx, r.store.Pool(), where+` ORDER BY id DESC`+q.limit(w), q.args...)
	l.cut(w, func(last *report.Alert) Bookmark { return Bookmark{Number: last.ID} })
	return l, err
}

// RunTotals is a live run, as far as limits need it.
type RunTotals struct {
	ID         int64
	Underlying string
	Spot       float64
	Clock      domain.Instant
	Full       bool
	// OnlyTick says that one tick called for it and nothing else did, so that no trade can have changed.
	OnlyTick  bool
	Exposures []report.Exposure
}

// Cursor is a place in each underlying's live runs: the id of one, or for any other underlying, Since.
type Cursor struct {
	Since int64            `json:"since"`
	Runs  map[string]int64 `json:"runs"`
}

// RunsAt returns each underlying's last live run at or before a cursor.
func (r Reader) RunsAt(ctx context.Context, c Cursor) ([]RunTotals, error) {
	return r.runTotals(ctx, c, `<=`, `DESC LIMIT 1`)
}

// RunsAfter returns up to n of each underlying's live runs after a cursor, all in the order of their ids.
func (r Reader) RunsAfter(ctx context.Context, c Cursor, n int) ([]RunTotals, error) {
	return r.runTotals(ctx, c, `>`, `LIMIT `+strconv.Itoa(n))
}

// runTotals passes over the run of a slow position: its spot is old, and the run stored with it has the same totals.
func (r Reader) runTotals(ctx context.Context, c Cursor, side, order string) (runs []RunTotals, err error) {
	var (
		q       query
		run     RunTotals
		symbols []string
		ids     []int64
		places  = make(map[int64]int)
	)
	for symbol, id := range c.Runs {
		symbols, ids = append(symbols, symbol), append(ids, id)
	}
	sql := `
		SELECT r.id, u.symbol, coalesce(r.spot, 0), r.valued_at, r.is_full, r.is_full AND r.trigger = 'tick' AND r.inputs = 1
		FROM (` + r.underlyings(&q, Filter{}) + `) u LEFT JOIN unnest(` + q.arg(symbols) + `::text[], ` + q.arg(ids) + `::bigint[]) AS c (symbol, run) ON c.symbol = u.symbol,
			LATERAL (SELECT * FROM core.live_runs WHERE underlying_id = u.id AND trigger <> '` + string(valuation.Apart) + `' AND id ` + side + ` coalesce(c.run, ` + q.arg(c.Since) + `) ORDER BY id ` + order + `) r`
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		err := pg.Each(ctx, db, sql, q.args, []any{&run.ID, &run.Underlying, &run.Spot, pg.At(&run.Clock), &run.Full, &run.OnlyTick}, func() error {
			places[run.ID], runs = len(runs), append(runs, run)
			return nil
		})
		if err != nil || len(runs) == 0 {
			return err
		}
		all, err := r.exposures(ctx, db, Filter{}, "false, false", `unnest($1::bigint[]) AS wanted (run),
			LATERAL (SELECT * FROM core.live_runs WHERE id = wanted.run LIMIT 1) r, LATERAL (SELECT * FROM core.underlyings WHERE id = r.underlying_id LIMIT 1) u`,
			[]any{slices.Collect(maps.Keys(places))})
		for _, e := range all {
			runs[places[e.RunID]].Exposures = append(runs[places[e.RunID]].Exposures, e)
		}
		return err
	})
	slices.SortFunc(runs, func(a, b RunTotals) int { return cmp.Compare(a.ID, b.ID) })
	return runs, err
}

// LastClose returns the end of day that the day's P&L starts from, which is zero if there is none, and its totals
// unless it is the known one.
func (r Reader) LastClose(ctx context.Context, m Moment, known RevisionKey) (last RevisionKey, closing []report.Exposure, err error) {
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) (err error) {
		if last, err = lastClosedDay(ctx, db, m, domain.DateOf(m.Time.Time())+2); err == nil && last != known {
			closing, err = r.closingExposures(ctx, db, Filter{}, last)
		}
		return err
	})
	return last, closing, err
}

// HasBarriers reports whether an underlying has a trade with a barrier.
func (r Reader) HasBarriers(ctx context.Context, underlying string) (found bool, err error) {
	err = r.store.Pool().QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM core.trade_versions
			WHERE underlying_id = (SELECT id FROM core.underlyings WHERE symbol = $1) AND strpos(body::text, '"barrier":') > 0)`, underlying).Scan(&found)
	return found, err
}

// ClosingRunIDs returns the runs of an end of day in which a book has positions, or all for the empty name.
func (r Reader) ClosingRunIDs(ctx context.Context, key RevisionKey, book string) (ids []int64, err error) {
	err = r.store.Pool().QueryRow(ctx, `
		SELECT ARRAY(SELECT r.id FROM core.eod_revision_runs m JOIN core.eod_runs r ON r.id = m.run_id
			WHERE (m.date, m.revision) = ($1, $2) AND $4 AND ($3 = '' OR $3 = ANY (r.books)) ORDER BY r.id)`,
		pg.Date(key.Date), key.Revision, book, r.sees(book)).Scan(&ids)
	return ids, err
}
