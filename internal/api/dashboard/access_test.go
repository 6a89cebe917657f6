package dashboard_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/api/dashboard"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
)

func TestTokens(t *testing.T) {
	d := newDesk(t)
	pages := d.pages("knock", "alpha")
	file := filepath.Join(t.TempDir(), "tokens.yaml")
	secret, err := api.CreateToken(file, "alpha-desk", report.Scope{Books: []string{"alpha"}})
	if err != nil {
		t.Fatal(err)
	}
	if d.API.Tokens, err = api.LoadTokens(file); err != nil {
		t.Fatal(err)
	}
	d.Restart(t)

	p := openTab(t, d.APIURL, "positions")
	p.expectStatus(http.StatusUnauthorized)
	p.shows("h1", "Sign in")
	p.focused("#token")
	for _, wrong := range []string{"tm_wrong", "two words"} {
		p.fill("token", wrong+kb.Enter)
		p.mentions(".notice", "This token is not known")
		p.until(`sessionStorage.length + localStorage.length === 0`)
	}
	p.fill("token", " "+secret+kb.Enter)
	p.shows(tradeIDs, "bolt", "call", "euro", "knock") // the page that was asked for
	p.until(`localStorage.length === 0 && !document.cookie && !performance.getEntries().some((e) => e.name.includes(%s))`, secret)
	if saved := p.download("positions.csv"); strings.Count(saved, "\n") != 5 {
		t.Errorf("the file should have alpha's four positions:\n%s", saved)
	}
	p.do(chromedp.Reload())
	p.onlyEventsRefresh()
	p.settle()
	d.ticks(map[string]float64{"EURO": 83})
	p.showsAmounts(row("#listing", "euro"), map[string]float64{"spot": 83})

	for _, page := range pages {
		p.visit(page)
		p.shows(".failure")
		p.until(`!/beta|bulk|slow|novol/i.test(document.body.textContent)`)
	}
	p.expectStatus(http.StatusForbidden)
	p.expectStatus(http.StatusNotFound)
	for page, want := range map[string]string{"trade?id=slow": "Not found", "book?id=beta": "Not found", "positions?book=beta": "Not for this token"} {
		p.visit(page)
		p.shows(".failure h3", want)
	}

	p.click(".sign-out")
	p.shows("h1", "Sign in")
	p.until(`sessionStorage.length === 0`)
	p.click("[name=remember]")
	p.fill("token", secret+kb.Enter)
	p.shows(".sign-out bdi", "alpha-desk")
	p.until(`Object.values(localStorage).includes(%s)`, secret)
	p.visit("books")
	if err := api.RevokeToken(file, "alpha-desk"); err != nil {
		t.Fatal(err)
	}
	p.mentions(".sign-in", "no longer accepted")
	p.shows(".figure")
}

func TestUsersTextStaysText(t *testing.T) {
	const (
		id     = `<img src=x onerror="document.title='run'">/../a?b=c&d#%41`
		book   = `"><script>alert(1)</script> & __proto__`
		symbol = `<b>EUR/USD</b>`
	)
	d := emptyDesk(t)
	d.market(symbol, `"currency":"USD","vol":0.2,"rate":0.01`)
	d.ticks(map[string]float64{symbol: 100})
	d.MustPublish(t, domain.KindTrade, d.trade(id, book, symbol, `"quantity":1,"type":"call","strike":100,"barrier_type":"up-out","barrier":150,"meta":{"note":"<i>hi</i>"}`))
	d.MustPublish(t, domain.KindTrade, d.trade("=1+1", "__proto__", symbol, `"quantity":1,"type":"put","strike":100`))
	d.close(-3)
	d.clock = d.clock.Add(24 * time.Hour)
	d.ticks(map[string]float64{symbol: 101})
	d.close(-2)
	const payload = `<svg onload=alert(1)>`
	d.Publish(t, domain.KindTick, payload)

	// Each link must also lead back to the very same name.
	p := openTab(t, d.APIURL, "books")
	p.shows("#books a.name", book, "__proto__")
	p.click("#books a.name")
	p.shows("h1", book)
	p.shows("#underlyings a.name", symbol)
	p.click("#underlyings a.name")
	p.shows(tradeIDs, id)
	p.click(tradeIDs)
	p.shows("h1", id)
	p.mentions("#terms", `{"note":"<i>hi</i>"}`)
	p.click("[data-field=value]")
	p.shows("#positions a.name", id)
	p.visit("rejections")
	p.shows(".payload summary", payload)

	for _, page := range d.pages(id, book) {
		p.visit(page)
		p.shows("main :is(img, script, i, [onerror], [onload], .failure)")
		p.until(`![...document.querySelectorAll('b')].some((e) => e.textContent === 'EUR/USD') && document.title.endsWith('Tickmark')`)
	}
	p.visit("positions")
	if saved := p.download("positions.csv"); !strings.Contains(saved, "\n'=1+1,") {
		t.Errorf("an id can become a formula:\n%s", saved)
	}

	// The policy would stop a script that did parse text as markup.
	p.expected = append(p.expected, "TrustedHTML")
	if _, err := evaluate[string](p, `document.body.innerHTML = '<b>bold</b>'`); !strings.Contains(fmt.Sprint(err), "TrustedHTML") {
		t.Errorf("assigning markup: %v, want a refusal", err)
	}
}

func TestHandler(t *testing.T) {
	serve := func(method, path, etag string) *httptest.ResponseRecorder {
		request, response := httptest.NewRequest(method, path, nil), httptest.NewRecorder()
		request.Header.Set("If-None-Match", etag)
		dashboard.Handler().ServeHTTP(response, request)
		return response
	}
	for path, kind := range map[string]string{"/": "text/html", "/js/main.js": "text/javascript", "/css/shell.css": "text/css", "/icon.svg": "image/svg+xml"} {
		response := serve(http.MethodGet, path, "")
		header := response.Header()
		if response.Code != http.StatusOK || !strings.HasPrefix(header.Get("Content-Type"), kind) || !strings.HasPrefix(header.Get("Content-Security-Policy"), "default-src 'none'") {
			t.Errorf("%s: %d %v", path, response.Code, header)
		}
		if again := serve(http.MethodGet, path, header.Get("ETag")); again.Code != http.StatusNotModified {
			t.Errorf("%s with its own tag: %d", path, again.Code)
		}
	}
	for _, path := range []string{"/js", "/js/", "/missing.js", "/../dashboard.go"} {
		if response := serve(http.MethodGet, path, ""); response.Code != http.StatusNotFound {
			t.Errorf("%s: %d, want 404", path, response.Code)
		}
	}
	if response := serve(http.MethodPost, "/", ""); response.Code != http.StatusMethodNotAllowed {
		t.Errorf("POST: %d, want 405", response.Code)
	}
}
