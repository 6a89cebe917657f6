package store

import (
	"context"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// A Size is a measurement of the database, and of the room that it has.
type Size struct {
	MeasuredAt domain.Instant
	Bytes      int64
	Budget     int64  // 0 if none is set
	DiskFree   *int64 // nil where the pricer cannot see the disk
	// SlowedTo is the least time between an underlying's live runs that the lack of room imposes, or 0.
	SlowedTo time.Duration
}

// Growth is the latest measurement, and how fast the database has grown.
type Growth struct {
	Size
	// BytesADay is the net growth since the oldest measurement of the last day. It is nil until they span five minutes.
	BytesADay *float64
}

// DaysLeft returns when, at this growth, the budget is spent or the disk is full, or nil if neither is in sight.
func (g *Growth) DaysLeft() *float64 {
	room := g.DiskFree
	if left := max(g.Budget-g.Bytes, 0); g.Budget > 0 && (room == nil || left < *room) {
		room = &left
	}
	if room == nil || g.BytesADay == nil || *g.BytesADay <= 0 {
		return nil
	}
	return new(float64(*room) / *g.BytesADay)
}

// DatabaseBytes returns the room that the database takes on disk, without Postgres's write-ahead log.
func (s *Store) DatabaseBytes(ctx context.Context) (bytes int64, err error) {
	err = s.pool.QueryRow(ctx, `SELECT pg_database_size(current_database())`).Scan(&bytes)
	return bytes, err
}

// RecordSize stores a measurement, as of now and in place of any other of this minute, and forgets those over a day old.
func (s *Store) RecordSize(ctx context.Context, size Size) error {
	_, err := s.pool.Exec(ctx, `
		WITH old AS (DELETE FROM core.sizes WHERE measured_at < now() - interval '1 day' OR measured_at >= date_trunc('minute', now()))
		INSERT INTO core.sizes VALUES (now(), $1, nullif($2::bigint, 0), $3, $4) ON CONFLICT DO NOTHING`, size.Bytes, size.Budget, size.DiskFree, size.SlowedTo)
	return err
}

// Growth returns nil until a pricer has measured the database.
func (s *Store) Growth(ctx context.Context) (*Growth, error) {
	var g Growth
	err := s.pool.QueryRow(ctx, `
		SELECT new.measured_at, new.bytes, coalesce(new.budget, 0), new.disk_free, new.slowed_to,
			CASE WHEN new.measured_at >= old.measured_at + interval '5 minutes'
			THEN (new.bytes - old.bytes) * 86400 / extract(epoch FROM new.measured_at - old.measured_at)::float8 END
		FROM (SELECT * FROM core.sizes ORDER BY measured_at DESC LIMIT 1) new, (SELECT * FROM core.sizes ORDER BY measured_at LIMIT 1) old`,
	).Scan(pg.At(&g.MeasuredAt), &g.Bytes, &g.Budget, &g.DiskFree, &g.SlowedTo, &g.BytesADay)
	if err != nil {
		return nil, ignoreNoRows(err)
	}
	return &g, nil
}
