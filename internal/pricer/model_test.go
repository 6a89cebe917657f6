package pricer_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The model is the lifecycle rules at their plainest: after every message it works each trade's whole story out
// again from a list of ticks. It shares no code with package domain.

type modelTick struct {
	time  time.Time
	price float64
	close bool
}

type modelVol struct {
	time time.Time
	vol  float64
}

type modelUnderlying struct {
	symbol      string
	zone        *time.Location
	closingHour int
	ticks       []modelTick // standing, by time and then arrival
	busted      []modelTick
	vols        []modelVol // likewise

	maxMove       float64
	held          []modelHeld // by arrival
	selfConfirmed int
	withdrawn     []modelVol
}

const modelRate = 0.03

func (u *modelUnderlying) closeOf(day int) time.Time {
	return time.Date(2026, time.March, day, u.closingHour, 0, 0, 0, u.zone).UTC()
}

func (u *modelUnderlying) clock() time.Time {
	clock := u.vols[len(u.vols)-1].time
	if n := len(u.ticks); n > 0 && u.ticks[n-1].time.After(clock) {
		return u.ticks[n-1].time
	}
	return clock
}

func (u *modelUnderlying) wasBusted(t modelTick) bool {
	return slices.ContainsFunc(u.busted, func(b modelTick) bool { return b.time.Equal(t.time) && b.price == t.price })
}

func (u *modelUnderlying) tick(t modelTick) (accepted bool) {
	if u.wasBusted(t) {
		return false
	}
	for i := range u.held {
		u.held[i].overtaken = u.held[i].overtaken || u.held[i].time.Equal(t.time)
	}
	u.ticks = append(u.ticks, t)
	slices.SortStableFunc(u.ticks, func(a, b modelTick) int { return a.time.Compare(b.time) })
	return true
}

func (u *modelUnderlying) bust(at time.Time) {
	u.release(func(h modelHeld) bool { return h.time.Equal(at) })
	u.ticks = slices.DeleteFunc(u.ticks, func(t modelTick) bool {
		if t.time.Equal(at) {
			u.busted = append(u.busted, t)
		}
		return t.time.Equal(at)
	})
}

func (u *modelUnderlying) setVol(at time.Time, vol float64) {
	u.vols = append(u.vols, modelVol{at, vol})
	slices.SortStableFunc(u.vols, func(a, b modelVol) int { return a.time.Compare(b.time) })
}

func (u *modelUnderlying) volAt(at time.Time) (vol float64) {
	for _, v := range u.vols {
		if !v.time.After(at) {
			vol = v.vol
		}
	}
	return vol
}

func (u *modelUnderlying) last(at time.Time) (last modelTick) {
	for _, t := range u.ticks {
		if !t.time.After(at) {
			last = t
		}
	}
	return last
}

// fixing is the day's official close, else the last tick before its closing time.
func (u *modelUnderlying) fixing(day int) modelTick {
	fixing := u.last(u.closeOf(day))
	for _, t := range u.ticks {
		if local := t.time.In(u.zone); t.close && local.Day() == day {
			fixing = t
		}
	}
	return fixing
}

// modelVersion is one version of a trade. Days are of March 2026.
type modelVersion struct {
	option.Contract
	quantity  float64
	start     time.Time
	expiry    int
	dates     []int
	cancelled bool
	effective time.Time
}

type modelFact struct {
	kind string
	time time.Time
	tick modelTick
	cash float64
}

func (f modelFact) String() string {
	return fmt.Sprintf("%s %d %d %v %.6f", f.kind, f.time.Unix(), f.tick.time.Unix(), f.tick.price, f.cash+0)
}

// modelStory is a version's life up to a clock.
type modelStory struct {
	facts   []modelFact
	state   string
	extreme float64
	logSum  float64 // of the fixings
	fixed   int
}

func (v *modelVersion) touches(price float64) bool {
	switch v.Barrier.Type {
	case option.UpOut, option.UpIn:
		return price >= v.Barrier.Level
	case option.DownOut, option.DownIn:
		return price <= v.Barrier.Level
	default:
		return false
	}
}

