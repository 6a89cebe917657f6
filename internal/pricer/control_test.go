package pricer_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

const downAndOut = `,"barrier_type":"down-out","barrier":70,"rebate":2`

func (d desk) refused(code, part string, kind domain.Kind, format string, args ...any) {
	d.t.Helper()
	got := d.Publish(d.t, kind, fmt.Sprintf(format, args...))
	if len(got) != 1 || string(got[0].Reason.Code) != code || !strings.Contains(got[0].Reason.Message, part) {
		d.t.Errorf("%s gave %+v, want %s with %q", fmt.Sprintf(format, args...), got, code, part)
	}
}

func TestATickThatJumpsIsHeldUntilItIsConfirmed(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.send("market", `{"underlying":"X","time":%q,"max_move":0.1}`, march("2 14:00"))
	d.tick("2 14:30", 100)
	d.book("A", downAndOut)
	for _, at := range []string{"2 15:00", "2 15:02", "2 15:04"} { // bad prints between good ones
		d.send("tick", "[%[1]s,%[1]s,%[1]s,%s]", tickAt(instant(at), 1), tickAt(instant(at).Add(1e9), 110))
	}
	d.tick("2 16:00", 60)
	d.Restart(t)
	d.tick("2 16:01", 61)
	d.closeDay("2026-03-02")
	d.expect("v.state, v.spot, v.valued_at = v.spot_time, v.flags, e.spot, e.flags", "latest_valuations v, eod_valuations e", "live 110 t {held_tick} 110 {held_tick}")
	d.expect("price", "ticks WHERE held ORDER BY time", "1", "1", "1", "60", "61")
	var m report.MarketDetail
	if d.Get(t, "/v1/markets/X", &m); m.HeldTicks != 5 || m.Held[0].Price != 61 || m.Held[0].LastGood != 110 || m.Spot.Price != 110 {
		t.Errorf("the market is %+v", m)
	}

	d.tick("2 16:02", 60.5)
	d.expect("kind, tick_price, time = '2026-03-02T16:00Z'", "events", "knock-out 60 t")
	d.expect("price, held", "ticks WHERE price < 70 AND price > 1 ORDER BY time", "60 f", "61 f", "60.5 f")

	const at = `{"underlying":"X","time":%q}`
	d.send("bust", at, march("2 15:00"))
	d.refused("unknown_tick", "no held tick", "confirm", at, march("2 15:00"))
	d.send("confirm", at, march("2 15:02"))
	d.send("confirm", at, march("2 15:02")) // again
	d.expect("kind, tick_price", "events ORDER BY number", "knock-out 60", "correction 60", "knock-out 1")
	d.expect("busted, held", "ticks WHERE price = 1 ORDER BY time", "t t", "f f", "f t")
	d.replayAll()
}

func TestASplitIsNoJump(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.send("market", `{"underlying":"X","time":%q,"max_move":0.1}`, march("2 14:00"))
	d.tick("2 15:00", 100)
	d.book("A", "")
	d.send("split", `{"id":"S","underlying":"X","ex_date":"2026-03-03","ratio":4}`)
	d.tick("3 15:00", 25.5)
	d.closeDay("2026-03-03")
	d.expect("spot, flags", "eod_valuations", "25.5 {}")
}

func TestWhatRestsOnAWildMoveIsMarked(t *testing.T) {
	d := newDesk(t, stack.Options{})
	flagged := func(date string, want ...string) {
		t.Helper()
		d.closeDay(date)
		var day report.EndOfDay
		d.Get(t, "/v1/eod/"+date, &day)
		var got []string
		for _, f := range day.Flagged {
			got = append(got, fmt.Sprint(f.Underlying, f.Flags))
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s has the flagged underlyings %q, want %q", date, got, want)
		}
	}
	d.open()
	d.tick("2 14:30", 80.05)
	d.send("trade", "[%s,%s]", call("out", downAndOut), call("plain", ""))
	flagged("2026-03-02")
	d.tick("3 15:00", 1)
	d.tick("3 15:01", 1)
	d.expect("kind, cash_flow, flags", "events", "knock-out 20 {wild_spot}")
	flagged("2026-03-03", "X[wild_spot]")
	d.expect("trade_id, flags", "eod_valuations WHERE date = '2026-03-03' ORDER BY trade_id", "out {wild_spot}", "plain {wild_spot}")
	d.tick("3 15:02", 80)
	flagged("2026-03-03", "X[wild_spot]")
	d.expect("trade_id, flags", "eod_valuations WHERE date = '2026-03-03' ORDER BY trade_id", "out {wild_spot}", "plain {}")
	flagged("2026-03-04")

	d.send("market", `{"underlying":"X","time":%q,"vol":2.5}`, march("5 15:00"))
	flagged("2026-03-05", "X[wild_vol]")
	d.send("bust", `{"underlying":"X","time":%q,"market":true}`, march("5 15:00"))
	flagged("2026-03-05")
	d.expect("vol", "eod_valuations WHERE date = '2026-03-05' AND trade_id = 'plain'", "0.2")
	d.replayAll()
}

