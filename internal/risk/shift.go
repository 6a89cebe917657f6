// Package risk asks what a book would be worth in markets that have not happened: scenarios, value at risk, margin
// and bucketed Greeks. It also judges limits. Every price comes from package valuation, and nothing here does I/O.
package risk

import (
	"math"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/numerics/surface"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Shift is what a scenario does to one underlying: the market jumps at once, and then stays there while time passes,
// but for dividends.
type Shift struct {
	Spot float64 `json:"spot_shift" required:"false" doc:"A fraction of the spot: -0.1 is a fall of 10%"`
	Vol  float64 `json:"vol_shift"  required:"false" doc:"Added to each contract's vol"`
	Rate float64 `json:"rate_shift" required:"false" doc:"Added to the whole rate curve"`
	Days float64 `json:"days"       required:"false" doc:"Calendar days that pass"`

	VolScale float64 `json:"vol_scale,omitzero"  doc:"A fraction of each vol: 0.5 takes 20% to 30%"`
	Skew     float64 `json:"skew_shift,omitzero" doc:"Added to the vol for each 10% by which the strike is below the spot, and taken off above it"`
	Term     float64 `json:"term_shift,omitzero" doc:"Added to the shortest vols, fading to nothing at one year, and taken off from two years on"`
	VolFloor float64 `json:"vol_floor,omitzero"  doc:"vol_shift takes no vol below this. Without it, a vol that would be negative fails its position."`
}

// maxShiftDays is a century, which no position outlives.
const maxShiftDays = 36_500

func invalid(field, format string, args ...any) *domain.Reason {
	return domain.Refuse(option.InvalidInput, field, format, args...)
}

// Check refuses a shift that makes no sense for any market.
func (s Shift) Check() *domain.Reason {
	refuse := func(field string, x float64, advice string) *domain.Reason {
		return invalid(field, "%s %v %s", field, x, advice)
	}
	const percent = "is beyond ±1, which looks like a percentage; write 0.05 for five points"
	switch {
	case !isFraction(s.Spot):
		return refuse("spot_shift", s.Spot, "must be above -1 and at most 4: it is a fraction of the spot, so -0.05 is a fall of 5%")
	case !(math.Abs(s.Vol) <= 1):
		return refuse("vol_shift", s.Vol, percent)
	case !(math.Abs(s.Rate) <= domain.MaxRate):
		return refuse("rate_shift", s.Rate, percent)
	case !(s.Days >= 0 && s.Days <= maxShiftDays):
		return refuse("days", s.Days, "must be from 0 to 36500: time only moves forward")
	case !(s.VolScale > -1 && s.VolScale <= 9):
		return refuse("vol_scale", s.VolScale, "must be above -1 and at most 9: it is a fraction of each vol, so 0.5 takes 20% to 30%")
	case !(math.Abs(s.Skew) <= 1):
		return refuse("skew_shift", s.Skew, percent)
	case !(math.Abs(s.Term) <= 1):
		return refuse("term_shift", s.Term, percent)
	case !(s.VolFloor >= 0 && s.VolFloor <= 1):
		return refuse("vol_floor", s.VolFloor, "must be from 0 to 1; write 0.01 for one point")
	}
	return nil
}

// isFraction reports whether x can be a relative move of a price.
func isFraction(x float64) bool { return x > -1 && x <= 4 }

// plainMove is the part of the shift that moves all vols alike, but for VolScale.
func (s Shift) plainMove() valuation.Move {
	return valuation.Move{Spot: s.Spot, Rate: s.Rate, Days: s.Days, Vol: s.Vol, VolFloor: s.VolFloor}
}

func (s Shift) twists() bool { return s.Skew != 0 || s.Term != 0 }

// The reach of a twist. A straight line would take the far wings to absurd vols.
const (
	skewStep   = 0.1  // of the spot, for each skew_shift
	skewSteps  = 5    // beyond which the twist is flat
	twistFloor = 0.01 // a twist takes no vol below this
)

// move returns the shift for a market at a spot. A twist turns about that spot, and about one year.
func (s Shift) move(spot float64) valuation.Move {
	m := s.plainMove()
	if s.VolScale == 0 && !s.twists() {
		return m
	}
	m.Reshape = func(n surface.Node) float64 {
		vol := n.Vol * (1 + s.VolScale)
		steps := max(-skewSteps, min((1-n.Strike/spot)/skewStep, skewSteps))
		return max(vol+s.Skew*steps+s.Term*(1-min(n.Years, 2)), min(vol, twistFloor))
	}
	return m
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

// converted restates an outcome in a currency whose rate the scenario moves from before to after. held is the
// positions' value and cash before the scenario, all of which gains or loses with the rate.
func (o Outcome) converted(held, before, after float64) Outcome {
	o.Value, o.CashFlows, o.ErrorEstimate = o.Value*after, o.CashFlows*after, o.ErrorEstimate*after
	o.PnL = o.PnL*after + held*(after-before)
	return o
}
