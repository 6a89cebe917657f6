package api_test

import (
	"net/http"
	"testing"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

func testEndOfDay(d desk) {
	expect(d.t, "dates", rows[report.Revision](d.user, "/v1/eod"), func(r report.Revision) string { return words(r.Date, r.Revision, r.Latest) },
		"2026-03-03 1 true", "2026-03-02 1 true")
	day := read[report.EndOfDay](d.user, "/v1/eod/2026-03-03")
	if got := words(day.Positions, day.Failed, day.Provisional, len(day.Books)); got != "11 1 false 2" {
		d.t.Errorf("positions, failed, provisional and books are %s", got)
	}
	expect(d.t, "stale prices", day.StalePrices, func(p report.StalePrice) string { return words(p.Underlying, p.Spot) }, "EUR/JPY 160", "beta-stock 50")
	near(d.t, "alpha in dollars", day.Books[0].Totals[2].Value, tuesdayClose.worth(priceOf))

	id := func(v report.ClosingValuation) string { return v.TradeID }
	expect(d.t, "failed", rows[report.ClosingValuation](d.user, "/v1/eod/2026-03-03/valuations?status=failed"), id, "orphan")
	expect(d.t, "gamma on Monday", rows[report.ClosingValuation](d.user, "/v1/eod/2026-03-02/valuations?book=gamma"), id, "moved")
	valued := rows[report.ClosingValuation](d.user, "/v1/eod/2026-03-03/valuations?status=ok&book=alpha")
	expect(d.t, "valued", valued, id, formulaID, "expired", "grown", "held", "knocked", "moved", "new", "restruck")
	held := valued[3]
	near(d.t, "price", held.Price, tuesdayClose.call(100).Price)
	if got := words(held.ValuedAt, held.Spot, *held.Vol, *held.Rate, held.Stale, valued[0].Stale, valued[4].CashPaid); got != tuesdayClose.at+" 104 0.22 0.051 false true 20" {
		d.t.Errorf("the closing valuations show %s", got)
	}
	if p := read[report.Progress](d.user, "/v1/eod/2026-03-03/progress"); p.Revision != 1 || p.PartitionsDone != p.Partitions || p.Valued != p.Positions || p.Valued < 11 {
		d.t.Errorf("the progress is %+v", p)
	}
}

// taylor is the P&L that Monday's Greeks predict for some calls.
func taylor(size, strike float64) valuation.PnL {
	f := mondayClose.call(strike)
	return valuation.PnL{Delta: size * f.Delta * 4, Gamma: size * f.Gamma * 4 * 4 / 2, Vega: size * f.Vega * 0.02, Theta: size * f.Theta / 365, Rho: size * f.Rho * 0.001}
}

func parts(p *valuation.PnL) map[string]float64 {
	return map[string]float64{
		"delta": p.Delta, "gamma": p.Gamma, "vega": p.Vega, "theta": p.Theta, "rho": p.Rho,
		"new": p.New, "amended": p.Amended, "ended": p.Ended, "cash_flows": p.CashFlows, "unexplained": p.Unexplained,
	}
}

func testPnL(d desk) {
	before, after := func(strike float64) float64 { return mondayClose.call(strike).Price }, func(strike float64) float64 { return tuesdayClose.call(strike).Price }
	barrier := rows[report.ClosingValuation](d.user, "/v1/eod/2026-03-02/valuations?trade=knocked")[0].Value
	overnight := 10 * mondayClose.callUntil(101, tuesdayClose.at).Price

	held, grown, moved, restruck := taylor(1000, 100), taylor(10, 95), taylor(7, 100), taylor(-10, 100)
	held.Total = 1000 * (after(100) - before(100))
	grown.Total, grown.Amended = 15*after(95)-10*before(95), 5*after(95)
	moved.Total, moved.Amended = 7*after(100), 7*before(100)
	restruck.Total, restruck.Vega, restruck.Rho = -10*(after(105)-before(100)), 0, 0
	restruck.Amended = restruck.Total - restruck.Delta - restruck.Gamma - restruck.Theta
	want := map[string]valuation.PnL{
		"held alpha held": held, "grown alpha amended": grown, "restruck alpha amended": restruck, "moved alpha moved-in": moved,
		"moved gamma moved-out":     {Total: -7 * before(100), Amended: -7 * before(100)},
		"new alpha new":             {Total: 5 * after(102), New: 5 * after(102)},
		"cancelled alpha cancelled": {Total: -10 * before(110), Ended: -10 * before(110)},
		"knocked alpha ended":       {Total: 20 - barrier, Ended: -barrier, CashFlows: 20},
		"expired alpha ended":       {Total: 30 - overnight, Ended: -overnight, CashFlows: 30},
	}
	byBook := make(map[string]map[string]float64)
	for _, line := range rows[report.TradePnL](d.user, "/v1/eod/2026-03-03/pnl") {
		name, unit := words(line.TradeID, line.Book, line.Change), words(line.Book, line.Currency)
		if line.TradeID == "orphan" {
			expect(d.t, name, []report.TradePnL{line}, func(l report.TradePnL) string { return words(l.Status, l.Reason.Code, l.PnL) }, "failed missing_market <nil>")
			continue
		}
		if byBook[unit] == nil {
			byBook[unit] = make(map[string]float64)
		}
		expected, known := want[name]
		var sum float64
		for part, x := range parts(line.PnL) {
			if sum, byBook[unit][part] = sum+x, byBook[unit][part]+x; known && part != "unexplained" {
				near(d.t, name+" "+part, x, parts(&expected)[part])
			}
		}
		if near(d.t, name+": the sum of the parts", sum, line.Total); known {
			near(d.t, name, line.Total, expected.Total)
		}
		delete(want, name)
	}
	if len(want) > 0 {
		d.t.Errorf("lines are missing: %v", want)
	}

	worth := func(date, book string, unit report.Unit) float64 {
		for _, b := range read[report.EndOfDay](d.user, "/v1/eod/%s?book=%s", date, book).Books {
			total := report.In(&b.Totals, report.Total{Unit: unit})
			return total.Value + total.CashPaid
		}
		return 0
	}
	var counts []string
	for _, book := range read[report.Explanation](d.user, "/v1/eod/2026-03-03/pnl?limit=1").Books {
		for _, total := range book.Totals {
			unit := words(book.Book, total.Currency)
			counts = append(counts, words(unit, total.Positions, total.Failed))
			near(d.t, unit, total.Total, worth("2026-03-03", book.Book, total.Unit)-worth("2026-03-02", book.Book, total.Unit))
			for part, x := range parts(&total.PnL) {
				near(d.t, unit+" "+part, x, byBook[unit][part])
			}
		}
	}
	expect(d.t, "books", counts, func(s string) string { return s }, "alpha 1 1", "alpha JPY 1 0", "alpha USD 8 0", "beta CHF 1 0", "beta USD 1 0", "gamma USD 1 0")
	pair := read[report.Explanation](d.user, "/v1/eod/2026-03-03/pnl?trade=moved&limit=1")
	expect(d.t, "a moved trade's lines stay on one page", pair.Items, func(l report.TradePnL) string { return l.Book + pair.Next }, "gamma", "alpha")
	one := read[report.Explanation](d.user, "/v1/eod/2026-03-03/pnl?trade=held&from=2026-03-02")
	near(d.t, "one trade's total", one.Books[0].Totals[0].Total, held.Total)
}

func TestACorrectionKeepsEachRevisionReadable(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.send("trade", "[%s,%s]", call("A", "alpha", 10, 100, `,"barrier_type":"up-out","barrier":120,"rebate":2`), call("B", "alpha", 1, 100, ""))
	d.closeDay("2026-03-02")
	d.tick("X", "2026-03-03T12:00:00Z", 101)
	d.tick("X", "2026-03-03T13:00:00Z", 150)
	d.closeDay("2026-03-03")
	first := read[report.Page[report.ClosingValuation]](d.user, "/v1/eod/2026-03-03/valuations?limit=1")

	d.send("bust", `{"underlying":"X","time":"2026-03-03T13:00:00Z"}`)
	if day := d.closeDay("2026-03-03"); day.Revision.Revision != 2 {
		t.Fatalf("the correction gave %+v", day.Revision)
	}
	show := func(v report.ClosingValuation) string { return words(v.TradeID, v.Revision, v.Spot, v.State) }
	expect(t, "a list that began before", read[report.Page[report.ClosingValuation]](d.user, "/v1/eod/2026-03-03/valuations?cursor=%s", first.Next).Items, show, "B 1 150 live")
	expect(t, "the old", rows[report.ClosingValuation](d.user, "/v1/eod/2026-03-03/valuations?revision=1"), show, "A 1 150 knocked-out", "B 1 150 live")
	expect(t, "the new", rows[report.ClosingValuation](d.user, "/v1/eod/2026-03-03/valuations"), show, "A 2 101 live", "B 2 101 live")
	expect(t, "revisions", rows[report.Revision](d.user, "/v1/eod"), func(r report.Revision) string { return words(r.Date, r.Revision, r.Latest) },
		"2026-03-03 2 true", "2026-03-03 1 false", "2026-03-02 1 true")
	expect(t, "events", rows[report.Event](d.user, "/v1/trades/A/events"), func(e report.Event) string { return words(e.Kind, e.CashFlow, e.CorrectedBy) },
		"knock-out 20 2", "correction -20 0")
	expect(t, "what the correction did", rows[report.TradePnL](d.user, "/v1/eod/2026-03-03/pnl?from=2026-03-03&from_revision=1"),
		func(l report.TradePnL) string { return words(l.TradeID, l.Change, l.CashFlows, l.Theta) }, "A revived -20 0", "B held 0 0")
	d.refused("/v1/eod/2026-03-03/pnl?from=2026-03-02&from_revision=2", http.StatusNotFound, "no revision 2")
}
