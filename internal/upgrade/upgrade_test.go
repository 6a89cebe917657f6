package upgrade_test

import (
	"fmt"
	"math"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// restored returns a database that the first release filled and today's has migrated, and an api on it. No worker
// runs, so nothing is valued again.
func restored(t *testing.T) (databaseURL, apiURL string) {
	t.Helper()
	url := testenv.EmptyDatabase(t)
	postgresProgram(t, "pg_restore", "--single-transaction", "--no-owner", "--no-privileges", "--dbname", url, dumpFile)
	s := testenv.Store(t, url)
	testenv.Must(t, s.Migrate(t.Context()))
	tokens, err := api.LoadTokens(tokensFile)
	testenv.Must(t, err)
	server := httptest.NewServer(api.New(api.Config{Store: s, Tokens: tokens, Operations: http.NotFoundHandler(), Log: testenv.Logger(t)}))
	t.Cleanup(server.Close)
	return url, server.URL
}

// freeFields lists the fields of a route's answer that do not depend on the stored data alone.
func freeFields(path string) []string {
	fields := []string{"as_of", "next", "detail"} // the moment of asking, which a cursor holds too; the words of a problem
	switch {
	case strings.HasSuffix(path, "/replay"):
		return append(fields, "verdict", "replay_engine")
	case path == "/v1/compare":
		return append(fields, "methods") // with their timings
	}
	return fields
}

func TestEveryOldAnswerIsUnchanged(t *testing.T) {
	t.Parallel()
	r := loadRecording(t)
	databaseURL, apiURL := restored(t)
	for name, old := range r.Views {
		expectView(t, name, old, readView(t, databaseURL, name, len(old.Columns)))
	}
	testenv.Exec(t, databaseURL, `CREATE VIEW as_of_now AS SELECT * FROM valuations_as_of(now())`)
	latest := r.Views["latest_valuations"]
	expectView(t, "valuations_as_of", latest, readView(t, databaseURL, "as_of_now", len(latest.Columns)))

	for _, old := range r.Answers {
		q := old.Question
		now, free := r.ask(t, apiURL, q), freeFields(q.Path)
		c := comparison{free: func(field string) bool { return slices.Contains(free, field) }}
		switch {
		case now.Status != old.Status:
			c.faultf("the status was %d, and is %d: %.300s", old.Status, now.Status, now.Text)
		case q.Path == "/openapi.json":
			for _, lost := range missing(parameters(t, old.Text), parameters(t, now.Text)) {
				c.faultf("%s is gone", lost)
			}
		case q.Path == "/v1/pipeline": // it describes workers, and none is running
			c.free = func(field string) bool { return field != "" }
			c.json("", "", decode(t, old.Text), decode(t, now.Text))
		case strings.HasSuffix(q.Path, "format=csv") && old.Status == 200:
			c.csv(t, old.Text, now.Text)
		default:
			c.json("", "", decode(t, old.Text), decode(t, now.Text))
		}
		c.report(t, fmt.Sprintf("%+v", q))
	}
}

// parameters lists the operations of an OpenAPI document, and the parameters of each.
func parameters(t *testing.T, document string) (list []string) {
	t.Helper()
	for path, item := range decode(t, document).(map[string]any)["paths"].(map[string]any) {
		for method, operation := range item.(map[string]any) {
			list = append(list, method+" "+path)
			given, _ := operation.(map[string]any)["parameters"].([]any)
			for _, parameter := range given {
				list = append(list, fmt.Sprint(method, " ", path, " ", parameter.(map[string]any)["name"]))
			}
		}
	}
	return list
}

func missing(old, now []string) []string {
	return slices.DeleteFunc(slices.Clone(old), func(name string) bool { return slices.Contains(now, name) })
}

func TestEveryOldFlagIsStillThere(t *testing.T) {
	t.Parallel()
	for command, old := range loadRecording(t).Flags {
		now := flagsOf(t, testenv.Command(t, "tickmark", nil, append(strings.Fields(command), "--help")...))
		if lost := missing(old, now); len(lost) > 0 || len(old) == 0 {
			t.Errorf("tickmark %s had %d flags, and has lost %v", command, len(old), lost)
		}
	}
}

func TestOldRunsReplayUnlessAltered(t *testing.T) {
	t.Parallel()
	databaseURL, apiURL := restored(t)
	env := []string{"TICKMARK_API_URL=" + apiURL, "TICKMARK_TOKEN=" + loadRecording(t).Secrets["risk"]}
	runs := testenv.Query[int](t, databaseURL, `SELECT count(*) FROM runs`)[0]
	testenv.Start(t, "tickmark", env, "replay", "--all").Expect(t, 0, fmt.Sprintf(", 0 different\nAnother engine version made %d of them", runs))

	slot := func(id string) string {
		return `(SELECT slot FROM core.positions WHERE trade_id = '` + id + `')`
	}
	const closing = `(SELECT run_id FROM eod_valuations WHERE trade_id = '%s' AND date = '2025-03-04')`
	for _, c := range []struct{ trade, change, undo string }{
		{"plain/1", `price = price * (1 + 2 ^ -51)`, `price`},       // its method has not changed
		{"CURVE-american", `price = price + 0.01`, `price`},         // beyond the estimates, whatever the method
		{"SMILE-up-out", `vega = vega + 1`, `vega`},                 // the totals give it away, even under a correction
		{"DIV-american", `error_estimate = 1000`, `error_estimate`}, // and so a wider estimate is no way around
	} {
		run := testenv.Query[string](t, databaseURL, `SELECT `+fmt.Sprintf(closing, c.trade)+`::text`)[0]
		row := ` WHERE run_id = ` + run + ` AND slot = ` + slot(c.trade)
		before := testenv.Query[string](t, databaseURL, `SELECT `+c.undo+`::text FROM core.eod_rows`+row)[0]
		const update = `SET session_replication_role = replica; UPDATE core.eod_rows SET `
		testenv.Exec(t, databaseURL, update+c.change+row)
		testenv.Start(t, "tickmark", env, "replay", run).Expect(t, 1, "That does not account for all the differences")
		testenv.Exec(t, databaseURL, update+c.undo+` = '`+before+`'`+row)
	}
	booking := testenv.Query[string](t, databaseURL, `SELECT min(run_id)::text FROM valuations WHERE trade_id = 'SMILE-up-out'`)[0]
	testenv.Exec(t, databaseURL, `SET session_replication_role = replica; UPDATE core.runs SET is_full = false WHERE id = `+booking)
	testenv.Start(t, "tickmark", env, "replay", booking).Expect(t, 0, "accepted: smile")
	testenv.Exec(t, databaseURL, `SET session_replication_role = replica;
		UPDATE core.results SET price[array_position(slots, `+slot("SMILE-up-out")+`::smallint)] = 9 WHERE run_id = `+booking)
	testenv.Start(t, "tickmark", env, "replay", "--all", "--underlying", "SMILE").Expect(t, 1, ", 1 different")
}

// The columns that depend on when a message was read, and those that depend on the engine.
var (
	timing  = []string{"id", "run_id", "stored_at"}
	figures = []string{"price", "value", "delta", "gamma", "vega", "theta", "rho", "error_estimate", "method", "sizes", "warning", "flags", "vol", "reason_message"}
)

func TestOldDataFolderCarriesOn(t *testing.T) {
	t.Parallel()
	r, data := loadRecording(t), t.TempDir()
	output(t, exec.CommandContext(t.Context(), "tar", "-xzf", streamsFile, "-C", data))
	m := startMachine(t, testenv.Command(t, "tickmark", nil, append(upArguments(data), "--restore", dumpFile)...))
	(&stack.Client{Bus: testenv.Bus(t, m.natsURL)}).AwaitValued(t, source, r.LastInput, r.LastInput)
	m.awaitEndOfDay(t, "2025-03-05")
	read := func(name string) view { return readView(t, m.databaseURL, name, len(r.Later[name].Columns)) }
	computed := slices.Concat(timing, figures)
	expectAsReleased := func(names ...string) {
		t.Helper()
		for _, name := range names {
			expectView(t, name, r.Later[name], read(name), timing...)
		}
		for _, name := range []string{"latest_valuations", "eod_valuation_revisions"} {
			old, now := r.Later[name], read(name)
			expectView(t, name, old, now, computed...)
			const closedForms = `"book": "plain"`
			expectView(t, name, old.where(closedForms), now.where(closedForms), append(timing, "flags")...)
		}
	}
	expectAsReleased("trades", "trade_versions", "events", "rejections", "ticks", "market_updates")

	// Ticks and markets are journalled again, and nothing else changes.
	for _, file := range imports {
		output(t, testenv.Command(t, "tickmark", m.env(""), append([]string{"import"}, file...)...))
	}
	// The one exception is a chain's spot, which is no input: the engine works it out from the prices of its Americans.
	const releasedSpot = 249.99402596383663
	spots := testenv.Query[float64](t, m.databaseURL, `SELECT DISTINCT spot FROM latest_valuations WHERE underlying = 'WDGT'`)
	if len(spots) != 1 || math.Abs(spots[0]/releasedSpot-1) > 1e-6 {
		t.Errorf("the chain's spot went from %v to %v", releasedSpot, spots)
	}
	computed = append(computed, "spot")
	expectAsReleased("trades", "trade_versions", "events")

	// The first release ignored a file's premiums. Its trades are skipped as booked, but one that differs otherwise is not.
	changed := testenv.File(t, "changed.csv", "id,book,underlying,quantity,multiplier,start,expiry,strike,premium\n"+
		"FLAT-european,vanilla,FLAT,10,100,2025-03-03,2025-06-20,100,5\nCURVE-european,vanilla,CURVE,11,100,2025-03-03,2025-06-20,100,5\n")
	testenv.Start(t, "tickmark", m.env(""), "import", "trades", changed).Expect(t, 1, "0 trades imported; 1 row skipped; 1 refused")
}
