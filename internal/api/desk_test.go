package api_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// desk is a running Tickmark, and a user who sees all of it.
type desk struct {
	*stack.Stack
	user
}

func newDesk(t testing.TB, options stack.Options, token string) desk {
	t.Helper()
	s := stack.Start(t, options)
	return desk{s, user{t, s.APIURL, token}}
}

func (d desk) in(t *testing.T) desk {
	d.t = t
	return d
}

func (d desk) send(kind domain.Kind, format string, args ...any) {
	d.t.Helper()
	d.MustPublish(d.t, kind, fmt.Sprintf(format, args...))
}

// quote is an underlying's market at a time.
type quote struct {
	underlying, currency   string
	at                     string
	spot, vol, rate, yield float64
}

var (
	monday  = quote{"X", "USD", "2026-03-02T15:00:00Z", 100, 0.2, 0.05, 0.01}
	tuesday = quote{"X", "USD", "2026-03-03T17:00:00Z", 104.5, 0.22, 0.051, 0.01}
	yen     = quote{"EUR/JPY", "JPY", monday.at, 160, 0.1, 0.005, 0.02}

	mondayClose  = quote{"X", "USD", "2026-03-02T16:00:00Z", 100, 0.2, 0.05, 0.01}
	tuesdayClose = quote{"X", "USD", "2026-03-03T16:00:00Z", 104, 0.22, 0.051, 0.01}
)

func (d desk) market(q quote) {
	d.t.Helper()
	d.send("market", `{"underlying":%q,"time":%q,"vol":%v,"rate":%v,"yield":%v,"currency":%q,"closing_time":"16:00"}`,
		q.underlying, q.at, q.vol, q.rate, q.yield, q.currency)
	d.tick(q.underlying, q.at, q.spot)
}

func (d desk) tick(underlying, at string, price float64) {
	d.t.Helper()
	d.send("tick", `{"underlying":%q,"time":%q,"price":%v}`, underlying, at, price)
}

const june = "2026-06-30T16:00:00Z"

// call returns a trade in X that starts on Monday and expires in June.
func call(id, book string, quantity, strike float64, more string) string {
	return fmt.Sprintf(`{"id":%q,"book":%q,"underlying":"X","quantity":%v,"strike":%v,"start":%q,"expiry":%q%s}`, id, book, quantity, strike, monday.at, june, more)
}

func (d desk) closeDay(date string) *report.EndOfDay {
	d.t.Helper()
	request := apiclient.Closing{Bus: d.Bus, Source: stack.Source, Tell: func(string) {}}
	testenv.Must(d.t, request.Date.UnmarshalText([]byte(date)))
	c, err := apiclient.New(d.url, d.token)
	testenv.Must(d.t, err)
	day, err := c.CloseDay(d.t.Context(), request)
	testenv.Must(d.t, err)
	return day
}

// formulaID would be a formula in a spreadsheet, a path in a URL and markup in a page.
const formulaID = `=SUM(A1)/2 <b>"`

// playTwoDays gives book alpha a trade of each fate, and returns the wall-clock time between the days. Everything
// that belongs to book beta alone has "beta" in its name.
func (d desk) playTwoDays() (between domain.Instant) {
	d.t.Helper()
	d.market(monday)
	d.market(yen)
	d.market(quote{"beta-stock", "CHF", monday.at, 50, 0.3, 0.01, 0})
	d.send("trade", `[%s,%s,%s,%s,%s,%s,%s,
		{"id":"expired","book":"alpha","underlying":"X","quantity":10,"strike":101,"start":%[8]q,"expiry":"2026-03-03"},
		{"id":%[10]q,"book":"alpha","underlying":"EUR/JPY","quantity":-1000,"strike":165,"start":%[8]q,"expiry":%[9]q,"meta":{"desk":"fx"}},
		{"id":"orphan","book":"alpha","underlying":"N","quantity":1,"strike":5,"start":%[8]q,"expiry":%[9]q},
		{"id":"beta-2","book":"beta","underlying":"beta-stock","quantity":3,"strike":50,"start":%[8]q,"expiry":%[9]q}]`,
		call("held", "alpha", 10, 100, `,"multiplier":100`), call("grown", "alpha", 10, 95, ""), call("restruck", "alpha", -10, 100, ""),
		call("cancelled", "alpha", 10, 110, ""), call("knocked", "alpha", 10, 100, `,"barrier_type":"up-out","barrier":103,"rebate":2`),
		call("moved", "gamma", 7, 100, ""), call("beta-1", "beta", 20, 90, `,"barrier_type":"up-in","barrier":102`), monday.at, june, formulaID)
	d.Publish(d.t, "trade", `[{"id":"bad","book":"alpha","strik":1},{"id":"beta-bad","book":"beta"}]`)
	d.Publish(d.t, "tick", "=beta\xff")
	d.closeDay("2026-03-02")
	between = read[report.Valuations](d.user, "/v1/valuations").AsOf

	morning := tuesday
	morning.at, morning.spot = "2026-03-03T10:00:00Z", 101
	d.market(morning)
	d.send("trade", `[%s,%s,%s,{"id":"cancelled","version":2,"cancelled":true},
		{"id":"new","book":"alpha","underlying":"X","quantity":5,"strike":102,"start":%q,"expiry":%q}]`,
		call("grown", "alpha", 15, 95, `,"version":2`), call("restruck", "alpha", -10, 105, `,"version":2`), call("moved", "alpha", 7, 100, `,"version":2`),
		morning.at, june)
	d.tick("X", "2026-03-03T15:00:00Z", tuesdayClose.spot)
	d.tick("X", tuesday.at, tuesday.spot)
	d.closeDay("2026-03-03")
	return between
}

func years(from, to string) float64 {
	a, _ := time.Parse(time.RFC3339, from)
	b, _ := time.Parse(time.RFC3339, to)
	return b.Sub(a).Hours() / (365 * 24)
}

// call returns the Black-Scholes figures of a call that expires in June, by the standard library's functions.
func (m quote) call(K float64) report.Figures { return m.callUntil(K, june) }

func (m quote) callUntil(K float64, expiry string) report.Figures {
	S, sigma, r, q, T := m.spot, m.vol, m.rate, m.yield, years(m.at, expiry)
	N := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	d1 := (math.Log(S/K) + (r-q+sigma*sigma/2)*T) / (sigma * math.Sqrt(T))
	asset, cash := S*math.Exp(-q*T)*N(d1), K*math.Exp(-r*T)*N(d1-sigma*math.Sqrt(T))
	density := S * math.Exp(-q*T-d1*d1/2) / math.Sqrt(2*math.Pi)
	return report.Figures{
		Price: asset - cash, Delta: asset / S, Gamma: density / (S * S * sigma * math.Sqrt(T)), Vega: density * math.Sqrt(T),
		Theta: q*asset - r*cash - density*sigma/(2*math.Sqrt(T)), Rho: T * cash,
	}
}

// open lists alpha's calls on X that are alive on Tuesday night.
var open = map[string]struct{ size, strike float64 }{
	"held": {1000, 100}, "grown": {15, 95}, "restruck": {-10, 105}, "moved": {7, 100}, "new": {5, 102},
}

// worth adds up a figure of the open calls.
func (m quote) worth(figure func(report.Figures) float64) (sum float64) {
	for _, c := range open {
		sum += c.size * figure(m.call(c.strike))
	}
	return sum
}

func priceOf(f report.Figures) float64 { return f.Price }
