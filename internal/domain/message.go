package domain

import (
	"cmp"
	"time"
)

// Kind is the third token of an input subject: tickmark.in.<kind>.<source>.
type Kind string

// The kinds of message.
const (
	KindTick     Kind = "tick"
	KindMarket   Kind = "market"
	KindTrade    Kind = "trade"
	KindBust     Kind = "bust"
	KindConfirm  Kind = "confirm"
	KindEndOfDay Kind = "eod"
	KindUnwind   Kind = "unwind"
	KindExercise Kind = "exercise"
	KindSplit    Kind = "split"
	KindLimit    Kind = "limit"
)

// Message is one input: a *Tick, *MarketUpdate, *Trade, *Bust, *Confirm, *EndOfDay or Action.
type Message interface {
	Kind() Kind
	// Validate returns why the message must be refused, or nil. received is when the stream took it in,
	// so that the answer is the same however often it is asked.
	Validate(received Instant) *Reason
}

// New returns an empty message of this kind, or nil if there is no such kind.
func (k Kind) New() Message {
	switch k {
	case KindTick:
		return new(Tick)
	case KindMarket:
		return new(MarketUpdate)
	case KindTrade:
		return new(Trade)
	case KindBust:
		return new(Bust)
	case KindConfirm:
		return new(Confirm)
	case KindEndOfDay:
		return new(EndOfDay)
	case KindUnwind:
		return new(Unwind)
	case KindExercise:
		return new(Exercise)
	case KindSplit:
		return new(Split)
	case KindLimit:
		return new(Limit)
	}
	return nil
}

// EndOfDay asks for every position to be revalued as it stood at a date's close.
type EndOfDay struct {
	Date Date `json:"date"`
}

// Kind implements Message.
func (*EndOfDay) Kind() Kind { return KindEndOfDay }

// Validate implements Message.
func (e *EndOfDay) Validate(received Instant) *Reason {
	return checkBegun("date", e.Date, received)
}

func checkBegun(field string, d Date, received Instant) *Reason {
	const easternmost = 14 * time.Hour // a date begins first at UTC+14
	switch {
	case d == 0:
		return invalid(field, "is missing")
	case d > DateOf(received.Add(easternmost).Time()):
		return Refuse(FutureTime, field, "%s %s has not begun anywhere yet", field, d)
	}
	return nil
}

// Origin is where an input came from: an item of a message in the input stream.
type Origin struct {
	Stream   Instant `json:"stream,omitzero" doc:"When the input stream was created: a recreated stream counts from 1 again"`
	Sequence uint64  `json:"sequence"        doc:"The message's sequence in the stream, as its acknowledgement gave it"`
	Item     int     `json:"item"            doc:"The place in the message's array, from 0"`
}

// After reports whether o arrived later than p.
func (o Origin) After(p Origin) bool {
	return cmp.Or(cmp.Compare(o.Stream, p.Stream), cmp.Compare(o.Sequence, p.Sequence), cmp.Compare(o.Item, p.Item)) > 0
}

// Rejection is a refused input, kept with its reason.
type Rejection struct {
	Origin
	Kind       Kind    `json:"kind"`
	Source     string  `json:"source"`
	Book       string  `json:"book,omitzero"`
	ReceivedAt Instant `json:"received_at"`
	Reason     Reason  `json:"reason"`
	// Payload is the refused item, or the whole message if it could not be split. It may hold any bytes.
	Payload string `json:"payload"`
}
