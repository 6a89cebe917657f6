package pricer_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// thinAll thins every run so far, as if they were old.
func (d desk) thinAll() {
	d.t.Helper()
	for more := true; more; {
		var err error
		if _, more, err = d.Store.ThinMinute(d.t.Context(), time.Now().Add(2*time.Minute)); err != nil {
			d.t.Fatal(err)
		}
	}
}

func TestThinningKeepsWhatTradesAndEventsRestOn(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 14:00", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("B", `,"barrier_type":"up-in","barrier":110`))
	for i := 1; i <= 20; i++ {
		if d.tick(fmt.Sprintf("2 15:%02d", i), 100+float64(i)); i == 4 {
			d.book("C", "")
		}
	}
	d.closeDay("2026-03-02")
	const latest = `SELECT string_agg(v::text, ';' ORDER BY trade_id) FROM latest_valuations v`
	before := one[string](d, latest)
	at := func(spot int) (id int64, stored domain.Instant) {
		const where = ` FROM runs WHERE trigger = 'tick' AND spot = $1`
		return one[int64](d, `SELECT run_id`+where, spot), domain.At(one[time.Time](d, `SELECT stored_at`+where, spot))
	}
	// The test may straddle the end of a minute, whose last run stays as well.
	lastOfMinute := `SELECT max(run_id) FROM runs WHERE trigger = 'tick' GROUP BY run_id / 60000000`
	gone := one[int](d, `SELECT max(spot)::int FROM runs WHERE spot BETWEEN 115 AND 118 AND run_id NOT IN (`+lastOfMinute+`)`)
	goneID, goneAt := at(gone)
	alertID, _ := at(107)
	testenv.Exec(t, d.DatabaseURL, fmt.Sprintf(`INSERT INTO core.alerts (limit_id, book, kind, run_ids, body) VALUES ('L', '', 'breach', '{%d}', '{}')`, alertID))
	straddled := testenv.Query[float64](t, d.DatabaseURL, `SELECT spot FROM runs WHERE spot NOT IN (107, 110, 111, 120) AND run_id IN (`+lastOfMinute+`)`)

	d.thinAll()
	d.expect("trigger, spot", fmt.Sprintf("runs WHERE purpose = 'live' AND (trigger <> 'tick' OR spot <> ALL ('{%s}')) ORDER BY run_id",
		strings.ReplaceAll(strings.Trim(fmt.Sprint(straddled), "[]"), " ", ",")),
		"trade 100", "trade 104", "tick 107", "tick 110", "tick 111", "tick 120")
	d.expect("count(*)", "core.results WHERE run_id NOT IN (SELECT id FROM core.live_runs)", "0")
	if after := one[string](d, latest); after != before {
		t.Errorf("the latest valuations went from\n%s to\n%s", before, after)
	}
	var past, now report.Valuations
	d.Get(t, "/v1/valuations?as_of="+goneAt.String(), &past)
	if d.Get(t, "/v1/valuations", &now); !past.Thinned || now.Thinned || len(past.Items) != 3 || past.Items[0].RunID >= goneID || past.Items[0].Status != "ok" {
		t.Errorf("as of a run that is gone, got %+v; now thinned is %v", past, now.Thinned)
	}
	if status, body := stack.Fetch(t, fmt.Sprintf("%s/v1/runs/%d", d.APIURL, goneID)); status != http.StatusGone || !strings.Contains(body, "thinned") {
		t.Errorf("a run that is gone gives %d %s", status, body)
	}
	d.replayAll()

	// Once thinning has left a partition behind, it is rewritten without its gaps.
	d.Stop()
	testenv.Must(t, d.Store.VacuumThinned(t.Context()))
	testenv.Exec(t, d.DatabaseURL, `UPDATE core.thinning SET thinned_before = now() + interval '70 days'`)
	const room = `SELECT sum(pg_relation_size(relid))::bigint FROM pg_partition_tree('core.live_runs')`
	kept, was := one[int](d, `SELECT count(*) FROM runs`), one[int64](d, room)
	for more := true; more; {
		var err error
		more, err = d.Store.CompactThinned(t.Context())
		testenv.Must(t, err)
	}
	if is := one[int64](d, room); is >= was || one[int](d, `SELECT count(*) FROM runs`) != kept || one[string](d, latest) != before {
		t.Errorf("compacting took %d bytes to %d, or changed what is stored", was, is)
	}
	d.Restart(t)
	d.tick("2 16:00", 101)
	d.replayAll()
}

