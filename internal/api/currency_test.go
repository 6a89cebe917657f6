package api_test

import (
	"net/http"
	"net/url"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

func (d desk) pair(base, currency string) {
	d.t.Helper()
	d.send("market", `{"underlying":"%s/%s","time":%q,"base_currency":%[1]q,"currency":%[2]q,"closing_time":"16:00"}`, base, currency, monday.at)
}

// playAbroad holds shares in four currencies over two closes and a morning, so that every figure is plain arithmetic.
//
//	            bought  Monday  Tuesday  now
//	US    100     10      10      11      12    USD
//	DE    100     20      21      22      23    EUR, with EUR/USD 1.10, 1.20, 1.25
//	UK  -1000    500     500     490     480    GBp, with EUR/GBP 0.80, 0.75, 0.80
//	JP     10   3000    3000    3000    3000    JPY, with USD/JPY 150, 160, 125; sold on Monday at 3300
func (d desk) playAbroad() {
	d.t.Helper()
	for underlying, currency := range map[string]string{"US": "USD", "DE": "EUR", "UK": "GBp", "JP": "JPY"} {
		d.send("market", `{"underlying":%q,"time":%q,"currency":%q,"rate":0,"closing_time":"16:00"}`, underlying, monday.at, currency)
	}
	d.pair("EUR", "USD")
	d.pair("EUR", "GBP")
	d.pair("USD", "JPY")
	prices := func(at string, prices ...float64) {
		for i, underlying := range []string{"US", "DE", "UK", "JP", "EUR/USD", "EUR/GBP", "USD/JPY"} {
			d.tick(underlying, at, prices[i])
		}
	}
	prices(mondayClose.at, 10, 21, 500, 3000, 1.1, 0.8, 150)
	const shares = `{"id":%q,"book":%q,"underlying":%[1]q,"instrument":"stock","quantity":%[3]v,"premium":%[4]v,"start":%[5]q}`
	d.send("trade", shares, "US", "home", 100, 10, monday.at)
	d.send("trade", shares, "DE", "abroad", 100, 20, monday.at)
	d.send("trade", shares, "UK", "abroad", -1000, 500, monday.at)
	d.send("trade", shares, "JP", "abroad", 10, 3000, monday.at)
	d.send("unwind", `{"id":"sold","trade_id":"JP","time":"2026-03-02T15:30:00Z","premium":3300}`)
	d.closeDay("2026-03-02")
	prices(tuesdayClose.at, 11, 22, 490, 3000, 1.2, 0.7, 160)
	d.send("tick", `{"underlying":"EUR/GBP","time":"2026-03-03T16:30:00Z","price":0.75,"close":true}`)
	d.closeDay("2026-03-03")
	prices("2026-03-04T10:00:00Z", 12, 23, 480, 3000, 1.25, 0.8, 125)
}

// Book abroad's value plus cash, in dollars.
const (
	abroadMonday  = 100*1.1 + 0 + 3000.0/150
	abroadTuesday = 200*1.2 + 100*1.2/0.75 + 3000.0/160
	abroadNow     = 300*1.25 + 200*1.25/0.8 + 3000.0/125
)

func currencyOf(t report.Total) string { return t.Currency }

func TestTotalsInAReportingCurrency(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{API: api.Config{StaleAfter: 100 * 365 * 24 * time.Hour}}, "")
	if empty := read[report.Totals](d.user, "/v1/totals?reporting_currency=USD"); empty.Currency != "USD" || empty.Positions != 0 {
		t.Errorf("with no books: %+v", empty)
	}
	d.playAbroad()

	firm := read[report.Totals](d.user, "/v1/totals?reporting_currency=USD")
	near(t, "the value", firm.Value, 1200+2300*1.25-4800*1.25/0.8)
	near(t, "value and cash", firm.Value+firm.CashPaid, 200+abroadNow)
	near(t, "the cash delta", firm.CashDelta, firm.Value)
	near(t, "the day's P&L", *firm.DayPnL, 100+abroadNow-abroadTuesday)
	expect(t, "the rates", firm.Rates, func(r fx.Rate) string { return words(r.Currency, float32(r.Rate), len(r.Pairs)) }, "EUR 1.25 1", "GBp 0.015625 2", "JPY 0.008 1")
	expect(t, "the net risk", firm.Underlyings, func(n report.NetRisk) string {
		return words(n.Underlying, n.Delta, n.Spot, n.Currency, n.OriginalCurrency)
	},
		"DE 100 23 USD EUR", "JP 0 3000 USD JPY", "UK -1000 480 USD GBp", "US 100 12 USD")
	if len(firm.MissingRates)+len(firm.StaleRates)+len(firm.Unconverted) > 0 {
		t.Errorf("something is missing or stale: %+v", firm)
	}
	near(t, "the value in euros", read[report.Totals](d.user, "/v1/totals?reporting_currency=EUR").Value, firm.Value/1.25)
	near(t, "one currency needs no choice", read[report.Totals](d.user, "/v1/totals?book=home").Value, 1200)
	d.refused("/v1/totals", http.StatusUnprocessableEntity, "EUR, GBp, JPY, USD; choose one with reporting_currency")

	book := read[report.Book](d.user, "/v1/books/abroad?reporting_currency=USD")
	expect(t, "the book's totals", book.Totals, currencyOf, "USD")
	near(t, "the book's day", *book.Totals[0].DayPnL, abroadNow-abroadTuesday)
	if row := d.download("/v1/books?reporting_currency=USD&format=csv")[0]; words(row["currency"], row["value"], row["original_currency"], row["fx_rate"]) != "USD 2875 EUR 1.25" {
		t.Errorf("the download has %v", row)
	}
	near(t, "its month, which began before its trades", *book.Totals[0].MonthPnL, abroadNow)
	near(t, "its list's total", read[report.ValuationTotals](d.user, "/v1/valuations/totals?book=abroad&state=live&reporting_currency=USD").Totals[0].Value, book.Totals[0].Value)
	expect(t, "its positions", read[report.NetPositions](d.user, "/v1/positions?book=abroad&reporting_currency=USD").Items, func(p report.NetPosition) string {
		return words(p.Currency, p.Spot, float32(p.RealisedPnL), float32(*p.UnrealisedPnL))
	}, "USD 23 0 375", "USD 3000 24 0", "USD 480 0 312.5")
	closing := read[report.EndOfDay](d.user, "/v1/eod/2026-03-03?book=abroad&reporting_currency=USD").Books[0].Totals[0]
	near(t, "Tuesday's close", closing.Value+closing.CashPaid, abroadTuesday)
	history := read[report.BookHistory](d.user, "/v1/books/abroad/history?points=2&reporting_currency=USD").Items
	if len(history) != 2 {
		t.Fatalf("the history is %+v", history)
	}
	near(t, "the first point", history[0].Value+history[0].CashPaid, abroadMonday)
	near(t, "the last point", history[1].Value+history[1].CashPaid, abroadNow)

	explained := read[report.Explanation](d.user, "/v1/eod/2026-03-03/pnl?book=abroad&reporting_currency=USD")
	total := explained.Books[0].Totals[0]
	near(t, "the P&L", total.Total, abroadTuesday-abroadMonday)
	near(t, "its delta", total.Delta, 100*1.2+100*1.2/0.75)
	near(t, "its FX, with that of the yen from a trade that is over", total.FX, 100*(1.2-1.1)+3000.0/160-3000.0/150)
	near(t, "the value before", total.ValueBefore, 2100*1.1-5000*1.1/0.8)
	for _, p := range []*valuation.PnL{&total.PnL, explained.Items[0].PnL, explained.Items[1].PnL} {
		near(t, "the parts", p.Delta+p.Gamma+p.Vega+p.Theta+p.Rho+p.New+p.Amended+p.Ended+p.CashFlows+p.Unexplained+p.FX, p.Total)
	}

	// A rate is that of the last tick that stands, and as_of knows of neither a later tick nor a later bust.
	d.tick("EUR/USD", "2026-03-04T11:00:00Z", 12.5)
	wild := read[report.Totals](d.user, "/v1/totals?reporting_currency=USD")
	d.send("bust", `{"underlying":"EUR/USD","time":"2026-03-04T11:00:00Z"}`)
	for query, want := range map[string]float64{"": 1.25, firm.AsOf.String(): 1.25, wild.AsOf.String(): 12.5} {
		near(t, "the euro as of "+query, read[report.Totals](d.user, "/v1/totals?reporting_currency=USD&as_of=%s", url.QueryEscape(query)).Rates[0].Rate, want)
	}
}

