package lease

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/store"
)

// ErrBlameless marks an error of Serve's that the batch in hand cannot have caused.
var ErrBlameless = errors.New("not because of the input")

// judge draws the lesson from Serve's failure, and halts the share once one input has proved to be the cause.
func (t *Tenure) judge(ctx context.Context, failure error) error {
	if t.sieve.inHand.piece == 0 || store.IsOutage(failure) || errors.Is(failure, ErrBlameless) {
		return failure
	}
	if t.suspect = t.sieve.inHand; t.suspect.strikes < strikesToHalt {
		return failure
	}
	cause, _, _ := strings.Cut(failure.Error(), "\n") // a panic's stack is in the log
	return errors.Join(failure, t.worker.Store.Block(ctx, t.Lease, t.suspect.from, describe(t.worker.stream, t.suspect.from)+" cannot be processed", cause))
}

// awaitVerdict holds a blocked share until an operator sets its input aside, or until it is time to try that again: the
// cause may have been mended, in the database or by a new release.
func (t *Tenure) awaitVerdict(ctx context.Context) error {
	if t.suspect.piece == 0 { // another worker found it
		t.suspect = suspicion{from: *t.Blocked, through: *t.Blocked, piece: 1, strikes: strikesToHalt}
	}
	if t.suspect.strikes < strikesToHalt {
		return nil // the search has moved on to another
	}
	t.Log.Error("halted: " + t.Halted + ". It will be tried again; run `tickmark resume` to set it aside and go on")
	asked, err := t.resumeAsked(ctx, t.worker.TTL)
	if !asked || err != nil {
		return err
	}
	t.Aside = append(slices.DeleteFunc(t.Aside, func(p store.Place) bool { return p.Sequence <= t.Checkpoint }), *t.Blocked)
	return t.unblock(ctx)
}

func (t *Tenure) unblock(ctx context.Context) error {
	t.Log.Info("no longer halted")
	t.Blocked = nil
	return t.worker.Store.Unblock(ctx, t.Lease, t.Aside)
}

// resumeAsked waits for `tickmark resume`, for at most a while.
func (t *Tenure) resumeAsked(ctx context.Context, while time.Duration) (bool, error) {
	for began := time.Now(); ; {
		if asked, err := t.worker.Store.ResumeAsked(ctx, t.Lease); asked || err != nil || time.Since(began) >= while {
			return asked, err
		}
		if !sleep(ctx, lookEvery) {
			return false, ctx.Err()
		}
	}
}
