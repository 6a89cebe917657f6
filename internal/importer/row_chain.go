package importer

import (
	"cmp"
	"regexp"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// This file is what the calculator needs to read a chain of quotes.

var rowQuoteFields = func() fields {
	all := slices.Concat(priceFields(""), quoteFields("call_"), quoteFields("put_"), fields{
		{Name: "call_iv", Kind: table.Ratio, Aliases: "c iv", Dash: true}, {Name: "put_iv", Kind: table.Ratio, Aliases: "p iv", Dash: true},
		{Name: "option_last", Kind: table.Number, Dash: true}, {Name: "from_quotes"},
	})
	for i := range all {
		all[i].Spare = true
	}
	return all
}()

var (
	lastHeader  = regexp.MustCompile(`(?i)^last[ _]?(price)?$`)
	chainHeader = regexp.MustCompile(`(?i)^(bid|ask|open[ _]?int(erest)?|(contract|option)[ _]?(symbol|name))$`)
)

// nameQuotes keeps the last price of an option from passing for that of its underlying.
func nameQuotes(names []string, above table.Line) []string {
	names = nameSides(names, above)
	if !slices.ContainsFunc(names, chainHeader.MatchString) {
		return names
	}
	names = slices.Clone(names)
	for i, name := range names {
		if lastHeader.MatchString(name) {
			names[i] = "option last"
		}
	}
	return names
}

// sidesOf returns the start of the names of each option's fields in a row.
func sidesOf(r *table.Record) []string {
	if r.HasColumn("call_bid") {
		return bothSides
	}
	return oneSide
}

var oneSide, bothSides = []string{""}, []string{"call_", "put_"}

// readQuote gives a row that has no vol, or is to be read --from-quotes, its mid as the market price.
func readQuote(r *table.Record, side string, row *calculator.Row) {
	if !r.HasColumn(side+"bid") && !r.HasColumn("option_last") {
		if r.Bool("from_quotes") {
			refuse(r, "bid", "and ask are missing, but --from-quotes needs them")
		}
		return
	}
	if row.Exercise == "" {
		r.Note("the options are taken to be european; for those of American stocks and funds give --exercise american")
	}
	if side != "" {
		row.Type = option.Type(strings.TrimSuffix(side, "_"))
		if iv := r.Amount(side + "iv"); row.Vol == nil && iv > 0 {
			row.Vol = &iv
		}
	}
	if r.Bool("from_quotes") {
		row.Vol = nil
	}
	if row.Vol != nil || row.Surface != nil || row.FXSmile != nil || row.GivesHeston() || row.MarketPrice != nil || row.Holds() != domain.Option {
		return
	}
	switch bid, ask := r.Amount(side+"bid"), r.Amount(side+"ask"); {
	case ask > 0 && bid >= 0 && bid <= ask:
		row.MarketPrice = new((bid + ask) / 2)
	case r.Amount("option_last") > 0 && !r.HasColumn("bid"):
		row.MarketPrice = r.Number("option_last")
	default:
		refuse(r, side+"ask", "is missing or below the bid, so there is no price to imply a vol from")
	}
}

// aboveQuotes is the spot and the time that Cboe prints above its table.
type aboveQuotes struct {
	spot *float64
	time domain.Instant
}

func readAbove(t *table.Table) aboveQuotes {
	if t.Header("call_symbol") == "" {
		return aboveQuotes{}
	}
	r := t.Beside(chainFlagSchema, map[string]string{"spot": title(t, "last"), "time": title(t, "date")})
	return aboveQuotes{r.Number("spot"), r.Instant("time")} // a row then lacks what cannot be read, and says so
}

// fill gives a row what it lacks.
func (a aboveQuotes) fill(r *table.Record, l listed.Option, row *calculator.Row) {
	row.Spot = cmp.Or(row.Spot, a.spot)
	if a.time != 0 && l.Expiry != 0 && !r.Has("as_of") && row.Years == nil {
		root := listed.Roots(nil).Of(l)
		if row.Years = new(a.time.YearsUntil(root.ExpiresAt(l.Expiry))); *row.Years < 0 {
			refuse(r, "expiry", "%s is before the time of the quotes, %s", l.Expiry, a.time)
		}
	}
}
