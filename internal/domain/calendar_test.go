package domain_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func date(text string) domain.Date {
	var d domain.Date
	if err := d.UnmarshalText([]byte(text)); err != nil {
		panic(err)
	}
	return d
}

var newYork = domain.Calendar{}.With(at("2026-01-01T00:00:00Z"), "16:00", "America/New_York")

func TestCloseFollowsZoneAndChanges(t *testing.T) {
	halfDay := newYork.With(at("2026-11-27T12:00:00Z"), "13:00", "").With(at("2026-11-28T12:00:00Z"), "16:00", "")
	for _, c := range []struct {
		calendar   domain.Calendar
		date, want string
	}{
		{nil, "2026-03-06", "2026-03-06T23:59:59Z"},
		{newYork, "2026-03-06", "2026-03-06T21:00:00Z"},
		{newYork, "2026-03-09", "2026-03-09T20:00:00Z"}, // daylight saving has begun
		{newYork, "2025-07-01", "2025-07-01T20:00:00Z"}, // before the first entry
		{halfDay, "2026-11-25", "2026-11-25T21:00:00Z"},
		{halfDay, "2026-11-27", "2026-11-27T18:00:00Z"},
		{newYork.With(at("2026-11-27T12:00:00Z"), "13:00", "").With(at("2026-11-27T18:30:00Z"), "16:00", ""), "2026-11-27", "2026-11-27T18:00:00Z"}, // it had closed
		{halfDay, "2026-11-30", "2026-11-30T21:00:00Z"},
	} {
		if got := c.calendar.Close(date(c.date)); got != at(c.want) {
			t.Errorf("%v closes %s at %s, want %s", c.calendar, c.date, got, c.want)
		}
	}
	if got := newYork.DateOf(at("2026-03-07T03:00:00Z")); got != date("2026-03-06") {
		t.Errorf("ten at night in New York is on %s", got)
	}
	if again := newYork.With(at("2026-02-01T00:00:00Z"), "16:00", "America/New_York"); len(again) != 1 {
		t.Errorf("a repeated closing time grew the calendar to %v", again)
	}
}
