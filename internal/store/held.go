package store

import (
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// HeldTick is a tick that waits for confirmation. It is in a journal of its own, so that nothing which reads prices can
// take it for one. Once confirmed it is journalled like any other.
type HeldTick struct {
	domain.Print
	Seq    int64
	Record []byte // its entry of the log, which has all that it came with
}

// HoldTick journals a tick as held. good is the tick that it is too far from.
func (w *Writer) HoldTick(u *Underlying, tick HeldTick, bid, ask float64, good domain.Print, a *Arrival) {
	w.statements.Queue(`
		INSERT INTO core.held_ticks (underlying_id, time, seq, price, bid, ask, close, last_good, record, source, input_seq, received_at)
		VALUES ($1, $2, $3, $4, nullif($5::float8, 0), nullif($6::float8, 0), $7, $8, $9, $10, $11, $12)`,
		u.ID, pg.Instant(tick.Time), a.Seq, tick.Price, bid, ask, tick.Close, good.Price, tick.Record, a.Source, a.Sequence, pg.Instant(a.Received))
}

// ConfirmTick journals the confirmation of a held tick, which the entry a has brought about. The tick itself is
// journalled under a's Seq.
func (w *Writer) ConfirmTick(u *Underlying, tick *HeldTick, a *Arrival) {
	w.statements.Queue(`INSERT INTO core.confirmations (underlying_id, held_seq, seq, source, input_seq, received_at) VALUES ($1, $2, $3, $4, $5, $6)`,
		u.ID, tick.Seq, a.Seq, a.Source, a.Sequence, pg.Instant(a.Received))
}

// HeldTicks returns the last so many of the ticks in a range that are still held, newest first. A tick at the range's
// first instant is left out if a standing one at that instant arrived after it.
func (w *Writer) HeldTicks(ctx context.Context, u *Underlying, from, to domain.Instant, most int) (list []HeldTick, err error) {
	q, err := w.journal(ctx)
	if err != nil {
		return nil, err
	}
	var tick HeldTick
	return list, pg.Each(ctx, q, `
		SELECT time, price, close, seq, record FROM core.still_held h
		WHERE underlying_id = $1 AND time BETWEEN $2 AND $3 AND (time > $2 OR $2 = $3 OR NOT EXISTS (
			SELECT FROM core.ticks WHERE underlying_id = $1 AND time = $2 AND seq > h.seq))
		ORDER BY time DESC, seq DESC LIMIT $4`,
		[]any{u.ID, pg.Instant(from), pg.Instant(to), most}, []any{pg.At(&tick.Time), &tick.Price, &tick.Close, &tick.Seq, &tick.Record}, func() error {
			list, tick = append(list, tick), HeldTick{}
			return nil
		})
}

const newestHeld = `SELECT (SELECT time FROM core.still_held WHERE underlying_id = $1 ORDER BY time DESC LIMIT 1)`

// NewestHeld returns the time of the newest tick that is still held, or zero.
func (w *Writer) NewestHeld(ctx context.Context, u *Underlying) (t domain.Instant, err error) {
	q, err := w.journal(ctx)
	if err == nil {
		err = q.QueryRow(ctx, newestHeld, u.ID).Scan(pg.At(&t))
	}
	return t, err
}

// CloseIsHeld reports whether a tick that is still held would take the place of the one that a date closes on.
func (s *Store) CloseIsHeld(ctx context.Context, underlying int32, c domain.Calendar, d domain.Date, used domain.Print) (held bool, err error) {
	err = s.pool.QueryRow(ctx, `
		SELECT EXISTS (SELECT FROM core.still_held WHERE underlying_id = $1 AND time >= least($2::timestamptz, $4::timestamptz) AND time < $6 AND
			CASE WHEN $3 THEN close AND time > $2 ELSE close AND time >= $4 OR time > $2 AND time <= $5 END)`,
		underlying, used.Time.Time(), used.Close && c.DateOf(used.Time) == d, c.Open(d).Time(), c.Close(d).Time(), c.Open(d+1).Time()).Scan(&held)
	return held, err
}

// Next returns the first tick after t.
func (h *History) Next(t domain.Instant) domain.Print {
	if h.empty(t+1, domain.Never) {
		return domain.Print{}
	}
	return h.first(question{sql: standing + ` ORDER BY time, seq LIMIT 1`, from: t + 1, to: h.newest.Time})
}

// TickStands reports whether a tick at an instant counts. A price of 0 is any.
func (w *Writer) TickStands(ctx context.Context, u *Underlying, t domain.Instant, price float64) (stands bool, err error) {
	q, err := w.journal(ctx)
	if err != nil {
		return false, err
	}
	var tick domain.Print
	err = q.QueryRow(ctx, standing+` AND $5::float8 IN (price, 0) LIMIT 1`, u.ID, everything, pg.Instant(t), pg.Instant(t), price).Scan(printColumns(&tick)...)
	if errors.Is(err, pgx.ErrNoRows) {
		return false, nil
	}
	return err == nil, err
}
