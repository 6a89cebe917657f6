package api_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

// pastDays is the length of the tests' history, which ends on the Sunday before monday.
const pastDays = 40

func pastDate(i int) string {
	return time.Date(2026, 3, 1+i-pastDays, 0, 0, 0, 0, time.UTC).Format(time.DateOnly)
}

// history publishes a close for each past day, after the changes that it returns, and the quote's market. adjust, if it
// is not nil, turns the i-th close into the price that was traded.
func (d desk) history(q quote, seed uint64, adjust func(i int, price float64) float64) (changes []float64) {
	d.t.Helper()
	d.send("market", `{"underlying":%q,"time":"2026-01-01T00:00:00Z","currency":%q,"closing_time":"16:00"}`, q.underlying, q.currency)
	random, price := rand.New(rand.NewPCG(seed, 0)), q.spot
	var ticks []string
	for i := range pastDays + 1 {
		if i > 0 {
			changes = append(changes, 0.02*random.NormFloat64())
			price *= 1 + changes[i-1]
		}
		traded := price
		if adjust != nil {
			traded = adjust(i, price)
		}
		ticks = append(ticks, fmt.Sprintf(`{"underlying":%q,"time":"%sT16:00:00Z","price":%v,"close":true}`, q.underlying, pastDate(i), traded))
	}
	d.send("tick", "[%s]", strings.Join(ticks, ","))
	d.market(q)
	return changes
}

func stock(id, book, underlying string, quantity float64) string {
	return fmt.Sprintf(`{"id":%q,"book":%q,"underlying":%q,"instrument":"stock","quantity":%v,"start":%q}`, id, book, underlying, quantity, monday.at)
}

// job follows a call that must become a job, and returns the address of its answer.
func (u user) job(line string) (path string) {
	u.t.Helper()
	a := u.call(line)
	if path = a.header.Get("Location"); a.status != http.StatusAccepted {
		u.t.Fatalf("%s: %d %s", line, a.status, a.body)
	}
	testenv.Eventually(u.t, func() error {
		if a := u.call(path); a.status == http.StatusAccepted {
			return fmt.Errorf("not finished: %s", a.body)
		}
		return nil
	})
	return path
}

func checkDays(t *testing.T, what string, v report.ValueAtRisk, pnl []float64, within float64) {
	t.Helper()
	for i, day := range v.Items {
		if math.Abs(day.PnL-pnl[i]) > within || day.To.String() != pastDate(i+1) {
			t.Errorf("%s: %s has %v, want %v on %s", what, day.To, day.PnL, pnl[i], pastDate(i+1))
		}
	}
	sorted := slices.Sorted(slices.Values(pnl))
	if math.Abs(v.VaR.VaR+sorted[1]) > within || math.Abs(v.ExpectedShortfall+(sorted[0]+sorted[1])/2) > within || len(v.Items) != pastDays || !v.Complete {
		t.Errorf("%s: %+v of %d days, complete: %v; the worst are %v", what, v.Loss, len(v.Items), v.Complete, sorted[:2])
	}
	for _, list := range [][]risk.Contribution{v.Contributions.Books, v.Contributions.Underlyings, v.Contributions.Trades} {
		var sum float64
		for _, c := range list {
			sum += c.Amount
		}
		near(t, what+": the sum of the contributions", sum, v.ExpectedShortfall)
	}
}

const shortWindow = `"days":40,"confidence":0.95`

