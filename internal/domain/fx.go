package domain

import (
	"cmp"
	"math"
)

// FXVols is one expiry of a smile as currency desks quote it. The 10-delta pair may be left out.
type FXVols struct {
	ATM  float64  `json:"atm"           doc:"The vol at the money"`
	RR25 *float64 `json:"rr25"          doc:"The 25-delta call's vol less the put's"`
	BF25 *float64 `json:"bf25"          doc:"The 25-delta butterfly"`
	RR10 *float64 `json:"rr10,omitzero"`
	BF10 *float64 `json:"bf10,omitzero"`
}

// FXPoint is the quotes of one expiry.
type FXPoint struct {
	Expiry When `json:"expiry"`
	FXVols
}

// DeltaConvention says which delta a quote is for.
type DeltaConvention string

// The delta conventions. An adjusted delta is net of a premium that is paid in the base currency.
const (
	SpotDelta            DeltaConvention = "spot"
	ForwardDelta         DeltaConvention = "forward"
	SpotAdjustedDelta    DeltaConvention = "spot-adjusted"
	ForwardAdjustedDelta DeltaConvention = "forward-adjusted"
)

// ATMConvention says which strike is at the money.
type ATMConvention string

// The conventions for the money.
const (
	DeltaNeutralATM ATMConvention = "delta-neutral"
	ForwardATM      ATMConvention = "forward"
)

// ButterflyConvention says which strangle a butterfly is of.
type ButterflyConvention string

// The butterfly conventions.
const (
	MarketStrangle ButterflyConvention = "market"
	SmileStrangle  ButterflyConvention = "smile"
)

// FXConventions say how to read an fx_smile. The first value of each is its default.
type FXConventions struct {
	DeltaConvention     DeltaConvention     `json:"delta_convention,omitzero"     enum:"spot,forward,spot-adjusted,forward-adjusted"`
	ForwardDeltaAfter   float64             `json:"forward_delta_after,omitzero"  doc:"Years past which spot deltas give way to forward ones"`
	ATMConvention       ATMConvention       `json:"atm_convention,omitzero"       enum:"delta-neutral,forward"`
	ButterflyConvention ButterflyConvention `json:"butterfly_convention,omitzero" enum:"market,smile"`
}

// CheckFor refuses conventions that are unknown, or that come with no quotes to apply to.
func (c *FXConventions) CheckFor(quotes int) *Reason {
	return cmp.Or(
		refuseIf(quotes == 0 && *c != FXConventions{}, "fx_smile", "is missing, though its conventions are given"),
		checkChoice("delta_convention", c.DeltaConvention, SpotDelta, ForwardDelta, SpotAdjustedDelta, ForwardAdjustedDelta),
		checkPositive("forward_delta_after", cmp.Or(c.ForwardDeltaAfter, 1)),
		checkChoice("atm_convention", c.ATMConvention, DeltaNeutralATM, ForwardATM),
		checkChoice("butterfly_convention", c.ButterflyConvention, MarketStrangle, SmileStrangle),
		checkCount("fx_smile", quotes, MaxPillars),
	)
}

// Check refuses quotes that are incomplete, or that leave a vol at or below zero.
func (q *FXVols) Check() *Reason {
	wing := func(reversal, butterfly *float64) *Reason {
		return refuseIf(reversal != nil && butterfly != nil && !(q.ATM+*butterfly > math.Abs(*reversal)/2 && *butterfly <= q.ATM), "fx_smile",
			"has a risk reversal or a butterfly too large for its atm; write -0.006 for -0.6%")
	}
	return cmp.Or(
		refuseIf(!(q.ATM > 0), "fx_smile", "has an entry whose atm is missing or not above zero"),
		refuseIf(q.ATM > 2, "fx_smile", "has an atm that looks like a percentage; write 0.0825 for 8.25%"),
		refuseIf(q.RR25 == nil || q.BF25 == nil, "fx_smile", "has an entry without rr25 or bf25; write 0 for none"),
		refuseIf((q.RR10 == nil) != (q.BF10 == nil), "fx_smile", "has an entry with only one of rr10 and bf10"),
		wing(q.RR25, q.BF25), wing(q.RR10, q.BF10),
	)
}

func checkFXSmile(points []FXPoint, conventions *FXConventions) *Reason {
	seen := make(map[When]bool)
	for _, p := range points {
		if reason := cmp.Or(
			refuseIf(p.Expiry.IsZero(), "fx_smile", "has an entry with no expiry"),
			refuseIf(seen[p.Expiry], "fx_smile", "has two entries at one expiry"),
			p.Check(),
		); reason != nil {
			return reason
		}
		seen[p.Expiry] = true
	}
	return cmp.Or(
		refuseIf(points != nil && len(points) == 0, "fx_smile", "is empty; send vol to go back to a flat vol"),
		conventions.CheckFor(len(points)),
	)
}
