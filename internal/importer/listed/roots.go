package listed

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Root is what the options of one root share.
type Root struct {
	Underlying string
	Exercise   option.Exercise
	Multiplier float64
	// SettlesOn says whether an option expires at the OpeningTime of its date, or at the ClosingTime.
	SettlesOn                          domain.SettlesOn
	OpeningTime, ClosingTime, TimeZone string
	Currency                           string
	// Cash says that exercise delivers nothing, as for an index.
	Cash bool
	// Known is false for a root that is only assumed to be that of an American stock.
	Known bool
}

// Stock returns the terms of the options on an American stock or fund.
func Stock(symbol string) Root {
	return Root{
		Underlying: symbol, Exercise: option.American, Multiplier: 100, SettlesOn: domain.OnClose,
		OpeningTime: "09:30", ClosingTime: "16:00", TimeZone: "America/New_York", Currency: "USD",
	}
}

func index(underlying string, exercise option.Exercise, settlesOn domain.SettlesOn) Root {
	r := Stock(underlying)
	r.Exercise, r.SettlesOn, r.Cash, r.Known = exercise, settlesOn, true, true
	return r
}

// OnNSE returns the terms of the options of the National Stock Exchange of India. Its lots change too often to list.
func OnNSE(underlying string) Root {
	r := index(underlying, option.European, domain.OnClose)
	r.Multiplier, r.OpeningTime, r.ClosingTime, r.TimeZone, r.Currency = 1, "09:15", "15:30", "Asia/Kolkata", "INR"
	return r
}

func onDeribit(root string) Root {
	coin, _, _ := strings.Cut(root, "_")
	r := index(coin, option.European, domain.OnClose)
	r.Multiplier, r.ClosingTime, r.TimeZone = 1, "08:00", "UTC"
	return r
}

// Roots is a user's own table, which adds to the built-in one and wins over it. It may be nil.
type Roots map[string]Root

var builtIn = Roots{
	"SPX": index("SPX", option.European, domain.OnOpen), "SPXW": index("SPX", option.European, domain.OnClose),
	"NDX": index("NDX", option.European, domain.OnOpen), "NDXP": index("NDX", option.European, domain.OnClose),
	"RUT": index("RUT", option.European, domain.OnOpen), "RUTW": index("RUT", option.European, domain.OnClose),
	"VIX": index("VIX", option.European, domain.OnOpen), "VIXW": index("VIX", option.European, domain.OnOpen),
	"OEX": index("OEX", option.American, domain.OnClose), "XEO": index("OEX", option.European, domain.OnClose),
	"XSP": index("XSP", option.European, domain.OnClose), "XND": index("XND", option.European, domain.OnClose),
	"MRUT": index("MRUT", option.European, domain.OnClose), "DJX": index("DJX", option.European, domain.OnOpen),
	"NIFTY": OnNSE("NIFTY"), "BANKNIFTY": OnNSE("BANKNIFTY"), "FINNIFTY": OnNSE("FINNIFTY"), "MIDCPNIFTY": OnNSE("MIDCPNIFTY"),
}

// Of returns the terms of an option's root.
func (rs Roots) Of(o Option) Root {
	if o.Deribit {
		return onDeribit(o.Root)
	}
	return cmp.Or(rs[Bare(o.Root)], builtIn[Bare(o.Root)], Stock(o.Root))
}

// OfFamily is Of for a source that names the underlying where the root should be. Only on the third Friday of a month
// is an SPX option then of the root SPX; on any other day it is of the root that settles at the close.
func (rs Roots) OfFamily(o Option) Root {
	r, day := rs.Of(o), o.Expiry.Time()
	if r.SettlesOn != domain.OnOpen || day.Weekday() == time.Friday && (day.Day()-1)/7 == 2 {
		return r
	}
	for _, table := range []Roots{rs, builtIn} {
		for _, name := range slices.Sorted(maps.Keys(table)) {
			if other := table[name]; other.Underlying == r.Underlying && other.SettlesOn != domain.OnOpen {
				return other
			}
		}
	}
	return r
}

// ExpiresAt returns the instant at which the options of a date expire.
func (r *Root) ExpiresAt(d domain.Date) domain.Instant {
	clock := r.ClosingTime
	if r.SettlesOn == domain.OnOpen {
		clock = r.OpeningTime
	}
	return domain.Calendar{{ClosingTime: clock, TimeZone: r.TimeZone}}.Close(d)
}

// Expiry returns a trade's expiry: the date, which follows the underlying's closing time, or else the morning's instant.
func (r *Root) Expiry(d domain.Date) domain.When {
	if r.SettlesOn == domain.OnOpen {
		return domain.When{Instant: r.ExpiresAt(d)}
	}
	return domain.When{Date: d}
}
