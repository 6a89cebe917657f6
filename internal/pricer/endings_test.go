package pricer_test

import (
	"fmt"
	"testing"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestAnEndedPositionIsStoredOnceAndIsInEveryDay(t *testing.T) {
	d := newDesk(t, stack.Options{})
	const barrier = `,"barrier_type":"up-out","barrier":110,"rebate":2`
	d.open()
	d.tick("2 14:30", 100)
	d.send("trade", "[%s,%s,%s]", call("A", barrier), call("B", ""), call("C", barrier))
	d.tick("3 15:00", 111)
	d.tick("3 16:00", 100)
	for day := 3; day <= 6; day++ {
		if d.closeDay(marchDate(day)); day == 4 {
			d.Restart(t)
		}
	}
	d.expect("(SELECT count(*) FROM core.eod_rows), count(*)", "core.eod_ended", "4 2")
	d.expect("trade_id, state, count(*), sum(cash_paid), max(value) > 0", "eod_valuations GROUP BY trade_id, state ORDER BY trade_id",
		"A knocked-out 4 80 f", "B live 4 0 t", "C knocked-out 4 80 f")
	var day report.EndOfDay
	if d.Get(t, "/v1/eod/2026-03-06", &day); day.Positions != 3 || day.Books[0].Totals[0].CashPaid != 40 {
		t.Errorf("the day is %+v", day)
	}

	d.closeDay("2026-03-02") // before they ended
	d.send("trade", `{"id":"C","version":2,"cancelled":true,"effective":%q}`, march("5 15:00"))
	d.book("A", fmt.Sprintf(`,"barrier_type":"up-out","barrier":110,"rebate":3,"version":2,"effective":%q`, march("5 15:00")))
	for day, want := range map[int]int{4: 1, 6: 2} {
		if revision := d.closeDay(marchDate(day)); revision != want {
			t.Errorf("asked again, the %dth has revision %d, want %d", day, revision, want)
		}
	}
	d.send("bust", `{"underlying":"X","time":%q}`, march("3 15:00"))
	d.closeDay("2026-03-06")
	d.expect("extract(day FROM date), revision, string_agg(trade_id || ' ' || state || ' ' || cash_paid, ', ' ORDER BY trade_id)",
		"eod_valuation_revisions WHERE date IN ('2026-03-02', '2026-03-04', '2026-03-06') GROUP BY date, revision ORDER BY date, revision",
		"2 1 A live 0, B live 0, C live 0",
		"4 1 A knocked-out 20, B live 0, C knocked-out 20",
		"6 1 A knocked-out 20, B live 0, C knocked-out 20",
		"6 2 A knocked-out 30, B live 0",
		"6 3 A live 0, B live 0")
	d.replayAll()
}

func TestOldTicksShareAPartition(t *testing.T) {
	d := newDesk(t, stack.Options{})
	first := instant("2 21:00").AddDate(-50, 0, 0)
	d.send("tick", "%s", list(600, func(i int) string { return tickAt(first.AddDate(0, (i*7)%600, 0), 100) }))
	d.expect("count(*), count(DISTINCT tableoid) <= 14", "core.ticks", "600 t")
}
