package store_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

// leasing is a database in which workers contend for partition 0.
type leasing struct {
	*store.Store
	t   *testing.T
	url string
}

func newLeasing(t *testing.T) leasing {
	t.Helper()
	url := testenv.Database(t)
	return leasing{testenv.Store(t, url), t, url}
}

// claim returns nil if the worker cannot have the partition yet.
func (l leasing) claim(worker string) *store.Lease {
	l.t.Helper()
	_, err := l.Heartbeat(l.t.Context(), store.Pricer, worker, time.Hour)
	testenv.Must(l.t, err)
	lease, err := l.Acquire(l.t.Context(), store.Pricer, 0, worker)
	testenv.Must(l.t, err)
	return lease
}

func (l leasing) awaitClaim(worker string) (lease *store.Lease) {
	l.t.Helper()
	testenv.Eventually(l.t, func() error {
		if lease = l.claim(worker); lease == nil {
			return errors.New("the partition is not to be had")
		}
		return nil
	})
	return lease
}

func (l leasing) expire(worker string) {
	l.t.Helper()
	testenv.Exec(l.t, l.url, `UPDATE core.workers SET expires_at = clock_timestamp() WHERE id = $1`, worker)
}

func (l leasing) commit(w *store.Writer, checkpoint uint64) error {
	defer w.Close()
	return w.Commit(l.t.Context(), store.Progress{Checkpoint: checkpoint, Marks: new(store.Marks)})
}

// begun returns a Writer whose transaction is open, past the fence.
func (l leasing) begun(lease *store.Lease) *store.Writer {
	l.t.Helper()
	w := l.NewWriter(lease)
	l.t.Cleanup(w.Close)
	_, err := w.PricesAt(l.t.Context(), new(store.Underlying), 1)
	testenv.Must(l.t, err)
	return w
}

func TestFenceRefusesAllButTheLiveHolder(t *testing.T) {
	l := newLeasing(t)
	expectFenced := func(when string, lease *store.Lease) {
		t.Helper()
		if err := l.commit(l.NewWriter(lease), 99); !errors.Is(err, store.ErrLeaseLost) {
			t.Errorf("%s: %v", when, err)
		}
	}
	first := l.claim("a")
	testenv.Must(t, l.commit(l.NewWriter(first), 1))
	if l.claim("b") != nil {
		t.Fatal("b took a lease that had not expired")
	}
	l.expire("a")
	expectFenced("expired, and not yet taken", first)
	second := l.claim("b")
	if l.claim("a") != nil {
		t.Fatal("a woke, and took its lease back")
	}
	expectFenced("taken over", first)
	for _, err := range []error{l.Halt(t.Context(), first, "why"), l.ClearOutbox(t.Context(), first), l.Rebase(t.Context(), first)} {
		if !errors.Is(err, store.ErrLeaseLost) {
			t.Errorf("a write beside the commit: %v", err)
		}
	}
	third := l.claim("b")
	expectFenced("an earlier tenure of the same worker", second)
	testenv.Must(t, l.Release(t.Context(), store.Pricer, 0, "b"))
	expectFenced("released", third)
	if last := l.claim("a"); last.Checkpoint != 1 || last.Halted != "" {
		t.Errorf("the lease is %+v", last)
	}
}

func TestTakeoverEndsATransactionThatIsPastTheFence(t *testing.T) {
	l := newLeasing(t)
	paused := l.begun(l.claim("a"))
	if l.claim("b") != nil {
		t.Fatal("b took a lease that had not expired")
	}
	testenv.Must(t, l.commit(paused, 1)) // nor did it end a's transaction

	paused = l.begun(l.claim("a"))
	l.expire("a")
	l.awaitClaim("b")
	if err := l.commit(paused, 2); err == nil {
		t.Error("a committed after b had taken over")
	}
	if lease := l.claim("b"); lease.Checkpoint != 1 {
		t.Errorf("the lease is %+v", lease)
	}
}

func TestReleaseDoesNotWaitForATransactionThatWasCutOff(t *testing.T) {
	l := newLeasing(t)
	orphan := l.begun(l.claim("a"))
	ctx, cancel := context.WithTimeout(t.Context(), testenv.Patience)
	defer cancel()
	testenv.Eventually(t, func() error {
		testenv.Must(t, l.Release(ctx, store.Pricer, 0, "a"))
		if len(testenv.Query[string](t, l.url, `SELECT owner FROM core.leases WHERE owner IS NOT NULL`)) > 0 {
			return errors.New("the partition is still held")
		}
		return nil
	})
	if err := l.commit(orphan, 1); err == nil {
		t.Error("a transaction committed after its lease was released")
	}
}
