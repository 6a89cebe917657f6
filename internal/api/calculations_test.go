package api_test

import (
	"context"
	"fmt"
	"io"
	"math"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// serve runs an api alone, on an empty database.
func serve(t *testing.T, config api.Config) user {
	t.Helper()
	config.Store, config.Log = testenv.Store(t, testenv.Database(t)), testenv.Logger(t)
	server := httptest.NewServer(api.New(config))
	t.Cleanup(server.Close)
	return user{t: t, url: server.URL}
}

// row is monday.call(100), less its closing brace.
var row = fmt.Sprintf(`{"strike":100,"spot":100,"years":%v,"vol":0.2,"rate":0.05,"yield":0.01`, years(monday.at, june))

func TestPriceAndCompare(t *testing.T) {
	t.Parallel()
	u, want := serve(t, api.Config{}), monday.call(100)
	one := read[calculator.Result](u, "/v1/price \ufeff\n%s}", row)
	near(t, "price", *one.Price, want.Price)
	near(t, "theta", *one.Theta, want.Theta)

	many := read[report.Page[calculator.Result]](u, `/v1/price [%[1]s,"id":"a"},%[1]s,"barier":1},7,%[1]s,"spot":1},{"id":"e","strike":1}]`, row).Items
	near(t, "the first of many", *many[0].Price, want.Price)
	expect(t, "each fails alone", many[1:], func(r calculator.Result) string { return words(r.ID, r.Status, r.Reason.Code) },
		"failed unknown_field", "failed malformed", "failed malformed", "e failed invalid_input")

	u.refused("/v1/price "+strings.Replace(row, "0.2,", "20,", 1)+"}", http.StatusUnprocessableEntity, "vol 20")
	u.refused("/v1/price "+row+`,"barier":1}`, http.StatusUnprocessableEntity, `did you mean "barrier"?`)
	u.refused("/v1/price "+row, http.StatusBadRequest, "malformed JSON")
	u.refused("/v1/price [", http.StatusBadRequest, "malformed JSON")
	u.refused("/v1/price ", http.StatusBadRequest, "expected an object")
	u.refused("/v1/compare "+row+`,"spot_shift":1}`, http.StatusUnprocessableEntity, "unknown field")

	comparison := read[calculator.Comparison](u, `/v1/compare %s,"tolerance":0.01,"no_greeks":true,"converge":true}`, row)
	near(t, "the reference", *comparison.Reference.Price, want.Price)
	for _, m := range comparison.Methods {
		if m.Status != calculator.OK || math.Abs(*m.Price-want.Price) > 0.05 || m.Method == option.BinomialCRR && len(m.Convergence) < 3 {
			t.Errorf("%s gives %+v", m.Method, m)
		}
	}
	if len(comparison.Methods) < 10 {
		t.Errorf("%d methods were compared", len(comparison.Methods))
	}
}

func TestLimitsOnRequests(t *testing.T) {
	t.Parallel()
	u := serve(t, api.Config{MaxCalculations: 1})
	long := row + strings.Repeat(" ", api.MaxBodyBytes) + "}"
	for _, body := range []io.Reader{strings.NewReader(long), io.MultiReader(strings.NewReader(long))} { // with its length, and without
		r := httptest.NewRequest(http.MethodPost, "http://localhost/v1/price", body)
		record(api.Config{}, r).expectProblem(t, "a long body", http.StatusRequestEntityTooLarge, "limit of 1048576 bytes")
	}
	u.refused("/v1/price ["+strings.Repeat("{},", api.MaxPriceRows)+"{}]", http.StatusRequestEntityTooLarge, "the limit is 1000")
	u.refused(`/v1/price {"dates":`+strings.Repeat("[", 40)+strings.Repeat("]", 40)+"}", http.StatusRequestEntityTooLarge, "nested")
	u.refused("/v1/price "+row+`,"method":"binomial-crr","steps":1000000000}`, http.StatusRequestEntityTooLarge, "steps")

	// Minutes of work hold the one slot, until their caller leaves.
	slow := "[" + strings.Repeat(row+`,"exercise":"american","type":"put","method":"binomial-crr","steps":50000},`, api.MaxPriceRows-1) + "{}]"
	ctx, leave := context.WithCancel(t.Context())
	defer leave()
	request := u.request(http.MethodPost, "/v1/price", slow)
	go func() {
		for ctx.Err() == nil { // a probe may have the slot just then
			attempt := request.Clone(ctx)
			attempt.Body, _ = request.GetBody()
			if response, err := http.DefaultClient.Do(attempt); err == nil {
				response.Body.Close()
			}
		}
	}()
	until := func(status int) (a answer) {
		testenv.Eventually(t, func() error {
			if a = u.call("/v1/price " + row + "}"); a.status != status {
				return fmt.Errorf("%d %s", a.status, a.body)
			}
			return nil
		})
		return a
	}
	busy := until(http.StatusTooManyRequests)
	busy.expectProblem(t, "a second calculation", http.StatusTooManyRequests, "limit of 1 calculations")
	if busy.header.Get("Retry-After") == "" {
		t.Error("the refusal has no Retry-After")
	}
	read[report.Valuations](u, "/v1/valuations")
	leave()
	until(http.StatusOK)
}

func record(config api.Config, r *http.Request) answer {
	w := httptest.NewRecorder()
	api.New(config).ServeHTTP(w, r)
	return answer{w.Code, w.Header(), w.Body.String()}
}

func testScenarios(d desk) {
	s := read[report.Scenarios](d.user, `/v1/scenarios {"book":"alpha","spot_shift":[-0.1,0,0.1],"vol_shift":[0,0.05],"rate_shift":[0,0.01],"days":[0,7]}`)
	if len(s.Items) != 24 || s.Items[1].Spot != 0 || s.Items[3].Vol != 0.05 || s.Items[6].Rate != 0.01 || s.Items[12].Days != 7 {
		d.t.Fatalf("the grid is %+v", s.Items)
	}
	for _, item := range s.Items {
		x, fx := tuesday, yen
		for _, q := range []*quote{&x, &fx} {
			q.spot, q.vol, q.rate = q.spot*(1+item.Spot), q.vol+item.Vol, q.rate+item.Rate
		}
		if item.Days > 0 {
			x.at, fx.at = "2026-03-10T17:00:00Z", "2026-03-09T15:00:00Z"
		}
		name := words(item.Shift)
		expect(d.t, name, item.Totals, func(t report.ScenarioTotal) string { return words(t.Currency+t.Underlying, t.Positions, t.Failed) }, "N 1 1", "JPY 1 0", "USD 7 0")
		near(d.t, name+" in yen", item.Totals[1].Value, -1000*fx.call(165).Price)
		near(d.t, name+" in dollars", item.Totals[2].Value, x.worth(priceOf))
		near(d.t, name+" P&L", item.Totals[2].PnL, x.worth(priceOf)-tuesday.worth(priceOf))
	}
	expect(d.t, "failures", s.Failures, func(f report.ScenarioFailure) string { return words(f.TradeID, f.Reason.Code) }, "orphan missing_market")
	expect(d.t, "runs", s.Runs, func(r report.Latest) string { return words(r.Underlying, r.Spot) }, "EUR/JPY 160", "N 0", "X 104.5")

	low := read[report.Scenarios](d.user, `/v1/scenarios {"trade":"held","vol_shift":-0.5}`)
	if low.Items[0].Totals[0].Failed != 1 || !strings.Contains(low.Failures[0].Reason.Message, "below zero") {
		d.t.Errorf("a vol below zero gives %+v", low)
	}
}

func testBadScenarios(d desk) {
	for body, words := range map[string]string{
		`{"spot_shift":0.1}`: "give the book or the trade", `{"book":"alpha","spot_shift":-10}`: "-0.05 is a fall of 5%",
		`{"book":"alpha","vol_shift":5}`: "percentage", `{"book":"alpha","days":-1}`: "forward", `{"book":"alpha","spot":[0]}`: `"spot_shift"`,
		`{"book":"alpha","days":[]}`: "one or more", `{"book":"alpha","days":[null]}`: "a number", `{"book":"\u0000"}`: "NUL",
	} {
		d.refused("/v1/scenarios "+body, http.StatusUnprocessableEntity, words)
	}
	for _, body := range []string{`{"book":"none"}`, `{"trade":"cancelled"}`, `{"trade":"held","book":"beta"}`} {
		d.refused("/v1/scenarios "+body, http.StatusNotFound, "no position to revalue")
	}
	d.refused(fmt.Sprintf(`/v1/scenarios {"book":"alpha","spot_shift":%[1]s,"vol_shift":%[1]s,"rate_shift":%[1]s,"days":%[1]s}`, zeros(10_000)),
		http.StatusRequestEntityTooLarge, "2500 shifts")
}

func zeros(n int) string { return "[" + strings.Repeat("0,", n-1) + "0]" }

func TestScenariosFollowTheLifecycle(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	const july = 130 // days, which are past the expiry
	up, down := monday, monday
	up.spot, down.spot = 120, 80
	for i, c := range []struct {
		terms       string
		spot, days  float64
		value, cash float64
	}{
		{`"barrier_type":"up-out","barrier":110,"rebate":2`, 0.2, 0, 0, 2},
		{`"barrier_type":"up-out","barrier":110,"rebate":2,"rebate_at":"expiry"`, 0.2, 0, 2 * math.Exp(-0.05*years(monday.at, june)), 0},
		{`"barrier_type":"up-out","barrier":110,"rebate":2,"rebate_at":"expiry"`, 0.2, july, 0, 2},
		{`"barrier_type":"up-out","barrier":110,"exercise":"american"`, 0.2, 0, 0, 0},
		{`"barrier_type":"double-out","barrier":90,"barrier_upper":110,"rebate":3`, -0.2, 0, 0, 3},
		{`"barrier_type":"up-in","barrier":110,"rebate":2`, 0.2, 0, up.call(100).Price, 0},
		{`"barrier_type":"down-in","barrier":90`, -0.2, 0, down.call(100).Price, 0},
		{`"barrier_type":"up-in","barrier":130,"rebate":2`, 0.2, july, 0, 2},
		{`"barrier_type":"up-out","barrier":110,"rebate":2,"observations":4`, 0.2, 31, 0, 2},
		{`"payoff":"vanilla"`, 0.2, july, 0, 20},
		{`"payoff":"cash-digital","cash":5`, 0.2, july, 0, 5},
		{`"payoff":"asian-arithmetic","observations":4`, 0.2, july, 0, 20},
		{`"payoff":"lookback-fixed","extreme":115`, -0.2, july, 0, 15},
	} {
		d.send("trade", "%s", call(words(i), "alpha", -10, 100, ","+c.terms))
		base := read[report.Valuations](d.user, "/v1/valuations?trade=%d", i).Items[0].Value
		s := read[report.Scenarios](d.user, `/v1/scenarios {"trade":"%d","spot_shift":[0,%v],"days":[0,%v]}`, i, c.spot, c.days)
		if unshifted := s.Items[0].Totals[0]; unshifted.Value != base || unshifted.PnL != 0 || len(s.Failures) > 0 {
			t.Errorf("%s: no shift gives %+v, not the stored %v; failures: %v", c.terms, unshifted, base, s.Failures)
		}
		got := s.Items[3].Totals[0]
		near(t, c.terms+": value", got.Value, -10*c.value)
		near(t, c.terms+": cash", got.CashFlows, -10*c.cash)
		near(t, c.terms+": P&L", got.PnL, -10*(c.value+c.cash)-base)
	}

	d.bookMany("tree", api.MaxSlowRevaluations/api.MaxShifts+1, `,"method":"binomial-crr","steps":10`)
	d.refused(`/v1/scenarios {"book":"tree","days":`+zeros(api.MaxShifts)+"}", http.StatusRequestEntityTooLarge, "21 positions need a tree")
}

// A scenario must give what the pipeline gives when the market really takes its path.
func TestAScenarioComesTrue(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	const exDate = "2026-03-20T04:00:00Z"
	d.market(monday)
	d.send("market", `{"underlying":"X","time":%q,"dividends":[{"ex_date":"`+exDate+`","amount":1}],
		"surface":[{"expiry":"2026-04-01","strike":100,"vol":0.3},{"expiry":%[2]q,"strike":90,"vol":0.25},{"expiry":%[2]q,"strike":110,"vol":0.2}]}`, monday.at, june)
	terms := []string{
		`"exercise":"american","type":"put"`, `"exercise":"bermudan","type":"put","observations":6`, `"payoff":"asset-digital"`,
		`"payoff":"asian-geometric"`, `"payoff":"asian-geometric","observations":12`, `"payoff":"asian-arithmetic","observations":12`,
		`"payoff":"lookback-fixed"`, `"payoff":"lookback-fixed","type":"put"`, `"payoff":"lookback-fixed","observations":4`,
		`"barrier_type":"up-out","barrier":107,"rebate":1,"observations":3`, `"barrier_type":"up-out","barrier":107,"rebate":1,"dates":["2026-06-01"]`,
		`"barrier_type":"up-in","barrier":107,"observations":12`, `"barrier_type":"double-out","barrier":90,"barrier_upper":125`,
	}
	for i, t := range terms {
		d.send("trade", "%s", call(words(i), words(i), 1, 100, ","+t+`,"tolerance":0.02`))
	}
	d.tick("X", "2026-03-17T15:00:00Z", 97)
	var foretold []report.ScenarioTotal
	for i := range terms {
		foretold = append(foretold, read[report.Scenarios](d.user, `/v1/scenarios {"book":"%d","spot_shift":0.125,"days":45}`, i).Items[0].Totals[0])
	}
	d.tick("X", "2026-03-17T15:00:00.000001Z", 97*1.125)
	d.tick("X", exDate, 97*1.125-1)
	d.tick("X", "2026-05-01T15:00:00Z", 97*1.125-1)
	for i, want := range foretold {
		got := read[report.Book](d.user, "/v1/books/%d", i).Totals[0]
		if got.Failed+want.Failed > 0 || math.Abs(got.Value-want.Value) > 1e-8 || got.CashPaid != want.CashFlows {
			t.Errorf("%s: foretold %+v, but it came to %+v", terms[i], want.Outcome, got.Sums)
		}
	}
}

// bookMany books calls whose ids are their book's name and a number.
func (d desk) bookMany(book string, n int, terms string) {
	d.t.Helper()
	const perMessage = 4000
	for first := 0; first < n; first += perMessage {
		var trades []string
		for i := first; i < min(n, first+perMessage); i++ {
			trades = append(trades, call(fmt.Sprintf("%s%05d", book, i), book, 1, float64(50+i%100), terms))
		}
		d.send("trade", "[%s]", strings.Join(trades, ","))
	}
}
