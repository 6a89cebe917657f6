package limits_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/limits"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// desk publishes at times that are just past, so that nothing is stale.
type desk struct {
	*stack.Stack
	t     *testing.T
	clock time.Time
}

func newDesk(t *testing.T) *desk {
	t.Parallel()
	d := &desk{stack.Start(t, stack.Options{}), t, time.Now().UTC().Add(-time.Minute)}
	if bus.PartitionOf("A") == bus.PartitionOf("B") {
		t.Fatal("the underlyings must be in different partitions")
	}
	for symbol, more := range map[string]string{"A": `"USD"`, "B": `"USD"`, "E": `"EUR"`, "EURUSD": `"USD","base_currency":"EUR"`} {
		d.send("market", `{"underlying":%q,"time":"2020-01-01T00:00:00Z","vol":0.2,"rate":0,"currency":%s}`, symbol, more)
	}
	return d
}

func (d *desk) send(kind domain.Kind, format string, args ...any) {
	d.t.Helper()
	d.MustPublish(d.t, kind, fmt.Sprintf(format, args...))
}

func (d *desk) tick(symbol string, prices ...float64) {
	d.t.Helper()
	for _, price := range prices {
		d.clock = d.clock.Add(time.Millisecond)
		d.send("tick", `{"underlying":%q,"time":%q,"price":%v}`, symbol, domain.At(d.clock), price)
	}
}

func (d *desk) buy(id, book, symbol string, quantity float64) {
	d.t.Helper()
	d.send("trade", `{"id":%q,"book":%q,"underlying":%q,"instrument":"stock","quantity":%v,"start":"2020-01-02"}`, id, book, symbol, quantity)
}

func show(a report.Alert) string {
	value := "-"
	if a.Value != nil {
		value = fmt.Sprintf("%.6g", *a.Value)
	}
	return fmt.Sprint(a.Kind, " ", value, " ", a.Cause)
}

// alerts waits until a limit's alerts, oldest first, are these.
func (d *desk) alerts(id string, want ...string) (list []report.Alert) {
	d.t.Helper()
	testenv.Eventually(d.t, func() error {
		var page report.Page[report.Alert]
		d.Get(d.t, "/v1/alerts?limit_id="+id, &page)
		list = page.Items
		slices.Reverse(list)
		var got []string
		for _, a := range list {
			got = append(got, show(a))
		}
		if !slices.Equal(got, want) {
			return fmt.Errorf("the alerts of %s are %q, want %q", id, got, want)
		}
		return nil
	})
	return list
}

func (d *desk) use(id string) report.LimitUse {
	d.t.Helper()
	var page report.Page[report.LimitUse]
	d.Get(d.t, "/v1/limits", &page)
	return page.Items[slices.IndexFunc(page.Items, func(l report.LimitUse) bool { return l.ID == id })]
}

