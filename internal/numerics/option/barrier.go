package option

import "math"

// BarrierType is the direction and the effect of a barrier. The empty type is no barrier.
type BarrierType string

// The barrier types.
const (
	NoBarrier BarrierType = ""
	DownOut   BarrierType = "down-out"
	DownIn    BarrierType = "down-in"
	UpOut     BarrierType = "up-out"
	UpIn      BarrierType = "up-in"
	DoubleOut BarrierType = "double-out"
	DoubleIn  BarrierType = "double-in"
)

// KnocksIn reports whether touching the barrier brings the option to life.
func (t BarrierType) KnocksIn() bool { return t == DownIn || t == UpIn || t == DoubleIn }

// KnocksOut reports whether touching the barrier ends the option.
func (t BarrierType) KnocksOut() bool { return t == DownOut || t == UpOut || t == DoubleOut }

// IsDouble reports whether there is a barrier on each side.
func (t BarrierType) IsDouble() bool { return t == DoubleOut || t == DoubleIn }

// RebateAt says when a knock-out pays its rebate. A knock-in that never knocks in always pays at expiry.
type RebateAt string

// The times of payment. The empty value means AtHit.
const (
	AtHit    RebateAt = "hit"
	AtExpiry RebateAt = "expiry"
)

// Barrier holds a contract's barrier terms.
type Barrier struct {
	Type     BarrierType
	Level    float64 // the lower level of a double barrier
	Upper    float64 // the upper level of a double barrier
	Rebate   float64
	RebateAt RebateAt
}

// Corridor returns the open interval of prices that do not touch the barrier: 0 and +Inf where a side is open.
func (b Barrier) Corridor() (lower, upper float64) {
	switch b.Type {
	case DownOut, DownIn:
		return b.Level, math.Inf(1)
	case UpOut, UpIn:
		return 0, b.Level
	case DoubleOut, DoubleIn:
		return b.Level, b.Upper
	default:
		return 0, math.Inf(1)
	}
}

// Touched reports whether a positive price is on or beyond the barrier.
func (b Barrier) Touched(price float64) bool {
	lower, upper := b.Corridor()
	return price <= lower || price >= upper
}
