package broker

import (
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/importer/table"
)

// A Flex query has the sections and the fields that its owner chose. Its XML and its CSV spell most fields alike.
var ibkrFlex = layout{
	schema: newSchema("Interactive Brokers (Flex query)", columns{
		{Name: "account", Aliases: "clientaccountid,accountid"}, {Name: "currency", Aliases: "currencyprimary"},
		{Name: "category", Aliases: "assetclass,assetcategory"}, {Name: "level", Aliases: "levelofdetail"},
		{Name: "underlying", Aliases: "underlyingsymbol"}, {Name: "right", Aliases: "put/call"}, {Name: "reference", Aliases: "tradeid"},
		{Name: "time", Aliases: "datetime,tradetime", Clean: withColons}, {Name: "date", Aliases: "tradedate,reportdate"},
		{Name: "action", Aliases: "buy/sell"}, {Name: "code", Aliases: "notes,notes/codes"},
		{Name: "quantity", Aliases: "position"}, {Name: "price", Aliases: "tradeprice"}, {Name: "gross_amount", Aliases: "proceeds"},
		{Name: "commission", Aliases: "ibcommission"}, {Name: "fees", Aliases: "taxes,tax"},
		{Name: "cost_basis", Aliases: "costbasismoney"}, {Name: "average_cost", Aliases: "costbasisprice"},
	}, func(l table.Line) bool {
		return l.At(0) == "FlexQueryResponse" || l.Has("ClientAccountID") || l.Has("CurrencyPrimary") || l.Has("IBCommission") ||
			l.Has("AssetClass", "UnderlyingSymbol", "TradePrice")
	}, divideFlex),
	reader: func() reader { return &ibkr{flex: true, terms: map[string]*entry{}} },
}

// withColons reads the time of day 162000.
func withColons(text string) string {
	if len(text) == len("162000") && strings.Trim(text, "0123456789") == "" {
		return text[:2] + ":" + text[2:4] + ":" + text[4:]
	}
	return text
}

var flexElements = map[string]string{
	"Trade": transactions, "TradeConfirm": transactions, "Order": transactions, "OpenPosition": positions, "FlexStatement": details,
	"CorporateAction": corporateActions, "Transfer": transfers, "CashTransaction": cash, "CashReportCurrency": balances,
}

func divideFlex() divider {
	section, isXML := "", false
	return func(l table.Line) (table.Role, string) {
		switch first := l.At(0); {
		case first == "FlexQueryResponse":
			isXML = true
		case isXML && first != "":
			if section = flexElements[first]; section != "" {
				return table.Header, section
			}
		case isXML && section != "":
			return table.Data, section
		case isXML || l.Filled() < 2 || slices.Contains([]string{"BOF", "BOA", "BOS", "EOS", "EOA", "EOF"}, first) && !isDataLine(l):
		case isFlexHeader(l):
			section = flexSection(l)
			return table.Header, section
		case section != "":
			return table.Data, section
		}
		return table.Aside, ""
	}
}

// isDataLine tells the row of a symbol such as EOS from the line that ends a section, which is short.
func isDataLine(l table.Line) bool { return l.Has("BUY") || l.Has("SELL") || l.Has("STK") }

func isFlexHeader(l table.Line) bool {
	for _, text := range l {
		if text != "" && text[0] >= '0' && text[0] <= '9' { // spares most rows the search for names
			return false
		}
	}
	return l.Has("ClientAccountID") || l.Has("CurrencyPrimary") || l.Has("Symbol")
}

// flexSection knows a table of the CSV by its fields. That of exercises and assignments repeats rows of the trades.
func flexSection(l table.Line) string {
	switch {
	case l.Has("Comm/Tax") || l.Has("CommisionsAndTax") || l.Has("TradePrice", "MarkPrice"):
		return ""
	case l.Has("Quantity", "TradePrice"), l.Has("Quantity", "Price", "Buy/Sell"):
		return transactions
	case l.Has("Direction", "Quantity"):
		return transfers
	case l.Has("Quantity") || l.Has("Position"):
		if l.Has("MarkPrice") || l.Has("CostBasisMoney") || l.Has("CostBasisPrice") || l.Has("PositionValue") {
			return positions
		} else if l.Has("Description", "Type") || l.Has("ActionDescription") {
			return corporateActions
		}
	case l.Has("Amount", "Type"):
		return cash
	}
	return ""
}
