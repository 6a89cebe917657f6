package api

import (
	"context"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

type positionsQuery struct {
	Holder
	Open string `query:"open" enum:"true" doc:"Leave out the positions that are flat or have ended"`
	Paging
}

func (s *server) positions(ctx context.Context, c *caller, in *positionsQuery, w reader.Window) (*report.Page[report.NetPosition], *reader.Bookmark, error) {
	if err := s.scans.Acquire(ctx, 1); err != nil {
		return nil, nil, err
	}
	defer s.scans.Release(1)
	return pageOf(c.Positions(ctx, in.filter(), in.Open != "", s.StaleAfter, w))
}
