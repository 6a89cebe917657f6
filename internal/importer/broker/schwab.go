package broker

import (
	"strings"

	"github.com/tickmark/tickmark/internal/importer/table"
)

var schwabTransactions = layout{
	schema: oneTable("Schwab (transactions)", transactions, columns{
		{Name: "date", Clean: asOf}, {Name: "fees", Aliases: "fees & comm"}, {Name: "net_amount", Aliases: "amount"},
	}, func(l table.Line) bool { return l.Has("Fees & Comm", "Action", "Symbol") }),
	reader: rowReader(func(r row, e *entry) {
		r.act(e, r.Text("action"), schwabActions[r.Word("action")], r.Text("symbol"))
	}).reader,
}

// asOf keeps the date that counts of "03/23/2026 as of 03/20/2026".
func asOf(text string) string {
	if _, date, found := strings.Cut(text, " as of "); found {
		return date
	}
	return text
}

var schwabActions = map[string]action{
	"buy": buy, "buy-to-open": buy, "buy-to-close": buy, "buy-to-cover": buy, "reinvest-shares": buy,
	"sell": sell, "sell-to-open": sell, "sell-to-close": sell, "sell-short": sell,
	"cancel-buy": sell, "cancel-sell": buy,
	"expired": expired, "assigned": assigned, "exchange-or-exercise": exercised, "exercised": exercised,
	"stock-split": sharesOfSplit, "reverse-split": sharesOfSplit,
	"options-frwd-split": sharesOfSplit, "options-frwd-split-adj": sharesOfSplit,
}

var schwabPositions = layout{
	schema: oneTable("Schwab (positions)", positions, columns{
		{Name: "quantity", Aliases: "qty (quantity)"}, {Name: "cost_basis", Clean: numberOnly}, {Name: "price", Clean: numberOnly},
	}, func(l table.Line) bool {
		return l.Has("Symbol", "Description") && (l.Has("Qty (Quantity)") || l.Has("Quantity", "Cost Basis") && (l.Has("Price Change $") || l.Has("Market Value", "Security Type")))
	}),
	reader: rowReader(func(r row, e *entry) { r.hold(e, r.Text("symbol")) }).reader,
}
