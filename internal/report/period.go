package report

import (
	"cmp"

	"github.com/tickmark/tickmark/internal/domain"
)

// Period is a stretch of the calendar over which P&L is measured.
type Period string

// The periods.
const (
	Day   Period = "day"
	Month Period = "month"
	Year  Period = "year"
)

// Begins returns the first date of the period that holds a date.
func (p Period) Begins(d domain.Date) domain.Date {
	switch t := d.Time(); p {
	case Month:
		return d - domain.Date(t.Day()-1)
	case Year:
		return d - domain.Date(t.YearDay()-1)
	}
	return d
}

// LongerPnL is the change in value + cash_paid since the last end of day before the month, and before the year.
type LongerPnL struct {
	MonthPnL        *float64    `json:"month_pnl,omitzero"`
	MonthPnLSince   domain.Date `json:"month_pnl_since,omitzero"   doc:"The end of day that month_pnl starts from. If there is none, it counts from each trade's start"`
	MonthPnLMissing int         `json:"month_pnl_missing,omitzero" doc:"Underlyings that month_pnl leaves out, for the reasons of day_pnl"`
	YearPnL         *float64    `json:"year_pnl,omitzero"`
	YearPnLSince    domain.Date `json:"year_pnl_since,omitzero"`
	YearPnLMissing  int         `json:"year_pnl_missing,omitzero"`
}

func (l *LongerPnL) of(p Period) (pnl **float64, since *domain.Date, missing *int) {
	if p == Month {
		return &l.MonthPnL, &l.MonthPnLSince, &l.MonthPnLMissing
	}
	return &l.YearPnL, &l.YearPnLSince, &l.YearPnLMissing
}

func (l *LongerPnL) include(o *LongerPnL) {
	for _, p := range []Period{Month, Year} {
		sum, since, missing := l.of(p)
		part, itsSince, itsMissing := o.of(p)
		if *since, *missing = max(*since, *itsSince), *missing+*itsMissing; *part != nil {
			*sum = new(**part + *cmp.Or(*sum, new(0.0)))
		}
	}
}

// WithLongerPnL gives exposures a period's P&L, which measured holds in the place of the day's. One that was closed out
// earlier in the period is added, with no positions.
func WithLongerPnL(now []Exposure, p Period, since domain.Date, measured []Exposure) []Exposure {
	type key struct{ book, underlying string }
	places := make(map[key]int, len(now))
	for i := range now {
		places[key{now[i].Book, now[i].Underlying}] = i
	}
	for _, m := range measured {
		i, known := places[key{m.Book, m.Underlying}]
		if !known {
			i, now = len(now), append(now, m)
			now[i].DayPnL = new(0.0)
		}
		pnl, from, missing := now[i].of(p)
		if *pnl, *from = m.DayPnL, since; m.DayPnL == nil {
			*missing = 1
		}
	}
	return now
}
