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

// The trades of these tests live from Monday's open to Wednesday's close in New York, and hold ten units.
func position(t *testing.T, terms string) *domain.Position {
	t.Helper()
	return domain.NewPosition(trade(t, `{"id":"T","underlying":"X","quantity":10,"start":"2026-03-02T14:30:00Z","expiry":"2026-03-04",`+terms+`}`), 0, newYork)
}

// ticks reads "2 14:30 100" as the 2nd of March, in UTC; a fourth word marks an official close.
func ticks(lines ...string) *journal {
	j := new(journal)
	for _, line := range lines {
		var (
			day         int
			clock, mark string
			price       float64
		)
		n, _ := fmt.Sscan(line, &day, &clock, &price, &mark)
		j.add(domain.Print{Time: at(fmt.Sprintf("2026-03-%02dT%s:00Z", day, clock)), Price: price, Close: n == 4})
	}
	return j
}

func story(p *domain.Position) string {
	var words []string
	for _, f := range p.Facts() {
		words = append(words, fmt.Sprintf("%s %s on %v pays %.6g", f.Kind, f.Time.Time().Format("2 15:04"), f.Tick.Price, f.CashFlow))
	}
	return strings.Join(words, "; ")
}

func TestLives(t *testing.T) {
	week := []string{"2 14:00 100", "2 18:00 94", "2 20:59 101", "2 21:05 102 close", "3 15:00 110", "3 20:00 104", "4 20:30 106", "4 21:30 90"}
	const daily = `"dates":["2026-03-02","2026-03-03","2026-03-04"]`
	for _, c := range []struct {
		terms string
		state domain.State
		story string
	}{
		{`"strike":100`, domain.Expired, "expiry 4 21:00 on 106 pays 60"},
		{`"strike":106,"payoff":"cash-digital"`, domain.Expired, "expiry 4 21:00 on 106 pays 0"},
		{`"strike":100,"barrier_type":"up-out","barrier":110,"rebate":2`, domain.KnockedOut, "knock-out 3 15:00 on 110 pays 20"},
		{`"strike":100,"barrier_type":"up-out","barrier":110,"rebate":2,"rebate_at":"expiry"`, domain.KnockedOut, "knock-out 3 15:00 on 110 pays 0; expiry 4 21:00 on 106 pays 20"},
		{`"strike":100,"barrier_type":"down-out","barrier":93`, domain.Expired, "expiry 4 21:00 on 106 pays 60"},
		{`"strike":100,"barrier_type":"double-in","barrier":95,"barrier_upper":108`, domain.Expired, "knock-in 2 18:00 on 94 pays 0; expiry 4 21:00 on 106 pays 60"},
		{`"strike":100,"barrier_type":"down-in","barrier":93,"rebate":3`, domain.Expired, "expiry 4 21:00 on 106 pays 30"},
		{`"strike":100,"barrier_type":"down-in","barrier":93,"rebate":3,"knocked_in":true`, domain.Expired, "expiry 4 21:00 on 106 pays 60"},
		{`"strike":100,"barrier_type":"up-out","barrier":104,` + daily, domain.KnockedOut, "fixing 2 21:00 on 102 pays 0; fixing 3 21:00 on 104 pays 0; knock-out 3 21:00 on 104 pays 0"},
		{`"strike":100,"payoff":"asian-arithmetic","observations":3,"fixings":[{"time":"2026-03-04","price":114}]`, domain.Expired,
			"fixing 3 08:40 on 102 pays 0; fixing 4 02:50 on 104 pays 0; fixing 4 21:00 on 114 pays 0; expiry 4 21:00 on 114 pays 66.6667"},
		{`"strike":100,"payoff":"asian-geometric",` + daily, domain.Expired,
			"fixing 2 21:00 on 102 pays 0; fixing 3 21:00 on 104 pays 0; fixing 4 21:00 on 106 pays 0; expiry 4 21:00 on 106 pays 39.8718"},
		// Minutes at each price: 210 at 100, 179 at 94, 6 at 101, 1075 at 102, 300 at 110, 1470 at 104, 30 at 106.
		{`"strike":100,"payoff":"asian-arithmetic"`, domain.Expired, "expiry 4 21:00 on 106 pays 31.0153"},
		{`"payoff":"lookback-floating"`, domain.Expired, "expiry 4 21:00 on 106 pays 120"},
		{`"strike":100,"payoff":"lookback-fixed","extreme":115`, domain.Expired, "expiry 4 21:00 on 106 pays 150"},
		{`"payoff":"lookback-floating",` + daily, domain.Expired,
			"fixing 2 21:00 on 102 pays 0; fixing 3 21:00 on 104 pays 0; fixing 4 21:00 on 106 pays 0; expiry 4 21:00 on 106 pays 60"},
	} {
		tl := ticks(week...).timeline(newYork)
		p := position(t, c.terms).Derive(tl)
		if s := p.Standing(tl.Clock); story(p) != c.story || s.State != c.state || !s.Final {
			t.Errorf("%s\n got %+v: %s\nwant %s: %s", c.terms, s, story(p), c.state, c.story)
		}
	}
}

