package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/chain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Chain imports a table of option quotes: it publishes the market that they imply on each day, and books one of each
// option that is live on the last. Options.Defaults are the fields of chainFlagSchema, and win over the file.
func (j *Job) Chain(ctx context.Context) (Summary, error) {
	job := *j
	job.Options.Defaults = map[string]string{"expiry": j.Options.Defaults["expiry"]}
	return job.run(ctx, chainSchema, func(ctx context.Context, t *table.Table, s *sender) error {
		c := &chainImport{Table: t, roots: j.Roots, marketOnly: j.MarketOnly, named: map[string]string{}}
		c.nse = slices.Contains(t.Title, "CALLS") && t.Ignores("CHNG IN OI")
		if err := c.readFlags(t.Beside(chainFlagSchema, j.Options.Defaults)); err != nil {
			return err
		}
		return c.feed(ctx, s)
	})
}

// chainImport is the import of one file of quotes.
type chainImport struct {
	*table.Table
	roots      listed.Roots
	marketOnly bool

	// These are what the flags say of every day and every option.
	time   domain.When
	chain  chain.Chain
	market domain.MarketUpdate
	trade  domain.Trade

	// These are what the file says.
	named        map[string]string // the underlying of each root
	fileCurrency string
	symbols, nse bool
}

func (c *chainImport) readFlags(r *table.Record) error {
	c.chain = chain.Chain{Exercise: word[option.Exercise](r, "exercise"), Spot: r.Amount("spot"), Rate: r.Number("rate"), Yield: r.Number("yield")}
	c.trade = domain.Trade{Book: cmp.Or(r.Text("book"), "chain"), Quantity: 1, Multiplier: r.Number("multiplier")}
	// Dividends and model are always stated, since what an earlier market left would undo the fit.
	c.market = domain.MarketUpdate{Underlying: r.Text("underlying"), MarketData: domain.MarketData{
		Rate: c.chain.Rate, Yield: c.chain.Yield, Dividends: append([]domain.Dividend{}, listOf(r, "dividends", readDividend)...),
		Model: option.AutoModel, Currency: currencyOf(r, "currency"), ClosingTime: r.TimeOfDay("closing_time"), TimeZone: r.Text("closing_zone"),
	}}
	if c.time = r.When("time"); c.Options().TimeOfDay != "" && !c.time.IsZero() {
		c.time = domain.When{Instant: r.Instant("time")}
	}
	if r.When("expiry"); c.chain.Exercise != "" && c.chain.Exercise != option.American && c.chain.Exercise != option.European {
		refuse(r, "exercise", "must be american or european")
	}
	if r.Has("spot") && c.chain.Spot <= 0 {
		refuse(r, "spot", "must be positive")
	}
	if c.marketOnly && (r.Has("book") || r.Has("multiplier")) {
		c.Note("--book and --multiplier have no effect, since --market-only books nothing")
	}
	now := domain.At(time.Now())
	market, trade := c.market, c.trade
	market.Underlying, market.Time = cmp.Or(market.Underlying, "any"), cmp.Or(c.time.Instant, now)
	trade.ID, trade.Underlying, trade.Strike, trade.Expiry = "any", "any", 1, domain.When{Instant: now}
	if reason := cmp.Or(r.Fault(), market.Validate(now), trade.Validate(now)); reason != nil {
		return fmt.Errorf("in the flags: %w", reason)
	}
	return nil
}