func TestMarketsShareTheirPartsUntilNoRunNeedsThem(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 14:00", 100)
	d.book("A", "")
	surface := func(minute int, vol float64) {
		var points []string
		for strike := 50; strike < 150; strike++ {
			points = append(points, fmt.Sprintf(`{"expiry":"2026-06-19","strike":%d,"vol":%v}`, strike, vol))
		}
		d.send("market", `{"underlying":"X","time":%q,"surface":[%s]}`, march(fmt.Sprintf("2 15:%02d", minute)), strings.Join(points, ","))
	}
	rate := func(minute int, rate float64) {
		d.send("market", `{"underlying":"X","time":%q,"rate":%v}`, march(fmt.Sprintf("2 15:%02d", minute)), rate)
	}
	surface(0, 0.21)
	for i := 1; i <= 5; i++ {
		rate(i, float64(i)/100)
	}
	const surfaces = "core.documents WHERE length(body::text) > 1000"
	d.expect("count(*)", surfaces, "1")
	d.expect("count(*)", "runs WHERE json_array_length(market->'surface') = 100", "6")
	surface(6, 0.22)
	d.replayAll()

	_, err := d.Store.DropBefore(t.Context(), time.Now().Add(70*24*time.Hour))
	testenv.Must(t, err)
	freed, err := d.Store.FreeDocuments(t.Context())
	if err != nil || freed != 7 { // the first market, one for each of five rates, and the first surface
		t.Errorf("freed %d documents: %v", freed, err)
	}
	d.expect("count(*)", surfaces, "1")
	d.replayAll()
}

// A market that returns to a state whose document has been freed must store it again.
func TestAFreedMarketIsStoredAgain(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 14:00", 100)
	d.book("A", "")
	vol := func(minute int, vol float64) {
		d.send("market", `{"underlying":"X","time":%q,"vol":%v}`, march(fmt.Sprintf("2 15:%02d", minute)), vol)
	}
	for i, v := range []float64{0.3, 0.4, 0.5} {
		vol(i, v)
	}
	d.thinAll()
	if freed, err := d.Store.FreeDocuments(t.Context()); err != nil || freed == 0 {
		t.Fatalf("freed %d documents: %v", freed, err)
	}
	vol(3, 0.3)
	vol(4, 0.4)
	d.replayAll()
}

func TestPastItsBudgetOnlyLiveRunsSlowDown(t *testing.T) {
	d := newDesk(t, stack.Options{DiskBudget: 1 << 20})
	var p report.Pipeline
	testenv.Eventually(t, func() error {
		if d.Get(t, "/v1/pipeline", &p); p.Storage == nil {
			return errors.New("not measured yet")
		}
		return nil
	})
	if s := p.Storage; s.SlowedToSeconds != 60 || s.BudgetBytes != 1<<20 || s.Bytes < s.BudgetBytes {
		t.Fatalf("got %+v", s)
	}
	d.open()
	d.tick("2 14:45", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("B", `,"barrier_type":"up-out","barrier":110`))
	for i := 1; i <= 9; i++ {
		_, err := d.Bus.Publish(t.Context(), domain.KindTick, stack.Source, fmt.Appendf(nil, `{"underlying":"X","time":%q,"price":%d}`, march(fmt.Sprintf("2 15:0%d", i)), 100+i))
		testenv.Must(t, err)
		testenv.Eventually(t, func() error {
			if one[int](d, `SELECT count(*) FROM ticks`) <= i {
				return errors.New("not journalled yet")
			}
			return nil
		})
	}
	d.tick("2 15:10", 110)
	d.expect("kind", "events", "knock-out")
	d.expect("trigger, spot, inputs", "runs ORDER BY run_id", "trade 100 2", "tick 110 10")

	testenv.Exec(t, d.DatabaseURL, `INSERT INTO core.sizes SELECT now() - interval '12 hours', 0, NULL, NULL, '0'`)
	d.Get(t, "/v1/pipeline", &p)
	if s := p.Storage; s.GrowthBytesADay == nil || *s.GrowthBytesADay < 1.99*float64(s.Bytes) || *s.GrowthBytesADay > 2.02*float64(s.Bytes) || *s.DaysLeft != 0 {
		t.Errorf("after half a day from nothing, got %+v", s)
	}
}
