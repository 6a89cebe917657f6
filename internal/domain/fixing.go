package domain

import (
	"slices"
	"time"
)

// Fix returns the price that counts for an observation at t: the official close of that date, else the last tick
// at or before t.
func Fix(h History, c Calendar, t Instant) Print {
	date := c.DateOf(t)
	if official := h.LastClose(c.Open(date), c.Open(date+1)-1); !official.IsZero() {
		return official
	}
	return h.Last(t)
}

// priceAt returns the last tick at or before t, or with official the price that Fix gives, in the shares of t.
func (tl *Timeline) priceAt(t Instant, official bool) Print {
	if official {
		return tl.Actions.Splits.Carry(Fix(tl.History, tl.Calendar, t), t)
	}
	return tl.Actions.Splits.Carry(tl.History.Last(t), t)
}

// fix returns the price for the i-th date.
func (p *Position) fix(tl Timeline, i int) Fixing {
	at, date := p.Dates[i], p.dayOf(i, tl.Calendar)
	if j := slices.IndexFunc(p.Trade.Fixings, func(g GivenFixing) bool { return g.matches(at, date) }); j >= 0 {
		return Fixing{At: at, Tick: Print{Time: at, Price: p.Trade.Fixings[j].Price}, Given: true}
	}
	if at == p.Expiry && (date != 0 || p.Trade.SettlesOn == OnOpen) {
		return p.atExpiry(tl)
	}
	return Fixing{At: at, Tick: tl.priceAt(at, date != 0)}
}

// dayOf returns the date that the i-th observation stands for, or zero for an intraday one: that is one which
// comes before the close of a day that has others.
func (p *Position) dayOf(i int, c Calendar) Date {
	date := c.DateOf(p.Dates[i])
	shared := i > 0 && c.DateOf(p.Dates[i-1]) == date || i+1 < len(p.Dates) && c.DateOf(p.Dates[i+1]) == date
	if shared && p.Dates[i] < c.Close(date) {
		return 0
	}
	return date
}

func (g GivenFixing) matches(at Instant, date Date) bool {
	return g.Time == When{Instant: at} || g.Time == When{Date: date}
}

// strayFixing returns the time of the first fixing that the trade brings for none of its dates.
func (p *Position) strayFixing(c Calendar) When {
	i := 0
	for _, given := range p.Trade.Fixings { // both ascend
		for i < len(p.Dates) && !given.matches(p.Dates[i], p.dayOf(i, c)) {
			i++
		}
		if i++; i > len(p.Dates) {
			return given.Time
		}
	}
	return When{}
}

// expiresEarly reports whether the expiry is before its day's closing time, as a morning cut is. It is then settled
// on the last tick: that day's close is still to come.
func (p *Position) expiresEarly(c Calendar) bool { return p.Expiry < c.Close(c.DateOf(p.Expiry)) }

// settle returns the price at expiry: the fixing there, if the trade has one.
func (p *Position) settle(tl Timeline) Fixing {
	if n := len(p.Past.Fixings); n > 0 && p.Past.Fixings[n-1].At == p.Expiry {
		return p.Past.Fixings[n-1]
	}
	return p.atExpiry(tl)
}

// atExpiry returns the journal's price for the expiry. Nothing stands in for a morning's settlement price.
func (p *Position) atExpiry(tl Timeline) Fixing {
	c := tl.Calendar
	if p.Trade.SettlesOn == OnOpen {
		date := c.DateOf(p.Expiry)
		return Fixing{At: p.Expiry, Tick: tl.History.LastSettlement(c.Open(date), c.Open(date+1)-1)}
	}
	return Fixing{At: p.Expiry, Tick: tl.priceAt(p.Expiry, !p.expiresEarly(c))}
}

// clockIn returns the clock, or the expiry if the settlement price has come before it: not every market opens at 09:30.
func (p *Position) clockIn(tl Timeline) Instant {
	if p.Trade.SettlesOn != OnOpen || tl.Clock >= p.Expiry || tl.Clock < max(p.Start, p.Expiry-longestDay) {
		return tl.Clock
	}
	if price := p.atExpiry(tl).Tick; !price.IsZero() && price.Time <= tl.Clock {
		return p.Expiry
	}
	return tl.Clock
}

// expiryOf resolves a trade's expiry. Stock has none, and a date that settles on the open means 09:30.
func expiryOf(t *Trade, c Calendar) Instant {
	switch d := t.Expiry.Date; {
	case t.Instrument == Stock:
		return Never
	case t.SettlesOn == OnOpen && d != 0:
		return min(FirstAt(d, 9*time.Hour+30*time.Minute, c.on(d).zone()), c.Close(d))
	}
	return c.AtClose(t.Expiry)
}
