package importer

import (
	"cmp"
	"slices"
	"strings"

	"golang.org/x/text/currency"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// This file reads the columns that change what a row is.

// instruments are the words for each, as Record.Word gives them.
var instruments = map[string]domain.Instrument{
	"option": domain.Option, "options": domain.Option, "opt": domain.Option, "fop": domain.Option, "vanilla": domain.Option,
	"stock": domain.Stock, "stocks": domain.Stock, "stk": domain.Stock, "share": domain.Stock, "shares": domain.Stock,
	"equity": domain.Stock, "common-stock": domain.Stock, "etf": domain.Stock, "spot": domain.Stock, "fx-spot": domain.Stock,
	"forward": domain.Forward, "forwards": domain.Forward, "fwd": domain.Forward, "fx-forward": domain.Forward, "outright": domain.Forward,
	"future": domain.Future, "futures": domain.Future, "fut": domain.Future,
}

// otherProducts are neither one option nor any other instrument.
var otherProducts = []string{
	"straddle", "strangle", "spread", "vertical", "calendar", "diagonal", "butterfly", "condor", "iron condor", "iron butterfly",
	"collar", "risk reversal", "call spread", "put spread", "seagull", "combo", "swap", "fx swap", "swaption", "bond", "cfd", "ndf",
	"warrant", "autocall", "autocallable", "accumulator", "variance swap",
}

// notOptions are the cells that keep a row with no type from being a call.
var notOptions = slices.Concat(otherProducts, []string{"forward", "forwards", "fwd", "fx forward", "future", "futures", "fut"})

// readInstrument finds what a row holds. The column of instruments may hold symbols instead, and that of types may
// hold instruments.
func readInstrument(r *table.Record, terms *domain.Terms) {
	if kind := instruments[string(terms.Type)]; kind != "" && kind != domain.Option {
		terms.Instrument, terms.Type = kind, ""
	}
	for _, field := range []string{"instrument", "product"} {
		if !r.Has(field) || field == "instrument" && instrumentIsSymbol(r) {
			continue
		}
		text, kind := r.Text(field), instrumentNamed(r.Word(field))
		switch {
		case kind == domain.Stock && (terms.Type != "" || terms.Strike != 0) && (field == "product" || r.Word(field) == "equity"):
			// It is the class of the underlying.
		case kind != "" && cmp.Or(terms.Instrument, kind) != kind:
			refuse(r, field, "is %s, but another column says %s", table.Quote(text), terms.Instrument)
		case kind != "":
			terms.Instrument = kind
		case terms.Type == "" && terms.Instrument == "" && !namesOption(r):
			refuse(r, field, "%s is not an option, stock, a forward or a future; give each leg of a strategy a row of its own, with its type", table.Quote(text))
		default:
			r.Note("the column %s is not read where a row's other cells say what it is", table.Quote(r.Header(field)))
		}
		if terms.Payoff == "" && slices.Contains(telltales["payoff"], strings.TrimSuffix(r.Word(field), "-option")) {
			refuse(r, "payoff", "is not given, but the column %s has %s", table.Quote(r.Header(field)), table.Quote(text))
		}
	}
}

func instrumentNamed(word string) domain.Instrument {
	if strings.HasSuffix(word, "-option") || strings.HasSuffix(word, "-options") {
		return domain.Option
	}
	return instruments[word]
}

// instrumentIsSymbol reports whether a row's column of instruments names the underlying or the contract. A word in
// capitals, such as SPOT, is a symbol unless the row has another.
func instrumentIsSymbol(r *table.Record) bool {
	text, word := r.Text("instrument"), r.Word("instrument")
	if !r.HasColumn("instrument") || text == "" || slices.Contains(otherProducts, strings.ReplaceAll(word, "-", " ")) && text != "BOND" {
		return false
	}
	const longestTicker = 4
	return instrumentNamed(word) == "" || len(text) <= longestTicker && text == strings.ToUpper(text) && !r.Has("symbol") && !r.Has("underlying")
}

// symbolFields are those that may name a row's contract, in order.
func symbolFields(r *table.Record) []string {
	if instrumentIsSymbol(r) {
		return []string{"occ_symbol", "symbol", "underlying", "instrument"}
	}
	return []string{"occ_symbol", "symbol", "underlying"}
}

func namesOption(r *table.Record) bool {
	_, field := listedIn(r, symbolFields(r)...)
	return field != ""
}

// statuses says of each whether its row is a trade that stands.
var statuses = map[string]bool{
	"filled": true, "executed": true, "done": true, "complete": true, "completed": true, "confirmed": true, "booked": true, "settled": true,
	"open": true, "live": true, "active": true, "new": true, "amended": true, "verified": true, "validated": true, "ok": true, "traded": true,

	"cancelled": false, "canceled": false, "rejected": false, "expired": false, "working": false, "pending": false, "queued": false,
	"replaced": false, "failed": false, "void": false, "voided": false, "deleted": false, "unfilled": false, "closed": false,
	"matured": false, "terminated": false, "exercised": false, "assigned": false, "inactive": false, "draft": false,
}

// idleStatus returns the status of a row that is no standing trade, or "".
func idleStatus(r *table.Record) string {
	status, _, _ := strings.Cut(r.Word("status"), ":") // as in "REJECTED: Not enough buying power"
	stands, known := statuses[status]
	switch {
	case status == "" || stands:
		return ""
	case !known:
		refuse(r, "status", "%s is not known to mean filled or not filled; change it, or use --ignore %s", table.Quote(r.Text("status")), table.Quote(r.Header("status")))
	}
	return status
}

// notFills are the cells that keep a row with no side from being a purchase.
var notFills = []string{
	"expiration", "expired", "assignment", "assigned", "exercise", "exercised", "cancelled", "canceled", "rejected",
	"dividend", "deposit", "withdrawal", "split", "receive deliver",
}

// otherCurrencies are in use, but are not in package currency.
var otherCurrencies = strings.Fields("GBp GBX ZAc ZAC ILA ILa USX USd CNH VES MRU SLE ZWG BTC ETH SOL XRP USDT USDC")

// currencyOf reads a currency, and questions a code that is none.
func currencyOf(r *table.Record, field string) string {
	code := r.Code(field)
	if _, err := currency.ParseISO(code); err != nil && code != "" && !slices.Contains(otherCurrencies, code) {
		r.Note("warning: %s is not the code of a currency, such as USD; values in it will be totalled apart from all others", table.Quote(code))
	}
	return code
}