func TestAMissingOrStaleRateIsNamed(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	for underlying, currency := range map[string]string{"DE": `"EUR"`, "NO": `"NOK"`, "CH": `"CHF"`, "nameless": `""`} {
		d.send("market", `{"underlying":%q,"time":%q,"currency":%s,"rate":0,"closing_time":"16:00"}`, underlying, monday.at, currency)
		d.tick(underlying, monday.at, 10)
		d.send("trade", `{"id":%q,"underlying":%[1]q,"instrument":"stock","quantity":1,"start":%q}`, underlying, monday.at)
	}
	d.pair("EUR", "USD")
	d.pair("CHF", "USD")
	d.tick("EUR/USD", monday.at, 1.1)
	d.send("market", `{"underlying":"NOKZ6","time":%q,"base_currency":"NOK","currency":"USD","underlying_type":"future"}`, monday.at)
	d.tick("NOKZ6", monday.at, 0.1)
	d.closeDay("2026-03-02")
	d.tick("CHF/USD", tuesdayClose.at, 1.3) // it has no rate for Monday

	firm := read[report.Totals](d.user, "/v1/totals?reporting_currency=USD")
	near(t, "the value", firm.Value, 11+13)
	expect(t, "what is left out", firm.Unconverted, func(t report.Total) string { return words(t.Currency, t.Underlying, t.Value) }, "nameless 10", "NOK  10")
	if got := words(firm.MissingRates, firm.StaleRates, *firm.DayPnL, firm.DayPnLMissing); got != "[CHF NOK] [CHF EUR] 0 1" {
		t.Errorf("missing, stale, the day's P&L and what it lacks: %s", got)
	}
	expect(t, "the book's totals", read[report.Book](d.user, "/v1/books/default?reporting_currency=USD").Totals, currencyOf, "", "NOK", "USD")

	d.closeDay("2026-03-03")
	day := read[report.EndOfDay](d.user, "/v1/eod/2026-03-03?reporting_currency=USD")
	if got := words(day.MissingRates, day.StaleRates); got != "[NOK] [EUR]" {
		t.Errorf("missing and stale at the close: %s", got)
	}
	explained := read[report.Explanation](d.user, "/v1/eod/2026-03-03/pnl?reporting_currency=USD")
	expect(t, "the explain", explained.Items, func(l report.TradePnL) string { return words(l.TradeID, l.Currency, l.StaleRate) },
		"CH CHF false", "DE USD true", "NO NOK false", "nameless  false")
	if refused := d.Publish(t, "market", `{"underlying":"X","time":"2026-03-02T15:00:00Z","base_currency":"USD","currency":"USD"}`); len(refused) != 1 {
		t.Errorf("a pair of one currency gives %+v", refused)
	}
}

