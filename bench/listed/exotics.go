package main

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

const (
	curve     = `"rate_curve":[{"years":0.25,"rate":0.045},{"years":0.5,"rate":0.043},{"years":1,"rate":0.04},{"years":2,"rate":0.038}]`
	dividends = `"dividends":[{"ex_date":"2026-02-09","amount":0.6},{"ex_date":"2026-05-11","amount":0.6},{"ex_date":"2026-08-10","amount":0.6},{"ex_date":"2026-11-09","amount":0.6}]`
)

// barrierBook returns 40 barriers of a year, up-and-out calls and down-and-in puts in turn.
func barrierBook(market, terms string) (*book, error) {
	now := domain.At(time.Date(2026, 1, 5, 15, 0, 0, 0, time.UTC))
	update, reason := domain.DecodeItem(domain.KindMarket, fmt.Appendf(nil, `{"underlying":"X","time":%q,"vol":0.25,%s}`, now, market), now)
	if reason != nil {
		return nil, reason
	}
	b := &book{Snapshot: valuation.Snapshot{
		Underlying: "X", Purpose: valuation.Live, Clock: now, Spot: domain.Print{Time: now, Price: 100},
		Market: new(domain.Market{}.With(update.(*domain.MarketUpdate))), Config: &valuation.Config{},
	}}
	for i := range 40 {
		kind := fmt.Sprintf(`"type":"call","barrier_type":"up-out","barrier":%d`, 112+i)
		if i%2 == 1 {
			kind = fmt.Sprintf(`"type":"put","barrier_type":"down-in","barrier":%d`, 90-i/2)
		}
		text := fmt.Appendf(nil, `{"id":"B%d","underlying":"X","quantity":1,"strike":%d,"expiry":"2027-01-05",%s%s}`, i, 90+i/2, kind, terms)
		trade, reason := domain.DecodeItem(domain.KindTrade, text, now)
		if reason != nil {
			return nil, reason
		}
		b.add(trade.(*domain.Trade))
	}
	return b, nil
}

// barriers compares a tick with solving afresh, which a named method always does.
func barriers(ctx context.Context) error {
	fmt.Println("| Barrier, for each position | Solved afresh | On a tick, median | Ratio | Mean of 1,800 ticks | Target |\n|---|--:|--:|--:|--:|--:|")
	for _, kind := range []struct{ name, market, terms, method string }{
		{"On a curve", curve, "", "fd-crank-nicolson"},
		{"On a curve, with four dividends", curve + "," + dividends, "", "fd-crank-nicolson"},
		{"On 252 dates", `"rate":0.04`, `,"observations":252`, "quadrature"},
	} {
		live, err := barrierBook(kind.market, kind.terms)
		if err != nil {
			return err
		}
		named, err := barrierBook(kind.market, kind.terms+`,"method":"`+kind.method+`"`)
		if err != nil {
			return err
		}
		var afresh, ticks times
		err = live.run(ctx)
		for i, move := range walk(1800) {
			if live.tick(100 * move); err == nil {
				err = ticks.take(func() error { return live.run(ctx) })
			}
			if named.tick(100 * move); err == nil && i%400 == 0 {
				err = afresh.take(func() error { return named.run(ctx) })
			}
		}
		if err != nil {
			return err
		}
		n := time.Duration(len(live.holdings))
		fmt.Printf("| %s | %s | %s | %s | %s | ≥ 100 |\n",
			kind.name, short(afresh.median()/n), short(ticks.median()/n), ratio(afresh.median(), ticks.median()), short(ticks.mean()/n))
	}
	return nil
}

// paths times the Asians and lookbacks to which a cash dividend gives a second state.
func paths(ctx context.Context) error {
	fmt.Println("| A year's call with four dividends, five Greeks | `auto` | Error estimate | Method |\n|---|--:|--:|---|")
	for _, payoff := range []option.Payoff{option.AsianArithmetic, option.AsianGeometric, option.LookbackFixed} {
		for _, dates := range []int{0, 12, 252} {
			req := option.Request{
				Contract: option.Contract{Type: option.Call, Payoff: payoff, Strike: 100, Years: 1, Discrete: dates > 0, Dates: option.EvenDates(dates, 1)},
				Market: option.Market{Spot: 100, Vol: 0.3, Rate: option.Flat(0.04), Dividends: []option.Dividend{
					{Years: 0.1, Amount: 0.6}, {Years: 0.35, Amount: 0.6}, {Years: 0.6, Amount: 0.6}, {Years: 0.85, Amount: 0.6},
				}},
			}
			var (
				taken times
				res   option.Result
			)
			for range 7 {
				if err := taken.take(func() (err error) { res, err = numerics.Price(ctx, req); return err }); err != nil {
					return err
				}
			}
			watched := "continuous"
			if dates > 0 {
				watched = fmt.Sprint(dates, " dates")
			}
			fmt.Printf("| `%s`, %s | %s | %.1e | `%s` |\n", payoff, watched, short(slices.Min(taken)), res.ErrorEstimate, res.Method)
		}
	}
	return nil
}
