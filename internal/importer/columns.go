package importer

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// This file has the columns of trades, ticks, markets and calculator rows, with the headers that each goes by.

type fields = []table.Field

const (
	symbolAliases = "symbol,ticker,ticker symbol,sym,pair,currency pair,ccy pair"
	expiryAliases = "expiration,expiration date,expiry date,exp,exp date,expire date,expires,maturity,maturity date"
	occAliases    = "occ,occ symbol,osi,osi symbol,option symbol,contract symbol,contract name,contract"
)

var (
	underlyingField = table.Field{Name: "underlying", Aliases: "underlier,underlying symbol,underlying ticker,instrument," + symbolAliases, Guesses: table.OnlyTicker}
	timeFields      = fields{
		{Name: "time", Kind: table.Time, Aliases: "timestamp,datetime,ts,as of,quote time,tick time,epoch,unix time"},
		{Name: "date", Kind: table.Time, Aliases: "day,as of date,quote date"},
	}
	typeField   = table.Field{Name: "type", Aliases: "c/p,p/c,call/put,put/call,call or put,put or call,option type,right,cp flag"}
	strikeField = table.Field{Name: "strike", Kind: table.Number, Aliases: "strike price,exercise price,k", Dash: true}

	termFields = fields{
		typeField, strikeField,
		{Name: "instrument"},
		{Name: "product", Aliases: "product type,instrument type,security type,sec type,asset type", Spare: true, Dash: true},
		{Name: "exercise", Aliases: "style,exercise style,exercise type,option style"},
		{Name: "payoff", Aliases: "payoff type"},
		{Name: "barrier_type", Aliases: "barrier kind,barrier style,knock type", Dash: true},
		{Name: "barrier", Kind: table.Number, Aliases: "barrier level,barrier price,lower barrier,barrier lower,knock-out level,knock-in level,ko level,ki level", Dash: true},
		{Name: "barrier_upper", Kind: table.Number, Aliases: "upper barrier", Dash: true},
		{Name: "rebate", Kind: table.Number, Dash: true},
		{Name: "rebate_at", Dash: true},
		{Name: "observations", Kind: table.Number, Aliases: "obs", Dash: true},
		{Name: "extreme", Kind: table.Number, Dash: true},
		{Name: "cash", Kind: table.Number, Aliases: "payout", Dash: true},
		{Name: "knocked_in", Dash: true},
		{Name: "method"},
		{Name: "tolerance", Kind: table.Years},
		{Name: "steps", Kind: table.Number, Dash: true},
		{Name: "points", Kind: table.Number, Dash: true},
		{Name: "s_max", Kind: table.Number, Dash: true},
		{Name: "paths", Kind: table.Number, Dash: true},
		{Name: "seed", Kind: table.Number, Dash: true},
		{Name: "solver", Dash: true},
		{Name: "sampling", Dash: true},
	}

	// Above these ranges, validation refuses the value as a percentage.
	unusualVol, unusualRate = [2]float64{3, domain.MaxVol}, [2]float64{0.2, 1}

	spotAliases, spotGuesses = "spot price,underlying price,underlying last,stock price", "last,last price"
	modelFields              = fields{
		{Name: "vol", Kind: table.Ratio, Aliases: "volatility,sigma", Guesses: "iv,implied vol,implied volatility", Unusual: unusualVol},
		{Name: "rate", Kind: table.Ratio, Aliases: "r,interest rate,risk-free rate,risk-free,domestic rate", Unusual: unusualRate},
		{Name: "yield", Kind: table.Ratio, Aliases: "q,dividend yield,div yield,dividend rate,foreign rate", Unusual: unusualRate},
		{Name: "model"},
		{Name: "underlying_type", Spare: true},
		{Name: "vg_nu", Kind: table.Years, Dash: true},
		{Name: "vg_theta", Kind: table.Ratio, Dash: true},
	}

	yearsPart  = table.Field{Name: "years", Kind: table.Years}
	timePart   = table.Field{Name: "years", Kind: table.Maturity, Aliases: "date,ex date,time"}
	tenorPart  = table.Field{Name: "years", Kind: table.Maturity, Aliases: "tenor"}
	amountPart = table.Field{Name: "amount", Kind: table.Number}
	pricePart  = table.Field{Name: "price", Kind: table.Number}
	ratePart   = table.Field{Name: "rate", Kind: table.Ratio, Unusual: unusualRate}
	volPart    = table.Field{Name: "vol", Kind: table.Ratio, Unusual: unusualVol}
	datedCurve = fields{{Name: "date", Kind: table.Maturity, Aliases: "years,tenor"}, ratePart}

	datedDividends = list("dividends", table.Field{Name: "ex_date", Kind: table.Time, Aliases: "date"}, amountPart)
)

