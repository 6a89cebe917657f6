package importer

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/chain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// snapshot is one day of a chain, and the market that it implies.
type snapshot struct {
	live   []quote
	chain  chain.Chain
	market domain.MarketUpdate
	spot   float64
}

// fit finds the market of the day's options that have one of the roots. It explains the last day in full.
func (c *chainImport) fit(ctx context.Context, day *quoteDay, roots map[string]bool, last bool) (s *snapshot, err error) {
	first := &day.quotes[slices.IndexFunc(day.quotes, func(q quote) bool { return roots[q.Root] })]
	root, calendar := c.rootOf(first), c.calendarOf(first)
	s = &snapshot{chain: c.chain, market: c.market}
	m := &s.market
	if m.Time, err = c.quotedAt(day, calendar); err != nil {
		return nil, err
	}
	m.ClosingTime, m.TimeZone, m.Currency = root.ClosingTime, root.TimeZone, cmp.Or(m.Currency, c.fileCurrency)
	if m.Currency == "" && (c.symbols || root.Known) {
		m.Currency = root.Currency
	}
	s.chain.Exercise = cmp.Or(c.chain.Exercise, root.Exercise)
	remarks := c.keepLive(s, day, roots, calendar)
	if len(s.live) == 0 {
		return nil, fmt.Errorf("every option in it had expired by %s; check --time", m.Time)
	}
	s.chain.PrintedSpot = c.printedSpot(s.live)
	implied, err := chain.Imply(ctx, &s.chain)
	if err != nil {
		return nil, err
	}
	s.spot, m.Surface, m.Rate, m.Yield = implied.Spot, implied.Surface, &implied.Rate.Level, &implied.Yield.Level
	m.SurfaceQuotes = implied.Quotes
	for _, f := range implied.Forwards {
		m.Yield, m.YieldCurve = nil, append(m.YieldCurve, domain.Pillar{Date: f.Expiry, Rate: &f.Yield})
	}
	say := func(format string, args ...any) { c.Options().Note(fmt.Sprintf(format, args...)) } // there may be more days than Note allows
	if !last {
		say("%s at %s: spot %.6g, rate %.2f%%, and %s of %s within the spread",
			m.Underlying, m.Time, s.spot, 100**m.Rate, grouped(implied.Inside), Count(implied.Quoted, "quoted option"))
		s.live = nil
		return s, nil
	}
	for _, remark := range remarks {
		say("%s", remark)
	}
	s.explain(implied, say)
	s.checkStyle(ctx, implied, &root, say)
	return s, ctx.Err()
}

// keepLive gives a snapshot the options to book and their quotes, and returns remarks that count the rest.
func (c *chainImport) keepLive(s *snapshot, day *quoteDay, roots map[string]bool, calendar domain.Calendar) (remarks []string) {
	now, skipped, unquoted := s.market.Time, map[string]int{}, map[string]int{}
	if day.repeated > 0 {
		skipped["listed a second time; the latest quote of each is used"] = day.repeated
	}
	for _, q := range day.quotes {
		root := c.rootOf(&q)
		expiry := root.Expiry(q.Expiry)
		switch years := now.YearsUntil(calendar.AtClose(expiry)); {
		case !roots[q.Root]:
			skipped["on another underlying, or adjusted"]++
		case cmp.Or(c.chain.Exercise, root.Exercise) != s.chain.Exercise:
			skipped["of another exercise style"]++
		case years <= 0:
			skipped["that had expired"]++
		default:
			s.live = append(s.live, q)
			s.chain.Quotes = append(s.chain.Quotes, chain.Quote{Type: q.Type, Strike: q.Strike, Expiry: expiry, Years: years, Bid: q.bid, Ask: q.ask})
			if q.bid == 0 || q.ask == 0 {
				unquoted["no bid or no ask"]++
			} else if q.bid > q.ask {
				unquoted["a crossed quote"]++
			}
		}
	}
	for _, why := range slices.Sorted(maps.Keys(skipped)) {
		remarks = append(remarks, fmt.Sprintf("skipped %s %s", Count(skipped[why], "option"), why))
	}
	left := "left out of the surface, but still booked"
	if c.marketOnly {
		left = "left out of the surface"
	}
	for _, why := range slices.Sorted(maps.Keys(unquoted)) {
		remarks = append(remarks, fmt.Sprintf("%s: %s with %s", left, Count(unquoted[why], "option"), why))
	}
	for _, d := range s.market.Dividends {
		if years := now.YearsUntil(calendar.AtOpen(d.ExDate)); years > 0 {
			s.chain.Dividends = append(s.chain.Dividends, option.Dividend{Years: years, Amount: d.Amount})
		}
	}
	slices.SortFunc(s.chain.Dividends, func(a, b option.Dividend) int { return cmp.Compare(a.Years, b.Years) })
	return remarks
}

