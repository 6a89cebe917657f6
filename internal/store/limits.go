package store

import (
	"context"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// KnownLimit is what is stored of a limit. Either version is nil if there is none.
type KnownLimit struct {
	Newest, SameVersion *domain.Limit
}

// Limit returns the newest version of a limit, and the one of a number, with all that the Writer has added.
func (w *Writer) Limit(ctx context.Context, id string, version int) (known KnownLimit, err error) {
	if err := w.begin(ctx); err != nil {
		return known, err
	}
	var newest, same []byte
	err = w.conn.QueryRow(ctx, `
		SELECT (SELECT body FROM core.limit_versions WHERE limit_id = $1 ORDER BY version DESC LIMIT 1),
			(SELECT body FROM core.limit_versions WHERE (limit_id, version) = ($1, $2))`, id, version).Scan(&newest, &same)
	if err == nil && newest != nil {
		err = json.Unmarshal(newest, &known.Newest)
	}
	if err == nil && same != nil {
		err = json.Unmarshal(same, &known.SameVersion)
	}
	return known, err
}

// HasLimits reports whether at least n limits stand. It counts them only once there have been so many versions.
func (w *Writer) HasLimits(ctx context.Context, n int) (found bool, err error) {
	if err := w.begin(ctx); err != nil {
		return false, err
	}
	err = w.conn.QueryRow(ctx, `
		SELECT CASE WHEN (SELECT max(seq) FROM core.limit_versions) >= $1 THEN (SELECT count(*) FROM public.limits) >= $1 ELSE false END`, n).Scan(&found)
	return found, err
}

// AddLimit stores a version of a limit.
func (w *Writer) AddLimit(ctx context.Context, l *domain.Limit, a *Arrival) error {
	if err := w.begin(ctx); err != nil {
		return err
	}
	_, err := w.conn.Exec(ctx, `
		INSERT INTO core.limit_versions (limit_id, version, cancelled, body, source, input_seq, stored_at) VALUES ($1, $2, $3, $4, $5, $6, $7)`,
		l.ID, l.Number(), l.Cancelled, l.Canonical(), a.Source, a.Sequence, pg.Instant(w.now))
	return err
}

// LimitVersion is a stored version of a limit.
type LimitVersion struct {
	domain.Limit
	Seq int64
	// At is when it was stored, as the id that a run of that moment would have.
	At int64
}

// LimitVersions returns the versions that were stored after one, in that order.
func (s *Store) LimitVersions(ctx context.Context, after int64) (list []LimitVersion, err error) {
	var (
		v    LimitVersion
		body []byte
	)
	err = pg.Each(ctx, s.pool, `SELECT seq, core.run_id_at(stored_at), body FROM core.limit_versions WHERE seq > $1 ORDER BY seq`,
		[]any{after}, []any{&v.Seq, &v.At, &body}, func() error {
			list = append(list, v)
			return json.Unmarshal(body, &list[len(list)-1].Limit)
		})
	return list, err
}

// Watch is one pricer's turn at checking the limits.
type Watch struct {
	Turn  int64
	State []byte
}

// TakeWatch returns the turn, or nil while another pricer has it. Nothing is taken until a limit has been stored.
func (s *Store) TakeWatch(ctx context.Context, owner string, hold time.Duration) (watch *Watch, err error) {
	var w Watch
	err = pg.Each(ctx, s.pool, `
		UPDATE core.limit_watch SET turn = turn + 1, owner = $1, held_until = clock_timestamp() + $2
		WHERE (owner = $1 OR held_until < clock_timestamp()) AND EXISTS (SELECT FROM core.limit_versions) RETURNING turn, state`,
		[]any{owner, hold}, []any{&w.Turn, &w.State}, func() error {
			watch = &w
			return nil
		})
	return watch, err
}

// SaveWatch stores the state and the alerts that led to it, and holds the turn for longer. It returns ErrLeaseLost, and
// stores nothing, if another pricer has taken the turn. It is one statement, so a frozen pricer holds no lock.
func (s *Store) SaveWatch(ctx context.Context, w *Watch, hold time.Duration, alerts []report.Alert) error {
	body, err := json.Marshal(alerts)
	if err != nil {
		return err
	}
	var held bool
	err = s.pool.QueryRow(ctx, `
		WITH saved AS (
			UPDATE core.limit_watch SET turn = turn + 1, state = $2, held_until = clock_timestamp() + $3 WHERE turn = $1 RETURNING turn
		), added AS (
			INSERT INTO core.alerts (limit_id, book, kind, run_ids, body)
			SELECT a->>'limit_id', coalesce(a->>'book', ''), a->>'kind', ARRAY(SELECT json_array_elements_text(a->'run_ids')::bigint), a
			FROM saved, json_array_elements($4) WITH ORDINALITY AS list (a, place) ORDER BY place)
		SELECT EXISTS (TABLE saved)`, w.Turn, w.State, hold, body).Scan(&held)
	if w.Turn++; err == nil && !held {
		return ErrLeaseLost
	}
	return err
}

// Alerts returns the alerts that a condition on core.alerts selects, in the order that it ends with.
func Alerts(ctx context.Context, q pg.Querier, where string, args ...any) (list []report.Alert, err error) {
	var (
		id   int64
		at   domain.Instant
		body []byte
	)
	err = pg.Each(ctx, q, `SELECT id, stored_at, body FROM core.alerts a WHERE `+where, args, []any{&id, pg.At(&at), &body}, func() error {
		var a report.Alert
		err := json.Unmarshal(body, &a)
		a.ID, a.StoredAt = id, at
		list = append(list, a)
		return err
	})
	return list, err
}

// UnannouncedAlerts returns the oldest alerts that NATS is not known to have.
func (s *Store) UnannouncedAlerts(ctx context.Context) ([]report.Alert, error) {
	return Alerts(ctx, s.pool, `id > (SELECT announced FROM core.limit_watch) ORDER BY id LIMIT 1000`)
}

// MarkAnnounced records that NATS has the alerts up to one.
func (s *Store) MarkAnnounced(ctx context.Context, through int64) error {
	_, err := s.pool.Exec(ctx, `UPDATE core.limit_watch SET announced = greatest(announced, $1)`, through)
	return err
}

// LeaveWatch lets another pricer take the turn at once, if it is this owner's.
func (s *Store) LeaveWatch(ctx context.Context, owner string) error {
	_, err := s.pool.Exec(ctx, `UPDATE core.limit_watch SET held_until = '-infinity' WHERE owner = $1`, owner)
	return err
}
