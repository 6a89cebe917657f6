package reader

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// closeRow receives one day's side of a position.
type closeRow struct {
	resultRow
	run            int64
	body           []byte
	rate, cashPaid float64
}

func closeColumns(x, body string) string {
	return resultColumns(x) + `, coalesce(` + x + `.run_id, 0), coalesce(` + x + `.rate, 0), coalesce(` + x + `.cash_paid, 0), ` + body
}

func (c *closeRow) targets() []any {
	return c.resultRow.targets(&c.run, &c.rate, &c.cashPaid, &c.body)
}

// close returns nil for a position that did not count that day. A row with no body has the other day's version.
func (c *closeRow) close(d domain.Date, marks map[int64]closingMark, other *valuation.Close) (*valuation.Close, error) {
	if c.run == 0 {
		return nil, nil
	}
	m := marks[c.run]
	result, err := c.valuation()
	result.Rate = c.rate
	side := &valuation.Close{Valuation: result, Date: d, Clock: m.ValuedAt, Spot: m.Spot.Price, Currency: m.Currency, CashPaid: c.cashPaid}
	if c.body == nil && other != nil {
		side.Trade = other.Trade
	} else if err == nil {
		side.Trade, err = store.ReadTrade(c.body)
	}
	return side, err
}

// explain visits the lines that pass the filter, of the positions p whose results on the two days are a and b.
// It leaves out those that were over on both days, with nothing changed.
func (r Reader) explain(ctx context.Context, from, to RevisionKey, f Filter, q *query, positions, rest string,
	visit func(e valuation.Explained, cashBefore float64, provisional bool),
) error {
	sql := `SELECT ` + closeColumns("a", "va.body") + `, ` + closeColumns("b", "vb.body") + ` FROM ` + positions +
		versionOf("a.version", "va") + versionOf("nullif(b.version, a.version)", "vb") + `
		WHERE coalesce(a.run_id, b.run_id) IS NOT NULL AND (` + r.inBooks(q, f, "va.book") + ` OR ` + r.inBooks(q, f, "vb.book") + `)
			AND (a.note ? 'final' AND b.note ? 'final' AND (a.version, a.cash_paid) = (b.version, b.cash_paid)) IS NOT TRUE` + rest
	return r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		marks, err := closingMarks(ctx, db, from, to)
		if err != nil {
			return err
		}
		var a, b closeRow
		return pg.Each(ctx, db, sql, q.args, append(a.targets(), b.targets()...), func() error {
			before, err := a.close(from.Date, marks, nil)
			after, failed := b.close(to.Date, marks, before)
			if err = cmp.Or(err, failed); err != nil {
				return err
			}
			for _, line := range valuation.Explain(before, after) {
				var cashBefore float64
				if before != nil && line.Change != valuation.MovedIn {
					cashBefore = before.CashPaid
				}
				if r.admits(f, line.Trade.Book) {
					visit(line, cashBefore, marks[a.run].provisional || marks[b.run].provisional)
				}
			}
			return nil
		})
	})
}

// closingMark is an end-of-day run, and whether a revision holds it as provisional.
type closingMark struct {
	report.Mark
	provisional bool
}

func closingMarks(ctx context.Context, db pg.Querier, from, to RevisionKey) (map[int64]closingMark, error) {
	var mark closingMark
	marks := make(map[int64]closingMark)
	return marks, pg.Each(ctx, db, `
		SELECT `+markColumns("r", "id")+`, m.provisional FROM (
			SELECT run_id, provisional FROM core.eod_revision_runs WHERE (date, revision) = ($1, $2) UNION ALL
			SELECT run_id, provisional FROM core.eod_revision_runs WHERE (date, revision) = ($3, $4)) m,
		LATERAL (SELECT * FROM core.eod_runs WHERE id = m.run_id LIMIT 1) r`,
		[]any{pg.Date(from.Date), from.Revision, pg.Date(to.Date), to.Revision}, markTargets(&mark.Mark, &mark.provisional), func() error {
			mark.provisional = mark.provisional || marks[mark.RunID].provisional // the two may share a run
			marks[mark.RunID] = mark
			return nil
		})
}

// byTrade selects the positions after a trade id with their results on two days.
func (r Reader) byTrade(q *query, from, to RevisionKey, f Filter, after string) string {
	return `(` + r.candidates(q, f, after) + `) p` +
		closingRun(q, from, "p.underlying_id", "ma") + closingResult("ma.run_id", "a") +
		closingRun(q, to, "p.underlying_id", "mb") + closingResult("mb.run_id", "b")
}

