package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const (
	// An array is sent when it has batchItems or would pass batchBytes: enough to spread the cost of a sync to disk,
	// and little enough to keep a live feed in the same lane moving.
	batchItems = 2000
	batchBytes = 512 << 10
	// maxUnsettled arrays may await their receipt, which bounds the memory for their line numbers.
	maxUnsettled = 256

	// valuedWait is how long an import that is applied waits to be valued too.
	valuedWait = 30 * time.Second
	// silenceLimit is how long the pipeline may fail to answer before an import leaves its messages to it.
	silenceLimit = 30 * time.Second
	// slowAfter is when a wait is worth a word.
	slowAfter = 10 * time.Second
)

// sender publishes messages in order, in arrays, and matches the pipeline's rejections to their lines.
type sender struct {
	job     *Job
	table   *table.Table
	summary Summary
	skipped map[string]int

	kind    domain.Kind
	payload []byte
	lines   []int // of the payload's items
	rows    int   // that end in the payload

	unsettled  []batch
	repeats    []possibleRepeat
	unanswered bool // some receipt never came
}

type batch struct {
	sequence uint64
	lines    []int
}

func (s *sender) refuse(line int, reason *domain.Reason) {
	s.summary.Refused++
	column := s.table.Header(reason.Field)
	if reason.Field == "underlying" {
		column = cmp.Or(column, s.table.Header("symbol"))
	}
	refusal := Refusal{Line: line, Column: column, Reason: *reason}
	switch own := s.table.Schema().Sections == nil; {
	case !own:
		refusal.Column = "" // each section has its own
	case column == "" && line != 0 && strings.HasSuffix(strings.TrimSuffix(reason.Message, " or 0"), " is missing"):
		refusal.Reason.Message += ": the file has no column for it; add one, or name its header with --column HEADER=" + reason.Field
	}
	s.job.Refused(refusal)
}

// skip counts a row that holds nothing to publish.
func (s *sender) skip(why string) {
	s.summary.Skipped++
	s.skipped[why]++
}

func (s *sender) noteSkipped() {
	for _, why := range slices.Sorted(maps.Keys(s.skipped)) {
		s.table.Note("skipped %s %s", Count(s.skipped[why], "row"), why)
	}
}

// send checks a row's messages, and queues all of them or none.
func (s *sender) send(ctx context.Context, line int, messages ...domain.Message) error {
	items, err := s.check(line, messages)
	if items == nil || err != nil {
		return err
	}
	return s.queue(ctx, line, messages, items)
}

// check returns the JSON of each message, or nil if it refuses one.
func (s *sender) check(line int, messages []domain.Message) ([][]byte, error) {
	items, now := make([][]byte, len(messages)), domain.At(time.Now())
	for i, message := range messages {
		reason := message.Validate(now)
		if reason == nil {
			items[i], reason = encode(message)
		}
		if reason != nil {
			s.refuse(line, reason)
			return nil, nil
		}
	}
	for i := 0; i < len(messages) && s.job.Published != nil; i++ {
		if err := s.job.Published(messages[i]); err != nil {
			return nil, err
		}
	}
	return items, nil
}

// queue takes messages that are checked.
func (s *sender) queue(ctx context.Context, line int, messages []domain.Message, items [][]byte) error {
	for i, message := range messages {
		if message.Kind() != s.kind || len(s.lines) == batchItems || len(s.payload)+len(items[i]) > batchBytes {
			if err := s.flush(ctx); err != nil {
				return err
			}
		}
		s.kind, s.payload, s.lines = message.Kind(), append(append(s.payload, ','), items[i]...), append(s.lines, line)
	}
	if line != 0 {
		s.rows++
	}
	return nil
}

// apply sends what is queued, and waits to hear what the pipeline refuses of it.
func (s *sender) apply(ctx context.Context) error {
	if err := s.flush(ctx); err != nil {
		return err
	}
	_, err := s.settle(ctx, 0)
	return err
}

func encode(message domain.Message) ([]byte, *domain.Reason) {
	item, err := json.Marshal(message)
	if len(item) > domain.MaxItemBytes {
		return nil, domain.Refuse(option.LimitExceeded, "", "the %s takes %d bytes; the limit is %d", message.Kind(), len(item), domain.MaxItemBytes)
	}
	return item, domain.ReasonOf(err)
}

func (s *sender) flush(ctx context.Context) error {
	if len(s.lines) > 0 && s.job.Bus != nil {
		s.payload[0] = '['
		sequence, err := s.publish(ctx, append(s.payload, ']'))
		if err != nil {
			return fmt.Errorf("publish from line %d on: %w", s.lines[0], err)
		}
		s.summary.Stage, s.unsettled = Stored, append(s.unsettled, batch{sequence, s.lines})
	}
	s.summary.Accepted += s.rows
	s.payload, s.lines, s.rows = s.payload[:0], nil, 0
	if len(s.unsettled) < maxUnsettled {
		return nil
	}
	_, err := s.settle(ctx, 0)
	return err
}

