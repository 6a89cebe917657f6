package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// span is all the standing ticks, or all the closes, of a range, held in memory.
type span struct {
	from, to domain.Instant
	ticks    []domain.Print
}

func (s *span) covers(from, to domain.Instant) bool { return s.to != 0 && s.from <= from && to <= s.to }

func (s *span) within(from, to domain.Instant) []domain.Print {
	find := func(t domain.Instant) int {
		i, _ := slices.BinarySearchFunc(s.ticks, t, func(tick domain.Print, t domain.Instant) int { return cmp.Compare(tick.Time, t) })
		return i
	}
	return s.ticks[find(from):find(to+1)]
}

// Foresee fetches what the fixings at these ascending instants will ask for, in two queries and not two for each.
func (h *History) Foresee(instants []domain.Instant) {
	const worthIt = 8
	if len(instants) < worthIt {
		return
	}
	var wanted []time.Time
	for _, t := range instants {
		if _, known := h.answers[question{sql: lastTick, to: t}]; !known && t < h.newest.Time {
			wanted = append(wanted, t.Time())
		}
	}
	if len(wanted) >= worthIt {
		h.foreseeTicks(wanted)
	}
	const aroundADate = 48 * hour
	if from, to := instants[0]-aroundADate, instants[len(instants)-1]+aroundADate; !h.closes.covers(from, to) {
		h.foreseeCloses(from, to, 8*len(instants))
	}
}

func (h *History) foreseeTicks(instants []time.Time) {
	q := h.open()
	if q == nil {
		return
	}
	var (
		t    domain.Instant
		tick domain.Print
	)
	for _, t := range instants {
		h.learn(question{sql: lastTick, to: domain.At(t)}, domain.Print{})
	}
	h.err = pg.Each(h.ctx, q, `SELECT wanted, t.* FROM unnest($5::timestamptz[]) AS wanted, LATERAL (`+standing+` AND time <= wanted`+lastFirst+`) t`,
		h.args(0, domain.At(instants[len(instants)-1]), instants), append([]any{pg.At(&t)}, printColumns(&tick)...), func() error {
			h.learn(question{sql: lastTick, to: t}, tick)
			return nil
		})
}

// foreseeCloses gives up if there are more than so many, as where a feed calls every tick a close.
func (h *History) foreseeCloses(from, to domain.Instant, most int) {
	q := h.open()
	if q == nil {
		return
	}
	var tick domain.Print
	closes := span{from: from, to: to}
	h.err = pg.Each(h.ctx, q, standing+` AND close ORDER BY time, seq LIMIT $5`, h.args(from, to, most), printColumns(&tick), func() error {
		closes.ticks = append(closes.ticks, tick)
		return nil
	})
	if len(closes.ticks) < most {
		h.closes = closes
	}
}

// Each implements domain.History. It keeps what it has read, if that is not too much, as the next position usually asks
// for the same ticks or fewer.
func (h *History) Each(from, to domain.Instant, visit func(domain.Print)) {
	const kept = 1 << 20
	if to = min(to, h.newest.Time); h.empty(from, to) {
		return
	}
	if h.read.covers(from, to) {
		for _, tick := range h.read.within(from, to) {
			visit(tick)
		}
		return
	}
	q := h.open()
	if q == nil {
		return
	}
	var tick domain.Print
	read := span{from: from, to: to}
	h.err = pg.Each(h.ctx, q, standing+` ORDER BY time, seq`, h.args(from, to), printColumns(&tick), func() error {
		if visit(tick); len(read.ticks) < kept {
			read.ticks = append(read.ticks, tick)
		}
		return nil
	})
	if len(read.ticks) < kept {
		h.read = read
	}
}
