package reader

import (
	"cmp"
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// RevisionKey names an end of day. Revision 0 is the date's newest.
type RevisionKey struct {
	Date     domain.Date `json:"d,omitzero"`
	Revision int32       `json:"r,omitzero"`
}

// KeyOf returns the key of just this revision.
func KeyOf(r *report.Revision) RevisionKey { return RevisionKey{r.Date, int32(r.Revision)} }

// closingRun joins, under an alias, the row that ties an underlying's run to a revision.
func closingRun(q *query, key RevisionKey, underlying, alias string) string {
	return ` LEFT JOIN LATERAL (SELECT * FROM core.eod_revision_runs
		WHERE (date, revision, underlying_id) = (` + q.arg(pg.Date(key.Date)) + `, ` + q.arg(key.Revision) + `, ` + underlying + `) LIMIT 1) ` + alias + ` ON true `
}

func (r Reader) revisions(ctx context.Context, where string, limit int, args ...any) (list []report.Revision, err error) {
	var rev report.Revision
	err = pg.Each(ctx, r.store.Pool(), `
		SELECT date, revision, stored_at, NOT EXISTS (SELECT FROM core.eod_revisions later WHERE later.date = e.date AND later.revision > e.revision)
		FROM core.eod_revisions e WHERE `+where+` ORDER BY date DESC, revision DESC LIMIT $1`, append([]any{limit}, args...),
		[]any{(*pg.Date)(&rev.Date), &rev.Revision, pg.At(&rev.StoredAt), &rev.Latest}, func() error {
			list = append(list, rev)
			return nil
		})
	return list, err
}

func onlyRevision(list []report.Revision, err error) (*report.Revision, error) {
	if len(list) == 0 {
		return nil, cmp.Or(err, store.ErrNotFound)
	}
	return &list[0], err
}

// Revisions lists every end of day, the latest date and revision first.
func (r Reader) Revisions(ctx context.Context, w Window) (l Listing[report.Revision], err error) {
	l.Items, err = r.revisions(ctx, `$2::date IS NULL OR (date, revision) < ($2, $3)`, w.Limit+1, pg.Date(w.After.To.Date), w.After.To.Revision)
	l.cut(w, func(last *report.Revision) Bookmark { return Bookmark{To: KeyOf(last)} })
	return l, err
}

// Revision finds an end of day, or returns ErrNotFound.
func (r Reader) Revision(ctx context.Context, key RevisionKey) (*report.Revision, error) {
	return onlyRevision(r.revisions(ctx, `date = $2 AND $3 IN (revision, 0)`, 1, pg.Date(key.Date), key.Revision))
}

// RevisionBefore finds the last end of day before a date, or returns ErrNotFound.
func (r Reader) RevisionBefore(ctx context.Context, d domain.Date) (*report.Revision, error) {
	return onlyRevision(r.revisions(ctx, `date < $2`, 1, pg.Date(d)))
}

// EndOfDay returns a revision's totals, as the converter restates them.
func (r Reader) EndOfDay(ctx context.Context, rev *report.Revision, f Filter, c *report.Converter) (*report.EndOfDay, error) {
	var exposures []report.Exposure
	err := r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) (err error) {
		exposures, err = r.closingExposures(ctx, db, f, KeyOf(rev))
		return err
	})
	c.Exposures(exposures, nil)
	day := &report.EndOfDay{Revision: *rev, Conversion: c.Conversion(), Books: report.GroupBooks(exposures, 0)}
	for i := range exposures {
		e := &exposures[i]
		day.Positions, day.Failed, day.Provisional = day.Positions+e.Positions, day.Failed+e.Failed, day.Provisional || e.Provisional
		if e.Stale && e.SpotTime != 0 {
			day.StalePrices = append(day.StalePrices, report.StalePrice{Underlying: e.Underlying, Spot: e.Spot, SpotTime: e.SpotTime})
		}
	}
	day.Flagged = report.FlaggedIn(exposures)
	slices.SortFunc(day.StalePrices, func(a, b report.StalePrice) int { return cmp.Compare(a.Underlying, b.Underlying) })
	day.StalePrices = slices.Compact(day.StalePrices)
	return day, err
}

