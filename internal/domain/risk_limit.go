package domain

import (
	"cmp"
	"math"

	"github.com/go-json-experiment/json"
)

// Measure is what a limit bounds.
type Measure string

// The measures. The Greeks are in the units of a book's totals.
const (
	MeasureDelta     Measure = "delta"
	MeasureCashDelta Measure = "cash_delta"
	MeasureGamma     Measure = "gamma"
	MeasureCashGamma Measure = "cash_gamma"
	MeasureVega      Measure = "vega"
	MeasureTheta     Measure = "theta"
	MeasureRho       Measure = "rho"
	// MeasureDayLoss is the day's P&L with its sign turned, so that a loss is positive.
	MeasureDayLoss Measure = "day_loss"
	// MeasureBarrierDistance is that of the nearest barrier, as a fraction of the spot.
	MeasureBarrierDistance   Measure = "barrier_distance"
	MeasureVaR               Measure = "var"
	MeasureExpectedShortfall Measure = "expected_shortfall"
)

// AtEndOfDay reports whether the measure is known only once a day has been closed.
func (m Measure) AtEndOfDay() bool { return m == MeasureVaR || m == MeasureExpectedShortfall }

// IsMoney reports whether the measure is an amount in a currency.
func (m Measure) IsMoney() bool {
	return m != MeasureDelta && m != MeasureGamma && m != MeasureBarrierDistance
}

// MaxLimits bounds the limits that stand at one time.
const MaxLimits = 10_000

// Limit is one version of a bound on a measure of a book or of the firm. An amendment restates all of it.
type Limit struct {
	ID                string   `json:"id"`
	Version           *int     `json:"version,omitzero"`
	Book              string   `json:"book,omitzero"       doc:"Absent for the firm"`
	Underlying        string   `json:"underlying,omitzero" doc:"Absent for the sum over all"`
	Measure           Measure  `json:"measure,omitzero"`
	Min               *float64 `json:"min,omitzero"`
	Max               *float64 `json:"max,omitzero"`
	ReportingCurrency string   `json:"reporting_currency,omitzero" doc:"That of min and max; by default the positions' own"`
	Clearance         *float64 `json:"clearance,omitzero" doc:"How far inside the measure must come for a breach to end; by default 2% of the bound"`
	Cancelled         bool     `json:"cancelled,omitzero"`
}

// Kind implements Message.
func (*Limit) Kind() Kind { return KindLimit }

// Number returns the version.
func (l *Limit) Number() int {
	if l.Version == nil {
		return 1
	}
	return *l.Version
}

// Validate implements Message. A cancellation needs only id and version.
func (l *Limit) Validate(Instant) *Reason {
	l.Version = new(l.Number())
	if reason := cmp.Or(checkName("id", l.ID), checkVersion(l.Number())); reason != nil || l.Cancelled {
		return reason
	}
	checkBound := func(field string, x float64) *Reason {
		return refuseIf(!(math.Abs(x) <= MaxAmount), field, "must be a number within ±1e15")
	}
	both := l.Min != nil && l.Max != nil
	return cmp.Or(
		checkName("book", cmp.Or(l.Book, "any")),
		checkName("underlying", cmp.Or(l.Underlying, "any")),
		checkName("reporting_currency", cmp.Or(l.ReportingCurrency, "any")),
		refuseIf(l.Measure == "", "measure", "is missing"),
		checkChoice("measure", l.Measure, MeasureDelta, MeasureCashDelta, MeasureGamma, MeasureCashGamma, MeasureVega, MeasureTheta, MeasureRho,
			MeasureDayLoss, MeasureBarrierDistance, MeasureVaR, MeasureExpectedShortfall),
		refuseIf(l.Min == nil && l.Max == nil, "max", "and min are both missing; give one or both"),
		checkGiven("min", l.Min, checkBound),
		checkGiven("max", l.Max, checkBound),
		refuseIf(both && *l.Min > *l.Max, "min", "is above max"),
		checkGiven("clearance", l.Clearance, checkAmount),
		refuseIf(both && l.Clearance != nil && 2**l.Clearance > *l.Max-*l.Min, "clearance", "is more than half the way from min to max, so no breach could end"),
		refuseIf(l.ReportingCurrency != "" && !l.Measure.IsMoney(), "reporting_currency", "does not apply to "+string(l.Measure)+", which is no amount of money"),
		refuseIf(l.Measure.AtEndOfDay() && l.Underlying != "", "underlying", "does not apply to "+string(l.Measure)+", which is stored for each book and the firm"),
		refuseIf((l.Measure.AtEndOfDay() || l.Measure == MeasureDayLoss) && l.Max == nil, "max", "is missing: "+string(l.Measure)+" is positive for a loss, so give the largest loss as max"),
		refuseIf(l.Measure == MeasureBarrierDistance && (l.Max != nil || l.Min != nil && !(*l.Min > 0 && *l.Min < 1)), "min",
			"alone bounds a barrier_distance, as a fraction of the spot between 0 and 1; write 0.02 for 2%"),
	)
}

// Canonical returns a validated limit's JSON, in which equal limits are spelled alike. It is what is stored.
func (l *Limit) Canonical() []byte {
	body, err := json.Marshal(l)
	if err != nil { // a validated limit holds only what JSON can say
		panic(err)
	}
	return body
}
