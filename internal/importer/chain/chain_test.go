package chain

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

func trueVol(strike, years float64) float64 {
	x := math.Log(strike/500) / math.Sqrt(years)
	return 0.18 - 0.1*x + 0.1*x*x
}

// quoted makes up a chain in a market: whole cents, with spreads that widen with the price.
func quoted(t *testing.T, truth option.Market, exercise option.Exercise, days ...int) *Chain {
	t.Helper()
	c, m := &Chain{Exercise: exercise}, Market{Market: truth}
	for _, d := range days {
		years := float64(d) / 365
		for i := -10.0; i <= 10; i++ {
			for _, typ := range []option.Type{option.Call, option.Put} {
				q := Quote{Type: typ, Strike: 500 + i*math.Ceil(20*math.Sqrt(years)), Expiry: domain.When{Date: domain.Date(20000 + d)}, Years: years}
				priced, err := numerics.Price(t.Context(), m.request(&q, exercise, trueVol(q.Strike, years)))
				if err != nil {
					t.Fatal(err)
				}
				half := 0.01 + 0.002*priced.Price
				q.Bid, q.Ask = max(math.Floor(100*(priced.Price-half)), 0)/100, math.Ceil(100*(priced.Price+half))/100
				c.Quotes = append(c.Quotes, q)
			}
		}
	}
	return c
}

func imply(t *testing.T, c *Chain) *Market {
	t.Helper()
	m, err := Imply(t.Context(), c)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func near(t *testing.T, what string, got, want, within float64) {
	t.Helper()
	if !(math.Abs(got-want) <= within) {
		t.Errorf("%s is %v, want %v ± %v", what, got, want, within)
	}
}

func TestTheMarketBehindAChainIsFoundAgain(t *testing.T) {
	plain := option.Market{Spot: 500, Rate: option.Flat(0.045)}
	yielding, paying := plain, plain
	yielding.Yield, paying.Dividends = option.Flat(0.02), []option.Dividend{{Years: 20.0 / 365, Amount: 4}}
	for name, c := range map[string]struct {
		truth      option.Market
		exercise   option.Exercise
		days       []int
		printed    float64
		rate       *float64
		from       RateSource
		rateWithin float64
	}{
		"weeklies with a stale spot": {plain, option.American, []int{3, 5, 7, 10, 14}, 496, nil, RateOfCarry, 0.002},
		"an index":                   {yielding, option.European, []int{30, 180, 365}, 500, nil, RateOfBoxes, 0.0005},
		"long Americans":             {yielding, option.American, []int{30, 180, 365}, 500, nil, RateOfBoxes, 0.0025},
		"a cash dividend":            {paying, option.American, []int{10, 60}, 0, new(0.045), RateGiven, 0},
		"one expiry":                 {plain, option.American, []int{21}, 500, nil, RateOfCarry, 0.001},
	} {
		t.Run(name, func(t *testing.T) {
			chain := quoted(t, c.truth, c.exercise, c.days...)
			chain.PrintedSpot, chain.Rate, chain.Dividends = c.printed, c.rate, c.truth.Dividends
			m := imply(t, chain)
			if m.RateFrom != c.from || m.Inside != m.Quoted || m.Quoted < 30*len(c.days) || len(m.Forwards) != len(c.days) {
				t.Fatalf("the rate is from %v, with %d forwards; %d of %d options are inside their spread", m.RateFrom, len(m.Forwards), m.Inside, m.Quoted)
			}
			near(t, "the spot", m.Spot, 500, 0.02)
			near(t, "the rate", m.Rate.Level, 0.045, c.rateWithin)
			for i, f := range m.Forwards {
				T, truth := float64(c.days[i])/365, Market{Market: c.truth}
				near(t, "a forward", f.Price, (500-chain.paid(T, truth.growth))*truth.growth(T), 0.02+0.2*T*T)
			}
			for _, p := range m.Surface {
				if math.Abs(p.Strike-500) <= 10 {
					near(t, "a vol near the money", p.Vol, trueVol(p.Strike, float64(p.Expiry.Date-20000)/365), 0.001)
				}
			}
		})
	}
}

func TestStaleQuotesDoNotMoveTheForward(t *testing.T) {
	c := quoted(t, option.Market{Spot: 500}, option.European, 30)
	c.Rate = new(0.0)
	c.Quotes[0].Bid, c.Quotes[0].Ask = c.Quotes[1].Bid, c.Quotes[1].Ask // a deep call at its put's price looks at the money
	c.Quotes[20].Bid, c.Quotes[20].Ask = c.Quotes[20].Bid+3, c.Quotes[20].Ask+3
	m := imply(t, c)
	if near(t, "the forward", m.Forwards[0].Price, 500, 0.01); m.Inside >= m.Quoted {
		t.Errorf("all %d quotes are counted as reproduced", m.Quoted)
	}
}

func TestWhatTheQuotesCannotTell(t *testing.T) {
	c := quoted(t, option.Market{Spot: 500, Rate: option.Flat(0.045)}, option.American, 7)
	if m := imply(t, c); m.RateFrom != RateUnknown || m.Rate.Level != 0 {
		t.Errorf("one short expiry and no spot give the rate %v, from %v", m.Rate.Level, m.RateFrom)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Imply(ctx, c); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled, it gives %v", err)
	}
	for i := range c.Quotes {
		c.Quotes[i].Bid = 0
	}
	c.Spot, c.Rate = 500, new(0.045)
	if _, err := Imply(t.Context(), c); err == nil {
		t.Error("a chain with no bids gives a surface")
	}
}
