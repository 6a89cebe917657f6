package demo

import (
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/risk"
)

// historyMonths of closes give value at risk its 250 days, and a backtest some days beyond those.
const historyMonths = 14

// history returns each close from before a day. NEWCO is newly listed, so it has none.
func history(before, first domain.Date) (closes []domain.Message) {
	for day := addMonths(first, -historyMonths); day < before; day++ {
		for _, a := range assets {
			if a != newco {
				closes = append(closes, a.close(day))
			}
		}
	}
	return closes
}

// limits are those that are checked on every run. The barrier that is about to be hit breaches one of them.
func limits() []domain.Message {
	dollars := newYork.currency
	return []domain.Message{
		&domain.Limit{ID: "firm-cash-delta", Measure: domain.MeasureCashDelta, Min: new(-2e7), Max: new(2e7), ReportingCurrency: dollars},
		&domain.Limit{ID: "exotics-barriers", Book: exotics, Measure: domain.MeasureBarrierDistance, Min: new(0.02)},
		&domain.Limit{ID: "exotics-day-loss", Book: exotics, Measure: domain.MeasureDayLoss, Max: new(60_000.0), Clearance: new(15_000.0), ReportingCurrency: dollars},
		&domain.Limit{ID: "flow-orca-delta", Book: flow, Underlying: orca.symbol, Measure: domain.MeasureDelta, Min: new(-20_000.0), Max: new(20_000.0)},
		&domain.Limit{ID: "hedges-vega", Book: indexHedge, Measure: domain.MeasureVega, Max: new(2.5e6)},
		&domain.Limit{ID: "notes-gamma", Book: structured, Underlying: zenith.symbol, Measure: domain.MeasureCashGamma, Min: new(-4e7), Max: new(4e7)},
	}
}

// limitOnVaR makes each end of day work out value at risk, even with no settings.
func limitOnVaR() *domain.Limit {
	return &domain.Limit{ID: "hedges-var", Book: indexHedge, Measure: domain.MeasureVaR, Max: new(100_000.0)}
}

// Settings returns the demo's risk settings. Its dates are counted back from the start of the present quarter.
func Settings(now time.Time) *risk.Settings {
	quarter := quarterOf(dayOf(domain.At(now)))
	before := risk.Period{From: addMonths(quarter, -3), To: quarter - 1}
	unmoved := risk.Shock{Spot: new(0.0), VolScale: new(0.0), Skew: new(0.0)}
	pairs := map[string]risk.Shock{euro.symbol: unmoved, pound.symbol: unmoved}
	return &risk.Settings{
		ReportingCurrency: newYork.currency,
		VaR:               &risk.Measurement{Days: new(60), Confidence: new(0.95)},
		Margin:            &risk.MarginRules{Indexes: []string{zenith.symbol}},
		Periods:           map[string]risk.Period{"last quarter": before},
		Scenarios: []risk.Scenario{
			{Name: "Crash", Shift: risk.Shift{Spot: -0.2, VolScale: 0.7, Skew: 0.01}, Underlyings: pairs},
			{Name: "Relief rally", Shift: risk.Shift{Spot: 0.08, VolScale: -0.25}, Underlyings: pairs},
			{Name: "Short vols jump", Shift: risk.Shift{Term: 0.04}},
			{Name: "Dollar rally", Currencies: map[string]float64{newYork.currency: 0.1}},
			{Name: "Rates up a point", Shift: risk.Shift{Rate: 0.01}},
			{Name: "Quiet month", Shift: risk.Shift{Days: 30, Vol: -0.03, VolFloor: 0.01}},
			{Name: "Last quarter again", From: before.From, To: before.To},
		},
	}
}
