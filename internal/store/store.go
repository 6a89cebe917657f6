// Package store holds the SQL of the workers: what they write, and what they read back.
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

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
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
	watchLinks(config)
	suitPooler(config)
	return config, nil
}

// Close waits for the connections in use and closes them all.
func (s *Store) Close() {
	s.pool.Close()
	s.control.Close()
}

func hasCode(err error, codes ...string) bool {
	failure, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.Contains(codes, failure.Code)
}

// Pool is for package reader, which has the queries that answer the API.
func (s *Store) Pool() *pgxpool.Pool { return s.pool }
