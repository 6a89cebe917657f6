// Package reader holds the SQL that answers the API. It only reads, and only within a token's scope.
package reader

import (
	"context"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Reader answers questions about the books of one scope, and about no others. It only reads.
type Reader struct {
	store *store.Store
	scope report.Scope
}

// New returns a Reader that is limited to a scope.
func New(s *store.Store, scope report.Scope) Reader { return Reader{s, scope} }

// Filter narrows a list. An empty field matches all.
type Filter struct{ Book, Underlying, Trade string }

// Moment is a state of the database that can be read again and again: what had been stored by a time, less the
// transactions that were still open then.
type Moment struct {
	Time      domain.Instant `json:"t,omitzero"`
	Unsettled []uint32       `json:"x,omitzero"`
	report.Coarseness
}

// Bookmark is a place in a list. Each list uses the fields that it needs; the zero Bookmark is its start.
type Bookmark struct {
	Moment
	Key    string `json:"k,omitzero"`
	Number int64  `json:"n,omitzero"`
	// From and To hold a list to the revisions that its first page showed.
	From RevisionKey `json:"a,omitzero"`
	To   RevisionKey `json:"b,omitzero"`
}

// Window asks for up to Limit rows after a bookmark.
type Window struct {
	After Bookmark
	Limit int
}

// Listing is the rows of a window, and the bookmark after them, which is nil if no more follow.
type Listing[T any] struct {
	Items []T
	Next  *Bookmark
}

// cut ends a listing that was asked for one row more than its window holds.
func (l *Listing[T]) cut(w Window, after func(last *T) Bookmark) {
	if len(l.Items) > w.Limit {
		l.Items = l.Items[:w.Limit]
		l.Next = new(after(&l.Items[w.Limit-1]))
	}
}

// Statistics lag behind an import, and a plan made from old ones can read a whole table for one page. So each
// query says how it is meant to run: along indexes, in their order, or by hashing whole tables.
const (
	byIndex = `SET LOCAL enable_seqscan = off; SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off`
	inBulk  = `SET LOCAL enable_nestloop = off; SET LOCAL work_mem = '64MB'; SET LOCAL plan_cache_mode = force_custom_plan`
	// asPlanned is for the queries that are simple enough to leave to the planner.
	asPlanned = `SET LOCAL plan_cache_mode = force_custom_plan`
)

// readTimeout bounds one read, and with it the time for which a reader can hold up retention.
const readTimeout = 2 * time.Minute

// read runs queries on one snapshot. They are too short to gain from compilation or from parallel workers.
func (r Reader) read(ctx context.Context, plan string, do func(context.Context, pg.Querier) error) error {
	ctx, cancel := context.WithTimeout(ctx, readTimeout)
	defer cancel()
	begin := `BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; SET LOCAL jit = off; SET LOCAL max_parallel_workers_per_gather = 0; ` + plan
	return pgx.BeginTxFunc(ctx, r.store.Pool(), pgx.TxOptions{BeginQuery: begin}, func(tx pgx.Tx) error { return do(ctx, tx) })
}

// Moment returns the state at a time, or the present one if that is zero or still to come.
func (r Reader) Moment(ctx context.Context, asOf domain.Instant) (m Moment, err error) {
	// The statement's time is taken before its snapshot, and a writer has its id before it takes its time. A snapshot
	// lists the open transactions below its xmax; age counts the ids that have been given out from there on.
	err = r.store.Pool().QueryRow(ctx, `
		SELECT least($1, statement_timestamp()), ARRAY(
			SELECT pg_snapshot_xip(s)::xid UNION ALL
			SELECT (pg_snapshot_xmax(s)::text::bigint + n)::text::xid8::xid FROM generate_series(0, age(pg_snapshot_xmax(s)::xid) - 1) AS n),
			coalesce($1 < (SELECT thinned_before FROM core.thinning), false)
		FROM pg_current_snapshot() AS s`, pg.Instant(asOf)).Scan(pg.At(&m.Time), &m.Unsettled, &m.Thinned)
	return m, err
}

// DroppedError says that retention has dropped the live results of the time asked for.
type DroppedError struct {
	AsOf, WholeSince domain.Instant
	Thinned          bool // it is thinning that has removed a run
}

func (e *DroppedError) Error() string {
	if e.Thinned {
		return fmt.Sprintf("that run is not kept: live runs before %s have been thinned to about one a minute", e.WholeSince)
	}
	return fmt.Sprintf("retention has dropped the live valuations of %s; they are whole from %s, and every end of day is kept", e.AsOf, e.WholeSince)
}

func (r Reader) requireHistory(ctx context.Context, db pg.Querier, f Filter, m Moment) error {
	var (
		q     query
		since domain.Instant
	)
	t := q.arg(pg.Instant(m.Time))
	err := db.QueryRow(ctx, `
		SELECT max(core.whole_since(u.id)) FROM (`+r.underlyings(&q, f)+`) u
		WHERE EXISTS (SELECT FROM core.retention WHERE greatest(dropped_before, dropped_at) > `+t+`)`, q.args...).Scan(pg.At(&since))
	if err == nil && m.Time < since {
		return &DroppedError{AsOf: m.Time, WholeSince: since}
	}
	return err
}

func droppedBefore(ctx context.Context, db pg.Querier) (t domain.Instant, err error) {
	err = db.QueryRow(ctx, `SELECT max(dropped_before) FROM core.retention`).Scan(pg.At(&t))
	return t, err
}

// query gathers the arguments of a statement as its text is put together. Only constants are ever part of the text.
type query struct{ args []any }

func (q *query) arg(value any) string {
	q.args = append(q.args, value)
	return "$" + strconv.Itoa(len(q.args))
}

// equals returns a further condition on an expression, or none for the empty value.
func (q *query) equals(expression, value string) string {
	if value == "" {
		return ""
	}
	return " AND " + expression + " = " + q.arg(value)
}

// moment returns the last two arguments of the schema's functions that look into the past.
func (q *query) moment(m Moment) string {
	return q.arg(pg.Instant(m.Time)) + "::timestamptz, " + q.arg(append([]uint32{}, m.Unsettled...)) + "::xid[]"
}

func (q *query) limit(w Window) string { return " LIMIT " + strconv.Itoa(w.Limit+1) }

// books returns the books that both the scope and a filter admit, and whether that is every book.
func (r Reader) books(f Filter) (books []string, all bool) {
	switch {
	case f.Book == "":
		return append([]string{}, r.scope.Books...), r.scope.AllBooks
	case r.scope.Allows(f.Book):
		return []string{f.Book}, false
	}
	return []string{}, false
}

func (r Reader) admits(f Filter, book string) bool {
	return r.scope.Allows(book) && (f.Book == "" || f.Book == book)
}

// inBooks returns the condition that a column names a book that may be shown.
func (r Reader) inBooks(q *query, f Filter, column string) string {
	books, all := r.books(f)
	switch {
	case all:
		return "true"
	case len(books) == 1: // an index gives its order for one value only
		return column + " = " + q.arg(books[0])
	}
	return column + " = ANY (" + q.arg(books) + ")"
}

// underlyings selects id and symbol of those that can have a position which passes the filter.
func (r Reader) underlyings(q *query, f Filter) string {
	sql := `SELECT id, symbol FROM core.underlyings WHERE true` + q.equals("symbol", f.Underlying)
	if _, all := r.books(f); !all {
		sql += ` AND id IN (SELECT underlying_id FROM core.book_underlyings WHERE ` + r.inBooks(q, f, "book") + `)`
	}
	if f.Trade != "" {
		sql += ` AND id = (SELECT underlying_id FROM core.positions WHERE trade_id = ` + q.arg(f.Trade) + `)`
	}
	return sql
}

// candidates selects trade_id, underlying_id and slot of the trades after an id that have ever passed the filter,
// in the order of an index. Which book a trade is in at the time in question is for the caller to check.
func (r Reader) candidates(q *query, f Filter, after string) string {
	where := ` WHERE trade_id > ` + q.arg(after) + q.equals("trade_id", f.Trade)
	if f.Underlying != "" {
		where += ` AND underlying_id = (SELECT id FROM core.underlyings WHERE symbol = ` + q.arg(f.Underlying) + `)`
	}
	books, all := r.books(f)
	if all || f.Underlying != "" || len(books) == 0 {
		return `SELECT trade_id, underlying_id, slot FROM core.positions` + where + ` ORDER BY trade_id OFFSET 0`
	}
	lists := make([]string, len(books))
	for i, book := range books {
		lists[i] = `(SELECT trade_id, underlying_id, slot FROM core.trade_versions` + where + ` AND book = ` + q.arg(book) + ` ORDER BY trade_id)`
	}
	return `SELECT DISTINCT ON (trade_id) * FROM (` + strings.Join(lists, " UNION ALL ") + `) versions ORDER BY trade_id`
}

// versionOf joins, under an alias, the given version of the position p.
func versionOf(version, alias string) string {
	return ` LEFT JOIN LATERAL (SELECT * FROM core.trade_versions
		WHERE (underlying_id, slot, version) = (p.underlying_id, p.slot, ` + version + `) LIMIT 1) ` + alias + ` ON true `
}

// resultRow receives a note, the seven figures and the vol, any of which may be null.
type resultRow struct {
	note    *string
	figures [7]*float64
	vol     *float64
	notes   map[string]*valuation.Note
}

func resultColumns(alias string) string {
	return strings.ReplaceAll(`x.note::text, x.price, x.delta, x.gamma, x.vega, x.theta, x.rho, x.error_estimate, x.vol`, "x.", alias+".")
}

func (row *resultRow) targets(more ...any) []any {
	f := &row.figures
	return append([]any{&row.note, &f[0], &f[1], &f[2], &f[3], &f[4], &f[5], &f[6], &row.vol}, more...)
}

// valuation returns what was scanned. With no note, it is empty.
func (row *resultRow) valuation() (v valuation.Valuation, err error) {
	if row.note == nil {
		return v, nil
	}
	if v.Note = row.notes[*row.note]; v.Note == nil {
		const remembered = 1024 // most rows share a few notes; those with a past of their own share none
		if row.notes == nil || len(row.notes) == remembered {
			row.notes = make(map[string]*valuation.Note)
		}
		v.Note = new(valuation.Note)
		row.notes[*row.note], err = v.Note, json.Unmarshal([]byte(*row.note), v.Note)
	}
	if row.vol != nil {
		v.Vol = *row.vol
	}
	for i, figure := range [...]*float64{&v.Price, &v.Delta, &v.Gamma, &v.Vega, &v.Theta, &v.Rho, &v.ErrorEstimate} {
		if row.figures[i] != nil {
			*figure = *row.figures[i]
		} else if !v.Note.Failed() {
			return v, store.Damagef("a stored valuation has neither its figures nor a reason")
		}
	}
	return v, err
}

// markColumns and markTargets read a report.Mark from a run, whose id is in the given column.
func markColumns(alias, id string) string {
	return strings.ReplaceAll(`coalesce(r.`+id+`, 0), r.valued_at, r.stored_at, coalesce(r.spot, 0), r.spot_time, r.currency`, "r.", alias+".")
}

func markTargets(m *report.Mark, more ...any) []any {
	return append([]any{&m.RunID, pg.At(&m.ValuedAt), pg.At(&m.StoredAt), &m.Spot.Price, pg.At(&m.Spot.Time), &m.Currency}, more...)
}

// spotStands is the condition that no bust has withdrawn the spot of the run r. Only a bust sets a clock back, so
// among such runs the order of ids is that of valued_at.
const spotStands = `(SELECT true FROM core.busts k WHERE (k.underlying_id, k.time, k.price) = (r.underlying_id, r.spot_time, r.spot)) IS NULL`

// evenTimes returns up to n distinct instants, evenly spaced, from first to last. A single one is the last.
func evenTimes(first, last domain.Instant, n int) []time.Time {
	n = int(min(int64(n), int64(last-first)+1))
	var times []time.Time
	for i := range n - 1 {
		times = append(times, (first + (last-first)/domain.Instant(n-1)*domain.Instant(i)).Time())
	}
	return append(times, last.Time())
}
