package businessday

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

func date(t *testing.T, text string) (d domain.Date) {
	t.Helper()
	if err := d.UnmarshalText([]byte(text)); err != nil {
		t.Fatal(err)
	}
	return d
}

func open(t *testing.T, name, file string) *Calendar {
	t.Helper()
	c, err := Open(name, file)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestWeekdayHolidays(t *testing.T) {
	for _, c := range []struct{ calendar, year, want string }{
		{"nyse", "2021", "01-01 01-18 02-15 04-02 05-31 07-05 09-06 11-25 12-24"}, // open on 18 June and 31 December
		{"nyse", "2026", "01-01 01-19 02-16 04-03 05-25 06-19 07-03 09-07 11-26 12-25"},
		{"us", "2021", "01-01 01-18 02-15 05-31 06-18 07-05 09-06 10-11 11-11 11-25 12-24 12-31"},
		{"uk", "2021", "01-01 04-02 04-05 05-03 05-31 08-30 12-27 12-28"},
		{"TARGET", "2026", "01-01 04-03 04-06 05-01 12-25"},
		{"japan", "2025", "01-01 01-02 01-03 01-13 02-11 02-24 03-20 04-29 05-05 05-06 07-21 08-11 09-15 09-23 10-13 11-03 11-24 12-31"},
		{"japan", "2026", "01-01 01-02 01-12 02-11 02-23 03-20 04-29 05-04 05-05 05-06 07-20 08-11 09-21 09-22 09-23 10-12 11-03 11-23 12-31"},
		{"weekdays", "2026", ""},
	} {
		calendar := open(t, c.calendar, "")
		var got []string
		for d := date(t, c.year+"-01-01"); d <= date(t, c.year+"-12-31"); d++ {
			if weekend := d.Time().Weekday()%6 == 0; weekend && calendar.Has(d) {
				t.Errorf("%s works on %s, at a weekend", c.calendar, d)
			} else if !weekend && !calendar.Has(d) {
				got = append(got, d.String()[5:])
			}
		}
		if strings.Join(got, " ") != c.want {
			t.Errorf("%s %s closes on %v, want %s", c.calendar, c.year, got, c.want)
		}
	}
}

func TestLast(t *testing.T) {
	for _, c := range []struct{ calendar, clock, zone, now, want string }{
		{"nyse", "17:00", "America/New_York", "2026-03-06T21:59:59Z", "2026-03-05"},
		{"nyse", "17:00", "America/New_York", "2026-03-06T22:00:00Z", "2026-03-06"},
		{"nyse", "17:00", "America/New_York", "2026-03-09T21:00:00Z", "2026-03-09"}, // the clocks have gone forward
		{"nyse", "17:00", "America/New_York", "2026-04-06T12:00:00Z", "2026-04-02"}, // Easter
		{"weekdays", "06:00", "Pacific/Auckland", "2026-03-01T17:00:00Z", "2026-03-02"},
		{"weekdays", "", "", "2026-03-04T23:59:59Z", "2026-03-03"},
		{"every-day", "24:00", "America/Santiago", "2026-09-06T03:30:00Z", "2026-09-04"}, // 23:30, before a midnight that is skipped
		{"every-day", "00:30", "America/Santiago", "2026-09-06T04:00:00Z", "2026-09-06"},
		{"every-day", "02:30", "America/New_York", "2026-03-08T06:59:59Z", "2026-03-07"},
		{"every-day", "24:00", "UTC", "2026-03-09T00:00:00Z", "2026-03-08"},
	} {
		schedule, err := NewSchedule(open(t, c.calendar, ""), c.clock, c.zone)
		if err != nil {
			t.Fatal(err)
		}
		now, _ := time.Parse(time.RFC3339, c.now)
		if got := schedule.Last(now).String(); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestHolidayFile(t *testing.T) {
	file := filepath.Join(t.TempDir(), "holidays")
	write := func(text string) {
		if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	write("\ufeff# closures\r\n2025-01-09, day of mourning\r\n\r\n")
	schedule, _ := NewSchedule(open(t, "nyse", file), "17:00", "UTC")
	got := schedule.Since(date(t, "2025-01-07"), time.Date(2025, 1, 14, 16, 0, 0, 0, time.UTC))
	if want := "[2025-01-08 2025-01-10 2025-01-13]"; fmt.Sprint(got) != want {
		t.Errorf("got %v, want %s", got, want)
	}
	for _, text := range []string{
		"Date;Name\r\"2025-01-09\";\"mourning\"\r;\r",
		"\xff\xfe" + strings.Join(strings.Split("2025-01-09\tmourning\r\n", ""), "\x00") + "\x00", // UTF-16
	} {
		if write(text); open(t, "weekdays", file).Has(date(t, "2025-01-09")) {
			t.Errorf("%q closes no day", text)
		}
	}
	for text, want := range map[string]string{
		"2025-01-09\n09/01/2025\n": `line 2: "09/01/2025"`,
		"09/01/2025\n":             `line 1: "09/01/2025"`,
		"2025-01-09,2025-01-10\n":  "line 1: write one date a line",
	} {
		write(text)
		if _, err := Open("nyse", file); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %s", text, err, want)
		}
	}
}
