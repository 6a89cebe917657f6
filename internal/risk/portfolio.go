package risk

import (
	"cmp"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Portfolio is the positions whose risk is asked for.
type Portfolio struct {
	// Runs has one for each underlying, cut down to those positions.
	Runs []*valuation.Run
	Reporting
}

// Reporting says how amounts are brought into one currency. With no Currency, each stays in its own.
type Reporting struct {
	Currency string `json:"currency,omitzero"`
	// Conversions has one for each currency of the positions that has a rate.
	Conversions map[string]Conversion `json:"conversions,omitzero"`
}

// Conversion is the price of one currency in another, and the pairs that it is read from.
type Conversion struct {
	Rate  float64 `json:"rate"`
	Links []Link  `json:"links,omitzero"`
}

// Link is a currency pair within a conversion, which multiplies by its spot or, if Inverse, divides by it.
type Link struct {
	Pair    string `json:"pair"`
	Base    string `json:"base"`
	Quote   string `json:"quote"`
	Inverse bool   `json:"inverse,omitzero"`
}

// NewReporting returns how the runs are converted. A currency that has no rate gets no conversion, and c notes it.
func NewReporting(c *fx.Conversion, runs []*valuation.Run) Reporting {
	r := Reporting{Currency: c.ReportingCurrency, Conversions: make(map[string]Conversion)}
	for _, run := range runs {
		if rate, ok := c.Rate(run.Market.Currency); ok {
			r.Conversions[run.Market.Currency] = Conversion{Rate: rate}
		}
	}
	for _, rate := range c.Rates {
		conversion, from := Conversion{Rate: rate.Rate}, majorCurrency(rate.Currency)
		for _, pair := range rate.Pairs {
			link := Link{pair.Underlying, pair.BaseCurrency, pair.Currency, majorCurrency(pair.BaseCurrency) != from}
			if from = majorCurrency(link.Quote); link.Inverse {
				from = majorCurrency(link.Base)
			}
			conversion.Links = append(conversion.Links, link)
		}
		r.Conversions[rate.Currency] = conversion
	}
	return r
}

// checkRates returns why some of the runs cannot be converted, if they cannot.
func (r *Reporting) checkRates(runs []*valuation.Run) *domain.Reason {
	for _, run := range runs {
		switch currency := run.Market.Currency; {
		case r.CurrencyOf(run) == r.Currency:
		case currency == "":
			return domain.Refuse(domain.MissingMarket, "reporting_currency", "%s has no currency to convert from; publish its currency", run.Underlying)
		default:
			return domain.Refuse(domain.MissingMarket, "reporting_currency",
				"there is no rate from %s to %s; publish a pair of the two, with its base_currency and a tick", currency, r.Currency)
		}
	}
	return nil
}

// conversion returns how a run's amounts are converted. With no rate, they stay as they are.
func (r *Reporting) conversion(run *valuation.Run) Conversion {
	if c, known := r.Conversions[run.Market.Currency]; known {
		return c
	}
	return Conversion{Rate: 1}
}

// CurrencyOf returns the currency in which a run's amounts are reported.
func (r *Reporting) CurrencyOf(run *valuation.Run) string {
	if _, known := r.Conversions[run.Market.Currency]; known {
		return r.Currency
	}
	return run.Market.Currency
}

// after returns the rate once each pair has moved by a fraction.
func (c Conversion) after(move func(Link) float64) float64 {
	rate := c.Rate
	for _, link := range c.Links {
		if link.Inverse {
			rate /= 1 + move(link)
		} else {
			rate *= 1 + move(link)
		}
	}
	return rate
}

// Pairs lists the pairs that the conversions use.
func (r *Reporting) Pairs() (pairs []string) {
	for _, c := range r.Conversions {
		for _, link := range c.Links {
			pairs = append(pairs, link.Pair)
		}
	}
	slices.Sort(pairs)
	return slices.Compact(pairs)
}

// OneCurrency returns the currency in which the runs can be added, or why they cannot.
func (r *Reporting) OneCurrency(runs []*valuation.Run) (string, *domain.Reason) {
	if r.Currency != "" || len(runs) == 0 {
		return r.Currency, r.checkRates(runs)
	}
	var currencies []string
	for _, run := range runs {
		if run.Market.Currency == "" && run.Underlying != runs[0].Underlying {
			return "", invalid("reporting_currency", "%s has no currency, so it cannot be added to other underlyings; publish its currency", run.Underlying)
		}
		currencies = append(currencies, cmp.Or(run.Market.Currency, "the unstated currency of "+run.Underlying))
	}
	slices.Sort(currencies)
	if currencies = slices.Compact(currencies); len(currencies) > 1 {
		return "", invalid("reporting_currency", "the positions are in %s; give a reporting_currency to add them in", strings.Join(currencies, " and "))
	}
	return runs[0].Market.Currency, nil
}

// IsOpen reports whether any of a run's positions has not ended.
func IsOpen(run *valuation.Run) bool {
	return slices.ContainsFunc(run.Holdings, func(h valuation.Holding) bool { return !h.Standing.Final })
}

// leg is a group of positions in one underlying, with its outcome under each shift of a part.
type leg struct {
	run *valuation.Run
	*Group
}

// legsOf returns the results' groups that are in a book, or all of them for the empty name.
func legsOf(parts []Part, results []Result, book string) (legs []leg) {
	for i := range results {
		for j := range results[i].Groups {
			if g := &results[i].Groups[j]; book == "" || g.Book == book {
				legs = append(legs, leg{parts[i].Run, g})
			}
		}
	}
	return legs
}

func runsOf(legs []leg) []*valuation.Run {
	runs := make([]*valuation.Run, len(legs))
	for i, l := range legs {
		runs[i] = l.run
	}
	return runs
}

// FailedTrade is a position that could not be valued, and so adds nothing to the figures.
type FailedTrade struct {
	TradeID string        `json:"trade_id"`
	Reason  domain.Reason `json:"reason"`
}

func failedTrades(results []Result) []FailedTrade {
	failed := []FailedTrade{}
	for _, r := range results {
		for _, f := range r.Failures[:min(len(r.Failures), MaxFailures-len(failed))] {
			failed = append(failed, FailedTrade{f.Trade, f.Reason})
		}
	}
	return failed
}
