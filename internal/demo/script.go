package demo

import (
	"cmp"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// cue is some messages of one kind, and when they are due.
type cue struct {
	due      domain.Instant
	messages []domain.Message
}

// script is all that happens from the start of a day, but for the live ticks.
type script struct {
	first domain.Date

	// The live feed asks about the same day every second.
	lastDay  domain.Date
	lastCues []cue
}

// historyStep is the time between the ticks of a past day.
const historyStep = 40 * time.Minute

// longestMonths is the life of the longest option in a series.
const longestMonths = 15

// prologue gives the first trades their past: the closing times, the splits and the closes. It also sets the limits.
func (s *script) prologue() []cue {
	eve := seriesOf(s.first) - 1
	closes := history(eve, s.first)
	for day := eve; day < s.first; day++ {
		for _, a := range assets {
			closes = append(closes, a.close(day))
		}
	}
	var splits []domain.Message // further back too, for the trades of a run before a long gap
	for quarter := addMonths(quarterOf(s.first), -longestMonths); splitDay(quarter) < s.first; quarter = addMonths(quarter, 3) {
		splits = append(splits, splitOf(quarter))
	}
	return []cue{{messages: markets(eve)}, {messages: splits}, {messages: closes}, {messages: limits()}}
}

// between returns the cues that fall due after from, up to and including to, in order.
func (s *script) between(from, to domain.Instant) (cues []cue) {
	for day := max(dayOf(from), s.first); day <= dayOf(to); day++ {
		if day != s.lastDay {
			s.lastDay, s.lastCues = day, s.day(day)
		}
		for _, c := range s.lastCues {
			if from < c.due && c.due <= to {
				cues = append(cues, c)
			}
		}
	}
	return cues
}

// day returns the cues of a day in UTC, within which every venue closes.
func (s *script) day(day domain.Date) []cue {
	const booking, amending, correcting, exiting, closing = 9 * time.Hour, 11 * time.Hour, 13 * time.Hour, 15 * time.Hour, 22 * time.Hour
	var cues []cue
	add := func(due domain.Instant, messages ...domain.Message) { cues = append(cues, cue{due, messages}) }

	add(at(day, 0), markets(day)...)
	add(at(day, 0), series(seriesOf(day))...) // a repeat, on all days but one in a quarter
	if day == splitDay(quarterOf(day)) {
		add(at(day, 0), splitOf(quarterOf(day)))
	}
	for t := at(day, round); dayOf(t) == day; t = t.Add(historyStep) {
		add(t, liveTicks(t.Add(-round), t)...)
	}
	for _, a := range assets {
		tick := a.close(day)
		add(tick.Time, tick)
	}
	add(at(day, booking+round), shortDated(orca, at(day, booking))) // once its underlying's clock has passed its start
	if day%(pastDays-1) == 1 {
		shares, written := coveredCall(at(day, booking))
		add(at(day, booking+round), shares, written)
	}
	guard, wrong := misprint(at(day, amending+time.Millisecond))
	add(guard.Time, guard)
	add(wrong.Time, wrong)
	add(at(day, closing), &domain.EndOfDay{Date: day})
	if yesterday := day - 1; yesterday >= s.first {
		add(at(day, amending), toppedUp(shortDated(orca, at(yesterday, booking)), at(day, amending)))
		add(at(day, exiting), trimmed(shortDated(orca, at(yesterday, booking)), orca, at(day, exiting)))
		if yesterday%(pastDays-1) == 1 {
			_, written := coveredCall(at(yesterday, booking))
			add(at(day, exiting), assigned(written, at(day, exiting)))
		}
		if day%(pastDays-1) == 0 { // a ticket turns up a day late, and that day's report gets a second revision
			add(at(day, correcting), shortDated(quill, at(yesterday, booking)))
			add(at(day, correcting), &domain.EndOfDay{Date: yesterday})
		}
	}
	slices.SortStableFunc(cues, func(a, b cue) int { return cmp.Compare(a.due, b.due) })
	return cues
}

func markets(day domain.Date) []domain.Message {
	updates := make([]domain.Message, len(assets))
	for i, a := range assets {
		updates[i] = a.market(day)
	}
	return updates
}

func at(day domain.Date, sinceMidnight time.Duration) domain.Instant {
	return domain.At(day.Time().Add(sinceMidnight))
}

func dayOf(t domain.Instant) domain.Date { return domain.DateOf(time.UnixMicro(int64(t)).UTC()) }

func addMonths(day domain.Date, months int) domain.Date {
	return domain.DateOf(day.Time().AddDate(0, months, 0))
}

// quarterOf returns the first day of a day's quarter.
func quarterOf(day domain.Date) domain.Date {
	year, month, _ := day.Time().Date()
	return domain.DateOf(time.Date(year, month-(month-1)%3, 1, 0, 0, 0, 0, time.UTC))
}
