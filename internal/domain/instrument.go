package domain

import (
	"cmp"
	"math"
	"strings"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Instrument is what a trade holds. Normalized terms leave it empty for an option, so read it by Terms.Holds.
type Instrument string

// The instruments.
const (
	Option  Instrument = "option"
	Stock   Instrument = "stock" // or a spot holding of any underlying
	Forward Instrument = "forward"
	Future  Instrument = "future"
)

// The payoffs that depend on a barrier alone. Numerics knows them as the rebates of options that pay nothing else.
const (
	OneTouch option.Payoff = "one-touch"
	NoTouch  option.Payoff = "no-touch"
)

// Settlement is how a contract is settled. A validated trade leaves it empty for Cash.
type Settlement string

// The ways of settling.
const (
	Cash     Settlement = "cash"
	Physical Settlement = "physical"
)

// SettlesOn is the price that settles a contract. A validated trade leaves it empty for OnClose.
type SettlesOn string

// The prices that can settle a contract.
const (
	OnClose SettlesOn = "close"
	OnOpen  SettlesOn = "open" // the tick of that date that is marked as its settlement price
)

// UnderlyingType says whether an underlying costs anything to carry.
type UnderlyingType string

// The types of underlying. The empty one is SpotUnderlying.
const (
	SpotUnderlying   UnderlyingType = "spot"
	FutureUnderlying UnderlyingType = "future" // has no drift, which is Black's model
)

// Holds returns the instrument.
func (t *Terms) Holds() Instrument { return cmp.Or(t.Instrument, Option) }

// Linear reports whether normalized terms are those of stock, a forward or a future, which need no vol.
func (t *Terms) Linear() bool { return t.Instrument != "" }

// IsTouch reports whether the terms are those of a one-touch or a no-touch.
func (t *Terms) IsTouch() bool { return t.Payoff == OneTouch || t.Payoff == NoTouch }

// Pays returns what one unit that has not been knocked out pays on the price x: see option.Contract.Pays.
func (t *Terms) Pays(x float64) float64 {
	switch {
	case t.Linear():
		return x - t.Strike
	case t.Payoff == NoTouch:
		return *t.Cash
	}
	contract := t.Contract()
	return contract.Pays(x)
}

// normalizeTouch makes every touch a knock-out, since a touch ends it either way. Only the barrier's side matters.
func (t *Terms) normalizeTouch() {
	side, effect, _ := strings.Cut(string(t.BarrierType), "-")
	if side == "" && t.BarrierUpper != 0 {
		side = "double"
	}
	if (side == "up" || side == "down" || side == "double") && (effect == "" || effect == "in") {
		t.BarrierType = option.BarrierType(side + "-out")
	}
}

// touchContract returns a touch as the rebate of a digital that pays nothing. A one-touch is the rebate of a
// knock-out, and a no-touch that of a knock-in which never knocks in.
func (t *Terms) touchContract() option.Contract {
	c := option.Contract{Type: option.Call, Exercise: option.European, Payoff: option.CashDigital, Strike: t.Barrier, Barrier: t.BarrierTerms()}
	if t.Payoff == NoTouch {
		c.Barrier.Rebate, c.Barrier.RebateAt = *t.Cash, option.AtExpiry
		switch t.BarrierType {
		case option.UpOut:
			c.Barrier.Type = option.UpIn
		case option.DownOut:
			c.Barrier.Type = option.DownIn
		default:
			c.Barrier.Type = option.DoubleIn
		}
	}
	return c
}

func (t *Terms) checkTouch() *Reason {
	return cmp.Or(
		refuseIf(t.Strike != 0, "strike", "does not apply to a one-touch or no-touch; its level is the barrier"),
		refuseIf(t.Type != "", "type", "does not apply to a one-touch or no-touch; barrier_type gives its side"),
		refuseIf(t.BarrierType == option.NoBarrier, "barrier_type", "is missing: a one-touch or no-touch needs up, down or double"),
		refuseIf(t.Rebate != 0, "rebate", "does not apply to a one-touch or no-touch; it pays cash"),
		refuseIf(t.Payoff == NoTouch && t.RebateAt == option.AtHit, "rebate_at", "cannot be hit for a no-touch, which pays at expiry"),
	)
}

// checkLinear refuses the terms that only an option has.
func (t *Terms) checkLinear(dates int) *Reason {
	only := func(given bool, field string) *Reason {
		if !given {
			return nil
		}
		return invalid(field, "applies only to an option, and instrument is %s", t.Instrument)
	}
	strike := cmp.Or(refuseIf(t.Strike == 0, "strike", "is missing: it is the agreed price of a forward or a future"), checkPositive("strike", t.Strike))
	if t.Instrument == Stock {
		strike = refuseIf(t.Strike != 0, "strike", "does not apply to stock; give the share price as premium")
	}
	return cmp.Or(
		checkChoice("instrument", t.Instrument, Option, Stock, Forward, Future),
		strike,
		only(t.Type != "", "type"), only(t.Exercise != "", "exercise"), only(t.Payoff != "", "payoff"),
		only(t.BarrierType != option.NoBarrier, "barrier_type"), only(t.Barrier != 0, "barrier"), only(t.BarrierUpper != 0, "barrier_upper"),
		only(t.Rebate != 0, "rebate"), only(t.RebateAt != "", "rebate_at"), only(t.Observations != 0, "observations"), only(dates > 0, "dates"),
		only(t.Extreme != 0, "extreme"), only(t.Cash != nil, "cash"),
	)
}

// OpeningCash returns the cash flow of the trade's premium and fees.
func (t *Trade) OpeningCash() float64 {
	if t.Premium == nil {
		return 0 - t.Fees
	}
	return 0 - t.Scale(*t.Premium) - t.Fees
}

// HasCost reports whether what was paid for the trade is known, so that its value and cash add up to its P&L.
// A forward or a future costs nothing unless it says otherwise.
func (t *Trade) HasCost() bool {
	return t.Premium != nil || t.Instrument == Forward || t.Instrument == Future
}

// checkDeal checks what a trade adds to its terms: its price, and how it settles. It also drops the defaults.
func (t *Trade) checkDeal() *Reason {
	reason := cmp.Or(checkChoice("settlement", t.Settlement, Cash, Physical), checkChoice("settles_on", t.SettlesOn, OnClose, OnOpen))
	if t.Settlement == Cash {
		t.Settlement = ""
	}
	if t.SettlesOn == OnClose {
		t.SettlesOn = ""
	}
	stock := t.Instrument == Stock
	return cmp.Or(
		reason,
		checkGiven("premium", t.Premium, checkAmount),
		t.checkPremiumSign(t.Premium),
		checkFees(t.Fees),
		refuseIf(stock && t.Settlement != "", "settlement", "does not apply to stock"),
		refuseIf(stock && t.SettlesOn != "", "settles_on", "does not apply to stock"),
		refuseIf(t.Settlement == Physical && !t.Linear() && t.Payoff != option.Vanilla, "settlement", "can be physical only for a vanilla payoff, a forward or a future"),
		refuseIf(t.Linear() && t.Settings != nil, "method", "and its settings apply only to an option"),
		refuseIf(t.Linear() && t.Model != "", "model", "applies only to an option"),
	)
}

func (t *Trade) checkPremiumSign(premium *float64) *Reason {
	return refuseIf(premium != nil && *premium < 0 && t.Instrument != Forward && t.Instrument != Future,
		"premium", "is negative; it is the price of one unit, and the sign of the trade's quantity says who pays it")
}

func checkAmount(field string, x float64) *Reason {
	if size := math.Abs(x); size != 0 && !(size >= MinAmount && size <= MaxAmount) {
		return invalid(field, "is %v; it must be 0, or from %g to %g in size", x, MinAmount, MaxAmount)
	}
	return nil
}

func checkFees(fees float64) *Reason {
	return cmp.Or(refuseIf(fees < 0, "fees", "are negative; they are always a cost, so give them without a sign"), checkAmount("fees", fees))
}
