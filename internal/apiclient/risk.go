package apiclient

import (
	"context"
	"net/http"
	"net/url"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/report"
)

// Calculate returns the answer of a route as it came, in the format that the query asks for. With a body, the call is a
// POST. If that becomes a job, it waits for it, through any restart of the service, and tells of its progress.
func (c *Client) Calculate(ctx context.Context, path string, query url.Values, body any, tell func(*report.Job)) (answer []byte, err error) {
	var (
		request []byte
		job     report.Job
	)
	if body != nil {
		if request, err = json.Marshal(body); err != nil {
			return nil, err
		}
	}
	for {
		status, answer, err := c.call(ctx, path, query, request)
		switch {
		case err == nil && status == http.StatusOK:
			return answer, nil
		case err == nil && status == http.StatusAccepted:
			if json.Unmarshal(answer, &job) != nil {
				return nil, c.foreign()
			}
			path, request = "/v1/jobs/"+url.PathEscape(job.ID)+"/result", nil
			tell(&job)
		case err == nil:
			err = c.refusal(status, answer)
		}
		if err != nil && statusOf(err) != http.StatusTooManyRequests && (job.ID == "" || !isPassing(err)) {
			return nil, err
		}
		if err := pause(ctx); err != nil {
			return nil, err
		}
	}
}
