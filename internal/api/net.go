package api

import (
	"context"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

type positionsQuery struct {
	Holder
	Open string `query:"open" enum:"true" doc:"Leave out the positions that are flat or have ended"`
	Reporting
	Paging
}

func (s *server) positions(ctx context.Context, c *caller, in *positionsQuery, w reader.Window) (*report.NetPositions, *reader.Bookmark, error) {
	if err := s.scans.Acquire(ctx, 1); err != nil {
		return nil, nil, err
	}
	defer s.scans.Release(1)
	converter, err := c.LatestConverter(ctx, in.ReportingCurrency, s.StaleAfter)
	if err != nil {
		return nil, nil, err
	}
	l, err := c.Positions(ctx, in.filter(), in.Open != "", s.StaleAfter, w)
	for i := range l.Items {
		converter.Position(&l.Items[i])
	}
	return &report.NetPositions{Page: report.Page[report.NetPosition]{Items: l.Items}, Conversion: converter.Conversion()}, l.Next, err
}
