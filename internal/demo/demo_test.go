package demo

import (
	"context"
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func instant(year int, month time.Month, day int) domain.Instant {
	return domain.At(time.Date(year, month, day, 15, 4, 5, 0, time.UTC))
}

func requireValid(t *testing.T, messages []domain.Message, received domain.Instant) {
	t.Helper()
	payload, err := json.Marshal(messages)
	if err != nil {
		t.Fatal(err)
	}
	for _, item := range domain.Decode(messages[0].Kind(), payload, received) {
		if item.Reason != nil {
			t.Fatalf("at %s, %s is refused: %s", received, item.Raw, item.Reason.Message)
		}
	}
}

// The days cover a new year, a new series, a leap day and the changes of the clocks.
func TestEveryMessageIsValidWhenItIsDue(t *testing.T) {
	from, to := instant(2027, time.December, 27), instant(2028, time.April, 12)
	s := script{first: dayOf(from)}
	for _, c := range s.prologue() {
		requireValid(t, c.messages, at(s.first, 0))
	}
	var last domain.Instant
	for _, c := range s.between(0, to) {
		if c.due < last {
			t.Fatalf("a cue of %s follows one of %s", c.due, last)
		}
		last = c.due
		requireValid(t, c.messages, c.due)
	}
	if last < to.Add(-historyStep) {
		t.Errorf("the script ends at %s, before %s", last, to)
	}
}

func TestTheBookHasEveryKindOfContract(t *testing.T) {
	seen := make(map[string]bool)
	for _, message := range series(seriesOf(dayOf(instant(2026, time.June, 1)))) {
		trade := message.(*domain.Trade)
		trade.Normalize()
		for _, kind := range []string{string(trade.Type), string(trade.Exercise), string(trade.Payoff), string(trade.BarrierType)} {
			seen[kind] = true
		}
	}
	for _, kind := range strings.Fields(`call put european american bermudan vanilla lookback-fixed lookback-floating asian-arithmetic
		asian-geometric cash-digital asset-digital down-out down-in up-out up-in double-out double-in`) {
		if !seen[kind] {
			t.Errorf("no %s", kind)
		}
	}
}

func TestTheBarrierIsFirstTouchedWhenPromised(t *testing.T) {
	const starts = 3000
	early := 0
	for i := range starts {
		now := instant(2026, time.January, 1).Add(time.Duration(i) * 10_007 * time.Second)
		trade, hit := doomedBarrier(now)
		requireValid(t, []domain.Message{trade}, now)
		lower, upper := trade.BarrierTerms().Corridor()
		ticks := liveTicks(now.Add(-round), now.Add(35*time.Second))
		first := slices.IndexFunc(ticks, func(m domain.Message) bool {
			tick := m.(*domain.Tick)
			return tick.Underlying == trade.Underlying && (*tick.Price <= lower || *tick.Price >= upper)
		})
		if first < 0 || ticks[first].(*domain.Tick).Time != hit || hit <= now {
			t.Fatalf("from %s, the hit is promised for %s, but comes with tick %d", now, hit, first)
		}
		if hit < now.Add(10*time.Second) {
			early++
		}
	}
	if early > starts/100 {
		t.Errorf("%d of %d hits leave no time to open the page", early, starts)
	}
}

func list[T any](t *testing.T, s *stack.Stack, path string) []T {
	t.Helper()
	var page report.Page[T]
	s.Get(t, path+"?limit=1000", &page)
	return page.Items
}

// outcome is what a restart must leave as it was.
type outcome struct {
	trades    []report.TradeVersion
	events    []report.Event
	revisions []report.Revision
	prices    map[string]float64
}

// play is a run of the demo that starts at an instant, and is stopped a minute on.
func play(t *testing.T, s *stack.Stack, start domain.Instant) (o outcome, doomed string) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*testenv.Patience)
	defer cancel()
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	p := &player{bus: s.Bus, log: testenv.Logger(t)}
	must(p.catchUp(ctx, start))
	trade, err := p.goLive(ctx, start)
	must(err)
	must(p.advance(ctx, start.Add(time.Minute)))
	must(p.awaitValued(ctx))
	for day := dayOf(start) - pastDays; day < dayOf(start); day++ {
		testenv.Eventually(t, func() error {
			var progress report.Progress
			if s.Get(t, fmt.Sprintf("/v1/eod/%s/progress", day), &progress); progress.Revision == 0 {
				return fmt.Errorf("the end of day is not done: %+v", progress)
			}
			return nil
		})
	}
	o = outcome{
		list[report.TradeVersion](t, s, "/v1/trades"), list[report.Event](t, s, "/v1/events"), list[report.Revision](t, s, "/v1/eod"), requireSound(t, s),
	}
	return o, trade.ID
}

