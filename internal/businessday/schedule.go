package businessday

import (
	"fmt"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// Schedule says when each business day's end of day falls due.
type Schedule struct {
	calendar     *Calendar
	zone         *time.Location
	hour, minute int
}

// NewSchedule returns the schedule for a time of day, as HH:MM, in an IANA zone. No time, or 24:00, is the day's end.
func NewSchedule(calendar *Calendar, clock, zone string) (*Schedule, error) {
	location, err := domain.LoadZone(zone)
	if err != nil {
		return nil, fmt.Errorf("the zone %q is not an IANA name such as America/New_York: %w", zone, err)
	}
	if clock == "" || clock == "24:00" {
		return &Schedule{calendar, location, 24, 0}, nil
	}
	at, err := time.Parse("15:04", clock)
	if err != nil {
		return nil, fmt.Errorf("the time %q is not HH:MM, such as 17:30", clock)
	}
	return &Schedule{calendar, location, at.Hour(), at.Minute()}, nil
}

// Last returns the latest business day that has fallen due.
func (s *Schedule) Last(now time.Time) domain.Date {
	year, month, day := now.In(s.zone).Date()
	date := domain.DateOf(time.Date(year, month, day, 0, 0, 0, 0, time.UTC))
	if now.Before(time.Date(year, month, day, s.hour, s.minute, 0, 0, s.zone)) {
		date--
	}
	return s.calendar.OnOrBefore(date)
}

// Since returns the business days after a date that have fallen due, oldest first.
func (s *Schedule) Since(date domain.Date, now time.Time) []domain.Date {
	var due []domain.Date
	for last := s.Last(now); date < last; {
		if date++; s.calendar.Has(date) {
			due = append(due, date)
		}
	}
	return due
}
