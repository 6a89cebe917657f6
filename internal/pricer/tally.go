package pricer

import (
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/valuation"
)

// tally is what a position last added to its book's totals. A run that revalues a few positions still stores the
// totals of all.
type tally struct {
	trade    *domain.Trade  // nil if it adds nothing
	run      *valuation.Run // that valued it, if this pricer made that
	figures  valuation.Figures
	cashPaid float64

	cautions domain.Cautions

	failed, notStarted, final bool
}

func tallyOf(h *valuation.Holding, v *valuation.Valuation, run *valuation.Run) tally {
	s := &h.Standing
	return tally{h.Trade, run, v.Figures, h.CashPaid(), s.Cautions, v.Note.Failed(), s.NotStarted, s.Final}
}

func (t *tally) addTo(totals *valuation.Totals) {
	switch {
	case t.trade == nil:
		return
	case t.failed:
		totals.Add(t.trade, nil, t.cashPaid, t.notStarted)
	default:
		totals.Add(t.trade, &t.figures, t.cashPaid, t.notStarted)
	}
	if t.cautions != (domain.Cautions{}) {
		totals.Caution(t.trade.Book, t.cautions)
	}
}