func TestEachBreachAcrossPartitionsIsReportedOnce(t *testing.T) {
	d := newDesk(t)
	conn, err := nats.Connect(d.NATSURL)
	testenv.Must(t, err)
	defer conn.Close()
	announced, err := conn.SubscribeSync(bus.SubjectAlert)
	testenv.Must(t, err)
	testenv.Must(t, conn.Flush())
	ctx, stop := context.WithCancel(t.Context())
	var rival sync.WaitGroup // a second pricer's watch, which keeps losing its turn
	rival.Go(func() {
		limits.Watch(ctx, limits.Config{Bus: d.Bus, Store: d.Store, Log: testenv.Logger(t), TTL: time.Millisecond, StaleAfter: time.Hour})
	})
	defer rival.Wait()
	defer stop()

	d.buy("a", "one", "A", 10)
	d.buy("b", "two", "B", 10)
	d.tick("A", 900, 100) // before there is a limit
	d.tick("B", 100)
	d.send("limit", `[{"id":"firm","measure":"cash_delta","max":2100},{"id":"one","book":"one","measure":"cash_delta","max":2100}]`)
	if l := d.use("firm"); l.Status != "inside" || *l.Value != 2000 || math.Abs(*l.Use-2000.0/2100) > 1e-12 || l.Currency != "USD" {
		t.Errorf("the limit stands so: %+v", l)
	}
	d.tick("A", 106)
	d.tick("B", 105, 103.9, 104.1, 103, 99, 120, 90)
	list := d.alerts("firm", "breach 2110 run", "end 2050 run", "breach 2260 run", "end 1960 run")
	spots := testenv.Query[float64](t, d.DatabaseURL, fmt.Sprintf(`SELECT spot FROM runs WHERE run_id IN (%d, %d) ORDER BY run_id = %d`,
		list[0].RunIDs[0], list[0].RunIDs[1], list[0].RunID))
	if !slices.Equal(spots, []float64{106, 105}) || list[1].Status != "inside" {
		t.Errorf("the breach rests on the spots %v, and ended %s", spots, list[1].Status)
	}
	for heard := make(map[int64]bool); len(heard) < len(list); {
		message, err := announced.NextMsg(testenv.Patience)
		testenv.Must(t, err)
		var a report.Alert
		if testenv.Must(t, json.Unmarshal(message.Data, &a)); !slices.ContainsFunc(list, func(b report.Alert) bool { return b.ID == a.ID && show(a) == show(b) }) {
			t.Fatalf("%s was announced, but is not stored", message.Data)
		}
		heard[a.ID] = true
	}
	d.alerts("one")

	// While another holds the turn and is silent, nobody checks.
	stop()
	rival.Wait()
	testenv.Exec(t, d.DatabaseURL, `UPDATE core.limit_watch SET turn = turn + 1, owner = 'crashed', held_until = 'infinity'`)
	d.tick("A", 300, 100, 400)
	d.Restart(t)
	testenv.Exec(t, d.DatabaseURL, `UPDATE core.limit_watch SET held_until = now()`)
	d.alerts("one", "breach 3000 run", "end 1000 run", "breach 4000 run")
	d.send("limit", `{"id":"one","version":2,"book":"one","measure":"cash_delta","max":4001}`)
	d.send("limit", `{"id":"one","version":3,"book":"one","measure":"delta","max":5}`)
	d.send("limit", `{"id":"one","version":4,"cancelled":true}`)
	d.alerts("one", "breach 3000 run", "end 1000 run", "breach 4000 run", "end 4000 limit", "breach 10 limit", "end 10 cancellation")
}

func TestADoubtfulTotalIsNeverInside(t *testing.T) {
	d := newDesk(t)
	d.tick("A", 100)
	d.tick("E", 100)
	d.buy("a", "one", "A", 10)
	d.send("limit", `[{"id":"l","measure":"cash_delta","max":900},{"id":"converted","measure":"cash_delta","max":2000,"reporting_currency":"USD"}]`)
	d.alerts("l", "breach 1000 limit")
	d.buy("unpriced", "one", "NOTHING", 1)
	d.tick("A", 50)
	if l := d.use("converted"); l.Status != "unknown" || l.Failed != 1 || d.use("l").Status != "breached" {
		t.Errorf("with a failed position: %+v, and %+v", l, d.use("l"))
	}
	d.tick("A", 60)
	d.send("trade", `{"id":"unpriced","version":2,"cancelled":true}`)
	d.alerts("l", "breach 1000 limit", "end 600 run")

	d.send("tick", `{"underlying":"B","time":"2020-01-02T00:00:00Z","price":1}`)
	d.buy("b", "one", "B", 1)
	if l := d.use("l"); l.Status != "unknown" || l.Stale != 1 || *l.Value != 601 {
		t.Errorf("with a stale position: %+v", l)
	}
	d.buy("e", "one", "E", 10)
	if l, c := d.use("l"), d.use("converted"); l.Value != nil || !strings.Contains(l.Doubt, "reporting_currency") || !strings.Contains(c.Doubt, "no rate") {
		t.Errorf("in two currencies: %+v, and with no rate: %+v", l, c)
	}
	// A run that has not been checked when the rate arrives is converted at that rate, and is named as the cause.
	testenv.Eventually(t, func() error {
		const checked = `SELECT strpos(state::text, (SELECT max(run_id)::text FROM runs WHERE underlying = 'E')) > 0 FROM core.limit_watch`
		if !testenv.Query[bool](t, d.DatabaseURL, checked)[0] {
			return errors.New("the last run has not been checked")
		}
		return nil
	})
	d.tick("EURUSD", 1.5)
	d.alerts("converted", "breach 2101 rate")
}

