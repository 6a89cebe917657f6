package domain_test

import (
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

func TestDatesWhereTheClocksChange(t *testing.T) {
	for _, c := range []struct{ zone, closing, date, open, close string }{
		{"America/Santiago", "", "2026-09-06", "2026-09-06T04:00:00Z", "2026-09-07T02:59:59Z"},      // it has no midnight
		{"America/Santiago", "00:30", "2026-09-06", "2026-09-06T04:00:00Z", "2026-09-06T04:00:00Z"}, // and no half past
		{"America/Santiago", "", "2026-04-04", "2026-04-04T03:00:00Z", "2026-04-05T03:59:59Z"},      // its last hour comes twice
		{"America/Havana", "16:00", "2026-03-08", "2026-03-08T05:00:00Z", "2026-03-08T20:00:00Z"},
		{"America/Havana", "16:00", "2026-11-01", "2026-11-01T04:00:00Z", "2026-11-01T21:00:00Z"}, // its midnight comes twice
		{"Asia/Beirut", "", "2026-03-29", "2026-03-28T22:00:00Z", "2026-03-29T20:59:59Z"},
		{"America/Nuuk", "", "2026-03-28", "2026-03-28T02:00:00Z", "2026-03-29T00:59:59Z"}, // it has no last hour
		{"America/New_York", "02:30", "2026-03-08", "2026-03-08T05:00:00Z", "2026-03-08T07:00:00Z"},
	} {
		calendar := domain.Calendar{}.With(1, c.closing, c.zone)
		if open, end := calendar.Open(date(c.date)), calendar.Close(date(c.date)); open != at(c.open) || end != at(c.close) {
			t.Errorf("%+v: it opens at %s and closes at %s", c, open, end)
		}
	}
}

func TestEveryDateOpensAtItsFirstInstantAndClosesAtItsLast(t *testing.T) {
	for _, zone := range []string{
		"America/Santiago", "America/Havana", "America/Asuncion", "America/Sao_Paulo", "America/Nuuk", "Atlantic/Azores",
		"Africa/Cairo", "Asia/Beirut", "Asia/Tehran", "Asia/Amman", "Australia/Lord_Howe", "Europe/London",
	} {
		calendar := domain.Calendar{}.With(1, "", zone)
		for d := date("2015-01-01"); d < date("2040-01-01"); d++ {
			const second = 1_000_000
			if open := calendar.Open(d); calendar.DateOf(open) != d || calendar.DateOf(open-1) != d-1 || calendar.Close(d-1) != open-second {
				t.Fatalf("in %s, %s opens at %s, and the day before closes at %s", zone, d, open, calendar.Close(d-1))
			}
		}
	}
}
