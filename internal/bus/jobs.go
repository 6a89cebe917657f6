package bus

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// The api hands a job to a pricer by a request. The parts of jobs go round in a work queue, which holds only their
// names: Postgres has the rest, so a queue that is lost costs nothing but time.
const (
	subjectSubmit = "tickmark.job.submit"
	subjectPart   = "tickmark.job.part"

	// JobStream is the work queue, and jobConsumer the one consumer that all pricers share.
	JobStream   = "TICKMARK_JOBS"
	jobConsumer = "pricers"
	jobBytes    = 4 << 20
)

// The ways in which a job is not taken.
var (
	ErrNoPricer   = errors.New("no pricer is running")
	ErrJobTooLong = errors.New("the request is too long for a message")
)

// Submit hands a job to one of the pricers, and returns its reply.
func (b *Bus) Submit(ctx context.Context, job []byte) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	reply, err := b.conn.RequestWithContext(ctx, subjectSubmit, job)
	switch {
	case errors.Is(err, nats.ErrNoResponders):
		return nil, ErrNoPricer
	case errors.Is(err, nats.ErrMaxPayload):
		return nil, ErrJobTooLong
	case err != nil:
		return nil, err
	}
	return reply.Data, nil
}

// OnSubmit replies to submitted jobs, together with the other replicas, until stop is called.
func (b *Bus) OnSubmit(ctx context.Context, reply func(context.Context, []byte) []byte) (stop func(), err error) {
	subscription, err := b.conn.QueueSubscribe(subjectSubmit, jobConsumer, func(msg *nats.Msg) {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		_ = msg.Respond(reply(ctx, msg.Data)) // the api tells its caller that there was no reply
	})
	return func() { _ = subscription.Unsubscribe() }, err
}

// Queue is the work queue.
type Queue struct {
	bus      *Bus
	consumer jetstream.Consumer
}

// OpenQueue creates the queue if it is missing. A part whose worker is silent for so long goes to another.
func (b *Bus) OpenQueue(ctx context.Context, silence time.Duration) (*Queue, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*requestTimeout)
	defer cancel()
	_, err := b.js.Stream(ctx, JobStream)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		_, err = b.js.CreateStream(ctx, jetstream.StreamConfig{
			Name: JobStream, Subjects: []string{subjectPart}, Retention: jetstream.WorkQueuePolicy, Storage: jetstream.FileStorage,
			MaxBytes: jobBytes, Replicas: cmp.Or(b.streams.Replicas, 1),
		})
	}
	q := &Queue{bus: b}
	if err == nil || errors.Is(err, jetstream.ErrStreamNameAlreadyInUse) {
		q.consumer, err = b.js.CreateOrUpdateConsumer(ctx, JobStream, jetstream.ConsumerConfig{Durable: jobConsumer, AckPolicy: jetstream.AckExplicitPolicy, AckWait: silence})
	}
	if err != nil {
		return nil, fmt.Errorf("stream %s: %w", JobStream, err)
	}
	return q, nil
}

// Add queues the name of a part.
func (q *Queue) Add(ctx context.Context, name []byte) error {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	_, err := q.bus.js.Publish(ctx, subjectPart, name)
	return err
}

// Idle reports whether nothing is queued or being worked on.
func (q *Queue) Idle(ctx context.Context) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	stream, err := q.bus.js.Stream(ctx, JobStream)
	return err == nil && stream.CachedInfo().State.Msgs == 0, err
}

// Work waits a few seconds for a part, and has it done. The part leaves the queue if do succeeds, and otherwise goes
// to the next worker.
func (q *Queue) Work(ctx context.Context, silence time.Duration, do func(name []byte) error) error {
	wait, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	msg, err := q.consumer.Next(jetstream.FetchContext(wait))
	if errors.Is(err, nats.ErrTimeout) || errors.Is(err, context.DeadlineExceeded) {
		return nil
	}
	if err != nil {
		return err
	}
	done := make(chan error, 1)
	go func() { done <- do(msg.Data()) }()
	alive := time.NewTicker(silence / 4)
	defer alive.Stop()
	for { // An acknowledgement that is lost only has the part looked at again.
		select {
		case <-alive.C:
			_ = msg.InProgress()
		case err := <-done:
			if err != nil {
				_ = msg.Nak()
				return err
			}
			return msg.Ack()
		}
	}
}
