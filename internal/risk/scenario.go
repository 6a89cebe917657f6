// Package risk asks what a book would be worth in markets that have not happened: scenarios, value at risk and
// bucketed Greeks. Every price comes from package valuation. It does no I/O.
package risk

import (
	"context"
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Shift is a scenario: the market jumps at once, and then stays there while time passes, but for dividends.
type Shift struct {
	Spot float64 `json:"spot_shift" doc:"A share of the spot: -0.1 is a fall of 10%"`
	Vol  float64 `json:"vol_shift"  doc:"Added to each contract's vol"`
	Rate float64 `json:"rate_shift" doc:"Added to the whole rate curve"`
	Days float64 `json:"days"       doc:"Calendar days that pass"`
}

// maxShiftDays is a century, which no position outlives.
const maxShiftDays = 36_500

// Check refuses a shift that makes no sense for any market.
func (s Shift) Check() *domain.Reason {
	refuse := func(field string, x float64, advice string) *domain.Reason {
		return domain.Refuse(option.InvalidInput, field, "%s %v %s", field, x, advice)
	}
	const percent = "is beyond ±1, which looks like a percentage; write 0.05 for five points"
	switch {
	case !(s.Spot > -1 && s.Spot <= 4):
		return refuse("spot_shift", s.Spot, "must be above -1 and at most 4: it is a share of the spot, so -0.05 is a fall of 5%")
	case !(math.Abs(s.Vol) <= 1):
		return refuse("vol_shift", s.Vol, percent)
	case !(math.Abs(s.Rate) <= domain.MaxRate):
		return refuse("rate_shift", s.Rate, percent)
	case !(s.Days >= 0 && s.Days <= maxShiftDays):
		return refuse("days", s.Days, "must be from 0 to 36500: time only moves forward")
	}
	return nil
}

// Outcome sums positions under one shift.
type Outcome struct {
	Positions     int     `json:"positions"`
	Failed        int     `json:"failed" doc:"Positions with no value under the shift or without it; they add nothing to the figures"`
	Value         float64 `json:"value"`
	CashFlows     float64 `json:"cash_flows"     doc:"Rebates, payoffs and dividends that the shift causes to be paid"`
	PnL           float64 `json:"pnl"            doc:"value + cash_flows, less the same positions' value with no shift"`
	ErrorEstimate float64 `json:"error_estimate" doc:"Of the value"`
}

// Add adds another outcome of the same currency.
func (o *Outcome) Add(p *Outcome) {
	o.Positions += p.Positions
	o.Failed += p.Failed
	o.Value += p.Value
	o.CashFlows += p.CashFlows
	o.PnL += p.PnL
	o.ErrorEstimate += p.ErrorEstimate
}

// Revalue prices the holdings in full under each shift, and tells failed of each that has no value. The zero shift is
// the very calculation of a run. The error is that of ctx.
func Revalue(ctx context.Context, s *valuation.Snapshot, holdings []valuation.Holding, shifts []Shift, failed func(*domain.Trade, Shift, domain.Reason)) ([]Outcome, error) {
	unmoved := valuation.NewValuer(s)
	base, err := unmoved.Value(ctx, holdings, nil)
	if err != nil {
		return nil, err
	}
	outcomes, after, paid := make([]Outcome, len(shifts)), make([]valuation.Holding, len(holdings)), make([]float64, len(holdings))
	var room []valuation.Valuation
	for k, shift := range shifts {
		results := base
		clear(paid)
		if shift != (Shift{}) {
			moved := unmoved.Moved(valuation.Move{Spot: shift.Spot, Vol: shift.Vol, Rate: shift.Rate, Days: shift.Days})
			path := heldPath{from: s.Clock, to: moved.Clock, origin: unmoved.Spot(), spot: moved.Snapshot.Spot.Price}.cutAtDividends(s.Market)
			copy(after, holdings)
			for i := range after {
				for _, stretch := range path {
					paid[i] += stretch.follow(&after[i])
				}
			}
			if room, err = moved.Value(ctx, after, room); err != nil {
				return nil, err
			}
			results = room
		}
		o := &outcomes[k]
		o.Positions = len(holdings)
		for i := range results {
			t, r := holdings[i].Trade, &results[i]
			if base[i].Note.Failed() {
				r = &base[i]
			}
			if r.Note.Failed() {
				o.Failed++
				failed(t, shift, r.Note.Reason)
				continue
			}
			o.Value += t.Scale(r.Price)
			o.CashFlows += t.Scale(paid[i])
			o.PnL += t.Scale(r.Price - base[i].Price + paid[i])
			o.ErrorEstimate += math.Abs(t.Scale(r.ErrorEstimate))
		}
	}
	return outcomes, nil
}
