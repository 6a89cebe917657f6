// Package fx works out exchange rates from the prices of currency pairs. It does no I/O.
package fx

import (
	"cmp"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// Pair is the price of one unit of a base currency in another currency.
type Pair struct {
	Underlying   string         `json:"underlying"`
	BaseCurrency string         `json:"base_currency"`
	Currency     string         `json:"currency"`
	Spot         float64        `json:"spot"`
	SpotTime     domain.Instant `json:"spot_time"`
	Stale        bool           `json:"stale,omitzero"`
}

// Rate is what one unit of a currency is worth in the reporting currency.
type Rate struct {
	Currency string  `json:"currency"`
	Rate     float64 `json:"rate"           doc:"One unit of the currency, in the reporting currency"`
	Pairs    []Pair  `json:"pairs,omitzero" doc:"The pair that it comes from, or the two of a cross"`
	Stale    bool    `json:"stale,omitzero" doc:"The price of one of the pairs is stale"`
}

// minorUnits are the hundredths in which exchanges quote shares and commodities, with the currency of each.
var minorUnits = map[string]string{"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILa": "ILS", "ILA": "ILS", "USc": "USD", "USX": "USD"}

// Major returns the currency that a unit belongs to, and how many of the unit make one of it.
func Major(unit string) (currency string, per float64) {
	if major, ok := minorUnits[unit]; ok {
		return major, 100
	}
	return unit, 1
}

// Table gives the rates between the currencies of some pairs. The zero Table knows no pair.
type Table struct {
	legs map[string][]leg // by the major currency that they start from
}

// leg is a pair, read from one of its currencies to the other. One unit of the first is worth over / under of the second.
type leg struct {
	pair        Pair
	to          string
	over, under float64
}

// New returns the table of some pairs. It passes over one that has no price, or lacks one of its currencies.
func New(pairs []Pair) *Table {
	t := &Table{legs: make(map[string][]leg)}
	for _, p := range pairs {
		base, perBase := Major(p.BaseCurrency)
		quote, perQuote := Major(p.Currency)
		if p.Spot > 0 && base != "" && quote != "" && base != quote {
			t.legs[base] = append(t.legs[base], leg{p, quote, p.Spot * perBase, perQuote})
			t.legs[quote] = append(t.legs[quote], leg{p, base, perQuote, p.Spot * perBase})
		}
	}
	return t
}

// Rate returns what one unit of from is worth in to: by a pair of the two, either way round, or else crossed through
// one other currency. It reports false if there is no such way, or if from is empty, which is no currency.
//
// Which pairs it uses does not depend on their prices, so a table of moved prices moves the same rate.
func (t *Table) Rate(from, to string) (Rate, bool) {
	source, perSource := Major(from)
	target, perTarget := Major(to)
	if source == "" || target == "" {
		return Rate{}, false
	}
	var best route
	if source != target {
		routes := t.routes(source, target)
		if len(routes) == 0 {
			return Rate{}, false
		}
		best = slices.MinFunc(routes, route.compare)
	}
	r, over, under := Rate{Currency: from, Stale: best.staleSince() != domain.Never}, perTarget, perSource
	for _, l := range best {
		over, under, r.Pairs = over*l.over, under*l.under, append(r.Pairs, l.pair)
	}
	r.Rate = over / under
	return r, true
}

// route is one leg or two.
type route []leg

func (t *Table) routes(source, target string) (all []route) {
	for _, first := range t.legs[source] {
		if first.to == target {
			all = append(all, route{first})
			continue
		}
		for _, second := range t.legs[first.to] {
			if second.to == target {
				all = append(all, route{first, second})
			}
		}
	}
	return all
}

// staleSince returns the time of the route's oldest stale price, or Never if it has none.
func (r route) staleSince() domain.Instant {
	since := domain.Never
	for _, l := range r {
		if l.pair.Stale {
			since = min(since, l.pair.SpotTime)
		}
	}
	return since
}

// compare puts fresh routes first, and stale ones by age. Among fresh ones time plays no part, or a total would hop
// from pair to pair with each tick: a pair beats a cross, a cross goes through the deepest market, and names settle the rest.
func (r route) compare(s route) int {
	return cmp.Or(
		cmp.Compare(s.staleSince(), r.staleSince()),
		cmp.Compare(len(r), len(s)),
		cmp.Compare(depthRank(r[0].to), depthRank(s[0].to)),
		slices.CompareFunc(r, s, func(a, b leg) int { return cmp.Compare(a.pair.Underlying, b.pair.Underlying) }),
	)
}

func depthRank(currency string) int {
	deepest := []string{"USD", "EUR"}
	if i := slices.Index(deepest, currency); i >= 0 {
		return i
	}
	return len(deepest)
}
