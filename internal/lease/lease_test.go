package lease_test

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
)

func TestLeasesEvenOutAsReplicasJoin(t *testing.T) {
	s := newSite(t, store.Pricer)
	s.start("c")
	s.awaitHoldings(map[string]int{"c": 16})
	s.start("b")
	s.publish("1 2 3")
	s.awaitHoldings(map[string]int{"b": 8, "c": 8})
	s.start("a")
	s.publish("4 5")
	s.awaitHoldings(map[string]int{"a": 6, "b": 5, "c": 5})
	s.publish("6")
	s.awaitCommitted("1 2 3 4 5 6")
}

func TestSpareReplicaStandsBy(t *testing.T) {
	s := newSite(t, store.Ingest)
	want := make(map[string]int)
	first := s.start("0")
	for i := range bus.Lanes {
		s.start(fmt.Sprint(i + 1))
		want[fmt.Sprint(i)] = 1
	}
	s.awaitHoldings(want)
	first.stop()
	delete(want, "0")
	want[fmt.Sprint(bus.Lanes)] = 1
	s.awaitHoldings(want)
}

func TestCleanStopHandsOverAtOnce(t *testing.T) {
	s := newSite(t, store.Ingest)
	s.settings.TTL = time.Hour // so no lease here can end by expiring
	leaving := s.start("leaving")
	s.publish("1 2")
	s.awaitCommitted("1 2")
	s.awaitHoldings(map[string]int{"leaving": 8})
	leaving.stop()
	s.publish("3")
	s.start("next")
	s.awaitHoldings(map[string]int{"next": 8})
	s.awaitCommitted("1 2 3")
}

func TestCrashedReplicaIsTakenOver(t *testing.T) {
	s := newSite(t, store.Ingest)
	doomed := s.start("doomed")
	s.publish("1 2")
	s.awaitCommitted("1 2")
	s.awaitCheckpoints(2)
	doomed.crash()
	s.publish("3 4")
	s.start("heir")
	s.awaitHoldings(map[string]int{"heir": 8})
	s.awaitCommitted("1 2 3 4")
}

func TestReplicaCutOffFromNATSGivesWay(t *testing.T) {
	s := newSite(t, store.Ingest)
	deaf := s.start("deaf")
	s.start("heir")
	s.awaitHoldings(map[string]int{"deaf": 4, "heir": 4})
	deaf.bus.Close()
	s.publish("1")
	s.awaitHoldings(map[string]int{"heir": 8})
	s.awaitCommitted("1")
}

func TestReplicaUnderItsOldNameDoesNotWait(t *testing.T) {
	s := newSite(t, store.Ingest)
	s.settings.TTL = time.Hour
	doomed := s.start("only")
	s.awaitCheckpoints(0)
	doomed.crash()
	s.start("only")
	s.publish("1")
	s.awaitCommitted("1")
}

func TestHolderPastItsLeaseCannotCommit(t *testing.T) {
	s := newSite(t, store.Ingest)
	var once sync.Once
	holding, waking, outcome := make(chan struct{}), make(chan struct{}), make(chan error, 1)
	wake := sync.OnceFunc(func() { close(waking) })
	s.startWith("sleeper", func(ctx context.Context, tenure *lease.Tenure) error {
		for batch := range tenure.Batches {
			if len(batch.Messages) > 0 {
				once.Do(func() {
					close(holding)
					<-waking
					outcome <- tenure.Commit(context.WithoutCancel(ctx), batch.Progress(&tenure.Marks), nil, nil)
				})
				return nil
			}
		}
		return nil
	})
	t.Cleanup(wake)
	s.publish("1")
	<-holding
	testenv.Exec(t, s.database, `ALTER TABLE core.workers ADD CONSTRAINT asleep CHECK (id NOT LIKE '%sleeper') NOT VALID`)
	s.start("heir")
	s.publish("2")
	s.awaitCommitted("1 2")
	wake()
	if err := <-outcome; !errors.Is(err, store.ErrLeaseLost) {
		t.Errorf("the late commit: %v", err)
	}
	if share := s.shares()[bus.LaneOf("a")]; share.Checkpoint != 2 {
		t.Errorf("the share is %+v", share)
	}
}

func TestShareStartsAgainAfterAnErrorOrAPanic(t *testing.T) {
	s := newSite(t, store.Ingest)
	var attempts atomic.Int32
	s.publish("1 2")
	s.startWith("w", func(ctx context.Context, tenure *lease.Tenure) error {
		if tenure.Number != bus.LaneOf("a") || attempts.Add(1) > 2 {
			return s.record(ctx, tenure)
		}
		for batch := range tenure.Batches { // it takes messages, and loses them
			if len(batch.Messages) > 0 {
				break
			}
		}
		if attempts.Load() == 1 {
			panic("a fault of ours")
		}
		return errors.New("a passing trouble")
	})
	s.awaitCommitted("1 2")
}

func TestReadingOutlastsARestartOfNATS(t *testing.T) {
	s := newSite(t, store.Ingest)
	s.start("w")
	s.publish("1 2")
	s.awaitCheckpoints(2)
	s.nats.Restart(t)
	s.publish("3")
	s.awaitCommitted("1 2 3")
	s.awaitCheckpoints(3)
}

func TestNextHolderAnnouncesWhatWasCommittedButNotSent(t *testing.T) {
	s := newSite(t, store.Ingest)
	heard := testenv.Subscribe(t, s.nats.URL(), bus.SubjectEvent)
	var once sync.Once
	s.startWith("w", func(ctx context.Context, tenure *lease.Tenure) (err error) {
		once.Do(func() { // the first half of Tenure.Commit
			outbox, _ := bus.NewOutbox([]domain.Event{{TradeID: "unsent"}}, nil)
			err = errors.Join(errors.New("died"), tenure.Writer.Commit(ctx, store.Progress{Marks: &tenure.Marks, Outbox: outbox}))
		})
		if err != nil {
			return err
		}
		return s.record(ctx, tenure)
	})
	if msg, err := heard.NextMsg(testenv.Patience); err != nil || !strings.Contains(string(msg.Data), "unsent") {
		t.Fatalf("heard %v: %v", msg, err)
	}
}

func TestProcessedMessagesAreTrimmedAndNoOthers(t *testing.T) {
	s := newSite(t, store.Ingest)
	s.settings.KeepProcessed = time.Millisecond
	awaitFirst := func(want uint64) {
		t.Helper()
		testenv.Eventually(t, func() error {
			b, err := s.bus.Bounds(t.Context(), s.stream)
			if err == nil && b.First != want {
				return fmt.Errorf("the stream starts at %d, want %d", b.First, want)
			}
			return err
		})
	}
	s.publish("1 2 3")
	first := s.start("w")
	s.awaitCheckpoints(3)
	first.stop()
	s.publish("4 5")
	stuck := make(chan struct{})
	s.startWith("w", func(ctx context.Context, tenure *lease.Tenure) error {
		if tenure.Number == bus.LaneOf("a") {
			select {
			case <-stuck:
			case <-ctx.Done():
			}
		}
		return s.record(ctx, tenure)
	})
	s.awaitAll("past the stuck share", func(share store.Share) bool { return share.Checkpoint == 5 || share.Number == bus.LaneOf("a") })
	awaitFirst(4)
	close(stuck)
	s.awaitCommitted("1 2 3 4 5")
	awaitFirst(6)
}
