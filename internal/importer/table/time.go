package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// DateOrder is the order of the numbers in a date such as 03/04/26.
type DateOrder string

// The orders. A date that starts with a four-digit year is read the same under each.
const (
	DayFirst   DateOrder = "dmy"
	MonthFirst DateOrder = "mdy"
	YearFirst  DateOrder = "ymd"
)

var errNoZone = errors.New("has no time zone; say where it is with --time-zone, such as UTC or America/New_York")

func (t *Table) readTimeOptions() (err error) {
	if name := t.options.TimeZone; name != "" {
		if t.zone = zoneNamed(name); t.zone == nil {
			return fmt.Errorf("--time-zone %s is not a zone such as UTC, America/New_York or +09:00", Quote(name))
		}
	}
	if text := t.options.TimeOfDay; text != "" {
		s, err := readStamp(cell{text: "2000-01-01 " + text})
		if err != nil || !s.timed || s.zone != "" {
			return fmt.Errorf("--time-of-day %s is not a time such as 16:00", Quote(text))
		}
		t.timeOfDay = &s.clock
	}
	return nil
}

// when reads a cell that may be a date or an instant. Midnight with no zone of its own is how spreadsheets write
// a date, so it is one.
func (t *Table) when(c cell) (domain.When, error) {
	s, err := readStamp(c)
	if err != nil {
		return domain.When{}, err
	}
	if !s.instant.IsZero() || s.clock != 0 || s.zone != c.headerZone() {
		instant, err := t.resolve(c, s)
		return domain.When{Instant: instant}, err
	}
	day, err := t.day(c, s)
	return domain.When{Date: domain.DateOf(day)}, err
}

// instant reads a cell that must be an instant.
func (t *Table) instant(c cell) (domain.Instant, error) {
	s, err := readStamp(c)
	if err != nil {
		return 0, err
	}
	if t.isDateOnly(s) {
		if t.timeOfDay == nil {
			return 0, errors.New("has no time of day; give one with --time-of-day, such as 16:00, and its zone with --time-zone")
		}
		s.clock, t.used.timeOfDay = *t.timeOfDay, true
	}
	return t.resolve(c, s)
}

func (t *Table) isDateOnly(s stamp) bool {
	return s.instant.IsZero() && !s.timed && (!s.serial || !t.survey.timedDays)
}

func (t *Table) resolve(c cell, s stamp) (domain.Instant, error) {
	moment := s.instant
	if moment.IsZero() {
		day, err := t.day(c, s)
		if err == nil {
			moment, err = t.place(day.Add(s.clock), s.zone)
		}
		if err != nil {
			return 0, err
		}
	}
	return domain.At(moment), checkYear(moment)
}

// checkYear applies the limits of messages.
func checkYear(moment time.Time) error {
	var date domain.Date
	if err := date.UnmarshalText(moment.AppendFormat(make([]byte, 0, len(time.DateOnly)), time.DateOnly)); err != nil {
		return fmt.Errorf("is out of range: %w", err)
	}
	return nil
}

func (t *Table) serialDay(serial int) time.Time {
	if t.dates1904 {
		return time.Date(1904, 1, 1+serial, 0, 0, 0, 0, time.UTC)
	}
	return time.Date(1899, 12, 30+serial, 0, 0, 0, 0, time.UTC)
}

// day returns the midnight, in UTC, of a stamp's date.
func (t *Table) day(c cell, s stamp) (time.Time, error) {
	if s.serial {
		day := t.serialDay(s.numbers[0])
		return day, checkYear(day)
	}
	order, why, err := t.orderOf(c, s)
	if err != nil {
		return time.Time{}, err
	}
	y, m, d := s.numbers[0], s.numbers[1], s.numbers[2]
	switch order {
	case DayFirst:
		d, y = y, d
	case MonthFirst:
		m, d, y = y, m, d
	case YearFirst:
	}
	if y < 100 {
		y += 2000
		if y >= 2070 {
			y -= 100
		}
	}
	day := time.Date(y, time.Month(m), d, 0, 0, 0, 0, time.UTC)
	if int(day.Month()) != m || day.Day() != d {
		return day, errors.New("is not a day of the calendar" + why)
	}
	return day, checkYear(day)
}