// Progress tells how far the request with an input sequence has come; sequence 0 is the date's last request.
// It is ErrNotFound until the request has reached a partition.
func (r Reader) Progress(ctx context.Context, d domain.Date, sequence int64) (*report.Progress, error) {
	p := &report.Progress{Date: d}
	err := pg.Each(ctx, r.store.Pool(), `
		SELECT input_seq, min(requested_at), (SELECT count(*) FROM core.leases WHERE role = 'pricer'), count(run_ids),
			sum(positions), sum(valued), coalesce(max(revision), 0)
		FROM core.eod_tasks WHERE date = $1 AND $2 IN (input_seq, 0::bigint)
		GROUP BY stream, input_seq, item ORDER BY stream DESC, input_seq DESC, item DESC LIMIT 1`, []any{pg.Date(d), sequence},
		[]any{&p.Sequence, pg.At(&p.RequestedAt), &p.Partitions, &p.PartitionsDone, &p.Positions, &p.Valued, &p.Revision}, func() error { return nil })
	if err != nil || p.Partitions == 0 {
		return nil, cmp.Or(err, store.ErrNotFound)
	}
	if !r.scope.AllBooks {
		p.Positions, p.Valued = 0, 0
	}
	return p, nil
}

// closingResult joins, under an alias, the result of the position p in a run.
func closingResult(run, alias string) string {
	return ` LEFT JOIN LATERAL (SELECT * FROM core.eod_results WHERE (run_id, slot) = (` + run + `, p.slot) LIMIT 1) ` + alias + ` ON true `
}

// ClosingValuations lists a revision's valuations by trade id, or only those of one status.
func (r Reader) ClosingValuations(ctx context.Context, key RevisionKey, f Filter, status report.Status, w Window) (l Listing[report.ClosingValuation], err error) {
	var q query
	var source, only string
	switch status {
	case report.Failed: // these are few, and only in the runs that count some
		source = `SELECT v.trade_id, p.* FROM (
				SELECT m.underlying_id, x.slot, x.version FROM (` + r.underlyings(&q, f) + `) u` + closingRun(&q, key, "u.id", "m") + `, LATERAL (
					SELECT * FROM core.eod_results WHERE run_id = m.run_id AND price IS NULL AND (SELECT failed > 0 FROM core.eod_runs WHERE id = m.run_id) OFFSET 0) x
			) p` + versionOf("p.version", "v") + `WHERE v.trade_id > ` + q.arg(w.After.Key) + q.equals("v.trade_id", f.Trade) + ` ORDER BY 1 OFFSET 0`
	case report.OK:
		only = ` AND x.price IS NOT NULL`
		fallthrough
	default:
		source = r.candidates(&q, f, w.After.Key)
	}
	sql := `SELECT ` + resultColumns("x") + `, ` + markColumns("r", "id") + `, v.body, x.rate, m.stale, m.provisional
		FROM (` + source + `) p` + closingRun(&q, key, "p.underlying_id", "m") + closingResult("m.run_id", "x") + versionOf("x.version", "v") + `,
			LATERAL (SELECT * FROM core.eod_runs WHERE id = x.run_id LIMIT 1) r
		WHERE ` + r.inBooks(&q, f, "v.book") + only + ` ORDER BY p.trade_id` + q.limit(w)
	var (
		row   resultRow
		mark  report.Mark
		body  []byte
		rate  float64
		stale bool
		c     = report.ClosingValuation{Date: key.Date, Revision: int(key.Revision)}
	)
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		return pg.Each(ctx, db, sql, q.args, row.targets(markTargets(&mark, &body, &rate, &stale, &c.Provisional)...), func() error {
			trade, unreadable := store.ReadTrade(body)
			result, err := row.valuation()
			c.Valuation, c.Rate = report.NewValuation(trade, mark, &result), nil
			if c.Stale = stale && mark.Spot.Time != 0 && !result.Note.Final; c.Status == report.OK && !result.Note.Final {
				if c.Rate = new(rate); c.State != domain.KnockedOut && !trade.Linear() {
					c.Vol = new(result.Vol) // even if it is 0
				}
			}
			l.Items = append(l.Items, c)
			return cmp.Or(unreadable, err)
		})
	})
	l.cut(w, func(last *report.ClosingValuation) Bookmark { return Bookmark{To: key, Key: last.TradeID} })
	return l, err
}
