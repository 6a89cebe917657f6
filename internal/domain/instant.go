package domain

import (
	"fmt"
	"math"
	"time"
)

// Instant is a moment, in microseconds since 1970: the precision that Postgres keeps, so that a stored time is
// the time that was priced. Zero means absent.
type Instant int64

// Never is later than every valid instant.
const Never Instant = math.MaxInt64

const (
	second = Instant(1_000_000)
	hour   = 3600 * second
	day    = 24 * hour
	year   = 365 * day

	firstYear, lastYear = 1971, 2199
)

// At truncates t to an Instant. The zero time gives the zero Instant.
func At(t time.Time) Instant {
	if t.IsZero() {
		return 0
	}
	return Instant(t.UnixMicro())
}

// Time returns the instant in UTC, or the zero time for the zero Instant.
func (i Instant) Time() time.Time {
	if i == 0 {
		return time.Time{}
	}
	return time.UnixMicro(int64(i)).UTC()
}

// YearsUntil returns the time to a later instant, Actual/365 Fixed.
func (i Instant) YearsUntil(later Instant) float64 { return float64(later-i) / float64(year) }

// Add returns the instant d later.
func (i Instant) Add(d time.Duration) Instant { return i + Instant(d.Microseconds()) }

func (i Instant) String() string { return i.Time().Format(time.RFC3339Nano) }

// MarshalText writes RFC 3339, in UTC.
func (i Instant) MarshalText() ([]byte, error) {
	return i.Time().AppendFormat(nil, time.RFC3339Nano), nil
}

// UnmarshalText reads RFC 3339.
func (i *Instant) UnmarshalText(text []byte) error {
	var t time.Time
	if err := t.UnmarshalText(text); err != nil {
		return fmt.Errorf("%s is not an RFC 3339 time with a zone, such as 2026-03-02T15:04:05Z", quote(string(text)))
	}
	*i = At(t)
	return checkYear(t)
}

func checkYear(t time.Time) error {
	if t.Year() < firstYear || t.Year() > lastYear {
		return fmt.Errorf("the year %d is outside %d to %d", t.Year(), firstYear, lastYear)
	}
	return nil
}

// Date is a calendar day, counted from 1970-01-01. Zero means absent.
type Date int32

// DateOf returns the day on which t falls in its own zone.
func DateOf(t time.Time) Date {
	y, m, d := t.Date()
	return Date(At(time.Date(y, m, d, 0, 0, 0, 0, time.UTC)) / day)
}

// Time returns the day's midnight in UTC.
func (d Date) Time() time.Time { return time.UnixMicro(int64(Instant(d) * day)).UTC() }

func (d Date) String() string { return d.Time().Format(time.DateOnly) }

// MarshalText writes YYYY-MM-DD.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads YYYY-MM-DD.
func (d *Date) UnmarshalText(text []byte) error {
	t, err := time.Parse(time.DateOnly, string(text))
	if err != nil {
		return fmt.Errorf("%s is not a date such as 2026-03-02", quote(string(text)))
	}
	*d = DateOf(t)
	return checkYear(t)
}

// When is an instant, or else a date that the underlying's Calendar turns into one.
type When struct {
	Instant Instant
	Date    Date
}

// IsZero reports whether w is absent.
func (w When) IsZero() bool { return w == When{} }

func (w When) String() string {
	if w.Date != 0 {
		return w.Date.String()
	}
	return w.Instant.String()
}

// MarshalText writes the date or the instant.
func (w When) MarshalText() ([]byte, error) { return []byte(w.String()), nil }

// UnmarshalText reads YYYY-MM-DD or RFC 3339.
func (w *When) UnmarshalText(text []byte) error {
	*w = When{}
	if len(text) <= len(time.DateOnly) {
		return w.Date.UnmarshalText(text)
	}
	return w.Instant.UnmarshalText(text)
}

// after reports whether w is later than v. A date and an instant are compared by the day in UTC.
func (w When) after(v When) bool {
	if w.Date == 0 && v.Date == 0 {
		return w.Instant > v.Instant
	}
	return w.day() > v.day()
}

func (w When) day() Date {
	if w.Date != 0 {
		return w.Date
	}
	return Date(w.Instant / day)
}
