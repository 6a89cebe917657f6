// Package businessday says on which dates an end of day is run, and when each falls due.
package businessday

import (
	"fmt"
	"maps"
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
	"japan":    japan(),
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

// japan adds to the national holidays the days around the new year on which the banks and the exchanges close.
func japan() []*cal.Holiday {
	every := func(month time.Month, day int) *cal.Holiday {
		return &cal.Holiday{Month: month, Day: day, Func: cal.CalcDayOfMonth}
	}
	return append(slices.Clone(jp.Holidays), every(time.December, 31), every(time.January, 2), every(time.January, 3))
}

// Calendar tells business days from others.
type Calendar struct {
	weekends bool // are business days
	rules    []*cal.Holiday
	closed   map[domain.Date]bool
}

// Open returns a named calendar, less the dates in a holiday file, if one is given.
func Open(name, holidayFile string) (*Calendar, error) {
	rules, ok := calendars[strings.ToLower(name)]
	if !ok {
		return nil, fmt.Errorf("the calendar %q is not one of %s", name, strings.Join(slices.Sorted(maps.Keys(calendars)), ", "))
	}
	c := &Calendar{weekends: strings.EqualFold(name, everyDay), rules: rules}
	if holidayFile == "" {
		return c, nil
	}
	var err error
	c.closed, err = readHolidays(holidayFile)
	return c, err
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
