// Package businessday says on which dates an end of day is run, and when each falls due.
package businessday

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/rickar/cal/v2"
	"github.com/rickar/cal/v2/aa"
	"github.com/rickar/cal/v2/ecb"
	"github.com/rickar/cal/v2/gb"
	"github.com/rickar/cal/v2/jp"
	"github.com/rickar/cal/v2/us"

	"github.com/tickmark/tickmark/internal/domain"
)

// everyDay is the one calendar that works at weekends.
const everyDay = "every-day"

var calendars = map[string][]*cal.Holiday{
	everyDay:   nil,
	"weekdays": nil,
	"nyse":     nyse(),
	"us":       us.Holidays,
	"uk":       gb.Holidays,
	"target":   ecb.Holidays,
	"japan":    jp.Holidays,
}

// nyse differs from the federal calendar: it closes on Good Friday, opens on Columbus and Veterans Days, took up
// Juneteenth a year later, and does not close on the Friday before a New Year's Day that is a Saturday.
func nyse() []*cal.Holiday {
	return []*cal.Holiday{
		us.NewYear.Clone(&cal.Holiday{Observed: []cal.AltDay{{Day: time.Sunday, Offset: 1}}}),
		us.Juneteenth.Clone(&cal.Holiday{StartYear: 2022}),
		us.MlkDay, us.PresidentsDay, aa.GoodFriday, us.MemorialDay, us.IndependenceDay, us.LaborDay, us.ThanksgivingDay, us.ChristmasDay,
	}
}

// Calendar tells business days from others.
type Calendar struct {
	weekends bool // are business days
	rules    []*cal.Holiday
	closed   map[domain.Date]bool
}

// Open returns a named calendar, less the dates in a holiday file, if one is given. The file has one YYYY-MM-DD a
// line, which a name may follow after a space or a comma; # starts a comment.
func Open(name, holidayFile string) (*Calendar, error) {
	rules, ok := calendars[strings.ToLower(name)]
	if !ok {
		return nil, fmt.Errorf("the calendar %q is not one of %s", name, strings.Join(slices.Sorted(maps.Keys(calendars)), ", "))
	}
	c := &Calendar{weekends: strings.EqualFold(name, everyDay), rules: rules, closed: map[domain.Date]bool{}}
	if holidayFile == "" {
		return c, nil
	}
	text, err := os.ReadFile(holidayFile)
	if err != nil {
		return nil, fmt.Errorf("holidays: %w", err)
	}
	for i, line := range strings.Split(strings.TrimPrefix(string(text), "\ufeff"), "\n") {
		line, _, _ = strings.Cut(line, "#")
		words := strings.Fields(strings.ReplaceAll(line, ",", " "))
		if len(words) == 0 {
			continue
		}
		day, err := time.Parse(time.DateOnly, words[0])
		if err != nil {
			return nil, fmt.Errorf("%s, line %d: %q is not a date such as 2026-12-25", holidayFile, i+1, words[0])
		}
		c.closed[domain.DateOf(day)] = true
	}
	return c, nil
}

// Has reports whether a date is a business day.
func (c *Calendar) Has(date domain.Date) bool {
	day := date.Time()
	if c.closed[date] || cal.IsWeekend(day) && !c.weekends {
		return false
	}
	for _, rule := range c.rules {
		for _, year := range []int{day.Year(), day.Year() + 1} { // next year's first holiday may be kept in this one
			if _, observed := rule.Calc(year); observed.Format(time.DateOnly) == date.String() {
				return false
			}
		}
	}
	return true
}

// OnOrBefore returns the latest business day that is not after a date.
func (c *Calendar) OnOrBefore(date domain.Date) domain.Date {
	for !c.Has(date) {
		date--
	}
	return date
}
