package api_test

import (
	"cmp"
	"crypto/rand"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

// TestTwoDays reads every route as the read-only role, after two days of trading.
func TestTwoDays(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	between := d.playTwoDays()

	role := "reader_" + strings.ToLower(rand.Text())
	testenv.Exec(t, d.DatabaseURL, "CREATE ROLE "+role+" LOGIN; CALL core.grant_read('"+role+"')")
	readOnly := testenv.Store(t, d.DatabaseURL+"&user="+role)
	testenv.Must(t, readOnly.Ready(t.Context()))
	if _, err := readOnly.Resume(t.Context()); err == nil || !strings.Contains(err.Error(), "permission denied") {
		t.Fatalf("the read-only role's write gave %v", err)
	}
	server := httptest.NewServer(api.New(api.Config{Store: readOnly, Log: testenv.Logger(t)}))
	defer server.Close()
	d.url = server.URL

	for name, test := range map[string]func(desk){
		"valuations": testValuations, "screens": testScreens, "books": testBooks, "book history": testBookHistory,
		"trades": testTrades, "runs": testRuns, "rejections": testRejections, "pipeline": testPipeline,
		"end of day": testEndOfDay, "pnl": testPnL, "csv": testCSV, "bad requests": testBadRequests,
		"scenarios": testScenarios, "bad scenarios": testBadScenarios, "manual": testManual,
		"as of": func(d desk) { testAsOf(d, between) }, "views": func(d desk) { testViews(d, role, between) },
	} {
		t.Run(name, func(t *testing.T) { test(d.in(t)) })
	}
}

func testValuations(d desk) {
	all := rows[report.Valuation](d.user, "/v1/valuations?book=alpha")
	expect(d.t, "alpha", all, func(v report.Valuation) string {
		return words(v.TradeID, v.TradeVersion, v.Status, v.State, v.Currency, v.Stale)
	},
		formulaID+" 1 ok live JPY true", "expired 1 ok expired USD false", "grown 2 ok live USD true", "held 1 ok live USD true",
		"knocked 1 ok knocked-out USD false", "moved 2 ok live USD true", "new 1 ok live USD true", "orphan 1 failed live  false", "restruck 2 ok live USD true")
	for _, v := range all {
		if c, ok := open[v.TradeID]; ok {
			want := tuesday.call(c.strike)
			for name, pair := range map[string][2]float64{
				"price": {v.Price, want.Price}, "value": {v.Value, c.size * want.Price}, "delta": {v.Delta, want.Delta}, "gamma": {v.Gamma, want.Gamma},
				"vega": {v.Vega, want.Vega}, "theta": {v.Theta, want.Theta}, "rho": {v.Rho, want.Rho}, "spot": {v.Spot, tuesday.spot},
			} {
				near(d.t, v.TradeID+" "+name, pair[0], pair[1])
			}
			if v.ValuedAt.String() != tuesday.at {
				d.t.Errorf("%s is valued at %s", v.TradeID, v.ValuedAt)
			}
		}
		if v.TradeID == "orphan" && (v.Figures != nil || v.Reason.Code != domain.MissingMarket) {
			d.t.Errorf("the trade with no market: %+v", v)
		}
	}
	for filter, want := range map[string][]string{
		"underlying=EUR/JPY": {formulaID}, "trade=held": {"held"}, "book=beta": {"beta-1", "beta-2"}, "book=beta&underlying=X": {"beta-1"},
		"book=gamma": nil, "trade=cancelled": nil, "trade=held&book=beta": nil, "underlying=nothing": nil,
	} {
		expect(d.t, filter, rows[report.Valuation](d.user, "/v1/valuations?%s", filter), tradeID, want...)
	}
	if body := d.call("/v1/valuations?book=gamma").body; !strings.HasPrefix(body, `{"items":[],`) {
		d.t.Errorf("an empty list is %s", body)
	}
}

func testScreens(d desk) {
	for screen, want := range map[string][]string{
		"status=failed": {"orphan"}, "state=knocked-in": {"beta-1"}, "search=OWN": {"grown"}, "search=%25": nil, "barrier=true": {"beta-1", "knocked"},
		"type=put": nil, "exercise=european&payoff=vanilla&status=ok&book=beta": {"beta-1", "beta-2"},
		"stale=true&underlying=X&book=alpha&sort=-quantity": {"grown", "held", "moved", "new", "restruck"},
	} {
		expect(d.t, screen, rows[report.Valuation](d.user, "/v1/valuations?%s", screen), tradeID, want...)
		if total := read[report.Valuations](d.user, "/v1/valuations?%s&limit=1", screen).Total; *total != len(want) {
			d.t.Errorf("%s: the total is %d, want %d", screen, *total, len(want))
		}
	}
}

// checkSorts compares each order with that of the rows as a download shows them.
func checkSorts(u user, filter string) {
	plain := u.download("/v1/valuations?format=csv&" + filter)
	document, _ := router()
	for _, p := range document.Paths["/v1/valuations"].Get.Parameters {
		if p.Name != "sort" {
			continue
		}
		for _, order := range p.Schema.Enum {
			key, down := strings.CutPrefix(order.(string), "-")
			want := slices.Clone(plain)
			slices.SortStableFunc(want, func(a, b map[string]string) int { return compareBy(key, down, a, b) })
			var ids []string
			for _, row := range want {
				ids = append(ids, strings.TrimPrefix(row["trade_id"], "'"))
			}
			expect(u.t, order.(string), read[report.Valuations](u, "/v1/valuations?sort=%s&%s", order, filter).Items, tradeID, ids...)
		}
	}
}

func compareBy(key string, down bool, a, b map[string]string) int {
	column, scaled := strings.CutPrefix(key, "position_")
	if a[column] == "" || b[column] == "" {
		return cmp.Compare(len(b[column]), len(a[column]))
	}
	figure := func(row map[string]string) float64 {
		if scaled {
			return number(row[column]) * number(row["quantity"]) * number(row["multiplier"])
		}
		return number(row[column])
	}
	order := cmp.Compare(figure(a), figure(b))
	if slices.Contains([]string{"trade_id", "book", "underlying", "expiry"}, key) {
		order = cmp.Compare(strings.TrimPrefix(a[key], "'"), strings.TrimPrefix(b[key], "'"))
	}
	if down {
		return -order
	}
	return order
}

func number(cell string) float64 {
	x, _ := strconv.ParseFloat(cell, 64)
	return x
}

func testAsOf(d desk, between domain.Instant) {
	then := rows[report.Valuation](d.user, "/v1/valuations?underlying=X&as_of=%s", between)
	expect(d.t, "Monday's", then, func(v report.Valuation) string { return words(v.TradeID, v.TradeVersion, v.Book, v.State, v.Spot) },
		"beta-1 1 beta live 100", "cancelled 1 alpha live 100", "expired 1 alpha live 100", "grown 1 alpha live 100", "held 1 alpha live 100",
		"knocked 1 alpha live 100", "moved 1 gamma live 100", "restruck 1 alpha live 100")
	near(d.t, "Monday's price", then[4].Price, monday.call(100).Price)
	near(d.t, "the distance to the barrier", *then[5].BarrierDistance, 0.03)
	checkSorts(d.user, "as_of="+between.String())
	checkSorts(d.user, "")

	gamma := read[report.Book](d.user, "/v1/books/gamma?as_of=%s", between)
	near(d.t, "Monday's total", gamma.Totals[0].Value, 7*monday.call(100).Price)
	expect(d.t, "Monday's trades", rows[report.TradeVersion](d.user, "/v1/trades?book=gamma&as_of=%s", between), func(v report.TradeVersion) string { return v.ID }, "moved")
	expect(d.t, "before anything was stored", rows[report.Valuation](d.user, "/v1/valuations?as_of=2026-03-03T00:00:00+01:00"), tradeID)
}

// testViews holds the public views to what the routes say.
func testViews(d desk, role string, between domain.Instant) {
	for from, path := range map[string]string{
		"latest_valuations":                            "/v1/valuations?",
		"valuations_as_of('" + between.String() + "')": "/v1/valuations?as_of=" + between.String(),
		"valuations WHERE trade_id = 'grown'":          "/v1/trades/grown/valuations?",
		"eod_valuations WHERE date = '2026-03-03'":     "/v1/eod/2026-03-03/valuations?",
	} {
		want := testenv.Query[string](d.t, d.DatabaseURL+"&user="+role, `
			SELECT concat_ws(' ', trade_id, trade_version, book, run_id, status, state, value, delta, reason_code) FROM `+from+` ORDER BY trade_id, run_id DESC`)
		expect(d.t, from, d.download(path+"&format=csv"), func(row map[string]string) string {
			cells := words(row["trade_id"], row["trade_version"], row["book"], row["run_id"], row["status"], row["state"], row["value"], row["delta"], row["reason_code"])
			return strings.TrimPrefix(strings.Join(strings.Fields(cells), " "), "'")
		}, want...)
	}
	total := testenv.Query[float64](d.t, d.DatabaseURL+"&user="+role, `SELECT value FROM book_totals WHERE (book, underlying) = ('alpha', 'X')`)
	near(d.t, "book_totals", total[0], tuesday.worth(priceOf))
}

func testBooks(d desk) {
	expect(d.t, "books", rows[report.Book](d.user, "/v1/books"), func(b report.Book) string { return b.Book }, "alpha", "beta")
	alpha := read[report.Book](d.user, "/v1/books/alpha")
	expect(d.t, "alpha's totals", alpha.Totals, func(t report.Total) string {
		return words(t.Currency, t.Underlying, t.Positions, t.Failed, t.DayPnL != nil, t.DayPnLMissing)
	}, "N 1 1 false 1", "JPY  1 0 true 0", "USD  7 0 true 0")
	near(d.t, "the yen", alpha.Totals[1].Value, -1000*yen.call(165).Price)
	usd, delta := alpha.Totals[2], tuesday.worth(func(f report.Figures) float64 { return f.Delta })
	near(d.t, "value", usd.Value, tuesday.worth(priceOf))
	near(d.t, "cash delta", usd.CashDelta, delta*tuesday.spot)
	near(d.t, "cash gamma", usd.CashGamma, tuesday.worth(func(f report.Figures) float64 { return f.Gamma })*tuesday.spot*tuesday.spot)
	near(d.t, "vega", usd.Vega, tuesday.worth(func(f report.Figures) float64 { return f.Vega }))
	near(d.t, "cash paid", usd.CashPaid, 10*2+10*(104-101))
	near(d.t, "the day's P&L", *usd.DayPnL, tuesday.worth(priceOf)-tuesdayClose.worth(priceOf))
	near(d.t, "the day's P&L where no tick has come since the close", *alpha.Totals[1].DayPnL, 0)
	expect(d.t, "alpha's underlyings", alpha.Underlyings, func(e report.Exposure) string { return words(e.Underlying, e.Spot, e.Stale) },
		"EUR/JPY 160 true", "N 0 false", "X 104.5 true")
	near(d.t, "delta", alpha.Underlyings[2].Delta, delta)
	if alpha.DayPnLSince.String() != "2026-03-03" {
		d.t.Errorf("the day's P&L is since %s", alpha.DayPnLSince)
	}
	if gamma := read[report.Book](d.user, "/v1/books/gamma"); len(gamma.Totals) != 0 {
		d.t.Errorf("a book that has been emptied has %+v", gamma.Totals)
	}
}

func testBookHistory(d desk) {
	points := read[report.BookHistory](d.user, "/v1/books/alpha/history?underlying=X&points=3").Items
	expect(d.t, "times", points, func(p report.BookPoint) string { return words(p.Time, p.Currency, p.Positions) },
		monday.at+" USD 6", "2026-03-03T04:00:00Z USD 6", tuesday.at+" USD 7")
	near(d.t, "the last point", points[2].Value, tuesday.worth(priceOf))
	points = read[report.BookHistory](d.user, "/v1/books/gamma/history?points=2&to=2026-03-02T20:00:00Z").Items
	near(d.t, "gamma on Monday night", points[1].Value, 7*monday.call(100).Price)
	expect(d.t, "each currency apart", read[report.BookHistory](d.user, "/v1/books/beta/history?points=1").Items,
		func(p report.BookPoint) string { return p.Currency }, "CHF", "USD")
}

func testTrades(d desk) {
	version := func(v report.TradeVersion) string { return words(v.ID, v.Number(), v.Book, v.Quantity, v.Cancelled) }
	expect(d.t, "versions", read[report.TradeDetail](d.user, "/v1/trades/grown").Versions, version, "grown 1 alpha 10 false", "grown 2 alpha 15 false")
	expect(d.t, "trades", rows[report.TradeVersion](d.user, "/v1/trades?book=alpha")[:3], version,
		formulaID+" 1 alpha -1000 false", "cancelled 2 alpha 10 true", "expired 1 alpha 10 false")
	if fx := read[report.TradeDetail](d.user, "/v1/trades/%s", url.PathEscape(formulaID)); fx.Meta == nil || string(*fx.Meta) != `{"desk":"fx"}` {
		d.t.Errorf("meta is %s", fx.Meta)
	}

	mark := func(v report.Valuation) string { return words(v.TradeVersion, v.Spot, v.State) }
	for query, want := range map[string][]string{
		"grown/valuations":   {"2 104.5 live", "2 104 live", "2 101 live", "1 101 live", "1 100 live", "1 100 live"},
		"knocked/valuations": {"1 104 knocked-out", "1 101 live", "1 100 live", "1 100 live"},
		"held/valuations?from=2026-03-03T11:00:00Z&to=2026-03-03T16:00:00Z": {"1 104 live"},
		"held/valuations?from=2026-03-04T00:00:00Z":                         nil,
		"held/valuations?points=3":                                          {"1 104.5 live", "1 100 live"},
		"cancelled/valuations?from=2026-03-03T00:00:00Z":                    {"1 101 live", "1 100 live"},
	} {
		expect(d.t, query, rows[report.Valuation](d.user, "/v1/trades/%s", query), mark, want...)
	}
	near(d.t, "the first price", rows[report.Valuation](d.user, "/v1/trades/restruck/valuations?to=%s", monday.at)[0].Value, -10*monday.call(100).Price)

	event := func(e report.Event) string { return words(e.TradeID, e.Kind, e.Tick.Price, e.CashFlow) }
	expect(d.t, "a trade's events", rows[report.Event](d.user, "/v1/trades/knocked/events"), event, "knocked knock-out 104 20")
	expect(d.t, "all events", rows[report.Event](d.user, "/v1/events"), event, "expired expiry 104 30", "knocked knock-out 104 20", "beta-1 knock-in 104 0")
	expect(d.t, "one kind", rows[report.Event](d.user, "/v1/events?kind=expiry&book=alpha&underlying=X"), event, "expired expiry 104 30")
}

func testRuns(d desk) {
	all := rows[report.Run](d.user, "/v1/runs")
	var want []string
	for _, id := range testenv.Query[int64](d.t, d.DatabaseURL, `SELECT run_id FROM runs ORDER BY 1 DESC`) {
		want = append(want, words(id, valuation.Identical))
	}
	expect(d.t, "replays", all, func(r report.Run) string {
		return words(r.RunID, read[valuation.Replay](d.user, "/v1/runs/%d/replay", r.RunID).Verdict)
	}, want...)
	expect(d.t, "X's ends of day", rows[report.Run](d.user, "/v1/runs?underlying=X&purpose=eod"),
		func(r report.Run) string { return words(r.Date, r.Spot, *r.Positions, r.Trigger) }, "2026-03-03 104 8 eod", "2026-03-02 100 8 eod")

	held := rows[report.Valuation](d.user, "/v1/valuations?trade=held")[0]
	run := read[report.RunDetail](d.user, "/v1/runs/%d?trade=held", held.RunID)
	if got := words(*run.Market.Vol, *run.Market.Rate, run.Spot, run.ValuedAt, run.Trigger, run.Source, len(run.Digest), run.Items[0].Trade.Size()); got != "0.22 0.051 104.5 "+tuesday.at+" tick test 64 100" {
		d.t.Errorf("the run's inputs are %s", got)
	}
	near(d.t, "the run's price", run.Items[0].Price, held.Price)
	expect(d.t, "the run's positions", rows[report.RunPosition](d.user, "/v1/runs/%d", held.RunID), func(p report.RunPosition) string { return p.TradeID },
		"beta-1", "expired", "grown", "held", "moved", "new", "restruck")
}

func testRejections(d desk) {
	all := rows[report.Rejection](d.user, "/v1/rejections")
	show := func(r report.Rejection) string { return words(r.Kind, r.Book, r.Reason.Code, r.Payload) }
	expect(d.t, "rejections", all, show,
		"tick  malformed =beta\uFFFD", `trade beta invalid_input {"id":"beta-bad","book":"beta"}`, `trade alpha unknown_field {"id":"bad","book":"alpha","strik":1}`)
	expect(d.t, "filtered", rows[report.Rejection](d.user, "/v1/rejections?kind=trade&source=test&code=unknown_field&book=alpha"), show, show(all[2]))
	if exact := read[report.Rejection](d.user, "/v1/rejections/%d", all[0].ID).PayloadBase64; string(exact) != "=beta\xff" {
		d.t.Errorf("the exact payload is %q", exact)
	}
}

func testPipeline(d desk) {
	if p := read[report.Pipeline](d.user, "/v1/pipeline"); len(p.Shares) != 8+16 || p.Halted != 0 || p.Backlog != 0 {
		d.t.Errorf("the pipeline at rest is %+v", p)
	}
}

func testCSV(d desk) {
	valuations := d.download("/v1/valuations?book=alpha&format=csv")
	fx, orphan := valuations[0], valuations[7]
	near(d.t, "a negative value, which stays a number", number(fx["value"]), -1000*yen.call(165).Price)
	if got := words(fx["trade_id"], fx["quantity"], fx["valued_at"], fx["expiry"]); got != words("'"+formulaID, -1000, yen.at, june) {
		d.t.Errorf("the row is %s", got)
	}
	if orphan["price"]+orphan["value"]+orphan["spot"] != "" || orphan["reason_code"] != "missing_market" || orphan["reason"] == "" {
		d.t.Errorf("the failed row is %v", orphan)
	}
	if payload := d.download("/v1/rejections?format=csv")[0]["payload"]; payload != "'=beta\uFFFD" {
		d.t.Errorf("the payload is %q", payload)
	}

	link := d.call("/v1/valuations?book=alpha&format=csv&limit=7").header.Get("Link")
	next, _, _ := strings.Cut(strings.TrimPrefix(link, "<"), `>; rel="next"`)
	expect(d.t, "the second page", d.download(next), func(row map[string]string) string { return row["trade_id"] }, "orphan", "restruck")

	document, _ := router()
	for path, item := range document.Paths {
		if item.Get != nil && item.Get.Responses["200"].Content["text/csv"] != nil && !slices.Contains(riskOperations, item.Get.OperationID) {
			if table := d.download(d.example(path) + "?format=csv"); len(table) == 0 {
				d.t.Errorf("%s has no rows as CSV", path)
			}
		}
	}
}

// example fills in a route's path with things of book alpha.
func (d desk) example(path string) string {
	id := "knocked"
	switch strings.Split(path, "/")[2] {
	case "runs":
		id = words(read[report.Valuations](d.user, "/v1/valuations?trade=held").Items[0].RunID)
	case "rejections":
		id = words(read[report.Page[report.Rejection]](d.user, "/v1/rejections?book=alpha").Items[0].ID)
	}
	return strings.NewReplacer("{id}", id, "{book}", "alpha", "{underlying}", "X", "{date}", "2026-03-03").Replace(path)
}

func testBadRequests(d desk) {
	cursor := read[report.Valuations](d.user, "/v1/valuations?limit=1").Next
	for words, line := range map[string]string{
		`did you mean "book"?`: "/v1/valuations?bok=alpha", "this route takes none": "/v1/pipeline?book=alpha",
		"given 2 times": "/v1/valuations?book=alpha&book=beta", "percent-encoded": "/v1/valuations?book=a;b",
		"book holds a NUL": "/v1/valuations?book=%00", "not UTF-8": "/v1/trades/%ff",
		"limit: expected number <= 1000": "/v1/valuations?limit=1001", "limit: expected number >= 1": "/v1/runs?limit=0",
		"RFC 3339": "/v1/valuations?as_of=yesterday", "not a date": "/v1/eod/03-03-2026", "id: invalid integer": "/v1/runs/last",
		"sort: expected": "/v1/valuations?sort=size", "format: expected": "/v1/books?format=xml",
		"not one of this list's": "/v1/valuations?cursor=abc", "parameters unchanged": "/v1/valuations?book=beta&cursor=" + cursor,
		"is before from":      "/v1/trades/held/valuations?from=" + tuesday.at + "&to=" + monday.at,
		"is after 2026-03-02": "/v1/eod/2026-03-02/pnl?from=2026-03-03", "needs from": "/v1/eod/2026-03-03/pnl?from_revision=1",
	} {
		d.refused(line, http.StatusUnprocessableEntity, words)
	}
	for line, words := range map[string]string{
		"/v1/trades/none": `no trade "none"`, "/v1/trades/none/valuations": "no trade", "/v1/trades/none/events": "no trade",
		"/v1/books/none": "no book", "/v1/books/none/history": "no book", "/v1/runs/1": "no run 1", "/v1/runs/1/replay": "no run 1",
		"/v1/rejections/99": "no rejection", "/v1/eod/2026-03-04": "tickmark eod --date 2026-03-04", "/v1/eod/2026-03-03?revision=2": "no revision 2",
		"/v1/eod/2026-03-02/pnl": "no end of day before", "/v1/eod/2026-03-04/progress": "no such request", "/v1/nothing": "no route",
	} {
		d.refused(line, http.StatusNotFound, words)
	}
	d.refused("/v1/trades {}", http.StatusMethodNotAllowed, "takes GET")
	d.refused("/v1/price", http.StatusMethodNotAllowed, "takes POST")
}

// testManual holds docs/api.md to the routes and views that exist.
func testManual(d desk) {
	text, err := os.ReadFile("../../docs/api.md")
	testenv.Must(d.t, err)
	document, _ := router()
	names := testenv.Query[string](d.t, d.DatabaseURL, `
		SELECT DISTINCT '`+"`"+`' || unnest(ARRAY[table_name, column_name]) FROM information_schema.columns
		WHERE table_schema = 'public' AND table_name <> 'schema_migrations'`)
	for _, name := range slices.AppendSeq(names, maps.Keys(document.Paths)) {
		if !strings.Contains(string(text), name+"`") {
			d.t.Errorf("the manual does not mention %s", name)
		}
	}
}
