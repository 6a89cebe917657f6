package importer

import (
	"slices"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// timeOf reads the time of an entry in one of a row's lists: years, a tenor, or a date that is counted from as_of as
// the expiry is. dated says which.
func timeOf(r, entry *table.Record, list string) (years float64, dated bool) {
	to, years := entry.Maturity("years")
	if to.IsZero() {
		return years, false
	}
	from := r.When("as_of")
	if from.IsZero() {
		from = r.When("quote_date")
	}
	if from.IsZero() {
		refuse(r, "as_of", "is missing: the date %s in %s needs the day or the instant of valuation; give --as-of, or years", to, list)
		return 0, true
	}
	return yearsBetween(r, from, to, list), true
}

// yearsBetween counts from as_of to the time in another field. Between two dates it counts whole days.
func yearsBetween(r *table.Record, from, to domain.When, field string) float64 {
	if from.Date != 0 && to.Date != 0 {
		return domain.At(from.Date.Time()).YearsUntil(domain.At(to.Date.Time()))
	}
	return r.InstantOf("as_of", from).YearsUntil(r.InstantOf(field, to))
}

func datesOf(r *table.Record) []float64 {
	return listOf(r, "dates", func(e *table.Record) float64 {
		years, dated := timeOf(r, e, "dates")
		if dated && years <= 0 {
			refuse(r, "dates", "has %s, which is not after as_of; list only the observations still to come", e.When("years"))
		}
		return years
	})
}

// dividendsOf leaves out the ex-dates that have passed, so that one schedule serves for many days.
func dividendsOf(r *table.Record) []calculator.Dividend {
	var past []calculator.Dividend
	all := listOf(r, "dividends", func(e *table.Record) calculator.Dividend {
		years, dated := timeOf(r, e, "dividends")
		d := calculator.Dividend{Years: years, Amount: e.Amount("amount")}
		if dated && years <= 0 && r.Fault() == nil {
			r.Note("a dividend whose ex-date is not after as_of has left the spot already, and is not used")
			past = append(past, d)
		}
		return d
	})
	return slices.DeleteFunc(all, func(d calculator.Dividend) bool { return slices.Contains(past, d) })
}
