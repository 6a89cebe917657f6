package domain

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"math"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// DefaultBook holds the trades that name no book.
const DefaultBook = "default"

// Trade is one version of a position in one contract, in the shares of its start. An amendment restates all of it.
//
// The fields fill six cache lines and no more, as a pricer holds a million trades. Their order is part of the stored
// format, since a repeat is known by its canonical JSON.
type Trade struct {
	ID         string   `json:"id"`
	Version    *int     `json:"version,omitzero"`
	Book       string   `json:"book,omitzero"`
	Underlying string   `json:"underlying,omitzero"`
	Quantity   float64  `json:"quantity,omitzero"`
	Multiplier *float64 `json:"multiplier,omitzero"`
	Start      When     `json:"start,omitzero"`
	Expiry     When     `json:"expiry,omitzero"`
	Terms
	Dates []When `json:"dates,omitzero"`
	// Settings is nil where the trade gives none, as most do not. Read it by OwnSettings.
	*option.Settings

	// Effective is when this version starts to count for the end of day. By default the first version counts
	// from the trade's start, and a later one from the underlying's clock at its arrival.
	Effective Instant `json:"effective,omitzero"`

	// Fixings and KnockedIn, like Extreme, are the past that a trade brings with it.
	Fixings   []GivenFixing `json:"fixings,omitzero"`
	KnockedIn bool          `json:"knocked_in,omitzero"`

	Cancelled bool            `json:"cancelled,omitzero"`
	Meta      *jsontext.Value `json:"meta,omitzero"`

	Premium    *float64   `json:"premium,omitzero"    doc:"The price paid or received for one unit, at start"`
	Fees       float64    `json:"fees,omitzero"       doc:"For the whole trade; always a cost"`
	Settlement Settlement `json:"settlement,omitzero" enum:"cash,physical"`
	SettlesOn  SettlesOn  `json:"settles_on,omitzero" enum:"close,open"`

	Model option.Model `json:"model,omitzero" doc:"Wins over the configuration's and the market's"`
}

// GivenFixing is a past price that the trade states itself. It wins over the journal.
type GivenFixing struct {
	Time  When    `json:"time"`
	Price float64 `json:"price"`
}

// Kind implements Message.
func (*Trade) Kind() Kind { return KindTrade }

// Number returns the version.
func (t *Trade) Number() int {
	if t.Version == nil {
		return 1
	}
	return *t.Version
}

// Size returns the multiplier.
func (t *Trade) Size() float64 {
	if t.Multiplier == nil {
		return 1
	}
	return *t.Multiplier
}

// OwnSettings returns the method and settings that the trade itself asks for.
func (t *Trade) OwnSettings() option.Settings {
	if t.Settings == nil {
		return option.Settings{}
	}
	return *t.Settings
}

// Scale turns an amount for one unit into that for the position.
func (t *Trade) Scale(amount float64) float64 {
	return amount*t.Quantity*t.Size() + 0 // adding 0 turns a short position's −0 into 0
}

// Discrete reports whether the trade is observed on dates only.
func (t *Trade) Discrete() bool { return t.Observations > 0 || len(t.Dates) > 0 }

// Validate implements Message. It also fills in the defaults. A cancellation needs only id and version.
func (t *Trade) Validate(received Instant) *Reason {
	if reason := cmp.Or(
		checkName("id", t.ID),
		checkOwnID(t.ID),
		checkVersion(t.Number()),
		checkTime("effective", cmp.Or(t.Effective, received), received),
		t.checkMeta(),
	); reason != nil {
		return reason
	}
	t.Version = new(t.Number())
	if t.Cancelled {
		return checkName("underlying", cmp.Or(t.Underlying, "any"))
	}
	t.Book = cmp.Or(t.Book, DefaultBook)
	t.Multiplier = new(t.Size())
	t.Normalize()
	if t.OwnSettings() == (option.Settings{}) {
		t.Settings = nil
	}
	return cmp.Or(
		checkName("book", t.Book),
		checkName("underlying", t.Underlying),
		refuseIf(t.Quantity == 0, "quantity", `is missing or 0; to end a trade, send a higher version with "cancelled": true`),
		checkPositive("quantity", math.Abs(t.Quantity)),
		checkPositive("multiplier", t.Size()),
		t.Check(len(t.Dates)),
		t.checkDates(),
		t.checkPast(),
		t.checkDeal(),
		CheckModel(t.Model),
		ReasonOf(numerics.CheckSettings(t.OwnSettings())),
	)
}

