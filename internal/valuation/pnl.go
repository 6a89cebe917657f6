package valuation

import (
	"cmp"
	"math"
	"reflect"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// PnL is the change in a position's value and cash between two closes, and its causes. The parts, from Delta
// to FX, add up to Total.
type PnL struct {
	ValueBefore   float64 `json:"value_before"   required:"false"`
	ValueAfter    float64 `json:"value_after"    required:"false"`
	Total         float64 `json:"pnl"            required:"false" doc:"The change in value + cash_paid; the parts that follow, from delta to fx, add up to it"`
	Delta         float64 `json:"delta"          required:"false"`
	Gamma         float64 `json:"gamma"          required:"false"`
	Vega          float64 `json:"vega"           required:"false"`
	Theta         float64 `json:"theta"          required:"false"`
	Rho           float64 `json:"rho"            required:"false"`
	New           float64 `json:"new"            required:"false"`
	Amended       float64 `json:"amended"        required:"false"`
	Ended         float64 `json:"ended"          required:"false"`
	CashFlows     float64 `json:"cash_flows"     required:"false"`
	Unexplained   float64 `json:"unexplained"    required:"false"`
	FX            float64 `json:"fx"             required:"false" doc:"With reporting_currency: what the earlier value and cash gained from the change in the rate"`
	ModelChange   float64 `json:"model_change"   required:"false" doc:"The part of amended that is due to a change of model; it is not added again"`
	ErrorEstimate float64 `json:"error_estimate" required:"false" doc:"Of pnl: the sum of both days' estimates"`
}

func (p *PnL) amounts() [16]*float64 {
	return [...]*float64{
		&p.ValueBefore, &p.ValueAfter, &p.Total, &p.Delta, &p.Gamma, &p.Vega, &p.Theta, &p.Rho,
		&p.New, &p.Amended, &p.Ended, &p.CashFlows, &p.Unexplained, &p.FX, &p.ModelChange, &p.ErrorEstimate,
	}
}

// Add adds another P&L of the same currency.
func (p *PnL) Add(q *PnL) {
	more := q.amounts()
	for i, amount := range p.amounts() {
		*amount += *more[i]
	}
}

// Scale multiplies every amount by an exchange rate.
func (p *PnL) Scale(rate float64) {
	for _, amount := range p.amounts() {
		*amount *= rate
	}
}

// rest returns what the parts so far leave of the total.
func (p *PnL) rest() float64 {
	return p.Total - (p.Delta + p.Gamma + p.Vega + p.Theta + p.Rho + p.New + p.Amended + p.Ended + p.CashFlows)
}

// Change is what became of a trade between two closes.
type Change string

// The changes.
const (
	Held       Change = "held"
	Booked     Change = "new"
	Amended    Change = "amended"
	MovedIn    Change = "moved-in"
	MovedOut   Change = "moved-out"
	Ended      Change = "ended"   // knocked out, expired, or unwound or exercised in whole
	Revived    Change = "revived" // its end, or an exit, was undone by a correction
	Reduced    Change = "reduced" // unwound or exercised in part
	Split      Change = "split"   // or adjusted for a special dividend
	Remodelled Change = "model"   // another model prices it
	Cancelled  Change = "cancelled"
)

// Close is a position at the end of a day.
type Close struct {
	Trade *domain.Trade // as it was booked
	Valuation
	Date     domain.Date
	Clock    domain.Instant
	Spot     float64
	Currency string
	CashPaid float64 // all its cash flows so far
}

// Explained is a trade's P&L in one book. If a figure is missing on either day, it has a Reason and no PnL.
type Explained struct {
	Trade    *domain.Trade // the version that is, or was, in that book
	Currency string
	Change   Change
	PnL      *PnL
	Reason   *domain.Reason
}

// Explain attributes a trade's P&L between two closes, one of which is nil if the trade did not count that day.
// A trade that changed book gives a line for each: it moves at its earlier value, with the cash that it had been
// paid, so that the two transfers cancel and each book's P&L is the change in its own totals.
func Explain(before, after *Close) []Explained {
	switch {
	case before == nil:
		return []Explained{line(Booked, nil, after, func(p *PnL) { p.New, p.CashFlows = p.ValueAfter, after.CashPaid })}
	case after == nil: // a cancellation reverses the trade's cash flows
		return []Explained{line(Cancelled, before, nil, func(p *PnL) { p.Ended, p.CashFlows = 0-p.ValueBefore, 0-before.CashPaid })}
	case before.Trade.Book == after.Trade.Book:
		return []Explained{line(changeOf(before, after), before, after, func(p *PnL) { p.attribute(before, after) })}
	}
	out := line(MovedOut, before, nil, func(p *PnL) { p.Amended = p.Total })
	in := line(MovedIn, nil, after, func(p *PnL) {
		// The old book's size and terms are its own business, so only an unchanged position shows its Greeks here.
		if !before.Note.Failed() && sameContract(before.Trade, after.Trade) && sameSize(before.Trade, after.Trade) && sameCurrency(before, after) {
			held := line(Held, before, after, func(q *PnL) { q.attribute(before, after) }).PnL
			held.ValueBefore, held.Total, held.ErrorEstimate = 0, p.Total, p.ErrorEstimate
			*p = *held
			p.Amended = before.held().Scale(before.Price) + before.CashPaid + p.ModelChange
			return
		}
		p.Amended = p.Total
	})
	return []Explained{out, in}
}

// line works out the total between two closes, has attribute fill in the parts, and leaves the rest unexplained.
func line(change Change, before, after *Close, attribute func(*PnL)) Explained {
	latest := cmp.Or(after, before)
	e := Explained{Trade: latest.Trade, Currency: latest.Currency, Change: change, Reason: cmp.Or(after.failure(), before.failure())}
	if e.Reason == nil && before != nil && after != nil && !sameCurrency(before, after) {
		e.Reason = domain.Refuse(option.InvalidInput, "currency", "the currency of %s changed from %s to %s", latest.Trade.Underlying, before.Currency, after.Currency)
	}
	if e.Reason != nil {
		return e
	}
	value0, cash0, error0 := before.amounts()
	value1, cash1, error1 := after.amounts()
	e.PnL = &PnL{ValueBefore: value0, ValueAfter: value1, Total: value1 - value0 + (cash1 - cash0), ErrorEstimate: error0 + error1}
	attribute(e.PnL)
	e.PnL.Unexplained = e.PnL.rest()
	return e
}

func (c *Close) failure() *domain.Reason {
	if c == nil || !c.Note.Failed() {
		return nil
	}
	return domain.Refuse(c.Note.Reason.Code, c.Note.Reason.Field, "on %s: %s", c.Date, c.Note.Reason.Message)
}

func (c *Close) amounts() (value, cash, estimate float64) {
	if c == nil {
		return 0, 0, 0
	}
	t := c.held()
	return t.Scale(c.Price), c.CashPaid, math.Abs(t.Scale(c.ErrorEstimate))
}

// held returns what was left of the trade, in the shares of that day.
func (c *Close) held() *domain.Trade { return c.Trade.As(&c.Note.Standing) }

func (c *Close) ratio() float64 { return cmp.Or(c.Note.Adjustment.Ratio, 1) }

// taken returns how much more of a trade had been unwound or exercised by the later close, in the units as booked.
func taken(before, after *Close) float64 {
	gone := func(c *Close) float64 {
		return math.Abs(c.Trade.Quantity - c.Note.QuantityOf(c.Trade.Quantity)/c.ratio())
	}
	if more := gone(after) - gone(before); math.Abs(more) > 1e-12*math.Abs(after.Trade.Quantity) {
		return more
	}
	return 0
}

// splitBetween returns the adjustment for the splits between two closes. If it was instead a correction that restated
// the terms, as when a split is entered after its day was closed, then ok is false.
func splitBetween(before, after *Close) (a domain.Adjustment, ok bool) {
	switch {
	case before.Note.Adjustment == after.Note.Adjustment:
		return a, true
	case after.Note.LastSplit <= before.Clock:
		return a, false
	}
	return before.Note.Adjustment.Inverse().Then(after.Note.Adjustment), true
}

// stage counts the steps towards a position's end: open, ended with a rebate or stock still owed, and over.
func (c *Close) stage() int {
	switch {
	case c.Note.Final:
		return 2
	case c.Note.State == domain.KnockedOut || c.Note.AwaitsDelivery:
		return 1
	}
	return 0
}

func changeOf(before, after *Close) Change {
	split, ok := splitBetween(before, after)
	switch {
	case after.stage() > before.stage():
		return Ended
	case after.stage() < before.stage():
		return Revived
	case !sameContract(before.Trade, after.Trade) || !sameSize(before.Trade, after.Trade) || !ok || before.Trade.OpeningCash() != after.Trade.OpeningCash():
		return Amended
	case taken(before, after) > 0:
		return Reduced
	case taken(before, after) < 0:
		return Revived
	case !split.IsZero():
		return Split
	case modelChanged(before, after):
		return Remodelled
	}
	return Held
}

// attribute explains a position that counts on both days by the earlier day's Greeks: a Taylor expansion, to the
// second order in the spot and the first in all else.
func (p *PnL) attribute(before, after *Close) {
	p.CashFlows = after.CashPaid - before.CashPaid
	if before.stage() != after.stage() || before.Note.State.ClosedOut() { // no derivative describes a jump to the payoff, or back from it
		p.Ended = p.ValueAfter - p.ValueBefore
		return
	}
	// The later day is taken back to the earlier one's shares. A special dividend is a fall for stock, which is paid it,
	// and none for a contract, which is adjusted.
	t := before.held()
	split, ok := splitBetween(before, after)
	spot, price := split.Quantity(after.Spot), after.Price*cmp.Or(split.Ratio, 1)
	if t.Instrument != domain.Stock {
		spot += split.SpecialDividend
	}
	dS := spot - before.Spot
	p.Delta = t.Scale(before.Delta * dS)
	p.Gamma = t.Scale(before.Gamma * dS * dS / 2)
	p.Theta = t.Scale(before.Theta * before.Clock.YearsUntil(after.Clock))
	if !sameContract(before.Trade, after.Trade) || !ok { // it reads its vol and rate elsewhere, so their change is no move of the market
		p.Amended = p.rest()
		return
	}
	p.Vega = t.Scale(before.Vega * (after.Vol - before.Vol))
	p.Rho = t.Scale(before.Rho * (after.Rate - before.Rate))
	switch resized := p.ValueAfter - t.Scale(price); {
	case taken(before, after) != 0: // what was taken out leaves at the later price, against the cash that it was paid
		p.Amended = (after.Trade.Scale(1)-before.Trade.Scale(1))*after.ratio()*after.Price + 0
		p.Ended = resized - p.Amended
	case !sameSize(before.Trade, after.Trade):
		p.Amended = resized
	}
	if modelChanged(before, after) { // the earlier model's Greeks explain the market's move, and the rest is the model's
		p.ModelChange = p.rest()
		p.Amended += p.ModelChange
	}
}

// modelChanged reports whether another model prices the same position. A knock-in that becomes a vanilla is another
// contract. Engine 1 named no model, and had none but those that read one vol.
func modelChanged(before, after *Close) bool {
	was, is := before.Note.Model, after.Note.Model
	if was == "" {
		return before.Note.State == after.Note.State && (is == option.LocalVol || is == option.Heston)
	}
	return before.Note.State == after.Note.State && is != "" && is != was
}

// sameCurrency takes a currency that is stated for the first time to be the one that was meant all along.
func sameCurrency(before, after *Close) bool {
	return before.Currency == "" || before.Currency == after.Currency
}

func sameSize(a, b *domain.Trade) bool { return a.Quantity == b.Quantity && a.Size() == b.Size() }

// sameContract reports whether one unit of two versions is the same thing, priced in the same way.
func sameContract(a, b *domain.Trade) bool {
	unit := func(t domain.Trade) domain.Trade {
		t.Version, t.Book, t.Quantity, t.Multiplier, t.Effective, t.Meta, t.Premium, t.Fees = nil, "", 0, nil, 0, nil, nil, 0
		t.Model = ""
		return t
	}
	return a.Number() == b.Number() || reflect.DeepEqual(unit(*a), unit(*b))
}
