package domain_test

import (
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// journal is a domain.History in memory.
type journal struct {
	ticks       []domain.Print
	settlements []domain.Instant // of the ticks that are settlement prices
}

func (j *journal) add(tick domain.Print) {
	i := slices.IndexFunc(j.ticks, func(p domain.Print) bool { return p.Time > tick.Time })
	if i < 0 {
		i = len(j.ticks)
	}
	j.ticks = slices.Insert(j.ticks, i, tick)
}

func (j *journal) timeline(c domain.Calendar) domain.Timeline {
	return domain.Timeline{History: j, Calendar: c, Clock: j.Last(domain.Never).Time}
}

func (j *journal) Each(from, to domain.Instant, visit func(domain.Print)) {
	for _, tick := range j.ticks {
		if from <= tick.Time && tick.Time <= to {
			visit(tick)
		}
	}
}

func (j *journal) Last(t domain.Instant) (last domain.Print) {
	j.Each(0, t, func(p domain.Print) { last = p })
	return last
}

func (j *journal) LastClose(from, to domain.Instant) (last domain.Print) {
	j.Each(from, to, func(p domain.Print) {
		if p.Close {
			last = p
		}
	})
	return last
}

func (j *journal) LastSettlement(from, to domain.Instant) (last domain.Print) {
	j.Each(from, to, func(p domain.Print) {
		if slices.Contains(j.settlements, p.Time) {
			last = p
		}
	})
	return last
}

func (j *journal) FirstOutside(from, to domain.Instant, lower, upper float64) (first domain.Print) {
	j.Each(from, to, func(p domain.Print) {
		if first.IsZero() && (p.Price <= lower || p.Price >= upper) {
			first = p
		}
	})
	return first
}

func (j *journal) Extreme(from, to domain.Instant, highest bool) (extreme float64) {
	j.Each(from, to, func(p domain.Print) {
		if extreme == 0 || (p.Price > extreme) == highest {
			extreme = p.Price
		}
	})
	return extreme
}
