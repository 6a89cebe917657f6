package dashboard_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	cdpbrowser "github.com/chromedp/cdproto/browser"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// TestPages holds each page against the API's own answers, on a desk where nothing moves.
func TestPages(t *testing.T) {
	shared := newDesk(t)
	shared.Publish(t, domain.KindTick, fmt.Sprintf(`{"underlying":"ACME","time":%q,"price":-1}`, shared.now()))
	shared.Publish(t, domain.KindTrade, `{"id":"typo","barier":90}`)
	for _, c := range []struct {
		name, page string
		check      func(*desk, *tab)
	}{
		{"books", "", checkBooks},
		{"book", "book?id=alpha", checkBook},
		{"list totals", "positions?book=bulk", checkListTotals},
		{"marks", "book?id=beta", checkMarks},
		{"positions", "positions?book=alpha", checkPositions},
		{"sort and page", "positions?book=bulk", checkSortAndPage},
		{"filter", "positions", checkFilters},
		{"download", "positions?book=bulk&sort=-value", checkDownload},
		{"trade and run", "trade?id=knock", checkTradeAndRun},
		{"scenarios", "scenarios?book=alpha", checkScenarios},
		{"end of day", "eod", checkEndOfDay},
		{"rejections", "rejections", checkRejections},
		{"pipeline", "pipeline", checkPipeline},
		{"calculator", "calculator?type=put&spot=100&strike=100&years=1&vol=25%25&rate=0.05", checkCalculator},
		{"keyboard", "books", checkKeyboard},
		{"narrow window", "books", checkNarrowWindow},
		{"themes", "positions?book=beta", checkThemes},
		{"formats", "rejections", checkFormats},
	} {
		t.Run(c.name, func(t *testing.T) {
			d := *shared
			d.t = t
			c.check(&d, openTab(t, d.APIURL, c.page))
		})
	}
}

func checkBooks(d *desk, p *tab) {
	values, pnl := make(map[string]float64), make(map[string]float64)
	for _, book := range get[report.Books](d, "/v1/books").Items {
		for _, total := range book.Totals {
			if total.Failed > 0 {
				continue
			}
			want := sumsAsShown(total.Sums)
			want["day_pnl"] = *total.DayPnL
			p.showsAmounts(row("#books", book.Book+" "+total.Currency), want)
			values[total.Currency] += total.Value
			pnl[total.Currency] += *total.DayPnL
		}
	}
	p.shows(".tile h2", "EUR", "GBP", "USD")
	for _, currency := range []string{"EUR", "USD"} {
		p.showsAmounts(row(".tiles", currency), map[string]float64{"value": values[currency], "day_pnl": pnl[currency]})
	}
	p.until(`!document.body.innerText.includes('NaN')`)
	p.mentions("#books th", "Vega\nper vol point")
	p.mentions("#books th", "Theta\nper day")
	p.mentions("#books th", "since "+d.date(-1))
	p.shows("#barriers a.name", "knock")
}

func checkBook(d *desk, p *tab) {
	book := get[report.Book](d, "/v1/books/alpha")
	p.shows("#underlyings a.name", "EURO", "ACME", "BOLT")
	for _, e := range book.Underlyings {
		want := sumsAsShown(e.Sums)
		want["spot"], want["day_pnl"] = e.Spot, *e.DayPnL
		p.showsAmounts(row("#underlyings", "of "+e.Underlying), want)
	}
	for _, total := range book.Totals {
		p.showsAmounts(row("#underlyings", "total "+total.Currency), sumsAsShown(total.Sums))
		p.click("[name=unit][value=" + total.Currency + "]")
		p.shows("#history h2", "Value in "+total.Currency)
		p.focus("#history tm-plot")
		p.press(kb.End)
		p.until(`Math.abs(parseFloat(document.querySelector('.tooltip dd').innerText.replaceAll(',', '')) - %s) < 0.0051`, fmt.Sprint(total.Value))
	}
	p.click(row("#underlyings", "of ACME") + " [data-field=vega]")
	p.shows("h1", fmt.Sprint("Run ", book.Underlyings[0].RunID))
	p.shows("#positions a.name", "call", "knock")
}

func checkMarks(d *desk, p *tab) {
	p.shows(row(".tiles", "EUR")+" .badge", "1 stale", "1 without premium")
	p.shows(row(".tiles", "GBP")+" .badge", "1 failed", "Partial P&L", "1 without premium")
	p.shows(row(".tiles", "GBP") + " .figure") // not even a zero
	p.shows(row("#underlyings", "of SLOW")+" .badge", "Stale", "1 without premium")

	p.click(row(".tiles", "GBP") + " a.badge")
	p.shows(tradeIDs, "novol")
	p.shows("#listing tbody .badge", "Failed")
	p.shows("#listing td.fault", d.valuation("novol").Reason.Message)
	p.shows("#listing [data-field=value]")

	p.click(tradeIDs)
	p.mentions(".notice.bad", d.valuation("novol").Reason.Message)
	p.shows("#valuation")
	p.visit("trade?id=slow")
	p.shows(".title .badge", "Stale")
	p.visit("scenarios?book=beta&unit=GBP")
	p.shows(row(".heat", "0 0"), "—*")
	p.shows("#failures a.name", "novol")
}

