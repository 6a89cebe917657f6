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

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// The simulation runs from the 5th to the 11th of March 2026, over the night when New York's clocks go forward.
const firstDay, lastDay = 5, 11

// Several days of ticks, late ticks, closes, busts, held ticks, withdrawn vols, bookings, amendments, cancellations,
// repeats and restarts must leave the events and the end-of-day values that the model gives, however revaluation is conflated.
func TestSimulationAgreesWithTheModel(t *testing.T) {
	for _, c := range []struct {
		seed      uint64
		conflated bool
	}{{1, false}, {1, true}, {2, true}, {3, true}} {
		t.Run(fmt.Sprintf("seed %d conflated %t", c.seed, c.conflated), func(t *testing.T) {
			s := newSimulation(t, c.seed, c.conflated)
			for day := firstDay; day <= lastDay; day++ {
				s.live(day)
				s.checkClose(day - 1)
			}
			for day := firstDay; day <= lastDay; day++ { // again, now that the past has been corrected
				s.checkClose(day)
			}
			s.checkEvents()
			s.checkLatest()
			holding := s.underlyings[1]
			s.expect("count(*)", "ticks WHERE held AND NOT busted", fmt.Sprint(len(holding.held)))
			t.Logf("ticks confirmed each other %d times, and %d are still held", holding.selfConfirmed, len(holding.held))
			s.expect("count(*)", "rejections", fmt.Sprint(s.refused))
			s.expect("bool_or(inputs > 1)", "runs", fmt.Sprint(c.conflated)[:1])
			s.expect("max(revision) > 1", "eod_valuations", "t")
			replay := testenv.Start(t, "tickmark", []string{"TICKMARK_API_URL=" + s.APIURL}, "replay", "--all")
			if runs := one[string](s.desk, `SELECT count(*)::text FROM runs`); replay.Wait(t) != 0 || !strings.Contains(strings.ReplaceAll(replay.Output(), ",", ""), runs) {
				t.Errorf("replay --all did not find all %s runs identical", runs)
			}
		})
	}
}

type simulation struct {
	desk
	random             *rand.Rand
	conflated          bool
	now                time.Time
	underlyings        []*modelUnderlying
	trades             []*modelTrade
	sent               []string // the trades, to repeat
	sequence           uint64
	refused, closedDay int
}

func newSimulation(t *testing.T, seed uint64, conflated bool) *simulation {
	s := &simulation{random: rand.New(rand.NewPCG(seed, 4)), conflated: conflated, now: instant("3 00:00")}
	options := stack.Options{Lull: time.Millisecond}
	if conflated {
		options.MinInterval = 100 * time.Millisecond
	}
	s.desk = newDesk(t, options)
	for i, name := range []string{"America/New_York", "Asia/Tokyo", "Europe/London"} {
		zone, err := time.LoadLocation(name)
		if err != nil {
			t.Fatal(err)
		}
		u := &modelUnderlying{symbol: name, zone: zone, closingHour: 16 - i, maxMove: 0.04 * float64(i%2)}
		s.underlyings = append(s.underlyings, u)
		u.setVol(s.now, 0.3)
		s.post("market", `{"underlying":%q,"time":%q,"vol":0.3,"rate":%v,"closing_time":"%d:00","time_zone":%[1]q,"max_move":%[5]v}`,
			name, stamp(s.now), modelRate, u.closingHour, u.maxMove)
		s.sendTick(u, modelTick{time: s.now, price: 100})
	}
	s.now = instant("4 23:00")
	for range 24 {
		s.bookOne()
	}
	return s
}

func stamp(t time.Time) string { return t.UTC().Format(time.RFC3339) }

// post sends a message that the model has already taken in.
func (s *simulation) post(kind domain.Kind, format string, args ...any) {
	payload := fmt.Sprintf(format, args...)
	var err error
	if s.sequence, err = s.Bus.Publish(s.t.Context(), kind, stack.Source, []byte(payload)); err != nil {
		s.t.Fatal(err)
	}
	if kind == domain.KindTrade {
		s.sent = append(s.sent, payload)
	}
	if !s.conflated {
		s.AwaitValued(s.t, stack.Source, s.sequence, s.sequence)
	}
	for _, trade := range s.trades {
		trade.record()
	}
}

