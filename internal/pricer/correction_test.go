package pricer_test

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func withoutStart(trade string) string {
	return strings.Replace(trade, fmt.Sprintf(`"start":%q,`, march("2 14:30")), "", 1)
}

func TestOvernightTradesLeaveAClosedDayAlone(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.send("trade", "[%s,%s]", call("amended", ""), call("cancelled", ""))
	d.tick("2 20:59", 100) // the feed stops before the bell
	d.closeDay("2026-03-02")
	d.Restart(t)
	d.send("trade", `[%s,{"id":"cancelled","version":2,"cancelled":true},%s]`, call("amended", `,"version":2,"type":"put"`), withoutStart(call("new", "")))
	if revision := d.closeDay("2026-03-02"); revision != 1 {
		t.Errorf("the day has revision %d", revision)
	}
	d.book("amended", fmt.Sprintf(`,"version":3,"effective":%q`, march("2 15:00")))
	d.closeDay("2026-03-02")
	d.closeDay("2026-03-03")
	d.expect("date, revision, trade_id, trade_version", "eod_valuations ORDER BY date, trade_id",
		"2026-03-02 2 amended 3", "2026-03-02 2 cancelled 1", "2026-03-03 1 amended 3", "2026-03-03 1 new 1")
}

func TestOnlyTheLowestVersionCountsFromTheStart(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 15:00", 100)
	d.tick("3 15:00", 100)
	d.book("A", `,"version":2`)
	d.closeDay("2026-03-02")
	d.book("A", "")
	d.closeDay("2026-03-02")
	d.expect("trade_version", "eod_valuation_revisions ORDER BY revision", "2", "1")
}

func TestAnAmendmentWithNoStartKeepsIt(t *testing.T) {
	d := newDesk(t, stack.Options{})
	const barrier = `,"barrier_type":"up-out","barrier":110`
	d.open()
	d.tick("2 15:00", 111)
	d.tick("3 15:00", 100)
	d.book("A", barrier)
	d.send("trade", "%s", withoutStart(call("A", barrier+`,"version":2`)))
	d.Restart(t)
	d.tick("2 16:00", 100)
	d.expect("kind", "events", "knock-out")
}

func TestABustTakesBackTheStartThatItsTickGave(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 15:00", 100)
	d.tick("12 15:00", 100) // a mistyped date
	d.send("trade", "%s", withoutStart(call("A", `,"barrier_type":"up-out","barrier":110`)))
	d.send("bust", `{"underlying":"X","time":%q}`, march("12 15:00"))
	d.tick("2 16:00", 111)
	d.closeDay("2026-03-02")
	d.expect("state", "eod_valuations", "knocked-out")
}

func TestABustCanNameItsPrice(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.book("A", `,"barrier_type":"up-out","barrier":104`)
	d.tick("2 15:00", 1050)
	d.tick("2 15:00", 105)
	const at = `{"underlying":"X","time":"2026-03-02T15:00:00Z","price":%v}`
	if refused := d.Publish(t, "bust", fmt.Sprintf(at, 106)); len(refused) != 1 || !strings.Contains(refused[0].Reason.Message, "[105 1050]") {
		t.Errorf("a bust of another price gave %+v", refused)
	}
	d.send("bust", at, 1050)
	if refused := d.Publish(t, "tick", fmt.Sprintf(at, 1050)); len(refused) != 1 || refused[0].Reason.Code != domain.Withdrawn || refused[0].Payload != fmt.Sprintf(at, 1050) {
		t.Errorf("the busted tick, sent again, gave %+v", refused)
	}
	d.expect("kind, tick_price", "events ORDER BY number", "knock-out 1050", "correction 1050", "knock-out 105")
}

func TestADividendLeavesTheSpotAsItLeavesTheFuture(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.send("market", `{"underlying":"X","time":%q,"dividends":[{"ex_date":"2026-03-03","amount":5}]}`, march("2 14:00"))
	d.book("A", "")
	d.tick("2 21:00", 100)
	exDividend := blackScholes("3 21:00", 95, 100, 0.2, 0.05, 0.01)

	response, err := http.Post(d.APIURL+"/v1/scenarios", "application/json", strings.NewReader(`{"trade":"A","days":1}`))
	testenv.Must(t, err)
	defer response.Body.Close()
	var grid report.Scenarios
	testenv.Must(t, json.UnmarshalRead(response.Body, &grid))
	if got := grid.Items[0].Totals[0].Value / 10; math.Abs(got-exDividend) > 1e-10 {
		t.Errorf("a day on, the scenario gives %v, want %v", got, exDividend)
	}

	d.send("market", `{"underlying":"X","time":%q,"vol":0.2}`, march("3 21:00"))
	d.expectPriceOfA(exDividend)
	d.closeDay("2026-03-03")
	d.expect("e.price = v.price, e.spot, e.warning LIKE '%5 has been taken off%'", "eod_valuations e, latest_valuations v", "t 100 t")
	d.tick("3 21:00", 95)
	d.expectPriceOfA(exDividend)
	d.expect("warning IS NULL", "latest_valuations", "t")
	d.replayAll()
}

func TestDayPnLComesFromNothingButMoves(t *testing.T) {
	d := newDesk(t, stack.Options{})
	expectNone := func(when string) {
		t.Helper()
		var books report.Books
		d.Get(t, "/v1/books", &books)
		for _, row := range books.Rows() {
			if row.DayPnL == nil || math.Abs(*row.DayPnL) > 1e-9 {
				t.Errorf("%s: %+v", when, row)
			}
		}
	}
	d.open()
	d.send("trade", "[%s,%s,%s]", call("A", ""), call("B", ""), strings.Replace(call("later", ""), march("2 14:30"), march("9 14:30"), 1))
	d.tick("2 20:59", 100)
	d.closeDay("2026-03-02")
	d.send("trade", "%s", strings.Replace(call("B", `,"version":2`), `"book":"b"`, `"book":"c"`, 1))
	expectNone("after a move between books, before the clock reaches the close")
	d.book("B", `,"version":3`)
	d.tick("2 21:00", 100)
	expectNone("at the close, with a trade that has not started")
	d.expect("flags", "latest_valuations WHERE trade_id = 'later'", "{not_started}")
}
