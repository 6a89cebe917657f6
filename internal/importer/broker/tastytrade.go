package broker

import (
	"cmp"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// The second name of each column is that of the older export, of tastyworks.
var tastytrade = layout{
	schema: oneTable("tastytrade (transactions)", transactions, columns{
		{Name: "time", Aliases: "date/time"}, {Name: "code", Aliases: "type,transaction code"},
		{Name: "subaction", Aliases: "sub type,transaction subcode"}, {Name: "action", Aliases: "buy/sell"},
		{Name: "category", Aliases: "instrument type"}, {Name: "gross_amount", Aliases: "value,amount"}, {Name: "commission", Aliases: "commissions"},
		{Name: "underlying", Aliases: "underlying symbol"}, {Name: "expiry", Aliases: "expiration date"}, {Name: "strike", Aliases: "strike price"},
		{Name: "right", Aliases: "call or put,call/put"},
	}, func(l table.Line) bool {
		return l.Has("Instrument Type", "Average Price", "Value", "Action") || l.Has("Transaction Code", "Transaction Subcode")
	}),
	reader: rowReader(readTastytrade).reader,
}

// tastytradeActions are found in the sub type, or else in the description, which is all that some exports have.
var (
	tastytradeActions = []prefixed{
		{"CASH SETTLE", action{cashSettlement, 0}}, {"EXPIRATION", expired}, {"ASSIGNMENT", assigned}, {"EXERCISE", exercised},
		{"FORWARD SPLIT", sharesOfSplit}, {"REVERSE SPLIT", sharesOfSplit}, {"BUY", buy}, {"BOUGHT", buy}, {"SELL", sell}, {"SOLD", sell},
	}
	removal = regexp.MustCompile(`(?i)^removal of .* due to `)
	atPrice = regexp.MustCompile(`@ ?(\d*\.?\d+)`)
)

func readTastytrade(r row, e *entry) {
	name, side := cmp.Or(r.Text("subaction"), removal.ReplaceAllString(r.Text("description"), "")), actionOf(r.Text("action"), tastytradeActions)
	a := actionOf(name, tastytradeActions)
	switch code := r.Word("code"); {
	case code == "money-movement":
		a = paid
	case code != "trade" && code != "receive-deliver":
		name, a = r.Text("code"), action{}
	case a.kind == splitLeg:
		a.sign, e.closesShort = side.sign, side.sign > 0 == strings.Contains(r.Text("description"), "Close")
	case side.kind == fill && (code == "trade" && !r.Has("subaction") || r.Word("subaction") == "dividend"): // which is reinvested
		a = side
	}
	if a != paid {
		tastytradeContract(r, e)
	}
	if a.kind == splitLeg && e.Instrument == domain.Option {
		e.skip(ownAdjusted)
		return
	}
	if r.act(e, name, a, r.Text("symbol")); e.kind <= skipped {
		return
	}
	e.currency = r.Code("currency")
	gross := r.Amount("gross_amount")
	e.net = new(gross - math.Abs(r.Amount("fees")) - math.Abs(r.Amount("commission")))
	// The multiplier of an option on a future is given as 1, so it is found from the price in the description.
	if m := atPrice.FindStringSubmatch(r.Text("description")); m != nil && gross != 0 && strings.HasPrefix(e.Symbol, "/") {
		price, _ := strconv.ParseFloat(m[1], 64) // the pattern has checked it
		e.multiplier = sizeOf(gross, price, e.quantity)
	}
}

// tastytradeContract reads what the symbol alone does not tell.
func tastytradeContract(r row, e *entry) {
	switch symbol, category := r.Text("symbol"), r.Word("category"); {
	case category == "future-option" || category == "futures-option":
		r.spelledOut(e, strings.TrimPrefix(r.Text("underlying"), "/"))
		e.Symbol = r.Text("underlying")
	case strings.HasPrefix(symbol, "/") || strings.HasPrefix(symbol, "./") || strings.HasPrefix(category, "crypto"):
		unsupported(e, cmp.Or(r.Text("category"), "Future"))
	case r.Has("right") && !strings.ContainsAny(symbol, " ") && len(symbol) < len("F260116P8"):
		r.spelledOut(e, symbol)
		e.rootless = true
	default:
		e.multiplier = r.Amount("multiplier")
	}
}

var tastytradePositions = layout{
	schema: oneTable("tastytrade (positions)", positions, columns{
		{Name: "category", Aliases: "type"}, {Name: "expiry", Aliases: "exp date"}, {Name: "strike", Aliases: "strike price"},
		{Name: "right", Aliases: "call/put"}, {Name: "average_cost", Aliases: "trade price"}, {Name: "cost_basis", Aliases: "cost"},
	}, func(l table.Line) bool {
		return l.Has("Symbol", "Type", "Quantity", "Exp Date", "DTE", "Strike Price", "Call/Put")
	}),
	reader: rowReader(func(r row, e *entry) {
		if strings.HasPrefix(r.Word("category"), "future") {
			unsupported(e, r.Text("category"))
		}
		tastytradeContract(r, e)
		r.hold(e, r.Text("symbol"))
	}).reader,
}
