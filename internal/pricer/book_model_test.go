package pricer_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The model of the whole book. It lays out everything that happens to a trade in order of time, and changes the trade's
// terms as it goes, as a clerk would. Like the model of options, whose ticks it shares, it uses nothing of package domain.

type bookUnderlying struct {
	modelUnderlying
	future      bool
	settlements []modelTick
	splits      []*bookSplit
	dividends   map[int]float64 // by ex-date, as last listed
	listed      time.Time
}

type bookSplit struct {
	id             string
	version, day   int
	ratio, special float64
	cancelled      bool
}

func (u *bookUnderlying) openOf(day int) time.Time {
	return time.Date(2026, time.March, day, 0, 0, 0, 0, u.zone).UTC()
}

// carry restates a price of one time in the shares of a later one, and returns the ratio too.
func (u *bookUnderlying) carry(price float64, from, to time.Time) (carried, ratio float64) {
	ratio = 1
	for day := range 31 {
		for _, s := range u.splits {
			if ex := u.openOf(day); s.day == day && !s.cancelled && ex.After(from) && !ex.After(to) {
				price, ratio = (price-s.special)/s.ratio, ratio*s.ratio
			}
		}
	}
	return price, ratio
}

func (u *bookUnderlying) priceAt(t modelTick, at time.Time) float64 {
	price, _ := u.carry(t.price, t.time, at)
	return price
}

// dividend returns that of an ex-date, for a share of the given time.
func (u *bookUnderlying) dividend(day int, at time.Time) float64 {
	from := slices.MinFunc([]time.Time{u.listed, u.openOf(day)}, time.Time.Compare)
	_, ratio := u.carry(1, from, at)
	return u.dividends[day] / ratio
}

type bookTrade struct {
	id      string
	u       *bookUnderlying
	version int

	instrument, touch string
	option.Contract
	quantity, multiplier, premium, fees float64
	start                               time.Time
	expiry                              int
	dates                               []int
	physical, morning, cancelled        bool
}

func (t *bookTrade) expiresAt() time.Time {
	switch {
	case t.instrument == "stock":
		return t.u.closeOf(31)
	case t.morning:
		return t.u.openOf(t.expiry + 1).Add(-14*time.Hour - 30*time.Minute)
	}
	return t.u.closeOf(t.expiry)
}

type bookExit struct {
	id, kind, trade         string
	version                 int
	time                    time.Time
	quantity, premium, fees float64 // a quantity of 0 is all
	cancelled               bool
}

// life is a trade as it stands at some point of its story.
type life struct {
	bookTrade
	state     string
	cash      float64
	events    []string
	fixings   []float64
	waits     bool // for its settlement price
	counted   map[string]bool
	delivered []*bookTrade
}

func (l *life) open() bool { return l.state == "live" }

func (l *life) record(kind string, at time.Time, cash float64) {
	l.cash, l.events = l.cash+cash, append(l.events, fmt.Sprintf("%s %s %d %.0f", l.id, kind, at.Unix(), math.Round(cash*1000+0.123)+0))
}

func (l *life) units() float64 { return l.quantity * l.multiplier }

