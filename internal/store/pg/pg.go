// Package pg has what writing and reading share: running a query, and carrying instants and dates to and from Postgres.
package pg

import (
	"context"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/tickmark/tickmark/internal/domain"
)

// Querier is a pool, a connection or a transaction.
type Querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}

// Each runs a query and calls visit after scanning each row into the targets.
func Each(ctx context.Context, q Querier, sql string, args, targets []any, visit func() error) error {
	rows, err := q.Query(ctx, sql, args...)
	if err != nil {
		return err
	}
	_, err = pgx.ForEachRow(rows, targets, visit)
	return err
}

// Instant carries a domain.Instant to and from timestamptz: zero is null, and Never is infinity.
type Instant domain.Instant

// At returns a scan target for an instant.
func At(target *domain.Instant) *Instant { return (*Instant)(target) }

// TimestamptzValue implements pgtype.TimestamptzValuer.
func (i Instant) TimestamptzValue() (pgtype.Timestamptz, error) {
	if domain.Instant(i) == domain.Never {
		return pgtype.Timestamptz{InfinityModifier: pgtype.Infinity, Valid: true}, nil
	}
	return pgtype.Timestamptz{Time: domain.Instant(i).Time(), Valid: i != 0}, nil
}

// ScanTimestamptz implements pgtype.TimestamptzScanner.
func (i *Instant) ScanTimestamptz(t pgtype.Timestamptz) error {
	*i = Instant(domain.At(t.Time))
	return nil
}

// Date carries a domain.Date to and from date: zero is null.
type Date domain.Date

// DateValue implements pgtype.DateValuer.
func (d Date) DateValue() (pgtype.Date, error) {
	return pgtype.Date{Time: domain.Date(d).Time(), Valid: d != 0}, nil
}

// ScanDate implements pgtype.DateScanner.
func (d *Date) ScanDate(v pgtype.Date) error {
	if *d = 0; v.Valid {
		*d = Date(domain.DateOf(v.Time))
	}
	return nil
}
