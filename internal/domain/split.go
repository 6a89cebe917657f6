package domain

import (
	"math"
	"sort"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Adjustment restates prices and quantities from the shares of one time in those of another. The zero Adjustment
// changes nothing.
type Adjustment struct {
	Ratio           float64 `json:"ratio"                     doc:"New shares for one old"`
	SpecialDividend float64 `json:"special_dividend,omitzero" doc:"Paid on each old share"`
}

// IsZero reports whether the adjustment changes nothing.
func (a Adjustment) IsZero() bool { return a.Ratio == 0 }

// Then returns the adjustment that a and then b make.
func (a Adjustment) Then(b Adjustment) Adjustment {
	switch {
	case a.IsZero():
		return b
	case b.IsZero():
		return a
	}
	return Adjustment{tidy(a.Ratio * b.Ratio), tidy(a.SpecialDividend + float64(b.SpecialDividend*a.Ratio))}
}

// Inverse returns the adjustment that undoes a.
func (a Adjustment) Inverse() Adjustment {
	if a.IsZero() {
		return a
	}
	return Adjustment{tidy(1 / a.Ratio), 0 - tidy(a.SpecialDividend/a.Ratio)}
}

// Price restates a level of the underlying, such as a tick, a strike or a barrier. Zero is no level, and stays so;
// one that a special dividend wipes out becomes MinAmount.
func (a Adjustment) Price(x float64) float64 {
	if a.IsZero() || x == 0 {
		return x
	}
	return max(tidy((x-a.SpecialDividend)/a.Ratio), MinAmount)
}

// Amount restates cash that is paid for each unit, such as a rebate or a dividend.
func (a Adjustment) Amount(x float64) float64 {
	if a.IsZero() {
		return x
	}
	return tidy(x / a.Ratio)
}

// Quantity restates a number of units.
func (a Adjustment) Quantity(x float64) float64 {
	if a.IsZero() {
		return x
	}
	return tidy(x * a.Ratio)
}

// Barrier restates a barrier.
func (a Adjustment) Barrier(b option.Barrier) option.Barrier {
	b.Level, b.Upper, b.Rebate = a.Price(b.Level), a.Price(b.Upper), a.Amount(b.Rebate)
	return b
}

// Terms restates the levels and amounts of a contract.
func (a Adjustment) Terms(t Terms) Terms {
	t.Strike, t.Barrier, t.BarrierUpper, t.Extreme = a.Price(t.Strike), a.Price(t.Barrier), a.Price(t.BarrierUpper), a.Price(t.Extreme)
	if t.Rebate = a.Amount(t.Rebate); t.Cash != nil {
		t.Cash = new(a.Amount(*t.Cash))
	}
	return t
}

// tidy removes the rounding error from a result that is meant to be a short decimal, so that a barrier of 0.3 is
// 3 after a 1-for-10 split, and a tick at 3 touches it.
func tidy(x float64) float64 {
	const places, ulps = 1e8, 1e-15
	if short := math.Round(x*places) / places; math.Abs(short-x) <= ulps*math.Abs(x) {
		return short
	}
	return x
}

// DatedSplit is a split that stands, at the first instant of its ex-date.
type DatedSplit struct {
	ID string  `json:"id"`
	Ex Instant `json:"ex"`
	Adjustment
}

// Splits are an underlying's splits, in order of time. Ticks are never rewritten: each is in the shares of its own time.
type Splits []DatedSplit

// Within returns those that go ex after one instant, and by another.
func (s Splits) Within(after, through Instant) Splits {
	if len(s) == 0 || through <= after {
		return nil
	}
	count := func(t Instant) int {
		return countUntil(s, t, func(split DatedSplit) Instant { return split.Ex })
	}
	if from, to := count(after), count(through); from < to {
		return s[from:to:to]
	}
	return nil
}

// countUntil counts the entries of a list in order of time that are at or before t.
func countUntil[T any](list []T, t Instant, timeOf func(T) Instant) int {
	return sort.Search(len(list), func(i int) bool { return timeOf(list[i]) > t })
}

// Between returns the adjustment from the shares of one instant to those of another, which may be the earlier.
func (s Splits) Between(from, to Instant) (a Adjustment) {
	if to < from {
		return s.Between(to, from).Inverse()
	}
	for _, split := range s.Within(from, to) {
		a = a.Then(split.Adjustment)
	}
	return a
}

// Carry returns a tick with its price in the shares of another instant.
func (s Splits) Carry(tick Print, to Instant) Print {
	tick.Price = s.Between(tick.Time, to).Price(tick.Price)
	return tick
}
