package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/patch"
	"github.com/tickmark/tickmark/internal/valuation"
)

// book is one underlying as a pricer holds it.
type book struct {
	valuation.Snapshot
	holdings []valuation.Holding
	room     []valuation.Valuation
}

// run does what a run's duration covers in the pricer.
func (b *book) run(ctx context.Context) (err error) {
	if b.room, err = valuation.ValueInto(ctx, &b.Snapshot, b.holdings, b.room); err != nil {
		return err
	}
	for i := range b.room {
		if note := b.room[i].Note; note.Failed() {
			return fmt.Errorf("%s: %s", b.holdings[i].Trade.ID, note.Reason.Message)
		}
	}
	return nil
}

// add books a trade. Its owner of patches is its own, as a fingerprint would be.
func (b *book) add(t *domain.Trade) {
	position := domain.NewPosition(t, b.Clock, b.Market.Calendar)
	b.holdings = append(b.holdings, valuation.NewHolding(position, int32(len(b.holdings)), rand.Uint64(), domain.Standing{State: domain.Live}))
}

// walk returns the spots of so many ticks, as multiples of the first. They wander by 1% in an hour.
func walk(ticks int) []float64 {
	random, spots, x := rand.New(rand.NewPCG(1, 2)), make([]float64, ticks), 0.0
	for i := range spots {
		x += 0.01 / 60 * random.NormFloat64()
		spots[i] = math.Exp(x)
	}
	return spots
}

func (b *book) tick(spot float64) {
	b.Clock = b.Clock.Add(time.Second)
	b.Spot = domain.Print{Time: b.Clock, Price: spot}
}

// load imports the chain, and books it twice on its one market: as it is listed, and as Europeans.
func (s *settings) load(ctx context.Context) (americans, europeans *book, err error) {
	americans = &book{Snapshot: valuation.Snapshot{Purpose: valuation.Live, Market: &domain.Market{}, Config: &valuation.Config{}}}
	var trades []*domain.Trade
	job := importer.Job{Path: cmp.Or(s.Chain, "-"), Source: "bench", Options: table.Options{Defaults: s.Set, Note: func(string) {}}, Refused: func(importer.Refusal) {}}
	if s.Chain == "" {
		var quotes string
		if quotes, job.Options.Defaults, err = madeUpChain(ctx); err != nil {
			return nil, nil, err
		}
		job.Options.Stdin = strings.NewReader(quotes)
	}
	job.Published = func(message domain.Message) error {
		switch m := message.(type) {
		case *domain.MarketUpdate:
			americans.Underlying, americans.Market = m.Underlying, new(americans.Market.With(m))
		case *domain.Tick:
			americans.Clock, americans.Spot = m.Time, domain.Print{Time: m.Time, Price: *m.Price}
		case *domain.Trade:
			trades = append(trades, new(*m))
		}
		return nil
	}
	if _, err := job.Chain(ctx); err != nil {
		return nil, nil, err
	}
	if len(trades) == 0 {
		return nil, nil, errors.New("the chain has no options")
	}
	europeans = &book{Snapshot: americans.Snapshot}
	for _, t := range trades {
		twin := *t
		twin.Exercise = option.European
		americans.add(t)
		europeans.add(&twin)
	}
	return americans, europeans, nil
}

// chain times every tick's run on both books, taking turns.
func (s *settings) chain(ctx context.Context) error {
	americans, europeans, err := s.load(ctx)
	if err != nil {
		return err
	}
	var cold, listed, plain times
	if err := errors.Join(cold.take(func() error { return americans.run(ctx) }), europeans.run(ctx)); err != nil {
		return err
	}
	first := americans.Spot.Price
	for _, move := range walk(s.Seconds) {
		americans.tick(first * move)
		europeans.tick(first * move)
		if err := errors.Join(listed.take(func() error { return americans.run(ctx) }), plain.take(func() error { return europeans.run(ctx) })); err != nil {
			return err
		}
	}
	patch.Clear()
	for _, move := range walk(min(s.Seconds, 300)) { // the Americans alone, for their memory
		americans.tick(first * move)
		if err := americans.run(ctx); err != nil {
			return err
		}
	}
	bytes, _ := patch.Usage()
	fmt.Printf("| %s, %d options | Americans | As Europeans | Ratio | Target |\n|---|--:|--:|--:|--:|\n", americans.Underlying, len(americans.holdings))
	fmt.Printf("| A tick, median | %s | %s | %s | ≤ 8 |\n", short(listed.median()), short(plain.median()), ratio(listed.median(), plain.median()))
	fmt.Printf("| A tick, mean of %d | %s | %s | %s | ≤ 25 |\n", s.Seconds, short(listed.mean()), short(plain.mean()), ratio(listed.mean(), plain.mean()))
	fmt.Printf("| The first run, with no patches | %s | | | |\n", short(cold[0]))
	fmt.Printf("| Patches for each position | %d bytes | | | ≤ 8 KB |\n", bytes/int64(len(americans.holdings)))
	return nil
}

// madeUpChain returns the quotes of a share like a large listed one: 20 expiries from days to two years, 50 strikes, a
// skew, and a dividend each quarter.
func madeUpChain(ctx context.Context) (quotes string, flags map[string]string, err error) {
	const spot, rate, amount = 250, 0.04, 0.26
	now := time.Date(2026, 1, 5, 15, 0, 0, 0, time.UTC)
	market := option.Market{Spot: spot, Rate: option.Flat(rate)}
	var exDates []string
	for exDate := now.AddDate(0, 0, 35); exDate.Year() < 2029; exDate = exDate.AddDate(0, 0, 91) {
		exDates = append(exDates, fmt.Sprintf("%s:%v", exDate.Format(time.DateOnly), amount))
		market.Dividends = append(market.Dividends, option.Dividend{Years: exDate.Sub(now).Hours() / 24 / 365, Amount: amount})
	}
	var text strings.Builder
	text.WriteString("symbol,bid,ask\n")
	for _, weeks := range []int{0, 1, 2, 3, 4, 5, 6, 10, 14, 19, 23, 27, 32, 36, 49, 53, 62, 75, 101, 106} {
		expiry := now.AddDate(0, 0, 4+7*weeks).Add(6 * time.Hour)
		years := expiry.Sub(now).Hours() / 24 / 365
		for i := range 50 {
			z := float64(i-28) / 9
			market.Vol = 0.27 - 0.025*z + 0.006*z*z
			strike := math.Round(2*spot*math.Exp(z*0.27*math.Sqrt(years))) / 2
			for _, side := range []option.Type{option.Call, option.Put} {
				contract := option.Contract{Type: side, Exercise: option.American, Strike: strike, Years: years}
				res, err := numerics.Price(ctx, option.Request{Contract: contract, Market: market, NoGreeks: true})
				if err != nil {
					return "", nil, err
				}
				fmt.Fprintf(&text, "WDGT%s%s%08.0f,%.2f,%.2f\n", expiry.Format("060102"), strings.ToUpper(string(side[:1])), 1000*strike, max(res.Price-0.02, 0), res.Price+0.02)
			}
		}
	}
	return text.String(), map[string]string{"time": now.Format(time.RFC3339), "spot": fmt.Sprint(spot), "rate": fmt.Sprint(rate), "dividends": strings.Join(exDates, ";")}, nil
}
