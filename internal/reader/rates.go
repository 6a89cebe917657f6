package reader

import (
	"cmp"
	"context"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// Prices are nobody's secret, so every scope has the rates of every pair.

// LatestPairs returns each currency pair with its last tick as of a moment.
func (r Reader) LatestPairs(ctx context.Context, m Moment, staleAfter time.Duration) (pairs []fx.Pair, err error) {
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		prices, err := pricesOfPairs(ctx, db, m.Time)
		if err == nil {
			pairs, err = prices.latest(ctx, staleAfter)
		}
		return err
	})
	return pairs, err
}

// ClosingRates returns the rates at the closes of each date, by all that the journal now holds.
func (r Reader) ClosingRates(ctx context.Context, dates ...domain.Date) (tables []*fx.Table, err error) {
	err = r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		prices, err := pricesOfPairs(ctx, db, domain.Never)
		if err == nil {
			tables, err = prices.atCloses(ctx, dates...)
		}
		return err
	})
	return tables, err
}

// pairPrices reads the currency pairs' prices from the ticks that had been received by a time.
type pairPrices struct {
	db    pg.Querier
	pairs []store.CurrencyPair
	known domain.Instant
}

func pricesOfPairs(ctx context.Context, db pg.Querier, known domain.Instant) (*pairPrices, error) {
	pairs, err := store.CurrencyPairs(ctx, db)
	return &pairPrices{db, pairs, known}, err
}

func priced(p *store.CurrencyPair, tick domain.Print, stale bool) fx.Pair {
	return fx.Pair{Underlying: p.Symbol, BaseCurrency: p.Market.BaseCurrency, Currency: p.Market.Currency, Spot: tick.Price, SpotTime: tick.Time, Stale: stale}
}

func (p *pairPrices) latest(ctx context.Context, staleAfter time.Duration) ([]fx.Pair, error) {
	lists, err := p.at(ctx, []domain.Instant{p.known.Add(domain.MaxClockSkew)}, staleAfter) // no tick is dated further ahead
	if err != nil {
		return nil, err
	}
	for i := range lists[0] {
		lists[0][i].Stale = report.IsStale(lists[0][i].SpotTime, p.known, staleAfter)
	}
	return lists[0], nil
}

// at returns, for each time, the pairs with their last ticks by then.
func (p *pairPrices) at(ctx context.Context, times []domain.Instant, staleAfter time.Duration) ([][]fx.Pair, error) {
	var searches []store.TickSearch
	for _, t := range times {
		for _, pair := range p.pairs {
			searches = append(searches, store.TickSearch{Underlying: pair.ID, To: t})
		}
	}
	ticks, err := store.LastTicks(ctx, p.db, searches, p.known)
	lists := make([][]fx.Pair, len(times))
	for k, tick := range ticks {
		if i := k / len(p.pairs); !tick.IsZero() {
			lists[i] = append(lists[i], priced(&p.pairs[k%len(p.pairs)], tick, report.IsStale(tick.Time, times[i], staleAfter)))
		}
	}
	return lists, err
}

// atCloses prices each pair as its own end of day would: at the date's official close, or else at the last tick by
// its closing time, which is stale if it is from an earlier day.
func (p *pairPrices) atCloses(ctx context.Context, dates ...domain.Date) ([]*fx.Table, error) {
	var searches []store.TickSearch
	for _, d := range dates {
		for _, pair := range p.pairs {
			calendar := pair.Market.Calendar
			searches = append(searches,
				store.TickSearch{Underlying: pair.ID, From: calendar.Open(d), To: calendar.Open(d+1) - 1, OnlyCloses: true},
				store.TickSearch{Underlying: pair.ID, To: calendar.Close(d)})
		}
	}
	ticks, err := store.LastTicks(ctx, p.db, searches, p.known)
	tables := make([]*fx.Table, len(dates))
	for i, d := range dates {
		pairs := make([]fx.Pair, len(p.pairs))
		for j := range p.pairs {
			tick := cmp.Or(ticks[0], ticks[1])
			pairs[j], ticks = priced(&p.pairs[j], tick, p.pairs[j].Market.Calendar.DateOf(tick.Time) != d), ticks[2:]
		}
		tables[i] = fx.New(pairs)
	}
	return tables, err
}
