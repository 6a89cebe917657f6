package domain

import (
	"cmp"
	"slices"
)

// DateSplits puts the splits that stand in order of time. Equal ones on one date are the same, sent under two ids.
func DateSplits(all []*Split, c Calendar) (splits Splits) {
	for _, s := range all {
		splits = append(splits, DatedSplit{s.ID, c.Open(s.ExDate), Adjustment{*s.Ratio, s.SpecialDividend}})
	}
	slices.SortFunc(splits, func(a, b DatedSplit) int { return cmp.Or(cmp.Compare(a.Ex, b.Ex), cmp.Compare(a.ID, b.ID)) })
	return slices.CompactFunc(splits, func(a, b DatedSplit) bool { return a.Ex == b.Ex && a.Adjustment == b.Adjustment })
}

// pays reports whether a dividend is a special one that the market lists as well.
func (s Splits) pays(ex Instant, amount float64) bool {
	return slices.ContainsFunc(s.Within(ex-1, ex), func(split DatedSplit) bool { return split.SpecialDividend == amount })
}

// Restated returns the market in the shares of the clock. A surface is in the shares of the time of its message, and so
// is a dividend that was then still to come. One that had gone ex is as it was paid.
func (m *Market) Restated(splits Splits, clock Instant) *Market {
	known := len(splits)
	for known > 0 && splits[known-1].Ex > clock && splits[known-1].SpecialDividend == 0 { // it changes no value yet
		known--
	}
	if known == 0 {
		return m
	}
	next := *m
	next.Splits = splits[:known]
	if a := splits.Between(min(m.AsOf.Vol, clock), clock); !a.IsZero() && m.Surface != nil {
		next.Surface, next.SurfaceQuotes = make([]SurfacePoint, 0, len(m.Surface)), nil
		for _, point := range m.Surface {
			if point.Strike = a.Price(point.Strike); point.Strike > MinAmount {
				next.Surface = append(next.Surface, point)
			}
		}
	}
	next.Dividends = m.Dividends[:0:0]
	for _, d := range m.Dividends {
		if ex := m.Calendar.AtOpen(d.ExDate); !splits.pays(ex, d.Amount) {
			d.Amount = splits.Between(min(m.AsOf.Dividends, ex, clock), clock).Amount(d.Amount)
			next.Dividends = append(next.Dividends, d)
		}
	}
	return &next
}

// Declared is a dividend, and the time of the last market message that listed it.
type Declared struct {
	Dividend
	AsOf Instant
}

// DividendHistory is every dividend that stock is paid, past or to come. A market lists only those that matter to a
// price, so a dividend that has gone ex stays here when later lists leave it out.
type DividendHistory []Declared

// With returns the history after a list that is no older than any before it. The list replaces all that is still to come,
// and all from the earliest ex-date that it names.
func (h DividendHistory) With(list []Dividend, asOf Instant, c Calendar) (next DividendHistory) {
	from := asOf + 1
	for _, d := range list {
		from = min(from, c.AtOpen(d.ExDate))
	}
	for _, d := range h {
		if c.AtOpen(d.ExDate) < from {
			next = append(next, d)
		}
	}
	for _, d := range list {
		next = append(next, Declared{d, asOf})
	}
	return next
}

// Payment is what one share, as shares are at that instant, is paid for being held as it goes ex.
type Payment struct {
	Ex     Instant
	Amount float64
}

// Payments lists the dividends in order of time, without those that are special.
func (h DividendHistory) Payments(splits Splits, c Calendar) (payments []Payment) {
	for _, d := range h {
		if ex := c.AtOpen(d.ExDate); !splits.pays(ex, d.Amount) {
			payments = append(payments, Payment{ex, splits.Between(min(d.AsOf, ex), ex).Amount(d.Amount)})
		}
	}
	slices.SortFunc(payments, func(a, b Payment) int { return cmp.Or(cmp.Compare(a.Ex, b.Ex), cmp.Compare(a.Amount, b.Amount)) })
	return payments
}