const tradeIDs = "#listing tbody td:first-child a.name"

func checkPositions(d *desk, p *tab) {
	p.shows(tradeIDs, "bolt", "call", "euro", "knock")
	for _, v := range get[report.Valuations](d, "/v1/valuations?book=alpha").Items {
		p.showsAmounts(row("#listing", v.TradeID), positionAsShown(v))
		p.showsNumber(row("#listing", v.TradeID)+" [data-field=price]", v.Price, 4)
		p.shows(row("#listing", v.TradeID)+" .suffix", v.Currency)
		p.until(`[...document.querySelectorAll(%s)].every((e) => e.hash === %s)`,
			row("#listing", v.TradeID)+" .figure", fmt.Sprintf("#/run?id=%d&trade=%s", v.RunID, v.TradeID))
	}
	p.shows("#listing [data-field=barrier_distance]", "10.89%") // 11 below 101
	p.shows("#listing .terms", "American put 55.00", "Call 105.00", "Put 80.00", "Call 95.00, down-out 90.00")
}

func checkSortAndPage(d *desk, p *tab) {
	p.shows(tradeIDs, d.ids("book=bulk")[:50]...)
	p.click("[name=next]")
	p.shows(".range", "51–100")

	p.click("[data-sort=value]") // a new order starts again at the first page
	largest := d.ids("book=bulk&sort=-value")
	p.shows(tradeIDs, largest[:50]...)
	p.shows("[aria-sort=descending]", "Value")
	p.click("[name=next]")
	p.shows(tradeIDs, largest[50:100]...)
	p.click("[name=next]")
	p.shows(tradeIDs, largest[100:]...)
	p.shows(".range", "101–120 of 120")
	p.shows(".pager [aria-disabled=true]", "Next")
	p.click("[name=previous]")
	p.shows(tradeIDs, largest[50:100]...)
	p.click("[name=first]")
	p.shows(tradeIDs, largest[:50]...)

	p.visit("positions?book=alpha")
	keys, err := evaluate[[]string](p, `[...document.querySelectorAll('[data-sort]')].map((e) => e.dataset.sort)`)
	if err != nil || len(keys) < 12 {
		p.t.Fatalf("the columns sort by %v: %v", keys, err)
	}
	for _, key := range keys {
		p.click("[data-sort=" + key + "]")
		sort, _ := evaluate[string](p, `new URLSearchParams(location.hash.split('?')[1]).get('sort')`)
		if strings.TrimPrefix(sort, "-") != key {
			p.t.Fatalf("the column %s sorts by %q", key, sort)
		}
		p.settle()
		p.shows(tradeIDs, d.ids("book=alpha&sort="+sort)...)
	}
}

func checkFilters(_ *desk, p *tab) {
	p.fill("search", "K-11")
	p.shows(".range", "1–10 of 10")
	p.do(chromedp.Reload()) // the address holds the filter
	p.shows(".range", "1–10 of 10")
	p.until(`document.querySelector('[name=search]').value === 'K-11'`)
	p.choose("book", "beta")
	p.shows(".empty h3", "No position matches")
	for _, c := range []struct {
		name, value string
		want        []string
	}{
		{"underlying", "ACME", []string{"call", "knock"}}, {"type", "put", []string{"bolt", "euro"}},
		{"exercise", "american", []string{"bolt"}}, {"status", "failed", []string{"novol"}},
		{"state", "expired", nil}, {"payoff", "cash-digital", nil}, {"barrier", "", []string{"knock"}}, {"stale", "", []string{"slow"}},
	} {
		p.click("[name=clear]")
		p.shows(".range", "1–50")
		p.until(`document.querySelector('[name=search]').value === ''`)
		if c.value == "" {
			p.click("[name=" + c.name + "]")
		} else {
			p.choose(c.name, c.value)
		}
		p.settle()
		p.shows(tradeIDs, c.want...)
		p.shows(".failure")
	}
}

func checkDownload(d *desk, p *tab) {
	_, want := stack.Fetch(d.t, d.APIURL+"/v1/valuations?book=bulk&sort=-value&format=csv&units=desk")
	if got := p.download("positions.csv"); got != want || strings.Count(got, "\n") != bulkSize+1 {
		p.t.Errorf("the file is\n%s\nwant all pages:\n%s", got, want)
	}
}

