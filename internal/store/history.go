package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// History reads an underlying's standing ticks from the journal. It implements domain.History: check Err before
// using anything derived from it. It remembers its answers, since many positions ask the same, so it is good
// only until the underlying's next tick or bust.
type History struct {
	ctx        context.Context // domain.History is free of I/O, so its methods cannot take one
	source     func(context.Context) (pg.Querier, error)
	underlying int32
	seq        int64        // later entries of the journal are not seen
	newest     domain.Print // the last standing tick, which answers many questions without the database

	answers map[question]domain.Print
	closes  span // as Foresee found them
	read    span // by Each
	err     error
}

type question struct {
	sql          string
	from, to     domain.Instant
	lower, upper float64
}

// History returns the history with all that the Writer has gathered. newest is its last standing tick.
func (w *Writer) History(ctx context.Context, u *Underlying, newest domain.Print) *History {
	return &History{ctx: ctx, source: w.journal, underlying: u.ID, seq: everything, newest: newest}
}

// HistoryAt returns the history as it was committed up to an entry of the journal. newest was then its last tick.
func (s *Store) HistoryAt(ctx context.Context, underlying int32, seq int64, newest domain.Print) *History {
	source := func(context.Context) (pg.Querier, error) { return s.pool, nil }
	return &History{ctx: ctx, source: source, underlying: underlying, seq: seq, newest: newest}
}

// Newest returns an underlying's last standing tick.
func (w *Writer) Newest(ctx context.Context, u *Underlying) (domain.Print, error) {
	h := w.History(ctx, u, domain.Print{})
	newest := h.first(question{sql: lastTick, to: domain.Never})
	return newest, h.Err()
}

// Err returns the first error, after which every answer has been "none".
func (h *History) Err() error { return h.err }

// touched selects the prices of underlying $1, as known at entry $2 of the journal, from $3 to $4. The subquery is
// a scalar one so that the planner keeps to the index's order, and a LIMIT ends the scan.
const touched = `
	SELECT time, price, close, bar FROM core.ticks t
	WHERE underlying_id = $1 AND seq <= $2 AND time BETWEEN $3 AND $4 AND (
		SELECT true FROM core.busts b WHERE (b.underlying_id, b.time, b.price) = ($1, t.time, t.price) AND b.seq <= $2) IS NULL`

// standing leaves out the highs and lows of bars, which are never a spot or a fixing.
const standing = touched + ` AND NOT bar`

const (
	lastFirst = ` ORDER BY time DESC, seq DESC LIMIT 1`
	lastTick  = standing + lastFirst
	lastClose = standing + ` AND close` + lastFirst

	lastSettlement = `
		SELECT t.* FROM core.settlements s, LATERAL (` + standing + ` AND time = s.time AND seq = s.seq) t
		WHERE s.underlying_id = $1 AND s.time BETWEEN $3 AND $4 ORDER BY s.time DESC, s.seq DESC LIMIT 1`

	hoursOfRange = ` FROM core.tick_hours WHERE underlying_id = $1 AND hour > $3::timestamptz - interval '1 hour' AND hour <= $4`
	withinHour   = ` AND time >= h.hour AND time < h.hour + interval '1 hour'`

	firstOutside = `
		SELECT t.* FROM (SELECT hour` + hoursOfRange + ` AND (low <= $5 OR high >= $6) ORDER BY hour) h,
		LATERAL (` + touched + withinHour + ` AND (price <= $5 OR price >= $6) ORDER BY time, seq LIMIT 1) t
		ORDER BY h.hour LIMIT 1`

	boundsOfHours = `SELECT hour, CASE WHEN $2 THEN high ELSE -low END` + hoursOfRange + ` ORDER BY 2 DESC`
	highestTick   = touched + ` ORDER BY price DESC LIMIT 1`
	lowestTick    = touched + ` ORDER BY price LIMIT 1`
)

func (h *History) open() pg.Querier {
	if h.err != nil {
		return nil
	}
	q, err := h.source(h.ctx)
	if h.err = err; err != nil {
		return nil
	}
	return q
}

