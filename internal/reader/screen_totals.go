package reader

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// ValuationTotals adds up all the valuations that Valuations would list. With no screen and no trade it reads the
// runs' own totals, and otherwise every position that passes the filter.
func (r Reader) ValuationTotals(ctx context.Context, f Filter, s Screen, m Moment, staleAfter time.Duration, currency string) (*report.ValuationTotals, error) {
	var (
		sums      []report.Exposure
		converter *report.Converter
	)
	screened := s != Screen{} || f.Trade != ""
	err := r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) (err error) {
		if err := r.requireHistory(ctx, db, f, m); err != nil {
			return err
		}
		rates, err := ratesAt(ctx, db, currency, m, staleAfter)
		if err != nil {
			return err
		}
		if converter, err = rates.since(ctx, 0); err == nil && !screened {
			sums, err = r.liveExposures(ctx, db, f, m)
		}
		return err
	})
	if err == nil && screened {
		sums, err = r.screenedSums(ctx, f, s, m, m.Time.Add(-staleAfter))
	}
	for i := range sums {
		sums[i].Stale = report.IsStale(sums[i].SpotTime, m.Time, staleAfter)
	}
	converter.Exposures(sums, nil)
	return report.NewValuationTotals(sums, m.Time, converter.Conversion()), err
}

// screenedSums returns a sum for each underlying.
func (r Reader) screenedSums(ctx context.Context, f Filter, s Screen, m Moment, staleBefore domain.Instant) (sums []report.Exposure, err error) {
	figures := []string{"price", "delta", "gamma", "vega", "theta", "rho", "error_estimate"}
	columns := make([]string, len(figures))
	for i, name := range figures {
		columns[i] = fmt.Sprintf("unnest(b.%s) AS %[1]s", name)
	}
	sum := func(figure, more string) string { return `coalesce(sum(` + scaledFigure("x."+figure) + more + `), 0)` }
	var q query
	sql := r.screened(&q, f, s, m, staleBefore, strings.Join(columns, ", "), strings.Join([]string{
		`w.symbol, coalesce(max(r.currency), ''), max(r.spot_time), count(*), count(*) FILTER (WHERE (` + isValued + `) IS NOT TRUE)`,
		`count(*) FILTER (WHERE v.body->>'premium' IS NULL AND coalesce(v.body->>'instrument', '') NOT IN ('forward', 'future'))`,
		`coalesce(sum(core.cash_paid(x.note, v.body)), 0), coalesce(sum(abs(` + scaledFigure("x.error_estimate") + `)), 0)`,
		sum("price", ""), sum("delta", ""), sum("gamma", ""), sum("delta", " * r.spot"), sum("gamma", " * r.spot * r.spot"),
		sum("vega", ""), sum("theta", ""), sum("rho", ""),
	}, ", ")) + ` GROUP BY w.symbol`
	err = r.read(ctx, inBulk, func(ctx context.Context, db pg.Querier) error {
		var e report.Exposure
		return pg.Each(ctx, db, sql, q.args, []any{
			&e.Underlying, &e.Currency, pg.At(&e.SpotTime), &e.Positions, &e.Failed, &e.WithoutPremium, &e.CashPaid, &e.ErrorEstimate,
			&e.Value, &e.Delta, &e.Gamma, &e.CashDelta, &e.CashGamma, &e.Vega, &e.Theta, &e.Rho,
		}, func() error {
			sums = append(sums, e)
			return nil
		})
	})
	return sums, err
}
