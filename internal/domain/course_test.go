package domain_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
)

// actions reads lines such as `unwind "time":"2026-03-03","premium":2`, each on the trade T or its underlying.
func actions(t *testing.T, lines ...string) domain.Actions {
	t.Helper()
	var (
		all    = domain.Actions{Exits: map[string][]domain.Action{}}
		splits []*domain.Split
	)
	for i, line := range lines {
		kind, fields, _ := strings.Cut(line, " ")
		subject := map[bool]string{true: `"underlying":"X"`, false: `"trade_id":"T"`}[kind == "split"]
		m, reason := domain.DecodeItem(domain.Kind(kind), fmt.Appendf(nil, `{"id":"A%d",%s,%s}`, i, subject, fields), at("2026-04-01T00:00:00Z"))
		if reason != nil {
			t.Fatal(reason)
		}
		if split, ok := m.(*domain.Split); ok {
			splits = append(splits, split)
		} else {
			all.Exits["T"] = append(all.Exits["T"], m.(domain.Action))
		}
	}
	all.Splits = domain.DateSplits(splits, newYork)
	return all
}

func stock(t *testing.T, fields string) *domain.Position {
	t.Helper()
	return domain.NewPosition(trade(t, `{"id":"T","underlying":"X","instrument":"stock","start":"2026-03-02T14:30:00Z",`+fields+`}`), 0, newYork)
}

