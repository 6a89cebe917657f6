package apiclient

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Replay has the service compute a stored run again.
func (c *Client) Replay(ctx context.Context, id int64) (*valuation.Replay, error) {
	return Get[valuation.Replay](ctx, c, fmt.Sprintf("/v1/runs/%d/replay", id), nil)
}

// ReplayAll replays the runs that were stored when it began and pass the filter of /v1/runs, some at a time.
// It calls visit for each, never for two at once. A run that retention or thinning removes meanwhile is passed over.
func (c *Client) ReplayAll(ctx context.Context, filter url.Values, atOnce int, visit func(*valuation.Replay)) error {
	var mu sync.Mutex
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(atOnce)
	for run, err := range All[report.Run](ctx, c, "/v1/runs", filter) {
		if err != nil || ctx.Err() != nil {
			group.Go(func() error { return cmp.Or(err, ctx.Err()) }) // unless a replay has failed first
			break
		}
		group.Go(func() error {
			replay, err := c.Replay(ctx, run.RunID)
			if status := statusOf(err); status == http.StatusGone || status == http.StatusNotFound {
				return nil
			}
			if err != nil {
				return fmt.Errorf("run %d: %w", run.RunID, err)
			}
			mu.Lock()
			defer mu.Unlock()
			visit(replay)
			return nil
		})
	}
	return group.Wait()
}
