package broker

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// Each line of an activity statement starts with its section, and then says whether it is a header, data or a total.
var ibkrActivity = layout{
	schema: newSchema("Interactive Brokers (activity statement)", columns{
		{Name: "level", Aliases: "datadiscriminator"}, {Name: "category", Aliases: "asset category"}, {Name: "time", Aliases: "date/time"},
		{Name: "quantity", Aliases: "qty"}, {Name: "price", Aliases: "t. price"}, {Name: "gross_amount", Aliases: "proceeds,notional value"},
		{Name: "commission", Aliases: "comm/fee,comm in usd"}, {Name: "multiplier", Aliases: "mult"}, {Name: "average_cost", Aliases: "cost price"},
		{Name: "right", Aliases: "type"}, {Name: "action", Aliases: "field name"}, {Name: "subaction", Aliases: "field value"},
	}, func(l table.Line) bool {
		return l.At(1) == "Header" && (l[0] == "Statement" || ibkrSections[l[0]] != "")
	}, func() divider {
		return func(l table.Line) (table.Role, string) {
			switch section := ibkrSections[l.At(0)]; {
			case l.At(1) == "Header":
				return table.Header, section
			case section == "" || l.At(1) != "Data" || strings.HasPrefix(l.At(2), "Total"):
				return table.Aside, ""
			default:
				return table.Data, section
			}
		}
	}),
	reader: func() reader { return &ibkr{terms: map[string]*entry{}} },
}

const (
	corporateActions = "corporate actions"
	transfers        = "transfers"
	balances         = "balances"
)

var ibkrSections = map[string]string{
	"Trades": transactions, "Open Positions": positions, "Corporate Actions": corporateActions, "Transfers": transfers,
	"Account Information": details, "Financial Instrument Information": details, "Cash Report": balances, "Change in NAV": balances,
	"Deposits & Withdrawals": cash, "Dividends": cash, "Payment In Lieu Of Dividends": cash, "Withholding Tax": cash, "Interest": cash, "Fees": cash,
}

// ibkr reads both activity statements and Flex queries.
type ibkr struct {
	account string
	// flex says that executions count before orders, since only they have ids. A statement always has its orders, and
	// may have their executions too.
	flex bool
	// orders and executions tell the same fills, and summaries and lots the same positions.
	orders, executions, summaries, lots []*entry
	// terms holds what a statement's last section says of each symbol, and derivatives the rows that wait for it.
	terms       map[string]*entry
	derivatives []derivative
}

type derivative struct {
	*entry
	symbol string
}

func (b *ibkr) read(r row, e *entry) {
	e.account, e.currency = cmp.Or(e.account, b.account), r.Code("currency")
	switch level := r.Word("level"); r.Section {
	case details:
		b.readDetails(r, e)
	case cash:
		e.skip(ofCash)
	case transfers:
		if r.Amount("quantity") == 0 {
			e.skip(ofCash)
		} else {
			unknown(e, "Transfer of "+r.Text("symbol"))
		}
	case corporateActions:
		if level != "summary" {
			readCorporateAction(r, e)
		}
	case positions:
		if level == "lot" {
			b.lots = append(b.lots, e)
		} else {
			b.summaries = append(b.summaries, e)
		}
		if b.readContract(r, e) {
			r.hold(e, r.Text("symbol"))
		}
	case transactions:
		switch level {
		case "order":
			b.orders = append(b.orders, e)
		case "trade", "execution", "":
			b.executions = append(b.executions, e)
		case "closedlot", "closed-lot", "symbol-summary", "asset-summary", "washsale", "wash-sale":
			return
		default:
			unknown(e, r.Text("level"))
		}
		b.readTrade(r, e)
	}
}

func (b *ibkr) readDetails(r row, e *entry) {
	if r.Text("action") == "Account" {
		b.account, _, _ = strings.Cut(r.Text("subaction"), " ") // as in "U1234567 (Custom Consolidated)"
	} else if b.flex {
		b.account = e.account
	}
	if category := ibkrCategories[r.Word("category")]; category == domain.Option && r.Has("strike") && r.Has("right") {
		r.spelledOut(e, cmp.Or(r.Text("underlying"), "-"))
	} else if category == domain.Future {
		e.Expiry = r.expiry()
	}
	if r.Has("multiplier") {
		e.multiplier, e.Symbol = r.Amount("multiplier"), r.Text("underlying")
		b.terms[r.Text("symbol")], b.terms[r.Text("description")] = e, e
	}
}

var ibkrCategories = map[string]domain.Instrument{
	"stocks": domain.Stock, "stk": domain.Stock, "mutual-funds": domain.Stock, "fund": domain.Stock,
	"equity-and-index-options": domain.Option, "opt": domain.Option, "options-on-futures": domain.Option, "fop": domain.Option,
	"futures": domain.Future, "fut": domain.Future,
}

