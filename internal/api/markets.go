package api

import (
	"context"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

type marketsQuery struct {
	Holder
	Paging
}

func (s *server) markets(ctx context.Context, c *caller, in *marketsQuery, w reader.Window) (*report.Markets, *reader.Bookmark, error) {
	l, asOf, err := c.Markets(ctx, in.filter(), s.StaleAfter, w)
	return &report.Markets{Page: report.Page[report.MarketState]{Items: l.Items}, AsOf: asOf}, l.Next, err
}

type marketPath struct {
	Underlying string `path:"underlying"`
}

func (s *server) market(ctx context.Context, c *caller, in *marketPath) (*report.MarketDetail, error) {
	detail, err := c.Market(ctx, in.Underlying, s.StaleAfter)
	return detail, missing(err, "there is no underlying %q", in.Underlying)
}
