package store

import (
	"context"
	"errors"
	"fmt"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Saved is all that a pricer needs to carry on with an underlying.
type Saved struct {
	*Underlying
	Spot       domain.Print
	Market     *domain.Market
	MarketTime domain.Instant
	Busted     []domain.Print
	NewestHeld domain.Instant
	Withdrawn  []domain.Instant // the times of its withdrawn market messages
	Actions    []ActionVersion
	Positions  []SavedPosition // by slot

	// The engine and the configuration of its last run. Engine is empty if there has been none.
	Engine string
	Config valuation.Digest
}

// SavedPosition is a position's working state and its current version.
type SavedPosition struct {
	PositionRow
	Fingerprint uint64
	Effective   domain.Instant
	Pinned      bool // its last pin holds
}

// LoadPartition visits each underlying of a partition. Only the lease's holder writes to them, so the reads agree
// with each other without a snapshot.
func (s *Store) LoadPartition(ctx context.Context, partition int, visit func(*Saved)) error {
	var (
		all    []*Saved
		u      Underlying
		engine string
		config []byte
	)
	err := pg.Each(ctx, s.pool, `
		SELECT u.id, u.symbol, coalesce(r.engine, ''), r.config FROM core.underlyings u
		LEFT JOIN LATERAL (SELECT engine, config FROM core.live_runs WHERE underlying_id = u.id ORDER BY id DESC LIMIT 1) r ON true
		WHERE u.partition = $1`, []any{partition}, []any{&u.ID, &u.Symbol, &engine, &config},
		func() error {
			saved := &Saved{Underlying: new(u), Engine: engine}
			copy(saved.Config[:], config)
			all = append(all, saved)
			return nil
		})
	if err != nil {
		return err
	}
	for i, saved := range all {
		if err := errors.Join(s.loadMarket(ctx, saved), s.loadActions(ctx, saved), s.loadPositions(ctx, saved), s.completeLedgers(ctx, saved)); err != nil {
			return fmt.Errorf("load %s: %w", saved.Symbol, err)
		}
		visit(saved)
		all[i] = nil
	}
	return nil
}

func (s *Store) loadMarket(ctx context.Context, u *Saved) (err error) {
	if u.Market, u.MarketTime, err = currentMarket(ctx, s.pool, u.ID); err != nil {
		return err
	}
	err = s.pool.QueryRow(ctx, lastTick, u.ID, everything, pg.Instant(1), pg.Instant(domain.Never)).Scan(printColumns(&u.Spot)...)
	if err != nil && !errors.Is(err, pgx.ErrNoRows) {
		return err
	}
	if err := s.pool.QueryRow(ctx, newestHeld, u.ID).Scan(pg.At(&u.NewestHeld)); err != nil {
		return err
	}
	var tick domain.Print
	err = pg.Each(ctx, s.pool, `SELECT DISTINCT time FROM core.market_busts WHERE underlying_id = $1`, []any{u.ID}, []any{pg.At(&tick.Time)}, func() error {
		u.Withdrawn = append(u.Withdrawn, tick.Time)
		return nil
	})
	if err != nil {
		return err
	}
	return pg.Each(ctx, s.pool, `SELECT time, price FROM core.busts WHERE underlying_id = $1`, []any{u.ID}, []any{pg.At(&tick.Time), &tick.Price},
		func() error {
			u.Busted = append(u.Busted, tick)
			return nil
		})
}

func (s *Store) loadPositions(ctx context.Context, u *Saved) error {
	var (
		p                          SavedPosition
		body, past, course, ledger []byte
	)
	return pg.Each(ctx, s.pool, `
		SELECT p.slot, p.booked, v.effective, v.body, p.past, p.course, p.ledger, coalesce(k.final, false)
		FROM core.positions p JOIN core.trade_versions v USING (underlying_id, slot, version)
		LEFT JOIN (SELECT DISTINCT ON (slot) slot, final FROM core.pins WHERE underlying_id = $1 ORDER BY slot DESC, run_id DESC, final DESC) k USING (slot)
		WHERE p.underlying_id = $1 ORDER BY p.slot`, []any{u.ID},
		[]any{&p.Slot, pg.At(&p.Booked), pg.At(&p.Effective), &body, &past, &course, &ledger, &p.Pinned},
		func() (err error) {
			p.Underlying, p.Fingerprint, p.Past, p.Course, p.Ledger = u.ID, domain.Fingerprint(body), nil, nil, nil
			if p.Trade, err = ReadTrade(body); err == nil && past != nil {
				err = json.Unmarshal(past, &p.Past)
			}
			if err == nil && course != nil {
				err = json.Unmarshal(course, &p.Course)
			}
			if err == nil && ledger != nil {
				err = json.Unmarshal(ledger, &p.Ledger)
			}
			u.Positions = append(u.Positions, p)
			return err
		})
}

// completeLedgers names the book and the currency in the records of schema 2, which had them only in the events.
func (s *Store) completeLedgers(ctx context.Context, u *Saved) error {
	var (
		ids     []string
		numbers []int
		records []*domain.Record
	)
	for _, p := range u.Positions {
		for i := 0; p.Ledger != nil && i < len(p.Ledger.Standing); i++ {
			if r := &p.Ledger.Standing[i]; r.Book == "" {
				ids, numbers, records = append(ids, p.Trade.ID), append(numbers, r.Number), append(records, r)
			}
		}
	}
	if records == nil {
		return nil
	}
	var (
		i              int
		book, currency string
	)
	return pg.Each(ctx, s.pool, `
		SELECT i - 1, book, currency FROM unnest($1::text[], $2::int[]) WITH ORDINALITY AS r (trade_id, number, i) JOIN core.events USING (trade_id, number)`,
		[]any{ids, numbers}, []any{&i, &book, &currency}, func() error {
			records[i].Book, records[i].Currency = book, currency
			return nil
		})
}
