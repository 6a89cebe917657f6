package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/chain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Chain imports a table of option quotes: it publishes the market that they imply, and books one of each option that
// has not expired. Options.Defaults are the fields of chainFlagSchema, and win over the file.
func (j *Job) Chain(ctx context.Context) (Summary, error) {
	job := *j
	job.Options.Defaults = nil
	c, err := readChainFlags(j.Options)
	if err != nil {
		return Summary{}, err
	}
	return job.run(ctx, chainSchema, c.feed)
}

// chainImport is the import of one chain.
type chainImport struct {
	options table.Options
	chain   chain.Chain
	market  domain.MarketUpdate
	trade   domain.Trade // what all the options share
	*table.Table
}

func readChainFlags(o table.Options) (*chainImport, error) {
	o.Columns = nil
	t, err := table.New(chainFlagSchema, o)
	if err != nil {
		return nil, err
	}
	r := t.Flags()
	c := &chainImport{options: o}
	c.chain = chain.Chain{Exercise: word[option.Exercise](r, "exercise"), Spot: r.Amount("spot"), Rate: r.Number("rate"), Yield: r.Number("yield")}
	c.trade = domain.Trade{Book: r.Text("book"), Quantity: 1, Multiplier: r.Number("multiplier"), Terms: domain.Terms{Exercise: c.chain.Exercise}}
	// Dividends and model are always stated, since what an earlier market left would undo the fit.
	c.market = domain.MarketUpdate{Underlying: r.Text("underlying"), Time: r.Instant("time"), MarketData: domain.MarketData{
		Rate: c.chain.Rate, Yield: c.chain.Yield, Dividends: append([]domain.Dividend{}, listOf(r, "dividends", readDividend)...),
		Model: option.BlackScholes, Currency: r.Code("currency"), ClosingTime: r.TimeOfDay("closing_time"), TimeZone: r.Text("closing_zone"),
	}}
	if c.chain.Exercise != option.American && c.chain.Exercise != option.European {
		refuse(r, "exercise", "must be american or european")
	}
	if r.Has("spot") && c.chain.Spot <= 0 {
		refuse(r, "spot", "must be positive")
	}
	now := domain.At(time.Now())
	market, trade := c.market, c.trade
	market.Underlying, market.Time = cmp.Or(market.Underlying, "any"), cmp.Or(market.Time, now)
	trade.ID, trade.Underlying, trade.Strike, trade.Expiry = "any", "any", 1, domain.When{Instant: now}
	if reason := cmp.Or(r.Fault(), market.Validate(now), trade.Validate(now)); reason != nil {
		return nil, fmt.Errorf("in the flags: %w", reason)
	}
	return c, nil
}

func (c *chainImport) feed(ctx context.Context, t *table.Table, s *sender) error {
	c.Table = t
	qt, err := readQuotes(t, s, c.market.Underlying)
	if err != nil || len(qt.quotes) == 0 {
		return err
	}
	roots, err := qt.roots()
	if err := cmp.Or(err, c.readContext(qt)); err != nil {
		return err
	}
	live := c.keepLive(qt.quotes, roots)
	if len(live) == 0 {
		return fmt.Errorf("every option in it had expired by %s; check --time", c.market.Time)
	}
	implied, err := chain.Imply(ctx, &c.chain)
	if err != nil {
		return err
	}
	c.explain(implied)
	if err := c.publishMarket(ctx, s, implied); err != nil {
		return err
	}
	for _, q := range live {
		trade := c.trade
		trade.ID, trade.Underlying, trade.Type, trade.Strike, trade.Expiry = q.String(), c.market.Underlying, q.typ, q.strike, domain.When{Date: q.expiry}
		if err := s.send(ctx, q.line, &trade); err != nil {
			return err
		}
	}
	return nil
}

// readContext settles what the quotes are of, and when: by the flags, else the lines above the header, else the columns.
func (c *chainImport) readContext(qt *quoteTable) error {
	o := c.options
	o.Defaults = map[string]string{"spot": title(c.Table, "last")}
	if c.market.Time == 0 {
		o.Defaults["time"] = title(c.Table, "date")
	}
	above, err := table.New(chainFlagSchema, o)
	if err != nil {
		return err
	}
	r := above.Flags()
	m := &c.market
	if m.Time = cmp.Or(m.Time, r.Instant("time"), qt.time); r.Fault() != nil {
		return fmt.Errorf("above the header, %w; or say when the quotes were taken with --time", r.Fault())
	}
	if m.Time == 0 && qt.lastTrade == 0 {
		return errors.New("it does not say when its quotes were taken; give --time, such as 2026-03-02T16:00:00-05:00")
	} else if m.Time == 0 {
		m.Time = qt.lastTrade
		c.Note("the quotes are taken to be of %s, the last trade in the file; --time gives another instant", m.Time)
	}
	m.Underlying, m.Currency = qt.underlying, cmp.Or(m.Currency, qt.currency)
	if m.Currency == "" && qt.cleared {
		m.Currency = "USD"
	}
	c.chain.PrintedSpot = max(cmp.Or(r.Amount("spot"), qt.spot), 0) // one that cannot be read is left to parity
	return nil
}

