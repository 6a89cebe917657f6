package lease

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

// Tenure is one spell of holding one share.
type Tenure struct {
	*store.Lease
	// Batches delivers the share's messages in order, with none missing. It is closed when the tenure should end.
	Batches <-chan Batch
	Writer  *store.Writer
	Log     *slog.Logger

	worker  *Worker
	sieve   *sieve
	suspect suspicion          // as the share's last tenure left it, and at the end as this one does
	stop    context.CancelFunc // ends the reading; Serve finishes what it has
	abort   context.CancelFunc // ends Serve too
	leaving bool
	done    chan struct{}
}

// Batch is the next messages of a share. It may have none, and only move the checkpoint past other shares'.
type Batch struct {
	Messages []bus.Message
	Stream   domain.Instant
	Through  uint64
	Reached  domain.Instant // when the stream took in message Through
}

// Progress returns where the share stands once the batch is committed.
func (b *Batch) Progress(marks *store.Marks) store.Progress {
	p := store.Progress{Stream: b.Stream, Checkpoint: b.Through, Reached: b.Reached, Marks: marks}
	if n := len(b.Messages); n > 0 {
		p.Backlog, p.Lag = b.Messages[n-1].Pending, max(time.Since(b.Messages[n-1].Received.Time()), 0)
	}
	return p
}

// Cut takes the first n messages off the batch, and returns them as a batch of their own.
func (b *Batch) Cut(n int) *Batch {
	head := *b
	if head.Messages, b.Messages = b.Messages[:n], b.Messages[n:]; len(b.Messages) > 0 {
		head.Through, head.Reached = head.Messages[n-1].Sequence, head.Messages[n-1].Received
	}
	return &head
}

// Commit stores what the Writer has gathered, with the progress, and then announces the events and rejections.
// Should the process die between the two, the next holder announces them.
func (t *Tenure) Commit(ctx context.Context, p store.Progress, events []domain.Event, rejections []domain.Rejection) error {
	rejections = append(t.sieve.rejections(p.Checkpoint), rejections...)
	outbox, err := bus.NewOutbox(events, rejections)
	if err != nil {
		return err
	}
	for _, r := range rejections {
		t.Writer.Reject(r)
	}
	p.Outbox = outbox
	if err := t.Writer.Commit(ctx, p); err != nil {
		return fmt.Errorf("commit: %w", err)
	}
	countRejections(ctx, rejections)
	if t.Blocked != nil && p.Checkpoint >= t.Blocked.Sequence {
		if err := t.unblock(ctx); err != nil {
			return err
		}
	}
	return t.announce(ctx, outbox)
}

func (t *Tenure) announce(ctx context.Context, outbox bus.Outbox) error {
	if outbox == nil {
		return nil
	}
	if err := t.worker.Bus.Send(ctx, outbox); err != nil {
		return fmt.Errorf("announcing failed, %w: %w", ErrBlameless, err)
	}
	return t.worker.Store.ClearOutbox(ctx, t.Lease)
}

func (w *Worker) start(ctx context.Context, l *store.Lease) *Tenure {
	t := &Tenure{Lease: l, Writer: w.Store.NewWriter(l), Log: w.Log.With("share", l.Number), worker: w, done: make(chan struct{})}
	t.suspect = w.suspects[l.Number]
	serving, abort := context.WithCancel(store.WithSilenceLimit(context.WithoutCancel(ctx), w.SilenceLimit))
	reading, stop := context.WithCancel(serving)
	t.stop, t.abort = stop, abort
	go func() {
		defer close(t.done)
		defer abort()
		if err := t.run(serving, reading); err != nil && reading.Err() == nil {
			t.Log.Warn("starting again from the checkpoint", "error", err)
			countRestart(serving, w.Role)
		}
	}()
	return t
}

func (t *Tenure) run(serving, reading context.Context) error {
	if err := t.announce(reading, t.Outbox); err != nil {
		return err
	}
	if t.Blocked != nil {
		if err := t.awaitVerdict(reading); err != nil {
			return err
		}
	} else if t.Halted != "" {
		return t.awaitResume(reading)
	}
	following, cancel := context.WithCancel(reading)
	defer cancel()
	batches, followed := make(chan Batch), make(chan error, 1)
	t.Batches, t.sieve = batches, newSieve(t, batches)
	go func() {
		defer close(batches)
		followed <- newFollower(t).run(following)
	}()
	err := t.serve(serving)
	cancel()
	if lost, ok := errors.AsType[*loss](<-followed); ok && err == nil {
		return t.worker.Store.Halt(serving, t.Lease, lost.Error())
	}
	if err != nil && reading.Err() == nil {
		return t.judge(serving, err)
	}
	return err
}

// serve keeps a fault of ours in one share from taking the process, and every other share, down with it.
func (t *Tenure) serve(ctx context.Context) (err error) {
	defer t.Writer.Close()
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("panic: %v\n%s", fault, debug.Stack())
		}
	}()
	return t.worker.Serve(ctx, t)
}

// leave ends the tenure once the work in hand is committed, or after grace at the latest.
func (t *Tenure) leave(grace time.Duration) {
	if !t.leaving {
		t.leaving = true
		t.stop()
		time.AfterFunc(grace, t.abort)
	}
}

func (t *Tenure) ended() bool {
	select {
	case <-t.done:
		return true
	default:
		return false
	}
}
