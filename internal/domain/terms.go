package domain

import (
	"cmp"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Terms are the contract terms that involve no dates. A trade and a calculator row share them.
type Terms struct {
	Type         option.Type        `json:"type,omitzero"`
	Strike       float64            `json:"strike,omitzero"`
	Exercise     option.Exercise    `json:"exercise,omitzero"`
	Payoff       option.Payoff      `json:"payoff,omitzero"`
	BarrierType  option.BarrierType `json:"barrier_type,omitzero"`
	Barrier      float64            `json:"barrier,omitzero"`
	BarrierUpper float64            `json:"barrier_upper,omitzero"`
	Rebate       float64            `json:"rebate,omitzero"`
	RebateAt     option.RebateAt    `json:"rebate_at,omitzero"`
	Observations int                `json:"observations,omitzero"`
	Extreme      float64            `json:"extreme,omitzero"`
	Cash         *float64           `json:"cash,omitzero"`
	Instrument   Instrument         `json:"instrument,omitzero" enum:"option,stock,forward,future"`
}

// Normalize fills in the defaults, so that two spellings of one contract are equal.
func (t *Terms) Normalize() {
	if t.Instrument == Option { // a stored option does not name its instrument
		t.Instrument = ""
	}
	if t.BarrierType == "none" {
		t.BarrierType = option.NoBarrier
	}
	if t.Linear() {
		return
	}
	if asPayoff := option.Payoff(t.Type); (asPayoff == OneTouch || asPayoff == NoTouch) && cmp.Or(t.Payoff, asPayoff) == asPayoff {
		t.Type, t.Payoff = "", asPayoff // a touch is neither call nor put, so it is often written in their place
	}
	t.Exercise = cmp.Or(t.Exercise, option.European)
	t.Payoff = cmp.Or(t.Payoff, option.Vanilla)
	if t.IsTouch() {
		t.normalizeTouch()
	} else {
		t.Type = cmp.Or(t.Type, option.Call)
	}
	if t.BarrierType.KnocksOut() && t.Payoff != NoTouch {
		t.RebateAt = cmp.Or(t.RebateAt, option.AtHit)
	}
	if t.paysCash() && t.Cash == nil {
		t.Cash = new(1.0)
	}
}

func (t *Terms) paysCash() bool { return t.Payoff == option.CashDigital || t.IsTouch() }

// BarrierTerms returns the barrier, which may be none. What a one-touch pays is its rebate.
func (t *Terms) BarrierTerms() option.Barrier {
	b := option.Barrier{Type: t.BarrierType, Level: t.Barrier, Upper: t.BarrierUpper, Rebate: t.Rebate, RebateAt: t.RebateAt}
	if t.Payoff == OneTouch {
		b.Rebate = *t.Cash
	}
	return b
}

// Contract returns the normalized terms of an option as a contract with its times still to be filled in.
func (t *Terms) Contract() option.Contract {
	if t.IsTouch() {
		return t.touchContract()
	}
	c := option.Contract{
		Type: t.Type, Exercise: t.Exercise, Payoff: t.Payoff, Strike: t.Strike, Barrier: t.BarrierTerms(), Extreme: t.Extreme,
	}
	if t.Cash != nil {
		c.Cash = *t.Cash
	}
	return c
}

// PathDependent reports whether prices before the expiry matter to the payoff.
func (t *Terms) PathDependent() bool {
	return t.BarrierType != option.NoBarrier || t.Payoff.IsLookback() || t.Payoff.IsAsian()
}

// Check refuses normalized terms that are incomplete or contradict each other, and any field that would be
// ignored. dates is the length of the contract's list of dates.
func (t *Terms) Check(dates int) *Reason {
	if t.Linear() {
		return t.checkLinear(dates)
	}
	discrete := dates > 0 || t.Observations > 0
	bermudan := t.Exercise == option.Bermudan
	return cmp.Or(
		checkChoice("type", t.Type, option.Call, option.Put),
		checkChoice("exercise", t.Exercise, option.European, option.American, option.Bermudan),
		checkChoice("payoff", t.Payoff, option.Vanilla, option.LookbackFixed, option.LookbackFloating,
			option.AsianArithmetic, option.AsianGeometric, option.CashDigital, option.AssetDigital, OneTouch, NoTouch),
		t.checkPayoff(),
		t.checkBarrier(),
		refuseIf(t.Exercise != option.European && t.Payoff != option.Vanilla, "exercise", "must be european unless the payoff is vanilla"),
		refuseIf(t.Observations < 0, "observations", "cannot be negative"),
		checkCount("observations", t.Observations, MaxDates),
		checkCount("dates", dates, MaxDates),
		refuseIf(dates > 0 && t.Observations > 0, "observations", "and dates say the same thing; give one"),
		refuseIf(bermudan && !discrete, "observations", "or dates are needed for a bermudan"),
		refuseIf(discrete && !bermudan && !t.PathDependent(), "observations", "and dates apply only to a barrier, bermudan, asian or lookback"),
	)
}

func (t *Terms) checkPayoff() *Reason {
	strike := checkPositive("strike", t.Strike)
	switch {
	case t.IsTouch():
		strike = t.checkTouch()
	case t.Payoff == option.LookbackFloating:
		strike = refuseIf(t.Strike != 0, "strike", "does not apply to a floating lookback")
	case t.Strike == 0:
		strike = invalid("strike", "is missing or 0")
	}
	return cmp.Or(
		strike,
		refuseIf(t.Extreme != 0 && !t.Payoff.IsLookback(), "extreme", "applies only to a lookback"),
		checkPositive("extreme", cmp.Or(t.Extreme, 1)),
		refuseIf(t.Cash != nil && !t.paysCash(), "cash", "applies only to a cash-digital, a one-touch or a no-touch"),
		checkGiven("cash", t.Cash, checkPositive),
	)
}

func (t *Terms) checkBarrier() *Reason {
	if t.BarrierType == option.NoBarrier {
		return cmp.Or(
			refuseIf(t.Barrier != 0 || t.BarrierUpper != 0, "barrier_type", "is missing, though a barrier level is given"),
			refuseIf(t.Rebate != 0, "rebate", "applies only with a barrier_type"),
		)
	}
	double := t.BarrierType.IsDouble()
	return cmp.Or(
		checkChoice("barrier_type", t.BarrierType, option.DownOut, option.DownIn, option.UpOut, option.UpIn, option.DoubleOut, option.DoubleIn),
		refuseIf(t.Payoff.IsLookback() || t.Payoff.IsAsian(), "barrier_type", "applies only to vanilla and digital payoffs"),
		refuseIf(t.Barrier == 0, "barrier", "is missing: a barrier_type needs a level"),
		checkPositive("barrier", t.Barrier),
		refuseIf(double && !(t.BarrierUpper > t.Barrier), "barrier_upper", "must be above barrier for a double barrier"),
		refuseIf(!double && t.BarrierUpper != 0, "barrier_upper", "applies only to a double barrier; a single one uses barrier"),
		checkPositive("barrier_upper", cmp.Or(t.BarrierUpper, 1)),
		checkPositive("rebate", cmp.Or(t.Rebate, 1)),
		checkChoice("rebate_at", t.RebateAt, option.AtHit, option.AtExpiry),
		refuseIf(t.BarrierType.KnocksIn() && t.RebateAt == option.AtHit && t.Rebate != 0, "rebate_at", "cannot be hit for a knock-in, which pays its rebate at expiry"),
	)
}
