package fx

import (
	"cmp"
	"slices"
)

// Conversion turns amounts into one currency, and keeps note of the rates that it used and of those that it lacked.
type Conversion struct {
	ReportingCurrency string   `json:"reporting_currency" required:"false"`
	Rates             []Rate   `json:"rates" required:"false" doc:"The rate of each other currency that was converted"`
	MissingRates      []string `json:"missing_rates,omitzero" doc:"Currencies that have no rate. Their amounts are not converted, and not in the converted total"`
	StaleRates        []string `json:"stale_rates,omitzero"   doc:"Currencies that were converted at a stale rate"`

	table *Table
}

// Into starts a conversion.
func (t *Table) Into(currency string) *Conversion {
	return &Conversion{ReportingCurrency: currency, table: t}
}

// Rate returns what one unit of a currency is worth in the reporting currency, or false if that is not known.
func (c *Conversion) Rate(currency string) (float64, bool) {
	if currency == c.ReportingCurrency {
		return 1, true
	}
	i, known := slices.BinarySearchFunc(c.Rates, currency, func(r Rate, name string) int { return cmp.Compare(r.Currency, name) })
	if known {
		return c.Rates[i].Rate, true
	}
	r, ok := c.table.Rate(currency, c.ReportingCurrency)
	switch {
	case ok:
		if c.Rates = slices.Insert(c.Rates, i, r); r.Stale {
			c.StaleRates = inserted(c.StaleRates, currency)
		}
	case currency != "": // an underlying that states none is named by its own total
		c.MissingRates = inserted(c.MissingRates, currency)
	}
	return r.Rate, ok
}

func inserted(sorted []string, name string) []string {
	if i, found := slices.BinarySearch(sorted, name); !found {
		return slices.Insert(sorted, i, name)
	}
	return sorted
}
