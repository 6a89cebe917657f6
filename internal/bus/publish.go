package bus

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/http"
	"slices"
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

// DefaultPatience is well beyond the ten seconds that a cluster can take to elect a leader.
const DefaultPatience = 30 * time.Second

// errNotStored is an acknowledgement with no sequence. An old cluster gives one to the retry of a message that it refused.
var errNotStored = errors.New("the server acknowledged the message, but did not store it")

// Publish sends a payload to the input stream, and returns its sequence once JetStream has acknowledged it.
// Until then it tries again, under one message id, so the payload is stored once.
func (b *Bus) Publish(ctx context.Context, kind domain.Kind, source string, payload []byte) (uint64, error) {
	if err := CheckSource(source); err != nil {
		return 0, err
	}
	subject, id := fmt.Sprintf("tickmark.in.%s.%s", kind, source), rand.Text()
	for began := time.Now(); ; {
		sequence, err := b.publish(ctx, subject, payload, jetstream.WithMsgID(id))
		switch {
		case errors.Is(err, errNotStored):
			id = rand.Text() // the server would go on taking the old one for a repeat
		case !isPassing(err):
			return sequence, err
		}
		if time.Since(began) > b.patience {
			return 0, fmt.Errorf("no stream acknowledged %s in %v; is `tickmark up` or ingest running against this NATS, and has its disk room? %w", subject, b.patience, err)
		}
		select {
		case <-ctx.Done():
			return 0, ctx.Err()
		case <-time.After(100 * time.Millisecond):
		}
	}
}

// isPassing reports whether a request failed as it does during an election, a restart or a broken connection.
func isPassing(err error) bool {
	const sameIDInProgress = 10158
	if refusal, ok := errors.AsType[*jetstream.APIError](err); ok {
		return refusal.Code == http.StatusServiceUnavailable || refusal.Code == http.StatusTooManyRequests || refusal.ErrorCode == sameIDInProgress
	}
	return slices.ContainsFunc([]error{
		context.DeadlineExceeded, jetstream.ErrNoStreamResponse, nats.ErrNoResponders, nats.ErrTimeout,
		nats.ErrDisconnected, nats.ErrConnectionReconnecting, nats.ErrReconnectBufExceeded,
	}, func(passing error) bool { return errors.Is(err, passing) })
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
	b.note(err)
	if err != nil {
		return 0, err
	}
	if ack.Sequence == 0 {
		return 0, errNotStored
	}
	return ack.Sequence, nil
}
