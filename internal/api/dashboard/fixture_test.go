package dashboard_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/api/dashboard"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// desk is a running Tickmark. Its clock starts three days ago, and only moves when a test moves it.
type desk struct {
	*stack.Stack
	t     *testing.T
	today time.Time
	clock time.Time
}

func emptyDesk(t *testing.T) *desk {
	t.Helper()
	today := time.Now().UTC().Truncate(24 * time.Hour)
	config := api.Config{Dashboard: dashboard.Handler(), StaleAfter: 12 * time.Hour}
	return &desk{Stack: stack.Start(t, stack.Options{API: config}), t: t, today: today, clock: today.AddDate(0, 0, -3)}
}

const bulkSize = 120

// newDesk has three books over two closes. alpha has dollars and euros; beta has a stale position and a failed one;
// bulk has enough positions to fill three pages.
func newDesk(t *testing.T) *desk {
	t.Helper()
	d := emptyDesk(t)
	d.market("ACME", `"currency":"USD","vol":0.25,"rate":0.04`)
	d.market("BOLT", `"currency":"USD","vol":0.4,"rate":0.04`)
	d.market("EURO", `"currency":"EUR","vol":0.2,"rate":0.02`)
	d.market("SLOW", `"currency":"EUR","vol":0.3,"rate":0.02`)
	d.market("NOVOL", `"currency":"GBP","rate":0.04`)
	d.ticks(map[string]float64{"ACME": 100, "BOLT": 50, "EURO": 80, "SLOW": 20, "NOVOL": 10})
	trades := []string{
		d.trade("call", "alpha", "ACME", `"quantity":30,"multiplier":100,"type":"call","strike":105`),
		d.trade("knock", "alpha", "ACME", `"quantity":-20,"multiplier":100,"type":"call","strike":95,"barrier_type":"down-out","barrier":90,"rebate":2`),
		d.trade("bolt", "alpha", "BOLT", `"quantity":500,"type":"put","strike":55,"exercise":"american"`),
		d.trade("euro", "alpha", "EURO", `"quantity":700,"type":"put","strike":80`),
		d.trade("slow", "beta", "SLOW", `"quantity":900,"type":"call","strike":20`),
		d.trade("novol", "beta", "NOVOL", `"quantity":10,"type":"call","strike":10`),
	}
	for i := range bulkSize {
		trades = append(trades, d.trade(fmt.Sprintf("bulk-%03d", i), "bulk", "BOLT", fmt.Sprintf(`"quantity":%d,"type":"call","strike":50`, 1+i*37%bulkSize)))
	}
	d.MustPublish(t, domain.KindTrade, "["+strings.Join(trades, ",")+"]")
	for i, spots := range []map[string]float64{{"ACME": 102, "BOLT": 49, "EURO": 81}, {"ACME": 99, "BOLT": 52, "EURO": 79}} {
		d.clock = d.today.AddDate(0, 0, i-2).Add(16 * time.Hour)
		d.ticks(spots)
		d.close(i - 2)
	}
	d.clock = time.Now().Truncate(time.Second)
	d.ticks(map[string]float64{"ACME": 101, "BOLT": 51, "EURO": 82, "NOVOL": 11})
	return d
}

func (d *desk) date(daysFromToday int) string {
	return d.today.AddDate(0, 0, daysFromToday).Format(time.DateOnly)
}

func (d *desk) now() string { return d.clock.UTC().Format(time.RFC3339) }

func (d *desk) market(underlying, fields string) {
	d.t.Helper()
	d.MustPublish(d.t, domain.KindMarket, fmt.Sprintf(`{"underlying":%q,"time":%q,%s}`, underlying, d.now(), fields))
}

// ticks publishes some spots a second on.
func (d *desk) ticks(spots map[string]float64) {
	d.t.Helper()
	d.clock = d.clock.Add(time.Second)
	var items []string
	for underlying, price := range spots {
		items = append(items, fmt.Sprintf(`{"underlying":%q,"time":%q,"price":%v}`, underlying, d.now(), price))
	}
	d.MustPublish(d.t, domain.KindTick, "["+strings.Join(items, ",")+"]")
}

func (d *desk) trade(id, book, underlying, fields string) string {
	return fmt.Sprintf(`{"id":%q,"book":%q,"underlying":%q,"start":%q,"expiry":%q,%s}`, id, book, underlying, d.now(), d.date(200), fields)
}

// close runs an end of day, and waits for its report.
func (d *desk) close(daysFromToday int) {
	d.t.Helper()
	d.MustPublish(d.t, domain.KindEndOfDay, fmt.Sprintf(`{"date":%q}`, d.date(daysFromToday)))
	testenv.Eventually(d.t, func() error {
		if status, body := stack.Fetch(d.t, d.APIURL+"/v1/eod/"+d.date(daysFromToday)); status != http.StatusOK {
			return errors.New(body)
		}
		return nil
	})
}

func get[T any](d *desk, path string) (document T) {
	d.t.Helper()
	d.Get(d.t, path, &document)
	return document
}

func post[T any](d *desk, path, body string) (document T) {
	d.t.Helper()
	response, err := http.Post(d.APIURL+path, "application/json", strings.NewReader(body))
	if err != nil {
		d.t.Fatal(err)
	}
	defer response.Body.Close()
	if err := json.UnmarshalRead(response.Body, &document); err != nil || response.StatusCode != http.StatusOK {
		d.t.Fatalf("POST %s: %s, %v", path, response.Status, err)
	}
	return document
}

func (d *desk) valuation(trade string) report.Valuation {
	d.t.Helper()
	return get[report.Valuations](d, "/v1/valuations?trade="+url.QueryEscape(trade)).Items[0]
}

// ids returns the trades of a list of valuations.
func (d *desk) ids(query string) (ids []string) {
	d.t.Helper()
	for _, v := range get[report.Valuations](d, "/v1/valuations?limit=1000&"+query).Items {
		ids = append(ids, v.TradeID)
	}
	return ids
}

// pages are all of them, with a trade and a book as the subjects of those that need one.
func (d *desk) pages(trade, book string) []string {
	run := fmt.Sprint(d.valuation(trade).RunID)
	trade, book = url.QueryEscape(trade), url.QueryEscape(book)
	return []string{
		"books", "book?id=" + book, "positions?book=" + book, "net?book=" + book, "trade?id=" + trade, "scenarios?book=" + book, "scenarios?trade=" + trade,
		"eod", "eod?book=" + book, "runs", "run?id=" + run, "markets", "rejections", "pipeline", "calculator?type=call&spot=100&strike=100&years=1&vol=0.2&rate=0.03",
	}
}

// sumsAsShown are a total's figures in the units of the pages.
func sumsAsShown(s report.Sums) map[string]float64 {
	return map[string]float64{
		"positions": float64(s.Positions), "value": s.Value, "cash_delta": s.CashDelta, "cash_gamma": s.CashGamma / 100,
		"vega": s.Vega / 100, "theta": s.Theta / 365, "rho": s.Rho / 100,
	}
}

func positionAsShown(v report.Valuation) map[string]float64 {
	size := v.Quantity * v.Multiplier
	return map[string]float64{"value": v.Value, "delta": v.Delta * size, "gamma": v.Gamma * size, "vega": v.Vega * size / 100, "theta": v.Theta * size / 365}
}
