package report

import (
	"slices"

	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Conversion says how an answer was converted into a reporting currency. It is empty if none was asked for.
type Conversion struct {
	ReportingCurrency string    `json:"reporting_currency,omitzero"`
	Rates             []fx.Rate `json:"rates,omitzero"         doc:"The rate of each other currency that was converted"`
	RatesBefore       []fx.Rate `json:"rates_before,omitzero"  doc:"The rates at the close that the P&L starts from"`
	MissingRates      []string  `json:"missing_rates,omitzero" doc:"Currencies that have no rate, now or at that close. What needs the rate is not converted"`
	StaleRates        []string  `json:"stale_rates,omitzero"   doc:"Currencies that were converted at a stale rate"`
}

// NameAlso adds the rates that another conversion behind the same answer lacked, or found stale.
func (c *Conversion) NameAlso(other Conversion) {
	c.MissingRates, c.StaleRates = union(c.MissingRates, other.MissingRates), union(c.StaleRates, other.StaleRates)
}

func union(a, b []string) []string {
	return slices.Compact(slices.Sorted(slices.Values(slices.Concat(a, b))))
}

// Converted says of a row that its amounts are no longer in its underlying's currency. Its prices still are.
type Converted struct {
	OriginalCurrency string  `json:"original_currency,omitzero" doc:"With reporting_currency: the currency that the amounts were converted from"`
	FXRate           float64 `json:"fx_rate,omitzero"           doc:"One unit of the original currency, in the reporting currency"`
	StaleRate        bool    `json:"stale_rate,omitzero"`
}

// Converter restates amounts in a reporting currency: values at one set of rates, and the starting point of a P&L at
// an earlier one. A nil Converter leaves everything as it is.
type Converter struct{ now, before *fx.Conversion }

// NewConverter returns a Converter into a currency. before may be nil if no P&L is to be converted.
func NewConverter(currency string, now, before *fx.Table) *Converter {
	if before == nil {
		before = new(fx.Table)
	}
	return &Converter{now.Into(currency), before.Into(currency)}
}

// Conversion describes all that has been converted so far.
func (c *Converter) Conversion() Conversion {
	if c == nil {
		return Conversion{}
	}
	return Conversion{
		ReportingCurrency: c.now.ReportingCurrency, Rates: append([]fx.Rate{}, c.now.Rates...), RatesBefore: c.before.Rates,
		MissingRates: union(c.now.MissingRates, c.before.MissingRates), StaleRates: union(c.now.StaleRates, c.before.StaleRates),
	}
}

// Relabel makes a row's currency the reporting currency, and returns the rate for its amounts. If there is no rate,
// it changes nothing and returns 1, so that the amounts stay in the currency that the row still names.
func (c *Converter) Relabel(currency *string, mark *Converted) float64 {
	if c == nil || *currency == c.now.ReportingCurrency {
		return 1
	}
	rate, known := c.now.Rate(*currency)
	if !known {
		return 1
	}
	*currency, *mark = c.now.ReportingCurrency, Converted{*currency, rate, slices.Contains(c.now.StaleRates, *currency)}
	return rate
}

// Revaluation returns what an amount that was held at the earlier rates has gained from their change, in the
// reporting currency. It reports false if a rate that it needs is missing.
func (c *Converter) Revaluation(currency string, held float64) (gain float64, known bool) {
	if c == nil {
		return 0, false
	}
	now, known := c.now.Rate(currency)
	if !known || held == 0 {
		return 0, known
	}
	before, known := c.before.Rate(currency)
	if !known {
		return 0, false
	}
	return held*(now-before) + 0, true // not -0
}

// Exposure converts a total that has no P&L.
func (c *Converter) Exposure(e *Exposure) { e.scale(c.Relabel(&e.Currency, &e.Converted)) }

// Position converts a net position's amounts. Its prices stay in the currency in which they are quoted.
func (c *Converter) Position(p *NetPosition) {
	rate := c.Relabel(&p.Currency, &p.Converted)
	for _, amount := range []*float64{p.Value, &p.CashPaid, &p.RealisedPnL, p.UnrealisedPnL, p.ErrorEstimate} {
		if amount != nil {
			*amount *= rate
		}
	}
}

// Exposures converts totals. Their day's P&L gains the revaluation of the value and cash that they had at the close.
func (c *Converter) Exposures(now, closing []Exposure) {
	if c == nil {
		return
	}
	type key struct{ book, underlying string }
	held := make(map[key]float64, len(closing))
	for i := range closing {
		held[key{closing[i].Book, closing[i].Underlying}] = closing[i].Value + closing[i].CashPaid
	}
	for i := range now {
		e := &now[i]
		if c.Exposure(e); e.DayPnL == nil || e.OriginalCurrency == "" {
			continue
		}
		if gain, known := c.Revaluation(e.OriginalCurrency, held[key{e.Book, e.Underlying}]); known {
			e.DayPnL = new(*e.DayPnL*e.FXRate + gain)
		} else {
			e.DayPnL = nil
		}
	}
}

func (s *Sums) scale(rate float64) {
	for _, amount := range []*float64{&s.Value, &s.ErrorEstimate, &s.CashPaid, &s.CashDelta, &s.CashGamma, &s.Vega, &s.Theta, &s.Rho} {
		*amount *= rate
	}
}

// Explained converts a line of the P&L explain whose trade had been paid some cash by the earlier close. Each part
// is taken at the later rate, and FX is the revaluation of the earlier value and cash.
func (c *Converter) Explained(e *valuation.Explained, cashBefore float64) (mark Converted) {
	p, currency := e.PnL, e.Currency
	if p == nil {
		c.Relabel(&e.Currency, &mark) // so that the converted total counts it as failed
		return mark
	}
	gain, known := c.Revaluation(currency, p.ValueBefore+cashBefore)
	if !known {
		return mark
	}
	onValue, _ := c.Revaluation(currency, p.ValueBefore)
	p.Scale(c.Relabel(&e.Currency, &mark))
	p.ValueBefore, p.FX, p.Total = p.ValueBefore-onValue, gain, p.Total+gain
	mark.StaleRate = mark.StaleRate || slices.Contains(c.before.StaleRates, currency)
	return mark
}
