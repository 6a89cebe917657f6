package dashboard_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
)

func checkListTotals(d *desk, p *tab) {
	check := func(filters string) {
		p.t.Helper()
		want := make(map[string]float64)
		for _, v := range get[report.Valuations](d, "/v1/valuations?limit=1000&"+filters).Items {
			for field, x := range positionAsShown(v) {
				want[field] += x
			}
		}
		p.showsAmounts("#listing tfoot", want)
	}
	check("book=bulk") // of all three pages
	p.fill("search", "k-11")
	check("book=bulk&search=k-11")
	p.visit("positions?book=alpha")
	p.shows("#listing tfoot bdi", "EUR", "USD")
	p.shows("#listing tfoot [data-field=delta]") // shares of different companies do not add up
}

func TestTheFirmInOneCurrency(t *testing.T) {
	d := emptyDesk(t)
	const longName = "structured-notes-emea"
	d.market("ACME", `"currency":"USD","vol":0.25,"rate":0.04`)
	d.market("EURO", `"currency":"EUR","vol":0.2,"rate":0.02`)
	d.market("OSLO", `"currency":"NOK","rate":0.04`)
	d.market("EUR/USD", `"currency":"USD","base_currency":"EUR"`)
	d.ticks(map[string]float64{"ACME": 5000, "EURO": 80, "OSLO": 10, "EUR/USD": 1.1})
	d.MustPublish(t, domain.KindTrade, "["+strings.Join([]string{
		d.trade("ZENITH500-2026Q4-06-double-barrier", longName, "ACME",
			`"quantity":-12000,"multiplier":100,"strike":4900,"premium":30,"barrier_type":"double-out","barrier":3500,"barrier_upper":6500`),
		d.trade("first", "alpha", "EURO", `"quantity":10,"multiplier":100,"strike":80,"premium":4`),
		d.trade("second", "alpha", "EURO", `"quantity":30,"multiplier":100,"strike":80,"premium":6`),
		fmt.Sprintf(`{"id":"hedge","book":"beta","underlying":"EURO","instrument":"stock","quantity":-2000,"premium":79,"start":%q}`, d.now()),
		fmt.Sprintf(`{"id":"kroner","book":"beta","underlying":"OSLO","instrument":"stock","quantity":5,"premium":9,"start":%q}`, d.now()),
	}, ",")+"]")
	for day, rate := range []float64{1.15, 1.2} {
		d.clock = d.today.AddDate(0, 0, day-2)
		d.ticks(map[string]float64{"ACME": 5010, "EURO": 81 + float64(day), "OSLO": 10, "EUR/USD": rate})
		d.close(day - 2)
	}

	p := openTab(t, d.APIURL, "books")
	p.shows("#firm h2", "All books in EUR") // it has the most positions
	p.choose("currency", "USD")
	firm := get[report.Totals](d, "/v1/totals?reporting_currency=USD")
	p.showsAmounts("#firm", map[string]float64{"value": firm.Value, "day_pnl": *firm.DayPnL, "year_pnl": *firm.YearPnL, "theta": firm.Theta / 365})
	p.showsAmounts("#net-risk tfoot", sumsAsShown(firm.Sums))
	p.showsAmounts(row("#net-risk", "EURO"), map[string]float64{"delta": d.valuation("first").Delta*4000 - 2000})
	p.mentions(".notice.bad", "No exchange rate. Amounts in NOK")
	p.mentions("#firm .badge", "Leaves out NOK")
	p.mentions("#firm .rates", "1 EUR = 1.2 USD Stale")

	p.visit("net?book=alpha")
	price := d.valuation("first").Price
	p.showsAmounts("#listing", map[string]float64{"quantity": 40, "average_cost": 5.5, "unrealised_pnl": (price - 5.5) * 4000, "realised_pnl": 0})
	p.choose("currency", "USD")
	p.showsAmounts("#listing", map[string]float64{"average_cost": 5.5, "value": price * 4000 * 1.2})

	p.visit("eod?book=beta&currency=USD&unit=USD")
	p.showsAmounts(row("#explain", "beta USD"), map[string]float64{"delta": -2000 * 1.2, "fx": -4000 * 0.05, "pnl": -2600})

	p.do(chromedp.EmulateViewport(1366, 768))
	for _, page := range []string{"positions", "net", "books", "book?id=" + longName} {
		p.visit(page)
		p.until(`[...document.querySelectorAll('.scroller, .banner nav')].every((e) => e.scrollWidth <= e.clientWidth)`)
	}
}
