package store

import (
	"context"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store/pg"
)

// CurrencyPair is an underlying whose price is an exchange rate.
type CurrencyPair struct {
	Underlying
	Market *domain.Market
}

// CurrencyPairs lists the underlyings that have a base currency, each with its newest market: what a pair is does
// not change with time, so one that is declared today also gives the rates of the past. A currency future is no pair.
func CurrencyPairs(ctx context.Context, q pg.Querier) ([]CurrencyPair, error) {
	var (
		u          Underlying
		candidates []Underlying
		pairs      []CurrencyPair
	)
	err := pg.Each(ctx, q, `
		SELECT id, symbol FROM core.underlyings u, LATERAL (
			SELECT FROM core.market_updates WHERE underlying_id = u.id AND part = 'base_currency' LIMIT 1) declared`, nil,
		[]any{&u.ID, &u.Symbol}, func() error {
			candidates = append(candidates, u)
			return nil
		})
	if err != nil {
		return nil, err
	}
	for _, u := range candidates {
		market, _, err := currentMarket(ctx, q, u.ID)
		if err != nil {
			return nil, err
		}
		if market.BaseCurrency != "" && market.UnderlyingType != domain.FutureUnderlying {
			pairs = append(pairs, CurrencyPair{u, market})
		}
	}
	return pairs, nil
}

// TickSearch asks for an underlying's last standing tick within a range of time, or for its last official close there.
type TickSearch struct {
	Underlying int32
	From, To   domain.Instant
	OnlyCloses bool
}

// LastTicks answers searches by the messages that had been received by a time. One that finds nothing gives no tick.
func LastTicks(ctx context.Context, q pg.Querier, searches []TickSearch, received domain.Instant) ([]domain.Print, error) {
	var (
		ids      = make([]int32, len(searches))
		from, to = make([]pg.Instant, len(searches)), make([]pg.Instant, len(searches))
		closes   = make([]bool, len(searches))
		found    = make([]domain.Print, len(searches))
	)
	for i, s := range searches {
		ids[i], from[i], to[i], closes[i] = s.Underlying, pg.Instant(max(s.From, 1)), pg.Instant(s.To), s.OnlyCloses
	}
	ticks := strings.NewReplacer("$1", "s.id", "$2", "known.seq", "$3", "s.first", "$4", "s.last").Replace(standing) + ` AND t.received_at <= $5`
	var (
		i    int
		tick domain.Print
	)
	return found, pg.Each(ctx, q, `
		SELECT s.i - 1, x.* FROM unnest($1::int[], $2::timestamptz[], $3::timestamptz[], $4::bool[]) WITH ORDINALITY AS s (id, first, last, closes, i),
			LATERAL (SELECT coalesce(min(seq) - 1, $6) AS seq FROM core.busts WHERE underlying_id = s.id AND received_at > $5) known,
			LATERAL ((`+ticks+` AND s.closes AND close`+lastFirst+`) UNION ALL (`+ticks+` AND NOT s.closes`+lastFirst+`)) x`,
		[]any{ids, from, to, closes, pg.Instant(received), everything}, append([]any{&i}, printColumns(&tick)...), func() error {
			found[i] = tick
			return nil
		})
}
