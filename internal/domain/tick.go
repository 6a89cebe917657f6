package domain

import "cmp"

// Tick is a price of an underlying at an instant: a traded price, or a quote whose mid is used.
type Tick struct {
	Underlying string   `json:"underlying"`
	Time       Instant  `json:"time"`
	Price      *float64 `json:"price,omitzero"`
	Bid        *float64 `json:"bid,omitzero"`
	Ask        *float64 `json:"ask,omitzero"`
	Close      bool     `json:"close,omitzero"`
	// Settlement makes it the price that settles the contracts which expire at that date's open.
	Settlement bool `json:"settlement,omitzero"`
	// High and Low make it the last price of a bar. They count as touched at its time, and are never the spot.
	High *float64 `json:"high,omitzero"`
	Low  *float64 `json:"low,omitzero"`
}

// Print is what the lifecycle sees of a tick. The zero Print is no tick.
type Print struct {
	Time  Instant `json:"time"`
	Price float64 `json:"price"`
	Close bool    `json:"close,omitzero" doc:"An official close"`
	Bar   bool    `json:"bar,omitzero" doc:"The high or the low of the bar that has this time"`
}

// IsZero reports whether there is no tick.
func (p Print) IsZero() bool { return p.Time == 0 }

// Print returns the price that a valid tick stands for.
func (t *Tick) Print() Print {
	if t.Price != nil {
		return Print{Time: t.Time, Price: *t.Price, Close: t.Close}
	}
	return Print{Time: t.Time, Price: (*t.Bid + *t.Ask) / 2, Close: t.Close}
}

// Kind implements Message.
func (*Tick) Kind() Kind { return KindTick }

// Validate implements Message.
func (t *Tick) Validate(received Instant) *Reason {
	reason := cmp.Or(
		checkName("underlying", t.Underlying),
		checkTime("time", t.Time, received),
		checkGiven("price", t.Price, checkPositive),
		checkGiven("bid", t.Bid, checkPositive),
		checkGiven("ask", t.Ask, checkPositive),
		checkGiven("high", t.High, checkPositive),
		checkGiven("low", t.Low, checkPositive),
	)
	quoted := t.Bid != nil && t.Ask != nil
	switch {
	case reason != nil:
		return reason
	case t.Price == nil && !quoted:
		return invalid("price", "is missing; give price, or both bid and ask")
	case quoted && *t.Bid > *t.Ask:
		return invalid("bid", "%v is above ask %v: the quote is crossed", *t.Bid, *t.Ask)
	case t.High != nil && *t.High < t.Print().Price:
		return invalid("high", "%v is below the price %v", *t.High, t.Print().Price)
	case t.Low != nil && *t.Low > t.Print().Price:
		return invalid("low", "%v is above the price %v", *t.Low, t.Print().Price)
	}
	return nil
}

// Bust withdraws an underlying's ticks at one instant: all of them, or those at one price. With Market it
// withdraws the market messages of that instant instead.
type Bust struct {
	Underlying string   `json:"underlying"`
	Time       Instant  `json:"time"`
	Price      *float64 `json:"price,omitzero"`
	Market     bool     `json:"market,omitzero"`
}

// Kind implements Message.
func (*Bust) Kind() Kind { return KindBust }

// Validate implements Message.
func (b *Bust) Validate(received Instant) *Reason {
	return cmp.Or(
		checkName("underlying", b.Underlying),
		checkTime("time", b.Time, received),
		checkGiven("price", b.Price, checkPositive),
		refuseIf(b.Market && b.Price != nil, "price", "names a tick, and market a market message; send a bust for each"),
	)
}

func checkTime(field string, t, received Instant) *Reason {
	switch {
	case t == 0:
		return invalid(field, "is missing")
	case t > received.Add(MaxClockSkew):
		return Refuse(FutureTime, field, "%s %s is more than five minutes in the future: it arrived at %s; check the publisher's clock and zone", field, t, received)
	}
	return nil
}