func TestValueAtRiskIsALoopOverTheCalculator(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	changes, vols := d.history(monday, 1, nil), make([]float64, pastDays+1)
	var updates []string
	for i := range vols {
		vols[i] = 0.2 + 0.01*float64(i*i%5)
		updates = append(updates, fmt.Sprintf(`{"underlying":"X","time":"%sT12:00:00Z","vol":%v}`, pastDate(i), vols[i]))
	}
	d.send("market", "[%s]", strings.Join(updates, ","))
	d.send("tick", `{"underlying":"X","time":"%sT16:30:00Z","price":1,"close":true}`, pastDate(7))
	d.send("bust", `{"underlying":"X","time":"%sT16:30:00Z"}`, pastDate(7))
	terms := []string{`,"type":"call"`, `,"type":"put","exercise":"american"`, `,"barrier_type":"up-out","barrier":125`, `,"payoff":"cash-digital","cash":10`}
	sizes := []float64{-100, 70, 50, -30}
	value := func(spot, vol float64) (sum float64) {
		for i := range terms {
			sum += sizes[i] * *read[calculator.Result](d.user, `/v1/price {"spot":%v,"vol":%v,"rate":0.05,"yield":0.01,"strike":100,"years":%v%s}`,
				spot, vol, years(monday.at, june), terms[i]).Price
		}
		return sum
	}
	for i := range terms {
		d.send("trade", "%s", call(words(i), []string{"a", "b"}[i%2], sizes[i], 100, terms[i]))
	}
	pnl, base := make([]float64, pastDays), value(100, 0.2)
	for i := range pnl {
		pnl[i] = value(100*(1+changes[i]), 0.2*vols[i+1]/vols[i]) - base
	}
	v := read[report.ValueAtRisk](d.user, `/v1/var {%s}`, shortWindow)
	checkDays(t, "the firm", v, pnl, 1e-7)
	expect(t, "the factors", v.Factors, func(f risk.FactorMoves) string { return words(f.Underlying, f.Factor, f.Days) }, "X spot 40", "X vol 40")

	t.Run("a job gives the same bits", func(t *testing.T) {
		d := d.in(t)
		path := d.job(`/v1/var {"job":true,"books":["a","b"],` + shortWindow + `}`)
		if got, want := d.call(path).body, d.call(`/v1/var {`+shortWindow+`}`).body; got != want {
			t.Errorf("the job gave\n%s\nand the api\n%s", got, want)
		}
		if j := read[report.Page[report.Job]](d.user, "/v1/jobs").Items[0]; j.Status != report.Done || j.Parts != 2 || j.PartsDone != 2 {
			t.Errorf("the job is %+v", j)
		}
		near(t, "var in the download", number(d.download(path + "?format=csv&table=summary")[0]["var"]), v.VaR.VaR)
		expect(t, "the books", d.download(`/v1/var?format=csv&table=books {`+shortWindow+`}`), func(r map[string]string) string { return r["book"] },
			v.Contributions.Books[0].Book, v.Contributions.Books[1].Book)
	})
	t.Run("a proposal is what booking it gives", func(t *testing.T) {
		d := d.in(t)
		const hedge = `"underlying":"X","quantity":60,"strike":105,"expiry":"` + june + `"`
		p := read[report.ValueAtRisk](d.user, `/v1/var {%s,"trades":[{%s}]}`, shortWindow, hedge).Proposed
		d.send("trade", `{"id":"hedge","book":"a",%s}`, hedge)
		after := read[report.ValueAtRisk](d.user, `/v1/var {%s}`, shortWindow)
		near(t, "the change of var", p.VaRChange, after.VaR.VaR-v.VaR.VaR)
		near(t, "the shortfall", p.ExpectedShortfall, after.ExpectedShortfall)
	})
	for body, want := range map[string]string{
		`"confidence":99`: "write 0.99", `"days":0`: "at least 1", `"horizon":0`: "trading days", `"period":"x"`: "name none", `"dayz":1`: "days",
		`"from":"2001-01-01","to":"2001-12-31"`: "no official closes", `"reporting_currency":"SEK"`: "no rate from USD to SEK", `"books":[]`: "leave it out",
		`"trades":[{"underlying":"Q","instrument":"stock","quantity":1}]`: "Q has no spot", `"trades":[{"underlying":"X"}]`: "quantity",
	} {
		d.refused("/v1/var {"+body+"}", http.StatusUnprocessableEntity, want)
	}
	d.refused(`/v1/var {"books":["a","typo"]}`, http.StatusNotFound, "typo")
	d.refused(`/v1/var {"days":2501}`, http.StatusRequestEntityTooLarge, "2500")
	d.refused(`/v1/var?format=csv&table=x {}`, http.StatusUnprocessableEntity, "summary")
}

