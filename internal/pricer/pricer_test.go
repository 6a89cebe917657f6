package pricer_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

func TestTradeWaitsForItsMarket(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.book("A", "")
	const verdict = "status, price, reason_code, reason_message"
	d.expect(verdict, "latest_valuations", "failed missing_market X has no spot (publish a tick), no vol, no rate")
	d.tick("2 15:00", 101)
	d.expect(verdict, "latest_valuations", "failed missing_market X has no vol, no rate")
	d.open()
	d.expectPriceOfA(blackScholes("2 15:00", 101, 100, 0.2, 0.05, 0.01))
	d.expect("value = price * 10, spot, currency, state, method", "latest_valuations", "t 101 USD live closed-form")

	d.Restart(t)
	d.expect("count(*)", "runs", "3")
	d.tick("2 16:00", 102)
	d.expectPriceOfA(blackScholes("2 16:00", 102, 100, 0.2, 0.05, 0.01))
	d.replayAll()
}

func TestVersions(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 15:00", 100)
	d.send("trade", "[%s,%s]", call("A", `,"meta":{"desk":"n"}`), call("B", ""))
	d.send("trade", "%s", strings.Replace(call("A", `,"version":3`), `"strike":100`, `"strike":95`, 1))
	d.expect("positions, trigger", "runs ORDER BY run_id", "2 trade", "1 trade") // B is left alone
	d.Restart(t)
	d.book("A", `,"meta":{"desk":"n"}`) // a repeat
	d.book("A", `,"version":2`)         // overtaken on its way
	d.expect("count(*)", "runs", "2")
	d.expectPriceOfA(blackScholes("2 15:00", 100, 95, 0.2, 0.05, 0.01))

	refused := d.Publish(t, "trade", fmt.Sprintf(`[%s, %s, %s, {"id":"C","version":2,"cancelled":true}, {"id":"B","version":2,"cancelled":true}, {"id":"B","version":2,"cancelled":true}]`,
		call("A", ""), call("A", `,"version":3`), strings.Replace(call("A", `,"version":4`), `"X"`, `"Y"`, 1)))
	if len(refused) != 4 {
		t.Errorf("the receipt has %+v", refused)
	}
	d.expect("item, reason_code, book", "rejections ORDER BY item", "0 version_conflict b", "1 version_conflict b", "2 invalid_input b", "3 unknown_trade")
	d.expect("trade_id, version, strike, cancelled", "trade_versions ORDER BY trade_id, version", "A 1 100 f", "A 2 100 f", "A 3 95 f", "B 1 100 f", "B 2 100 t")
	d.expect("trade_id, trade_version", "latest_valuations", "A 3")
	d.expect("totals[1], totals[3] = (SELECT value FROM latest_valuations)", "core.runs ORDER BY id DESC LIMIT 1", "1 t")
	d.replayAll()
}

func TestLateInputsKeepTheirPlace(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.book("A", "")
	d.tick("2 16:00", 102)
	d.send("market", `{"underlying":"X","time":%q,"vol":0.3}`, march("2 17:00"))
	d.tick("2 15:00", 90)
	d.send("market", `{"underlying":"X","time":%q,"vol":0.9,"rate":0.04}`, march("2 16:30"))
	d.expectPriceOfA(blackScholes("2 17:00", 102, 100, 0.3, 0.04, 0.01))
	d.expect("price", "ticks ORDER BY seq", "102", "90")

	d.send("market", `{"underlying":"X","time":%q,"yield":0,"dividends":[{"ex_date":"2026-03-04","amount":2}]}`, march("3 20:00"))
	if with, without := one[float64](d, `SELECT price FROM latest_valuations`), blackScholes("3 20:00", 102, 100, 0.3, 0.04, 0); with > without-1 {
		t.Errorf("a dividend of 2 lowers the call from %v only to %v", without, with)
	}
	d.tick("4 05:00", 100) // midnight in New York
	d.expectPriceOfA(blackScholes("4 05:00", 100, 100, 0.3, 0.04, 0))
	d.replayAll()
}

func TestOneTickAmongManyKnocksOutAndABustUndoesIt(t *testing.T) {
	d := newDesk(t, stack.Options{MinInterval: 300 * time.Millisecond})
	conn, err := nats.Connect(d.NATSURL)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	events, err := conn.SubscribeSync(bus.SubjectEvent)
	if err != nil || conn.Flush() != nil {
		t.Fatal(err)
	}
	d.open()
	d.tick("2 14:00", 100)
	d.send("trade", "[%s,%s,%s]", call("in", `,"barrier_type":"up-in","barrier":110,"method":"binomial-boyle-lau"`), call("out", `,"barrier_type":"up-out","barrier":110,"rebate":2`), call("plain", ""))
	var ticks []string
	for i := range 3000 {
		price := 100.0 + float64(i%7)
		if i == 1800 {
			price = 110
		}
		ticks = append(ticks, fmt.Sprintf(`{"underlying":"X","time":%q,"price":%v}`, instant("2 15:00").Add(time.Duration(i)*time.Second).Format(time.RFC3339), price))
	}
	d.send("tick", "[%s]", strings.Join(ticks, ","))
	const event = "trade_id, number, kind, to_char(tick_time AT TIME ZONE 'UTC', 'HH24:MI:SS'), tick_price, cash_flow, corrects"
	d.expect(event, "events ORDER BY trade_id, number", "in 1 knock-in 15:30:00 110 0", "out 1 knock-out 15:30:00 110 20")
	d.expect("trade_id, state, price > 0, spot", "latest_valuations ORDER BY trade_id", "in knocked-in t 103", "out knocked-out f 103", "plain live t 103")
	d.expect("max(price) - min(price) < 2e-3", "latest_valuations WHERE trade_id <> 'out'", "t")
	for range 2 {
		if msg, err := events.NextMsg(testenv.Patience); err != nil || !strings.Contains(string(msg.Data), `"tick":{"time":"2026-03-02T15:30:00Z","price":110}`) {
			t.Fatalf("announced %+v, %v", msg, err)
		}
	}

	d.Restart(t)
	d.tick("2 16:00", 104)
	d.expect("trade_id, spot", "latest_valuations ORDER BY trade_id", "in 104", "out 103", "plain 104") // what has ended is not valued again
	d.book("late", `,"barrier_type":"up-out","barrier":110`)
	d.send("bust", `{"underlying":"X","time":%q}`, march("2 15:30"))
	d.Publish(t, domain.KindTick, ticks[1800]) // the file is imported again
	d.expect(event, "events WHERE trade_id <> 'in' ORDER BY trade_id, number",
		"late 1 knock-out 15:30:00 110 0", "late 2 correction 15:30:00 110 0 1", "out 1 knock-out 15:30:00 110 20", "out 2 correction 15:30:00 110 -20 1")
	d.tick("2 16:10", 105)
	d.expect("state, spot", "latest_valuations GROUP BY state, spot", "live 105")
	if refused := d.Publish(t, domain.KindBust, fmt.Sprintf(`{"underlying":"X","time":%q}`, march("2 16:05"))); len(refused) != 1 || refused[0].Reason.Code != domain.UnknownTick {
		t.Errorf("a bust of nothing gave %+v", refused)
	}
	d.replayAll()
}