// publish waits while the stream is full.
func (s *sender) publish(ctx context.Context, payload []byte) (uint64, error) {
	for {
		sequence, err := s.job.Bus.Publish(ctx, s.kind, s.job.Source, payload)
		if !errors.Is(err, bus.ErrFull) {
			return sequence, err
		}
		s.table.Note("waiting for room: %v", err)
		if err := pause(ctx, 250*time.Millisecond); err != nil {
			return 0, err
		}
	}
}

// finish sends what is left, and waits for the pipeline.
func (s *sender) finish(ctx context.Context) error {
	if err := s.flush(ctx); err != nil || s.summary.Stage == Checked {
		return err
	}
	stage, err := s.settle(ctx, valuedWait)
	if !s.unanswered {
		s.summary.Stage = stage
	}
	return err
}

// settle waits until the unsettled arrays are applied, reports their rejections, and then waits for at most
// patience until they are valued.
func (s *sender) settle(ctx context.Context, patience time.Duration) (Stage, error) {
	if len(s.unsettled) == 0 {
		return Applied, nil
	}
	defer func() { s.unsettled = nil }()
	request := bus.ReceiptRequest{From: s.unsettled[0].sequence, Through: s.unsettled[len(s.unsettled)-1].sequence}
	receipt, err := s.await(ctx, &request, func(r bus.Receipt) bool { return r.Applied })
	for ; err == nil; receipt, err = s.await(ctx, &request, func(r bus.Receipt) bool { return r.Applied }) {
		for _, rejection := range receipt.Rejections {
			s.reject(&rejection)
			request.From, request.FromItem = rejection.Sequence, rejection.Item+1
		}
		if !receipt.More {
			break
		}
	}
	if err == nil && len(s.repeats) > 0 {
		err = s.settleRepeats(ctx)
	}
	if deadline := time.Now().Add(patience); err == nil && !receipt.Valued {
		if receipt, err = s.await(ctx, &request, func(r bus.Receipt) bool { return r.Valued || time.Now().After(deadline) }); ctx.Err() == nil {
			err = nil // all is applied, and every rejection is known
		}
	}
	switch {
	case errors.Is(err, errUnanswered):
		s.unanswered = true
		s.table.Note("%v", err)
		return Stored, nil
	case err != nil:
		return Stored, err
	case receipt.Valued:
		return Valued, nil
	}
	return Applied, nil
}

var errUnanswered = errors.New("the pipeline gave no receipt")

// await asks for receipts until one is as wanted.
func (s *sender) await(ctx context.Context, request *bus.ReceiptRequest, wanted func(bus.Receipt) bool) (bus.Receipt, error) {
	began := time.Now()
	answered := began
	for delay := 5 * time.Millisecond; ; delay = min(2*delay, 200*time.Millisecond) {
		receipt, err := s.job.Bus.Receipt(ctx, s.job.Source, *request)
		switch {
		case ctx.Err() != nil:
			return receipt, ctx.Err()
		case errors.Is(err, bus.ErrNoIngest) && answered.Equal(began), // one that has answered may only be reconnecting
			err != nil && time.Since(answered) > silenceLimit:
			return receipt, fmt.Errorf("%w: %w", errUnanswered, err)
		case err != nil:
		case receipt.Halted != "":
			return receipt, fmt.Errorf("the messages are stored, but the pipeline is halted: %s", receipt.Halted)
		default:
			if request.Barrier, answered = receipt.Barrier, time.Now(); wanted(receipt) {
				return receipt, nil
			}
		}
		if time.Since(began) > slowAfter && !receipt.Applied {
			s.table.Note("waiting for ingest and the pricer to apply what is published; it stays stored if you stop waiting")
		}
		if err := pause(ctx, delay); err != nil {
			return receipt, err
		}
	}
}

// reject reports a rejection, unless it belongs to another import under the same source.
func (s *sender) reject(rejection *domain.Rejection) {
	i, ours := slices.BinarySearchFunc(s.unsettled, rejection.Sequence, func(b batch, n uint64) int { return cmp.Compare(b.sequence, n) })
	if !ours || rejection.Item >= len(s.unsettled[i].lines) {
		return
	}
	line := s.unsettled[i].lines[rejection.Item]
	if line != 0 && s.setAside(line, rejection) {
		return
	}
	if line != 0 {
		s.summary.Accepted--
	}
	s.refuse(line, &rejection.Reason)
}

func pause(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}
