package store_test

import (
	"context"
	"errors"
	"io"
	"net"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

// Putting the lease's row back as it was is what a failover does to it.
func TestFenceRefusesADatabaseThatLacksAnyAcknowledgedWrite(t *testing.T) {
	l := newLeasing(t)
	writes := map[string]func(*store.Lease) error{
		"a commit": func(held *store.Lease) error { return l.commit(l.NewWriter(held), 1) },
		"an end of day": func(held *store.Lease) error {
			w := l.NewClosingWriter(held)
			defer w.Close()
			return w.CommitClosingRuns(t.Context())
		},
		"an underlying": func(held *store.Lease) error {
			_, err := l.NewWriter(held).Register(t.Context(), "X")
			return err
		},
		"a route": func(held *store.Lease) error {
			_, err := l.NewWriter(held).Route(t.Context(), map[string]string{"T": "X"})
			return err
		},
	}
	for lost, write := range writes {
		held := l.awaitClaim("a")
		testenv.Must(t, write(held))
		testenv.Exec(t, l.url, `UPDATE core.leases SET commits = 0, closings = 0`)
		for next, write := range writes {
			w := l.NewWriter(held)
			if _, err := w.PricesAt(t.Context(), new(store.Underlying), 1); !errors.Is(err, store.ErrRolledBack) {
				t.Errorf("a read after %s was lost: %v", lost, err)
			}
			w.Close()
			if err := write(held); !errors.Is(err, store.ErrRolledBack) {
				t.Errorf("%s after %s was lost: %v", next, lost, err)
			}
		}
	}

	earlier := l.awaitClaim("a")
	testenv.Exec(t, l.url, `UPDATE core.leases SET epoch = epoch - 1`)
	if again := l.awaitClaim("a"); again.Epoch != earlier.Epoch || !errors.Is(l.commit(l.NewWriter(earlier), 1), store.ErrLeaseLost) {
		t.Errorf("epoch %d was given out as %d, and both commit", earlier.Epoch, again.Epoch)
	}
}

// muted drops what is written to it while it is on.
type muted struct {
	io.Writer
	on *atomic.Bool
}

func (m muted) Write(p []byte) (int, error) {
	if m.on.Load() {
		return len(p), nil
	}
	return m.Writer.Write(p)
}

func TestAConnectionThatGoesSilentFailsAsAnOutage(t *testing.T) {
	url := testenv.Database(t)
	config, err := pgconn.ParseConfig(url)
	testenv.Must(t, err)
	_, socket := pgconn.NetworkAddress(config.Host, config.Port)
	dir := t.TempDir()
	listener, err := net.Listen("unix", filepath.Join(dir, filepath.Base(socket)))
	testenv.Must(t, err)
	defer listener.Close()
	var silent atomic.Bool
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			if server, err := net.Dial("unix", socket); err == nil {
				go func() { _, _ = io.Copy(server, client); server.Close() }()
				go func() { _, _ = io.Copy(muted{client, &silent}, server); client.Close() }()
			}
		}
	}()
	l := leasing{testenv.Store(t, strings.Replace(url, config.Host, dir, 1)), t, url}
	ctx, cancel := context.WithTimeout(store.WithSilenceLimit(t.Context(), 2*time.Second), testenv.Patience)
	defer cancel()
	w := l.NewWriter(l.claim("a"))
	defer w.Close()
	_, err = w.PricesAt(ctx, new(store.Underlying), 1)
	testenv.Must(t, err)

	silent.Store(true)
	if _, err = w.PricesAt(ctx, new(store.Underlying), 1); err == nil || !strings.Contains(err.Error(), "silent for 2s") || !store.IsOutage(err) {
		t.Errorf("it gave %v", err)
	}
	silent.Store(false)
	w.Close()
	testenv.Must(t, l.commit(l.NewWriter(l.awaitClaim("a")), 1))
}