func TestBustTurnsTheClockBack(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.book("A", "")
	d.tick("2 15:00", 103)
	d.tick("22 15:00", 103) // a mistyped date
	d.expect("state, price, flags", "latest_valuations", "expired 0 {stale_fixing}")
	d.send("bust", `{"underlying":"X","time":%q}`, march("22 15:00"))
	d.expect("kind, cash_flow", "events ORDER BY number", "expiry 30", "correction -30")
	d.expectPriceOfA(blackScholes("2 15:00", 103, 100, 0.2, 0.05, 0.01))
	d.replayAll()
}

// neighbour returns a symbol in the partition of X.
func neighbour() string {
	symbol := "Y"
	for bus.PartitionOf(symbol) != bus.PartitionOf("X") {
		symbol += "y"
	}
	return symbol
}

func TestSlowPositionHoldsNothingBack(t *testing.T) {
	d := newDesk(t, stack.Options{})
	neighbour := neighbour()
	d.open()
	d.tick("2 15:00", 100)
	d.book("out", `,"barrier_type":"up-out","barrier":110`)
	for _, m := range [][2]string{
		{"trade", call("slow", `,"payoff":"asian-arithmetic","observations":2000,"method":"monte-carlo","paths":900000`)},
		{"market", fmt.Sprintf(`{"underlying":%q,"time":%q,"vol":0.2,"rate":0}`, neighbour, march("2 15:00"))},
		{"trade", strings.Replace(call("neighbour", ""), `"X"`, `"`+neighbour+`"`, 1)},
	} {
		if _, err := d.Bus.Publish(t.Context(), domain.Kind(m[0]), stack.Source, []byte(strings.Replace(m[1], march("2 14:30"), march("2 15:00"), 1))); err != nil {
			t.Fatal(err)
		}
	}
	testenv.Eventually(t, func() error { return d.has(`SELECT FROM latest_valuations WHERE trade_id = 'neighbour'`) })
	if _, err := d.Bus.Publish(t.Context(), domain.KindTick, stack.Source, fmt.Appendf(nil,
		`[{"underlying":"X","time":%q,"price":111},{"underlying":%q,"time":%[1]q,"price":100}]`, march("2 15:01"), neighbour)); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, func() error {
		return d.has(`SELECT FROM events, latest_valuations v WHERE kind = 'knock-out' AND v.trade_id = 'neighbour' AND status = 'ok'`)
	})
	d.expect("status, reason_code", "latest_valuations WHERE trade_id = 'slow'", "failed pending")
}

func (d desk) has(sql string) error {
	if !one[bool](d, `SELECT EXISTS (`+sql+`)`) {
		return fmt.Errorf("no row yet: %s", sql)
	}
	return nil
}

func TestRunOwedAtAStopIsMadeAfterIt(t *testing.T) {
	d := newDesk(t, stack.Options{MinInterval: time.Hour})
	d.open()
	d.tick("2 15:00", 100)
	d.book("A", "")
	if _, err := d.Bus.Publish(t.Context(), domain.KindTick, stack.Source, fmt.Appendf(nil, `{"underlying":"X","time":%q,"price":104}`, march("2 16:00"))); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, func() error { return d.has(`SELECT FROM ticks WHERE price = 104`) })
	d.expect("spot", "latest_valuations", "100")
	d.Restart(t)
	testenv.Eventually(t, func() error { return d.has(`SELECT FROM runs WHERE trigger = 'takeover' AND spot = 104`) })
}

func TestNewConfigurationTakesEffectAtOnce(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 15:00", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("B", `,"method":"monte-carlo","paths":4096`))
	methods, err := valuation.ParseConfig([]byte("rules:\n- {book: b, product: european, purpose: live, method: binomial-crr, steps: 50}"))
	if err != nil {
		t.Fatal(err)
	}
	d.Methods = methods
	d.Restart(t)
	testenv.Eventually(t, func() error { return d.has(`SELECT FROM runs WHERE config->'rules'->0->>'steps' = '50'`) })
	d.expect("method", "latest_valuations ORDER BY trade_id", "binomial-crr", "monte-carlo")
	d.closeDay("2026-03-02")
	d.expect("method", "eod_valuations ORDER BY trade_id", "closed-form", "monte-carlo")
	d.replayAll()
}