func list(name string, parts ...table.Field) table.Field {
	return table.Field{Name: name, Kind: table.List, Parts: parts, Dash: true}
}

var tradeSchema = &table.Schema{
	Fields: slices.Concat(fields{
		{Name: "id", Aliases: "trade id,position id,deal id,trade ref,trade no,trade number,reference,ref"},
		{Name: "book", Aliases: "portfolio", Guesses: "account"},
		{Name: "underlying", Aliases: "underlier,underlying symbol,underlying ticker"},
		{Name: "quantity", Kind: table.Number, Aliases: "qty,contracts,position,units,lots"},
		{Name: "expiry", Kind: table.Time, Aliases: expiryAliases},
	}, termFields, fields{
		{Name: "symbol", Aliases: symbolAliases},
		{Name: "occ_symbol", Aliases: occAliases},
		{Name: "side", Aliases: "buy/sell,buy or sell,b/s,long/short,long or short,l/s,direction,action"},
		{Name: "multiplier", Kind: table.Number, Aliases: "contract size,contract multiplier,lot size,mult"},
		{Name: "version", Kind: table.Number},
		{Name: "start", Kind: table.Time, Aliases: "start date,trade date,trade time"},
		{Name: "effective", Kind: table.Time},
		{Name: "cancelled", Aliases: "canceled"},
		{Name: "meta", Kind: table.JSON},
		{Name: "premium", Kind: table.Number, Dash: true, Spare: true},
		{Name: "fees", Kind: table.Number, Aliases: "fee", Dash: true, Spare: true},
		{Name: "commission", Kind: table.Number, Aliases: "commissions", Dash: true, Spare: true},
		{Name: "settlement", Aliases: "settlement type", Dash: true, Spare: true},
		{Name: "model", Dash: true, Spare: true},
		{Name: "settles_on", Dash: true, Spare: true},
		{Name: "status", Aliases: "order status,trade status", Dash: true, Spare: true},
		list("dates", table.Field{Name: "date", Kind: table.Time}),
		list("fixings", table.Field{Name: "time", Kind: table.Time, Aliases: "date"}, pricePart),
	}),
	Check: func(has func(string) bool) error {
		if has("id") && has("cancelled") {
			return nil
		}
		symbol := has("symbol") || has("occ_symbol") || has("instrument")
		maybeOCC := symbol || !has("expiry") && (has("id") || has("underlying"))
		return cmp.Or(
			need(has("quantity"), "quantity", ""),
			need(has("expiry") || maybeOCC && !has("strike") || symbol, "expiry", ""),
			need(has("underlying") || maybeOCC, "underlying", "--underlying"),
		)
	},
}

var tickSchema = &table.Schema{
	Fields: slices.Concat(fields{underlyingField}, timeFields, fields{
		{Name: "price", Kind: table.Number, Aliases: "last,last price,px,px last,last sale,trade price,spot,mid,mid price", Dash: true},
		{Name: "bid", Kind: table.Number, Aliases: "bid price,bid px", Dash: true},
		{Name: "ask", Kind: table.Number, Aliases: "ask price,ask px,offer", Dash: true},
		{Name: "close", Kind: table.Number, Aliases: "official close,is close,closing price,close price,close/last", Dash: true},
		{Name: "settlement", Dash: true, Spare: true},
		{Name: "open", Kind: table.Number, Aliases: "open price", Dash: true, Spare: true},
		{Name: "high", Kind: table.Number, Aliases: "high price", Dash: true, Spare: true},
		{Name: "low", Kind: table.Number, Aliases: "low price", Dash: true, Spare: true},
		{Name: "adj_close", Kind: table.Number, Aliases: "adjusted close", Dash: true, Spare: true},
		{Name: "dividend", Kind: table.Number, Aliases: "dividends,dividend amount,div cash,ex-dividend", Dash: true, Spare: true},
		{Name: "split", Kind: table.Years, Aliases: "splits,stock splits,split coefficient,split factor,split ratio", Clean: divide, Dash: true, Spare: true},
	}),
	Stacked: true,
	Check: func(has func(string) bool) error {
		return cmp.Or(
			need(has("time") || has("date"), "time", "--time"),
			need(has("price") || has("close") || has("adj_close") || has("bid") && has("ask"), "price, or for bid and ask", ""),
			need(has("underlying"), "underlying", "--underlying"),
		)
	},
}

const notLongForm = "a row is a whole market, so give the surface in one cell, as expiry:strike:vol;expiry:strike:vol"