// story plays a trade up to a clock. With no ticks, it only finds out which exits the terms allow.
func (t *bookTrade) story(exits []*bookExit, clock time.Time, ticks bool) *life {
	type happening struct {
		at   time.Time
		rank int
		do   func()
	}
	u, l := t.u, &life{bookTrade: *t, state: "live", counted: map[string]bool{}}
	if l.Extreme = u.priceAt(u.last(t.start), t.start); t.premium != 0 || t.fees != 0 {
		l.record("premium", t.start, -t.premium*l.units()-t.fees)
	}
	var all []happening
	for _, s := range u.splits {
		if ex := u.openOf(s.day); !s.cancelled && ex.After(t.start) {
			all = append(all, happening{ex, 0, func() { l.split(s, ex) }})
		}
	}
	for day := range u.dividends {
		if ex := u.openOf(day); t.instrument == "stock" && ex.After(t.start) {
			all = append(all, happening{ex, 1, func() { l.record("dividend", ex, u.dividend(day, ex)*l.units()) }})
		}
	}
	for _, e := range slices.SortedFunc(slices.Values(exits), func(a, b *bookExit) int { return cmp.Compare(a.id, b.id) }) {
		if e.trade == t.id && !e.cancelled && !e.time.Before(t.start) && !e.time.After(t.expiresAt()) {
			all = append(all, happening{e.time, 3, func() { l.exit(e) }})
		}
	}
	if ticks {
		for _, tick := range u.ticks {
			if !tick.time.Before(t.start) {
				all = append(all, happening{tick.time, 2, func() { l.see(tick) }})
			}
		}
		for _, day := range t.dates {
			at := u.closeOf(day)
			all = append(all, happening{at, 2, func() { l.fixings = append(l.fixings, u.priceAt(u.fixing(day), at)); l.record("fixing", at, 0) }})
		}
		all = append(all, happening{t.expiresAt(), 4, l.expire})
	}
	slices.SortStableFunc(all, func(a, b happening) int { return cmp.Or(a.at.Compare(b.at), a.rank-b.rank) })
	for _, h := range all {
		if l.open() && !h.at.After(clock) {
			h.do()
		}
	}
	return l
}

func (l *life) split(s *bookSplit, ex time.Time) {
	if l.instrument == "stock" && s.special != 0 {
		l.record("dividend", ex, s.special*l.units())
	}
	if l.instrument != "stock" || s.ratio != 1 {
		l.record("split", ex, 0)
	}
	levels := []*float64{&l.Strike, &l.Barrier.Level, &l.Extreme}
	for i := range l.fixings {
		levels = append(levels, &l.fixings[i])
	}
	for _, level := range levels {
		if *level != 0 {
			*level = (*level - s.special) / s.ratio
		}
	}
	l.quantity, l.Cash, l.Barrier.Rebate = l.quantity*s.ratio, l.Cash/s.ratio, l.Barrier.Rebate/s.ratio
}

func (l *life) see(tick modelTick) {
	l.Extreme = max(l.Extreme, tick.price)
	if b := l.Barrier; b.Type == option.UpOut && tick.price >= b.Level-1e-9 || b.Type == option.DownOut && tick.price <= b.Level+1e-9 {
		if l.state = "knocked-out"; l.touch == "one-touch" {
			b.Rebate = l.Cash
		}
		l.record("knock-out", tick.time, b.Rebate*l.units())
	}
}

func (l *life) exit(e *bookExit) {
	if e.quantity > math.Abs(l.quantity)+1e-9 {
		return
	}
	taken, price := math.Copysign(cmp.Or(e.quantity, l.quantity), l.quantity), e.premium
	if e.kind == "exercise" && l.physical {
		l.deliver("~"+e.id, e.time, taken)
	} else if e.kind == "exercise" {
		tick := l.u.last(e.time)
		if day := e.time.In(l.u.zone).Day(); !e.time.Before(l.u.closeOf(day)) && l.u.fixing(day).close && l.u.fixing(day).time.Equal(l.u.closeOf(day)) {
			tick = l.u.fixing(day)
		}
		price = max(l.Type.Sign()*(l.u.priceAt(tick, e.time)-l.Strike), 0)
	}
	l.record(e.kind, e.time, price*taken*l.multiplier-e.fees)
	if l.quantity, l.counted[e.id] = l.quantity-taken, true; math.Abs(l.quantity) < 1e-9 {
		l.quantity, l.state = 0, map[string]string{"unwind": "unwound", "exercise": "exercised"}[e.kind]
	}
}

func (l *life) deliver(suffix string, at time.Time, quantity float64) {
	l.delivered = append(l.delivered, &bookTrade{
		id: l.id + "~delivery" + suffix, u: l.u, instrument: "stock", quantity: l.Type.Sign() * quantity * l.multiplier, multiplier: 1, premium: l.Strike, start: at,
	})
}