// download presses the CSV button, and returns the file that is saved.
func (p *tab) download(name string) string {
	p.t.Helper()
	dir := p.t.TempDir()
	_, err := chromedp.CallBrowser(p.ctx, cdpbrowser.SetDownloadBehavior, cdpbrowser.SetDownloadBehaviorParams{
		Behavior: "allow", DownloadPath: dir, BrowserContextID: chromedp.FromContext(p.ctx).BrowserContextID,
	})
	if err != nil {
		p.t.Fatal(err)
	}
	p.click("[name=csv]")
	var text []byte
	testenv.Eventually(p.t, func() (err error) {
		if text, err = os.ReadFile(filepath.Join(dir, name)); err == nil && len(text) == 0 {
			err = fmt.Errorf("%s is empty", name)
		}
		return err
	})
	return string(text)
}

func checkTradeAndRun(d *desk, p *tab) {
	v := d.valuation("knock")
	p.showsAmounts(".stats dd:not(.unit)", positionAsShown(v))
	p.showsNumber(".stats .unit [data-field=theta]", v.Theta/365, 4)
	p.mentions("#terms", "Rebate\n2.00 at hit")
	p.shows("#history .level.barrier text", "Barrier 90.00")

	// The chart's first point leads to the oldest run.
	history := get[report.TradeHistory](d, "/v1/trades/knock/valuations").Items
	first := history[len(history)-1]
	p.focus("#history tm-plot")
	p.press(kb.Home)
	p.showsNumber(".tooltip dd:nth-of-type(2)", first.Price, 4)
	p.press(kb.Enter)
	p.shows("h1", fmt.Sprint("Run ", first.RunID))

	run := get[report.RunDetail](d, fmt.Sprintf("/v1/runs/%d", first.RunID))
	p.shows("#positions a.name", "knock")
	p.showsNumber("#positions [data-field=price]", first.Price, 6)
	p.showsNumber("#positions [data-field=vega]", first.Vega/100, 6)
	p.showsAmounts(row("#totals", "alpha"), sumsAsShown(run.Totals[0].Sums))
	p.mentions("#record", run.Digest)
	p.mentions("#market", "Vol\n25%")
	p.click("[name=replay]")
	p.shows("#replay strong", "Identical.")

	p.visit("runs?underlying=ACME&purpose=live")
	var ids []string
	for _, r := range get[report.Page[report.Run]](d, "/v1/runs?underlying=ACME&purpose=live").Items {
		ids = append(ids, fmt.Sprint(r.RunID))
	}
	p.shows("#runs a.name", ids...)
}

func checkScenarios(d *desk, p *tab) {
	check := func(request string, currency int) {
		p.t.Helper()
		items := post[report.Scenarios](d, "/v1/scenarios", request).Items
		for _, s := range items {
			p.showsNumber(row(".heat", fmt.Sprint(s.Spot, s.Vol)), s.Totals[currency].PnL, 0)
		}
		if len(items) < 2 {
			p.t.Fatalf("%s gave %d scenarios", request, len(items))
		}
	}
	const dollars, euros = 1, 0
	check(`{"book":"alpha","spot_shift":[-0.2,-0.15,0,0.05,0.2],"vol_shift":[-0.1,0,0.05]}`, dollars)
	p.shows(".heat thead th:not(:first-child)", "−20%", "−15%", "−10%", "−5%", "0%", "+5%", "+10%", "+15%", "+20%")
	p.shows(".heat tbody th", "+10 pt", "+5 pt", "0 pt", "−5 pt", "−10 pt")
	p.focus(".heat .centre")
	p.press(kb.ArrowLeft + kb.ArrowLeft + kb.ArrowLeft + kb.ArrowUp)
	p.mentions("#heat .strip", "Spot −15%, vol +5 pt")
	p.mentions("#heat .strip", "Cash paid −4,000.00") // the short knock-out's rebate

	p.click("[name=unit][value=EUR]")
	p.choose("spot", "0.1")
	p.choose("rate", "0.01")
	p.choose("days", "30")
	check(`{"book":"alpha","spot_shift":[-0.025,0.1],"vol_shift":0.1,"rate_shift":0.01,"days":30}`, euros)
	p.visit("scenarios?trade=call")
	check(`{"trade":"call","spot_shift":[-0.1,0.1]}`, 0)
}

