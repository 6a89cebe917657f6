package businessday

import (
	"fmt"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// Schedule says when each business day's end of day falls due.
type Schedule struct {
	calendar *Calendar
	zone     *time.Location
	clock    time.Duration
}

// NewSchedule returns the schedule for a time of day, as HH:MM, in an IANA zone. No time, or 24:00, is the day's end.
func NewSchedule(calendar *Calendar, clock, zone string) (*Schedule, error) {
	location, err := domain.LoadZone(zone)
	if err != nil {
		return nil, fmt.Errorf("the zone %q is not an IANA name such as America/New_York: %w", zone, err)
	}
	if clock == "" || clock == "24:00" {
		return &Schedule{calendar, location, 24 * time.Hour}, nil
	}
	at, err := time.Parse("15:04", clock)
	if err != nil {
		return nil, fmt.Errorf("the time %q is not HH:MM, such as 17:30", clock)
	}
	return &Schedule{calendar, location, time.Duration(at.Hour()*60+at.Minute()) * time.Minute}, nil
}

// Last returns the latest business day that has fallen due.
func (s *Schedule) Last(now time.Time) domain.Date {
	date := domain.DateOf(now.In(s.zone))
	if domain.At(now) < domain.FirstAt(date, s.clock, s.zone) {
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
