package api

import (
	"cmp"
	"context"
	"slices"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

// Screening narrows valuations by their results and terms.
type Screening struct {
	Search     string `query:"search"   doc:"A part of the trade's id, in any case"`
	Status     string `query:"status"   enum:"ok,failed"`
	State      string `query:"state"    enum:"live,knocked-in,knocked-out,expired,unwound,exercised"`
	Type       string `query:"type"     enum:"call,put"`
	Exercise   string `query:"exercise" enum:"european,american,bermudan"`
	Payoff     string `query:"payoff"   enum:"vanilla,lookback-fixed,lookback-floating,asian-arithmetic,asian-geometric,cash-digital,asset-digital,one-touch,no-touch"`
	Instrument string `query:"instrument" enum:"option,stock,forward,future"`
	Flag       string `query:"flag" enum:"exercise_now,assignment_likely,ignored_action" doc:"Only valuations with this flag"`
	Barrier    string `query:"barrier"  enum:"true" doc:"Only contracts with a barrier"`
	Stale      string `query:"stale"    enum:"true" doc:"Only stale marks"`
}

func (in Screening) screen() reader.Screen {
	return reader.Screen{
		Search: in.Search, Status: in.Status, State: in.State,
		Type: in.Type, Exercise: in.Exercise, Payoff: in.Payoff, Instrument: in.Instrument, Flag: in.Flag, Barrier: in.Barrier != "", Stale: in.Stale != "",
	}
}

type valuationsQuery struct {
	Selection
	Past
	Sort sortKey `query:"sort"     doc:"By default trade_id; a - before the key sorts downwards. position_delta is delta × quantity × multiplier"`
	Screening
	DeskUnits
	Paging
}

func (s *server) valuations(ctx context.Context, c *caller, in *valuationsQuery, w reader.Window) (*report.Valuations, *reader.Bookmark, error) {
	if err := in.pin(ctx, c, &w); err != nil {
		return nil, nil, err
	}
	screen := in.screen()
	screen.Sort = string(in.Sort)
	if screen != (reader.Screen{}) {
		if err := s.scans.Acquire(ctx, 1); err != nil {
			return nil, nil, err
		}
		defer s.scans.Release(1)
	}
	l, total, err := c.Valuations(ctx, in.filter(), screen, s.StaleAfter, w)
	return &report.Valuations{Page: report.Page[report.Valuation]{Items: l.Items}, AsOf: w.After.Time, Coarseness: w.After.Coarseness, Total: total}, l.Next, err
}

type booksQuery struct {
	Holder
	Past
	Reporting
	Paging
}

func (s *server) books(ctx context.Context, c *caller, in *booksQuery, w reader.Window) (*report.Books, *reader.Bookmark, error) {
	if err := in.pin(ctx, c, &w); err != nil {
		return nil, nil, err
	}
	live, err := c.Live(ctx, in.filter(), w.After.Moment, s.StaleAfter, in.ReportingCurrency)
	books := slices.DeleteFunc(live.Books(), func(b report.Book) bool { return b.Book <= w.After.Key })
	var next *reader.Bookmark
	if len(books) > w.Limit {
		books, next = books[:w.Limit], &reader.Bookmark{Moment: w.After.Moment, Key: books[w.Limit-1].Book}
	}
	return &report.Books{Page: report.Page[report.Book]{Items: books}, AsOf: w.After.Time, Coarseness: w.After.Coarseness, Conversion: live.Conversion}, next, err
}

// BookPath names a book, and may narrow it to an underlying.
type BookPath struct {
	Book       string `path:"book"`
	Underlying string `query:"underlying"`
}

func (p BookPath) find(ctx context.Context, c *caller) (reader.Filter, error) {
	found, err := c.HasBook(ctx, p.Book)
	if err == nil && !found {
		err = notFound("there is no book %q", p.Book)
	}
	return reader.Filter{Book: p.Book, Underlying: p.Underlying}, err
}

type bookQuery struct {
	BookPath
	Past
	Reporting
}

func (s *server) book(ctx context.Context, c *caller, in *bookQuery) (*report.Book, error) {
	f, err := in.find(ctx, c)
	if err != nil {
		return nil, err
	}
	moment, err := c.Moment(ctx, in.AsOf.Instant)
	if err != nil {
		return nil, err
	}
	live, err := c.Live(ctx, f, moment, s.StaleAfter, in.ReportingCurrency)
	book := &report.Book{Book: in.Book}
	if books := live.Books(); len(books) > 0 {
		book = &books[0]
	}
	book.Conversion, book.Coarseness = live.Conversion, moment.Coarseness
	return book, err
}

type bookHistoryQuery struct {
	BookPath
	Period
	Reporting
	Points int    `query:"points" minimum:"1" maximum:"1000" doc:"How many times; by default 200"`
	Format string `query:"format" enum:"json,csv"`
}

// paging gives no limit and no cursor: the points are always one page.
func (q bookHistoryQuery) paging() Paging { return Paging{Format: q.Format} }

func (s *server) bookHistory(ctx context.Context, c *caller, in *bookHistoryQuery, _ reader.Window) (*report.BookHistory, *reader.Bookmark, error) {
	const defaultPoints = 200
	f, unknown := in.find(ctx, c)
	span, backwards := in.span(cmp.Or(in.Points, defaultPoints))
	if err := cmp.Or(unknown, backwards); err != nil {
		return nil, nil, err
	}
	history, err := c.BookHistory(ctx, f, span, s.StaleAfter, in.ReportingCurrency)
	return &history, nil, err
}