func (t *Trade) checkMeta() *Reason {
	if t.Meta == nil || t.Meta.Kind() == 'n' {
		t.Meta = nil
		return nil
	}
	if size := len(*t.Meta); size > MaxMetaBytes {
		return Refuse(option.LimitExceeded, "meta", "meta is %d bytes long; the limit is %d", size, MaxMetaBytes)
	}
	// Sorted keys make a repeat recognisable; numbers are left alone, so that long ids keep their digits.
	if err := t.Meta.Format(jsontext.ReorderRawObjects(true)); err != nil {
		return invalid("meta", "is not valid JSON")
	}
	unescaped := bytes.ReplaceAll(*t.Meta, []byte(`\\`), nil)
	return refuseIf(bytes.Contains(unescaped, []byte(`\u0000`)), "meta", "holds a NUL character, which cannot be stored")
}

func (t *Trade) checkDates() *Reason {
	if t.Instrument == Stock {
		return refuseIf(!t.Expiry.IsZero(), "expiry", "does not apply to stock")
	}
	if t.Expiry.IsZero() {
		return invalid("expiry", "is missing")
	}
	if !t.Start.IsZero() && (t.Start.after(t.Expiry) || t.Start.Instant != 0 && t.Start == t.Expiry) {
		return invalid("expiry", "%s is not after start %s", t.Expiry, t.Start)
	}
	for i, date := range t.Dates {
		switch {
		case date.IsZero():
			return invalid("dates", "has an empty entry")
		case i > 0 && !date.after(t.Dates[i-1]):
			return invalid("dates", "must ascend, but %s follows %s", date, t.Dates[i-1])
		case date.after(t.Expiry):
			return invalid("dates", "has %s, which is after expiry %s", date, t.Expiry)
		case t.Start.after(date):
			return invalid("dates", "has %s, which is before start %s", date, t.Start)
		}
	}
	return nil
}

func (t *Trade) checkPast() *Reason {
	for i, fixing := range t.Fixings {
		if reason := cmp.Or(
			refuseIf(fixing.Time.IsZero(), "fixings", "has an entry with no time"),
			refuseIf(checkPositive("", fixing.Price) != nil, "fixings", "has a price that is not positive"),
			refuseIf(i > 0 && !fixing.Time.after(t.Fixings[i-1].Time), "fixings", "must ascend in time"),
		); reason != nil {
			return reason
		}
	}
	takesFixings := t.Payoff.IsAsian() || t.Discrete() && t.PathDependent()
	return cmp.Or(
		checkCount("fixings", len(t.Fixings), MaxDates),
		refuseIf(len(t.Fixings) > 0 && !takesFixings, "fixings", "apply only to an asian, or a barrier or lookback on dates"),
		refuseIf(t.KnockedIn && !t.BarrierType.KnocksIn(), "knocked_in", "applies only to a knock-in"),
	)
}

// CancelledBy returns the version that a cancellation makes of t: its terms, marked as cancelled.
func (t *Trade) CancelledBy(cancellation *Trade) *Trade {
	last := *t
	last.Version, last.Effective, last.Meta, last.Cancelled = cancellation.Version, cancellation.Effective, cancellation.Meta, true
	return &last
}

// NothingToCancel is the reason for refusing a cancellation whose trade is not known.
func (t *Trade) NothingToCancel() *Reason {
	return Refuse(UnknownTrade, "id", "there is no trade %q to cancel", t.ID)
}

// Canonical returns a validated trade's JSON, in which equal trades are spelled alike. It is what is stored.
func (t *Trade) Canonical() []byte {
	body, err := json.Marshal(t)
	if err != nil { // a validated trade holds only what JSON can say
		panic(err)
	}
	return body
}

// Fingerprint identifies a trade version by its canonical JSON.
func Fingerprint(canonical []byte) uint64 {
	hash := sha256.Sum256(canonical)
	return binary.BigEndian.Uint64(hash[:])
}
