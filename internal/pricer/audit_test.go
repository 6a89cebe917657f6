package pricer_test

import (
	"errors"
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

func TestEndOfDayRevisions(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.send("trade", "[%s,%s]", call("A", ""), call("B", `,"barrier_type":"up-out","barrier":110,"rebate":1`))
	d.tick("2 20:00", 101)
	d.tick("2 21:01", 104) // after the close
	d.tick("3 15:00", 111)
	d.send("market", `{"underlying":"X","time":%q,"vol":0.4}`, march("3 16:00"))
	d.book("A", `,"version":2,"type":"put"`)
	d.send("trade", "%s", strings.Replace(call("C", ""), march("2 14:30"), march("3 16:00"), 1))

	const row = "date, revision, trade_id, trade_version, state, spot, stale, cash_paid"
	if first, again := d.closeDay("2026-03-02"), d.closeDay("2026-03-02"); first != 1 || again != 1 {
		t.Errorf("revisions %d and %d", first, again)
	}
	d.expect(row, "eod_valuations ORDER BY trade_id", "2026-03-02 1 A 1 live 101 f 0", "2026-03-02 1 B 1 live 101 f 0")
	if got, want := one[float64](d, `SELECT price FROM eod_valuations WHERE trade_id = 'A'`), blackScholes("2 21:00", 101, 100, 0.2, 0.05, 0.01); math.Abs(got-want) > 1e-10 {
		t.Errorf("A closed at %v, want %v", got, want)
	}
	d.expect("count(*)", "runs WHERE purpose = 'eod'", "1")

	d.send("tick", `{"underlying":"X","time":%q,"price":102,"close":true}`, march("2 21:00"))
	d.closeDay("2026-03-02")
	d.expect("revision, spot", "eod_valuation_revisions WHERE trade_id = 'A' ORDER BY revision", "1 101", "2 102")

	d.closeDay("2026-03-05") // no tick came that day
	d.expect(row, "eod_valuations WHERE date > '2026-03-02' ORDER BY trade_id",
		"2026-03-05 1 A 2 live 111 t 0", "2026-03-05 1 B 1 knocked-out 111 t 10", "2026-03-05 1 C 1 live 111 t 0")
	if revision := d.closeDay("2026-02-02"); revision != 1 { // nothing was booked
		t.Errorf("an empty day has revision %d", revision)
	}
	d.replayAll()
}

func TestEndOfDayResumesAndIsSeenWholeOrNotAtAll(t *testing.T) {
	d := newDesk(t, stack.Options{})
	var markets, ticks, trades []string
	for i := range 20 {
		symbol := fmt.Sprintf(`"U%d"`, i)
		markets = append(markets, fmt.Sprintf(`{"underlying":%s,"time":%q,"vol":0.2,"rate":0}`, symbol, march("2 15:00")))
		ticks = append(ticks, fmt.Sprintf(`{"underlying":%s,"time":%q,"price":100}`, symbol, march("2 15:00")))
		trades = append(trades, strings.Replace(call(fmt.Sprint(i), ""), `"X"`, symbol, 1))
	}
	d.send("market", "[%s]", strings.Join(markets, ","))
	d.send("tick", "[%s]", strings.Join(ticks, ","))
	d.send("trade", "[%s]", strings.Join(trades, ","))
	testenv.Exec(t, d.DatabaseURL, `ALTER TABLE core.eod_runs ADD CONSTRAINT fault CHECK (underlying_id <> 7)`)
	d.send("eod", `{"date":"2026-03-02"}`)
	testenv.Eventually(t, func() error { return d.has(`SELECT FROM core.eod_tasks HAVING count(run_ids) = 15`) })
	d.expect("count(*)", "eod_valuation_revisions", "0")

	d.Stop()
	testenv.Exec(t, d.DatabaseURL, `ALTER TABLE core.eod_runs DROP CONSTRAINT fault`)
	d.Restart(t)
	testenv.Eventually(t, func() error { return d.has(`SELECT FROM eod_valuations`) })
	d.expect("count(*), (SELECT count(*) FROM core.eod_runs)", "eod_valuations", "20 20")
}

func TestTamperingIsRefusedAndReplayFindsIt(t *testing.T) {
	d := newDesk(t, stack.Options{})
	d.open()
	d.tick("2 14:00", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("B", `,"payoff":"lookback-fixed"`))
	d.closeDay("2026-03-02")
	d.tick("2 15:00", 101)
	d.Stop()
	live, closing := one[int64](d, `SELECT max(id) FROM core.live_runs`), one[int64](d, `SELECT id FROM core.eod_runs`)
	conn, err := pgx.Connect(t.Context(), d.DatabaseURL)
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close(t.Context())
	for _, sql := range []string{
		`UPDATE core.results SET block = 1`, `DELETE FROM core.runs`, `TRUNCATE core.results`, `TRUNCATE core.ticks_202603`, `DELETE FROM core.ticks`,
		`UPDATE core.trade_versions SET quantity = 1`, `DELETE FROM core.eod_rows`, `DELETE FROM core.documents`, `UPDATE core.market_updates SET seq = 0`,
	} {
		if _, err := conn.Exec(t.Context(), sql); err == nil || !strings.Contains(err.Error(), "audit table") {
			t.Errorf("%s: %v", sql, err)
		}
	}

	force := func(sql string) { testenv.Exec(t, d.DatabaseURL, `SET session_replication_role = replica; `+sql) }
	const swap = `UPDATE core.%s SET %s = replace(%[2]s::text, '%s', '%s')::json`
	for _, c := range []struct {
		run         int64
		alter, undo string
		verdict     valuation.Verdict
		field       string
	}{
		{live, `UPDATE core.results SET gamma[2] = -gamma[2]`, "", valuation.Different, "gamma"},
		{closing, `UPDATE core.eod_rows SET price = -price`, "", valuation.Different, "price"},
		{live, `UPDATE core.runs SET totals[3] = -totals[3]`, "", valuation.Different, "value"},
		{live, `UPDATE core.runs SET spot = 201 - spot`, "", valuation.Different, "inputs"},
		{live, `UPDATE core.ticks SET price = 201 - price`, "", valuation.Different, "spot"},
		{live, `UPDATE core.trade_versions SET quantity = -quantity`, "", valuation.Different, "inputs"},
		{live, fmt.Sprintf(swap, "documents", "body", `"vol":0.2,`, `"vol":0.3,`), fmt.Sprintf(swap, "documents", "body", `"vol":0.3,`, `"vol":0.2,`), valuation.Different, "inputs"},
		{live, fmt.Sprintf(swap, "trade_versions", "body", "T14:30", "T14:31"), fmt.Sprintf(swap, "trade_versions", "body", "T14:31", "T14:30"), valuation.Different, "inputs"},
		{live, fmt.Sprintf(swap, "results", "notes", `"extreme": 101`, `"extreme": 102`), fmt.Sprintf(swap, "results", "notes", `"extreme": 102`, `"extreme": 101`), valuation.Different, "inputs"},
		{live, `UPDATE core.runs SET engine = translate(engine, '0123456789', '9876543210'); UPDATE core.results SET rho[1] = -rho[1]`, "", valuation.Different, "rho"},
	} {
		force(c.alter)
		if r := d.replay(c.run); r.Verdict != c.verdict || len(r.Differences) == 0 || r.Differences[0].Field != c.field {
			t.Errorf("after %s: %+v", c.alter, r)
		}
		if c.undo == "" { // it is its own inverse
			c.undo = c.alter
		}
		force(c.undo)
		d.replayAll()
	}
}

func TestPartitionsAreMonthsUnlessRetentionIsShort(t *testing.T) {
	url := testenv.Database(t)
	for _, call := range []string{"'2024-01-30', false", "'2024-01-28', true", "'2024-01-31', true", "'2024-02-01', true", "'2024-02-10', false"} {
		testenv.Exec(t, url, "CALL core.ensure_run_day("+call+")")
	}
	const partitions = `SELECT string_agg(suffix, ' ' ORDER BY suffix) FROM core.run_partitions`
	if got := testenv.Query[string](t, url, partitions)[0]; got != "20240128_20240129 20240130_20240130 20240131_20240131 20240201_20240229" {
		t.Errorf("the partitions are %s", got)
	}
	dropped, err := testenv.Store(t, url).DropBefore(t.Context(), time.Date(2024, 2, 29, 12, 0, 0, 0, time.UTC))
	if got := testenv.Query[string](t, url, partitions)[0]; err != nil || dropped != 3 || got != "20240201_20240229" {
		t.Errorf("dropping %d left %s: %v", dropped, got, err)
	}
}

func TestRetentionGivesWayToAReader(t *testing.T) {
	url := testenv.Database(t)
	testenv.Exec(t, url, `CALL core.ensure_run_day('2024-01-30', false)`)
	reader, err := pgx.Connect(t.Context(), url)
	testenv.Must(t, err)
	defer reader.Close(t.Context())
	_, err = reader.Exec(t.Context(), `BEGIN; SELECT FROM core.results`)
	testenv.Must(t, err)
	s, done := testenv.Store(t, url), make(chan error, 1)
	go func() {
		_, err := s.DropBefore(t.Context(), time.Now())
		done <- err
	}()
	testenv.Eventually(t, func() error {
		if len(testenv.Query[int](t, url, `SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event IN ('relation', 'PgSleep')`)) == 0 {
			return errors.New("retention is not waiting yet")
		}
		return nil
	})
	_, err = reader.Exec(t.Context(), `SELECT FROM core.runs; COMMIT`) // in the other order
	testenv.Must(t, errors.Join(err, <-done))
}

func TestRetentionKeepsWhatMatters(t *testing.T) {
	d := newDesk(t, stack.Options{Retention: 30 * 24 * time.Hour})
	d.open()
	d.tick("2 14:00", 100)
	d.send("trade", "[%s,%s]", call("A", ""), call("B", `,"barrier_type":"up-out","barrier":103`))
	for i := range 6 {
		d.tick(fmt.Sprintf("2 15:0%d", i), 100+float64(i))
	}
	d.book("C", "")
	d.closeDay("2026-03-02")
	const latest = `SELECT string_agg(v::text, ';' ORDER BY trade_id) FROM latest_valuations v`
	before := one[string](d, latest)
	d.expect("count(*)", "runs WHERE purpose = 'live'", "8")
	if days, err := d.Store.DropBefore(t.Context(), time.Now().Add(-72*time.Hour)); days != 0 || err != nil {
		t.Fatalf("dropped %d days of none: %v", days, err)
	}
	for _, ahead := range []time.Duration{24 * time.Hour, 48 * time.Hour} { // the second time, what was kept is kept again
		if days, err := d.Store.DropBefore(t.Context(), time.Now().Add(ahead)); days == 0 || err != nil {
			t.Fatalf("dropped %d days: %v", days, err)
		}
		d.expect("spot, positions", "runs WHERE purpose = 'live' ORDER BY run_id", "103 2", "105 1", "105 1")
		if after := one[string](d, latest); after != before {
			t.Errorf("the latest valuations went from\n%s to\n%s", before, after)
		}
	}
	d.expect("count(*), (SELECT count(*) FROM events), (SELECT count(*) FROM trades)", "eod_valuations", "3 1 3")
	d.Restart(t)
	d.tick("2 16:00", 101)
	d.expectPriceOfA(blackScholes("2 16:00", 101, 100, 0.2, 0.05, 0.01))
	d.replayAll()
}
