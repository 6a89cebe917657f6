package domain

import (
	"cmp"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Action is a message that changes positions which are already booked: an *Unwind, an *Exercise or a *Split.
type Action interface {
	Message
	Head() *ActionHead
}

// ActionHead names one version of an action. As for a trade, the highest version counts, and restates all of it.
// Each kind has ids of its own.
type ActionHead struct {
	ID        string `json:"id"`
	Version   *int   `json:"version,omitzero"`
	Cancelled bool   `json:"cancelled,omitzero"`
}

// Head implements Action.
func (h *ActionHead) Head() *ActionHead { return h }

// Number returns the version.
func (h *ActionHead) Number() int {
	if h.Version == nil {
		return 1
	}
	return *h.Version
}

func (h *ActionHead) check() *Reason {
	h.Version = new(h.Number())
	return cmp.Or(checkName("id", h.ID), checkVersion(h.Number()))
}

func checkVersion(number int) *Reason {
	return refuseIf(number < 1 || number > MaxVersion, "version", "must be a whole number from 1 to 2147483647")
}

// CanonicalAction returns a validated action's JSON, in which equal actions are spelled alike. It is what is stored.
func CanonicalAction(a Action) []byte {
	body, err := json.Marshal(a)
	if err != nil { // a validated action holds only what JSON can say
		panic(err)
	}
	return body
}

// NoActionToCancel is the reason for refusing a cancellation whose action is not known.
func NoActionToCancel(a Action) *Reason {
	return Refuse(UnknownAction, "id", "there is no %s %q to cancel", a.Kind(), a.Head().ID)
}

// Exit is what an unwind and an exercise share: each takes all or a part of one trade out of the book.
type Exit struct {
	ActionHead
	TradeID string `json:"trade_id,omitzero"`
	// Time may be a date, which means its closing time.
	Time When `json:"time,omitzero"`
	// Quantity has no sign, and counts the units of that time. Nil is all that is left.
	Quantity *float64 `json:"quantity,omitzero"`
	Fees     float64  `json:"fees,omitzero"`
}

// ExitOf returns the exit of an unwind or an exercise, and nil for any other message.
func ExitOf(m Message) *Exit {
	switch m := m.(type) {
	case *Unwind:
		return &m.Exit
	case *Exercise:
		return &m.Exit
	}
	return nil
}

// NoSuchTrade is the reason for refusing an exit whose trade is not known.
func (e *Exit) NoSuchTrade() *Reason {
	return Refuse(UnknownTrade, "trade_id", "there is no trade %q; book it first", e.TradeID)
}

func (e *Exit) check(received Instant) *Reason {
	if reason := e.ActionHead.check(); reason != nil || e.Cancelled {
		return reason
	}
	timing := checkTime("time", e.Time.Instant, received)
	if e.Time.Date != 0 {
		timing = checkBegun("time", e.Time.Date, received)
	}
	return cmp.Or(
		checkTradeReference(e.TradeID),
		timing,
		refuseIf(e.Quantity != nil && *e.Quantity < 0, "quantity", "is negative; give it without a sign, for a short position too"),
		checkGiven("quantity", e.Quantity, checkPositive),
		checkFees(e.Fees),
	)
}

// Unwind closes a trade, in whole or in part, at a price.
type Unwind struct {
	Exit
	// Premium is the price of one unit.
	Premium *float64 `json:"premium,omitzero"`
	// Strike stands in for the premium of a future: it is the futures price at which the trade was closed.
	Strike float64 `json:"strike,omitzero"`
}

// Kind implements Message.
func (*Unwind) Kind() Kind { return KindUnwind }

// Validate implements Message. A cancellation needs only id and version.
func (u *Unwind) Validate(received Instant) *Reason {
	if reason := u.check(received); reason != nil || u.Cancelled {
		return reason
	}
	return cmp.Or(
		refuseIf(u.Premium == nil && u.Strike == 0, "premium", "is missing: give the price at which one unit was closed, or 0"),
		refuseIf(u.Premium != nil && u.Strike != 0, "premium", "and strike say the same thing; give one"),
		checkGiven("premium", u.Premium, checkAmount),
		checkPositive("strike", cmp.Or(u.Strike, 1)),
	)
}

// Exercise is the exercise of a long option, or the assignment of a short one.
type Exercise struct{ Exit }

// Kind implements Message.
func (*Exercise) Kind() Kind { return KindExercise }

// Validate implements Message. A cancellation needs only id and version.
func (e *Exercise) Validate(received Instant) *Reason { return e.check(received) }

// Split is a corporate action for which contracts are adjusted: a split, a special dividend, or both at once.
type Split struct {
	ActionHead
	Underlying string `json:"underlying,omitzero"`
	ExDate     Date   `json:"ex_date,omitzero"`
	// Ratio is the number of new shares for one old.
	Ratio *float64 `json:"ratio,omitzero"`
	// SpecialDividend is paid on each old share.
	SpecialDividend float64 `json:"special_dividend,omitzero"`
}

// Kind implements Message.
func (*Split) Kind() Kind { return KindSplit }

// Validate implements Message. It also fills in the ratio of a special dividend. The ex-date may be still to come.
func (s *Split) Validate(Instant) *Reason {
	if reason := s.check(); reason != nil || s.Cancelled {
		return cmp.Or(reason, checkName("underlying", cmp.Or(s.Underlying, "any")))
	}
	if s.Ratio == nil && s.SpecialDividend != 0 {
		s.Ratio = new(1.0)
	}
	return cmp.Or(
		checkName("underlying", s.Underlying),
		refuseIf(s.ExDate == 0, "ex_date", "is missing"),
		refuseIf(s.Ratio == nil, "ratio", "is missing: give the new shares for one old, such as 4, 1.5 or 0.1, or a special_dividend"),
		checkGiven("ratio", s.Ratio, checkRatio),
		checkPositive("special_dividend", cmp.Or(s.SpecialDividend, 1)),
		refuseIf(s.Ratio != nil && *s.Ratio == 1 && s.SpecialDividend == 0, "ratio", "is 1, which would change nothing"),
	)
}

func checkRatio(field string, ratio float64) *Reason {
	switch {
	case !(ratio > 0):
		return invalid(field, "is %v; it is the new shares for one old, so a 1-for-10 reverse split has 0.1", ratio)
	case ratio > MaxSplitRatio || ratio < 1.0/MaxSplitRatio:
		return Refuse(option.LimitExceeded, field, "%s is %v; the limits are %v and %v", field, ratio, 1.0/MaxSplitRatio, MaxSplitRatio)
	}
	return nil
}
