package broker

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// A statement tells each fill three times. The trade history has its legs and prices, the cash balance has its fees,
// and the order history adds nothing. Only the cash balance has expirations, assignments and the stock that they deliver.
var thinkorswim = layout{
	schema: newSchema("thinkorswim (account statement)", columns{
		{Name: "time", Aliases: "exec time"}, {Name: "action", Aliases: "side"}, {Name: "quantity", Aliases: "qty", Clean: numberOnly},
		{Name: "expiry", Aliases: "exp", Clean: thirdFriday}, {Name: "right", Aliases: "type"}, {Name: "code", Aliases: "option code,status"},
		{Name: "fees", Aliases: "misc fees"}, {Name: "commission", Aliases: "commissions & fees,commissions"},
		{Name: "gross_amount", Aliases: "amount"}, {Name: "average_cost", Aliases: "trade price"},
	}, func(l table.Line) bool {
		return tosSection(l) != "" && (!l.Has("Description", "Qty") || l.Has("Mark Value") || l.Has("Close Value"))
	}, func() divider {
		section := ""
		return func(l table.Line) (table.Role, string) {
			switch next := tosSection(l); {
			case next != "":
				section = next
				return table.Header, section
			case l.Filled() == 1 && l[0] != "": // the title of the next section
				section = ""
			case section != "" && l.Filled() > 1 && !slices.Contains(l, "TOTAL") && !slices.Contains(l, "OVERALL TOTALS"):
				return table.Data, section
			}
			return table.Aside, ""
		}
	}),
	reader: func() reader { return &tos{} },
}

const orders = "orders"

func tosSection(l table.Line) string {
	if !slices.ContainsFunc(l, func(text string) bool {
		return strings.EqualFold(text, "symbol") || strings.EqualFold(text, "description")
	}) {
		return ""
	}
	switch {
	case l.Has("Exec Time", "Side", "Qty", "Spread"):
		return transactions
	case l.Has("Time Placed", "Status"):
		return orders
	case l.Has("DATE", "TIME", "TYPE", "REF #", "BALANCE") && !l.Has("Amount(USD)"):
		return cash
	case l.Has("Symbol", "Qty", "Trade Price") && (l.Has("Option Code") || l.Has("Description")):
		return positions
	}
	return ""
}

var oldExpiry = regexp.MustCompile(`^([A-Z]{3})([1-5]?) (\d\d)$`)

// thirdFriday reads the expiries of older statements: MAR 15 is the third Friday of March 2015, and MAR2 15 the second.
func thirdFriday(text string) string {
	m := oldExpiry.FindStringSubmatch(text)
	if m == nil {
		return text
	}
	first, err := time.Parse("Jan 06", m[1]+" "+m[3])
	if err != nil {
		return text
	}
	week := int(cmp.Or(m[2], "3")[0] - '1')
	return first.AddDate(0, 0, int(time.Friday-first.Weekday()+7)%7+7*week).Format(time.DateOnly)
}

type tos struct {
	orders   []*tosOrder
	payments []tosPayment
	filled   []*entry // of the order history
}

// tosOrder is the legs that were filled together.
type tosOrder struct {
	symbol string
	legs   []*entry
	fees   float64
}

// tosPayment is a row of the cash balance for a fill. Its entry is that fill, as far as its words tell.
type tosPayment struct {
	*entry
	words []string
}

func (b *tos) read(r row, e *entry) {
	switch r.Section {
	case transactions:
		b.readLeg(r, e)
	case cash:
		b.readCash(r, e)
	case positions:
		tosContract(r, e)
		r.hold(e, cmp.Or(r.Text("code"), r.Text("symbol")))
	case orders:
		if status := r.Word("code"); status == "filled" {
			b.filled = append(b.filled, e)
		} else if status != "" {
			e.skip(unfilled)
		}
	}
}

func tosContract(r row, e *entry) {
	switch symbol, kind := r.Text("symbol"), r.Word("right"); {
	case strings.HasPrefix(symbol, "/"):
		unsupported(e, "the future or its option "+symbol)
	case kind == "forex" || kind == "crypto" || kind == "bond":
		unsupported(e, r.Text("right"))
	case (kind == "call" || kind == "put") && !r.Has("code"):
		r.spelledOut(e, symbol)
		e.rootless = true
	}
}

func (b *tos) readLeg(r row, e *entry) {
	name := r.Text("action")
	tosContract(r, e)
	if r.Has("time") || len(b.orders) == 0 {
		r.when(e)
		b.orders = append(b.orders, &tosOrder{symbol: r.Text("symbol")})
	}
	order := b.orders[len(b.orders)-1]
	order.legs = append(order.legs, e)
	e.time, e.day = order.legs[0].time, order.legs[0].day
	a := map[string]action{"BUY": buy, "SELL": sell}[strings.ToUpper(name)]
	if a.kind != fill {
		unknown(e, name)
	} else if e.time.IsZero() && e != order.legs[0] {
		e.refuse("time", "the first leg of its order has no time")
	}
	if e.Instrument == "" {
		r.contract(e, r.Text("symbol"))
	}
	e.kind, e.quantity, e.price, e.fees = fill, a.sign*math.Abs(r.Amount("quantity")), r.Number("price"), new(0.0)
	if moneyFund.MatchString(e.Symbol) {
		e.skip(ofCash)
	}
}
