package broker

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// An export that has both gives the number in Account Number and a name in Account, which is the field's own name.
var fidelityHistory = layout{
	schema: oneTable("Fidelity (history)", transactions, columns{
		{Name: "date", Aliases: "run date"}, {Name: "reference", Aliases: "account number"}, {Name: "description", Aliases: "security description"},
		{Name: "net_amount", Aliases: "amount"},
	}, func(l table.Line) bool { return l.Has("Run Date", "Action", "Symbol") }),
	reader: rowReader(func(r row, e *entry) {
		name := r.Text("action")
		e.account, e.currency = cmp.Or(r.Text("reference"), accountNumber(e.account)), r.Code("currency")
		r.act(e, name, actionOf(name, fidelityActions), fidelitySymbol(r, e))
		if m := fidelityAsOf.FindStringSubmatch(name); m != nil {
			for _, format := range []string{"01-02-06", "Jan-02-2006", "01/02/2006", time.DateOnly} {
				if day, err := time.Parse(format, m[1]); err == nil {
					e.time, e.day = domain.When{Date: domain.DateOf(day)}, domain.DateOf(day)
				}
			}
		}
	}).reader,
}

var fidelityActions = []prefixed{
	{"YOU BOUGHT", buy}, {"YOU SOLD", sell}, {"REINVESTMENT", buy}, {"BUY CANCEL", sell}, {"SELL CANCEL", buy},
	{"EXPIRED", expired}, {"ASSIGNED", assigned}, {"EXERCISED", exercised},
	{"DISTRIBUTION SPINOFF", action{}}, {"DISTRIBUTION NAME", action{}}, {"DISTRIBUTION", sharesOfSplit}, {"REVERSE SPLIT", sharesOfSplit},
}

var (
	fidelityAsOf   = regexp.MustCompile(`(?i)\bas of (\S+)`)
	fidelityShares = regexp.MustCompile(`\((\d+) SHS\)`)
	fidelityNumber = regexp.MustCompile(`\b[A-Z\d]\d{8}$`)
)

// accountNumber keeps the number of "Individual X12345678".
func accountNumber(account string) string { return cmp.Or(fidelityNumber.FindString(account), account) }

// fidelitySymbol falls back on an option's description, since a statement has no symbol for it, or only a CUSIP.
func fidelitySymbol(r row, e *entry) string {
	symbol, description := r.Text("symbol"), strings.Join(strings.Fields(r.Text("description")), " ")
	if _, isOption, _ := listed.Parse(description); !isOption {
		return symbol
	}
	if m := fidelityShares.FindStringSubmatch(description); m != nil {
		e.multiplier, _ = strconv.ParseFloat(m[1], 64) // digits
	}
	if _, isOption, _ := listed.Parse(symbol); isOption {
		return symbol
	}
	return description
}

var fidelityPositions = layout{
	schema: oneTable("Fidelity (positions)", positions, columns{
		{Name: "account", Aliases: "account number,account name/number"}, {Name: "symbol", Aliases: "symbol/cusip"},
		{Name: "cost_basis", Aliases: "cost basis total", Clean: numberOnly}, {Name: "price", Clean: numberOnly},
		{Name: "average_cost", Aliases: "average cost basis,cost basis per share", Clean: numberOnly},
	}, func(l table.Line) bool {
		return l.Has("Quantity", "Description") && (l.Has("Symbol/CUSIP") || l.Has("Symbol", "Last Price", "Current Value"))
	}),
	reader: rowReader(func(r row, e *entry) { r.hold(e, fidelitySymbol(r, e)) }).reader,
}