func pick[T any](s *simulation, from ...T) T { return from[s.random.IntN(len(from))] }

// earlier returns a time up to so many hours ago. Times fall on whole hours often enough to meet closes and each other.
func (s *simulation) earlier(hours int) time.Time {
	return s.now.Add(-time.Duration(s.random.IntN(2*hours)) * 30 * time.Minute)
}

func (s *simulation) live(day int) {
	restartAt := s.random.IntN(48)
	for step := range 48 {
		s.now = s.now.Add(30 * time.Minute)
		u := pick(s, s.underlyings...)
		price := u.ticks[len(u.ticks)-1].price
		price = min(max(price, 80), 120) // after a bad print whose good successor was busted
		price += math.Round(8*s.random.NormFloat64()+0.5*(100-price)) / 4
		switch roll := s.random.IntN(100); {
		case roll < 10:
			s.control(u, price)
		case roll < 50:
			s.sendTick(u, modelTick{time: s.now, price: price})
		case roll < 60:
			s.sendTick(u, modelTick{time: s.earlier(40), price: price + pick(s, -6.0, 0, 6)})
		case roll < 66:
			if at := u.closeOf(day - s.random.IntN(2)).Add(pick(s, 0, 5*time.Minute)).UTC(); at.Before(s.now) {
				s.sendTick(u, modelTick{at, price, true})
			}
		case roll < 76:
			s.bustOne(u)
		case roll < 80:
			s.sendVol(u, modelVol{s.earlier(12), pick(s, 0.2, 0.25, 0.4)})
		case roll < 88:
			s.bookOne()
		case roll < 97:
			s.amend(pick(s, s.trades...), roll >= 95)
		default:
			s.post("trade", "%s", pick(s, s.sent...))
		}
		if step == restartAt && day%2 == 0 {
			s.Restart(s.t)
		}
	}
}

func (s *simulation) sendTick(u *modelUnderlying, t modelTick) {
	if !u.offer(t) {
		s.refused++
	}
	s.post("tick", `{"underlying":%q,"time":%q,"price":%v,"close":%t}`, u.symbol, stamp(t.time), t.price, t.close)
}

// bustOne prefers a tick that has caused an event. The very first tick stays, so that no fixing goes missing.
func (s *simulation) bustOne(u *modelUnderlying) {
	at := pick(s, u.ticks...).time
	if trade := pick(s, s.trades...); len(trade.standing) > 0 && !trade.current().cancelled {
		u, at = trade.underlying, trade.standing[slices.Max(slices.Collect(maps.Keys(trade.standing)))].tick.time
	}
	if at.After(u.ticks[0].time) {
		u.bust(at)
		s.post("bust", `{"underlying":%q,"time":%q}`, u.symbol, stamp(at))
	}
}

func (s *simulation) bookOne() {
	trade := &modelTrade{id: fmt.Sprintf("T%03d", len(s.trades)), underlying: pick(s, s.underlyings...), standing: make(map[int]modelFact)}
	v := modelVersion{quantity: pick(s, 10.0, -4), start: s.earlier(30), expiry: s.now.Day() + 1 + s.random.IntN(6)}
	v.Contract = option.Contract{Type: pick(s, option.Call, option.Put), Exercise: option.European, Payoff: option.Vanilla, Strike: pick(s, 97.0, 100, 102)}
	onDates := false
	switch s.random.IntN(8) {
	case 0:
	case 1:
		v.Payoff, v.Cash = option.CashDigital, 5
	case 2:
		v.Payoff, v.Type = option.LookbackFixed, option.Call
	case 3:
		v.Payoff, onDates = option.AsianGeometric, true
	default:
		v.Barrier = pick(s, option.Barrier{Type: option.UpOut, Level: 106, Rebate: 1, RebateAt: option.AtHit}, option.Barrier{Type: option.UpIn, Level: 104},
			option.Barrier{Type: option.DownOut, Level: 95, RebateAt: option.AtHit}, option.Barrier{Type: option.DownIn, Level: 94, Rebate: 0.5})
		onDates = s.random.IntN(3) == 0
	}
	for day := v.start.Day(); onDates && day <= v.expiry; day++ {
		if trade.underlying.closeOf(day).After(v.start) {
			v.dates = append(v.dates, day)
		}
	}
	s.trades = append(s.trades, trade)
	s.sendVersion(trade, v)
}

