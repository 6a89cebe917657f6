package reader

import (
	"context"
	"fmt"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// A run's totals name every book in its underlying, but the run may hold only the trade that another desk has just
// booked. Its time and source would tell of that trade, so a book sees a run only if it has a position in it.
// In each condition here, r is the run and books is an expression for an array of books.

// pinnedIn selects the versions, within some books, of the trades that the run r pinned: those that a run which is
// not full holds, and those that ended in a full one.
func pinnedIn(books string) string {
	return `SELECT FROM core.pins k, LATERAL (
			SELECT book, input_seq FROM core.trade_versions v
			WHERE (v.underlying_id, v.slot) = (k.underlying_id, k.slot) AND v.stored_at <= r.stored_at ORDER BY version DESC LIMIT 1) v
		WHERE k.run_id = r.id AND v.book = ANY (` + books + `)`
}

// heldBy is the condition that the run r holds a position of the books, as far as its totals and pins tell. It misses
// only a full run in which the books' figures are all exactly zero.
func heldBy(books string) string {
	const failedToEstimate = `r.totals[%[1]d * (i - 1) + 2 : %[1]d * (i - 1) + 9]`
	return `r.books && ` + books + ` AND (r.purpose = 'eod' OR r.is_full AND EXISTS (
			SELECT FROM unnest(r.books) WITH ORDINALITY AS b (book, i)
			WHERE book = ANY (` + books + `) AND 0 <> ANY (` + fmt.Sprintf(failedToEstimate, store.TotalWidth) + `)
		) OR EXISTS (` + pinnedIn(books) + ` OFFSET 0))`
}

// valuedFor settles that case by reading the run's results, which is too slow for a list.
func valuedFor(books string) string {
	return fmt.Sprintf(`EXISTS (
		SELECT FROM generate_series(0, (SELECT max(slot) / %[1]d FROM core.trade_versions WHERE underlying_id = r.underlying_id)) AS n,
			LATERAL (SELECT slots, versions FROM core.results WHERE (underlying_id, block, run_id) = (r.underlying_id, n, r.id) LIMIT 1) b,
			unnest(b.slots, b.versions) AS x (place, version),
			LATERAL (SELECT book FROM core.trade_versions v WHERE (v.underlying_id, v.slot, v.version) = (r.underlying_id, n * %[1]d + x.place, x.version) LIMIT 1) v
		WHERE v.book = ANY (%[2]s))`, store.BlockSize, books)
}

// causeIsOpen is the condition that the scope may know what called for the run r: market data, which is nobody's,
// or a message about one of its own trades.
func (r Reader) causeIsOpen(q *query) string {
	books, all := r.books(Filter{})
	if all {
		return "true"
	}
	own := q.arg(books) + "::text[]"
	return `(r.trigger IN ('tick', 'market', 'bust', 'split', 'eod', '` + string(valuation.Takeover) + `') OR r.books <@ ` + own +
		` OR EXISTS (` + pinnedIn(own) + ` AND v.input_seq = r.input_seq OFFSET 0))`
}

// nameOwnRuns makes each total name a run that its reader may see. Where the underlying's last run was for another
// book's trade, that is the last one which was full or the reader's own.
func (r Reader) nameOwnRuns(ctx context.Context, db pg.Querier, totals []report.Exposure) error {
	books, all := r.books(Filter{})
	if all {
		return nil
	}
	var (
		i   int
		own int64
		ids = make([]int64, len(totals))
	)
	for i := range totals {
		ids[i] = totals[i].RunID
	}
	return pg.Each(ctx, db, `
		SELECT i - 1, coalesce((
			SELECT id FROM core.live_runs r WHERE r.underlying_id = last.underlying_id AND r.id <= last.id AND (r.is_full OR EXISTS (`+pinnedIn("$2::text[]")+` OFFSET 0))
			ORDER BY id DESC LIMIT 1), last.id)
		FROM unnest($1::bigint[]) WITH ORDINALITY AS named (run, i), LATERAL (SELECT id, underlying_id, is_full FROM core.live_runs WHERE id = run LIMIT 1) last
		WHERE NOT last.is_full`, []any{ids, books}, []any{&i, &own}, func() error {
		totals[i].RunID = own
		return nil
	})
}
