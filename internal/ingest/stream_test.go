package ingest_test

import (
	"errors"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/standalone/natsd"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// resumeWhenHalted waits for this many shares to halt, and accepts the loss.
func resumeWhenHalted(t *testing.T, s *stack.Stack, want int) {
	t.Helper()
	awaitHalted := func(want int) {
		testenv.Eventually(t, func() error {
			if halted := testenv.Query[string](t, s.DatabaseURL, `SELECT halted FROM core.leases WHERE halted IS NOT NULL`); len(halted) != want {
				return fmt.Errorf("halted: %q", halted)
			}
			return nil
		})
	}
	awaitHalted(want)
	testenv.Eventually(t, func() error {
		receipt, err := s.Bus.Receipt(t.Context(), stack.Source, bus.ReceiptRequest{From: 1, Through: 1})
		if err == nil && (receipt.Applied || !strings.Contains(receipt.Halted, "is halted")) {
			t.Fatalf("the publisher is told %+v", receipt)
		}
		return err
	})
	_, err := s.Store.Resume(t.Context())
	testenv.Must(t, err)
	awaitHalted(0)
}

func awaitCheckpoints(t *testing.T, s *stack.Stack, role store.Role, sequence int) {
	t.Helper()
	testenv.Eventually(t, func() error {
		behind := testenv.Query[int](t, s.DatabaseURL, `SELECT number FROM core.leases WHERE role = $1 AND checkpoint < $2`, role, sequence)
		if len(behind) > 0 {
			return fmt.Errorf("%s shares %v are behind", role, behind)
		}
		return nil
	})
}

func publish(t *testing.T, b *bus.Bus, payloads ...string) {
	t.Helper()
	for _, payload := range payloads {
		_, err := b.Publish(t.Context(), "tick", stack.Source, []byte(payload))
		testenv.Must(t, err)
	}
}

func TestInputsOfARecreatedStreamAreNotTakenForRepeats(t *testing.T) {
	for stream, shares := range map[bus.Stream]int{bus.Input: bus.Lanes, bus.Log: bus.Partitions} {
		t.Run(stream.Name(), func(t *testing.T) {
			t.Parallel()
			s := start(t, stack.Options{})
			s.MustPublish(t, "tick", tick(1))
			s.MustPublish(t, "tick", tick(2))
			awaitCheckpoints(t, s, store.Ingest, 2)
			awaitCheckpoints(t, s, store.Pricer, 2)
			testenv.Must(t, testenv.JetStream(t, s.NATSURL).DeleteStream(t.Context(), stream.Name()))
			testenv.Eventually(t, func() error { return s.Bus.EnsureStreams(t.Context()) })
			publish(t, s.Bus, tick(3))
			resumeWhenHalted(t, s, shares)
			s.MustPublish(t, "tick", tick(4))
			expectRows(t, s, prices, "1", "2", "3", "4")
		})
	}
}

// A power cut, or a restore, takes a stream back in time under its old identity. Publishers may be back first, and
// fill it past the checkpoint.
func TestStreamThatWentBackInTimeHaltsAndLosesNothingNew(t *testing.T) {
	for name, fresh := range map[string][]string{"shorter": {tick(0), tick(5)}, "refilled": {tick(0), tick(5), tick(6), tick(7)}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			live, backup, address := t.TempDir(), t.TempDir(), "127.0.0.1:0"
			serve := func(dir string) (server *natsd.Server) {
				testenv.Eventually(t, func() (err error) {
					server, err = natsd.Start(t.Context(), natsd.Config{Dir: dir, Address: address, SyncInterval: time.Hour})
					return err
				})
				address = server.Address()
				t.Cleanup(server.Stop)
				return server
			}
			server := serve(live)
			s := start(t, stack.Options{NATSURL: server.URL()})
			s.MustPublish(t, "tick", tick(1))
			server.Stop()
			testenv.Must(t, os.CopyFS(backup, os.DirFS(live)))
			server = serve(live)
			s.Publish(t, "tick", tick(-1)) // its rejection has the sequence that the first fresh one will have
			s.MustPublish(t, "tick", tick(3))
			s.MustPublish(t, "tick", tick(4))
			awaitCheckpoints(t, s, store.Ingest, 4)
			awaitCheckpoints(t, s, store.Pricer, 3)
			s.Stop()
			server.Stop()

			serve(backup)
			publish(t, s.Bus, fresh...)
			s.Restart(t)
			resumeWhenHalted(t, s, bus.Lanes+bus.Partitions)
			s.MustPublish(t, "tick", tick(9))
			expectRows(t, s, prices, append([]string{"1", "3", "4", "5", "6", "7"}[:2+len(fresh)], "9")...)
			expectRows(t, s, `SELECT encode(payload, 'escape') FROM rejections ORDER BY id`, tick(-1), tick(0))
		})
	}
}

func TestFullLogPushesBackOnPublishersAndDropsNothing(t *testing.T) {
	const room, perMessage = 20_000, 50
	url := testenv.NATS(t).URL()
	small, err := bus.Connect(bus.Options{URL: url, Streams: bus.StreamSettings{MaxBytes: room}})
	testenv.Must(t, err)
	defer small.Close()
	testenv.Eventually(t, func() error { return small.EnsureStreams(t.Context()) })
	s := start(t, stack.Options{NATSURL: url})
	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.underlyings ADD CONSTRAINT stuck CHECK (false)`) // the pricer gets nowhere

	var want []string
	offer := func() error {
		_, err := s.Bus.Publish(t.Context(), "tick", stack.Source, []byte("["+strings.Repeat(tick(len(want)+1)+",", perMessage-1)+tick(len(want)+1)+"]"))
		if err == nil {
			want = append(want, fmt.Sprint(len(want)+1, " ", perMessage))
		} else if !errors.Is(err, bus.ErrFull) {
			t.Fatal(err)
		}
		return err
	}
	const leastTickBytes = 20 // in the log
	testenv.Eventually(t, func() error {
		err := offer()
		if errors.Is(err, bus.ErrFull) && len(want)*perMessage*leastTickBytes > room {
			return nil // more was acknowledged than the log can hold
		}
		return fmt.Errorf("%d messages are in: %w", len(want), err)
	})
	expectRows(t, s, prices)

	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.underlyings DROP CONSTRAINT stuck`)
	testenv.Eventually(t, offer)
	s.AwaitValued(t, stack.Source, 1, uint64(len(want)))
	expectRows(t, s, `SELECT concat_ws(' ', price, count(*)) FROM ticks GROUP BY price ORDER BY min(seq)`, want...)
}
