package importer

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// maxChainOptions bounds the memory of a chain, which must be seen whole. The largest listed chains are a sixth of it.
const maxChainOptions = 200_000

// quote is one option of a chain.
type quote struct {
	listed
	line     int
	bid, ask float64
}

// quoteTable is what a chain's file says.
type quoteTable struct {
	quotes               []quote
	underlying, currency string
	cleared              bool // the file has OCC symbols, so its prices are in dollars
	spot                 float64
	time, lastTrade      domain.Instant // the latest of each
}

func readQuotes(t *table.Table, s *sender, underlying string) (*quoteTable, error) {
	qt := &quoteTable{underlying: underlying}
	for r, err := range t.Records() {
		if err != nil {
			return nil, err
		}
		if r.Fault() == nil {
			qt.read(r)
		}
		if fault := r.Fault(); fault != nil {
			s.refuse(r.Line, fault)
		}
		if len(qt.quotes) > maxChainOptions {
			return nil, fmt.Errorf("it has more than %s; import one underlying at one time", Count(maxChainOptions, "option"))
		}
	}
	return qt, nil
}

// read takes all of a row, or nothing.
func (qt *quoteTable) read(r *table.Record) {
	var quotes []quote
	if r.HasColumn("call_bid") {
		quotes = []quote{qt.quoteOf(r, "call_", option.Call), qt.quoteOf(r, "put_", option.Put)}
	} else {
		quotes = []quote{qt.quoteOf(r, "", word[option.Type](r, "type"))}
	}
	spot, currency, time, lastTrade := r.Amount("spot"), r.Code("currency"), r.Instant("time"), domain.Instant(0)
	if !r.IsDate("last_trade") {
		lastTrade = r.Instant("last_trade")
	}
	if r.Fault() != nil {
		return
	}
	qt.quotes = append(qt.quotes, quotes...)
	qt.underlying, qt.currency, qt.spot = cmp.Or(qt.underlying, r.Text("underlying")), cmp.Or(qt.currency, currency), cmp.Or(qt.spot, spot)
	qt.time, qt.lastTrade = max(qt.time, time), max(qt.lastTrade, lastTrade)
}

func (qt *quoteTable) quoteOf(r *table.Record, side string, typ option.Type) quote {
	q := quote{line: r.Line, bid: r.Amount(side + "bid"), ask: r.Amount(side + "ask")}
	if q.bid < 0 {
		refuse(r, side+"bid", "is negative")
	} else if q.ask < 0 {
		refuse(r, side+"ask", "is negative")
	}
	terms := domain.Terms{Type: typ, Strike: r.Amount("strike")}
	l, field := listedIn(r, side+"symbol")
	switch {
	case field != "":
		l.fill(r, &terms)
		l.expiryIn(r)
		qt.cleared = true
	case !r.Has("strike") || !r.Has("expiry"):
		refuse(r, side+"symbol", "%s is not an OCC symbol such as SPY260320C00600000, and the row has no strike and expiry", table.Quote(r.Text(side+"symbol")))
	default:
		l = spelledOut(r, &terms, cmp.Or(r.Text("underlying"), r.Text(side+"symbol"), qt.underlying))
	}
	q.listed = l
	return q
}

// spelledOut returns the contract of a row that has no OCC symbol.
func spelledOut(r *table.Record, terms *domain.Terms, root string) listed {
	expiry := r.When("expiry")
	l := listed{root: root, expiry: cmp.Or(expiry.Date, domain.DateOf(expiry.Instant.Time())), typ: terms.Type, strike: terms.Strike}
	switch thousandths := l.strike * 1000; {
	case root == "":
		refuse(r, "underlying", "is missing; give --underlying")
	case l.typ != option.Call && l.typ != option.Put:
		refuse(r, "type", "%s is neither call nor put", table.Quote(string(l.typ)))
	case !(thousandths >= 1 && thousandths < 1e8) || math.Abs(thousandths-math.Round(thousandths)) > 1e-6:
		refuse(r, "strike", "%v does not fit an OCC symbol, which holds 0.001 to 99999.999", l.strike)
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

// roots settles the underlying, and returns the roots of the options on it: its own, and that of its weeklies.
// Any other is another underlying, or an adjusted contract that delivers something else.
func (qt *quoteTable) roots() ([]string, error) {
	seen := map[string]bool{}
	for _, q := range qt.quotes {
		seen[q.root] = true
	}
	all := slices.Sorted(maps.Keys(seen))
	if len(all) == 1 {
		qt.underlying = cmp.Or(qt.underlying, all[0])
		return all, nil
	}
	own := slices.DeleteFunc(slices.Clone(all), func(root string) bool {
		root, name := bareSymbol(root), bareSymbol(qt.underlying)
		return name == "" || root != name && root != name+"W"
	})
	if len(own) == 0 {
		return nil, fmt.Errorf("it has options on %s; choose one with --underlying", strings.Join(all[:min(len(all), 10)], ", "))
	}
	return own, nil
}
