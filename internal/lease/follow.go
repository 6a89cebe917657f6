package lease

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
)

const (
	// lookEvery is how often a quiet share checks the stream, and moves its checkpoint past other shares' messages.
	lookEvery = time.Second
	// QuietPace is ample for the two looks that a quiet share takes to move past the others' messages.
	QuietPace  = 3 * lookEvery
	retryEvery = 250 * time.Millisecond
	// A loss halts a share only when seen this many times running: a new leader can be a moment behind.
	lossSightings = 8
)

// loss says that the stream no longer holds all that comes after the checkpoint.
type loss struct{ error }

// follower reads a share, and passes a batch on only after checking that the stream has lost nothing before it.
// JetStream itself would skip a hole without a word.
type follower struct {
	bus      *bus.Bus
	stream   bus.Stream
	share    int
	log      *slog.Logger
	sieve    *sieve
	created  domain.Instant
	position uint64         // all of the share up to here has been passed on
	reached  domain.Instant // when the stream took in the message at the position
	forgiven uint64
	trouble  error // since the last sound look at the stream
}

func newFollower(t *Tenure) *follower {
	return &follower{
		bus: t.worker.Bus, stream: t.worker.stream, share: t.Number, log: t.Log, sieve: t.sieve,
		created: t.Stream, position: t.Checkpoint, reached: t.Reached, forgiven: t.Forgiven,
	}
}

// run follows the share until ctx ends, or until it is sure of a loss, which it returns.
func (f *follower) run(ctx context.Context) error {
	for sightings := 0; ; {
		err := f.read(ctx)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if f.trouble == nil {
			sightings = 0
			f.log.Warn("reading was interrupted; retrying", "error", err)
		}
		if _, lost := errors.AsType[*loss](err); lost {
			if sightings++; sightings == lossSightings {
				return err
			}
		}
		f.trouble = err
		sleep(ctx, retryEvery)
	}
}

// read passes batches on until something goes wrong.
func (f *follower) read(ctx context.Context) error {
	bounds, err := f.check(ctx)
	if err == nil {
		err = f.checkPast(ctx, bounds)
	}
	if err != nil {
		return err
	}
	reader, err := f.bus.Read(ctx, f.stream, f.share, f.position)
	if err != nil {
		return err
	}
	defer reader.Close()
	f.trouble = nil
	look := time.NewTicker(lookEvery)
	defer look.Stop()
	for idle := (idleness{before: bounds}); err == nil; {
		select {
		case <-reader.Ready():
			err = f.take(ctx, reader)
			idle.looks = 0
		case <-look.C:
			err = f.look(ctx, &idle)
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return err
}

func (f *follower) take(ctx context.Context, reader *bus.Reader) error {
	messages, err := reader.Take()
	if len(messages) == 0 {
		return err
	}
	last := &messages[len(messages)-1]
	if last.Sequence != f.position+uint64(len(messages)) { // else they are all that the stream had, and leave no room for a hole
		if _, err := f.check(ctx); err != nil {
			return err
		}
	}
	return f.pass(ctx, messages, last.Sequence, last.Received)
}

type idleness struct {
	before bus.Bounds // the stream at the look before
	looks  int        // that found messages which the reader has not delivered
}

// look moves a quiet share up to where the stream ended at the look before, so that it can be trimmed that far.
// It also notices a reader that has fallen silent.
func (f *follower) look(ctx context.Context, idle *idleness) error {
	end, reached, newest := idle.before.Last, idle.before.LastReceived, uint64(0)
	if end > f.position {
		var err error
		if newest, err = f.bus.LastOf(ctx, f.stream, f.share, end); err != nil {
			return err
		}
	}
	bounds, err := f.check(ctx)
	idle.before = bounds
	switch {
	case err != nil || end <= f.position:
		return err
	case newest <= f.position:
		return f.pass(ctx, nil, end, reached)
	}
	const patience = 5
	if idle.looks++; idle.looks == patience {
		return errors.New("the stream has messages that were not delivered")
	}
	return nil
}

func (f *follower) pass(ctx context.Context, messages []bus.Message, through uint64, reached domain.Instant) error {
	if err := f.sieve.pass(ctx, Batch{messages, f.created, through, reached}); err != nil {
		return err
	}
	f.position, f.reached = through, cmp.Or(reached, f.reached)
	return nil
}

// check returns a loss unless the stream is the same one, and holds everything after the position.
func (f *follower) check(ctx context.Context) (bus.Bounds, error) {
	b, err := f.bus.Bounds(ctx, f.stream)
	if err != nil {
		return b, err
	}
	name := f.stream.Name()
	hole, _ := slices.BinarySearch(b.Removed, max(f.position, f.forgiven)+1)
	switch {
	case f.created != 0 && b.Created != f.created:
		err = fmt.Errorf("stream %s was recreated or rolled back, and is new as of %s; what the old one held after message %d may be lost", name, b.Created, f.position)
	case b.Last < f.position:
		return b, f.checkPast(ctx, b)
	case b.First > f.position+1:
		err = fmt.Errorf("messages %d to %d were removed from stream %s before they were read", f.position+1, b.First-1, name)
	case hole < len(b.Removed):
		err = fmt.Errorf("%d messages, from %d on, were removed from stream %s before they were read", len(b.Removed)-hole, b.Removed[hole], name)
	case f.created == 0: // the first tenure ever: commit the stream's identity at once
		f.created = b.Created
		return b, f.pass(ctx, nil, f.position, f.reached)
	default:
		return b, nil
	}
	return b, &loss{err}
}

// checkPast returns a loss if the stream has gone back in time, as after a power cut or a restore. It may have grown
// past the position again since, but then the message there is a newer one than was read.
func (f *follower) checkPast(ctx context.Context, b bus.Bounds) error {
	name := f.stream.Name()
	if b.Last < f.position {
		return &loss{fmt.Errorf("stream %s ends at message %d, but %d was already read: it has gone back in time", name, b.Last, f.position)}
	}
	received, err := f.bus.ReceivedAt(ctx, f.stream, f.position)
	if f.reached != 0 && received > f.reached {
		return &loss{fmt.Errorf("message %d of stream %s is not the one that was read: it has gone back in time", f.position, name)}
	}
	return err
}
