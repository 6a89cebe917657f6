package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
)

// lane serves the sources of one lane. It sends a batch to the log first and commits its checkpoint after, so a
// crash repeats inputs but never loses one; the pricers know a repeat by its origin.
type lane struct {
	*Config
	tenure *lease.Tenure
	marks  store.Marks
}

func newLane(c *Config, t *lease.Tenure) *lane {
	l := &lane{Config: c, tenure: t, marks: store.Marks{Sent: make([]uint64, bus.Partitions)}}
	copy(l.marks.Sent, t.Marks.Sent)
	return l
}

// input is a valid item, on its way to the log.
type input struct {
	bus.Entry
	trade  *domain.Trade // if it is one
	action domain.Action // likewise
}

// intake is a batch sorted into the valid and the refused.
type intake struct {
	inputs     []input
	rejections []domain.Rejection
	spans      []trace.Span
}

// linger is how long a checkpoint may wait to be committed. Nothing is lost without it, only sent again, so it stands
// aside for the pricers' commits, and covers all the batches that come meanwhile.
const linger = 10 * time.Millisecond

// itemsAtOnce bounds a lane's memory. Two bytes of an array can become a rejection of some hundreds, so the size of a
// batch does not: it is worked through in parts, each of which ends with the message that brings it to this many items.
const itemsAtOnce = 8192

func (l *lane) serve(ctx context.Context) error {
	progress := store.Progress{Stream: l.tenure.Stream, Checkpoint: l.tenure.Checkpoint, Reached: l.tenure.Reached, Marks: &l.marks}
	var (
		in  intake
		due <-chan time.Time // while progress is ahead of what is committed
	)
	commit := func() error {
		err := l.tenure.Commit(ctx, progress, nil, in.rejections)
		in.rejections, due = nil, nil
		return err
	}
	for {
		select {
		case <-due:
			if err := commit(); err != nil {
				return err
			}
		case batch, open := <-l.tenure.Batches:
			if !open && due == nil {
				return nil
			}
			if !open {
				return commit()
			}
			for more := true; more; more = len(batch.Messages) > 0 {
				done, err := l.process(ctx, &batch, &in, progress)
				if err != nil {
					return err
				}
				if progress = batch.Cut(done).Progress(&l.marks); len(in.rejections) > 0 {
					err = commit()
				} else if due == nil {
					due = time.After(linger)
				}
				if err != nil {
					return err
				}
			}
		}
	}
}

// process validates the first part of a batch and sends it on, and returns how many messages that was. before is the
// lane's progress without them.
func (l *lane) process(ctx context.Context, batch *lease.Batch, in *intake, before store.Progress) (done int, err error) {
	if len(batch.Messages) == 0 {
		return 0, nil
	}
	ctx, span := tracer.Start(ctx, "ingest", trace.WithSpanKind(trace.SpanKindConsumer), trace.WithAttributes(attribute.Int("tickmark.lane", l.tenure.Number)))
	defer span.End()
	for ; done < len(batch.Messages) && len(in.inputs)+len(in.rejections) < itemsAtOnce; done++ {
		l.read(ctx, batch.Stream, &batch.Messages[done], in)
	}
	span.SetAttributes(attribute.Int("messaging.batch.message_count", done))
	defer func() {
		for _, span := range in.spans {
			span.End()
		}
		clear(in.inputs)
		in.inputs, in.spans = in.inputs[:0], nil
	}()
	if err := l.route(ctx, in, before); err != nil {
		return 0, fmt.Errorf("route trades: %w", err)
	}
	if err := l.forward(ctx, in.inputs); err != nil {
		return 0, err
	}
	countInputs(ctx, in.inputs)
	return done, nil
}

// read decodes a message. One that brings a trace gets a span in it; the others share the batch's.
func (l *lane) read(ctx context.Context, stream domain.Instant, m *bus.Message, in *intake) {
	kind, source := m.Route()
	entry := bus.Entry{
		Origin: domain.Origin{Stream: stream, Sequence: m.Sequence}, Lane: l.tenure.Number, Source: domain.Label(source),
		Received: m.Received, Kind: kind, Trace: trace.SpanContextFromContext(ctx),
	}
	if parent := m.Trace(); parent.IsValid() {
		_, span := tracer.Start(trace.ContextWithRemoteSpanContext(ctx, parent), "ingest", trace.WithSpanKind(trace.SpanKindConsumer),
			trace.WithAttributes(attribute.String("tickmark.source", entry.Source), attribute.Int64("tickmark.sequence", int64(m.Sequence))))
		entry.Trace, in.spans = span.SpanContext(), append(in.spans, span)
	}
	for i, item := range domain.Decode(kind, m.Data, m.Received) {
		next := input{Entry: entry}
		next.Item, next.Raw = i, item.Raw
		switch message := item.Message.(type) {
		case nil:
			in.rejections = append(in.rejections, next.Reject(item.Reason))
			continue
		case *domain.Tick:
			next.Underlying, next.Tick, next.Raw = message.Underlying, message.Print(), nil
			next.Bid, next.Ask, next.Settlement = orZero(message.Bid), orZero(message.Ask), message.Settlement
			next.High, next.Low = orZero(message.High), orZero(message.Low)
		case *domain.MarketUpdate:
			next.Underlying = message.Underlying
		case *domain.Bust:
			next.Underlying = message.Underlying
		case *domain.Confirm:
			next.Underlying = message.Underlying
		case *domain.Trade:
			next.Underlying, next.trade = message.Underlying, message
		case *domain.Split:
			next.Underlying, next.action = message.Underlying, message
		case domain.Action:
			next.action = message
		}
		in.inputs = append(in.inputs, next)
	}
}

func orZero(x *float64) float64 {
	if x == nil {
		return 0
	}
	return *x
}

// forward appends the inputs to their partitions. Within one, a record is sent only when the one before is
// acknowledged, so the log never holds an input without all the lane's earlier ones.
func (l *lane) forward(ctx context.Context, inputs []input) error {
	var records [bus.Partitions]bus.Records
	for i := range inputs {
		entry := &inputs[i].Entry
		if entry.Kind != domain.KindEndOfDay {
			records[bus.PartitionOf(entry.Underlying)].Add(entry)
			continue
		}
		for p := range records {
			records[p].Add(entry)
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	for p := range records {
		if list := records[p].List(); len(list) > 0 {
			group.Go(func() error { return l.appendAll(ctx, p, list) })
		}
	}
	return group.Wait()
}

func (l *lane) appendAll(ctx context.Context, partition int, records [][]byte) error {
	const retryEvery, warnEvery = 100 * time.Millisecond, 100
	for attempts := 0; len(records) > 0; {
		sequence, err := l.Bus.Append(ctx, partition, records[0])
		if err == nil {
			l.marks.Sent[partition], records = sequence, records[1:]
			continue
		}
		if attempts++; attempts%warnEvery == 1 && ctx.Err() == nil {
			l.tenure.Log.Warn("the log takes no records; waiting", "partition", partition, "error", err)
		}
		select {
		case <-time.After(retryEvery):
		case <-ctx.Done():
			return errors.Join(ctx.Err(), err)
		}
	}
	return nil
}