func (v *modelVersion) story(u *modelUnderlying, clock time.Time) modelStory {
	s, expiry := modelStory{state: "live", extreme: u.last(v.start).price}, u.closeOf(v.expiry)
	observe := func(at time.Time, t modelTick) {
		switch {
		case s.state != "live" || !v.touches(t.price):
		case v.Barrier.Type == option.UpOut || v.Barrier.Type == option.DownOut:
			s.state, s.facts = "knocked-out", append(s.facts, modelFact{"knock-out", at, t, v.Barrier.Rebate * v.quantity})
		default:
			s.state, s.facts = "knocked-in", append(s.facts, modelFact{"knock-in", at, t, 0})
		}
	}
	for _, t := range u.ticks {
		if v.dates == nil && !t.time.Before(v.start) && !t.time.After(clock) && !t.time.After(expiry) {
			s.extreme = max(s.extreme, t.price)
			observe(t.time, t)
		}
	}
	for _, day := range v.dates {
		if at, t := u.closeOf(day), u.fixing(day); s.state == "live" && !at.After(clock) {
			s.facts, s.logSum, s.fixed = append(s.facts, modelFact{"fixing", at, t, 0}), s.logSum+math.Log(t.price), s.fixed+1
			observe(at, t)
		}
	}
	for day := v.start.Day() - 1; day <= v.expiry && v.dates == nil; day++ { // a close that is stamped late still counts for its day
		if at := u.closeOf(day); !at.Before(v.start) && (at.Equal(clock) && u.fixing(day).time.After(at) || at.Equal(expiry) && !at.After(clock)) {
			observe(at, u.fixing(day))
		}
	}
	if s.state != "knocked-out" && !expiry.After(clock) {
		last := u.fixing(v.expiry)
		s.state, s.facts = "expired", append(s.facts, modelFact{"expiry", expiry, last, v.payout(&s, last.price) * v.quantity})
	}
	return s
}

func (v *modelVersion) payout(s *modelStory, last float64) float64 {
	switch {
	case v.Barrier.Type.KnocksIn() && s.state == "live":
		return v.Barrier.Rebate
	case v.Payoff == option.LookbackFixed:
		last = max(s.extreme, last)
	case v.Payoff == option.AsianGeometric:
		last = math.Exp(s.logSum / float64(s.fixed))
	}
	gain := max(v.Type.Sign()*(last-v.Strike), 0)
	if v.Payoff == option.CashDigital && gain > 0 {
		return v.Cash
	}
	return gain
}

// remainder returns what is left to price of a version that has not ended.
func (v *modelVersion) remainder(u *modelUnderlying, s *modelStory, clock time.Time, spot float64) option.Request {
	years := func(day int) float64 { return u.closeOf(day).Sub(clock).Seconds() / (365 * 86400) }
	r := option.Request{Contract: v.Contract, Market: option.Market{Spot: spot, Vol: u.volAt(clock), Rate: option.Flat(modelRate)}}
	r.Years, r.Tolerance = years(v.expiry), 1e-6*spot
	switch {
	case s.state == "knocked-in":
		r.Barrier = option.Barrier{}
	case v.Payoff == option.LookbackFixed:
		r.Extreme = max(s.extreme, spot)
	case v.dates != nil:
		for _, day := range v.dates[s.fixed:] {
			r.Discrete, r.Dates = true, append(r.Dates, years(day))
		}
		if v.Payoff == option.AsianGeometric && s.fixed > 0 {
			r.FixedWeight, r.FixedAverage = float64(s.fixed)/float64(len(v.dates)), math.Exp(s.logSum/float64(s.fixed))
		}
	}
	return r
}

type modelTrade struct {
	id         string
	underlying *modelUnderlying
	versions   []modelVersion
	events     []string
	standing   map[int]modelFact // by the number of the event
}

func (t *modelTrade) current() *modelVersion { return &t.versions[len(t.versions)-1] }

// record corrects the events that no longer hold, newest first, and then adds those that are new.
func (t *modelTrade) record() {
	if t.current().cancelled {
		return
	}
	facts := t.current().story(t.underlying, t.underlying.clock()).facts
	add := func(f modelFact, corrects int) {
		t.events = append(t.events, fmt.Sprintf("%s %d %s %d %.1v", t.id, len(t.events)+1, f, corrects, fmt.Sprint(corrects == 0 && t.underlying.wild(f.tick))))
	}
	for number := len(t.events); number > 0; number-- {
		f, stands := t.standing[number]
		if i := slices.Index(facts, f); stands && i >= 0 {
			facts = slices.Delete(facts, i, i+1)
		} else if stands {
			delete(t.standing, number)
			add(modelFact{"correction", f.time, f.tick, 0 - f.cash}, number)
		}
	}
	for _, f := range facts {
		add(f, 0)
		t.standing[len(t.events)] = f
	}
}

// versionAt returns the number of the version that counts at a close, or 0 if the trade is not in that end of day.
func (t *modelTrade) versionAt(clock time.Time) (number int) {
	for i, v := range t.versions {
		if !v.effective.After(clock) {
			number = i + 1
		}
	}
	if v := t.versions[cmp.Or(number, 1)-1]; v.cancelled || v.start.After(clock) {
		return 0
	}
	return number
}
