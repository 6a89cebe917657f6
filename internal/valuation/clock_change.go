package valuation

import (
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// readsAChangeOfClocks reports whether the trade or its market names a date whose midnight or closing time the
// underlying's clocks skip or repeat.
func readsAChangeOfClocks(c *Case) bool {
	t, m := c.Holding.Trade, c.Market
	dates := append([]domain.When{t.Start, t.Expiry}, t.Dates...)
	for _, dividend := range m.Dividends {
		dates = append(dates, dividend.ExDate)
	}
	for _, point := range m.Surface {
		dates = append(dates, point.Expiry)
	}
	for _, pillar := range slices.Concat(m.RateCurve, m.YieldCurve) {
		dates = append(dates, pillar.Date)
	}
	return slices.ContainsFunc(dates, func(w domain.When) bool { return w.Date != 0 && m.Calendar.MeetsChangeOfClocks(w.Date) })
}