func checkEndOfDay(d *desk, p *tab) {
	explained := get[report.Explanation](d, "/v1/eod/"+d.date(-1)+"/pnl")
	var dollars float64
	for _, book := range explained.Books {
		for _, t := range book.Totals {
			if t.Failed > 0 {
				p.shows(row("#explain", book.Book+" "+t.Currency) + " .figure")
				continue
			}
			p.showsAmounts(row("#explain", book.Book+" "+t.Currency), map[string]float64{
				"pnl": t.Total, "delta": t.Delta, "gamma": t.Gamma, "vega": t.Vega, "theta": t.Theta, "rho": t.Rho,
				"new": t.New, "amended": t.Amended, "ended": t.Ended, "cash_flows": t.CashFlows, "unexplained": t.Unexplained,
			})
			if t.Currency == "USD" {
				dollars += t.Total
			}
		}
	}
	p.focus("#explain tm-plot")
	p.press(kb.End)
	p.showsNumber(".tooltip dd", dollars, 2)
	p.showsAmounts(row("#trades", "bolt alpha"), map[string]float64{"pnl": explained.Items[0].Total})
	p.mentions(".notice.bad", "1 of 126 positions could not be valued")
	p.mentions(".notice.warn", "SLOW")

	p.choose("book", "alpha")
	p.choose("date", d.date(-2))
	p.mentions(".notice", "This is the first end of day")
	for _, e := range get[report.EndOfDay](d, "/v1/eod/"+d.date(-2)+"?book=alpha").Books[0].Underlyings {
		p.showsAmounts(row("#totals", "of "+e.Underlying), sumsAsShown(e.Sums))
	}
	closing := get[report.Page[report.ClosingValuation]](d, "/v1/eod/"+d.date(-2)+"/valuations?trade=euro").Items[0]
	p.showsAmounts(row("#closing", "euro"), positionAsShown(closing.Valuation))
	p.click(row("#closing", "euro") + " [data-field=value]")
	p.shows(".title", fmt.Sprintf("Run %d\nEnd of day %s", closing.RunID, d.date(-2)))
}

func checkRejections(d *desk, p *tab) {
	refused := get[report.Page[report.Rejection]](d, "/v1/rejections").Items
	p.shows(".reason", refused[0].Reason.Message, refused[1].Reason.Message)
	p.choose("code", "unknown_field")
	p.shows(".reason", refused[0].Reason.Message)
	p.click(".payload summary")
	p.shows(".payload pre", `{"id":"typo","barier":90}`)
	p.choose("kind", "bust")
	p.shows(".empty h3", "No rejection matches")
}

func checkPipeline(d *desk, p *tab) {
	p.shows(".title .badge", "Keeping up")
	p.showsAmounts("#summary", map[string]float64{"backlog": 0, "halted": 0, "unowned": 0})
	shares := get[report.Pipeline](d, "/v1/pipeline").Shares
	for _, share := range shares {
		p.shows(row("#"+share.Role, fmt.Sprint(share.Number))+" td:nth-child(2)", share.Owner)
	}
	p.until(`document.querySelectorAll('.pair tbody tr').length == %s`, fmt.Sprint(len(shares)))
	p.until(`document.querySelector('#lag path.line').getAttribute('d').includes('L')`)
}

func checkCalculator(d *desk, p *tab) {
	const put = `"type":"put","spot":100,"strike":100,"years":1,"vol":0.25,"rate":0.05`
	p.showsNumber("#price [data-field=price]", 7.458941, 6) // Black-Scholes
	result := post[calculator.Result](d, "/v1/price", "{"+put+"}")
	for field, want := range map[string]float64{"delta": *result.Delta, "vega": *result.Vega / 100, "theta": *result.Theta / 365, "rho": *result.Rho / 100} {
		p.showsNumber("#price [data-field="+field+"]", want, 6)
	}
	var plotted []string
	for _, m := range post[calculator.Comparison](d, "/v1/compare", "{"+put+`,"no_greeks":true,"converge":true}`).Methods {
		p.showsNumber(row("#methods", string(m.Method))+" [data-field=price]", *m.Price, 6)
		if slices.ContainsFunc(m.Convergence, func(r calculator.Rung) bool { return math.Abs(r.Error) > 0 }) {
			plotted = append(plotted, string(m.Method))
		}
	}
	p.shows("#convergence .legend button", plotted...)
	p.shows(row("#methods", "binomial-crr")+" [data-field=order]", "1.0")
	p.click("#convergence .legend button")
	p.until(`document.querySelectorAll('tm-plot .curve:not(.faint)').length === 1`)

	p.fill("vol", "")
	p.fill("market_price", "7.458941"+kb.Enter)
	p.shows("#price [data-field=implied_vol]", "25.0000%")
	p.fill("vol", "1,5"+kb.Enter)
	p.mentions(".results", `Vol "1,5" is not a number`)
	p.expectStatus(422)
	p.fill("vol", "25"+kb.Enter)
	p.mentions(".results .notice", "2500%")
	p.shows(".results .figure")
}
