package broker

import (
	"cmp"
	"math"
	"regexp"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// This file is what the brokers' own files share.

// The sections that mean the same for every broker. Any other is a part of an account's activity.
const (
	transactions = "transactions"
	positions    = "positions"
	details      = "details" // of the account, or of instruments
	cash         = "cash"
)

// fieldKinds are the fields that a layout can have.
var fieldKinds = []struct {
	kind  table.Kind
	names string
}{
	{table.Text, "account action subaction code reference level category symbol underlying description expiry right currency"},
	{table.Number, "quantity price net_amount gross_amount fees commission strike multiplier cost_basis average_cost"},
	{table.Time, "time date"},
}

// columns gives some fields their headers, or something to take off their cells. Every field also goes by its name.
type columns []table.Field

func newSchema(name string, own columns, recognise func(table.Line) bool, divide func() divider) *table.Schema {
	s := &table.Schema{Name: name, Sections: &table.Sections{Recognise: recognise, Divide: divide, Zone: "America/New_York"}}
	for _, group := range fieldKinds {
		for name := range strings.FieldsSeq(group.names) {
			field := table.Field{Name: name, Kind: group.kind, Dash: group.kind != table.Text || name == "expiry"}
			for _, c := range own {
				if c.Name == name {
					field.Aliases, field.Clean = c.Aliases, c.Clean
				}
			}
			s.Fields = append(s.Fields, field)
		}
	}
	return s
}

type divider = func(table.Line) (table.Role, string)

// oneTable returns the schema of an export that is one table, perhaps repeated, among titles, footers and totals.
func oneTable(name, section string, own columns, isHeader func(table.Line) bool) *table.Schema {
	return newSchema(name, own, isHeader, func() divider {
		begun := false
		return func(l table.Line) (table.Role, string) {
			switch {
			case isHeader(l):
				begun = true
				return table.Header, section
			case !begun || l.Filled() < 2 || totalLabel.MatchString(l[0]):
				return table.Aside, ""
			}
			return table.Data, section
		}
	})
}

var totalLabel = regexp.MustCompile(`(?i)^(\w+ totals?|sub ?total.*|total .*|(?-i:Total)|account type)$`)

// row is a record with what brokers' rows have in common.
type row struct{ *table.Record }

// when gives an entry its time. A date may have the one that counts after it, as in "03/23/2026 as of 03/20/2026".
func (r row) when(e *entry) {
	if e.time = r.When("time"); !e.time.IsZero() {
		e.day = domain.DateOf(r.Wall("time"))
	} else if r.Fault() == nil {
		e.refuse("time", "its date is missing")
	}
}

// contract reads a symbol as an option's if it is one, and else as that of stock.
func (r row) contract(e *entry, symbol string) {
	switch o, isOption, err := listed.Parse(symbol); {
	case err != nil:
		e.refuse("symbol", "symbol %s %v", table.Quote(symbol), err)
	case isOption:
		e.Instrument, e.Option = domain.Option, o
	case symbol == "":
		e.refuse("symbol", "its symbol is missing")
	case cusip.MatchString(symbol):
		e.refuse("symbol", "%s is the CUSIP of a bond or of a security that has no symbol, and cannot be booked", table.Quote(symbol))
	case !ticker.MatchString(symbol):
		e.refuse("symbol", "symbol %s is neither that of a stock nor that of an option", table.Quote(symbol))
	default:
		e.Instrument, e.Symbol = domain.Stock, symbol
	}
}

var (
	cusip  = regexp.MustCompile(`^\d{3}[0-9A-Z]{5}\d$`)
	ticker = regexp.MustCompile(`^[\p{L}\d][\p{L}\d./&-]{0,14}( [A-Z]{1,3})?$`)
	// moneyFund matches the symbols of American money-market funds, in which brokers keep cash.
	moneyFund = regexp.MustCompile(`^[A-Z]{3}XX$|\*\*$`)
)

// spelledOut reads an option from its root and the columns of its terms.
func (r row) spelledOut(e *entry, root string) {
	e.Instrument, e.Option = domain.Option, listed.Option{Root: root, Expiry: r.expiry(), Strike: r.Amount("strike")}
	switch right := r.Word("right"); {
	case root == "" || e.Expiry == 0 || e.Strike <= 0:
		e.refuse("symbol", "its option lacks a symbol, an expiry or a strike")
	case right == "c" || right == "call":
		e.Type = option.Call
	case right == "p" || right == "put":
		e.Type = option.Put
	default:
		e.refuse("type", "type %s is neither call nor put", table.Quote(right))
	}
}

func (r row) expiry() domain.Date {
	if !r.Has("expiry") {
		return 0
	}
	w := r.WhenOf("expiry", r.Text("expiry"))
	return cmp.Or(w.Date, domain.DateOf(w.Instant.Time().UTC()))
}

// action is what a broker's word for one means. A sign of 0 leaves the direction to that of the quantity.
type action struct {
	kind kind
	sign float64
}

var (
	buy, sell = action{fill, 1}, action{fill, -1}
	// An assignment closes a short position, and an exercise a long one.
	assigned, exercised, expired = action{assignment, 1}, action{exercise, -1}, action{expiration, 0}
	sharesOfSplit, paid          = action{splitLeg, 0}, action{skipped, 0}
)

// act reads the rest of a row whose action has the given name, and which is not known if a is the zero action.
func (r row) act(e *entry, name string, a action, symbol string) {
	e.kind, e.quantity = a.kind, r.Amount("quantity")
	if a.sign != 0 {
		e.quantity = a.sign * math.Abs(e.quantity)
	}
	_, isOption, _ := listed.Parse(symbol)
	switch {
	case a == paid, moneyFund.MatchString(symbol), a.kind == aside && e.quantity == 0 && !isOption && r.Amount("net_amount") != 0:
		e.skip(ofCash)
		return
	case a.kind == aside:
		unknown(e, name)
		return
	case a.kind == splitLeg && isOption:
		e.skip(ownAdjusted)
		return
	case a.kind == splitLeg:
		e.Instrument, e.Symbol = domain.Stock, symbol // the old shares may go by their CUSIP
	case e.Instrument == "":
		r.contract(e, symbol)
	}
	r.when(e)
	e.price, e.net = r.Number("price"), r.Number("net_amount")
	if r.HasColumn("fees") || r.HasColumn("commission") {
		e.fees = new(math.Abs(r.Amount("fees")) + math.Abs(r.Amount("commission")))
	}
}

func unknown(e *entry, name string) {
	e.refuse("action", "the action %s is not known, or is one such as a transfer or a merger that cannot be booked from this row; if it changed a position, book that yourself",
		table.Quote(name))
}

func unsupported(e *entry, what string) {
	e.refuse("instrument", "%s cannot be booked from this export", table.Quote(what))
}

// hold reads a row of positions, whose cost is that of the whole or else of one unit.
func (r row) hold(e *entry, symbol string) {
	if e.kind, e.quantity = holding, r.Amount("quantity"); moneyFund.MatchString(symbol) || !r.Has("quantity") {
		e.skip(ofCash)
		return
	}
	if e.Instrument == "" {
		r.contract(e, symbol)
	}
	if cost := r.Number("cost_basis"); cost != nil {
		e.net = new(-math.Copysign(*cost, e.quantity))
	} else if price := r.Number("average_cost"); price != nil {
		e.price = new(math.Abs(*price))
	}
}

// prefixed is an action by the start of its name, in capitals.
type prefixed struct {
	start string
	action
}

func actionOf(name string, actions []prefixed) action {
	name = strings.Join(strings.Fields(strings.ToUpper(name)), " ")
	for _, a := range actions {
		if strings.HasPrefix(name, a.start) {
			return a.action
		}
	}
	return action{}
}

// numberOnly empties a cell that has a word in the place of a number, such as "Incomplete" or "unavailable".
func numberOnly(text string) string {
	if !strings.ContainsAny(text, "0123456789") {
		return ""
	}
	return text
}