// readContract reports whether the row is of an instrument, and not of a currency.
func (b *ibkr) readContract(r row, e *entry) bool {
	symbol := r.Text("symbol")
	category, _, _ := strings.Cut(r.Word("category"), "-held") // as in "Stocks - Held with Interactive Brokers (U.K.) Limited"
	if category == "forex" || category == "cash" {
		e.skip(ofCash)
		return false
	}
	e.multiplier = r.Amount("multiplier")
	o, isOption, err := listed.Parse(symbol)
	switch kind := ibkrCategories[category]; {
	case kind == "" && category != "":
		unsupported(e, r.Text("category"))
	case isOption && err == nil:
		e.Instrument, e.Option, e.Symbol = domain.Option, o, r.Text("underlying")
	case r.Has("right") && r.Amount("strike") > 0:
		r.spelledOut(e, cmp.Or(r.Text("underlying"), symbol))
	case kind == domain.Future:
		e.Instrument, e.Symbol, e.Expiry = kind, symbol, r.expiry()
	case kind == domain.Option:
		e.Instrument = kind
	}
	if e.Instrument != "" {
		b.derivatives = append(b.derivatives, derivative{e, symbol})
	}
	return true
}

func (b *ibkr) readTrade(r row, e *entry) {
	if !b.readContract(r, e) {
		return
	}
	a, codes := action{fill, 0}, strings.Split(r.Text("code"), ";")
	if r.Word("action") == "sell" && !slices.Contains(codes, "Ca") { // a cancellation has the opposite sign
		a = sell
	}
	switch has := func(code string) bool { return e.Instrument == domain.Option && slices.Contains(codes, code) }; {
	case has("Ep"):
		a.kind = expiration
	case has("A"):
		a.kind = assignment
	case has("Ex"), has("AEx"), has("MEx"):
		a.kind = exercise
	}
	if r.act(e, r.Text("action"), a, r.Text("symbol")); e.kind <= skipped {
		return
	}
	e.id, e.fees = r.Text("reference"), new(0-r.Amount("commission")-r.Amount("fees")) // a rebate is positive
	if gross := r.Number("gross_amount"); gross != nil && e.price != nil {
		e.net, e.multiplier = new(*gross-*e.fees), cmp.Or(e.multiplier, sizeOf(*gross, *e.price, e.quantity))
	}
}

// sizeOf returns the multiplier that an amount shows, or 0.
func sizeOf(gross, price, quantity float64) float64 {
	size := math.Abs(gross / (price * quantity))
	if !(size > 0 && size < domain.MaxAmount) {
		return 0
	}
	if whole := math.Round(size); math.Abs(size-whole) <= 0.01*whole {
		return whole
	}
	return rounded(size)
}

var ibkrSplit = regexp.MustCompile(`(?i)^([^(]+?)(?:\.OLD)? ?\(.*?\) Split +(\d+) for (\d+)`)

func readCorporateAction(r row, e *entry) {
	m := ibkrSplit.FindStringSubmatch(r.Text("description"))
	switch {
	case m == nil:
		unknown(e, r.Text("description"))
		return
	case ibkrCategories[r.Word("category")] == domain.Option:
		e.skip(ownAdjusted)
		return
	}
	newShares, _ := strconv.ParseFloat(m[2], 64) // digits
	oldShares, _ := strconv.ParseFloat(m[3], 64)
	e.kind, e.Instrument, e.Symbol, e.ratio = split, domain.Stock, m[1], newShares/oldShares
	// It is booked on the evening before the first day of trading in the new shares.
	const evening = 16
	if r.when(e); r.Wall("time").Hour() >= evening {
		for e.day++; e.day.Time().Weekday() == time.Saturday || e.day.Time().Weekday() == time.Sunday; {
			e.day++
		}
	}
}

func (b *ibkr) finish([]*entry) {
	for _, d := range b.derivatives {
		if terms := b.terms[d.symbol]; terms != nil {
			d.multiplier, d.Symbol, d.Expiry = cmp.Or(terms.multiplier, d.multiplier), cmp.Or(d.Symbol, terms.Symbol), cmp.Or(d.Expiry, terms.Expiry)
			if d.Instrument == domain.Option && d.Type == "" {
				d.Option = terms.Option
			}
		}
		if d.Expiry == 0 || d.Instrument == domain.Option && d.Type == "" {
			d.refuse("symbol", "the terms of %s are not in the file; export it with Financial Instrument Information, or with the expiry, strike and type", table.Quote(d.symbol))
		}
	}
	twice := b.executions
	if b.flex {
		twice = b.orders
	}
	if len(b.orders) == 0 || len(b.executions) == 0 {
		twice = nil
	}
	if len(b.summaries) > 0 {
		twice = slices.Concat(twice, b.lots)
	}
	for _, e := range twice {
		e.kind, e.fault = aside, nil
	}
}
