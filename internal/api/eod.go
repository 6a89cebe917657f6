package api

import (
	"cmp"
	"context"
	"errors"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
)

func revisions(ctx context.Context, c *caller, _ *Paging, w reader.Window) (*report.Page[report.Revision], *reader.Bookmark, error) {
	return pageOf(c.Revisions(ctx, w))
}

// DayPath names an end of day.
type DayPath struct {
	Date     date  `path:"date" doc:"YYYY-MM-DD"`
	Revision int32 `query:"revision" minimum:"1" doc:"By default the date's newest"`
}

func (p DayPath) key() reader.RevisionKey {
	return reader.RevisionKey{Date: p.Date.Date, Revision: p.Revision}
}

func findRevision(ctx context.Context, c *caller, key reader.RevisionKey) (*report.Revision, error) {
	revision, err := c.Revision(ctx, key)
	if key.Revision != 0 {
		return revision, missing(err, "the end of day of %s has no revision %d", key.Date, key.Revision)
	}
	return revision, missing(err, "no end of day of %[1]s is complete; run `tickmark eod --date %[1]s`", key.Date)
}

type endOfDayQuery struct {
	DayPath
	Holder
	Reporting
}

func endOfDay(ctx context.Context, c *caller, in *endOfDayQuery) (*report.EndOfDay, error) {
	revision, err := findRevision(ctx, c, in.key())
	if err != nil {
		return nil, err
	}
	converter, err := c.ClosingConverter(ctx, in.ReportingCurrency, 0, revision.Date)
	if err != nil {
		return nil, err
	}
	return c.EndOfDay(ctx, revision, in.filter(), converter)
}

type closingQuery struct {
	DayPath
	Selection
	Status report.Status `query:"status" enum:"ok,failed"`
	DeskUnits
	Paging
}

func closingValuations(ctx context.Context, c *caller, in *closingQuery, w reader.Window) (*report.Page[report.ClosingValuation], *reader.Bookmark, error) {
	revision, err := findRevision(ctx, c, cmp.Or(w.After.To, in.key()))
	if err != nil {
		return nil, nil, err
	}
	return pageOf(c.ClosingValuations(ctx, reader.KeyOf(revision), in.filter(), in.Status, w))
}

type explanationQuery struct {
	DayPath
	From         date          `query:"from"          doc:"The date to start from; by default that of the end of day before"`
	FromRevision int32         `query:"from_revision" minimum:"1" doc:"By default that date's newest"`
	Period       report.Period `query:"period" enum:"day,month,year" doc:"In place of from: start from the last end of day before the date's day, month or year"`
	Selection
	Reporting
	Paging
}

// start finds the end of day that the P&L is measured from.
func (q *explanationQuery) start(ctx context.Context, c *caller, w reader.Window) (*report.Revision, error) {
	key := cmp.Or(w.After.From, reader.RevisionKey{Date: q.From.Date, Revision: q.FromRevision})
	switch {
	case key.Date > q.Date.Date:
		return nil, invalid("from, %s, is after %s", key.Date, q.Date)
	case q.Period != "" && q.From.Date != 0:
		return nil, invalid("from and period say the same thing; give one")
	case key.Date != 0:
		return findRevision(ctx, c, key)
	case key.Revision != 0:
		return nil, invalid("from_revision needs from, the date that it is a revision of")
	}
	revision, err := c.RevisionBefore(ctx, q.Period.Begins(q.Date.Date))
	if q.Period != "" && errors.Is(err, store.ErrNotFound) {
		return &report.Revision{}, nil
	}
	return revision, missing(err, "there is no end of day before %s to measure the P&L from; run one with `tickmark eod --date`, or give period=day to count from each trade's start", q.Date)
}

func (s *server) explanation(ctx context.Context, c *caller, in *explanationQuery, w reader.Window) (*report.Explanation, *reader.Bookmark, error) {
	to, err := findRevision(ctx, c, cmp.Or(w.After.To, in.key()))
	if err != nil {
		return nil, nil, err
	}
	from, err := in.start(ctx, c, w)
	if err != nil {
		return nil, nil, err
	}
	converter, err := c.ClosingConverter(ctx, in.ReportingCurrency, from.Date, to.Date)
	if err != nil {
		return nil, nil, err
	}
	e := &report.Explanation{From: *from, To: *to}
	if in.Cursor == "" && in.Format != "csv" {
		if err := s.scans.Acquire(ctx, 1); err != nil {
			return nil, nil, err
		}
		defer s.scans.Release(1)
		if e.Books, err = c.BookPnL(ctx, reader.KeyOf(from), reader.KeyOf(to), in.filter(), converter); err != nil {
			return nil, nil, err
		}
	}
	l, err := c.TradePnL(ctx, reader.KeyOf(from), reader.KeyOf(to), in.filter(), converter, w)
	e.Items, e.Conversion = l.Items, converter.Conversion()
	return e, l.Next, err
}

type progressQuery struct {
	Date     date  `path:"date" doc:"YYYY-MM-DD"`
	Sequence int64 `query:"sequence" minimum:"1" doc:"The request's, as JetStream acknowledged it; by default the date's last"`
}

func progress(ctx context.Context, c *caller, in *progressQuery) (*report.Progress, error) {
	p, err := c.Progress(ctx, in.Date.Date, in.Sequence)
	return p, missing(err, "no such request for the end of day of %s has reached a pricer", in.Date)
}
