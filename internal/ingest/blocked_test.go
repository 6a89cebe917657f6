package ingest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func awaitRows(t *testing.T, s *stack.Stack, sql string, want ...string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := testenv.Query[string](t, s.DatabaseURL, sql); !slices.Equal(got, want) {
			return fmt.Errorf("%s gives %q, want %q", sql, got, want)
		}
		return nil
	})
}

const halts = `SELECT halted FROM core.leases WHERE halted IS NOT NULL`

func setAside(t *testing.T, s *stack.Stack, halted, failure string) {
	t.Helper()
	awaitRows(t, s, halts, halted+" cannot be processed")
	if r, err := daemon.AskReadiness(t.Context(), s.APIURL); err != nil || r.Status != daemon.Unready || len(r.Halted) != 1 || strings.Contains(r.Halted[0], failure) {
		t.Errorf("/readyz says %+v: %v", r, err)
	}
	if resumed, err := s.Store.Resume(t.Context()); err != nil || len(resumed) != 1 || !strings.Contains(resumed[0].Failure, failure) {
		t.Fatalf("resumed %+v: %v", resumed, err)
	}
}

func TestResumeSetsAsideJustTheInputsThatCannotBeProcessed(t *testing.T) {
	t.Parallel()
	s := start(t, stack.Options{})
	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.ticks ADD CONSTRAINT unlucky CHECK (price NOT IN (313, 314))`)
	var ticks, want []string
	for price := 1; price <= 600; price++ {
		if ticks = append(ticks, tick(price)); price != 313 && price != 314 {
			want = append(want, fmt.Sprint(price))
		}
	}
	publish(t, s.Bus, "["+strings.Join(ticks, ",")+"]")
	setAside(t, s, "entry 312 of message 1 of stream TICKMARK_LOG", "unlucky")
	awaitRows(t, s, halts, "entry 313 of message 1 of stream TICKMARK_LOG cannot be processed")
	s.Restart(t) // the halt, and what was set aside, outlast the worker
	setAside(t, s, "entry 313 of message 1 of stream TICKMARK_LOG", "unlucky")

	refused := s.AwaitValued(t, stack.Source, 1, 1)
	if len(refused) != 2 || refused[0].Item != 312 || refused[1].Reason.Code != domain.SetAside || !strings.Contains(refused[1].Payload, `"price":314`) {
		t.Errorf("the publisher is told of %+v", refused)
	}
	expectRows(t, s, prices, want...)
	expectRows(t, s, `SELECT count(*)::text FROM core.gaps WHERE description LIKE '%unlucky%'`, "2")
	expectRows(t, s, halts)
}

func TestAnUnreadableRecordHaltsUntilItIsSetAside(t *testing.T) {
	t.Parallel()
	s := start(t, stack.Options{})
	_, err := s.Bus.Append(t.Context(), bus.PartitionOf("X"), []byte{31, 1, 2})
	testenv.Must(t, err)
	publish(t, s.Bus, tick(1))
	setAside(t, s, "entry 0 of message 1 of stream TICKMARK_LOG", "format 31")
	s.MustPublish(t, "tick", tick(2))
	expectRows(t, s, prices, "1", "2")
	expectRows(t, s, `SELECT concat_ws(' ', reason_code, payload) FROM rejections`, `set_aside \x1f0102`)
}

func TestALaneHaltsAtAMessageAndGoesOnByItselfOnceThatIsMended(t *testing.T) {
	t.Parallel()
	s := start(t, stack.Options{})
	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.trade_routes ADD CONSTRAINT unlucky CHECK (trade_id NOT IN ('B', 'D'))`)
	for _, id := range []string{"A", "B", "C", "D", "E"} {
		_, err := s.Bus.Publish(t.Context(), "trade", stack.Source, []byte(trade(id, "")))
		testenv.Must(t, err)
	}
	setAside(t, s, "message 2 of stream TICKMARK_IN", "unlucky")
	awaitRows(t, s, halts, "message 4 of stream TICKMARK_IN cannot be processed")
	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.trade_routes DROP CONSTRAINT unlucky`)
	if refused := s.AwaitValued(t, stack.Source, 1, 5); len(refused) != 1 || refused[0].Payload != trade("B", "") {
		t.Errorf("the publisher is told of %+v", refused)
	}
	expectRows(t, s, `SELECT trade_id FROM trades ORDER BY 1`, "A", "C", "D", "E")
	expectRows(t, s, halts)
}