func TestCourses(t *testing.T) {
	var (
		week   = []string{"2 14:00 100", "2 18:00 94", "2 20:59 101", "3 15:00 110", "3 20:00 104", "4 20:30 106", "4 21:30 90"}
		halved = []string{"2 14:00 100", "2 18:00 94", "2 20:59 101", "3 15:00 55", "3 20:00 52", "4 20:30 53", "4 21:30 45"}
	)
	const (
		american = `"strike":100,"exercise":"american"`
		two      = `split "ex_date":"2026-03-03","ratio":2`
		tuesday  = `"time":"2026-03-03T16:00:00Z"`
	)
	for _, c := range []struct {
		terms     string
		ticks     []string
		actions   []string
		state     domain.State
		story     string
		delivered string
		ignored   string
	}{
		{terms: `"strike":100,"premium":2,"fees":1.5`, ticks: week, state: domain.Expired, story: "premium 2 14:30 on 0 pays -21.5; expiry 4 21:00 on 106 pays 60"},
		{terms: `"strike":110,"instrument":"forward"`, ticks: week, state: domain.Expired, story: "expiry 4 21:00 on 106 pays -40"},
		{terms: `"payoff":"one-touch","barrier_type":"up","barrier":110,"cash":3`, ticks: week, state: domain.KnockedOut, story: "knock-out 3 15:00 on 110 pays 30"},
		{terms: `"payoff":"one-touch","barrier":90,"barrier_upper":111`, ticks: week, state: domain.Expired, story: "expiry 4 21:00 on 106 pays 0"},
		{terms: `"payoff":"no-touch","barrier":90,"barrier_upper":111`, ticks: week, state: domain.Expired, story: "expiry 4 21:00 on 106 pays 10"},
		{terms: `"payoff":"no-touch","barrier_type":"down","barrier":94`, ticks: week, state: domain.KnockedOut, story: "knock-out 2 18:00 on 94 pays 0"},

		{terms: `"strike":100`, ticks: week, actions: []string{`unwind "quantity":4,"premium":9,"fees":1,` + tuesday},
			state: domain.Expired, story: "unwind 3 16:00 on 0 pays 35; expiry 4 21:00 on 106 pays 36"},
		{terms: `"strike":100,"instrument":"future"`, ticks: week, actions: []string{`unwind "strike":97,` + tuesday}, state: domain.Unwound, story: "unwind 3 16:00 on 0 pays -30"},
		{terms: `"strike":100,"barrier_type":"up-out","barrier":110,"rebate":2`, ticks: week, actions: []string{`unwind "time":"2026-03-02","premium":1`},
			state: domain.Unwound, story: "unwind 2 21:00 on 0 pays 10"},
		{terms: `"strike":100,"barrier_type":"up-out","barrier":110`, ticks: week, actions: []string{`unwind "premium":1,` + tuesday},
			state: domain.KnockedOut, story: "knock-out 3 15:00 on 110 pays 0", ignored: "after the trade was knocked out"},
		{terms: `"strike":100`, ticks: week, actions: []string{`unwind "premium":1,"quantity":11,` + tuesday},
			state: domain.Expired, story: "expiry 4 21:00 on 106 pays 60", ignored: "more than the 10 that are left"},

		{terms: american, ticks: week, actions: []string{`exercise ` + tuesday}, state: domain.Exercised, story: "exercise 3 16:00 on 110 pays 100"},
		{terms: american + `,"type":"put","settlement":"physical","multiplier":100`, ticks: week, actions: []string{`exercise "quantity":3,"time":"2026-03-02T19:00:00Z"`},
			state: domain.Expired, story: "exercise 2 19:00 on 0 pays 0; expiry 4 21:00 on 106 pays 0", delivered: "T~delivery~A0 -300 at 100"},
		{terms: `"strike":100,"settlement":"physical"`, ticks: week, state: domain.Expired, story: "expiry 4 21:00 on 106 pays 0", delivered: "T~delivery 10 at 100"},
		{terms: `"strike":107,"settlement":"physical"`, ticks: week, actions: []string{`exercise "time":"2026-03-04T23:00:00Z"`},
			state: domain.Exercised, story: "exercise 4 21:00 on 0 pays 0", delivered: "T~delivery~A0 10 at 107"},
		{terms: `"strike":100`, ticks: week, actions: []string{`exercise "time":"2026-03-04"`}, state: domain.Expired, story: "expiry 4 21:00 on 106 pays 60"},
		{terms: `"strike":100`, ticks: week, actions: []string{`exercise ` + tuesday}, state: domain.Expired, story: "expiry 4 21:00 on 106 pays 60", ignored: "european"},
		{terms: `"strike":100,"exercise":"bermudan","dates":["2026-03-03"]`, ticks: week, actions: []string{`exercise "time":"2026-03-02"`, `exercise "time":"2026-03-03"`},
			state: domain.Exercised, story: "exercise 3 21:00 on 104 pays 40", ignored: "none of the bermudan's dates"},

		{terms: `"strike":100,"barrier_type":"down-out","barrier":93`, ticks: halved, actions: []string{two, two},
			state: domain.Expired, story: "split 3 05:00 on 0 pays 0; expiry 4 21:00 on 53 pays 60"},
		{terms: `"strike":100,"barrier_type":"up-out","barrier":110,"rebate":2`, ticks: halved, actions: []string{two},
			state: domain.KnockedOut, story: "split 3 05:00 on 0 pays 0; knock-out 3 15:00 on 55 pays 20"},
		{terms: `"strike":100,"barrier_type":"down-out","barrier":94,"rebate":2`, ticks: halved, actions: []string{two}, state: domain.KnockedOut, story: "knock-out 2 18:00 on 94 pays 20"},
		{terms: american + `,"settlement":"physical"`, ticks: halved, actions: []string{two, `exercise "quantity":15,` + tuesday}, state: domain.Expired,
			story: "split 3 05:00 on 0 pays 0; exercise 3 16:00 on 0 pays 0; expiry 4 21:00 on 53 pays 0", delivered: "T~delivery~A1 15 at 50; T~delivery 5 at 50"},
		{terms: `"strike":100,"barrier_type":"down-out","barrier":93`, ticks: halved, actions: []string{`split "ex_date":"2026-03-03","special_dividend":50`},
			state: domain.Expired, story: "split 3 05:00 on 0 pays 0; expiry 4 21:00 on 53 pays 30"},
	} {
		tl := ticks(c.ticks...).timeline(newYork)
		tl.Actions = actions(t, c.actions...)
		p := position(t, c.terms).Derive(tl)
		var delivered []string
		for _, stock := range p.Delivered() {
			delivered = append(delivered, fmt.Sprint(stock.ID, " ", stock.Quantity, " at ", *stock.Premium))
		}
		s, cash := p.Standing(tl.Clock), 0.0
		for _, f := range p.Facts() {
			cash += f.CashFlow
		}
		if story(p) != c.story || s.State != c.state || !s.Final || strings.Join(delivered, "; ") != c.delivered || cash != s.CashPaid+p.Trade.OpeningCash() ||
			!strings.Contains(s.IgnoredAction, c.ignored) || (c.ignored == "") != (s.IgnoredAction == "") {
			t.Errorf("%s %s\n got %+v: %s %s\nwant %s: %s %s", c.terms, c.actions, s, story(p), delivered, c.state, c.story, c.delivered)
		}
	}
}