func TestHistoryAllowsForSplitsDividendsAndCurrencies(t *testing.T) {
	t.Parallel()
	settings, err := risk.ParseSettings(fmt.Appendf(nil, "periods: {all: {from: %s, to: %s}}\nscenarios: [{name: again, from: %s, to: %s}]",
		pastDate(1), pastDate(pastDays), pastDate(5), pastDate(25)))
	testenv.Must(t, err)
	d := newDesk(t, stack.Options{Risk: settings}, "")
	// It pays 3 on day 10, by a message that a later one replaces, and splits four for one on day 20.
	d.send("market", `[{"underlying":"L","time":"%sT00:00:00Z","dividends":[{"ex_date":%q,"amount":3},{"ex_date":%q,"amount":9}]},
		{"underlying":"L","time":"%sT00:00:00Z","dividends":[]}]`, pastDate(1), pastDate(10), pastDate(15), pastDate(12))
	d.send("split", `{"id":"s","underlying":"L","ex_date":%q,"ratio":4}`, pastDate(20))
	scale := 1.0
	share := d.history(quote{"L", "GBp", monday.at, 400, 0.2, 0.05, 0}, 2, func(i int, price float64) float64 {
		scale *= map[int]float64{10: -3 / price, 20: -0.75}[i] + 1
		return price * scale
	})
	d.send("market", `[{"underlying":"GBPUSD","time":%q,"base_currency":"GBP"},{"underlying":"EURUSD","time":%[1]q,"base_currency":"EUR"}]`, monday.at)
	pound, euro := d.history(quote{"GBPUSD", "USD", monday.at, 1.25, 0.1, 0, 0}, 3, nil), d.history(quote{"EURUSD", "USD", monday.at, 1.1, 0.1, 0, 0}, 4, nil)
	d.send("trade", "[%s,%s]", stock("l", "a", "L", 1000), stock("e", "b", "EURUSD", 5000))

	own, crossed, held, all := make([]float64, pastDays), make([]float64, pastDays), 4000*1.25/1.1, 1.0
	for i := range own {
		growth := (1 + share[i]) * (1 + pound[i]) / (1 + euro[i])
		if own[i], crossed[i] = 400_000*share[i], held*(growth-1); i >= 5 && i < 25 {
			all *= growth
		}
	}
	checkDays(t, "in pence", read[report.ValueAtRisk](d.user, `/v1/var {"book":"a",%s}`, shortWindow), own, 1e-6)
	// Euros that are counted in euros have no risk.
	checkDays(t, "in euros", read[report.ValueAtRisk](d.user, `/v1/var {"reporting_currency":"EUR","period":"all","confidence":0.95}`), crossed, 1e-6)
	d.refused(`/v1/var {}`, http.StatusUnprocessableEntity, "GBp and USD; give a reporting_currency")

	s := read[report.Scenarios](d.user, `/v1/scenarios {"reporting_currency":"EUR","named":["*"],"by":"trade","scenarios":[
		{"spot_shift":-0.1},{"currencies":{"GBP":-0.2,"CHF":0.1}},{"spot_shift":0.1,"underlyings":{"L":{"spot_shift":-0.5},"TYPO":{}}},
		{"from":"2001-01-01","to":"2001-02-01"}]}`)
	for i, want := range []float64{-0.1 * held, -0.2 * held, -0.5 * held, 0, held * (all - 1)} {
		near(t, fmt.Sprint("scenario ", i), s.Items[i].Totals[0].PnL, want)
		near(t, fmt.Sprint("its trades ", i), s.Items[i].Groups[0].PnL+s.Items[i].Groups[1].PnL, want)
	}
	if got := words(s.Unused, s.Items[3].Totals[0].Failed, s.Items[4].Name, s.Failures[0].Reason.Code); got != "[CHF TYPO] 2 again missing_fixing" {
		t.Errorf("unused, failed, name and reason: %s", got)
	}
	near(t, "the margin", read[report.Margin](d.user, `/v1/margin {"reporting_currency":"USD","indexes":["L"]}`).Totals[0].Margin, 0.08*5000+0.15*5500)
}

func TestPairedMovesAndTheFloor(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	calm := monday
	calm.vol = 0.07
	d.market(calm)
	d.send("trade", "[%s,%s]", call("1", "a", 10, 100, ""), call("2", "b", 5, 100, ""))
	var list []risk.Scenario
	for i := range 250 {
		list = append(list, risk.Scenario{Shift: risk.Shift{Spot: -float64(i) / 1000, Vol: float64(i) / 500}})
	}
	body, err := json.Marshal(list)
	testenv.Must(t, err)
	for i, row := range d.download(fmt.Sprintf(`/v1/scenarios?format=csv {"scenarios":%s}`, body)) {
		moved := calm
		moved.spot, moved.vol = 100*(1+list[i].Spot), 0.07+list[i].Vol
		near(t, "a paired move", number(row["value"]), 15*moved.call(100).Price)
	}
	floored := calm
	floored.vol = 0.01
	near(t, "a vol at its floor", read[report.Scenarios](d.user, `/v1/scenarios {"all_books":true,"vol_shift":-0.1,"vol_floor":0.01}`).Items[0].Totals[0].Value, 15*floored.call(100).Price)
	near(t, "vega by expiry", *read[report.Buckets](d.user, "/v1/risk?by=expiry,strike").Items[0].Vega, 15*calm.call(100).Vega)
	d.refused(`/v1/scenarios {"book":"a","days":1,"scenarios":[{}]}`, http.StatusUnprocessableEntity, "put them in each")
	d.refused(`/v1/risk?by=colour`, http.StatusUnprocessableEntity, "expiry")
}

