package valuation

import (
	"context"
	"math"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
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
	CashFlows     float64 `json:"cash_flows"     doc:"Rebates and payoffs that the shift causes to be paid"`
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
func Revalue(ctx context.Context, s *Snapshot, holdings []Holding, shifts []Shift, failed func(*domain.Trade, Shift, domain.Reason)) ([]Outcome, error) {
	base, err := Value(ctx, s, holdings)
	if err != nil {
		return nil, err
	}
	outcomes, results := make([]Outcome, len(shifts)), make([]shifted, len(holdings))
	for k, shift := range shifts {
		for i := range base {
			results[i] = shifted{price: base[i].Price, estimate: base[i].ErrorEstimate}
			if base[i].Note.Failed() {
				results[i].reason = &base[i].Note.Reason
			}
		}
		if shift != (Shift{}) {
			newScenario(s, shift).value(ctx, holdings, results)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		o := &outcomes[k]
		o.Positions = len(holdings)
		for i, r := range results {
			t := holdings[i].Trade
			if r.reason != nil {
				o.Failed++
				failed(t, shift, *r.reason)
				continue
			}
			o.Value += t.Scale(r.price)
			o.CashFlows += t.Scale(r.paid)
			o.PnL += t.Scale(r.price - base[i].Price + r.paid)
			o.ErrorEstimate += math.Abs(t.Scale(r.estimate))
		}
	}
	return outcomes, nil
}

// shifted is one unit of a holding under a shift.
type shifted struct {
	price, estimate, paid float64
	reason                *domain.Reason
}

// scenario is a Valuer on the shifted market, and the path that led there.
type scenario struct {
	*Valuer
	path     []heldPath
	volShift float64
}

func newScenario(s *Snapshot, shift Shift) *scenario {
	moved, unmoved := *s, NewValuer(s)
	if unmoved.market.Spot > 0 {
		moved.Spot = domain.Print{Time: s.Clock, Price: unmoved.market.Spot * (1 + shift.Spot)}
	}
	moved.Clock = s.Clock.Add(time.Duration(shift.Days * float64(24*time.Hour)))
	v := NewValuer(&moved)
	v.market.Rate.Level += shift.Rate
	if s.Market.Surface != nil && len(v.surface) == 0 { // the last smile holds beyond its expiry, as it did before
		if unmoved.missing == nil && v.market.Spot > 0 {
			v.surface, v.missing = unmoved.surface[len(unmoved.surface)-1:], nil
		}
	}
	return &scenario{v, heldPath{s.Clock, moved.Clock, unmoved.market.Spot, moved.Spot.Price}.cutAtDividends(s.Market), shift.Vol}
}

// value replaces the results that have not failed.
func (sc *scenario) value(ctx context.Context, holdings []Holding, results []shifted) {
	b := batches.Get().(*batch)
	defer batches.Put(b)
	for next := 0; next < len(holdings) && ctx.Err() == nil; {
		n := 0
		for ; next < len(holdings) && n < batchSize; next++ {
			if results[next].reason == nil && sc.request(holdings[next], &b.requests[n], &results[next]) {
				b.places[n] = next
				n++
			}
		}
		clear(b.failures[:n])
		numerics.PriceAll(ctx, b.requests[:n], b.results[:n], b.failures[:n])
		for i, place := range b.places[:n] {
			results[place].price, results[place].estimate = b.results[i].Price, b.results[i].ErrorEstimate
			if failure := b.failures[i]; failure != nil {
				results[place].reason = domain.ReasonOf(failure)
			}
		}
	}
}

// request moves a holding along the path, and reports whether what is left of it needs r priced.
func (sc *scenario) request(h Holding, r *option.Request, out *shifted) bool {
	*out = shifted{}
	for _, stretch := range sc.path {
		out.paid += stretch.follow(&h)
	}
	var settled Valuation
	if note, done := sc.prepare(&h, r, &settled); done {
		if out.price = settled.Price; note.Failed() {
			out.reason = new(note.Reason)
		}
		return false
	}
	if r.Vol+sc.volShift < 0 {
		out.reason = domain.Refuse(option.InvalidInput, "vol_shift", "vol_shift %v takes the contract's vol of %.4g below zero", sc.volShift, r.Vol)
		return false
	}
	r.Vol, r.NoGreeks = r.Vol+sc.volShift, true
	return true
}
