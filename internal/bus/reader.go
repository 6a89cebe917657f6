package bus

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/domain"
)

// Message is one message of a stream.
type Message struct {
	Sequence uint64
	Received domain.Instant
	Data     []byte
	// Pending is how many messages of the same share were waiting behind it.
	Pending uint64

	subject string
	header  nats.Header
}

// Route returns the kind and the source of a message of the input stream. One that was published to a subject of
// another shape has that subject for its kind, and no source.
func (m *Message) Route() (domain.Kind, string) {
	rest, filed := strings.CutPrefix(m.subject, "tickmark.lane.")
	if !filed {
		return domain.Kind(m.subject), ""
	}
	_, rest, _ = strings.Cut(rest, ".")
	kind, source, _ := strings.Cut(rest, ".")
	return domain.Kind(kind), source
}

// Trace returns the W3C trace context in the message's headers, which may be invalid.
func (m *Message) Trace() trace.SpanContext {
	if len(m.header) == 0 {
		return trace.SpanContext{}
	}
	return trace.SpanContextFromContext(propagation.TraceContext{}.Extract(context.Background(), carrier(m.header)))
}

// carrier writes header names as W3C spells them, and reads them in any case: NATS headers are case-sensitive,
// and clients differ.
type carrier nats.Header

func (c carrier) Set(key, value string) { nats.Header(c).Set(key, value) }
func (c carrier) Keys() []string        { return propagation.HeaderCarrier(c).Keys() }

func (c carrier) Get(key string) string {
	for name, values := range c {
		if strings.EqualFold(name, key) && len(values) > 0 {
			return values[0]
		}
	}
	return ""
}

// A batch is cut at these sizes, which bound a reader's memory and the length of one transaction.
const (
	batchMessages = 4096
	batchBytes    = 2 << 20
)

// Reader delivers one share of a stream, in order and with none left out of what the stream still holds.
// It keeps no position on the server: checkpoints live in Postgres.
type Reader struct {
	ready chan struct{}
	stop  func()

	mu    sync.Mutex
	room  sync.Cond
	batch []Message
	bytes int
	err   error
}

// Read starts a Reader after a sequence.
func (b *Bus) Read(ctx context.Context, s Stream, share int, after uint64) (*Reader, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	consumer, err := b.js.CreateConsumer(ctx, s.name, jetstream.ConsumerConfig{
		FilterSubjects: s.subjects(share), DeliverPolicy: jetstream.DeliverByStartSequencePolicy, OptStartSeq: after + 1,
		AckPolicy: jetstream.AckNonePolicy, MemoryStorage: true, Replicas: 1, InactiveThreshold: 30 * time.Second,
		MaxRequestBatch: batchMessages,
	})
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", s.name, err)
	}
	subject := fmt.Sprintf("%sCONSUMER.MSG.NEXT.%s.%s", jetstream.DefaultAPIPrefix, s.name, consumer.CachedInfo().Name)
	if err := b.reach(ctx, subject); err != nil {
		return nil, fmt.Errorf("read %s: %w", s.name, err)
	}
	messages, err := newPuller(b.conn, subject)
	if err != nil {
		return nil, fmt.Errorf("read %s: %w", s.name, err)
	}
	r := &Reader{ready: make(chan struct{}, 1), stop: sync.OnceFunc(messages.close)}
	r.room.L = &r.mu
	go r.fill(messages, after)
	return r, nil
}

// reach waits until a new consumer hears requests. In a cluster that can be a moment after it is said to exist, and
// a first pull that went unheard would cost two heartbeats. It asks for too many messages, and so takes none.
func (b *Bus) reach(ctx context.Context, subject string) error {
	for pause := time.Millisecond; ; pause = min(2*pause, 100*time.Millisecond) {
		_, err := b.conn.RequestWithContext(ctx, subject, fmt.Appendf(nil, `{"batch":%d}`, batchMessages+1))
		if !errors.Is(err, nats.ErrNoResponders) {
			return err
		}
		time.Sleep(pause)
	}
}

func (r *Reader) fill(messages *puller, after uint64) {
	for delivered := uint64(1); ; delivered++ {
		msg, err := messages.next()
		var meta *nats.MsgMetadata
		if err == nil {
			meta, err = msg.Metadata()
		}
		if err == nil && meta.Sequence.Consumer != delivered {
			err = errors.New("a delivery was lost on the way")
		}
		if err != nil {
			r.fail(err)
			return
		}
		if meta.Sequence.Stream <= after {
			continue // a replica that is behind may start the consumer at its own end
		}
		if !r.add(Message{meta.Sequence.Stream, domain.At(meta.Timestamp), msg.Data, meta.NumPending, msg.Subject, msg.Header}, msg.Size()) {
			return
		}
	}
}

func (r *Reader) add(m Message, size int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.err == nil && (len(r.batch) >= batchMessages || r.bytes >= batchBytes) {
		r.room.Wait()
	}
	r.batch, r.bytes = append(r.batch, m), r.bytes+size
	r.signal()
	return r.err == nil
}

func (r *Reader) fail(err error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err == nil {
		r.err = err
	}
	r.room.Broadcast()
	r.signal()
}

func (r *Reader) signal() {
	select {
	case r.ready <- struct{}{}:
	default:
	}
}

// Ready signals that Take may have something to return.
func (r *Reader) Ready() <-chan struct{} { return r.ready }

// Take returns all that has arrived since the last call, so batches grow by themselves under load.
// After an error the Reader is spent: start another after the last message taken.
func (r *Reader) Take() ([]Message, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err != nil {
		return nil, r.err
	}
	batch := r.batch
	r.batch, r.bytes = nil, 0
	r.room.Signal()
	return batch, nil
}

var errClosed = errors.New("the reader is closed")

// Close stops the Reader. The server drops its consumer by itself.
func (r *Reader) Close() {
	r.fail(errClosed)
	r.stop()
}
