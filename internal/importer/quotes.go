package importer

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// These bound the memory of a chain, which must be seen whole. The largest listed chains are a sixth of the first.
const (
	maxChainOptions = 200_000   // of one day
	maxChainQuotes  = 2_000_000 // of all days
)

// quote is one option of a chain.
type quote struct {
	listed.Option
	// rootless says that the file has no root, so that of the option is the name of its underlying.
	rootless       bool
	line           int
	time           domain.Instant
	bid, ask, spot float64
}

// quoteDay is the last quote of each option on one day.
type quoteDay struct {
	quotes          []quote
	places          map[listed.Option]int
	repeated        int
	time, lastTrade domain.Instant // the latest of each
}

// readQuotes returns the days in order. A file that has no dates is one day.
func (c *chainImport) readQuotes(s *sender) ([]*quoteDay, error) {
	days, total := map[domain.Date]*quoteDay{}, 0
	for r, err := range c.Records() {
		if err != nil {
			return nil, err
		}
		var quotes []quote
		if r.Fault() == nil {
			quotes = c.quotesOf(r)
		}
		lastTrade := domain.Instant(0)
		if r.Fault() == nil && !r.IsDate("last_trade") {
			lastTrade = r.Instant("last_trade")
		}
		if fault := r.Fault(); fault != nil {
			if fault.Field == "underlying" && !r.HasColumn("underlying") {
				return nil, errors.New("it does not name its underlying; give --underlying")
			}
			s.refuse(r.Line, fault)
			continue
		}
		date := domain.Date(0)
		if at := quotes[0].time; at != 0 {
			date = c.calendarOf(&quotes[0]).DateOf(at)
		}
		day := days[date]
		if day == nil {
			day = &quoteDay{places: map[listed.Option]int{}}
			days[date] = day
		}
		total, day.lastTrade = total+day.add(quotes), max(day.lastTrade, lastTrade)
		if len(day.quotes) > maxChainOptions || total > maxChainQuotes {
			return nil, fmt.Errorf("it has more than %s on one day, or %s in all; import one underlying, and fewer days, at one time",
				Count(maxChainOptions, "option"), grouped(maxChainQuotes))
		}
	}
	if undated := days[0]; undated != nil && len(days) == 2 { // some rows leave the time to the others
		delete(days, 0)
		for _, day := range days {
			day.add(undated.quotes)
		}
	}
	ordered := make([]*quoteDay, 0, len(days))
	for _, date := range slices.Sorted(maps.Keys(days)) {
		ordered = append(ordered, days[date])
	}
	return ordered, nil
}

// add returns how many of the options are new. Of two quotes it keeps the later, or else the first.
func (d *quoteDay) add(quotes []quote) (added int) {
	for _, q := range quotes {
		i, seen := d.places[q.Option]
		if !seen {
			d.places[q.Option], d.quotes, added = len(d.quotes), append(d.quotes, q), added+1
		} else if d.repeated++; q.time > d.quotes[i].time {
			d.quotes[i] = q
		}
		d.time = max(d.time, q.time)
	}
	return added
}

func (c *chainImport) quotesOf(r *table.Record) (quotes []quote) {
	if r.HasColumn("call_bid") {
		quotes = []quote{c.quoteOf(r, "call_", option.Call), c.quoteOf(r, "put_", option.Put)}
	} else {
		typ := word[option.Type](r, "type")
		if strike := r.Written("strike"); typ == "" && strings.TrimRight(strike, "CP") != strike { // as in 95.00C
			typ = option.Type(synonyms["type"][strings.ToLower(strike[len(strike)-1:])])
		}
		quotes = []quote{c.quoteOf(r, "", typ)}
	}
	if r.Fault() != nil {
		return nil
	}
	at := c.timeOf(r, &quotes[0])
	for i := range quotes {
		quotes[i].time = at
	}
	if currency := currencyOf(r, "currency"); r.Fault() == nil && !quotes[0].InCoin() {
		c.fileCurrency = cmp.Or(c.fileCurrency, currency)
	}
	if name := r.Text("underlying"); r.Fault() == nil && c.named[quotes[0].Root] == "" {
		c.named[strings.Clone(quotes[0].Root)] = strings.Clone(name)
	}
	return quotes
}

// timeOf returns when a row was quoted, or 0. A date alone means --time-of-day, or else the close.
func (c *chainImport) timeOf(r *table.Record, q *quote) domain.Instant {
	switch {
	case !r.IsTime("time") && (!c.time.IsZero() || title(c.Table, "date") != ""):
		return 0 // such as the time of day of a last trade
	case !r.IsDate("time") || c.Options().TimeOfDay != "":
		return r.Instant("time")
	}
	calendar := c.calendarOf(q)
	if strings.HasSuffix(r.Header("bid"), "1545") {
		calendar[0].ClosingTime = "15:45"
	}
	if c.time.IsZero() {
		c.Note("its dates have no time of day, so the quotes are taken to be of %s in %s; --time-of-day and --time-zone give another",
			calendar[0].ClosingTime, calendar[0].TimeZone)
	}
	return calendar.AtClose(r.When("time"))
}

