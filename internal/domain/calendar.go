package domain

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"
	_ "time/tzdata" // a static binary in an empty container still knows the zones
)

// Closing is an underlying's closing time and zone, from an instant on.
type Closing struct {
	From        Instant `json:"from"`
	ClosingTime string  `json:"closing_time,omitzero"`
	TimeZone    string  `json:"time_zone,omitzero"`
}

// Calendar is the history of an underlying's closing time, oldest first. A change holds from its own time on, so
// an early close does not move the expiries before it; the first entry also holds for all earlier days.
// With no entry, a day closes at 23:59:59 UTC.
type Calendar []Closing

const defaultClosingTime = "23:59:59"

// With returns the calendar after an update that is no older than its last entry.
func (c Calendar) With(at Instant, closingTime, zone string) Calendar {
	var last Closing
	if len(c) > 0 {
		last = c[len(c)-1]
	}
	next := Closing{at, cmp.Or(closingTime, last.ClosingTime), cmp.Or(zone, last.TimeZone)}
	switch {
	case next.ClosingTime == last.ClosingTime && next.TimeZone == last.TimeZone:
		return c
	case last.From == at:
		c = c[:len(c)-1]
	}
	return append(slices.Clip(c), next)
}

// Close returns the instant at which a date closes.
func (c Calendar) Close(d Date) Instant { return c.on(d).close(d) }

// Open returns the first instant of a date.
func (c Calendar) Open(d Date) Instant { return FirstAt(d, 0, c.on(d).zone()) }

// DateOf returns the underlying's own date at an instant.
func (c Calendar) DateOf(t Instant) Date {
	return DateOf(t.Time().In(c.on(Date(t / day)).zone()))
}

// AtClose resolves w, taking a date to mean its closing time.
func (c Calendar) AtClose(w When) Instant {
	if w.Date != 0 {
		return c.Close(w.Date)
	}
	return w.Instant
}

// AtOpen resolves w, taking a date to mean its first instant.
func (c Calendar) AtOpen(w When) Instant {
	if w.Date != 0 {
		return c.Open(w.Date)
	}
	return w.Instant
}

// on returns the entry in force at a date's close. A change cannot move a close that had come, nor bring one before
// the change itself.
func (c Calendar) on(d Date) (inForce Closing) {
	for i, entry := range c {
		if i == 0 || entry.From < Instant(d-1)*day || entry.From <= entry.close(d) && entry.From < inForce.close(d) {
			inForce = entry
		}
	}
	return inForce
}

func (c Closing) close(d Date) Instant { return lastAt(d, c.clock(), c.zone()) }

func (c Closing) clock() time.Duration {
	clock, _ := parseClosingTime(cmp.Or(c.ClosingTime, defaultClosingTime)) // validated on arrival
	hh, mm, ss := clock.Clock()
	return time.Duration((hh*60+mm)*60+ss) * time.Second
}

func (c Closing) zone() *time.Location {
	zone, err := LoadZone(c.TimeZone)
	if err != nil { // validated on arrival, and zones are never withdrawn
		panic(err)
	}
	return zone
}

func parseClosingTime(text string) (time.Time, error) {
	if len(text) <= len("15:04") {
		return time.Parse("15:04", text)
	}
	return time.Parse(time.TimeOnly, text)
}

var zones sync.Map // name → *time.Location

// LoadZone returns the IANA zone of that name; the empty name is UTC.
func LoadZone(name string) (*time.Location, error) {
	if zone, ok := zones.Load(name); ok {
		return zone.(*time.Location), nil
	}
	if name == "Local" || name == "localtime" {
		return nil, errors.New("the local zone differs from machine to machine")
	}
	zone, err := time.LoadLocation(name)
	if err == nil {
		zones.Store(name, zone)
	}
	return zone, err
}
