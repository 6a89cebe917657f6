package broker

import (
	"strings"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// This is the export that thinkorswim's accounts had before they moved to Schwab.
var ameritrade = layout{
	schema: oneTable("TD Ameritrade (transactions)", transactions, columns{
		{Name: "fees", Aliases: "reg fee"}, {Name: "net_amount", Aliases: "amount"},
	}, func(l table.Line) bool { return l.Has("TRANSACTION ID", "DESCRIPTION", "REG FEE") }),
	reader: rowReader(func(r row, e *entry) {
		name := r.Text("description")
		e.rootless = true
		r.act(e, name, actionOf(removal.ReplaceAllString(name, ""), ameritradeActions), r.Text("symbol"))
		if strings.HasPrefix(r.Text("symbol"), "MMDA") {
			e.skip(ofCash)
		}
	}).reader,
}

var ameritradeActions = []prefixed{
	{"BOUGHT", buy}, {"SOLD", sell}, {"EXPIRATION", expired}, {"ASSIGNMENT", assigned}, {"EXERCISE", exercised},
	{"STOCK SPLIT", sharesOfSplit}, {"MONEY MARKET", paid}, {"CASH ALTERNATIVES", paid},
}
