package importer

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// A chain has one contract a row, as Yahoo's, or a call and a put side by side, as Cboe's.
var chainSchema = &table.Schema{
	Fields: slices.Concat(quoteFields(""), quoteFields("call_"), quoteFields("put_"), fields{
		typeField,
		{Name: "strike", Kind: table.Number, Aliases: strikeField.Aliases, Dash: true, Clean: func(text string) string { return strings.TrimRight(text, "CP") }},
		{Name: "expiry", Kind: table.Time, Aliases: expiryAliases},
		{Name: "underlying", Aliases: "underlier,underlying symbol,ticker", Guesses: "act symbol"},
		{Name: "root", Aliases: "option root,root symbol", Spare: true},
		{Name: "spot", Kind: table.Number, Aliases: "spot price,underlying price,underlying last", Guesses: "underlying value,active underlying price", Dash: true},
		{Name: "spot_bid", Kind: table.Number, Aliases: "underlying bid,underlying bid 1545", Guesses: "underlying bid eod", Dash: true, Spare: true},
		{Name: "spot_ask", Kind: table.Number, Aliases: "underlying ask,underlying ask 1545", Guesses: "underlying ask eod", Dash: true, Spare: true},
		{Name: "currency", Aliases: "ccy"},
		{Name: "dte", Spare: true}, // not needed, and no slip for date
		{Name: "last_trade", Kind: table.Time, Aliases: "last trade date,last trade time", Dash: true},
		{Name: "time", Kind: table.Time, Aliases: timeFields[0].Aliases + ",quote unixtime,quote datetime", Guesses: "creation timestamp"},
		{Name: "date", Kind: table.Time, Aliases: timeFields[1].Aliases + ",data date"},
	}),
	Rename: nameSides,
	Check: func(has func(string) bool) error {
		quoted := func(side string) bool { return has(side+"bid") && has(side+"ask") }
		named := has("symbol") || has("call_symbol") || has("root") && !has("strike")
		return cmp.Or(
			need(quoted("") || quoted("call_") && quoted("put_"), "bid and ask", ""),
			need(named || has("strike"), "the option's symbol, or for its strike", ""),
			need(named || has("expiry") || has("root"), "the option's symbol, or for its expiry", "--expiry"),
		)
	},
}

// chainFlagSchema is what flags say of a chain as a whole.
var chainFlagSchema = &table.Schema{Fields: fields{
	{Name: "underlying"}, {Name: "book"}, {Name: "exercise"}, {Name: "multiplier", Kind: table.Number}, {Name: "expiry", Kind: table.Time},
	{Name: "time", Kind: table.Time}, {Name: "closing_time"}, {Name: "closing_zone"}, {Name: "currency"},
	{Name: "spot", Kind: table.Number}, ratePart, {Name: "yield", Kind: table.Ratio, Unusual: unusualRate}, datedDividends,
}}

func quoteFields(side string) fields {
	return append(fields{symbolField(side)}, priceFields(side)...)
}

func symbolField(side string) table.Field {
	if side == "" {
		return table.Field{Name: "symbol", Aliases: occAliases + ",instrument name", Guesses: "option,instrument"}
	}
	return table.Field{Name: side + "symbol", Aliases: strings.TrimSuffix(side, "_") + "s"}
}

// priceFields are a side's bid and ask. Cboe DataShop has two of each, and the better are those of 15:45.
func priceFields(side string) (both fields) {
	for _, name := range []string{"bid", "ask"} {
		f := table.Field{Name: side + name, Kind: table.Number, Dash: true}
		if side == "" {
			f.Aliases, f.Guesses = strings.ReplaceAll("* price,* 1545,best * price,best *", "*", name), name+" eod"
			f.Twice = "if calls and puts stand side by side, name the columns Call Bid, Call Ask, Put Bid and Put Ask"
		} else {
			f.Aliases = side[:1] + " " + name + "," + side + name + " price"
		}
		both = append(both, f)
	}
	return both
}

// sided matches the headers that a table has once for its calls, and once for its puts.
var sided = regexp.MustCompile(`(?i)^(bid|ask|bid price|ask price|iv)$`)

// nameSides tells the two sides of a table apart. The strike divides them. Each is named by its column of symbols, as
// Cboe does, or in a line above the header, as NSE does.
func nameSides(names []string, above table.Line) []string {
	find := func(line []string, words ...string) int {
		return slices.IndexFunc(line, func(name string) bool { return slices.Contains(words, strings.ToLower(name)) })
	}
	calls, puts, strike := find(names, "calls"), find(names, "puts"), find(names, "strike", "strike price")
	divide := max(calls, puts)
	if calls < 0 || puts < 0 {
		calls, puts, divide = find(above, "calls", "call"), find(above, "puts", "put"), strike
	} else if strike > min(calls, puts) {
		divide = min(divide, strike)
	}
	if calls < 0 || puts < 0 || divide < 0 {
		return names
	}
	names = slices.Clone(names)
	for i, name := range names {
		switch {
		case !sided.MatchString(name):
		case (i < divide) == (calls < puts):
			names[i] = "Call " + name
		default:
			names[i] = "Put " + name
		}
	}
	return names
}
