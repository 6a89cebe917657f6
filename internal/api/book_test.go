package api_test

import (
	"fmt"
	"math"
	"net/http"
	"testing"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func shares(id, book string, quantity, price float64, at, more string) string {
	return fmt.Sprintf(`{"id":%q,"book":%q,"underlying":"X","instrument":"stock","quantity":%v,"premium":%v,"start":%q%s}`, id, book, quantity, price, at, more)
}

func netRow(p report.NetPosition) string {
	cost := "none"
	if p.AverageCost != nil {
		cost = fmt.Sprintf("%.6g", *p.AverageCost)
	}
	return fmt.Sprintf("%s %s %v at %s, realised %.6g, unrealised %.6g", p.Book, p.Instrument, p.Quantity, cost, p.RealisedPnL, *p.UnrealisedPnL)
}

func TestNetPositions(t *testing.T) {
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	hour := func(h int) string { return fmt.Sprintf("2026-03-02T%02d:00:00Z", h) }
	// Out of order, as fills are netted by their times: 100 at 90 and 300 at 94 average 93, and 150 are then sold at 97.
	d.send("trade", `[%s,%s,%s,%s,%s,%s,%s]`,
		shares("a3", "a", -150, 97, hour(12), `,"fees":5`), shares("a1", "a", 100, 90, hour(10), ""), shares("a2", "a", 300, 94, hour(11), ""),
		shares("b1", "b", 100, 90, hour(10), ""), shares("b2", "b", -130, 96, hour(11), ""),
		shares("c1", "c", 100, 90, hour(10), ""), shares("c2", "c", -100, 91, hour(11), ""))
	d.send("unwind", `{"id":"u","trade_id":"a1","time":%q,"quantity":50,"premium":99,"fees":1}`, hour(13))
	expect(t, "stock", rows[report.NetPosition](d.user, "/v1/positions"), netRow,
		"a stock 200 at 93, realised 894, unrealised 1400", "b stock -30 at 96, realised 600, unrealised -120", "c stock 0 at none, realised 100, unrealised 0")

	d.send("split", `{"id":"s","underlying":"X","ex_date":"2026-03-03","ratio":2}`)
	d.tick("X", "2026-03-03T10:00:00Z", 50)
	d.send("trade", `%s`, shares("a4", "a", 100, 49, "2026-03-03T09:00:00Z", ""))
	expect(t, "after a split", rows[report.NetPosition](d.user, "/v1/positions?open=true"), netRow,
		"a stock 500 at 47, realised 894, unrealised 1500", "b stock -60 at 48, realised 600, unrealised -120")
	expect(t, "by quantity", rows[report.Valuation](d.user, "/v1/valuations?book=a&instrument=stock&sort=-quantity"),
		func(v report.Valuation) string { return words(v.TradeID, v.Quantity, v.Value+v.CashPaid) }, "a2 600 1800", "a1 100 949", "a4 100 100", "a3 -300 -455")

	d.send("market", `{"underlying":"F","time":%q,"underlying_type":"future","currency":"USD"}`, monday.at)
	d.tick("F", monday.at, 5020)
	future := func(id string, quantity, price float64) string {
		return fmt.Sprintf(`{"id":%q,"book":"f","underlying":"F","instrument":"future","quantity":%v,"multiplier":50,"strike":%v,"start":%q,"expiry":%q}`, id, quantity, price, hour(10), june)
	}
	d.send("trade", `[%s,%s]`, future("f1", 2, 5000), future("f2", 2, 5010))
	d.send("unwind", `{"id":"v","trade_id":"f1","time":%q,"quantity":1,"strike":5015}`, hour(13))
	expect(t, "futures", rows[report.NetPosition](d.user, "/v1/positions?book=f"), netRow, "f future 3 at 5005, realised 500, unrealised 2250")

	d.send("trade", `[%s,%s]`, call("paid", "o", 10, 100, `,"premium":4`), call("unpaid", "o", 10, 100, ""))
	if p := rows[report.NetPosition](d.user, "/v1/positions?book=o"); len(p) != 1 || p[0].Strike != 50 || p[0].Quantity != 40 || p[0].WithoutPremium != 1 || p[0].AverageCost != nil {
		t.Errorf("with a trade that gives no premium: %+v", p)
	}
	if total := read[report.Book](d.user, "/v1/books/o").Totals[0]; total.WithoutPremium != 1 || total.CashPaid != -40 {
		t.Errorf("its book: %+v", total)
	}
}

func TestPnLForTheDayTheMonthAndTheYear(t *testing.T) {
	d := newDesk(t, stack.Options{}, "")
	d.market(quote{"X", "USD", "2025-12-30T15:00:00Z", 100, 0.2, 0.05, 0})
	d.send("trade", `[%s,%s]`, shares("kept", "a", 10, 99, "2025-12-30T15:00:00Z", ""), shares("cancelled", "b", 1, 99, "2025-12-30T15:00:00Z", ""))
	periods := func() string {
		total := read[report.Book](d.user, "/v1/books/a").Totals[0]
		return words(*total.MonthPnL, total.MonthPnLSince != 0, *total.YearPnL)
	}
	expect(t, "before any end of day", []string{periods()}, func(s string) string { return s }, "10 false 10")
	for _, day := range []struct {
		date  string
		price float64
	}{{"2025-12-31", 101}, {"2026-01-30", 104}, {"2026-02-27", 108}, {"2026-03-02", 113}, {"2026-03-03", 119}} {
		if d.tick("X", day.date+"T16:00:00Z", day.price); day.date == "2026-03-02" {
			d.send("trade", `{"id":"cancelled","version":2,"cancelled":true}`)
		}
		d.closeDay(day.date)
	}
	d.tick("X", "2026-03-04T12:00:00Z", 126)
	expect(t, "the books", rows[report.Book](d.user, "/v1/books"), func(b report.Book) string {
		total := b.Totals[0]
		return words(b.Book, *total.DayPnL, *total.MonthPnL, total.MonthPnLSince, *total.YearPnL, total.YearPnLSince)
	}, "a 70 180 2026-02-27 250 2025-12-31", "b 0 -9 2026-02-27 -2 2025-12-31")
	if firm := read[report.Totals](d.user, "/v1/totals?reporting_currency=USD"); *firm.MonthPnL != 171 || *firm.YearPnL != 248 {
		t.Errorf("the firm has made %v this month and %v this year", *firm.MonthPnL, *firm.YearPnL)
	}
	for query, want := range map[string]float64{
		"2026-03-03/pnl?period=day": 60, "2026-03-03/pnl?period=month": 110, "2026-03-03/pnl?period=year": 180, "2026-02-27/pnl?from=2025-12-31": 70,
		"2025-12-31/pnl?period=year": 20, "2025-12-31/pnl?period=year&reporting_currency=USD": 20,
	} {
		near(t, query, read[report.Explanation](d.user, "/v1/eod/%s&book=a", query).Books[0].Totals[0].Total, want)
	}
	d.refused("/v1/eod/2026-03-03/pnl?period=month&from=2026-01-30", http.StatusUnprocessableEntity, "give one")
}

func TestScenariosHoldWhatIsLeft(t *testing.T) {
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.send("market", `{"underlying":"X","time":%q,"dividends":[{"ex_date":"2026-03-10","amount":2}]}`, monday.at)
	d.send("trade", `[%s,{"id":"touch","book":"t","underlying":"X","quantity":3,"start":%q,"expiry":%q,"payoff":"one-touch","barrier_type":"up","barrier":110,"cash":10}]`,
		shares("short", "s", -100, 100, monday.at, ""), monday.at, june)
	d.send("unwind", `{"id":"u","trade_id":"short","time":%q,"quantity":40,"premium":100}`, monday.at)
	d.send("split", `{"id":"s","underlying":"X","ex_date":"2026-03-03","ratio":4}`)
	d.tick("X", "2026-03-03T10:00:00Z", 25)
	for request, want := range map[string][2]float64{
		`{"book":"s","spot_shift":0.1}`: {-6600, 0}, `{"book":"s","days":10}`: {-5880, -120}, `{"book":"t","spot_shift":0.08}`: {math.NaN(), 0}, `{"book":"t","spot_shift":0.11}`: {0, 30},
	} {
		got := read[report.Scenarios](d.user, "/v1/scenarios %s", request).Items[0].Totals[0]
		if near(t, request, got.CashFlows, want[1]); !math.IsNaN(want[0]) {
			near(t, request, got.Value, want[0])
		}
	}
}

func TestActionsThatCannotCountAreRefused(t *testing.T) {
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.send("trade", `[%s,%s]`, call("T", "a", 10, 100, ""), call("out", "a", 10, 100, `,"barrier_type":"up-out","barrier":100`))
	d.send("unwind", `{"id":"u","trade_id":"T","time":%q,"quantity":4,"premium":1}`, monday.at)
	d.send("split", `{"id":"s","underlying":"X","ex_date":"2026-04-01","ratio":2}`)
	const later = `"time":"2026-03-02T15:30:00Z"`
	d.Publish(t, "unwind", `[{"id":"1","trade_id":"none","premium":1,`+later+`},{"id":"2","version":2,"cancelled":true},{"id":"3","trade_id":"T",`+later+`},
		{"id":"4","trade_id":"T","premium":1,"quantity":7,`+later+`},{"id":"5","trade_id":"T","premium":1,"time":"2026-03-01"},
		{"id":"6","trade_id":"T","premium":-1,`+later+`},{"id":"u","trade_id":"T","premium":2,`+later+`},{"id":"7","trade_id":"out","premium":1,`+later+`}]`)
	d.Publish(t, "exercise", `{"id":"u","trade_id":"T",`+later+`}`)
	d.Publish(t, "split", `[{"id":"t","underlying":"X","ex_date":"2026-04-01","ratio":3},{"id":"s","version":2,"underlying":"Y","ex_date":"2026-04-01","ratio":2},
		{"id":"0","underlying":"X","ex_date":"2026-05-01","ratio":0},{"id":"again","underlying":"X","ex_date":"2026-04-01","ratio":2}]`)
	d.Publish(t, "trade", call("T~delivery", "a", 1, 100, ""))
	got := make(map[string]int)
	for _, r := range rows[report.Rejection](d.user, "/v1/rejections") {
		got[words(r.Kind, r.Reason.Code, r.Reason.Field)]++
	}
	if want := "map[exercise invalid_input time:1 split invalid_input ex_date:1 split invalid_input id:1 split invalid_input ratio:1 trade invalid_input id:1 " +
		"unwind invalid_input premium:2 unwind invalid_input quantity:1 unwind invalid_input time:1 unwind unknown_action id:1 unwind unknown_trade trade_id:1 " +
		"unwind version_conflict version:1]"; fmt.Sprint(got) != want {
		t.Errorf("the rejections are %v", got)
	}
	expect(t, "the trades", rows[report.Valuation](d.user, "/v1/valuations"), func(v report.Valuation) string { return words(v.TradeID, v.Quantity, v.Flags, v.Warning != "") },
		"T 6 [] false", "out 10 [ignored_action] true")
	expect(t, "those with the flag", rows[report.Valuation](d.user, "/v1/valuations?flag=ignored_action"), tradeID, "out")
}

func TestAPremiumGetsTheCurrencyThatIsNamedLater(t *testing.T) {
	d := newDesk(t, stack.Options{}, "")
	d.send("trade", "%s", shares("early", "a", 10, 99, monday.at, ""))
	d.market(monday)
	expect(t, "the events", rows[report.Event](d.user, "/v1/events"), func(e report.Event) string { return words(e.Kind, e.CashFlow, e.Currency) }, "premium -990 USD")
}
