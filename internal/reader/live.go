package reader

import (
	"context"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Live is each book's total in each underlying at a moment.
type Live struct {
	Exposures []report.Exposure
	// Since is the end of day that their day's P&L starts from, if there is one.
	Since domain.Date
	report.Conversion
}

// Books returns the totals grouped by book.
func (l *Live) Books() []report.Book { return report.GroupBooks(l.Exposures, l.Since) }

// Live returns the totals at a moment, with their P&L since the last end of day that was stored by then. If a currency
// is given, they are converted into it.
func (r Reader) Live(ctx context.Context, f Filter, m Moment, staleAfter time.Duration, currency string) (l Live, err error) {
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		if err := r.requireHistory(ctx, db, f, m); err != nil {
			return err
		}
		now, err := r.liveExposures(ctx, db, f, m)
		if err != nil {
			return err
		}
		if err := r.nameOwnRuns(ctx, db, now); err != nil {
			return err
		}
		for i := range now {
			now[i].Stale = report.IsStale(now[i].SpotTime, m.Time, staleAfter)
		}
		unconverted := slices.Clone(now)
		last, err := lastClosedDay(ctx, db, m, domain.DateOf(m.Time.Time())+2)
		var closing []report.Exposure
		if err == nil && last.Date != 0 {
			closing, err = r.closingExposures(ctx, db, f, last)
			now = report.WithDayPnL(now, closing)
		}
		if err != nil {
			return err
		}
		rates, err := ratesAt(ctx, db, currency, m, staleAfter)
		if err != nil {
			return err
		}
		converter, err := rates.since(ctx, last.Date)
		if err != nil {
			return err
		}
		converter.Exposures(now, closing)
		l = Live{now, last.Date, converter.Conversion()}
		return r.addLongerPnL(ctx, db, &l, unconverted, f, m, rates)
	})
	return l, err
}

// addLongerPnL measures the month and the year as the day was measured. Today is the date of the latest clock, or of the
// last end of day if that is later.
func (r Reader) addLongerPnL(ctx context.Context, db pg.Querier, l *Live, unconverted []report.Exposure, f Filter, m Moment, rates *liveRates) error {
	today := l.Since
	for i := range unconverted {
		if clock := unconverted[i].ValuedAt; clock != 0 {
			today = max(today, domain.DateOf(clock.Time()))
		}
	}
	var (
		since    RevisionKey
		measured []report.Exposure
	)
	for i, period := range []report.Period{report.Month, report.Year} {
		last, err := lastClosedDay(ctx, db, m, period.Begins(max(today, 1)))
		if err != nil {
			return err
		}
		if i == 0 || last != since {
			var closing []report.Exposure
			if since = last; since.Date != 0 {
				if closing, err = r.closingExposures(ctx, db, f, since); err != nil {
					return err
				}
			}
			converter, err := rates.since(ctx, since.Date)
			if err != nil {
				return err
			}
			measured = report.WithDayPnL(slices.Clone(unconverted), closing)
			converter.Exposures(measured, closing)
			l.NameAlso(converter.Conversion())
		}
		l.Exposures = report.WithLongerPnL(l.Exposures, period, since.Date, measured)
	}
	return nil
}

// lastClosedDay finds the last end of day before a date that was stored by a moment, or none. A day that had closed nowhere when it
// was run does not count as one.
func lastClosedDay(ctx context.Context, db pg.Querier, m Moment, before domain.Date) (last RevisionKey, err error) {
	var q query
	err = pg.Each(ctx, db, `
		SELECT date, revision FROM core.eod_revisions e
		WHERE core.stored_by(stored_at, xmin, `+q.moment(m)+`) AND date < `+q.arg(pg.Date(before))+` AND EXISTS (
			SELECT FROM core.eod_revision_runs WHERE (date, revision) = (e.date, e.revision) AND NOT provisional OFFSET 0)
		ORDER BY date DESC, revision DESC LIMIT 1`, q.args, []any{(*pg.Date)(&last.Date), &last.Revision}, func() error { return nil })
	return last, err
}
