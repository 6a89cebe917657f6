package broker

import (
	"regexp"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// A position statement has a line for each symbol. Below it are a line for each option, which lacks the symbol, and often
// one for the stock, under the company's name.
var thinkorswimPositions = layout{
	schema: newSchema("thinkorswim (position statement)", columns{
		{Name: "symbol", Aliases: "instrument"}, {Name: "quantity", Aliases: "qty", Clean: numberOnly},
		{Name: "average_cost", Aliases: "trade price", Clean: numberOnly},
	}, isTosPositions, func() divider {
		within := false
		return func(l table.Line) (table.Role, string) {
			switch {
			case isTosPositions(l):
				within = true
				return table.Header, positions
			case tosFooter.MatchString(l.At(0)):
				within = false
			case within && l.At(0) != "":
				return table.Data, positions
			}
			return table.Aside, ""
		}
	}),
	reader: func() reader { return &tosHoldings{} },
}

func isTosPositions(l table.Line) bool { return l.Has("Instrument", "Qty", "Days", "Trade Price") }

var (
	tosFooter = regexp.MustCompile(`(?i)^(subtotals?:?$|overall |cash & sweep|group )`)
	tosOption = regexp.MustCompile(`^(\d+)\S* (.* (?:CALL|PUT))$`)
)

type tosHoldings struct {
	symbol string
	// heading is the entry of the symbol's line, until the next line has been read.
	heading *entry
}

func (b *tosHoldings) read(r row, e *entry) {
	text, heading := r.Text("symbol"), b.heading
	b.heading = nil
	option := tosOption.FindStringSubmatch(text)
	repeats := heading != nil && heading.quantity != 0 && heading.quantity == r.Amount("quantity") && len(text) > len("GOOGL")
	switch isSymbol := !strings.Contains(text, " ") && !repeats; {
	case isSymbol:
		b.symbol, b.heading = text, e
	case option == nil && heading != nil && r.Has("quantity"):
		heading.kind, heading.fault = aside, nil
	}
	switch {
	case r.Amount("quantity") == 0:
	case strings.HasPrefix(b.symbol, "/"):
		unsupported(e, "the future or its option "+b.symbol)
	case option != nil:
		e.multiplier, _ = strconv.ParseFloat(option[1], 64) // digits
		e.rootless = true
		r.hold(e, b.symbol+" "+option[2])
	default:
		r.hold(e, b.symbol)
	}
}

func (*tosHoldings) finish([]*entry) {}
