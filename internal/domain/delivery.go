package domain

import (
	"cmp"
	"slices"
	"strings"
)

// deliveryMark is in the id of every stock trade that a physical settlement books, and of no other trade. Before it
// stands the id of the contract, and after it that of the exercise, if there was one.
const deliveryMark = "~delivery"

// DeliveredBy returns the id of the contract that delivered the trade with this id, if one did, or else the id itself.
func DeliveredBy(id string) (contract string, delivered bool) {
	contract, _, delivered = strings.Cut(id, deliveryMark)
	return contract, delivered
}

func checkOwnID(id string) *Reason {
	if contract, delivered := DeliveredBy(id); delivered {
		return invalid("id", "holds %q, which marks the stock that a contract delivered; that changes only with trade %s and its exercises", deliveryMark, quote(contract))
	}
	return nil
}

// checkTradeReference passes the id of any trade. That of delivered stock can be longer than a user's own.
func checkTradeReference(id string) *Reason {
	contract, exercise, _ := strings.Cut(id, deliveryMark)
	return cmp.Or(checkName("trade_id", contract), checkName("trade_id", cmp.Or(strings.TrimPrefix(exercise, "~"), "none")))
}

// Delivery is the stock that a physical settlement brings into the book, or takes out of it.
type Delivery struct {
	ExerciseID string  `json:"exercise_id,omitzero"` // empty at expiry
	Time       Instant `json:"time"`
	Shares     float64 `json:"shares"`
	Strike     float64 `json:"strike"`
}

func deliveryOf(t *Trade, terms *Terms, quantity float64, at Instant, exerciseID string) Delivery {
	return Delivery{exerciseID, at, tidy(terms.Type.Sign() * quantity * t.Size()), terms.Strike}
}

// deliversAtExpiry reports whether the position has expired into stock: an option does so if it is in the money.
func (p *Position) deliversAtExpiry() bool {
	return p.Trade.Settlement == Physical && p.settled() && p.fault() == nil && p.needsSettlement() && (p.Trade.Linear() || p.payout() > 0)
}

// Delivered returns the stock trades that the position's settlements call for, validated but for their versions.
func (p *Position) Delivered() (trades []*Trade) {
	t := p.Trade
	if t.Settlement != Physical || t.Cancelled {
		return nil
	}
	var deliveries []Delivery
	if p.Course != nil {
		deliveries = slices.Clip(p.Course.Deliveries)
	}
	if p.deliversAtExpiry() {
		now := p.present()
		deliveries = append(deliveries, deliveryOf(t, &now.Terms, now.Quantity, p.Expiry, ""))
	}
	for _, d := range deliveries {
		stock := &Trade{
			ID: t.ID + deliveryMark, Book: t.Book, Underlying: t.Underlying, Quantity: d.Shares, Multiplier: new(1.0),
			Start: When{Instant: d.Time}, Terms: Terms{Instrument: Stock}, Premium: new(d.Strike),
		}
		if d.ExerciseID != "" {
			stock.ID += "~" + d.ExerciseID
		}
		trades = append(trades, stock)
	}
	return trades
}

// Undelivered returns the standing of a position whose expiry an end of day has reached before the clock has. The stock
// is not booked yet, so the position stands for it, at the price less the strike.
func (p *Position) Undelivered(s Standing) Standing {
	if p.deliversAtExpiry() {
		s.Final, s.AwaitsDelivery = false, true
	}
	return s
}