func (h *History) args(from, to domain.Instant, more ...any) []any {
	return append([]any{h.underlying, h.seq, pg.Instant(max(from, 1)), pg.Instant(to)}, more...)
}

func (h *History) remember(key question, find func() domain.Print) domain.Print {
	answer, known := h.answers[key]
	if !known {
		answer = find()
		h.learn(key, answer)
	}
	return answer
}

func (h *History) learn(key question, answer domain.Print) {
	if h.answers == nil {
		h.answers = make(map[question]domain.Print)
	}
	h.answers[key] = answer
}

// printColumns returns where to scan the columns of standing.
func printColumns(tick *domain.Print) []any {
	return []any{pg.At(&tick.Time), &tick.Price, &tick.Close, &tick.Bar}
}

// first returns the first row of a query, or no tick.
func (h *History) first(key question, more ...any) domain.Print {
	return h.remember(key, func() (tick domain.Print) {
		if q := h.open(); q != nil {
			err := q.QueryRow(h.ctx, key.sql, h.args(key.from, key.to, more...)...).Scan(printColumns(&tick)...)
			if !errors.Is(err, pgx.ErrNoRows) {
				h.err = err
			}
		}
		return tick
	})
}

func (h *History) empty(from, to domain.Instant) bool { return from > min(to, h.newest.Time) }

// Last implements domain.History.
func (h *History) Last(t domain.Instant) domain.Print {
	if t >= h.newest.Time {
		return h.newest
	}
	return h.first(question{sql: lastTick, to: t})
}

// LastClose implements domain.History.
func (h *History) LastClose(from, to domain.Instant) domain.Print {
	if h.empty(from, to) {
		return domain.Print{}
	}
	if h.closes.covers(from, to) {
		if closes := h.closes.within(from, to); len(closes) > 0 {
			return closes[len(closes)-1]
		}
		return domain.Print{}
	}
	return h.first(question{sql: lastClose, from: from, to: to})
}

// LastSettlement implements domain.History.
func (h *History) LastSettlement(from, to domain.Instant) domain.Print {
	if h.empty(from, to) {
		return domain.Print{}
	}
	return h.first(question{sql: lastSettlement, from: from, to: to})
}

// FirstOutside implements domain.History.
func (h *History) FirstOutside(from, to domain.Instant, lower, upper float64) domain.Print {
	if h.empty(from, to) {
		return domain.Print{}
	}
	return h.first(question{firstOutside, from, to, lower, upper}, lower, upper)
}

// Extreme implements domain.History. It reads hours from the most promising down, until none can do better.
func (h *History) Extreme(from, to domain.Instant, highest bool) float64 {
	if h.empty(from, to) {
		return 0
	}
	sql, sign := lowestTick, -1.0
	if highest {
		sql, sign = highestTick, 1.0
	}
	return h.remember(question{sql: boundsOfHours, from: from, to: to, upper: sign}, func() (best domain.Print) {
		for _, bound := range h.hours(from, to, highest) {
			if !best.IsZero() && sign*best.Price >= bound.signed {
				break
			}
			tick := h.first(question{sql: sql, from: max(from, bound.hour), to: min(to, bound.hour+hour-1)})
			if !tick.IsZero() && (best.IsZero() || sign*tick.Price > sign*best.Price) {
				best = tick
			}
		}
		return best
	}).Price
}

type hourBound struct {
	hour   domain.Instant
	signed float64 // the high, or minus the low
}

// hours lists the hours of a range, the most extreme first. A bound need not be attained: its tick may be busted,
// or lie outside the range.
func (h *History) hours(from, to domain.Instant, highest bool) (bounds []hourBound) {
	if q := h.open(); q != nil {
		var b hourBound
		h.err = pg.Each(h.ctx, q, boundsOfHours, []any{h.underlying, highest, pg.Instant(from), pg.Instant(to)}, []any{pg.At(&b.hour), &b.signed},
			func() error {
				bounds = append(bounds, b)
				return nil
			})
	}
	return bounds
}
