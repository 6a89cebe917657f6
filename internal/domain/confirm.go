package domain

import (
	"cmp"
	"math"
)

// Confirm releases an underlying's held ticks at one instant: all of them, or those at one price.
type Confirm struct {
	Underlying string   `json:"underlying"`
	Time       Instant  `json:"time"`
	Price      *float64 `json:"price,omitzero"`
}

// Kind implements Message.
func (*Confirm) Kind() Kind { return KindConfirm }

// Validate implements Message.
func (c *Confirm) Validate(received Instant) *Reason {
	return cmp.Or(checkName("underlying", c.Underlying), checkTime("time", c.Time, received), checkGiven("price", c.Price, checkPositive))
}

// Witnesses is how many held ticks near each other, at different instants and with no good one between, confirm each other.
const Witnesses = 3

// Near reports whether a price is within max_move of a tick, allowing for the splits between the two. Without max_move, all are.
func (d *MarketData) Near(good, tick Print, splits Splits) bool {
	if !d.HoldsTicks() {
		return true
	}
	const rounding = 1 + 1e-12 // so that 110 is within a tenth of 100
	level := splits.Carry(good, tick.Time).Price
	return math.Abs(tick.Price-level) <= *d.MaxMove*level*rounding
}

// HoldsTicks reports whether the market has a max_move.
func (d *MarketData) HoldsTicks() bool { return d.MaxMove != nil && *d.MaxMove > 0 }

func checkMaxMove(field string, move float64) *Reason {
	if move > 1 {
		return looksLikePercent(field, move)
	}
	return refuseIf(!(move >= 0), field, "cannot be negative; 0 holds no tick")
}
