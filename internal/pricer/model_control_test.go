package pricer_test

import (
	"math"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// The model's part for the control of market data: held ticks, withdrawn vols and flags.

type modelHeld struct {
	modelTick
	overtaken bool // a good tick of its instant has come since
}

// offer takes in a tick as the pricer receives it, and reports whether it is accepted, held or not.
func (u *modelUnderlying) offer(t modelTick) (accepted bool) {
	near := func(good modelTick) bool { return math.Abs(t.price-good.price) <= u.maxMove*good.price+1e-9 }
	before, after := u.last(t.time), modelTick{time: t.time.AddDate(1, 0, 0)}
	if i := slices.IndexFunc(u.ticks, func(other modelTick) bool { return other.time.After(t.time) }); i >= 0 {
		after = u.ticks[i]
	}
	if u.maxMove == 0 || u.wasBusted(t) || before.price == 0 || near(before) || near(after) {
		return u.tick(t)
	}
	inGap := func(h modelHeld) bool {
		return h.time.Before(after.time) && (h.time.After(before.time) || h.time.Equal(before.time) && !h.overtaken)
	}
	if slices.ContainsFunc(u.held, func(h modelHeld) bool { return inGap(h) && h.modelTick == t }) {
		return true
	}
	u.held = append(u.held, modelHeld{modelTick: t})
	witness, instants := func(h modelHeld) bool { return inGap(h) && near(h.modelTick) }, make(map[time.Time]bool)
	for _, h := range u.held {
		if witness(h) {
			instants[h.time] = true
		}
	}
	if len(instants) >= 3 {
		u.release(witness)
		u.selfConfirmed++
	}
	return true
}

func (u *modelUnderlying) release(chosen func(modelHeld) bool) {
	released := slices.DeleteFunc(slices.Clone(u.held), func(h modelHeld) bool { return !chosen(h) })
	u.held = slices.DeleteFunc(u.held, chosen)
	for _, h := range released {
		u.tick(h.modelTick)
	}
}

func (u *modelUnderlying) withdrawVols(at time.Time) {
	u.vols = slices.DeleteFunc(u.vols, func(v modelVol) bool {
		if v.time.Equal(at) {
			u.withdrawn = append(u.withdrawn, v)
		}
		return v.time.Equal(at)
	})
}

func (u *modelUnderlying) dayOf(at time.Time) time.Time {
	y, m, d := at.In(u.zone).Date()
	return time.Date(y, m, d, 0, 0, 0, 0, u.zone)
}

func distance(a, b float64) float64 { return math.Abs(math.Log(a / b)) }

// wild leaves out the widening of the band, as the simulation has no gap of four days.
func (u *modelUnderlying) wild(t modelTick) bool {
	far, open := math.Log(1.25)-1e-12, u.dayOf(t.time)
	began := u.last(open.Add(-time.Second))
	if began.price == 0 {
		began = u.ticks[0]
	}
	jumped := func(to modelTick) bool {
		from := u.last(to.time.Add(-time.Second))
		return from.price != 0 && distance(from.price, to.price) >= far/2
	}
	first := slices.IndexFunc(u.ticks, func(other modelTick) bool {
		return !other.time.Before(open) && !other.time.After(t.time) && distance(began.price, other.price) >= far
	})
	return distance(began.price, t.price) >= far && (jumped(t) || first >= 0 && jumped(u.ticks[first]))
}

// flags returns the flags of a version at a day's close.
func (v *modelVersion) flags(u *modelUnderlying, day int) (flags []string) {
	clock := u.closeOf(day)
	story := v.story(u, clock)
	open := story.state == "live" || story.state == "knocked-in"
	var now, before modelVol
	for _, vol := range u.vols {
		if !vol.time.After(clock) {
			now = vol
		}
	}
	for i, vol := range u.vols {
		if i == 0 || vol.time.Before(u.dayOf(now.time)) {
			before = vol
		}
	}
	if open && clock.Sub(now.time) > 7*24*time.Hour {
		flags = append(flags, "stale_vol")
	}
	wild := open && u.wild(u.fixing(day))
	neverIn := v.Barrier.Type.KnocksIn() && !slices.ContainsFunc(story.facts, func(f modelFact) bool { return f.kind == "knock-in" })
	for _, fact := range story.facts {
		wild = wild || u.wild(fact.tick) && (fact.kind != "expiry" || !neverIn)
	}
	if i := slices.IndexFunc(u.ticks, func(t modelTick) bool { return t.price >= story.extreme && !t.time.Before(v.start) }); v.Payoff == option.LookbackFixed && i >= 0 {
		wild = wild || !u.ticks[i].time.After(clock) && !u.ticks[i].time.After(u.closeOf(v.expiry)) && u.wild(u.ticks[i])
	}
	if wild {
		flags = append(flags, "wild_spot")
	}
	if open && max(now.vol, before.vol) >= 2*min(now.vol, before.vol) {
		flags = append(flags, "wild_vol")
	}
	confirmed := &modelUnderlying{zone: u.zone, closingHour: u.closingHour, ticks: slices.Clone(u.ticks)}
	for _, h := range u.held {
		if !h.time.Equal(u.fixing(day).time) || h.close && !u.fixing(day).close {
			confirmed.tick(h.modelTick)
		}
	}
	if open && confirmed.fixing(day) != u.fixing(day) {
		flags = append(flags, "held_tick")
	}
	return flags
}

// control does one of the things that a bad feed or an operator does.
func (s *simulation) control(u *modelUnderlying, price float64) {
	switch roll := s.random.IntN(10); {
	case roll < 2: // a bad print
		s.sendTick(u, modelTick{time: s.now.Add(-10 * time.Minute), price: price * pick(s, 0.5, 2)})
		s.sendTick(u, modelTick{time: s.now, price: price})
	case roll < 4 && u.maxMove > 0: // a real gap
		for minutes := range 3 {
			s.sendTick(u, modelTick{time: s.now.Add(time.Duration(minutes-2) * time.Minute), price: price + math.Copysign(9, 100-price)})
		}
	case roll < 8 && len(u.held) > 0:
		at := pick(s, u.held...).time
		if roll == 7 && at.After(u.ticks[0].time) {
			u.bust(at)
			s.post("bust", `{"underlying":%q,"time":%q}`, u.symbol, stamp(at))
		} else {
			u.release(func(h modelHeld) bool { return h.time.Equal(at) })
			s.post("confirm", `{"underlying":%q,"time":%q}`, u.symbol, stamp(at))
		}
	case roll < 9: // a vol with the wrong date
		s.sendVol(u, modelVol{s.now.AddDate(0, 0, 9), 0.3})
		u.withdrawVols(s.now.AddDate(0, 0, 9))
		s.post("bust", `{"underlying":%q,"time":%q,"market":true}`, u.symbol, stamp(s.now.AddDate(0, 0, 9)))
	case len(u.vols) > 1:
		vol := pick(s, u.vols[1:]...)
		u.withdrawVols(vol.time)
		s.post("bust", `{"underlying":%q,"time":%q,"market":true}`, u.symbol, stamp(vol.time))
		s.sendVol(u, vol)
	}
}

func (s *simulation) sendVol(u *modelUnderlying, v modelVol) {
	if slices.Contains(u.withdrawn, v) {
		s.refused++
	} else {
		u.setVol(v.time, v.vol)
	}
	s.post("market", `{"underlying":%q,"time":%q,"vol":%v}`, u.symbol, stamp(v.time), v.vol)
}
