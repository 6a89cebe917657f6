package reader

import (
	"context"
	"math"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// For no currency, each function here reads nothing, and gives a nil Converter, which converts nothing.

// LatestConverter converts at the present rates.
func (r Reader) LatestConverter(ctx context.Context, currency string, staleAfter time.Duration) (*report.Converter, error) {
	if currency == "" {
		return nil, nil
	}
	now, err := r.Moment(ctx, 0)
	if err != nil {
		return nil, err
	}
	pairs, err := r.LatestPairs(ctx, now, staleAfter)
	return report.NewConverter(currency, fx.New(pairs), nil), err
}

// ClosingConverter converts at the closes of the date to, and starts a P&L at those of from, unless that is zero.
func (r Reader) ClosingConverter(ctx context.Context, currency string, from, to domain.Date) (*report.Converter, error) {
	if currency == "" {
		return nil, nil
	}
	dates := []domain.Date{to}
	if from != 0 {
		dates = append(dates, from)
	}
	tables, err := r.ClosingRates(ctx, dates...)
	if err != nil {
		return nil, err
	}
	tables = append(tables, nil)
	return report.NewConverter(currency, tables[0], tables[1]), nil
}

// liveRates are the rates into a currency at a moment.
type liveRates struct {
	currency string
	prices   *pairPrices
	latest   *fx.Table
}

func ratesAt(ctx context.Context, db pg.Querier, currency string, m Moment, staleAfter time.Duration) (*liveRates, error) {
	if currency == "" {
		return nil, nil
	}
	prices, err := pricesOfPairs(ctx, db, m.Time)
	if err != nil {
		return nil, err
	}
	latest, err := prices.latest(ctx, staleAfter)
	return &liveRates{currency, prices, fx.New(latest)}, err
}

// since converts at these rates, and starts a P&L at the closes of a date, unless that is zero.
func (l *liveRates) since(ctx context.Context, d domain.Date) (*report.Converter, error) {
	switch {
	case l == nil:
		return nil, nil
	case d == 0:
		return report.NewConverter(l.currency, l.latest, nil), nil
	}
	before, err := l.prices.atCloses(ctx, d)
	return report.NewConverter(l.currency, l.latest, before[0]), err
}

// convertersAt returns a Converter for each time, by the pairs' last ticks until then.
func convertersAt(ctx context.Context, db pg.Querier, currency string, times []time.Time, staleAfter time.Duration) ([]*report.Converter, error) {
	converters := make([]*report.Converter, len(times))
	if currency == "" {
		return converters, nil
	}
	prices, err := pricesOfPairs(ctx, db, domain.Never)
	if err != nil {
		return converters, err
	}
	instants := make([]domain.Instant, len(times))
	for i, t := range times {
		instants[i] = domain.At(t)
	}
	lists, err := prices.at(ctx, instants, staleAfter)
	for i, pairs := range lists {
		converters[i] = report.NewConverter(currency, fx.New(pairs), nil)
	}
	return converters, err
}

// cashListed is, for each book and underlying, the earlier cash of the trades that have a line in a P&L explain.
type cashListed map[[2]string]struct{ net, gross float64 }

func (c cashListed) add(t *domain.Trade, cash float64) {
	sum := c[[2]string{t.Book, t.Underlying}]
	sum.net, sum.gross = sum.net+cash, sum.gross+math.Abs(cash)
	c[[2]string{t.Book, t.Underlying}] = sum
}

// revalueIdleCash tells what the books have gained on the cash of trades that were over by the earlier close. Those
// have no line, but their cash is still in its own currency.
func (r Reader) revalueIdleCash(ctx context.Context, from RevisionKey, f Filter, c *report.Converter, listed cashListed, gained func(book string, gain float64)) error {
	return r.read(ctx, byIndex, func(ctx context.Context, db pg.Querier) error {
		closing, err := r.closingExposures(ctx, db, f, from)
		for i := range closing {
			e := &closing[i]
			sum := listed[[2]string{e.Book, e.Underlying}]
			if idle := e.CashPaid - sum.net; math.Abs(idle) > 1e-12*sum.gross { // less is the rounding of the two sums
				if gain, _ := c.Revaluation(e.Currency, idle); gain != 0 {
					gained(e.Book, gain)
				}
			}
		}
		return err
	})
}
