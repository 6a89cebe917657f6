package pricer_test

import (
	"fmt"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// bookTolerance keeps the simulation cheap. It is the inputs of a price that are tested, and a wrong one is far out.
const bookTolerance = 0.005

// A week of hedges, premiums, unwinds, exercises, deliveries, dividends and splits, each of which may come late and be
// amended or cancelled, with restarts between, must leave the cash, the quantities and the values that the model gives.
func TestTheWholeBookAgreesWithTheModel(t *testing.T) {
	testenv.Slow(t)
	kinds := make(map[string]bool)
	for seed := range uint64(3) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			s := newBookSimulation(t, seed)
			for day := firstDay; day <= lastDay; day++ {
				s.live(day)
				s.checkClose(day - 1)
			}
			for _, u := range s.underlyings { // so that no exit is ahead of its clock
				s.tick(u, modelTick{time: s.now, price: s.price(u, s.now)})
			}
			for day := firstDay; day < lastDay; day++ { // again, now that the past has been corrected
				s.checkClose(day)
			}
			s.checkLatest()
			for _, kind := range s.checkEvents() {
				kinds[kind] = true
			}
			s.checkReports(lastDay - 1)
			if seed == 0 {
				s.replayAll()
			}
		})
	}
	if got := slices.Sorted(maps.Keys(kinds)); !t.Failed() && len(got) != 10 {
		t.Errorf("the seeds give only these kinds of event: %v", got)
	}
}

type bookSimulation struct {
	desk
	random      *rand.Rand
	now         time.Time
	underlyings []*bookUnderlying
	trades      []*bookTrade
	exits       []*bookExit
	sent        [][2]string // the actions, to repeat
	sequence    uint64
	refused     int

	// The splits that really happen, whatever has been said of them.
	actual map[*bookUnderlying][]bookSplit
}

func oneOf[T any](s *bookSimulation, from ...T) T { return from[s.random.IntN(len(from))] }

func newBookSimulation(t *testing.T, seed uint64) *bookSimulation {
	s := &bookSimulation{random: rand.New(rand.NewPCG(seed, 11)), now: instant("3 00:00"), actual: map[*bookUnderlying][]bookSplit{}}
	s.desk = newDesk(t, stack.Options{MinInterval: 100 * time.Millisecond})
	for i, name := range []string{"America/New_York", "Asia/Tokyo", "Europe/London"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		u := &bookUnderlying{modelUnderlying: modelUnderlying{symbol: name, zone: zone, closingHour: 16 - i}, future: i == 2}
		s.underlyings = append(s.underlyings, u)
		u.setVol(s.now, 0.3)
		s.post("market", `{"underlying":%q,"time":%q,"vol":0.3,"rate":%v,"closing_time":"%d:00","time_zone":%[1]q,"currency":"USD","underlying_type":%[5]q}`,
			name, stamp(s.now), modelRate, u.closingHour, map[bool]string{true: "future", false: "spot"}[u.future])
		s.tick(u, modelTick{time: s.now, price: 100})
	}
	s.actual[s.underlyings[0]] = []bookSplit{{day: 7, ratio: []float64{4, 1.5, 0.1}[seed%3]}}
	s.actual[s.underlyings[1]] = []bookSplit{{day: 6, ratio: 1, special: 10}, {day: 9, ratio: 2}}
	for _, u := range s.underlyings[:2] {
		u.dividends, u.listed = map[int]float64{4: 0.25, 6: 0.5, 8: 0.375, 10: 0.125, 13: 0.25}, s.now
		s.listDividends(u)
	}
	s.now = instant("4 23:00")
	for i := range 2 * bookKinds {
		s.book(i % bookKinds)
	}
	return s
}

func (s *bookSimulation) post(kind domain.Kind, format string, args ...any) {
	payload := fmt.Sprintf(format, args...)
	var err error
	if s.sequence, err = s.Bus.Publish(s.t.Context(), kind, stack.Source, []byte(payload)); err != nil {
		s.t.Fatal(err)
	}
}

func (s *bookSimulation) earlier(hours int) time.Time {
	return s.now.Add(-time.Duration(s.random.IntN(2*hours)) * 30 * time.Minute)
}

// level restates a price near 100 in the shares that there really are at a time.
func (s *bookSimulation) level(u *bookUnderlying, price float64, at time.Time) float64 {
	for _, split := range s.actual[u] {
		if !at.Before(u.openOf(split.day)) {
			price = (price - split.special) / split.ratio
		}
	}
	return math.Round(price*1024) / 1024
}

