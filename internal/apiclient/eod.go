package apiclient

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
)

// Closing is a request for an end of day.
type Closing struct {
	Bus    *bus.Bus
	Source string
	Date   domain.Date
	// Tell is given a few words whenever the progress, or the reason for a wait, changes.
	Tell func(status string)
}

// CloseDay asks for an end of day and waits for it, through restarts of any service. It returns the revision's totals.
// The pricers do not depend on the wait: once asked, they finish whatever becomes of the caller.
func (c *Client) CloseDay(ctx context.Context, r Closing) (*report.EndOfDay, error) {
	request := domain.EndOfDay{Date: r.Date}
	if reason := request.Validate(domain.At(time.Now())); reason != nil {
		return nil, reason
	}
	if _, err := Get[report.Session](ctx, c, "/v1/session", nil); err != nil { // ask for nothing that cannot be followed
		return nil, err
	}
	payload, _ := json.Marshal(request) // a date
	sequence, err := r.Bus.Publish(ctx, domain.KindEndOfDay, r.Source, payload)
	if err != nil {
		return nil, err
	}
	for told := ""; ; {
		day, status, err := c.look(ctx, &r, sequence)
		if isPassing(err) {
			status, err = "waiting for the API to come back", nil
		}
		if day != nil || err != nil {
			return day, err
		}
		if status != told {
			r.Tell(status)
			told = status
		}
		if err := pause(ctx); err != nil {
			return nil, err
		}
	}
}

// look returns the end of day if it is done, and otherwise how it stands.
func (c *Client) look(ctx context.Context, r *Closing, sequence uint64) (day *report.EndOfDay, status string, err error) {
	path := "/v1/eod/" + r.Date.String()
	p, err := Get[report.Progress](ctx, c, path+"/progress", url.Values{"sequence": {strconv.FormatUint(sequence, 10)}})
	switch {
	case statusOf(err) == http.StatusNotFound:
		status = "waiting for the request to reach the pricers"
		if err := r.checkReceipt(ctx, sequence); err != nil {
			return nil, "", err
		}
	case err != nil:
		return nil, "", err
	case p.Revision != 0:
		day, err = Get[report.EndOfDay](ctx, c, path, url.Values{"revision": {strconv.Itoa(p.Revision)}})
		return day, "", err
	case p.Positions > 0:
		status = fmt.Sprintf("%d of %d partitions done, %d of %d positions", p.PartitionsDone, p.Partitions, p.Valued, p.Positions)
	default:
		status = fmt.Sprintf("%d of %d partitions done", p.PartitionsDone, p.Partitions)
	}
	obstacle, err := c.obstacle(ctx)
	return nil, status + obstacle, err
}

// checkReceipt returns an error if the request was refused, or cannot get through. No receipt is no news.
func (r *Closing) checkReceipt(ctx context.Context, sequence uint64) error {
	receipt, _ := r.Bus.Receipt(ctx, r.Source, bus.ReceiptRequest{From: sequence, Through: sequence})
	switch {
	case len(receipt.Rejections) > 0:
		return fmt.Errorf("the request was refused: %w", &receipt.Rejections[0].Reason)
	case receipt.Halted != "":
		return errors.New(receipt.Halted + resumeAdvice)
	}
	return nil
}

const resumeAdvice = "\nthe end of day waits for `tickmark resume`"

// obstacle returns a remark if some of the pipeline has no worker, and an error if a partition is halted.
func (c *Client) obstacle(ctx context.Context) (remark string, err error) {
	pipeline, err := Get[report.Pipeline](ctx, c, "/v1/pipeline", nil)
	if err != nil {
		return "", err
	}
	for _, share := range pipeline.Shares {
		if share.Role == "pricer" && share.Halted != "" {
			return "", fmt.Errorf("partition %d is halted: %s%s", share.Number, share.Halted, resumeAdvice)
		}
	}
	if pipeline.Unowned > 0 {
		remark = fmt.Sprintf(" (no worker holds %d of the lanes and partitions)", pipeline.Unowned)
	}
	return remark, nil
}

// Failures yields the positions that failed at an end of day.
func (c *Client) Failures(ctx context.Context, day report.Revision) iter.Seq2[*report.ClosingValuation, error] {
	filter := url.Values{"revision": {strconv.Itoa(day.Revision)}, "status": {string(report.Failed)}}
	return All[report.ClosingValuation](ctx, c, "/v1/eod/"+day.Date.String()+"/valuations", filter)
}