const (
	// spotAgreement is the share by which a printed spot may differ from parity without a word: about a stock's spread.
	spotAgreement = 5e-4
	// poorFit is the share of quotes reproduced below which something is amiss. A sound chain has nearly all.
	poorFit = 0.9
	// clearlyBetter is the share of quotes by which another exercise style must fit better to be worth a word.
	clearlyBetter = 0.05
)

var rateSources = map[chain.RateSource]string{
	chain.RateGiven:   "as given",
	chain.RateOfBoxes: "from box spreads; --rate gives another",
	chain.RateOfCarry: "from the growth of the forwards, as if there were no yield; --rate gives the true one",
	chain.RateUnknown: "because the quotes do not show it; give it with --rate",
}

// explain says what was concluded from the quotes.
func (s *snapshot) explain(m *chain.Market, say func(string, ...any)) {
	if printed := s.chain.PrintedSpot; s.chain.Spot == 0 && printed != 0 && math.Abs(printed/m.Spot-1) > spotAgreement {
		say("warning: the printed spot %.6g disagrees with put-call parity, which gives %.6g; parity is used, unless you give --spot", printed, m.Spot)
	}
	say("%s at %s: spot %.6g, rate %.2f%% %s", s.market.Underlying, s.market.Time, m.Spot, 100*m.Rate.Level, rateSources[m.RateFrom])
	if n := len(m.Forwards); n > 0 {
		last := m.Forwards[n-1]
		say("%s from parity, the last %.6g for %s, a yield of %.2f%%", Count(n, "forward"), last.Price, last.Expiry, math.Round(1e4*last.Yield)/100+0)
		if s.chain.Yield != nil {
			say("--yield is not used, since parity gives the yields")
		}
	}
	say("a surface of %s values %s of the %s within the spread, and %s of the %s that are out of the money",
		Count(len(m.Surface), "point"), grouped(m.Inside), Count(m.Quoted, "quoted option"), grouped(m.OutOfMoney.Inside), grouped(m.OutOfMoney.Quoted))
	if float64(m.Inside) < poorFit*float64(m.Quoted) {
		say("warning: that is a poor fit, so the rate is in doubt too; the usual causes are stale quotes, cash dividends that --dividends does not give, and a wrong --exercise")
	}
}

// checkStyle says where the table of roots, or the quotes, speak against the exercise style.
func (s *snapshot) checkStyle(ctx context.Context, m *chain.Market, root *listed.Root, say func(string, ...any)) {
	other := s.chain
	if other.Exercise = option.American; s.chain.Exercise == option.American {
		other.Exercise = option.European
	}
	switch {
	case root.Known && root.Exercise == s.chain.Exercise:
		say("the options of %s are %s", root.Underlying, root.Exercise)
	case root.Known:
		say("warning: the options of %s are %s, but --exercise has them taken as %s", root.Underlying, root.Exercise, s.chain.Exercise)
	}
	if float64(m.Inside) >= (1-clearlyBetter)*float64(m.Quoted) {
		return
	}
	if better, err := chain.Imply(ctx, &other); err == nil && float64(better.Inside-m.Inside) >= clearlyBetter*float64(m.Quoted) {
		say("warning: the quotes contradict the style %s: as %s options, %s of them are valued within the spread, and not %s; if that is what they are, give --exercise %s",
			s.chain.Exercise, other.Exercise, grouped(better.Inside), grouped(m.Inside), other.Exercise)
	}
}