func (s *bookSimulation) price(u *bookUnderlying, at time.Time) float64 {
	return s.level(u, 100+math.Round(10*s.random.NormFloat64())/4, at)
}

func (s *bookSimulation) tick(u *bookUnderlying, t modelTick) {
	if !u.tick(t) {
		s.refused++
	}
	s.post("tick", `{"underlying":%q,"time":%q,"price":%v,"close":%t,"settlement":%t}`, u.symbol, stamp(t.time), t.price, t.close, slices.Contains(u.settlements, t))
}

func (s *bookSimulation) live(day int) {
	restartAt := s.random.IntN(48)
	for step := range 48 {
		s.now = s.now.Add(30 * time.Minute)
		u := oneOf(s, s.underlyings...)
		switch roll := s.random.IntN(100); {
		case roll < 32:
			s.tick(u, modelTick{time: s.now, price: s.price(u, s.now)})
		case roll < 38:
			at := s.earlier(40)
			s.tick(u, modelTick{time: at, price: s.price(u, at)})
		case roll < 42:
			at := u.closeOf(day - 1)
			s.tick(u, modelTick{at, s.price(u, at), true})
		case roll < 50:
			at := u.closeOf(day - 1 - s.random.IntN(2)).Add(-time.Duration(1+step) * time.Minute)
			u.settlements = append(u.settlements, modelTick{time: at, price: s.price(u, at)})
			slices.SortStableFunc(u.settlements, func(a, b modelTick) int { return a.time.Compare(b.time) })
			s.tick(u, u.settlements[slices.IndexFunc(u.settlements, func(t modelTick) bool { return t.time.Equal(at) })])
		case roll < 54:
			if at := oneOf(s, u.ticks...).time; at.After(u.ticks[0].time) {
				u.bust(at)
				s.post("bust", `{"underlying":%q,"time":%q}`, u.symbol, stamp(at))
			}
		case roll < 62:
			s.book(s.random.IntN(bookKinds))
		case roll < 66:
			s.amend(oneOf(s, s.trades...))
		case roll < 83:
			s.newExit()
		case roll < 88 && len(s.exits) > 0:
			s.amendExit(oneOf(s, s.exits...))
		case roll < 97 && !u.future:
			s.enterSplit(u)
		case len(s.sent) > 0:
			again := oneOf(s, s.sent...)
			s.post(domain.Kind(again[0]), "%s", again[1])
		}
		if step == restartAt && day%2 == 0 {
			s.Restart(s.t)
		}
	}
	if u := s.underlyings[0]; day == 8 { // one dividend is corrected after it was paid, and one is withdrawn
		u.dividends[6] = 0.75
		delete(u.dividends, 8)
		s.listDividends(u)
	}
}

// listDividends dates every list alike, so that the last holds for each end of day.
func (s *bookSimulation) listDividends(u *bookUnderlying) {
	var list []string
	for _, day := range slices.Sorted(maps.Keys(u.dividends)) {
		list = append(list, fmt.Sprintf(`{"ex_date":%q,"amount":%v}`, marchDate(day), u.dividends[day]))
	}
	s.post("market", `{"underlying":%q,"time":%q,"dividends":[%s]}`, u.symbol, stamp(u.listed), strings.Join(list, ","))
}

// enterSplit says something of a split, early or late. It may first get it wrong, or cancel it in error.
func (s *bookSimulation) enterSplit(u *bookUnderlying) {
	actual := oneOf(s, s.actual[u]...)
	if actual.special != 0 && u.clock().Before(u.openOf(actual.day)) {
		return // the model has no price for a contract with one ahead
	}
	i := slices.IndexFunc(u.splits, func(known *bookSplit) bool { return known.day == actual.day })
	if i < 0 {
		i, u.splits = len(u.splits), append(u.splits, &bookSplit{id: fmt.Sprint(u.symbol, actual.day), day: actual.day})
	}
	split := u.splits[i]
	split.version++
	split.ratio, split.special, split.cancelled = actual.ratio, actual.special, split.version == 3
	if split.version == 1 && actual.ratio != 1 {
		split.ratio *= oneOf(s, 1, 1.25)
	}
	s.act("split", split.id, split.version, split.cancelled,
		fmt.Sprintf(`"underlying":%q,"ex_date":%q,"ratio":%v,"special_dividend":%v`, u.symbol, marchDate(split.day), split.ratio, split.special))
}

