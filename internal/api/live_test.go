package api_test

import (
	"bufio"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

func minute(n int) string { return fmt.Sprintf("2026-03-02T15:%02d:00Z", n) }

func TestPagesShowOneMomentWhileRunsArrive(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.bookMany("alpha", 250, "") // three blocks of results
	step := 0
	for _, list := range []string{"/v1/valuations?", "/v1/valuations?book=alpha", "/v1/valuations?sort=-value"} {
		want := read[report.Valuations](d.user, "%s&limit=1000", list).Items
		var got []report.Valuation
		for cursor := ""; ; {
			page := read[report.Valuations](d.user, "%s&limit=60&cursor=%s", list, cursor)
			if got, cursor = append(got, page.Items...), page.Next; cursor == "" {
				break
			}
			step++
			d.tick("X", minute(step), 100+float64(step))
			d.send("trade", `[%s,%s,{"id":"alpha%05d","version":2,"cancelled":true}]`, call(fmt.Sprint("z", step), "alpha", 1, 10, ""),
				call(fmt.Sprintf("alpha%05d", 200+step), "alpha", 1000, 10, `,"version":2`), 249-step)
		}
		show := func(v report.Valuation) string { return words(v.TradeID, v.TradeVersion, v.RunID, v.Value) }
		var shown []string
		for _, v := range want {
			shown = append(shown, show(v))
		}
		expect(t, list, got, show, shown...)
	}
}

// A run is stamped when its transaction begins to write, which may be before a first page and its commit after.
func TestAPageIgnoresARunThatWasStillBeingCommitted(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.bookMany("alpha", 2, "")
	blocker, err := pgx.Connect(t.Context(), d.DatabaseURL)
	testenv.Must(t, err)
	defer blocker.Close(t.Context())
	_, err = blocker.Exec(t.Context(), `
		CREATE FUNCTION hold() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock(7); RETURN NULL; END';
		CREATE CONSTRAINT TRIGGER hold AFTER INSERT ON core.results INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION hold();
		SELECT pg_advisory_lock(7)`)
	testenv.Must(t, err)
	sequence, err := d.Bus.Publish(t.Context(), "tick", stack.Source, fmt.Appendf(nil, `{"underlying":"X","time":%q,"price":110}`, minute(1)))
	testenv.Must(t, err)
	testenv.Eventually(t, func() error {
		return blocker.QueryRow(t.Context(), `SELECT FROM pg_stat_activity WHERE wait_event = 'advisory' AND datname = current_database()`).Scan()
	})
	first := read[report.Valuations](d.user, "/v1/valuations?limit=1")
	_, err = blocker.Exec(t.Context(), `SELECT pg_advisory_unlock(7)`)
	testenv.Must(t, err)
	d.AwaitValued(t, stack.Source, sequence, sequence)

	second, now := read[report.Valuations](d.user, "/v1/valuations?cursor=%s", first.Next), read[report.Valuations](d.user, "/v1/valuations")
	if now.Items[0].StoredAt > first.AsOf {
		t.Fatal("the run was not stamped before the first page, so the test shows nothing")
	}
	expect(t, "spots", slices.Concat(first.Items, second.Items, now.Items), func(v report.Valuation) string { return words(v.Spot) }, "100", "100", "110", "110")
}

func TestALargeBook(t *testing.T) {
	t.Parallel()
	const n = 10_050 // more than a download reads at a time
	d := newDesk(t, stack.Options{}, "")
	d.market(monday)
	d.bookMany("alpha", n, "")
	seen, sum := make(map[string]bool), 0.0
	for _, row := range d.download("/v1/valuations?format=csv&sort=-strike") {
		seen[row["trade_id"]], sum = true, sum+number(row["value"])
	}
	if len(seen) != n {
		t.Errorf("the download has %d trades", len(seen))
	}
	near(t, "the total", read[report.Book](d.user, "/v1/books/alpha").Totals[0].Value, sum)
	d.refused(`/v1/scenarios {"book":"alpha","days":`+zeros(2000)+"}", http.StatusRequestEntityTooLarge, "limit of 20000000 revaluations")
}

func TestTheStreamTellsOfRuns(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	polling := httptest.NewServer(api.New(api.Config{Store: d.Store})) // with no NATS
	t.Cleanup(polling.Close)
	d.market(monday)
	d.market(yen)
	d.send("trade", `[%s,%s,{"id":"fx","book":"beta","underlying":"EUR/JPY","quantity":1,"strike":1,"expiry":%q}]`,
		call("A", "alpha", 1, 100, ""), call("B", "beta", 1, 100, ""), june)
	next := func(events *bufio.Scanner, want ...string) {
		t.Helper()
		var update report.Update
		data, _ := nextEvent(events)
		testenv.Must(t, json.Unmarshal([]byte(data), &update))
		expect(t, "the update", update.Runs, func(r report.Latest) string { return words(r.Underlying, r.Spot, r.Books) }, want...)
	}
	all, alpha := user{t: t, url: polling.URL}.listen("/v1/stream"), d.listen("/v1/stream?book=alpha")
	next(all, "EUR/JPY 160 [beta]", "X 100 [alpha beta]")
	next(alpha, "X 100 [alpha]")
	d.tick("EUR/JPY", minute(1), 161)
	next(all, "EUR/JPY 161 [beta]")
	d.tick("X", minute(1), 101)
	next(alpha, "X 101 [alpha]")
	d.send("trade", `{"id":"A","version":2,"cancelled":true}`)
	next(alpha, "X 101 []")
	d.Stop()
	if data, open := nextEvent(alpha); open || alpha.Err() != nil {
		t.Errorf("the stream did not end cleanly with the service: %s, %v", data, alpha.Err())
	}
}

func TestDroppedAndAlteredHistoryIsNamed(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{Retention: 24 * time.Hour}, "")
	d.market(monday)
	d.bookMany("alpha", 1, "")
	early := read[report.Valuations](d.user, "/v1/valuations")
	d.tick("X", minute(1), 101)
	_, err := d.Store.DropBefore(t.Context(), time.Now().Add(24*time.Hour))
	testenv.Must(t, err)
	for _, path := range []string{"/v1/valuations?as_of=" + early.AsOf.String(), "/v1/books?as_of=" + early.AsOf.String(), "/v1/runs/" + words(early.Items[0].RunID)} {
		d.refused(path, http.StatusGone, "retention has dropped")
	}
	history := read[report.TradeHistory](d.user, "/v1/trades/alpha00000/valuations")
	if len(history.Items) != 1 || history.Items[0].Spot != 101 || history.DroppedBefore == 0 {
		t.Fatalf("what is kept: %+v", history)
	}

	testenv.Exec(t, d.DatabaseURL, `SET session_replication_role = replica; UPDATE core.trade_versions SET quantity = 2`)
	run := "/v1/runs/" + words(history.Items[0].RunID)
	d.refused(run, http.StatusConflict, "altered")
	if replay := read[valuation.Replay](d.user, "%s/replay", run); replay.Verdict != valuation.Different {
		t.Errorf("the replay is %+v", replay)
	}
}

func TestADatabaseThatIsAwayIsNoFault(t *testing.T) {
	away := testenv.Store(t, "postgres://reader@/none?host="+t.TempDir())
	a := record(api.Config{Store: away}, httptest.NewRequest(http.MethodGet, "http://localhost/v1/books", nil))
	a.expectProblem(t, "no database", http.StatusServiceUnavailable, "/readyz")
	if strings.Contains(a.body, "reader") || a.header.Get("Retry-After") == "" {
		t.Errorf("the answer is %s, with headers %v", a.body, a.header)
	}
}
