package domain

import "slices"

// Fix returns the price that counts for an observation at t: the official close of that date, else the last tick
// at or before t.
func Fix(h History, c Calendar, t Instant) Print {
	date := c.DateOf(t)
	if official := h.LastClose(c.Open(date), c.Open(date+1)-1); !official.IsZero() {
		return official
	}
	return h.Last(t)
}

// fix returns the price for the i-th date.
func (p *Position) fix(tl Timeline, i int) Fixing {
	at, date := p.Dates[i], p.dayOf(i, tl.Calendar)
	if j := slices.IndexFunc(p.Trade.Fixings, func(g GivenFixing) bool { return g.matches(at, date) }); j >= 0 {
		return Fixing{At: at, Tick: Print{Time: at, Price: p.Trade.Fixings[j].Price}, Given: true}
	}
	if date == 0 || at == p.Expiry && p.expiresEarly(tl.Calendar) {
		return Fixing{At: at, Tick: tl.History.Last(at)}
	}
	return Fixing{At: at, Tick: Fix(tl.History, tl.Calendar, at)}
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
	if p.expiresEarly(tl.Calendar) {
		return Fixing{At: p.Expiry, Tick: tl.History.Last(p.Expiry)}
	}
	return Fixing{At: p.Expiry, Tick: Fix(tl.History, tl.Calendar, p.Expiry)}
}
