package api

import (
	"cmp"
	"context"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

type tradesQuery struct {
	Holder
	Past
	Paging
}

func trades(ctx context.Context, c *caller, in *tradesQuery, w reader.Window) (*report.Page[report.TradeVersion], *reader.Bookmark, error) {
	if err := in.pin(ctx, c, &w); err != nil {
		return nil, nil, err
	}
	return pageOf(c.Trades(ctx, in.filter(), w))
}

// TradePath names a trade.
type TradePath struct {
	ID string `path:"id"`
}

func noTrade(err error, id string) error { return missing(err, "there is no trade %q", id) }

func trade(ctx context.Context, c *caller, in *TradePath) (*report.TradeDetail, error) {
	detail, err := c.Trade(ctx, in.ID)
	return detail, noTrade(err, in.ID)
}

type tradeHistoryQuery struct {
	TradePath
	Period
	Points int `query:"points" minimum:"1" maximum:"1000" doc:"Sample the period at this many evenly spaced times, as for a chart"`
	Paging
}

// paging makes room for all the points on one page.
func (q tradeHistoryQuery) paging() Paging {
	q.Limit = cmp.Or(q.Limit, q.Points)
	return q.Paging
}

func tradeHistory(ctx context.Context, c *caller, in *tradeHistoryQuery, w reader.Window) (*report.TradeHistory, *reader.Bookmark, error) {
	span, err := in.span(in.Points)
	if err != nil {
		return nil, nil, err
	}
	l, dropped, err := c.TradeHistory(ctx, in.ID, span, w)
	return &report.TradeHistory{Page: report.Page[report.Valuation]{Items: l.Items}, DroppedBefore: dropped}, l.Next, noTrade(err, in.ID)
}

type tradeEventsQuery struct {
	TradePath
	Paging
}

func tradeEvents(ctx context.Context, c *caller, in *tradeEventsQuery, w reader.Window) (*report.Page[report.Event], *reader.Bookmark, error) {
	l, err := c.TradeEvents(ctx, in.ID, w)
	return pageOf(l, noTrade(err, in.ID))
}

type eventsQuery struct {
	Selection
	Kind string `query:"kind" enum:"knock-in,knock-out,fixing,expiry,premium,dividend,unwind,exercise,split,correction"`
	Paging
}

func events(ctx context.Context, c *caller, in *eventsQuery, w reader.Window) (*report.Page[report.Event], *reader.Bookmark, error) {
	return pageOf(c.Events(ctx, in.filter(), in.Kind, w))
}
