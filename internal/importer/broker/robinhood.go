package broker

import (
	"strings"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// Robinhood has no column of fees. They are what the amount lacks.
var robinhood = layout{
	schema: oneTable("Robinhood (account activity)", transactions, columns{
		{Name: "date", Aliases: "activity date"}, {Name: "symbol", Aliases: "instrument"}, {Name: "action", Aliases: "trans code"},
		{Name: "net_amount", Aliases: "amount"}, {Name: "quantity", Clean: surrendered},
	}, func(l table.Line) bool { return l.Has("Activity Date", "Trans Code") }),
	reader: rowReader(func(r row, e *entry) {
		code, symbol := r.Word("action"), r.Text("symbol")
		a, ofOption := robinhoodOptionActions[code]
		if ofOption {
			symbol, _, _ = strings.Cut(r.Text("description"), "\n")
			if _, contract, found := strings.Cut(symbol, " for "); found { // as in "Option Expiration for …"
				symbol = contract
			}
		} else {
			a = robinhoodActions[code]
		}
		r.act(e, r.Text("action"), a, strings.TrimSpace(symbol))
	}).reader,
}

// surrendered reads the S of "100S", which marks shares that are given up.
func surrendered(text string) string {
	if number, found := strings.CutSuffix(text, "S"); found {
		return "-" + number
	}
	return text
}

var (
	robinhoodActions       = map[string]action{"buy": buy, "sell": sell, "ss": sell, "bc": buy, "spl": sharesOfSplit, "spr": sharesOfSplit, "occ": paid}
	robinhoodOptionActions = map[string]action{"bto": buy, "btc": buy, "sto": sell, "stc": sell, "oexp": expired, "oasgn": assigned, "oexcs": exercised}
)
