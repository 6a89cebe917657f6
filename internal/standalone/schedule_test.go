package standalone

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/businessday"
	"github.com/tickmark/tickmark/internal/testenv"
)

func TestEachBusinessDayIsAskedForOnce(t *testing.T) {
	calendar, err := businessday.Open("nyse", "")
	testenv.Must(t, err)
	schedule, err := businessday.NewSchedule(calendar, "17:30", "America/New_York")
	testenv.Must(t, err)
	s := &scheduler{schedule, testenv.Bus(t, testenv.NATS(t).URL()), filepath.Join(t.TempDir(), "last-eod"), testenv.Logger(t)}
	catchUp := func(ctx context.Context, at string) error {
		now, err := time.Parse(time.RFC3339, at)
		testenv.Must(t, err)
		return s.catchUp(ctx, now)
	}
	wantAsked := func(at string, total uint64) {
		t.Helper()
		testenv.Must(t, catchUp(t.Context(), at))
		if bounds, err := s.bus.Bounds(t.Context(), bus.Input); err != nil || bounds.Last != total {
			t.Fatalf("by %s it has asked %d times, want %d (%v)", at, bounds.Last, total, err)
		}
	}
	wantAsked("2025-07-02T12:00:00Z", 0) // the days before it began were not missed
	wantAsked("2025-07-02T21:29:59Z", 0)
	wantAsked("2025-07-02T21:30:00Z", 1)
	wantAsked("2025-07-02T23:00:00Z", 1)
	wantAsked("2025-07-01T23:00:00Z", 1) // the clock was set back

	ended, cancel := context.WithCancel(t.Context())
	cancel()
	if catchUp(ended, "2025-07-07T22:00:00Z") == nil {
		t.Fatal("a request that was not sent counted as sent")
	}
	wantAsked("2025-07-07T22:00:00Z", 3) // over Independence Day and a weekend

	reader, err := s.bus.Read(t.Context(), bus.Input, bus.LaneOf("schedule"), 0)
	testenv.Must(t, err)
	defer reader.Close()
	var asked []string
	testenv.Eventually(t, func() error {
		messages, err := reader.Take()
		for _, m := range messages {
			asked = append(asked, string(m.Data))
		}
		if !slices.Equal(asked, []string{`{"date":"2025-07-02"}`, `{"date":"2025-07-03"}`, `{"date":"2025-07-07"}`}) {
			return fmt.Errorf("it asked for %v", asked)
		}
		return err
	})

	wantAsked("2026-07-07T22:00:00Z", 3+maxCatchUp)
	testenv.Must(t, os.WriteFile(s.file, []byte("yesterday"), 0o600))
	if err := catchUp(t.Context(), "2026-07-08T22:00:00Z"); err == nil || !strings.Contains(err.Error(), s.file) {
		t.Errorf("a spoilt record gave %v", err)
	}
}
