package lease

import (
	"context"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/store"
)

const trimEvery = 2 * time.Second

// keepTrimmed removes from the stream what every share has committed. Only a prefix is ever removed, so that any
// other hole is a loss, and is seen as one.
func (w *Worker) keepTrimmed(ctx context.Context) {
	for failing := false; ctx.Err() == nil; sleep(ctx, trimEvery) {
		err := w.trim(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			w.Log.Warn("cannot trim the stream; retrying", "stream", w.stream.Name(), "error", err)
		}
		failing = err != nil
		reporting, cancel := context.WithTimeout(ctx, w.TTL)
		var leeway time.Duration
		if w.Leeway != nil {
			leeway = w.Leeway()
		}
		_ = w.Store.Report(reporting, w.id, leeway, failing) // the heartbeat tells of a database that is away
		cancel()
	}
}

func (w *Worker) trim(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, max(w.TTL, DefaultTTL))
	defer cancel()
	shares, err := w.shares(ctx)
	if err != nil || shares[0].Owner != w.id { // one worker is enough
		return nil // a database that is away is no failure of the stream's, and is reported elsewhere
	}
	slowest := shares[0]
	for _, share := range shares {
		if share.Stream != shares[0].Stream {
			return nil
		}
		if share.Checkpoint < slowest.Checkpoint {
			slowest = share
		}
	}
	// In a stream that has gone back in time, the sequences that were read hold messages that were not.
	if received, err := w.Bus.ReceivedAt(ctx, w.stream, slowest.Checkpoint); err != nil || received > slowest.Reached {
		return err
	}
	return w.Bus.Trim(ctx, w.stream, slowest.Stream, slowest.Checkpoint, w.KeepProcessed)
}

// shares returns the shares of the worker's role.
func (w *Worker) shares(ctx context.Context) ([]store.Share, error) {
	shares, err := w.Store.Shares(ctx)
	return slices.DeleteFunc(shares, func(s store.Share) bool { return s.Role != w.Role }), err
}

// sleep waits for d, and reports whether ctx is still alive.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}