// requireSound checks that nothing fails or is refused but what is meant to, and returns the prices.
func requireSound(t *testing.T, s *stack.Stack) map[string]float64 {
	t.Helper()
	for _, r := range list[report.Rejection](t, s, "/v1/rejections") {
		if !strings.Contains(r.Reason.Message, "crossed") {
			t.Errorf("%s was refused: %s", r.Payload, r.Reason.Message)
		}
	}
	prices := make(map[string]float64)
	for _, v := range list[report.Valuation](t, s, "/v1/valuations") {
		switch {
		case v.Underlying == newco.symbol:
			if v.Status != report.Failed || v.Reason.Code != domain.MissingMarket {
				t.Errorf("%s should lack its vol: %+v", v.TradeID, v)
			}
		// Whether a position lies so near its barrier that gamma is rough depends on the time at which the test runs.
		case v.Status != report.OK || v.Warning != "" && !strings.HasPrefix(v.Warning, "the Greeks are rough") ||
			v.Flags != nil && !strings.Contains(v.TradeID, "-CC-"):
			t.Errorf("%s: reason %v, warning %q, flags %v", v.TradeID, v.Reason, v.Warning, v.Flags)
		default:
			prices[v.TradeID] = v.Price
		}
	}
	return prices
}

func TestPlayAndRestart(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	start := at(dayOf(wallClock())-2, 15*time.Hour)
	first, doomed := play(t, s, start)

	currencies := make(map[string]bool)
	books := list[report.Book](t, s, "/v1/books")
	for _, book := range books {
		for _, total := range book.Totals {
			currencies[total.Currency] = true
			if total.DayPnL == nil {
				t.Errorf("%s has no day's P&L in %s", book.Book, total.Currency)
			}
		}
	}
	if len(books) != 4 || len(currencies) != 3 || len(first.revisions) < pastDays {
		t.Errorf("%d books, currencies %v, ends of day %v", len(books), currencies, first.revisions)
	}
	if e := first.events[0]; e.TradeID != doomed || e.Kind != domain.EventKnockOut || e.CashFlow <= 0 {
		t.Errorf("the last event is %+v, want the knock-out of %s with its rebate", e, doomed)
	}
	for _, kind := range []domain.EventKind{domain.EventPremium, domain.EventUnwind, domain.EventExercise, domain.EventSplit} {
		if !slices.ContainsFunc(first.events, func(e report.Event) bool { return e.Kind == kind }) {
			t.Errorf("there is no %s event", kind)
		}
	}
	for _, v := range list[report.Valuation](t, s, "/v1/valuations") {
		if v.Underlying == fern.symbol && (v.State != domain.Live || v.Strike != 0 && math.Abs(v.Strike/v.Spot-1) > 0.15) {
			t.Errorf("the split has left %s %s, with strike %v at spot %v", v.TradeID, v.State, v.Strike, v.Spot)
		}
	}
	if history := list[report.Valuation](t, s, "/v1/trades/"+series(seriesOf(dayOf(start) - pastDays))[0].(*domain.Trade).ID+"/valuations"); len(history) < 100 {
		t.Errorf("%d valuations are too few for a chart", len(history))
	}

	s.Restart(t)
	if again, _ := play(t, s, start); !reflect.DeepEqual(again, first) {
		t.Errorf("a second run changed the data:\n%+v\nwas\n%+v", again, first)
	}

	// Two days later, at the wall clock, it carries on.
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ended, began := make(chan error, 1), domain.At(time.Now())
	go func() { ended <- Run(ctx, s.Bus, testenv.Logger(t)) }()
	testenv.Eventually(t, func() error {
		for _, trade := range list[report.TradeVersion](t, s, "/v1/trades") {
			if trade.StoredAt >= began && strings.Contains(trade.ID, "-KO-") {
				if runs := list[report.Run](t, s, "/v1/runs"); runs[0].SpotTime > trade.StoredAt {
					return nil
				}
			}
		}
		return fmt.Errorf("no live tick since %s", began)
	})
	cancel()
	if err := <-ended; err != nil {
		t.Errorf("Run: %v", err)
	}
	requireSound(t, s)
	for _, e := range list[report.Event](t, s, "/v1/events") {
		if toppedUp := e.TradeVersion == 2 && e.Corrects == 1; e.Kind == domain.EventCorrection && !toppedUp { // which restates the premium
			t.Errorf("the restart undid an event: %+v", e)
		}
	}
}
