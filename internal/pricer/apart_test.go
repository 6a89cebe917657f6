package pricer_test

import (
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/pricer"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// endless would take minutes.
const endless = `,"payoff":"asian-arithmetic","observations":2000,"method":"monte-carlo","paths":900000`

func TestASlowPositionFreezesNoOtherAndIsAbortedWhenAmended(t *testing.T) {
	d := newDesk(t, stack.Options{Budget: pricer.DefaultBudget})
	d.open()
	d.tick("2 14:30", 100)
	d.book("A", "")
	for _, id := range []string{"slow1", "slow2"} { // which take all the room for slow work
		d.post("trade", "%s", call(id, endless))
	}
	d.post("tick", "%s", tickAt(instant("2 14:31"), 104))
	d.await(`SELECT FROM latest_valuations WHERE trade_id = 'A' AND spot = 104`)
	d.expect("trade_id, reason_code, flags", "latest_valuations ORDER BY trade_id", "A {}", "slow1 pending {valued_apart}", "slow2 pending {valued_apart}")

	d.send("trade", `[{"id":"slow1","version":2,"cancelled":true},%s]`, call("slow2", `,"version":2`))
	d.expect("trade_id, status, spot, flags", "latest_valuations ORDER BY trade_id", "A ok 104 {}", "slow2 ok 104 {}")
	d.tick("2 14:32", 105)
	d.expect("positions, failed, value = (SELECT sum(value) FROM latest_valuations WHERE spot = 105)", "book_totals", "2 0 t")
	d.Stop() // which would wait for the hour, had the two not been aborted
	d.replayAll()
}

func TestASlowPositionShowsItsOwnSpot(t *testing.T) {
	d := newDesk(t, stack.Options{Budget: 20 * time.Millisecond})
	d.open()
	d.tick("2 14:30", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("slow", strings.Replace(endless, "900000", "8000", 1)))
	d.await(`SELECT FROM latest_valuations WHERE trade_id = 'slow' AND status = 'ok'`)
	d.post("tick", "%s", tickAt(instant("2 14:31"), 104))
	d.await(`SELECT FROM latest_valuations WHERE trade_id = 'slow' AND spot = 104`)
	const between = `(SELECT min(stored_at) FROM valuations WHERE trade_id = 'A' AND spot = 104)`
	d.expect("trade_id, status, spot, flags", "valuations_as_of("+between+") ORDER BY trade_id", "A ok 104 {}", "slow ok 100 {valued_apart}")
	d.expect("spot, abs(value - (SELECT sum(value) FROM latest_valuations)) < 1e-9", "book_totals", "104 t")
	var books report.Books
	if d.Get(t, "/v1/books", &books); books.Rows()[0].ValuedApart != 1 {
		t.Errorf("the book is %+v", books.Rows()[0])
	}

	d.Budget = time.Hour
	d.Restart(t)
	d.tick("2 14:32", 105)
	d.tick("2 14:33", 106)
	d.expect("spot, flags", "latest_valuations", "106 {}", "106 {}")
	d.replayAll()
}

func TestAPositionThatTurnsSlowKeepsItsLastValuation(t *testing.T) {
	d := newDesk(t, stack.Options{Budget: 100 * time.Millisecond})
	d.send("market", `{"underlying":"X","time":%q,"vol":0,"rate":0.05}`, march("2 14:00")) // with no vol there is nothing to simulate
	d.tick("2 14:30", 100)
	d.book("A", "")
	d.book("slow", endless)
	d.post("market", `{"underlying":"X","time":%q,"vol":0.2}`, march("2 14:31"))
	d.post("tick", "%s", tickAt(instant("2 14:32"), 104))
	d.await(`SELECT FROM latest_valuations WHERE spot = 104`)
	d.expect("trade_id, status, spot", "latest_valuations ORDER BY trade_id", "A ok 104", "slow ok 100")
	d.expect("failed, abs(value - (SELECT sum(value) FROM latest_valuations)) < 1e-9", "book_totals", "0 t")
	d.replayAll()
}

func TestAPositionPastTheTimeLimitFailsAlone(t *testing.T) {
	d := newDesk(t, stack.Options{Budget: 100 * time.Millisecond, TimeLimit: 300 * time.Millisecond})
	d.open()
	d.tick("2 14:30", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("slow", endless))
	d.await(`SELECT FROM latest_valuations WHERE reason_code = 'limit_exceeded' AND reason_message LIKE '%--time-limit'`)
	d.tick("2 14:31", 101)
	d.expect("trade_id, spot, reason_code", "latest_valuations ORDER BY trade_id", "A 101", "slow 101 limit_exceeded")
	d.closeDay("2026-03-02")
	d.expect("trade_id, status, reason_code", "eod_valuations ORDER BY trade_id", "A ok", "slow failed limit_exceeded")
	if revision := d.closeDay("2026-03-02"); revision != 1 {
		t.Errorf("asked again, the day has revision %d", revision)
	}
	d.replayAll()
}
