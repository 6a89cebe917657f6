package report

import (
	"cmp"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// Totals is the firm's view: all of a reader's books as one, in one currency.
type Totals struct {
	AsOf domain.Instant `json:"as_of"`
	Total
	DayPnLSince domain.Date `json:"day_pnl_since,omitzero" doc:"The end of day that day_pnl starts from"`
	Conversion
	Unconverted []Total   `json:"unconverted,omitzero" doc:"Totals that have no rate, and so are not in the figures above"`
	Books       []Book    `json:"books"                doc:"Each book's part"`
	Underlyings []NetRisk `json:"underlyings"          doc:"The risk in each underlying, netted over the books"`
	Coarseness
}

// NetRisk is the total of several books in one underlying.
type NetRisk struct {
	Underlying string `json:"underlying"`
	Currency   string `json:"currency"`
	Converted
	Sums
	Delta  float64  `json:"delta" doc:"In shares, or other units of the underlying"`
	Gamma  float64  `json:"gamma"`
	DayPnL *float64 `json:"day_pnl,omitzero" doc:"Absent unless every book has one"`
	LongerPnL
	Spot        float64        `json:"spot,omitzero"`
	SpotTime    domain.Instant `json:"spot_time,omitzero"`
	Stale       bool           `json:"stale,omitzero"`
	ValuedApart int            `json:"valued_apart,omitzero" doc:"Slow positions, whose figures may be for an older spot"`
	Books       []string       `json:"books"`
}

// ValuationTotals is the sum of a whole list of valuations.
type ValuationTotals struct {
	AsOf   domain.Instant `json:"as_of"`
	Totals []Total        `json:"totals" doc:"For each currency"`
	Delta  *float64       `json:"delta,omitzero" doc:"In shares; given, like gamma, if all are of one underlying"`
	Gamma  *float64       `json:"gamma,omitzero"`
	Conversion
}

// NewValuationTotals adds up the sums of the list's parts.
func NewValuationTotals(parts []Exposure, asOf domain.Instant, c Conversion) *ValuationTotals {
	t := &ValuationTotals{AsOf: asOf, Totals: ByUnit(parts, 0), Conversion: c}
	if net := NewTotals(parts, "", 0).Underlyings; len(net) == 1 {
		t.Delta, t.Gamma = &net[0].Delta, &net[0].Gamma
	}
	return t
}

// ByUnit adds exposures up across books. since is as for GroupBooks.
func ByUnit(exposures []Exposure, since domain.Date) []Total {
	pooled := slices.Clone(exposures)
	for i := range pooled {
		pooled[i].Book = ""
	}
	if books := GroupBooks(pooled, since); len(books) > 0 {
		return books[0].Totals
	}
	return nil
}

// NewTotals adds up exposures that have been converted into a currency, as far as they could be.
func NewTotals(exposures []Exposure, currency string, since domain.Date) *Totals {
	t := &Totals{Total: Total{Unit: Unit{Currency: currency}}, DayPnLSince: since, Books: GroupBooks(exposures, since)}
	for i := range t.Books {
		t.Books[i].Underlyings = nil
	}
	for _, total := range ByUnit(exposures, since) {
		if total.Unit == t.Unit {
			t.Total = total
		} else {
			t.Unconverted = append(t.Unconverted, total)
		}
	}
	slices.SortStableFunc(exposures, func(a, b Exposure) int { return cmp.Compare(a.Underlying, b.Underlying) })
	for i := range exposures {
		e := &exposures[i]
		if i == 0 || e.Underlying != exposures[i-1].Underlying {
			t.Underlyings = append(t.Underlyings, NetRisk{Underlying: e.Underlying, Currency: e.Currency, Converted: e.Converted, DayPnL: new(0.0)})
		}
		t.Underlyings[len(t.Underlyings)-1].add(e)
	}
	return t
}

func (n *NetRisk) add(e *Exposure) {
	n.Add(&e.Sums)
	n.include(&e.LongerPnL)
	n.ValuedApart += e.ValuedApart
	n.Delta, n.Gamma, n.Books = n.Delta+e.Delta, n.Gamma+e.Gamma, append(n.Books, e.Book)
	n.Spot, n.SpotTime, n.Stale = cmp.Or(n.Spot, e.Spot), cmp.Or(n.SpotTime, e.SpotTime), n.Stale || e.Stale && !e.over()
	if n.DayPnL != nil && e.DayPnL != nil {
		*n.DayPnL += *e.DayPnL
	} else {
		n.DayPnL = nil
	}
}
