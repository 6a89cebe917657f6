package reader

import (
	"context"

	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// EachClosingRun visits the runs of an end of day by underlying, each cut down to the positions that the filter and the
// scope admit.
func (r Reader) EachClosingRun(ctx context.Context, key RevisionKey, f Filter, visit func(*valuation.Run) error) error {
	var (
		q   query
		ids []int64
	)
	sql := `SELECT ARRAY(SELECT m.run_id FROM core.eod_revision_runs m JOIN (` + r.underlyings(&q, f) + `) u ON u.id = m.underlying_id
		WHERE (m.date, m.revision) = (` + q.arg(pg.Date(key.Date)) + `::date, ` + q.arg(key.Revision) + `::int) ORDER BY u.symbol)`
	if err := r.store.Pool().QueryRow(ctx, sql, q.args...).Scan(&ids); err != nil {
		return err
	}
	for _, id := range ids {
		whole, err := r.store.LoadRun(ctx, id)
		if err != nil {
			return err
		}
		if part := r.admitted(whole, f); len(part.Holdings) > 0 {
			if err := visit(part); err != nil {
				return err
			}
		}
	}
	return nil
}

// admitted returns the part of a run that the filter and the scope admit.
func (r Reader) admitted(whole *valuation.Run, f Filter) *valuation.Run {
	part := &valuation.Run{ID: whole.ID, Snapshot: whole.Snapshot}
	for i, h := range whole.Holdings {
		if r.admits(f, h.Trade.Book) && (f.Trade == "" || f.Trade == h.Trade.ID) {
			part.Holdings, part.Valuations = append(part.Holdings, h), append(part.Valuations, whole.Valuations[i])
		}
	}
	return part
}
