// Package apiclient is the command line's side of the HTTP API.
package apiclient

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"maps"
	"net/http"
	"net/url"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/report"
)

// Client reads one api service.
type Client struct {
	base  *url.URL
	token string
}

// New returns a client of the service at a URL. The token may be empty. No error holds either.
func New(address, token string) (*Client, error) {
	base, err := url.Parse(address)
	if err != nil || base.Host == "" || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("the API's URL is malformed; write it as http://host:8080")
	}
	return &Client{base, token}, nil
}

// errUnreachable marks a request that got no whole answer.
var errUnreachable = errors.New("cannot reach the API")

// Get reads a route into a document. While the service is at its limit of calculations, it waits its turn.
// The service's refusal is a *report.Problem.
func Get[T any](ctx context.Context, c *Client, path string, query url.Values) (*T, error) {
	for {
		var document T
		err := c.get(ctx, path, query, &document)
		if err == nil {
			return &document, nil
		}
		if statusOf(err) != http.StatusTooManyRequests {
			return nil, err
		}
		if err := pause(ctx); err != nil {
			return nil, err
		}
	}
}

func (c *Client) get(ctx context.Context, path string, query url.Values, document any) error {
	switch status, body, err := c.call(ctx, path, query, nil); {
	case err != nil:
		return err
	case status != http.StatusOK:
		return c.refusal(status, body)
	case json.Unmarshal(body, document) != nil:
		return c.foreign()
	}
	return nil
}

func (c *Client) foreign() error {
	return fmt.Errorf("the answer of %s is not Tickmark's; check --api-url or TICKMARK_API_URL", c.base.Host)
}

// call makes one request, which is a POST if it has a body.
func (c *Client) call(ctx context.Context, path string, query url.Values, body []byte) (status int, answer []byte, err error) {
	target, method := c.base.JoinPath(path), http.MethodGet
	if target.RawQuery = query.Encode(); body != nil {
		method = http.MethodPost
	}
	request, err := http.NewRequestWithContext(ctx, method, target.String(), bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	response, err := http.DefaultClient.Do(request)
	if err == nil {
		defer response.Body.Close()
		answer, err = io.ReadAll(response.Body)
	}
	switch {
	case ctx.Err() != nil:
		return 0, nil, ctx.Err()
	case err != nil:
		if wrapper, ok := errors.AsType[*url.Error](err); ok {
			err = wrapper.Err // without the URL
		}
		return 0, nil, fmt.Errorf("%w at %s: %w\nstart `tickmark up`, or check --api-url or TICKMARK_API_URL", errUnreachable, c.base.Host, err)
	}
	return response.StatusCode, answer, nil
}

func (c *Client) refusal(status int, body []byte) *report.Problem {
	p := new(report.Problem)
	if json.Unmarshal(body, p) != nil || p.Detail == "" {
		p.Detail = fmt.Sprintf("%s answers %d %s; check --api-url or TICKMARK_API_URL", c.base.Host, status, http.StatusText(status))
	}
	if p.Status = status; status == http.StatusUnauthorized && c.token == "" {
		p.Detail = "the API needs a token; set TICKMARK_TOKEN or --token"
	}
	return p
}

// statusOf returns the HTTP status of a refusal, and 0 for any other error.
func statusOf(err error) int {
	if p, ok := errors.AsType[*report.Problem](err); ok {
		return p.Status
	}
	return 0
}

// isPassing reports whether an error is one that a restart of the service or its database would cause.
func isPassing(err error) bool {
	status := statusOf(err)
	return errors.Is(err, errUnreachable) || status >= http.StatusBadGateway && status <= http.StatusGatewayTimeout
}

// pause waits between two tries.
func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(200 * time.Millisecond):
		return nil
	}
}

// All yields every row of a list, page by page. An error is the last thing that it yields.
func All[T any](ctx context.Context, c *Client, path string, filter url.Values) iter.Seq2[*T, error] {
	return func(yield func(*T, error) bool) {
		query := url.Values{"limit": {"1000"}}
		maps.Copy(query, filter)
		for {
			page, err := Get[report.Page[T]](ctx, c, path, query)
			if err != nil {
				yield(nil, err)
				return
			}
			for i := range page.Items {
				if !yield(&page.Items[i], nil) {
					return
				}
			}
			if page.Next == "" {
				return
			}
			query.Set("cursor", page.Next)
		}
	}
}