// keepLive returns the options to book, gives their quotes to the chain, and counts the rest.
func (c *chainImport) keepLive(quotes []quote, roots []string) (live []quote) {
	now, calendar := c.market.Time, domain.Calendar{}.With(c.market.Time, c.market.ClosingTime, c.market.TimeZone)
	seen, skipped, unquoted := map[listed]bool{}, map[string]int{}, map[string]int{}
	for _, q := range quotes {
		years := now.YearsUntil(calendar.Close(q.expiry))
		switch {
		case !slices.Contains(roots, q.root):
			skipped["on another underlying, or adjusted"]++
		case years <= 0:
			skipped["that had expired"]++
		case seen[q.listed]:
			skipped["listed a second time"]++
		default:
			seen[q.listed], live = true, append(live, q)
			c.chain.Quotes = append(c.chain.Quotes, chain.Quote{Type: q.typ, Strike: q.strike, Expiry: domain.When{Date: q.expiry}, Years: years, Bid: q.bid, Ask: q.ask})
			if q.bid == 0 || q.ask == 0 {
				unquoted["no bid or no ask"]++
			} else if q.bid > q.ask {
				unquoted["a crossed quote"]++
			}
		}
	}
	for _, why := range slices.Sorted(maps.Keys(skipped)) {
		c.Note("skipped %s %s", Count(skipped[why], "option"), why)
	}
	for _, why := range slices.Sorted(maps.Keys(unquoted)) {
		c.Note("left out of the surface, but still booked: %s with %s", Count(unquoted[why], "option"), why)
	}
	for _, d := range c.market.Dividends {
		if years := now.YearsUntil(calendar.AtOpen(d.ExDate)); years > 0 {
			c.chain.Dividends = append(c.chain.Dividends, option.Dividend{Years: years, Amount: d.Amount})
		}
	}
	slices.SortFunc(c.chain.Dividends, func(a, b option.Dividend) int { return cmp.Compare(a.Years, b.Years) })
	return live
}

const (
	// spotAgreement is the share by which a printed spot may differ from parity without a word: about a stock's spread.
	spotAgreement = 5e-4
	// poorFit is the share of quotes reproduced below which something is amiss. A sound chain has nearly all.
	poorFit = 0.9
)

var rateSources = map[chain.RateSource]string{
	chain.RateGiven:   "as given",
	chain.RateOfBoxes: "from box spreads; --rate gives another",
	chain.RateOfCarry: "from the growth of the forwards, as if there were no yield; --rate gives the true one",
	chain.RateUnknown: "because the quotes do not show it; give it with --rate",
}

// explain says what was concluded from the quotes.
func (c *chainImport) explain(m *chain.Market) {
	if printed := c.chain.PrintedSpot; c.chain.Spot == 0 && printed != 0 && math.Abs(printed/m.Spot-1) > spotAgreement {
		c.Note("warning: the printed spot %.6g disagrees with put-call parity, which gives %.6g; parity is used, unless you give --spot", printed, m.Spot)
	}
	c.Note("%s at %s: spot %.6g, rate %.2f%% %s", c.market.Underlying, c.market.Time, m.Spot, 100*m.Rate.Level, rateSources[m.RateFrom])
	if n := len(m.Forwards); n > 0 {
		last := m.Forwards[n-1]
		c.Note("%s from parity, the last %.6g for %s, a yield of %.2f%%", Count(n, "forward"), last.Price, last.Expiry, math.Round(1e4*last.Yield)/100+0)
		if c.chain.Yield != nil {
			c.Note("--yield is not used, since parity gives the yields")
		}
	}
	c.Note("a surface of %s values %s of the %s within the spread", Count(len(m.Surface), "point"), grouped(m.Inside), Count(m.Quoted, "quoted option"))
	if float64(m.Inside) < poorFit*float64(m.Quoted) {
		c.Note("warning: that is a poor fit, so the rate is in doubt too; the usual causes are stale quotes, cash dividends that --dividends does not give, and a wrong --exercise")
	}
}

// publishMarket sends the market and its spot. Without them the options are not worth booking.
func (c *chainImport) publishMarket(ctx context.Context, s *sender, implied *chain.Market) error {
	m := &c.market
	m.Surface, m.Rate, m.Yield = implied.Surface, &implied.Rate.Level, &implied.Yield.Level
	for _, f := range implied.Forwards {
		m.Yield, m.YieldCurve = nil, append(m.YieldCurve, domain.Pillar{Date: f.Expiry, Rate: &f.Yield})
	}
	refused := s.summary.Refused
	err := s.send(ctx, 0, m, &domain.Tick{Underlying: m.Underlying, Time: m.Time, Price: &implied.Spot})
	if err == nil && s.summary.Refused > refused {
		return errors.New("its market was refused, so no option is booked")
	}
	return err
}
