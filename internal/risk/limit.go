package risk

import (
	"math"

	"github.com/tickmark/tickmark/internal/domain"
)

// Reading is what a limit's measure comes to.
type Reading struct {
	Value    *float64 `json:"value,omitzero" doc:"Absent if it is not known, and for a barrier_distance with no barrier"`
	Currency string   `json:"currency,omitzero"`
	Failed   int      `json:"failed"          doc:"Positions that could not be valued, and add nothing to it"`
	Stale    int      `json:"stale_positions" doc:"Positions whose spot, or whose rate to the limit's currency, is stale"`
	Doubt    string   `json:"doubt,omitzero"  doc:"Why else the value is missing or cannot be relied on"`
	TradeID  string   `json:"trade_id,omitzero" doc:"The trade whose barrier is nearest"`
	// Date is that of the end of day whose value at risk was read.
	Date         domain.Date `json:"date,omitzero"`
	ShortHistory bool        `json:"short_history,omitzero" doc:"That value at risk rests in part on stand-in moves"`
}

// Status says how a limit stands.
type Status string

// The statuses.
const (
	Inside   Status = "inside"
	Breached Status = "breached"
	// Unknown is a limit that does not look breached, by a total that is incomplete or out of date.
	Unknown Status = "unknown"
)

// whole reports whether the value counts every position, at whatever age.
func (r *Reading) whole() bool { return r.Failed == 0 && r.Doubt == "" }

// outside reports whether the value is beyond a bound.
func (r *Reading) outside(l *domain.Limit) bool {
	return r.Value != nil && (l.Min != nil && *r.Value < *l.Min || l.Max != nil && *r.Value > *l.Max)
}

// Status returns how a limit stands by this reading. inBreach says that a breach has not ended yet.
func (r *Reading) Status(l *domain.Limit, inBreach bool) Status {
	switch {
	case inBreach || r.outside(l):
		return Breached
	case !r.whole() || r.Stale > 0 || r.ShortHistory:
		return Unknown
	}
	return Inside
}

// Use returns how much of a limit is used, where 1 is at the bound. It is measured from zero if that lies between the
// bounds, and otherwise from their middle. It is nil where neither makes sense.
func (r *Reading) Use(l *domain.Limit) *float64 {
	if r.Value == nil {
		return nil
	}
	x, low, high := *r.Value, orDefault(l.Min, math.Inf(-1)), orDefault(l.Max, math.Inf(1))
	switch {
	case l.Measure == domain.MeasureBarrierDistance && x > 0:
		return new(low / x)
	case low < 0 && 0 < high:
		return new(max(x/low, x/high) + 0)
	case l.Min != nil && l.Max != nil && low < high:
		return new(math.Abs(2*x-low-high) / (high - low))
	}
	return nil
}

// Breach is what must be remembered of a limit between readings.
type Breach struct {
	Open bool `json:"open,omitzero"`
	// Scale is the largest size that the measure has had. It stands in for a bound of zero, which has no 2%.
	Scale float64 `json:"scale,omitzero"`
}

// usualClearance is the fraction of a bound by which a measure must be back inside it.
const usualClearance = 0.02

// Observe takes in a reading, and reports whether it began or ended a breach. A breach ends only when the measure is
// well inside, so that one which hovers at the bound is reported once, and never because a position has failed.
func (b *Breach) Observe(l *domain.Limit, r *Reading) (changed bool) {
	if r.Value != nil {
		b.Scale = max(b.Scale, math.Abs(*r.Value))
	}
	was := b.Open
	b.Open = r.outside(l) || was && (!r.whole() || !b.clear(l, r.Value))
	return b.Open != was
}

func (b *Breach) clear(l *domain.Limit, value *float64) bool {
	if value == nil { // there is no barrier left to be near
		return true
	}
	low, high := orDefault(l.Min, math.Inf(-1)), orDefault(l.Max, math.Inf(1))
	clearance := func(bound float64) float64 {
		size := math.Abs(bound)
		if size == 0 {
			size = b.Scale
		}
		return orDefault(l.Clearance, min(usualClearance*size, (high-low)/4))
	}
	flat := *value == 0 && low <= 0 && 0 <= high // a book that has been closed out can come no further inside a bound of zero
	return flat || (l.Min == nil || *value >= low+clearance(low)) && (l.Max == nil || *value <= high-clearance(high))
}