var marketSchema = &table.Schema{
	Fields: slices.Concat(fields{underlyingField}, timeFields, modelFields, fxConventionFields, hestonFields, parFields, fields{
		{Name: "spot", Kind: table.Number, Aliases: spotAliases, Guesses: "price," + spotGuesses},
		{Name: "currency", Aliases: "ccy"},
		{Name: "base_currency", Aliases: "base ccy,foreign currency", Spare: true},
		{Name: "heston_calibrate", Spare: true},
		{Name: "max_move", Kind: table.Ratio, Spare: true},
		{Name: "closing_time", Aliases: "close time"},
		{Name: "time_zone", Aliases: "tz,zone"},
		list("surface", table.Field{Name: "expiry", Kind: table.Time}, strikeField, volPart),
		fxSmileField(table.Field{Name: "expiry", Kind: table.Time}),
		list("rate_curve", datedCurve...),
		list("yield_curve", datedCurve...),
		datedDividends,
		{Name: "expiry", Aliases: expiryAliases, Refusal: notLongForm},
		{Name: "strike", Aliases: strikeField.Aliases, Refusal: notLongForm},
		{Name: "tenor", Refusal: "a row is a whole market, so give a curve in one cell, as 3M:0.04;1Y:0.042"},
	}),
	Check: func(has func(string) bool) error {
		data := strings.Fields("vol rate yield spot currency surface fx_smile rate_curve yield_curve dividends model vg_nu vg_theta heston_v0 heston_calibrate closing_time time_zone underlying_type max_move base_currency")
		for _, f := range parFields {
			data = append(data, f.Name)
		}
		return cmp.Or(
			need(slices.ContainsFunc(data, has), "vol, rate or any other part of a market", ""),
			need(has("underlying"), "underlying", "--underlying"),
			need(has("time") || has("date"), "time", "--time"),
		)
	},
}

var rowSchema = &table.Schema{
	Fields: slices.Concat(fields{
		{Name: "spot", Kind: table.Number, Aliases: "s," + spotAliases, Guesses: spotGuesses},
		{Name: "years", Kind: table.Years, Aliases: "t,time to expiry,time to maturity,years to expiry"},
	}, termFields, modelFields, fxConventionFields, hestonFields, rowQuoteFields, fields{
		{Name: "expiry", Kind: table.Time, Aliases: expiryAliases},
		{Name: "days", Kind: table.Number, Aliases: "dte,days to expiry,days to expiration,days to maturity,time to expiry (days),expiry (days),maturity (days)"},
		{Name: "as_of", Kind: table.Time, Aliases: "as of date,valued at,valuation date,valuation time,pricing date", Guesses: "timestamp"},
		{Name: "quote_date", Kind: table.Time, Spare: true},
		{Name: "id", Aliases: "trade id,label"},
		{Name: "symbol", Aliases: symbolAliases},
		{Name: "underlying", Spare: true},
		{Name: "occ_symbol", Aliases: occAliases},
		{Name: "market_price", Kind: table.Number, Aliases: "option price,premium", Dash: true},
		{Name: "no_greeks"},
		{Name: "greek_errors", Spare: true},
		list("dates", timePart),
		list("fixings", pricePart),
		list("dividends", timePart, amountPart),
		list("rate_curve", tenorPart, ratePart),
		list("yield_curve", tenorPart, ratePart),
		list("surface", yearsPart, strikeField, volPart),
		fxSmileField(yearsPart),
	}),
	Rename: nameQuotes,
	Check: func(has func(string) bool) error {
		titled := has("call_symbol") // Cboe prints the spot and the time above the header
		quoted := has("bid") && has("ask") || has("call_bid") || has("option_last")
		return cmp.Or(
			need(has("spot") || titled, "spot", "--spot"),
			need(has("years") || has("days") || has("as_of") || has("quote_date") || titled, "years or days, the time to expiry", "--years, or --as-of to count them from a column of expiries"),
			need(has("vol") || has("surface") || has("fx_smile") || has("heston_v0") || has("market_price") || quoted || has("instrument"), "vol or market_price", "--vol"),
			need(has("rate") || has("rate_curve"), "rate", "--rate"),
		)
	},
}

// need returns an error unless a file has what it needs; flag, if any, can stand in for the column.
func need(present bool, what, flag string) error {
	switch {
	case present:
		return nil
	case flag != "":
		return fmt.Errorf("there is no column for %s; add one, give %s, or name its header with --column HEADER=FIELD", what, flag)
	}
	return errors.New("there is no column for " + what + "; add one, or name its header with --column HEADER=FIELD")
}
