package lease_test

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

// site is one role's servers, and a record of all that its workers have committed.
type site struct {
	t        *testing.T
	role     store.Role
	stream   bus.Stream
	settings lease.Settings

	nats     *testenv.NATSServer
	database string
	bus      *bus.Bus
	store    *store.Store

	mu        sync.Mutex
	committed []string
}

func newSite(t *testing.T, role store.Role) *site {
	t.Helper()
	t.Parallel()
	s := &site{t: t, role: role, stream: bus.Log, settings: lease.Settings{TTL: 4 * time.Second}, nats: testenv.NATS(t), database: testenv.Database(t)}
	if role == store.Ingest {
		s.stream = bus.Input
	}
	s.bus, s.store = testenv.Bus(t, s.nats.URL()), testenv.Store(t, s.database)
	return s
}

// worker is a running lease.Worker.
type worker struct {
	bus   *bus.Bus
	store *store.Store
	stop  func() // cleanly
}

// crash cuts the worker off from the database, so it neither renews its leases nor hands them over.
func (w worker) crash() { w.store.Close() }

func (s *site) start(name string) worker { return s.startWith(name, s.record) }

func (s *site) startWith(name string, serve func(context.Context, *lease.Tenure) error) worker {
	w := &lease.Worker{
		Role: s.role, Bus: testenv.Bus(s.t, s.nats.URL()), Store: testenv.Store(s.t, s.database),
		Log: testenv.Logger(s.t), Settings: s.settings, Serve: serve,
	}
	w.Name = name
	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() {
		if err := w.Run(ctx); err != nil {
			s.t.Error(err)
		}
	})
	stop := func() {
		cancel()
		running.Wait()
	}
	s.t.Cleanup(stop)
	return worker{w.Bus, w.Store, stop}
}

// record is the least that a worker can do. Its commits are never cancelled, so their outcome is always known.
func (s *site) record(ctx context.Context, t *lease.Tenure) error {
	for batch := range t.Batches {
		if err := t.Commit(context.WithoutCancel(ctx), batch.Progress(&t.Marks), nil, nil); err != nil {
			return err
		}
		s.mu.Lock()
		for _, m := range batch.Messages {
			s.committed = append(s.committed, strings.TrimPrefix(string(m.Data), recordFormat))
		}
		s.mu.Unlock()
	}
	return nil
}

// recordFormat makes a word pass for a record of the log, where plain text is a stray and is rejected.
const recordFormat = "\x01"

// publish sends each word to one and the same share, which is not the first.
func (s *site) publish(words string) {
	s.t.Helper()
	for word := range strings.FieldsSeq(words) {
		var err error
		if s.role == store.Ingest {
			_, err = s.bus.Publish(s.t.Context(), domain.KindTick, "a", []byte(word))
		} else {
			_, err = s.bus.Append(s.t.Context(), bus.LaneOf("a"), []byte(recordFormat+word))
		}
		testenv.Must(s.t, err)
	}
}

func (s *site) words() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return strings.Join(s.committed, " ")
}

// awaitCommitted waits until just these words have been committed: each once, and in order.
func (s *site) awaitCommitted(want string) {
	s.t.Helper()
	testenv.Eventually(s.t, func() error {
		got := s.words()
		if !strings.HasPrefix(want, got) {
			s.t.Fatalf("committed %q, want %q", got, want)
		}
		if got != want {
			return fmt.Errorf("committed %q of %q", got, want)
		}
		return nil
	})
}

func (s *site) shares() []store.Share {
	s.t.Helper()
	shares, err := s.store.Shares(s.t.Context())
	testenv.Must(s.t, err)
	return slices.DeleteFunc(shares, func(share store.Share) bool { return share.Role != s.role })
}

func (s *site) awaitAll(what string, holds func(store.Share) bool) {
	s.t.Helper()
	testenv.Eventually(s.t, func() error {
		for _, share := range s.shares() {
			if !holds(share) {
				return fmt.Errorf("not %s: %+v", what, share)
			}
		}
		return nil
	})
}

func (s *site) awaitCheckpoints(sequence uint64) {
	s.t.Helper()
	s.awaitAll(fmt.Sprint("at ", sequence), func(share store.Share) bool { return share.Checkpoint == sequence && share.Stream != 0 })
}

// holdings counts the shares by their holder's name.
func (s *site) holdings() map[string]int {
	counts := make(map[string]int)
	for _, share := range s.shares() {
		counts[strings.TrimPrefix(share.Owner, string(s.role)+"/")]++
	}
	return counts
}

func (s *site) awaitHoldings(want map[string]int) {
	s.t.Helper()
	testenv.Eventually(s.t, func() error {
		if got := s.holdings(); !maps.Equal(got, want) {
			return fmt.Errorf("the shares are held as %v, want %v", got, want)
		}
		return nil
	})
}

// operate returns an operator's handle on the role's stream.
func (s *site) operate() jetstream.Stream {
	s.t.Helper()
	stream, err := testenv.JetStream(s.t, s.nats.URL()).Stream(s.t.Context(), s.stream.Name())
	testenv.Must(s.t, err)
	return stream
}
