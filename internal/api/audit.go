package api

import (
	"context"
	"errors"
	"net/http"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/runfile"
	"github.com/tickmark/tickmark/internal/valuation"
)

type runsQuery struct {
	Holder
	Purpose string `query:"purpose" enum:"live,eod"`
	Paging
}

func runs(ctx context.Context, c *caller, in *runsQuery, w reader.Window) (*report.Page[report.Run], *reader.Bookmark, error) {
	return pageOf(c.Runs(ctx, in.filter(), in.Purpose, w))
}

// NumberPath names a run or a rejection.
type NumberPath struct {
	ID int64 `path:"id"`
}

func noRun(err error, id int64) error { return missing(err, "there is no run %d", id) }

type runQuery struct {
	NumberPath
	Book  string `query:"book"`
	Trade string `query:"trade" doc:"A trade's id"`
	Paging
}

func run(ctx context.Context, c *caller, in *runQuery, w reader.Window) (*report.RunDetail, *reader.Bookmark, error) {
	detail, next, err := c.Run(ctx, in.ID, reader.Filter{Book: in.Book, Trade: in.Trade}, w)
	return detail, next, noRun(err, in.ID)
}

// replay has no time limit: it takes what the run took, and every run must be open to audit.
func (s *server) replay(ctx context.Context, c *caller, in *NumberPath) (*valuation.Replay, error) {
	head, err := c.RunHead(ctx, in.ID)
	if err != nil {
		return nil, noRun(err, in.ID)
	}
	release, err := s.calculations.take("calculations")
	if err != nil {
		return nil, err
	}
	defer release()
	replay, err := c.Replay(ctx, head)
	return &replay, noRun(err, in.ID)
}

func (s *server) export(ctx context.Context, c *caller, in *NumberPath) (*runfile.File, error) {
	if err := s.scans.Acquire(ctx, 1); err != nil {
		return nil, err
	}
	defer s.scans.Release(1)
	file, err := c.Export(ctx, in.ID)
	if errors.Is(err, reader.ErrShared) {
		return nil, problem(http.StatusForbidden, "%s", err)
	}
	return file, noRun(err, in.ID)
}

type rejectionsQuery struct {
	Book   string `query:"book"`
	Kind   string `query:"kind"   doc:"The kind of message"`
	Source string `query:"source"`
	Code   string `query:"code"   doc:"The reason's code"`
	Paging
}

func rejections(ctx context.Context, c *caller, in *rejectionsQuery, w reader.Window) (*report.Page[report.Rejection], *reader.Bookmark, error) {
	return pageOf(c.Rejections(ctx, reader.RejectionFilter{Book: in.Book, Kind: in.Kind, Source: in.Source, Code: in.Code}, w))
}

func rejection(ctx context.Context, c *caller, in *NumberPath) (*report.Rejection, error) {
	found, err := c.Rejection(ctx, in.ID)
	return found, missing(err, "there is no rejection %d", in.ID)
}