func TestStockIsPaidItsDividends(t *testing.T) {
	day := func(d int) domain.When {
		return domain.When{Date: newYork.DateOf(at("2026-03-01T12:00:00Z")) + domain.Date(d-1)}
	}
	history := domain.DividendHistory{}.
		With([]domain.Dividend{{ExDate: day(2), Amount: 9}, {ExDate: day(3), Amount: 1}, {ExDate: day(5), Amount: 7}}, at("2026-03-01T12:00:00Z"), newYork).
		With([]domain.Dividend{{ExDate: day(5), Amount: 2}, {ExDate: day(9), Amount: 2}}, at("2026-03-03T12:00:00Z"), newYork) // which has dropped the past
	tl := ticks("2 14:00 100", "6 15:00 20").timeline(newYork)
	tl.Actions = actions(t, `split "ex_date":"2026-03-04","ratio":4`, `unwind "time":"2026-03-04","quantity":100,"premium":25`, `split "ex_date":"2026-03-06","special_dividend":3`)
	tl.Actions.Dividends = history.Payments(tl.Actions.Splits, newYork)
	p := stock(t, `"quantity":-100`).Derive(tl)
	const want = "dividend 3 05:00 on 0 pays -100; split 4 05:00 on 0 pays 0; unwind 4 21:00 on 0 pays -2500; dividend 5 05:00 on 0 pays -150; dividend 6 05:00 on 0 pays -900"
	if s := p.Standing(tl.Clock); story(p) != want || s.Final || p.Trade.As(&s).Quantity != -300 || p.Due() != newYork.AtOpen(day(9)) {
		t.Errorf("got %+v: %s", s, story(p))
	}
}

func TestAMorningExpiryWaitsForItsOwnPrice(t *testing.T) {
	for _, terms := range []string{``, `,"barrier_type":"down-out","barrier":50,"dates":["2026-03-04"]`} {
		j := ticks("2 14:00 100", "4 14:29 120", "4 21:00 130 close")
		p := position(t, `"strike":100,"settles_on":"open"`+terms)
		if s := p.Derive(j.timeline(newYork)).Standing(j.timeline(newYork).Clock); s.Final || !strings.Contains(s.Fault.Message, "waits for the settlement price") {
			t.Errorf("with no settlement price: %+v", s)
		}
		for _, j := range []*journal{ticks("2 14:00 100", "4 15:10 103", "4 21:00 130 close"), ticks("2 14:00 100", "4 14:00 103")} {
			j.settlements = []domain.Instant{j.ticks[1].Time}
			if got := story(p.Derive(j.timeline(newYork))); !strings.HasSuffix(got, "expiry 4 14:30 on 103 pays 30") {
				t.Errorf("with one at %s: %s", j.settlements[0], got)
			}
		}
	}
}

var everyKind = []string{
	`"strike":100,"exercise":"american"`, `"strike":100,"exercise":"american","settlement":"physical","type":"put"`, `"strike":100,"instrument":"forward"`,
	`"strike":100,"payoff":"cash-digital","cash":7`, `"strike":100,"payoff":"asset-digital"`, `"strike":100,"settles_on":"open"`,
	`"strike":100,"barrier_type":"up-out","barrier":109,"rebate":1`, `"strike":100,"barrier_type":"down-out","barrier":91,"rebate":1,"rebate_at":"expiry"`,
	`"strike":100,"barrier_type":"double-in","barrier":90,"barrier_upper":110,"exercise":"american"`, `"strike":100,"barrier_type":"up-out","barrier":106,"observations":9`,
	`"payoff":"one-touch","barrier_type":"up","barrier":110`, `"payoff":"no-touch","barrier":90,"barrier_upper":110`,
	`"strike":100,"payoff":"asian-arithmetic"`, `"strike":100,"payoff":"asian-geometric"`, `"strike":100,"payoff":"asian-geometric","observations":5`,
	`"strike":100,"payoff":"asian-arithmetic","fixings":[{"time":"2026-03-02","price":99}]`,
	`"payoff":"lookback-floating"`, `"strike":100,"payoff":"lookback-fixed","extreme":105`, `"type":"put","payoff":"lookback-floating","observations":4`,
}

