package lease

import (
	"context"
	"errors"
	"math"

	"github.com/tickmark/tickmark/internal/bus"
)

// awaitResume holds a halted share until an operator accepts the loss, and moves it to what the stream still has.
func (t *Tenure) awaitResume(ctx context.Context) error {
	t.Log.Error("halted: " + t.Halted + ". Run `tickmark resume` to accept the loss and go on")
	if _, _, err := t.survey(ctx); err != nil { // now, so that all the shares that it halts are resumed together
		return err
	}
	if _, err := t.resumeAsked(ctx, math.MaxInt64); err != nil {
		return err
	}
	bounds, same, err := t.survey(ctx)
	if err != nil {
		return err
	}
	rebased := *t.Lease
	if !same { // the checkpoint means nothing in this stream, but the time of its message does
		if rebased.Checkpoint, err = t.worker.Bus.Seek(ctx, t.worker.stream, t.Reached); err != nil {
			return err
		}
	}
	rebased.Stream, rebased.Checkpoint, rebased.Forgiven = bounds.Created, max(rebased.Checkpoint, bounds.First-1), bounds.Last
	t.Log.Warn("resuming", "after", rebased.Checkpoint)
	return t.worker.Store.Rebase(ctx, &rebased)
}

// survey returns the stream's bounds, and whether it is still the one that the checkpoint counts in. An input stream
// that has gone back in time is given a new identity first: inputs are known by stream and sequence, and the new
// ones would be taken for repeats.
func (t *Tenure) survey(ctx context.Context) (bounds bus.Bounds, same bool, err error) {
	b, stream := t.worker.Bus, t.worker.stream
	if bounds, err = b.Bounds(ctx, stream); err != nil || bounds.Created != t.Stream {
		return bounds, false, err
	}
	err = newFollower(t).checkPast(ctx, bounds)
	if _, lost := errors.AsType[*loss](err); !lost {
		return bounds, true, err
	}
	if stream != bus.Input {
		return bounds, false, nil
	}
	if err := b.Renew(ctx, stream, t.Stream); err != nil {
		return bounds, false, err
	}
	bounds, err = b.Bounds(ctx, stream)
	return bounds, false, err
}