// TradePnL lists each trade's P&L between two ends of day, by trade id and then by book.
func (r Reader) TradePnL(ctx context.Context, from, to RevisionKey, f Filter, c *report.Converter, w Window) (l Listing[report.TradePnL], err error) {
	var q query
	err = r.explain(ctx, from, to, f, &q, r.byTrade(&q, from, to, f, w.After.Key), ` ORDER BY p.trade_id`+q.limit(w), func(e valuation.Explained, cashBefore float64, provisional bool) {
		converted := c.Explained(&e, cashBefore)
		line := report.TradePnL{
			TradeID: e.Trade.ID, Book: e.Trade.Book, Underlying: e.Trade.Underlying, Currency: e.Currency, Converted: converted,
			Status: report.OK, Reason: e.Reason, Change: e.Change, PnL: e.PnL, Provisional: provisional, WithoutPremium: report.WithoutPremium(e.Trade),
		}
		if e.Reason != nil {
			line.Status = report.Failed
		}
		l.Items = append(l.Items, line)
	})
	if n := w.Limit; len(l.Items) > n && l.Items[n].TradeID == l.Items[n-1].TradeID { // a trade's two lines stay on one page
		if w.Limit--; w.Limit == 0 {
			w.Limit = 2
		}
	}
	l.cut(w, func(last *report.TradePnL) Bookmark { return Bookmark{From: from, To: to, Key: last.TradeID} })
	return l, err
}

// BookPnL adds up the P&L of every trade that passes the filter.
func (r Reader) BookPnL(ctx context.Context, from, to RevisionKey, f Filter, c *report.Converter) ([]report.BookPnL, error) {
	var q query
	books := make(map[string]*report.BookPnL)
	totalOf := func(book string, unit report.Unit) *report.TotalPnL {
		if books[book] == nil {
			books[book] = &report.BookPnL{Book: book}
		}
		return report.In(&books[book].Totals, report.TotalPnL{Unit: unit})
	}
	listed := make(cashListed)
	err := r.explain(ctx, from, to, f, &q, r.everyTrade(&q, from, to, f), ``, func(e valuation.Explained, cashBefore float64, provisional bool) {
		if c != nil {
			listed.add(e.Trade, cashBefore)
		}
		c.Explained(&e, cashBefore)
		total := totalOf(e.Trade.Book, report.UnitOf(e.Currency, e.Trade.Underlying))
		total.Provisional = total.Provisional || provisional
		total.WithoutPremium += report.WithoutPremium(e.Trade)
		if total.Positions++; e.PnL == nil {
			total.Failed++
		} else {
			total.Add(e.PnL)
		}
	})
	if err == nil && c != nil && f.Trade == "" && from.Date != 0 {
		err = r.revalueIdleCash(ctx, from, f, c, listed, func(book string, gain float64) {
			totalOf(book, report.Unit{Currency: c.Conversion().ReportingCurrency}).Add(&valuation.PnL{Total: gain, FX: gain})
		})
	}
	list := make([]report.BookPnL, 0, len(books))
	for _, name := range slices.Sorted(maps.Keys(books)) {
		list = append(list, *books[name])
	}
	return list, err
}

// everyTrade is byTrade in the order in which results are stored, which is quicker to read whole.
func (r Reader) everyTrade(q *query, from, to RevisionKey, f Filter) string {
	if f.Trade != "" {
		return r.byTrade(q, from, to, f, "")
	}
	return `(` + r.underlyings(q, f) + ` ORDER BY id OFFSET 0) u` + closingRun(q, from, "u.id", "ma") + closingRun(q, to, "u.id", "mb") + `
		CROSS JOIN LATERAL (
			SELECT u.id AS underlying_id, slot, x::core.eod_results AS earlier, y::core.eod_results AS later
			FROM (SELECT * FROM core.eod_results WHERE run_id = ma.run_id ORDER BY slot) x
			FULL JOIN (SELECT * FROM core.eod_results WHERE run_id = mb.run_id ORDER BY slot) y USING (slot) OFFSET 0) p
		CROSS JOIN LATERAL (SELECT (p.earlier).*) a CROSS JOIN LATERAL (SELECT (p.later).*) b`
}