// storedRisk closes a day, and waits for its risk to be that of the new revision.
func (d desk) storedRisk(date string) (rows []risk.ClosingRisk) {
	d.t.Helper()
	revision := d.closeDay(date).Revision.Revision
	testenv.Eventually(d.t, func() error {
		var page report.Page[risk.ClosingRisk]
		a := d.call("/v1/eod/" + date + "/risk")
		if a.status != http.StatusOK || json.Unmarshal([]byte(a.body), &page) != nil || page.Items[0].Revision != revision {
			return fmt.Errorf("not stored yet: %s", a.body)
		}
		rows = page.Items
		return nil
	})
	return rows
}

const closingSettings = "var: {days: 40, confidence: 0.95}\nmargin:\nscenarios: [{name: fall, spot_shift: -0.3}]"

func TestTheEndOfDayStoresItsRisk(t *testing.T) {
	t.Parallel()
	settings, err := risk.ParseSettings([]byte(closingSettings))
	testenv.Must(t, err)
	d := newDesk(t, stack.Options{Risk: settings}, "")
	changes := d.history(monday, 5, nil)
	d.send("trade", "[%s,%s]", stock("1", "a", "X", 10), stock("2", "b", "X", -4))
	d.send("tick", `{"underlying":"X","time":%q,"price":100,"close":true}`, mondayClose.at)
	live := read[report.ValueAtRisk](d.user, `/v1/var {"book":"a",%s}`, shortWindow)
	d.send("tick", `{"underlying":"X","time":%q,"price":80,"close":true}`, tuesdayClose.at) // which Monday must not know of
	rows := d.storedRisk("2026-03-02")
	expect(t, "Monday", rows, func(r risk.ClosingRisk) string {
		return fmt.Sprintf("%s %s %.6g %.6g", r.Book, r.Currency, *r.Margin, r.Scenarios[0].PnL)
	}, " USD 90 -180", "a USD 150 -300", "b USD 60 120")
	if near(t, "the firm's var", *rows[0].VaR, 0.6*live.VaR.VaR); *rows[1].VaR != live.VaR.VaR || live.VaR.VaR < -1000*slices.Max(changes) {
		t.Errorf("book a's var was %v, and %v is stored", live.VaR.VaR, *rows[1].VaR)
	}
	d.send("trade", `{"id":"3","book":"a","underlying":"X","instrument":"stock","quantity":500,"start":"2026-03-03T10:00:00Z"}`)
	near(t, "Tuesday's P&L on Monday's book", *d.storedRisk("2026-03-03")[1].UnchangedPnL, -200)
	for book, want := range map[string]int{"": 1, "a": 1, "b": 0} {
		if b := read[risk.Backtest](d.user, "/v1/var/history?book=%s", book); b.Observations != 1 || b.Exceptions != want {
			t.Errorf("the backtest of %q is %+v", book, b)
		}
	}
	near(t, "the view", testenv.Query[float64](t, d.DatabaseURL, `SELECT var FROM eod_risk WHERE book = 'a' AND date = '2026-03-02'`)[0], live.VaR.VaR)
	near(t, "the download", number(d.download("/v1/eod/2026-03-02/risk?format=csv&table=scenarios&book=b")[0]["pnl"]), 120)

	d.send("bust", `{"underlying":"X","time":"%sT16:00:00Z"}`, pastDate(30)) // the stored inputs stand, whatever becomes of the journal
	const replay = `/v1/var/replay {"date":"2026-03-03"}`
	if r := read[report.RiskReplay](d.user, "%s", replay); r.Verdict != valuation.Identical {
		t.Errorf("the replay is %+v", r)
	}
	for _, column := range []string{"results", "inputs"} {
		testenv.Exec(t, d.DatabaseURL, `SET session_replication_role = replica; UPDATE core.eod_risk SET `+column+` = replace(`+column+`::text, '0.95', '0.96')::json`)
		if r := read[report.RiskReplay](d.user, "%s", replay); r.Verdict != valuation.Different {
			t.Errorf("with altered %s, the replay is %+v", column, r)
		}
	}
}
