package api_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// A bust sets the clock back, so that the order in which runs were stored is no longer that of their valued_at.
func TestHistoriesAfterABust(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.market(quote{"Y", "USD", monday.at, 100, 0.2, 0.05, 0.01})
	d.send("trade", `[%s,{"id":"B","book":"alpha","underlying":"Y","quantity":1,"strike":100,"expiry":%q}]`, call("A", "alpha", 1, 100, ""), june)
	d.tick("X", minute(40), 1000)
	d.send("bust", `{"underlying":"X","time":%q}`, minute(40))
	d.tick("X", minute(10), 101)
	d.tick("X", minute(20), 102)
	d.tick("Y", minute(50), 100)

	points := read[report.BookHistory](d.user, "/v1/books/alpha/history?points=2").Items
	near(t, "the last point", points[1].Value, read[report.Book](d.user, "/v1/books/alpha").Totals[0].Value)
	spots := func(query string, want ...string) {
		t.Helper()
		expect(t, query, rows[report.Valuation](d.user, "/v1/trades/A/valuations?%s", query), func(v report.Valuation) string { return words(v.Spot) }, want...)
	}
	spots("to="+minute(45), "102", "101", "100", "1000", "100")
	spots("to="+minute(15), "101", "100", "100")
	spots("from="+minute(30), "1000")
	spots("from="+minute(15), "102", "1000")
	spots("to=2026-03-01T00:00:00Z")
	d.tick("X", minute(59), 103)
	spots("points=60", "103", "102", "101", "100")
	spots("points=60&from="+minute(15), "103", "102")
}

func TestFiguresTooSmallToScale(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	trades := make([]string, 200) // a day from expiry, their prices run down through the smallest numbers there are
	for i := range trades {
		trades[i] = fmt.Sprintf(`{"id":"%d","underlying":"X","quantity":1e-12,"multiplier":1e-12,"strike":%v,"expiry":"2026-03-03"}`, i, 140+float64(i)/10)
	}
	d.send("trade", "[%s]", strings.Join(trades, ","))
	d.closeDay("2026-03-02")
	for _, key := range []string{"value", "position_delta", "position_gamma", "position_vega", "position_theta", "position_rho"} {
		if total := *read[report.Valuations](d.user, "/v1/valuations?sort=%s", key).Total; total != len(trades) {
			t.Errorf("sorted by %s, there are %d", key, total)
		}
	}
	for _, view := range []string{"latest_valuations", "valuations", "eod_valuations"} {
		if n := testenv.Query[int](t, d.DatabaseURL, `SELECT count(value) FROM `+view)[0]; n != len(trades) {
			t.Errorf("%s has %d values", view, n)
		}
	}
}

func TestEndedPositionsAreNotStale(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.send("trade", `{"id":"A","book":"alpha","underlying":"X","quantity":1,"strike":90,"expiry":"2026-03-03"}`)
	stale := func() int { return read[report.Book](d.user, "/v1/books/alpha").Totals[0].StalePositions }
	before := stale()
	d.tick("X", tuesdayClose.at, 100)
	if after := stale(); before != 1 || after != 0 {
		t.Errorf("%d positions are stale before the expiry, and %d after it", before, after)
	}
}

func TestThePnLOfADayThatHasNotClosedSaysSo(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.send("trade", `{"id":"A","underlying":"X","quantity":1,"strike":100,"expiry":"2199-01-01"}`)
	d.send("market", `{"underlying":"X","time":%q,"closing_time":"23:59","time_zone":"Etc/GMT+12"}`, tuesday.at)
	today := time.Now().UTC().Format(time.DateOnly) // which closes there at noon tomorrow, UTC
	for _, date := range []string{"2026-03-02", "2026-03-03", today} {
		d.closeDay(date)
	}
	for date, want := range map[string]bool{"2026-03-03": false, today: true} {
		e := read[report.Explanation](d.user, "/v1/eod/%s/pnl", date)
		if line, total := e.Items[0].Provisional, e.Books[0].Totals[0].Provisional; line != want || total != want {
			t.Errorf("on %s, provisional is %v for the trade and %v for the book", date, line, total)
		}
	}
}

func TestThePipelineShowsAShareThatCannotCommit(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	blocker, err := pgx.Connect(t.Context(), d.DatabaseURL)
	testenv.Must(t, err)
	defer blocker.Close(t.Context())
	_, err = blocker.Exec(t.Context(), `BEGIN; LOCK core.ticks IN SHARE MODE`)
	testenv.Must(t, err)
	await := func(stalled bool) {
		t.Helper()
		testenv.Eventually(t, func() error {
			if stalled { // the feed goes on, so that the stream's last message is always new
				_, err := d.Bus.Publish(t.Context(), "tick", stack.Source, fmt.Appendf(nil, `{"underlying":"X","time":%q,"price":110}`, minute(1)))
				testenv.Must(t, err)
			}
			if p := read[report.Pipeline](d.user, "/v1/pipeline"); stalled != (p.Backlog > 0) || stalled && p.LagSeconds < 5 {
				return fmt.Errorf("the backlog is %d, and the lag %v", p.Backlog, p.LagSeconds)
			}
			return nil
		})
	}
	await(true)
	_, err = blocker.Exec(t.Context(), `ROLLBACK`)
	testenv.Must(t, err)
	await(false)
}

// A book's runs are found in one way if it has a few underlyings, and in another if it has many.
func TestTheRunsOfABook(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	var trades []string
	for book, n := range map[string]int{"few": 5, "many": 70} {
		for i := range n {
			trades = append(trades, fmt.Sprintf(`{"id":"%s%d","book":%[1]q,"underlying":"%[1]s%[2]d","quantity":1,"strike":1,"expiry":%[3]q}`, book, i, june))
		}
	}
	d.send("trade", "[%s]", strings.Join(trades, ","))
	d.tick("few3", monday.at, 1)
	d.closeDay("2026-03-02")
	all := read[report.Page[report.Run]](d.user, "/v1/runs?limit=1000").Items
	for _, book := range []string{"few", "many", "none"} {
		var want []string
		for _, run := range all {
			if strings.HasPrefix(run.Underlying, book) {
				want = append(want, words(run.RunID))
			}
		}
		expect(t, book, rows[report.Run](d.user, "/v1/runs?book=%s", book), func(r report.Run) string { return words(r.RunID) }, want...)
	}
}