// orderOf returns the order of a stamp's numbers, and a phrase that says where it comes from.
func (t *Table) orderOf(c cell, s stamp) (order DateOrder, why string, err error) {
	winner := t.survey.order.winner()
	switch first, second := s.numbers[0], s.numbers[1]; {
	case !s.unordered && !s.anyOrder:
		return YearFirst, "", nil
	case t.options.DateOrder != "":
		t.used.dateOrder = true
		return t.options.DateOrder, " in the order of --date-order", nil
	case t.schema.Sections != nil && winner.votes == 0 && !s.anyOrder:
		return MonthFirst, "", nil
	case s.anyOrder:
		return "", "", errors.New("could have the day, the month or the year first; use --date-order dmy, mdy or ymd")
	case c.column != nil && winner.votes > 0:
		return winner.choice, fmt.Sprintf(" in the file's order, %s: %v", winner.choice, winner.first), nil
	case first > 12 || first == second:
		return DayFirst, "", nil
	case second > 12:
		return MonthFirst, "", nil
	}
	return "", "", errors.New("could have the day or the month first; use --date-order dmy or --date-order mdy")
}

// zoneHomes are the abbreviations that have one meaning in markets. CST, IST and BST have several, and are taken only
// where --time-zone uses them.
var zoneHomes = map[string]string{
	"ET": "America/New_York", "EST": "America/New_York", "EDT": "America/New_York",
	"CT": "America/Chicago", "CDT": "America/Chicago", "MST": "America/Denver", "MDT": "America/Denver",
	"PT": "America/Los_Angeles", "PST": "America/Los_Angeles", "PDT": "America/Los_Angeles",
	"CET": "Europe/Berlin", "CEST": "Europe/Berlin", "JST": "Asia/Tokyo", "HKT": "Asia/Hong_Kong",
}

var offsetPattern = regexp.MustCompile(`(?i)^(?:z|utc|gmt|(?:utc|gmt)? ?([+-])(\d{1,2})(?::?([0-5]\d))?(?: utc)?)$`)

// zoneNamed returns the zone of an offset or an IANA name, or nil.
func zoneNamed(name string) *time.Location {
	if m := offsetPattern.FindStringSubmatch(name); m != nil && atoi(m[2]) <= 14 {
		return time.FixedZone("", atoi(m[1]+"60")*(atoi(m[2])*60+atoi(m[3])))
	}
	if !strings.Contains(name, "/") {
		return nil // an abbreviation such as EST would ignore daylight saving
	}
	zone, _ := domain.LoadZone(name) // nil says it all
	return zone
}

// place finds the instant at which a zone's clocks showed wall.
func (t *Table) place(wall time.Time, written string) (time.Time, error) {
	zone, abbreviation := t.zone, ""
	if written != "" {
		if zone = zoneNamed(strings.Trim(written, "[]()")); zone == nil {
			abbreviation = strings.ToUpper(written)
			zone = cmp.Or(zoneNamed(zoneHomes[abbreviation]), t.zone)
		}
	}
	if zone == nil && written != "" {
		return wall, errors.New("has a zone that is unknown or has several meanings; name it with --time-zone, such as America/Chicago")
	} else if zone == nil {
		return wall, errNoZone
	}
	if zone == t.zone {
		t.used.zone = true
		if t.options.TimeZone == "" && !t.noted["zone"] {
			t.noted["zone"] = true
			t.Note("its times have no zone, and are taken to be those of %s; --time-zone gives another", zone)
		}
	}
	if len(abbreviation) == 2 && zoneHomes[abbreviation] != "" {
		abbreviation = "" // ET and its kin follow the seasons
	}
	var found []time.Time
	for _, near := range [...]time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(near).In(zone).Zone()
		moment := wall.Add(-time.Duration(offset) * time.Second)
		name, actual := moment.In(zone).Zone()
		if actual == offset && (abbreviation == "" || name == abbreviation) && !slices.ContainsFunc(found, moment.Equal) {
			found = append(found, moment)
		}
	}
	switch {
	case len(found) > 1:
		return wall, fmt.Errorf("came twice in %s, when the clocks went back; write it with its offset", zone)
	case len(found) == 1:
		return found[0], nil
	case abbreviation != "":
		return wall, fmt.Errorf("has a zone that was not in use in %s at that time; write it with its offset", zone)
	}
	return wall, fmt.Errorf("never came in %s, where the clocks went forward; check --time-zone", zone)
}
