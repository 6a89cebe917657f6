package table

import (
	"errors"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// When returns a date or an instant.
func (r *Record) When(field string) domain.When {
	return get(r, field, func(c cell, _ *Field) (domain.When, error) { return r.table.when(c) })
}

// Instant returns an instant.
func (r *Record) Instant(field string) domain.Instant {
	return get(r, field, func(c cell, _ *Field) (domain.Instant, error) { return r.table.instant(c) })
}

// InstantOf returns a field's date or instant as an instant: a date is taken at Options.TimeOfDay.
func (r *Record) InstantOf(field string, w domain.When) domain.Instant {
	if w.Date == 0 {
		return w.Instant
	}
	_, f := r.cell(field)
	c := cell{text: w.Date.String()}
	instant, err := r.table.instant(c)
	r.check(f, c, err)
	return instant
}

// InstantIn is InstantOf for a date, with an offset such as -04:00 in the place of Options.TimeZone.
func (r *Record) InstantIn(field string, date domain.Date, offset string) domain.Instant {
	_, f := r.cell(field)
	c := cell{text: date.String(), column: &column{zone: offset}}
	instant, err := r.table.instant(c)
	r.check(f, c, err)
	return instant
}

// IsDate reports whether a field is a date with no time of day.
func (r *Record) IsDate(field string) bool {
	c, _ := r.cell(field)
	s, err := readStamp(c)
	return err == nil && r.table.isDateOnly(s)
}

// TimeOfDay returns a time such as 4:00 PM as 16:00.
func (r *Record) TimeOfDay(field string) string {
	return get(r, field, func(c cell, _ *Field) (string, error) {
		text := "2000-01-01 " + c.text
		if fraction, ok := strings.CutPrefix(c.text, "0."); ok && c.form == numeric {
			text = "36526." + fraction // a workbook keeps a time as a share of a day
		}
		s, err := readStamp(cell{text: text})
		if err != nil || !s.timed || s.zone != "" {
			return "", errors.New("is not a time of day such as 16:00")
		}
		return strings.TrimSuffix(r.table.serialDay(0).Add(s.clock).Format("15:04:05"), ":00"), nil
	})
}

// IsTime reports whether a field is a date or an instant, and not, say, a time of day alone.
func (r *Record) IsTime(field string) bool {
	c, _ := r.cell(field)
	_, err := readStamp(c)
	return err == nil
}

// Wall returns a field's date and time of day as they are written, whatever their zone, with the offset from UTC if
// that is written too. It returns the zero time for what it cannot read.
func (r *Record) Wall(field string) time.Time {
	c, _ := r.cell(field)
	s, err := readStamp(c)
	if err != nil || !s.instant.IsZero() {
		return s.instant
	}
	day, err := r.table.day(c, s)
	if err != nil {
		return time.Time{}
	}
	return day.Add(s.clock)
}

// WhenOf reads a part of a field's text as a date or an instant.
func (r *Record) WhenOf(field, text string) domain.When {
	c, f := r.cell(field)
	c.text, c.form = text, typed
	w, err := r.table.when(c)
	r.check(f, c, err)
	return w
}