func TestWhatIsNotKnownIsSaid(t *testing.T) {
	late := ticks("3 15:00 100", "3 22:00 101")
	for _, c := range []struct {
		terms      string
		fault      string
		incomplete bool
	}{
		{`"strike":100,"barrier_type":"up-out","barrier":110`, "", true},
		{`"payoff":"lookback-floating"`, "", true},
		{`"payoff":"lookback-floating","extreme":90`, "", false},
		{`"strike":100,"barrier_type":"up-out","barrier":110,"dates":["2026-03-02","2026-03-04"]`, "fixing of X at 2026-03-02T21:00:00Z is missing", false},
		{`"strike":100,"barrier_type":"up-out","barrier":110,"dates":["2026-03-02","2026-03-04"],"fixings":[{"time":"2026-03-02","price":99}]`, "", false},
		{`"strike":100,"payoff":"asian-arithmetic","dates":["2026-03-03"],"fixings":[{"time":"2026-03-02","price":99}]`, "matches none", false},
		{`"strike":100,"payoff":"asian-arithmetic"`, "starts at 2026-03-02T14:30:00Z, where there is no price", false},
		{`"strike":100,"payoff":"asian-arithmetic","fixings":[{"time":"2026-03-02","price":99}]`, "", false},
	} {
		tl := late.timeline(newYork)
		s := position(t, c.terms).Derive(tl).Standing(tl.Clock)
		if !strings.Contains(s.Fault.Message, c.fault) || (c.fault == "") != (s.Fault.Code == "") || s.HistoryIncomplete != c.incomplete {
			t.Errorf("%s: got %+v", c.terms, s)
		}
	}
	tl := ticks("5 15:00 100").timeline(newYork)
	if p := position(t, `"strike":90`).Derive(tl); p.Standing(tl.Clock).Fault.Code != domain.MissingFixing || p.Facts() != nil {
		t.Errorf("an expiry with no price gave %+v and %q", p.Standing(tl.Clock), story(p))
	}
	old := &journal{ticks: []domain.Print{{Time: at("2026-02-20T15:00:00Z"), Price: 100}, {Time: tl.Clock, Price: 100}}}
	if s := position(t, `"strike":90`).Derive(old.timeline(newYork)).Standing(tl.Clock); !s.StaleFixing || s.CashPaid != 100 {
		t.Errorf("an expiry on a price of twelve days before gave %+v", s)
	}
}

