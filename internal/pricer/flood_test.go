package pricer_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// list joins n items into a JSON array.
func list(n int, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return "[" + strings.Join(items, ",") + "]"
}

// post publishes without waiting, and returns the message's sequence.
func (d desk) post(kind domain.Kind, format string, args ...any) uint64 {
	d.t.Helper()
	sequence, err := d.Bus.Publish(d.t.Context(), kind, stack.Source, fmt.Appendf(nil, format, args...))
	if err != nil {
		d.t.Fatal(err)
	}
	return sequence
}

func (d desk) await(sql string) {
	d.t.Helper()
	testenv.Eventually(d.t, func() error { return d.has(sql) })
}

func tickAt(at time.Time, price float64) string {
	return fmt.Sprintf(`{"underlying":"X","time":%q,"price":%v}`, at.Format(time.RFC3339Nano), price)
}

// The vols have reached the expiry while the ticks are an hour behind, and these then come in many batches.
func TestAFeedThatCatchesUpCorrectsAnExpiryOnce(t *testing.T) {
	d := newDesk(t, stack.Options{Lull: time.Hour})
	d.open()
	d.tick("20 18:00", 101)
	d.send("trade", "%s", list(100, func(i int) string { return call(fmt.Sprint("T", i), "") }))
	d.send("market", `{"underlying":"X","time":%q,"vol":0.2}`, march("20 20:30"))
	for batch := range 6 {
		d.post("tick", "%s", list(100, func(i int) string {
			n := 100*batch + i
			return tickAt(instant("20 19:00").Add(time.Duration(n)*time.Second), 102+float64(n)/100)
		}))
		d.await(fmt.Sprintf(`SELECT FROM book_totals WHERE round(cash_paid) = %d`, 2990+1000*batch)) // valuations do not wait
	}
	d.expect("kind, count(*)", "events GROUP BY kind", "expiry 100")

	d.Lull = 0
	d.Restart(t) // the next holder records what was waiting
	d.tick("20 20:31", 90)
	d.expect("kind, count(*), round(sum(cash_flow))", "events GROUP BY kind ORDER BY kind", "correction 100 -1000", "expiry 200 8990")
}

func TestALateKnockOutDoesNotWait(t *testing.T) {
	d := newDesk(t, stack.Options{Lull: time.Hour})
	d.open()
	d.tick("2 14:00", 100)
	d.tick("4 15:00", 100)
	d.book("A", `,"barrier_type":"up-out","barrier":110,"dates":["2026-03-03","2026-03-20"]`)
	d.post("tick", `{"underlying":"X","time":%q,"price":111,"close":true}`, march("3 21:00"))
	d.await(`SELECT FROM events WHERE kind = 'knock-out'`)
}

func TestClosesThatComeInOrderDoNotWait(t *testing.T) {
	d := newDesk(t, stack.Options{Lull: time.Hour})
	d.open()
	d.tick("2 14:00", 100)
	d.book("A", `,"payoff":"asian-geometric","dates":["2026-03-02","2026-03-03"]`)
	d.tick("2 21:01", 101)
	for _, at := range []string{"2 21:05", "3 21:00"} {
		d.send("tick", `{"underlying":"X","time":%q,"price":102,"close":true}`, march(at))
	}
	d.expect("kind, tick_price", "events ORDER BY number", "fixing 100", "correction 100", "fixing 102", "fixing 102")
}

func TestClosesImportedAfterBookingAreFixedOnce(t *testing.T) {
	d := newDesk(t, stack.Options{})
	first := time.Date(2025, time.June, 1, 23, 59, 59, 0, time.UTC)
	d.send("market", `{"underlying":"X","time":%q,"vol":0.2,"rate":0}`, march("2 14:00"))
	dates := list(250, func(i int) string { return first.AddDate(0, 0, i).Format(`"2006-01-02"`) })
	d.send("trade", "%s", list(2, func(i int) string {
		return fmt.Sprintf(`{"id":"A%d","underlying":"X","quantity":1,"strike":100,"payoff":"asian-geometric","start":"2025-06-01","expiry":"2026-06-01","dates":%s}`, i, dates)
	}))
	d.send("tick", "%s", list(250, func(i int) string {
		return fmt.Sprintf(`{"underlying":"X","time":%q,"price":%d,"close":true}`, stamp(first.AddDate(0, 0, i)), 100+i)
	}))
	d.expect("kind, count(*), sum(tick_price), bool_and(tick_time = time)", "events GROUP BY kind", "fixing 500 112250 t")
}