func TestTheDaysLossBarriersAndValueAtRisk(t *testing.T) {
	d := newDesk(t)
	yesterday := domain.DateOf(d.clock) - 1
	var closes []string
	for ago := range domain.Date(260) {
		closes = append(closes, fmt.Sprintf(`{"underlying":"E","time":"%sT12:00:00Z","price":%v,"close":true},{"underlying":"EURUSD","time":"%[1]sT12:00:00Z","price":2,"close":true}`,
			yesterday-ago, 100+25*int(ago%2)))
	}
	d.send("tick", "[%s]", strings.Join(closes, ","))
	d.buy("e", "one", "E", 10)
	d.send("limit", `[{"id":"loss","measure":"day_loss","max":150,"reporting_currency":"USD"},{"id":"var","book":"one","measure":"var","max":300,"reporting_currency":"USD"},
		{"id":"near","book":"two","measure":"barrier_distance","min":0.05}]`)
	if loss, v := d.use("loss"), d.use("var"); loss.Status != "unknown" || v.Status != "unknown" || d.use("near").Status != "inside" {
		t.Errorf("before any end of day: %+v and %+v", loss, v)
	}
	d.send("eod", `{"date":%q}`, yesterday)
	if a := d.alerts("var", "breach 400 eod")[0]; len(a.RunIDs) != 1 || a.Date != yesterday {
		t.Errorf("the alert is %+v", a)
	}
	d.tick("EURUSD", 1.9)
	d.tick("E", 90)
	d.alerts("loss", "breach 290 run")
	var totals struct {
		DayPnL float64 `json:"day_pnl"`
	}
	if d.Get(t, "/v1/totals?reporting_currency=USD", &totals); math.Abs(totals.DayPnL+*d.use("loss").Value) > 1e-9 {
		t.Errorf("the day's P&L is %v, and its loss %v", totals.DayPnL, *d.use("loss").Value)
	}

	d.tick("A", 100)
	d.send("trade", `{"id":"k","book":"two","underlying":"A","quantity":1,"strike":100,"expiry":%q,"barrier_type":"down-out","barrier":76}`, yesterday+100)
	d.tick("A", 79, 95)
	if a := d.alerts("near", "breach 0.0379747 run", "end 0.2 run")[0]; a.TradeID != "k" {
		t.Errorf("the nearest barrier is that of %q", a.TradeID)
	}
	d.tick("A", 77, 70)
	d.alerts("near", "breach 0.0379747 run", "end 0.2 run", "breach 0.012987 run", "end - run")
}

func TestBadLimitsAreRefused(t *testing.T) {
	d := newDesk(t)
	d.send("limit", `[{"id":"a","measure":"vega","max":1},{"id":"a","measure":"vega","max":1}]`)
	for body, want := range map[string]string{
		`"id":"a","measure":"vega","max":2`:                 "send version 2",
		`"id":"b","cancelled":true`:                         "no limit",
		`"id":"b","measure":"veta","max":2`:                 "vega",
		`"id":"b","measure":"vega"`:                         "both missing",
		`"id":"b","measure":"vega","min":2,"max":1`:         "above max",
		`"id":"b","measure":"day_loss","min":-5`:            "positive for a loss",
		`"id":"b","measure":"barrier_distance","min":2`:     "write 0.02",
		`"id":"b","measure":"var","underlying":"A","max":1`: "each book",
	} {
		if r := d.Publish(t, "limit", `{"book":"one",`+body+"}"); len(r) != 1 || !strings.Contains(r[0].Reason.Message, want) || r[0].Book != "one" {
			t.Errorf("%s: %+v, want %q", body, r, want)
		}
	}
}