func (s *bookSimulation) act(kind, id string, version int, cancelled bool, fields string) {
	if cancelled {
		fields = `"cancelled":true`
	}
	payload := fmt.Sprintf(`{"id":%q,"version":%d,%s}`, id, version, fields)
	s.sent = append(s.sent, [2]string{kind, payload})
	s.post(domain.Kind(kind), "%s", payload)
}

const bookKinds = 12

func (s *bookSimulation) book(kind int) {
	u := oneOf(s, s.underlyings...)
	t := &bookTrade{
		id: fmt.Sprintf("T%03d", len(s.trades)), u: u, quantity: oneOf(s, 10.0, -6), multiplier: oneOf(s, 1.0, 100),
		premium: oneOf(s, 0, 1.5, 2.25), fees: oneOf(s, 0, 0.5), start: s.earlier(30), expiry: s.now.Day() + 2 + s.random.IntN(5),
	}
	t.Contract = option.Contract{Type: oneOf(s, option.Call, option.Put), Exercise: option.European, Payoff: option.Vanilla, Strike: s.level(u, oneOf(s, 97.1, 102.1), t.start)}
	barrier := oneOf(s, option.Barrier{Type: option.UpOut, Level: s.level(u, 105.5, t.start)}, option.Barrier{Type: option.DownOut, Level: s.level(u, 94.5, t.start)})
	switch kind {
	case 0:
		t.instrument, t.Contract, t.premium = "stock", option.Contract{}, s.level(u, 100, t.start)
	case 1, 2:
		t.instrument, t.Type, t.physical = []string{"forward", "future"}[kind-1], "", oneOf(s, true, false)
	case 3:
		t.physical = true
	case 4, 5, 6:
		t.Exercise, t.physical = option.American, kind > 4
	case 7:
		t.Barrier, t.Barrier.Rebate = barrier, 1
	case 8:
		t.touch, t.Barrier, t.Cash, t.Strike = oneOf(s, "one-touch", "no-touch"), barrier, 5, 0
	case 9:
		t.Payoff, t.Type = option.LookbackFixed, option.Call
	case 10:
		t.Payoff = option.AsianGeometric
		for day := t.start.Day() + 1; day <= t.expiry; day++ {
			t.dates = append(t.dates, day)
		}
	default:
		t.morning = true
	}
	s.trades = append(s.trades, t)
	s.sendTrade(t)
}

// amend corrects a trade from its start, so that every end of day takes the last version.
func (s *bookSimulation) amend(t *bookTrade) {
	t.cancelled, t.quantity, t.fees = s.random.IntN(4) == 0, t.quantity*oneOf(s, 1, 0.5, 2), oneOf(s, 0, 0.75)
	s.sendTrade(t)
}

func (s *bookSimulation) sendTrade(t *bookTrade) {
	t.version++
	fields := fmt.Sprintf(`"id":%q,"version":%d,"effective":%q,"cancelled":%t,"underlying":%q,"start":%[3]q,"quantity":%[6]v,"multiplier":%v,"fees":%v,"instrument":%q,"strike":%v`,
		t.id, t.version, stamp(t.start), t.cancelled, t.u.symbol, t.quantity, t.multiplier, t.fees, t.instrument, t.Strike)
	add := func(applies bool, format string, args ...any) {
		if applies {
			fields += "," + fmt.Sprintf(format, args...)
		}
	}
	var dates []string
	for _, day := range t.dates {
		dates = append(dates, marchDate(day))
	}
	add(t.premium != 0, `"premium":%v`, t.premium)
	add(t.instrument != "stock", `"expiry":%q`, marchDate(t.expiry))
	add(t.instrument == "", `"tolerance":%v`, bookTolerance)
	add(t.instrument == "" && t.touch == "", `"type":%q,"exercise":%q,"payoff":%q`, t.Type, t.Exercise, t.Payoff)
	add(t.touch != "", `"payoff":%q,"cash":%v`, t.touch, t.Cash)
	add(t.Barrier.Level != 0, `"barrier_type":%q,"barrier":%v,"rebate":%v`, t.Barrier.Type, t.Barrier.Level, t.Barrier.Rebate)
	add(dates != nil, `"dates":["%s"]`, strings.Join(dates, `","`))
	add(t.physical, `"settlement":"physical"`)
	add(t.morning, `"settles_on":"open"`)
	s.post("trade", "{%s}", fields)
}