func (s *simulation) amend(trade *modelTrade, cancel bool) {
	v := *trade.current()
	if v.cancelled, v.effective = cancel, trade.underlying.clock(); !cancel {
		v.Strike, v.quantity = v.Strike+pick(s, -1.0, 0, 1), v.quantity+pick(s, 0, 0.25)
		if v.Barrier.Level != 0 {
			v.Barrier.Level += pick(s, -2.0, 2)
		}
	}
	if closed := trade.underlying.closeOf(s.closedDay); !v.effective.After(closed) {
		v.effective = closed.Add(time.Microsecond)
	}
	s.sendVersion(trade, v)
}

func (s *simulation) sendVersion(trade *modelTrade, v modelVersion) {
	trade.versions = append(trade.versions, v)
	fields := fmt.Sprintf(`"id":%q,"version":%d`, trade.id, len(trade.versions))
	if v.cancelled {
		s.post("trade", `{%s,"cancelled":true}`, fields)
		return
	}
	fields += fmt.Sprintf(`,"underlying":%q,"quantity":%v,"start":%q,"expiry":%q,"type":%q,"payoff":%q,"strike":%v`,
		trade.underlying.symbol, v.quantity, stamp(v.start), marchDate(v.expiry), v.Type, v.Payoff, v.Strike)
	if b := v.Barrier; b.Level != 0 {
		fields += fmt.Sprintf(`,"barrier_type":%q,"barrier":%v,"rebate":%v`, b.Type, b.Level, b.Rebate)
	}
	if v.Cash != 0 {
		fields += fmt.Sprintf(`,"cash":%v`, v.Cash)
	}
	var dates []string
	for _, day := range v.dates {
		dates = append(dates, marchDate(day))
	}
	if dates != nil {
		fields += fmt.Sprintf(`,"dates":["%s"]`, strings.Join(dates, `","`))
	}
	s.post("trade", "{%s}", fields)
}

func marchDate(day int) string { return fmt.Sprintf("2026-03-%02d", day) }

// checkEvents compares every event if each message was awaited. Otherwise a batch may have passed over what would have
// been corrected, so there may be fewer, and those that stand must be the same.
func (s *simulation) checkEvents() {
	s.AwaitValued(s.t, stack.Source, s.sequence, s.sequence)
	var want []string
	kinds := make(map[string]bool)
	for _, trade := range s.trades {
		for _, event := range trade.events {
			want, kinds[strings.Fields(event)[2]] = append(want, event), true
		}
	}
	if len(kinds) != 5 {
		s.t.Errorf("the seed gives only these kinds of event: %v", kinds)
	}
	const fact = `kind, extract(epoch FROM time)::bigint, extract(epoch FROM tick_time)::bigint, tick_price, round(cash_flow::numeric, 6)`
	got := testenv.Query[string](s.t, s.DatabaseURL, `SELECT concat_ws(' ', trade_id, number, `+fact+`, coalesce(corrects, 0), flags <> '{}') FROM events ORDER BY trade_id, number`)
	if s.conflated {
		if len(got) > len(want) {
			s.t.Errorf("%d events, want at most %d", len(got), len(want))
		}
		got, want = testenv.Query[string](s.t, s.DatabaseURL, `SELECT concat_ws(' ', trade_id, `+fact+`) FROM events WHERE corrects IS NULL AND corrected_by IS NULL`), nil
		for _, trade := range s.trades {
			for _, fact := range trade.standing {
				want = append(want, fmt.Sprint(trade.id, " ", fact))
			}
		}
		slices.Sort(got)
		slices.Sort(want)
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			s.t.Fatalf("event %q, want %q", got[i], want[i])
		}
	}
	if len(got) != len(want) {
		s.t.Fatalf("%d events, want %d", len(got), len(want))
	}
}