// 60,000 fixings fall due at one tick. They take several commits, and the first already holds a neighbour's knock-out.
func TestACommitIsBoundedByWhatItWrites(t *testing.T) {
	d := newDesk(t, stack.Options{})
	y := neighbour()
	d.open()
	d.tick("2 14:00", 100)
	d.send("trade", "%s", list(60, func(i int) string {
		return call(fmt.Sprint("T", i), `,"payoff":"asian-geometric","observations":1000`)
	}))
	d.send("tick", `{"underlying":%q,"time":%q,"price":100}`, y, march("2 15:00"))
	d.send("trade", "%s", strings.Replace(call("out", `,"barrier_type":"up-out","barrier":110`), `"X"`, `"`+y+`"`, 1))
	d.post("tick", `[%s,{"underlying":%q,"time":%q,"price":111}]`, tickAt(instant("20 21:00"), 104), y, march("3 15:00"))
	d.await(`SELECT FROM events`)
	d.Restart(t) // most likely with some of them stored
	d.tick("20 21:01", 104)
	d.expect("kind, count(*)", "events GROUP BY kind ORDER BY kind", "expiry 60", "fixing 60000", "knock-out 1")
	d.expect("max(n) <= 7000", "(SELECT count(*) AS n FROM events GROUP BY stored_at) commits", "t")
	d.expect("stored_at = (SELECT min(stored_at) FROM events)", "events WHERE kind = 'knock-out'", "t")
	d.expect("state, count(*)", "latest_valuations GROUP BY state ORDER BY state", "expired 60", "knocked-out 1")
}

func TestWhatBefellAVersionIsRecordedBeforeTheNext(t *testing.T) {
	d := newDesk(t, stack.Options{})
	const barrier = `,"barrier_type":"up-out","barrier":110,"rebate":2`
	d.open()
	d.tick("2 15:00", 111)
	d.send("trade", `[%s,{"id":"A","version":2,"cancelled":true}]`, call("A", barrier))
	d.expect("trade_id, kind, trade_version", "events", "A knock-out 1")
}

func TestACorrectionStaysInItsBook(t *testing.T) {
	d := newDesk(t, stack.Options{})
	const barrier = `,"barrier_type":"up-out","barrier":110`
	d.open()
	d.tick("2 15:00", 111)
	d.book("A", barrier+`,"rebate":2`)
	d.Stop()
	// A ledger of schema 2 does not name the books of its events.
	testenv.Query[int](t, d.DatabaseURL, `UPDATE core.positions SET ledger = (ledger::jsonb #- '{standing,0,book}' #- '{standing,0,currency}')::json RETURNING 1`)
	d.Restart(t)
	d.send("trade", "%s", strings.Replace(call("A", barrier+`,"rebate":3,"version":2`), `"book":"b"`, `"book":"c"`, 1))
	d.expect("kind, book, cash_flow, currency", "events ORDER BY number", "knock-out b 20 USD", "correction b -20 USD", "knock-out c 30 USD")
}

func TestALateTickThatChangesNothingGetsItsReceipt(t *testing.T) {
	d := newDesk(t, stack.Options{MinInterval: 500 * time.Millisecond})
	d.open()
	d.tick("2 15:00", 100)
	d.book("A", `,"barrier_type":"up-out","barrier":110`)
	d.send("tick", `{"underlying":"X","time":%q,"price":100,"close":true}`, march("1 15:00"))
	d.send("tick", "%s", tickAt(instant("1 14:00"), 100))
	d.expect("count(*)", "runs", "2")
}