// lives returns the story of every trade that is not cancelled, and of the stock that they deliver.
func (s *bookSimulation) lives(clockOf func(*bookUnderlying) time.Time) (lives []*life) {
	trades := slices.Clone(s.trades)
	for i := 0; i < len(trades); i++ {
		if t := trades[i]; !t.cancelled && !t.start.After(clockOf(t.u)) {
			lives = append(lives, t.story(s.exits, clockOf(t.u), true))
			trades = append(trades, lives[len(lives)-1].delivered...)
		}
	}
	return lives
}

func liveClock(u *bookUnderlying) time.Time { return u.clock() }

// newExit picks a trade that was open some hours ago, which may be delivered stock.
func (s *bookSimulation) newExit() {
	at := s.earlier(12).Add(time.Minute)
	open := slices.DeleteFunc(s.lives(func(u *bookUnderlying) time.Time {
		return slices.MinFunc([]time.Time{at, u.clock()}, time.Time.Compare)
	}), func(l *life) bool { return !l.open() || !at.Before(l.expiresAt()) })
	if len(open) == 0 {
		return
	}
	l := oneOf(s, open...)
	e := &bookExit{id: fmt.Sprintf("X%04d", s.sequence), kind: "unwind", trade: l.id, time: at, quantity: oneOf(s, 0, 1, 2, 2, 7.0), premium: 1.75, fees: oneOf(s, 0, 0.25)}
	if l.Exercise == option.American {
		e.kind, e.premium = "exercise", 0
	}
	s.sendExit(e, *e)
}

func (s *bookSimulation) amendExit(e *bookExit) {
	next := *e
	next.cancelled, next.quantity, next.time = s.random.IntN(2) == 0, oneOf(s, 0, 1.0, 3), e.time.Add(oneOf(s, 0, -time.Hour))
	s.sendExit(e, next)
}

// sendExit makes next the version of e, unless the trade's terms do not allow it.
func (s *bookSimulation) sendExit(e *bookExit, next bookExit) {
	next.version++
	allowed := next.cancelled
	others := slices.DeleteFunc(slices.Clone(s.exits), func(other *bookExit) bool { return other == e })
	trades := slices.Clone(s.trades)
	for _, t := range s.trades { // as the pipeline has them now, with its exits ahead of the clock
		trades = append(trades, t.story(s.exits, t.u.clock(), true).delivered...)
		if !t.cancelled {
			trades = append(trades, t.story(s.exits, s.now.Add(time.Hour), false).delivered...)
		}
	}
	for _, t := range trades {
		contract, _, _ := strings.Cut(t.id, "~")
		if t.id == next.trade && !s.trades[slices.IndexFunc(s.trades, func(t *bookTrade) bool { return t.id == contract })].cancelled {
			allowed = allowed || t.story(append(slices.Clip(others), &next), t.expiresAt(), false).counted[next.id]
		}
	}
	fields := fmt.Sprintf(`"trade_id":%q,"time":%q,"fees":%v`, next.trade, stamp(next.time), next.fees)
	if next.quantity != 0 {
		fields += fmt.Sprintf(`,"quantity":%v`, next.quantity)
	}
	if next.kind == "unwind" {
		fields += fmt.Sprintf(`,"premium":%v`, next.premium)
	}
	if !allowed {
		s.refused++
		s.post(domain.Kind(next.kind), `{"id":%q,"version":%d,%s}`, next.id, next.version, fields)
		return
	}
	others = append(others, e)
	*e, s.exits = next, others
	s.act(e.kind, e.id, e.version, e.cancelled, fields)
}

// value returns what a life is worth, given the tick that counts, and how far off that may be.
func (s *bookSimulation) value(l *life, tick modelTick, clock time.Time) (value, estimate float64) {
	m := l.u.market(tick, clock)
	switch {
	case !l.open():
		return 0, 0
	case l.instrument != "":
		return l.linearPrice(&m, clock) * l.units(), 0
	}
	result, err := numerics.Price(s.t.Context(), l.remainder(&m, clock))
	if err != nil {
		s.t.Fatalf("%s: %v", l.id, err)
	}
	return result.Price * l.units(), result.ErrorEstimate
}
