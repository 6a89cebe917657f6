// Package store holds all of Tickmark's SQL.
package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/tickmark/tickmark/internal/domain"
)

// ErrNotFound is returned for a run, trade or revision that is not stored.
var ErrNotFound = errors.New("not found")

// Store is a pool of connections to Tickmark's database.
type Store struct {
	pool *pgxpool.Pool
	// control carries the heartbeats, which must not queue behind commits.
	control *pgxpool.Pool

	tickMonths sync.Map // the months whose partition of ticks is known to exist
}

// defaultConnections lets a pricer commit several partitions at once. pool_max_conns in the URL overrides it.
const defaultConnections = 12

// Open prepares a pool; it connects when first used. No error holds the URL, which may hold a secret.
func Open(ctx context.Context, url string) (*Store, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	pool, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		return nil, err
	}
	config = config.Copy()
	config.MinConns, config.MaxConns = 0, 2
	control, err := pgxpool.NewWithConfig(ctx, config)
	if err != nil {
		pool.Close()
		return nil, err
	}
	return &Store{pool: pool, control: control}, nil
}

func parseURL(url string) (*pgxpool.Config, error) {
	config, err := pgxpool.ParseConfig(url)
	if err != nil {
		const advice = "the database URL is malformed, or names a file that cannot be read; write it as postgres://user:password@host:5432/database"
		if file, ok := errors.AsType[*fs.PathError](err); ok {
			return nil, fmt.Errorf("%s (%w)", advice, file)
		}
		return nil, errors.New(advice)
	}
	if !strings.Contains(url, "pool_max_conns") {
		config.MaxConns = defaultConnections
	}
	if config.ConnConfig.ConnectTimeout == 0 {
		config.ConnConfig.ConnectTimeout = 5 * time.Second
	}
	return config, nil
}

// Close waits for the connections in use and closes them all.
func (s *Store) Close() {
	s.pool.Close()
	s.control.Close()
}

// querier is a pool, a connection or a transaction.
type querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// each runs a query and calls visit after scanning each row into the targets.
func each(ctx context.Context, q querier, sql string, args, targets []any, visit func() error) error {
	rows, err := q.Query(ctx, sql, args...)
	if err != nil {
		return err
	}
	_, err = pgx.ForEachRow(rows, targets, visit)
	return err
}

func hasCode(err error, codes ...string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(codes, failure.Code)
}

// instant carries a domain.Instant to and from timestamptz: zero is null, and Never is infinity.
type instant domain.Instant

// at returns a scan target for an instant.
func at(target *domain.Instant) *instant { return (*instant)(target) }

// TimestamptzValue implements pgtype.TimestamptzValuer.
func (i instant) TimestamptzValue() (pgtype.Timestamptz, error) {
	if domain.Instant(i) == domain.Never {
		return pgtype.Timestamptz{InfinityModifier: pgtype.Infinity, Valid: true}, nil
	}
	return pgtype.Timestamptz{Time: domain.Instant(i).Time(), Valid: i != 0}, nil
}

// ScanTimestamptz implements pgtype.TimestamptzScanner.
func (i *instant) ScanTimestamptz(t pgtype.Timestamptz) error {
	*i = instant(domain.At(t.Time))
	return nil
}

// date carries a domain.Date to and from date: zero is null.
type date domain.Date

// DateValue implements pgtype.DateValuer.
func (d date) DateValue() (pgtype.Date, error) {
	return pgtype.Date{Time: domain.Date(d).Time(), Valid: d != 0}, nil
}

// ScanDate implements pgtype.DateScanner.
func (d *date) ScanDate(v pgtype.Date) error {
	if *d = 0; v.Valid {
		*d = date(domain.DateOf(v.Time))
	}
	return nil
}
