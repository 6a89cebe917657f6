package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/propagation"

	"github.com/tickmark/tickmark/internal/domain"
)

// ErrFull is returned while a stream refuses messages because its readers are behind.
var ErrFull = errors.New("the stream is full: its readers are behind or halted")

// CheckSource returns an error unless source can be a subject's token.
func CheckSource(source string) error {
	if source == "" || len(source) > domain.MaxNameBytes || strings.ContainsAny(source, ".*> \t\r\n") {
		return fmt.Errorf("source %q must be one word of at most %d bytes, with no dot, star or >", source, domain.MaxNameBytes)
	}
	return nil
}

// Publish sends a payload to the input stream, and returns its sequence once JetStream has acknowledged it.
// A lost acknowledgement is retried a few times, under one message id, so the payload is stored once.
func (b *Bus) Publish(ctx context.Context, kind domain.Kind, source string, payload []byte) (uint64, error) {
	if err := CheckSource(source); err != nil {
		return 0, err
	}
	const attempts = 5
	subject, id := fmt.Sprintf("tickmark.in.%s.%s", kind, source), rand.Text()
	for attempt := 1; ; attempt++ {
		sequence, err := b.publish(ctx, subject, payload, jetstream.WithMsgID(id))
		lost := errors.Is(err, context.DeadlineExceeded) || errors.Is(err, nats.ErrTimeout) || errors.Is(err, jetstream.ErrNoStreamResponse)
		if !lost || ctx.Err() != nil {
			return sequence, err
		}
		if attempt == attempts {
			return 0, fmt.Errorf("no stream acknowledged %s; is `tickmark up` or ingest running against this NATS? %w", subject, err)
		}
	}
}

// Append writes a record to a partition of the log, and returns its sequence.
func (b *Bus) Append(ctx context.Context, partition int, record []byte) (uint64, error) {
	return b.publish(ctx, Log.subject(partition), record)
}

func (b *Bus) publish(ctx context.Context, subject string, payload []byte, options ...jetstream.PublishOpt) (uint64, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	msg := &nats.Msg{Subject: subject, Data: payload, Header: nats.Header{}}
	propagation.TraceContext{}.Inject(ctx, carrier(msg.Header))
	ack, err := b.js.PublishMsg(ctx, msg, append(options, jetstream.WithRetryWait(200*time.Millisecond))...)
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok && strings.Contains(refusal.Description, "maximum bytes exceeded") {
		return 0, ErrFull
	}
	if err != nil {
		return 0, err
	}
	return ack.Sequence, nil
}