func (l *life) expire() {
	at := l.expiresAt()
	last := l.u.priceAt(l.u.fixing(l.expiry), at)
	if l.state, l.waits = "expired", l.morning; l.morning {
		for _, t := range l.u.settlements {
			if t.time.In(l.u.zone).Day() == l.expiry && slices.Contains(l.u.ticks, t) {
				last, l.waits = t.price, false
			}
		}
	}
	switch l.Payoff {
	case option.LookbackFixed:
		last = max(last, l.Extreme)
	case option.AsianGeometric:
		last = l.mean()
	}
	pays := max(l.Type.Sign()*(last-l.Strike), 0)
	switch {
	case l.waits:
		return
	case l.instrument != "":
		pays = last - l.Strike
	case l.touch != "":
		pays = map[string]float64{"no-touch": l.Cash}[l.touch]
	}
	if l.physical && (pays > 1e-9 || l.instrument != "") {
		l.deliver("", at, l.quantity)
		pays = 0
	}
	l.record("expiry", at, pays*l.units())
}

func (l *life) mean() (mean float64) {
	for _, price := range l.fixings {
		mean += math.Log(price) / float64(len(l.fixings))
	}
	return math.Exp(mean)
}

// market returns what a price needs at a clock, given the tick that counts then.
func (u *bookUnderlying) market(tick modelTick, clock time.Time) option.Market {
	m := option.Market{Spot: u.priceAt(tick, clock), Vol: u.volAt(clock), Rate: option.Flat(modelRate)}
	if u.future {
		m.Yield = m.Rate
	}
	for day := range 31 {
		if ex := u.openOf(day); u.dividends[day] != 0 && ex.After(clock) {
			m.Dividends = append(m.Dividends, option.Dividend{Years: yearsFrom(clock, ex), Amount: u.dividend(day, clock)})
		} else if ex.After(tick.time) {
			m.Spot -= u.dividend(day, clock)
		}
	}
	return m
}

func yearsFrom(clock, t time.Time) float64 { return t.Sub(clock).Seconds() / (365 * 86400) }

// linearPrice is that of stock, a forward or a future.
func (l *life) linearPrice(m *option.Market, clock time.Time) float64 {
	T, carry := yearsFrom(clock, l.expiresAt()), m.Rate.Level-m.Yield.Level
	forward := m.Spot * math.Exp(carry*T)
	for _, d := range m.Dividends {
		if d.Years <= T {
			forward -= d.Amount * math.Exp(carry*(T-d.Years))
		}
	}
	return map[string]float64{"stock": m.Spot, "future": forward - l.Strike, "forward": (forward - l.Strike) * math.Exp(-modelRate*T)}[l.instrument]
}

// remainder returns what is left to price of an option. A no-touch is a digital that is in the money wherever it lives.
func (l *life) remainder(m *option.Market, clock time.Time) option.Request {
	r := option.Request{Contract: l.Contract, Market: *m, Settings: option.Settings{Tolerance: bookTolerance}, NoGreeks: true}
	r.Years, r.Extreme = yearsFrom(clock, l.expiresAt()), 0
	switch {
	case l.touch != "":
		r.Payoff, r.Strike, r.Type = option.CashDigital, l.Barrier.Level, map[option.BarrierType]option.Type{option.UpOut: option.Put, option.DownOut: option.Call}[l.Barrier.Type]
		if l.touch == "one-touch" {
			r.Barrier.Rebate, r.Cash = l.Cash, 0
		}
	case l.Payoff == option.LookbackFixed:
		r.Extreme = max(l.Extreme, m.Spot)
	case l.dates != nil:
		for _, day := range l.dates[len(l.fixings):] {
			r.Discrete, r.Dates = true, append(r.Dates, yearsFrom(clock, l.u.closeOf(day)))
		}
		if len(l.fixings) > 0 {
			r.FixedWeight, r.FixedAverage = float64(len(l.fixings))/float64(len(l.dates)), l.mean()
		}
	}
	return r
}
