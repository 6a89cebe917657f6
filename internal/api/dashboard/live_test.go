package dashboard_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync/atomic"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
)

func TestFiguresFollowTheMarket(t *testing.T) {
	d := newDesk(t)
	p := openTab(t, d.APIURL, "book?id=alpha")
	p.onlyEventsRefresh()
	acme := row("#underlyings", "of ACME")
	p.focus(acme + " [data-field=value]")
	for _, spot := range []float64{104, 97} {
		d.ticks(map[string]float64{"ACME": spot})
		p.showsAmounts(acme, sumsAsShown(get[report.Book](d, "/v1/books/alpha").Underlyings[0].Sums))
	}
	p.focused(acme + " [data-field=value]")

	// A pause holds this page, while another tab sees the same tick.
	p.press("p")
	p.shows(".connection", "Paused")
	other := openTab(t, d.APIURL, "trade?id=knock")
	other.onlyEventsRefresh()
	other.shows("#events h3", "No events yet")
	d.ticks(map[string]float64{"ACME": 89.5})
	other.shows(".title .badge", "Knocked out")
	other.shows("#events [data-field=cash_flow]", "−4,000.00")
	other.shows("#history .event text", "Knock-out", "Knock-out")
	p.showsAmounts(acme, map[string]float64{"spot": 97})
	p.click(".connection")
	p.showsAmounts(acme, map[string]float64{"spot": 89.5})
	p.shows("#events .badge", "Knock-out")
	p.shows("#barriers h3", "No live barriers")

	other.visit("trade?id=call")
	d.MustPublish(t, domain.KindTrade, d.trade("call", "alpha", "ACME", `"version":2,"quantity":45,"multiplier":100,"type":"call","strike":105`))
	other.mentions(row("#versions", "2"), "Quantity: 30 → 45")
	other.showsAmounts(".stats dd:not(.unit)", positionAsShown(d.valuation("call")))
	d.MustPublish(t, domain.KindTrade, `{"id":"call","version":3,"cancelled":true}`)
	other.shows(".title .badge", "Cancelled")
	other.shows("#valuation")

	// Later pages stay at the moment of the first, so that no row is seen twice when the order changes.
	p.visit("positions?book=bulk&sort=-value")
	before := d.ids("book=bulk&sort=-value")
	p.click("[name=next]")
	p.mentions(".held", "Held at")
	d.MustPublish(t, domain.KindTrade, d.trade("largest", "bulk", "BOLT", `"quantity":1000,"type":"call","strike":50`))
	p.shows(tradeIDs, before[50:100]...)
	p.click("[name=next]")
	p.shows(tradeIDs, before[100:]...)
	p.click("[name=first]")
	p.shows(tradeIDs, append([]string{"largest"}, before[:49]...)...)
}

func TestFromEmptyToTheFirstValue(t *testing.T) {
	d := emptyDesk(t)
	p := openTab(t, d.APIURL, "books")
	p.onlyEventsRefresh()
	p.expectStatus(http.StatusNotFound)
	for page, want := range map[string]string{
		"positions": "No books yet", "scenarios": "No books yet", "eod": "No end of day has run yet", "runs": "No runs",
		"rejections": "Nothing has been refused", "nowhere": "This address names no page", "trade": "This address names no page",
		"trade?id=gone": "Not found", "book?id=gone": "Not found", "run?id=1": "Not found", "trade?id=..": "This cannot be shown",
	} {
		p.visit(page)
		p.shows(".empty h3", want)
	}
	p.visit("books")
	p.mentions(".empty", "tickmark import trades")

	// Two underlyings that state no currency may not share one.
	for _, symbol := range []string{"AAA", "BBB"} {
		d.MustPublish(t, domain.KindTrade, d.trade(symbol, "first", symbol, `"quantity":100,"type":"call","strike":100`))
	}
	p.shows(".tile h2", "AAA (no currency)", "BBB (no currency)")
	p.shows(".tile .badge.bad", "1 failed", "1 failed")
	for _, page := range d.pages("AAA", "first") {
		p.visit(page)
		p.shows(".failure")
	}
	p.visit("books")
	d.market("AAA", `"vol":0.2,"rate":0.01`)
	d.ticks(map[string]float64{"AAA": 100})
	p.showsAmounts(row(".tiles", "AAA (no currency)"), map[string]float64{"value": d.valuation("AAA").Value})
}

func TestTroubleIsSaidPlainly(t *testing.T) {
	d := newDesk(t)
	// A restart moves the api to another port, so the page talks to it through a proxy.
	var target atomic.Pointer[url.URL]
	follow := func() {
		address, _ := url.Parse(d.APIURL)
		target.Store(address)
	}
	follow()
	proxy := httptest.NewServer(&httputil.ReverseProxy{
		Rewrite:      func(r *httputil.ProxyRequest) { r.SetURL(target.Load()) },
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	})
	t.Cleanup(proxy.Close)
	p := openTab(t, proxy.URL, "positions?book=alpha")
	p.expectStatus(http.StatusBadGateway)
	p.expected = append(p.expected, "/v1/stream")
	p.onlyEventsRefresh()
	p.settle()

	d.Stop()
	p.shows(".connection", "Offline")
	p.mentions(".alerts", "are not being refreshed")
	p.shows(".dimmed td:first-child a.name", "bolt", "call", "euro", "knock")
	p.click("[name=csv]")
	p.mentions(".heading .error", "Nothing was saved")
	p.choose("type", "put") // the old rows must not pass for the answer
	p.mentions(".failure", "502")
	p.shows(tradeIDs)

	d.Restart(t)
	follow()
	p.shows(".connection", "Live")
	p.shows(tradeIDs, "bolt", "euro")
	p.shows(".alerts .notice")
	d.ticks(map[string]float64{"EURO": 77})
	p.showsAmounts(row("#listing", "euro"), positionAsShown(d.valuation("euro")))

	testenv.Exec(t, d.DatabaseURL, fmt.Sprintf(`SET session_replication_role = replica; UPDATE core.results SET price[1] = 99 WHERE run_id = %d`, d.valuation("euro").RunID))
	p.visit("trade?id=euro")
	p.click("[name=replay]")
	p.shows("#replay strong", "Different.")
	p.mentions("#differences tbody", "euro\tprice\t99")

	testenv.Exec(t, d.DatabaseURL, `UPDATE core.leases SET halted = 'messages 5 to 9 are missing' WHERE role = 'pricer' AND number = 3`)
	p.mentions(".alerts", "reading has halted on 1 of the lanes and partitions")
	p.click(".alerts a")
	p.mentions(row("#pricer", "3"), "messages 5 to 9 are missing")
	p.mentions("main .notice", "tickmark resume")
}