func TestTheTotalsOfAListAreTheSumOfItsRows(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.playTwoDays()
	d.send("trade", `[%s,{"id":"future","book":"alpha","underlying":"X","instrument":"future","quantity":2,"strike":99,"expiry":%q}]`, call("paid", "alpha", 10, 100, `,"premium":4,"fees":1`), june)
	d.send("unwind", `{"id":"part","trade_id":"paid","time":%q,"premium":5,"quantity":4}`, tuesday.at)
	for _, filters := range []string{"book=alpha", "underlying=X", "search=e", "type=call", "underlying=X&state=live", "instrument=future", "trade=paid", "status=failed", "search=none"} {
		var want []report.Total
		var delta float64
		listed := read[report.Valuations](d.user, "/v1/valuations?%s", filters).Items
		for _, v := range listed {
			sum, f, size := report.In(&want, report.Total{Unit: report.UnitOf(v.Currency, v.Underlying)}), v.Figures, v.Quantity*v.Multiplier
			if f == nil {
				sum.Failed, f = sum.Failed+1, new(report.Figures)
			}
			sum.Add(&report.Sums{Positions: 1, Value: f.Value, CashPaid: v.CashPaid, CashGamma: size * f.Gamma * v.Spot * v.Spot, Theta: size * f.Theta})
			if delta += size * f.Delta; v.TradeID != "paid" && v.TradeID != "future" {
				sum.WithoutPremium++
			}
		}
		got := read[report.ValuationTotals](d.user, "/v1/valuations/totals?%s", filters)
		if len(got.Totals) != len(want) {
			t.Fatalf("%s: %+v, want %+v", filters, got.Totals, want)
		}
		for i, sum := range got.Totals {
			w := want[i]
			if words(sum.Unit, sum.Positions, sum.Failed, sum.WithoutPremium) != words(w.Unit, w.Positions, w.Failed, w.WithoutPremium) {
				t.Errorf("%s: %+v, want %+v", filters, sum, w)
			}
			near(t, filters+": value", sum.Value, w.Value)
			near(t, filters+": cash", sum.CashPaid, w.CashPaid)
			near(t, filters+": cash gamma", sum.CashGamma, w.CashGamma)
			near(t, filters+": theta", sum.Theta, w.Theta)
		}
		if oneUnderlying := len(want) == 1; oneUnderlying != (got.Delta != nil) {
			t.Errorf("%s: the delta is %v", filters, got.Delta)
		} else if oneUnderlying {
			near(t, filters+": delta", *got.Delta, delta)
		}
	}
}
