package risk

import (
	"context"
	"maps"
	"slices"

	"github.com/tickmark/tickmark/internal/domain"
)

// Range is how far the spot is moved for margin, as fractions of it.
type Range struct {
	Down float64 `json:"down" doc:"Negative: -0.15 is a fall of 15%"`
	Up   float64 `json:"up"`
}

// MarginRules are the ranges of the margin estimate. What they leave out is as in the OCC's customer portfolio margin.
type MarginRules struct {
	Range      *Range           `json:"range,omitzero"       doc:"By default -0.15 to 0.15"`
	IndexRange *Range           `json:"index_range,omitzero" doc:"For a broad index; by default -0.08 to 0.06"`
	Indexes    []string         `json:"indexes,omitzero"     doc:"The underlyings that are broad indexes; by default SPX, XSP, SPY, OEX and XEO"`
	Ranges     map[string]Range `json:"ranges,omitzero"      doc:"For single underlyings"`
}

// Over returns the rules, with whatever they leave out taken from others.
func (r MarginRules) Over(others *MarginRules) MarginRules {
	if others == nil {
		return r
	}
	if r.Range == nil {
		r.Range = others.Range
	}
	if r.IndexRange == nil {
		r.IndexRange = others.IndexRange
	}
	if r.Indexes == nil {
		r.Indexes = others.Indexes
	}
	ranges := make(map[string]Range)
	maps.Copy(ranges, others.Ranges)
	maps.Copy(ranges, r.Ranges)
	r.Ranges = ranges
	return r
}

var usualMargin = MarginRules{Range: &Range{-0.15, 0.15}, IndexRange: &Range{-0.08, 0.06}, Indexes: []string{"SPX", "XSP", "SPY", "OEX", "XEO"}}

// Check refuses a range that does not lie on both sides of the spot.
func (r MarginRules) Check() *domain.Reason {
	r = r.Over(&usualMargin)
	for _, x := range append(slices.Collect(maps.Values(r.Ranges)), *r.Range, *r.IndexRange) {
		if !(x.Down < 0 && x.Up > 0 && isFraction(x.Down) && isFraction(x.Up)) {
			return invalid("range", "a range has down %v and up %v; down must be between -1 and 0, and up between 0 and 4, as in -0.15 and 0.15", x.Down, x.Up)
		}
	}
	return nil
}

func (r *MarginRules) rangeOf(symbol string) Range {
	if own, given := r.Ranges[symbol]; given {
		return own
	}
	if slices.Contains(r.Indexes, symbol) {
		return *r.IndexRange
	}
	return *r.Range
}

// UnderlyingMargin is the margin estimate of the positions in one underlying.
type UnderlyingMargin struct {
	Underlying string  `json:"underlying"`
	Currency   string  `json:"currency"`
	Margin     float64 `json:"margin"     doc:"The worst loss over ten points of the range, or 0"`
	SpotShift  float64 `json:"spot_shift" doc:"The point of that loss"`
	Range
	Positions int `json:"positions"`
	Failed    int `json:"failed" doc:"Positions with no value at some point; they add nothing to it"`
}

// marginParts returns five even steps down and five up for each underlying.
func marginParts(p *Portfolio, rules MarginRules, by Grouping) []Part {
	const steps = 5
	rules = rules.Over(&usualMargin)
	parts := make([]Part, len(p.Runs))
	for i, run := range p.Runs {
		r, shifts := rules.rangeOf(run.Underlying), make([]Shift, 2*steps)
		for n := range steps {
			fraction := float64(steps-n) / steps
			shifts[n].Spot, shifts[2*steps-1-n].Spot = r.Down*fraction, r.Up*fraction
		}
		parts[i] = Part{run, Task{Shifts: shifts, By: by}}
	}
	return parts
}

// margins returns the margin of a book, or of all for the empty name.
func (p *Portfolio) margins(parts []Part, results []Result, book string) (list []UnderlyingMargin) {
	for i, part := range parts {
		sums := make([]Outcome, len(part.Shifts))
		for _, l := range legsOf(parts[i:i+1], results[i:i+1], book) {
			for k := range sums {
				sums[k].Add(&l.Outcomes[k])
			}
		}
		m := UnderlyingMargin{
			Underlying: part.Run.Underlying, Currency: p.CurrencyOf(part.Run), Positions: sums[0].Positions,
			Range: Range{part.Shifts[0].Spot, part.Shifts[len(sums)-1].Spot},
		}
		for k, o := range sums {
			m.Failed = max(m.Failed, o.Failed)
			if loss := -o.PnL * p.conversion(part.Run).Rate; loss > m.Margin {
				m.Margin, m.SpotShift = loss, part.Shifts[k].Spot
			}
		}
		if m.Positions > 0 {
			list = append(list, m)
		}
	}
	return list
}

// Margin estimates each underlying's portfolio margin. No underlying offsets another.
func (e Evaluator) Margin(ctx context.Context, p *Portfolio, rules MarginRules) ([]UnderlyingMargin, []FailedTrade, error) {
	parts := marginParts(p, rules, Together)
	results, err := e.evaluate(ctx, parts)
	if err != nil {
		return nil, nil, err
	}
	return p.margins(parts, results, ""), failedTrades(results), nil
}