// outcome is a row of a view of valuations.
type outcome struct {
	Version       int      `json:"trade_version"`
	State         string   `json:"state"`
	Spot          float64  `json:"spot"`
	Value         float64  `json:"value"`
	CashPaid      float64  `json:"cash_paid"`
	ErrorEstimate float64  `json:"error_estimate"`
	Vol           float64  `json:"vol"`
	Flags         []string `json:"flags"`
	Reason        string   `json:"reason_message"`
}

func (s *simulation) outcomes(from string) (byTrade map[string]outcome) {
	if err := json.Unmarshal([]byte(one[string](s.desk, `SELECT coalesce(json_object_agg(trade_id, v), '{}')::text FROM `+from)), &byTrade); err != nil {
		s.t.Fatal(err)
	}
	return byTrade
}

// expected values a version by the model. The formulas are tested elsewhere: here it is their inputs that count.
func (s *simulation) expected(trade *modelTrade, number int, clock time.Time, spot float64) outcome {
	v := &trade.versions[number-1]
	story := v.story(trade.underlying, clock)
	want := outcome{Version: number, State: story.state, Spot: spot}
	for _, fact := range story.facts {
		want.CashPaid += fact.cash
	}
	if story.state == "live" || story.state == "knocked-in" {
		result, err := numerics.Price(s.t.Context(), v.remainder(trade.underlying, &story, clock, spot))
		if err != nil {
			s.t.Fatalf("%s: %v", trade.id, err)
		}
		want.Value, want.ErrorEstimate, want.Vol = result.Price*v.quantity, result.ErrorEstimate, trade.underlying.volAt(clock)
	}
	return want
}

func (s *simulation) checkClose(day int) {
	s.closedDay = max(s.closedDay, day)
	s.closeDay(marchDate(day))
	all := s.outcomes(fmt.Sprintf("eod_valuations v WHERE date = '%s'", marchDate(day)))
	for _, trade := range s.trades {
		u, want := trade.underlying, outcome{}
		if number := trade.versionAt(u.closeOf(day)); number > 0 {
			want = s.expected(trade, number, u.closeOf(day), u.fixing(day).price)
			want.Flags = trade.versions[number-1].flags(u, day)
		}
		if got := all[trade.id]; got.Version != want.Version || got.State != want.State || got.Spot != want.Spot || got.Reason != "" ||
			got.Vol != want.Vol || !slices.Equal(got.Flags, want.Flags) ||
			math.Abs(got.Value-want.Value) > 1e-9 || math.Abs(got.CashPaid-want.CashPaid) > 1e-9 {
			s.t.Fatalf("%s at the close of the %dth:\n got %+v\nwant %+v\n%+v", trade.id, day, got, want, trade.versions)
		}
	}
}

// checkLatest allows for the looser tolerance of live pricing, by the two error estimates.
func (s *simulation) checkLatest() {
	all := s.outcomes("latest_valuations v")
	for _, trade := range s.trades {
		u, v, want := trade.underlying, trade.current(), outcome{}
		if !v.cancelled {
			want = s.expected(trade, len(trade.versions), u.clock(), u.last(u.clock()).price)
		}
		if got := all[trade.id]; got.Version != want.Version || got.State != want.State || got.Reason != "" || got.Vol != want.Vol ||
			math.Abs(got.Value-want.Value) > 1e-9+math.Abs(v.quantity)*(got.ErrorEstimate+want.ErrorEstimate) {
			s.t.Errorf("%s at the end:\n got %+v\nwant %+v\n%+v", trade.id, got, want, trade.versions)
		}
	}
}
