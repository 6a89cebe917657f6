package standalone

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/businessday"
	"github.com/tickmark/tickmark/internal/domain"
)

// maxCatchUp bounds the missed days that are run unasked. Older ones are left to `tickmark eod`.
const maxCatchUp = 30

// scheduler asks for each business day's end of day as it falls due. A day is recorded only once JetStream has the
// request, so none is lost, and one that is asked for twice changes nothing.
type scheduler struct {
	schedule *businessday.Schedule
	bus      *bus.Bus
	file     string // holds the last date asked for
	log      *slog.Logger
}

// run looks at the wall clock often, because a long timer would not notice the machine's sleep.
func (s *scheduler) run(ctx context.Context) error {
	for ticks := time.Tick(5 * time.Second); ; {
		if err := s.catchUp(ctx, time.Now()); err != nil && ctx.Err() == nil {
			s.log.Error("cannot ask for the end of day; trying again", "error", err)
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticks:
		}
	}
}

func (s *scheduler) catchUp(ctx context.Context, now time.Time) error {
	text, err := os.ReadFile(s.file)
	if errors.Is(err, os.ErrNotExist) {
		return s.record(s.schedule.Last(now)) // days before the schedule began were not missed
	}
	var last domain.Date
	if err == nil {
		err = last.UnmarshalText(bytes.TrimSpace(text))
	}
	if err != nil {
		return fmt.Errorf("%s should hold the last date that was run: %w", s.file, err)
	}
	due := s.schedule.Since(last, now)
	if skipped := len(due) - maxCatchUp; skipped > 0 {
		s.log.Warn("too many days were missed to run them all; use `tickmark eod --date` for these", "from", due[0], "through", due[skipped-1])
		due = due[skipped:]
	}
	for _, date := range due {
		if _, err := s.bus.Publish(ctx, domain.KindEndOfDay, "schedule", fmt.Appendf(nil, `{"date":"%s"}`, date)); err != nil {
			return err
		}
		s.log.Info("asked for the end of day", "date", date)
		if err := s.record(date); err != nil {
			return err
		}
	}
	return nil
}

func (s *scheduler) record(date domain.Date) error {
	draft, err := os.Create(s.file + ".new")
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(draft, date)
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), s.file)
}