func TestLedgerCorrectsAndNeverForgets(t *testing.T) {
	p, ledger := position(t, `"strike":100,"barrier_type":"up-out","barrier":110,"rebate":2`), new(domain.Ledger)
	var got []string
	for _, j := range []*journal{
		ticks("2 14:00 100", "2 16:00 111"),
		ticks("2 14:00 100", "2 16:00 111", "2 17:00 112"),
		ticks("2 14:00 100", "2 17:00 112"), // a bust
		ticks("2 14:00 100", "2 18:00 100"), // and another
	} {
		for _, e := range ledger.Reconcile(p.Derive(j.timeline(newYork)), "USD") {
			got = append(got, fmt.Sprint(e.Number, " ", e.Kind, " ", e.Tick.Price, " ", e.CashFlow, " ", e.Corrects))
		}
	}
	if want := []string{"1 knock-out 111 20 0", "2 correction 111 -20 1", "3 knock-out 112 20 0", "4 correction 112 -20 3"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

// The pricer sees ticks one at a time, in any order, skips those that a position's limits call harmless, and revises once
// for a batch. That must end where a fresh look at the whole history ends, as must a look back to an earlier close.
func TestObservingAgreesWithDeriving(t *testing.T) {
	contracts := []string{
		`"strike":100`, `"strike":100,"exercise":"bermudan","observations":3`,
		`"strike":100,"barrier_type":"up-out","barrier":109,"rebate":1`,
		`"strike":100,"barrier_type":"down-out","barrier":91,"rebate":1,"rebate_at":"expiry"`,
		`"strike":100,"barrier_type":"double-in","barrier":90,"barrier_upper":110`, `"strike":100,"barrier_type":"up-out","barrier":110`,
		`"strike":100,"barrier_type":"down-in","barrier":94,"dates":["2026-03-02","2026-03-03T18:00:00Z","2026-03-04"]`,
		`"strike":100,"barrier_type":"up-out","barrier":106,"observations":9`,
		`"strike":100,"payoff":"asian-arithmetic"`, `"strike":100,"payoff":"asian-geometric"`, `"strike":100,"payoff":"asian-arithmetic","observations":5`,
		`"strike":100,"payoff":"asian-arithmetic","fixings":[{"time":"2026-03-02","price":99},{"time":"2026-03-03","price":98}]`,
		`"payoff":"lookback-floating"`, `"strike":100,"payoff":"lookback-fixed","extreme":105`, `"type":"put","payoff":"lookback-floating","observations":4`,
	}
	for seed := range uint64(400) {
		random := rand.New(rand.NewPCG(seed, 1))
		j, now := new(journal), at("2026-03-02T09:00:00Z")
		var positions []*domain.Position
		for _, terms := range contracts {
			positions = append(positions, position(t, terms))
		}
		agree := func(i int, got *domain.Position, tl domain.Timeline) {
			want := got.Derive(tl)
			if !got.Equal(want) || math.IsNaN(got.Standing(tl.Clock).FixedAverage) {
				t.Fatalf("seed %d, %s, at %s:\n got %+v\nwant %+v", seed, contracts[i], tl.Clock, got.Past, want.Past)
			}
		}
		revisions := make([]domain.Revision, len(positions))
		for range 45 {
			now = now.Add(time.Duration(random.IntN(8)) * 30 * time.Minute)
			tick := domain.Print{Time: now, Price: float64(90 + random.IntN(21)), Close: random.IntN(8) == 0}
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
			tl := j.timeline(newYork)
			closed := tl
			closed.Clock = newYork.Close(newYork.DateOf(now) - domain.Date(random.IntN(3)))
			for i, p := range positions {
				agree(i, p.Revise(revisions[i].With(domain.After(closed.Clock)), closed), closed)
				positions[i], revisions[i] = p.Revise(revisions[i], tl), domain.Revision{}
				agree(i, positions[i], tl)
			}
		}
	}
}

// counted is a history that counts the ticks which it hands out.
type counted struct {
	*journal
	visits int
}

func (c *counted) Each(from, to domain.Instant, visit func(domain.Print)) {
	c.journal.Each(from, to, func(tick domain.Print) {
		c.visits++
		visit(tick)
	})
}

func TestALateTickCostsAnAverageOnlyTheTicksAfterIt(t *testing.T) {
	const n = 20_000
	j := ticks("2 14:00 100", "2 14:31 100")
	p := position(t, `"strike":100,"payoff":"asian-geometric"`).Derive(j.timeline(newYork))
	for i := range n {
		tick := domain.Print{Time: at("2026-03-02T15:00:00Z").Add(time.Duration(i) * time.Second), Price: 100 + math.Sin(float64(i))}
		j.ticks, p = append(j.ticks, tick), p.Observe(tick)
	}
	for _, behind := range []int{1, 300, 5000, 2} {
		late := domain.Print{Time: j.ticks[len(j.ticks)-behind].Time - 1000, Price: 120}
		j.add(late)
		h := &counted{journal: j}
		tl := j.timeline(newYork)
		want := p.Derive(tl)
		tl.History = h
		if p = p.Observe(late).Revise(domain.Arrived(late), tl); !p.Equal(want) || h.visits > 2*behind+512 {
			t.Errorf("%d ticks late: read %d ticks, and got %v for %v", behind, h.visits, p.Past.Average.Area, want.Past.Average.Area)
		}
	}
}

func TestACorrectionStaysInTheBookThatWasPaid(t *testing.T) {
	const terms = `"strike":100,"barrier_type":"up-out","barrier":110,`
	tl, ledger := ticks("2 14:00 100", "2 16:00 111").timeline(newYork), new(domain.Ledger)
	ledger.Reconcile(position(t, terms+`"rebate":2,"book":"old"`).Derive(tl), "USD")
	var got []string
	for _, e := range ledger.Reconcile(position(t, terms+`"rebate":3,"book":"new"`).Derive(tl), "EUR") {
		got = append(got, fmt.Sprint(e.Kind, " ", e.Book, " ", e.CashFlow, " ", e.Currency))
	}
	if want := []string{"correction old -20 USD", "knock-out new 30 EUR"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestWhichPriceCountsAtTheEdgesOfALife(t *testing.T) {
	lateAuction := ticks("2 14:00 100", "4 20:59 109", "4 21:01 111 close")
	morning := ticks("2 14:00 100", "4 14:59 101", "4 21:00 120 close")
	const from, cut = `"start":"2026-03-02T14:30:00Z",`, `"expiry":"2026-03-04T15:00:00Z","strike":100`
	for _, c := range []struct {
		journal      *journal
		terms, story string
	}{
		{lateAuction, from + `"expiry":"2026-03-04","strike":100,"barrier_type":"up-out","barrier":110,"rebate":1`, "knock-out 4 21:00 on 111 pays 1"},
		{lateAuction, from + `"expiry":"2026-03-04","strike":100,"barrier_type":"up-in","barrier":110`, "knock-in 4 21:00 on 111 pays 0; expiry 4 21:00 on 111 pays 11"},
		{morning, from + cut, "expiry 4 15:00 on 101 pays 1"},
		{morning, from + cut + `,"barrier_type":"down-out","barrier":80,"observations":1`, "fixing 4 15:00 on 101 pays 0; expiry 4 15:00 on 101 pays 1"},
		{ticks("2 21:00 130", "3 15:00 101", "4 21:00 100"), `"start":"2026-03-03","expiry":"2026-03-04","strike":100,"payoff":"lookback-fixed"`, "expiry 4 21:00 on 100 pays 1"},
	} {
		p := domain.NewPosition(trade(t, `{"id":"T","underlying":"X","quantity":1,`+c.terms+`}`), 0, newYork).Derive(c.journal.timeline(newYork))
		if story(p) != c.story {
			t.Errorf("%s\n got %s\nwant %s", c.terms, story(p), c.story)
		}
	}

	endOfDay := ticks("2 14:00 100", "3 21:01 111 close").timeline(newYork)
	endOfDay.Clock = at("2026-03-03T21:00:00Z")
	if p := position(t, `"strike":100,"barrier_type":"up-out","barrier":110,"rebate":1`).Derive(endOfDay); story(p) != "knock-out 3 21:00 on 111 pays 10" {
		t.Errorf("at an end of day whose close came late: %q", story(p))
	}
}

func TestAnOldTickDoesNotPassForTheOpening(t *testing.T) {
	j := ticks("3 15:00 100")
	j.add(domain.Print{Time: at("2026-01-02T15:00:00Z"), Price: 130})
	tl := j.timeline(newYork)
	for _, terms := range []string{`"payoff":"lookback-fixed"`, `"payoff":"asian-arithmetic"`, `"barrier_type":"down-out","barrier":90`} {
		if s := position(t, `"strike":100,`+terms).Derive(tl).Standing(tl.Clock); !s.HistoryIncomplete || s.Extreme == 130 {
			t.Errorf("%s: %+v", terms, s)
		}
	}
}