// The same prices, quoted in other shares from some day on, must give every contract the same life and the same cash.
func TestASplitChangesNoOutcome(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 2))
		ratio := []float64{4, 1.5, 0.1, 7, 1.0 / 3}[seed%5]
		split := actions(t, fmt.Sprintf(`split "ex_date":"2026-03-0%d","ratio":%v`, 3+seed%2, ratio))
		whole, divided := ticks("2 14:00 100"), ticks("2 14:00 100")
		for now := at("2026-03-02T15:00:00Z"); now < at("2026-03-05T12:00:00Z"); now = now.Add(time.Duration(1+random.IntN(16)) * time.Hour) {
			tick := domain.Print{Time: now, Price: float64(90 + random.IntN(21))}
			whole.add(tick)
			tick.Price = split.Splits.Between(1, now).Price(tick.Price)
			divided.add(tick)
		}
		for _, terms := range everyKind {
			tl := divided.timeline(newYork)
			tl.Actions = split
			got, want := position(t, terms).Derive(tl).Standing(tl.Clock), position(t, terms).Derive(whole.timeline(newYork)).Standing(tl.Clock)
			if got.State != want.State || got.Fault.Code != want.Fault.Code || math.Abs(got.CashPaid-want.CashPaid) > 1e-9 {
				t.Fatalf("seed %d, %s:\n got %+v\nwant %+v", seed, terms, got, want)
			}
		}
	}
}

// As TestObservingAgreesWithDeriving, for positions that actions concern.
func TestRevisingACourseAgreesWithDeriving(t *testing.T) {
	for seed := range uint64(150) {
		random := rand.New(rand.NewPCG(seed, 3))
		moment := func() string {
			return fmt.Sprintf(`"time":%q`, at("2026-03-02T14:00:00Z").Add(time.Duration(random.IntN(120))*30*time.Minute))
		}
		all := []string{
			`split "ex_date":"2026-03-03","ratio":1.05`, `split "ex_date":"2026-03-04","special_dividend":2`,
			`unwind "quantity":3,"premium":2,` + moment(), `unwind "premium":2,` + moment(), `exercise "quantity":4,` + moment(), `exercise ` + moment(),
		}
		done := actions(t, slices.DeleteFunc(all, func(string) bool { return random.IntN(2) == 0 })...)
		done.Dividends = []domain.Payment{{Ex: at("2026-03-03T05:00:00Z"), Amount: 1}}
		j, now := ticks("2 08:00 100"), at("2026-03-02T09:00:00Z")
		timeline := func() domain.Timeline {
			tl := j.timeline(newYork)
			tl.Actions = done
			return tl
		}
		positions := []*domain.Position{stock(t, `"quantity":10`).Derive(timeline())}
		for _, terms := range everyKind {
			positions = append(positions, position(t, terms).Derive(timeline()))
		}
		agree := func(got *domain.Position, tl domain.Timeline) {
			if want := got.Derive(tl); !slices.Equal(got.Facts(), want.Facts()) || got.Standing(tl.Clock) != want.Standing(tl.Clock) {
				t.Fatalf("seed %d, %s, at %s:\n got %+v %s\nwant %+v %s", seed, got.Trade.Canonical(), tl.Clock, got.Standing(tl.Clock), story(got), want.Standing(tl.Clock), story(want))
			}
		}
		revisions := make([]domain.Revision, len(positions))
		for range 40 {
			now = now.Add(time.Duration(random.IntN(8)) * 30 * time.Minute)
			tick := domain.Print{Time: now, Price: float64(88 + random.IntN(21)), Close: random.IntN(8) == 0}
			if random.IntN(4) == 0 {
				tick.Time = now.Add(-time.Duration(random.IntN(100)) * 30 * time.Minute)
			}
			bust := len(j.ticks) > 1 && random.IntN(8) == 0
			if bust {
				i := max(len(j.ticks)-1-random.IntN(4)*random.IntN(4), 0)
				tick = j.ticks[i]
				j.ticks = slices.Delete(j.ticks, i, i+1)
			} else {
				j.add(tick)
			}
			for i, p := range positions {
				if bust {
					revisions[i] = revisions[i].With(domain.Busted(tick))
					continue
				}
				if tick.Time <= p.Horizon() || tick.Close {
					revisions[i] = revisions[i].With(domain.Arrived(tick))
				}
				positions[i] = p.Observe(tick)
			}
			if random.IntN(3) == 0 {
				continue // the batch goes on
			}
			tl := timeline()
			closed := tl
			closed.Clock, closed.Closed = newYork.Close(newYork.DateOf(now)-domain.Date(random.IntN(3))), true
			for i, p := range positions {
				if p.Start <= closed.Clock {
					agree(p.Revise(revisions[i].With(domain.After(closed.Clock)), closed), closed)
				}
				if p.Reaches(revisions[i], tl.Clock) || p.Due() <= tl.Clock {
					positions[i] = p.Revise(revisions[i], tl)
				}
				revisions[i] = domain.Revision{}
				agree(positions[i], tl)
			}
		}
	}
}