func TestAnOldVolOrRateIsFlagged(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.send("market", `{"underlying":"X","time":"2024-05-02T14:00:00Z","vol":0.2,"rate":0.05}`)
	d.tick("2 15:00", 100)
	d.send("trade", `[%s,{"id":"S","book":"s","underlying":"X","instrument":"stock","quantity":5}]`, call("A", ""))
	d.closeDay("2026-03-02")
	for _, view := range []string{"latest_valuations", "eod_valuations"} {
		d.expect("trade_id, nullif(vol, 0), flags", view+" ORDER BY trade_id", "A 0.2 {stale_vol,stale_rate}", "S {}")
	}
	var markets report.Markets
	d.Get(t, "/v1/markets", &markets)
	if m := markets.Items[0]; !m.Vol.Stale || !m.Rate.Stale || m.Vol.Source != stack.Source || m.Vol.AgeSeconds-m.Spot.AgeSeconds < 668*86400 || m.Yield != nil {
		t.Errorf("the vol is %+v, and the market %+v", m.Vol, m)
	}
	var books report.Books
	if d.Get(t, "/v1/books", &books); fmt.Sprint(books.Rows()[0].Flags, books.Rows()[1].Flags) != "[stale_vol stale_rate] []" {
		t.Errorf("the books are %+v", books.Rows())
	}

	d.send("market", `{"underlying":"X","time":%q,"vol":0.2}`, march("2 14:00")) // it changes nothing but the age
	d.expect("flags", "latest_valuations WHERE trade_id = 'A'", "{stale_rate}")
	d.replayAll()
}

func TestEachValuationShowsItsVol(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.send("market", `{"underlying":"X","time":%q,"surface":[{"expiry":"2026-03-20","strike":90,"vol":0.3},{"expiry":"2026-03-20","strike":100,"vol":0.25}]}`, march("2 14:10"))
	d.tick("2 15:00", 100)
	d.send("trade", "%s", list(120, func(i int) string {
		return strings.Replace(call(fmt.Sprint("T", i), ""), `"strike":100`, fmt.Sprint(`"strike":`, 90+10*(i%2)), 1)
	}))
	d.expect("strike, round(vol::numeric, 9), count(*)",
		"(SELECT strike, vol FROM latest_valuations JOIN trades USING (trade_id)) v GROUP BY strike, vol ORDER BY strike", "90 0.300000000 60", "100 0.250000000 60")
	for _, path := range []string{"/v1/valuations?trade=T1", "/v1/trades/T1/valuations"} {
		var page report.Page[report.Valuation]
		if d.Get(t, path, &page); page.Items[0].Vol == nil || *page.Items[0].Vol != one[float64](d, `SELECT vol FROM valuations WHERE trade_id = 'T1'`) {
			t.Errorf("%s gives %+v", path, page.Items[0])
		}
	}
	d.replayAll()
}

func TestAMarketMessageCanBeWithdrawn(t *testing.T) {
	d := newDesk(t, stack.Options{})
	const wrong, withdraw = `{"underlying":"X","time":"2026-11-02T14:00:00Z","vol":0.5,"closing_time":"13:00"}`, `{"underlying":"X","time":"2026-11-02T14:00:00Z"%s}`
	d.open()
	d.tick("2 15:00", 103)
	d.book("A", "")
	d.send("market", wrong)
	d.expect("state", "latest_valuations", "expired")
	d.refused("unknown_tick", `"market": true`, "bust", withdraw, "")
	d.send("bust", withdraw, `,"market":true`)
	d.expect("kind, cash_flow", "events ORDER BY number", "expiry 30", "correction -30")
	d.expectPriceOfA(blackScholes("2 15:00", 103, 100, 0.2, 0.05, 0.01))

	d.Restart(t)
	d.send("bust", withdraw, `,"market":true`) // again
	d.refused("withdrawn", "was withdrawn", "market", wrong)
	d.refused("unknown_tick", "no market message", "bust", `{"underlying":"X","time":%q,"market":true}`, march("2 15:00"))
	d.tick("2 16:00", 104)
	d.expectPriceOfA(blackScholes("2 16:00", 104, 100, 0.2, 0.05, 0.01))
	d.expect("part", "market_updates WHERE withdrawn ORDER BY part", "closing_time", "vol")

	d.send("bust", `[{"underlying":"X","time":%q,"market":true},{"underlying":"X","time":%q},{"underlying":"X","time":%q}]`, march("2 14:00"), march("2 15:00"), march("2 16:00"))
	d.expect("reason_code, valued_at", "latest_valuations", "missing_market")
	d.replayAll()
}