// feed checks the markets first, since without them the options are not worth booking. It publishes them last, since
// they revalue every trade on the underlying.
func (c *chainImport) feed(ctx context.Context, s *sender) error {
	days, err := c.readQuotes(s)
	if err != nil || len(days) == 0 {
		return err
	}
	if len(days) > 1 && (!c.time.IsZero() || c.chain.Spot != 0) {
		return fmt.Errorf("it has the quotes of %s, so one --time or --spot cannot be right for all; for the time of day use --time-of-day", Count(len(days), "day"))
	}
	own, err := c.family(days)
	if err != nil {
		return err
	}
	var last *snapshot
	var markets []domain.Message
	for _, day := range days {
		day.places = nil
		if !slices.ContainsFunc(day.quotes, func(q quote) bool { return own[q.Root] }) {
			continue
		}
		if last, err = c.fit(ctx, day, own, day == days[len(days)-1]); err != nil && len(days) > 1 {
			return fmt.Errorf("on %s, %w", day.time, err)
		} else if err != nil {
			return err
		}
		markets = append(markets, &last.market, &domain.Tick{Underlying: c.market.Underlying, Time: last.market.Time, Price: &last.spot})
	}
	checked, err := s.check(0, markets)
	if err != nil || checked == nil {
		return cmp.Or(err, errors.New("its market was refused, so no option is booked"))
	}
	if c.marketOnly {
		s.rows += len(markets) / 2
	} else if some, err := c.book(ctx, s, last.live); err != nil || !some {
		return err
	}
	return s.queue(ctx, 0, markets, checked)
}

// book publishes the options, and waits to hear whether some were taken.
func (c *chainImport) book(ctx context.Context, s *sender, live []quote) (some bool, err error) {
	before := s.summary.Refused
	for i := range live {
		q, trade := &live[i], c.trade
		root := c.rootOf(q)
		trade.ID, trade.Underlying, trade.Type, trade.Strike = q.String(), c.market.Underlying, q.Type, q.Strike
		trade.Exercise, trade.Multiplier = cmp.Or(c.chain.Exercise, root.Exercise), cmp.Or(trade.Multiplier, &root.Multiplier)
		trade.Expiry, trade.SettlesOn = root.Expiry(q.Expiry), root.SettlesOn
		if err := s.send(ctx, q.line, &trade); err != nil {
			return false, err
		}
	}
	if err := s.apply(ctx); err != nil {
		return false, err
	}
	switch refused := s.summary.Refused - before; {
	case refused == len(live):
		c.Note("all of its %s were refused, so the market of %s is left as it was; --market-only replaces the market and books nothing",
			Count(refused, "option"), c.market.Underlying)
		return false, nil
	case refused > 0:
		c.Note("warning: the market of %s is replaced, although %s of its %s were refused", c.market.Underlying, grouped(refused), Count(len(live), "option"))
	}
	return true, nil
}

// quotedAt settles when a day's quotes were taken: by the flag, else the lines above the header, else the columns.
func (c *chainImport) quotedAt(day *quoteDay, calendar domain.Calendar) (domain.Instant, error) {
	if !c.time.IsZero() {
		return calendar.AtClose(c.time), nil
	}
	r := c.Beside(chainFlagSchema, map[string]string{"time": title(c.Table, "date")})
	switch at := cmp.Or(r.Instant("time"), day.time); {
	case r.Fault() != nil:
		return 0, fmt.Errorf("above the header, %w; or say when the quotes were taken with --time", r.Fault())
	case at != 0:
		return at, nil
	case day.lastTrade == 0:
		return 0, errors.New("it does not say when its quotes were taken; give --time, such as 2026-03-02T16:00:00-05:00")
	}
	c.Note("the quotes are taken to be of %s, the last trade in the file; --time gives another instant", day.lastTrade)
	return day.lastTrade, nil
}

// printedSpot returns the spot above the header, or else that of the latest row. Deribit's rows have the future of
// their own expiry, so among those of the last minute the nearest expiry counts. One that cannot be read is left to parity.
func (c *chainImport) printedSpot(live []quote) float64 {
	if spot := c.Beside(chainFlagSchema, map[string]string{"spot": strings.TrimSpace(title(c.Table, "last"))}).Amount("spot"); spot > 0 {
		return spot
	}
	const minute = domain.Instant(time.Minute / time.Microsecond)
	var best quote
	for _, q := range live {
		if q.spot > 0 && (best.spot == 0 || cmp.Or(cmp.Compare(q.time/minute, best.time/minute), cmp.Compare(best.Expiry, q.Expiry)) > 0) {
			best = q
		}
	}
	return best.spot
}
