package lease_test

import (
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

// Each loss strikes a stream that holds 1 to 5, of which 1 and 2 have been read.
var losses = []struct {
	name, says, left string
	strike           func(*site) error
}{
	{"purged head", "messages 3 to 4 were removed", "5 ", func(s *site) error {
		return s.operate().Purge(s.t.Context(), jetstream.WithPurgeSequence(5))
	}},
	{"purged whole", "messages 3 to 5 were removed", "", func(s *site) error { return s.operate().Purge(s.t.Context()) }},
	{"deleted message", "from 4 on, were removed", "3 5 ", func(s *site) error { return s.operate().DeleteMsg(s.t.Context(), 4) }},
	{"deleted last message", "from 5 on, were removed", "3 4 ", func(s *site) error { return s.operate().DeleteMsg(s.t.Context(), 5) }},
	{"recreated", "was recreated", "a b c ", func(s *site) error {
		err := s.recreate()
		s.publish("a b c") // past the checkpoint, so that the sequences alone give nothing away
		return err
	}},
}

func (s *site) recreate() error {
	if err := testenv.JetStream(s.t, s.nats.URL()).DeleteStream(s.t.Context(), s.stream.Name()); err != nil {
		return err
	}
	return s.bus.EnsureStreams(s.t.Context())
}

func (s *site) awaitHalt(says string) {
	s.t.Helper()
	s.awaitAll("halted", func(share store.Share) bool {
		return strings.Contains(share.Halted, says) && strings.Contains(share.Halted, s.stream.Name())
	})
}

// resume accepts the loss, which must go on record once for each share.
func (s *site) resume() {
	s.t.Helper()
	resumed, err := s.store.Resume(s.t.Context())
	testenv.Must(s.t, err)
	s.awaitAll("resumed", func(share store.Share) bool { return share.Halted == "" })
	if gaps := testenv.Query[string](s.t, s.database, `SELECT description FROM core.gaps`); len(resumed) != len(s.shares()) || len(gaps) != len(resumed) {
		s.t.Errorf("resumed %+v, and recorded %q", resumed, gaps)
	}
}

func TestLossHaltsUntilResumed(t *testing.T) {
	t.Parallel()
	for _, role := range []store.Role{store.Ingest, store.Pricer} {
		for _, loss := range losses {
			t.Run(string(role)+"/"+loss.name, func(t *testing.T) {
				s := newSite(t, role)
				s.publish("1 2")
				w := s.start("w")
				s.awaitCheckpoints(2)
				w.stop()
				s.publish("3 4 5")
				testenv.Must(t, loss.strike(s))

				w = s.start("w")
				s.awaitHalt(loss.says)
				w.stop() // a halt outlasts its holder
				s.start("next")
				s.publish("6")
				s.awaitHoldings(map[string]int{"next": len(s.shares())})
				s.awaitHalt(loss.says)
				if got := s.words(); got != "1 2" {
					t.Fatalf("committed %q while halted", got)
				}
				s.resume()
				s.awaitCommitted("1 2 " + loss.left + "6")
			})
		}
	}
}

func TestStreamRecreatedUnderARunningWorkerHalts(t *testing.T) {
	s := newSite(t, store.Ingest)
	s.start("w")
	s.publish("1 2")
	s.awaitCheckpoints(2)
	testenv.Must(t, s.recreate())
	s.publish("a b c")
	s.awaitHalt("was recreated")
	s.resume()
	s.awaitCommitted("1 2 a b c")
}

func TestStreamThatWentBackInTimeIsNotTrimmed(t *testing.T) {
	s := newSite(t, store.Pricer)
	s.publish("1 2")
	w := s.start("w")
	s.awaitCheckpoints(2)
	w.stop()
	testenv.Exec(t, s.database, `UPDATE core.leases SET reached = reached - interval '1 hour'`) // so it was two others that were read
	s.settings.KeepProcessed = time.Millisecond
	s.start("w")
	s.awaitHalt("gone back in time")
	s.resume()
	s.awaitCommitted("1 2 1 2")
}

func TestRemovingWhatWasReadHaltsNothing(t *testing.T) {
	s := newSite(t, store.Ingest)
	s.publish("1 2 3")
	w := s.start("w")
	s.awaitCheckpoints(3)
	w.stop()
	testenv.Must(t, s.operate().DeleteMsg(t.Context(), 3))
	s.publish("4")
	s.start("w")
	s.awaitCheckpoints(4)
	s.awaitCommitted("1 2 3 4")
}