func (c *chainImport) quoteOf(r *table.Record, side string, typ option.Type) quote {
	q := quote{line: r.Line, bid: r.Amount(side + "bid"), ask: r.Amount(side + "ask"), spot: r.Amount("spot")}
	if q.bid < 0 {
		refuse(r, side+"bid", "is negative")
	} else if q.ask < 0 {
		refuse(r, side+"ask", "is negative")
	}
	if bid, ask := r.Amount("spot_bid"), r.Amount("spot_ask"); q.spot == 0 && bid > 0 && ask > 0 {
		q.spot = (bid + ask) / 2
	}
	terms := domain.Terms{Type: typ, Strike: r.Amount("strike")}
	l, field := listedIn(r, side+"symbol", "root")
	switch {
	case field != "":
		fill(r, l, &terms)
		expiryIn(r, l)
		c.symbols = true
	case !r.Has("strike") || !r.Has("expiry"):
		refuse(r, side+"symbol", "%s is not an option's symbol such as SPY260320C00600000, and the row has no strike and expiry", table.Quote(r.Text(side+"symbol")))
	default:
		l = spelledOut(r, &terms, cmp.Or(r.Text("root"), r.Text("underlying"), r.Text(side+"symbol"), c.market.Underlying))
		q.rootless = !r.Has("root")
	}
	if l.InCoin() {
		price := cmp.Or(q.spot, c.chain.Spot)
		if q.bid, q.ask = q.bid*price, q.ask*price; price <= 0 {
			refuse(r, "spot", "is missing, but is needed to turn a price in %s into dollars; give --spot", l.Root)
		}
		r.Note("its prices are in %s, and are turned into dollars at the underlying's price", l.Root)
	}
	q.Option, q.Root = l, strings.Clone(l.Root) // a part of a line would keep all of it
	return q
}

// spelledOut returns the contract of a row that has no symbol.
func spelledOut(r *table.Record, terms *domain.Terms, root string) listed.Option {
	expiry := r.When("expiry")
	l := listed.Option{Root: root, Expiry: cmp.Or(expiry.Date, domain.DateOf(expiry.Instant.Time())), Type: terms.Type, Strike: terms.Strike}
	switch thousandths := l.Strike * 1000; {
	case root == "":
		refuse(r, "underlying", "is missing; give --underlying")
	case l.Type == "":
		refuse(r, "type", "is missing")
	case l.Type != option.Call && l.Type != option.Put:
		refuse(r, "type", "%s is neither call nor put", table.Quote(string(l.Type)))
	case !(thousandths >= 1 && thousandths < 1e12) || math.Abs(thousandths-math.Round(thousandths)) > 1e-4:
		refuse(r, "strike", "%v does not fit a symbol, which holds thousandths from 0.001 to 999999999.999", l.Strike)
	}
	return l
}

// title returns the text after a label above the header, as in "Last: 589.25".
func title(t *table.Table, label string) string {
	for _, text := range t.Title {
		if name, value, found := strings.Cut(text, ":"); found && strings.EqualFold(strings.TrimSpace(name), label) {
			return value
		}
	}
	return ""
}

// rootOf returns an option's terms: by the flags, else by its root.
func (c *chainImport) rootOf(q *quote) listed.Root {
	root := c.roots.Of(q.Option)
	if q.rootless {
		root = c.roots.OfFamily(q.Option)
	}
	if !root.Known && c.nse {
		root = listed.OnNSE(root.Underlying)
	}
	root.ClosingTime, root.TimeZone = cmp.Or(c.market.ClosingTime, root.ClosingTime), cmp.Or(c.market.TimeZone, root.TimeZone)
	return root
}

func (c *chainImport) calendarOf(q *quote) domain.Calendar {
	root := c.rootOf(q)
	return domain.Calendar{{ClosingTime: root.ClosingTime, TimeZone: root.TimeZone}}
}

// family settles the underlying, and returns the roots of the options on it. Any other root is that of another
// underlying, or of an adjusted contract that delivers something else.
func (c *chainImport) family(days []*quoteDay) (own map[string]bool, err error) {
	families := map[string][]string{}
	for _, day := range days {
		for i := range day.quotes {
			q := &day.quotes[i]
			if name := listed.Bare(c.roots.Of(q.Option).Underlying); !slices.Contains(families[name], q.Root) {
				families[name] = append(families[name], q.Root)
			}
		}
	}
	first := &days[0].quotes[0]
	name := cmp.Or(c.market.Underlying, c.named[first.Root])
	roots := slices.Concat(families[listed.Bare(name)], families[listed.Bare(name)+"W"])
	if name == "" {
		roots = nil
	}
	if len(families) == 1 {
		name, roots = cmp.Or(name, c.roots.Of(first.Option).Underlying), slices.Collect(maps.Values(families))[0]
	}
	if len(roots) == 0 {
		all := slices.Sorted(maps.Keys(families))
		return nil, fmt.Errorf("it has options on %s; choose one with --underlying", strings.Join(all[:min(len(all), 10)], ", "))
	}
	c.market.Underlying, own = name, map[string]bool{}
	for _, root := range roots {
		own[root] = true
	}
	return own, nil
}
