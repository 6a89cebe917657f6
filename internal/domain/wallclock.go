package domain

import (
	"slices"
	"time"
)

// FirstAt returns the first instant at which a zone's clocks show a time of day on a date. If they jump over that
// time, it is the instant of the jump. time.Date would not do: near a change of the clocks it may give either side.
func FirstAt(d Date, clock time.Duration, zone *time.Location) Instant {
	first, _ := whenClocksShow(d, clock, zone)
	return first
}

// lastAt is FirstAt for the end of something: of a time that comes twice it takes the second, and it stays within
// the date even if the clocks jump out of it.
func lastAt(d Date, clock time.Duration, zone *time.Location) Instant {
	_, last := whenClocksShow(d, clock, zone)
	if clock >= 22*time.Hour && DateOf(last.Time().In(zone)) > d {
		return last - second
	}
	return last
}

func whenClocksShow(d Date, clock time.Duration, zone *time.Location) (first, last Instant) {
	offsetAt := func(t time.Time) time.Duration {
		_, seconds := t.In(zone).Zone()
		return time.Duration(seconds) * time.Second
	}
	wall := d.Time().Add(clock)
	before, after := offsetAt(wall.Add(-24*time.Hour)), offsetAt(wall.Add(24*time.Hour))
	byOld, byNew := wall.Add(-before), wall.Add(-after)
	if before == after {
		return At(byOld), At(byOld)
	}
	switch cameBefore, cameAfter := offsetAt(byOld) == before, offsetAt(byNew) == after; {
	case cameBefore && cameAfter:
		return At(byOld), At(byNew)
	case cameBefore:
		return At(byOld), At(byOld)
	case cameAfter:
		return At(byNew), At(byNew)
	}
	jump, _ := byOld.In(zone).ZoneBounds()
	return At(jump), At(jump)
}

// MeetsChangeOfClocks reports whether the clocks skip or repeat a date's midnight or its closing time.
func (c Calendar) MeetsChangeOfClocks(d Date) bool {
	on := c.on(d)
	return slices.ContainsFunc([]time.Duration{0, on.clock()}, func(clock time.Duration) bool {
		first, last := whenClocksShow(d, clock, on.zone())
		_, offset := first.Time().In(on.zone()).Zone()
		return first != last || first+Instant(offset)*second != At(d.Time().Add(clock))
	})
}
