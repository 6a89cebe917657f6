package store_test

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

var briefLease = lease.Settings{TTL: 2 * time.Second}

// playDay publishes a day of March 2026 with something for every table, and waits for its end of day.
func playDay(t *testing.T, c *stack.Client, url string, day int) {
	t.Helper()
	at := func(clock string) string {
		return fmt.Sprintf(`"underlying":"X","time":"2026-03-%02dT%s:00Z"`, day, clock)
	}
	trade := func(name, more string) string {
		return fmt.Sprintf(`{"id":"%s%d","underlying":"X","quantity":10,"strike":100,"expiry":"2026-06-19"%s}`, name, day, more)
	}
	for _, m := range [][2]string{
		{"market", `{` + at("09:00") + `,"vol":0.2,"rate":0.05,"currency":"USD"}`},
		{"tick", `{` + at("10:00") + `,"price":100}`},
		{"trade", `[` + trade("A", "") + `,` + trade("B", `,"barrier_type":"up-out","barrier":110,"rebate":1`) + `,` + trade("L", `,"payoff":"lookback-fixed"`) + `]`},
		{"tick", `[{` + at("11:00") + `,"price":150},{` + at("11:30") + `,"price":-1}]`},
		{"bust", `{` + at("11:00") + `}`},
		{"trade", trade("A", `,"version":2,"type":"put"`)},
		{"tick", `{` + at("12:00") + `,"price":111}`},
		{"eod", fmt.Sprintf(`{"date":"2026-03-%02d"}`, day)},
	} {
		c.Publish(t, domain.Kind(m[0]), m[1])
	}
	awaitEndOfDay(t, url, day)
}

func awaitEndOfDay(t *testing.T, url string, day int) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if len(testenv.Query[int](t, url, `SELECT revision FROM core.eod_revisions WHERE date = make_date(2026, 3, $1)`, day)) == 0 {
			return errors.New("the end of day is not done")
		}
		return nil
	})
}

// expectSameViews compares two databases through the public views, but for what depends on when things ran.
func expectSameViews(t *testing.T, url, reference string) {
	t.Helper()
	// A pricer that catches up decides a tick and its bust together, and so stores neither the event nor its correction.
	const standingEvents = `(SELECT trade_id, book, kind, time, tick_time, tick_price, cash_flow FROM events WHERE corrects IS NULL AND corrected_by IS NULL)`
	for _, view := range []string{
		"ticks", "market_updates", "trade_versions", "trades", standingEvents, "rejections", "latest_valuations", "book_totals", "eod_valuations",
	} {
		sql := `SELECT (to_jsonb(v) - '{id,run_id,stream,received_at,stored_at}'::text[])::text FROM ` + view + ` v ORDER BY 1`
		if got, want := testenv.Query[string](t, url, sql), testenv.Query[string](t, reference, sql); len(got) == 0 || !slices.Equal(got, want) {
			t.Errorf("%s has\n%s, want\n%s", view, got, want)
		}
	}
}

func expectCleanReplay(t *testing.T, url string) {
	t.Helper()
	s := testenv.Store(t, url)
	ids := testenv.Query[int64](t, url, `SELECT run_id FROM runs JOIN (SELECT run_id FROM valuations UNION SELECT run_id FROM eod_valuations) v USING (run_id)`)
	if stored := testenv.Query[int64](t, url, `SELECT id FROM core.runs`); len(ids) == 0 || len(ids) != len(stored) {
		t.Errorf("the views show %d of %d runs", len(ids), len(stored))
	}
	for _, id := range ids {
		if replay, err := s.Replay(t.Context(), id); err != nil || replay.Verdict != valuation.Identical {
			t.Errorf("replay: %+v: %v", replay, err)
		}
	}
}

func TestBackupRestoresAndCatchesUpFromTheStreams(t *testing.T) {
	installed, err := postgres.Find()
	testenv.Must(t, err)
	manual, err := os.ReadFile("../../docs/failures.md")
	testenv.Must(t, err)
	dir := t.TempDir()
	run := func(program, url string) { // as the manual says to
		t.Helper()
		script := regexp.MustCompile("(?m)^url=.*\n" + program + " .*$").Find(manual)
		cmd := exec.CommandContext(t.Context(), "sh", "-ec", string(script))
		cmd.Dir, cmd.Env = dir, []string{
			"PATH=" + filepath.Dir(installed.Program(program)) + ":" + os.Getenv("PATH"),
			"TICKMARK_DATABASE_URL=" + strings.Replace(url, "?", "?pool_min_conns=1&", 1) + "&pool_max_conns=20",
		}
		if output, err := cmd.CombinedOutput(); err != nil || script == nil {
			t.Fatalf("%s, by %q: %v\n%s", program, script, err, output)
		}
	}
	s := stack.Start(t, stack.Options{Lease: briefLease})
	original, restored := s.DatabaseURL, testenv.EmptyDatabase(t)
	playDay(t, &s.Client, original, 2)
	run("pg_dump", original) // while the services run
	playDay(t, &s.Client, original, 3)
	s.Stop()

	run("pg_restore", restored)
	if got, want := schemaObjects(t, restored), schemaObjects(t, original); !slices.Equal(got, want) {
		t.Errorf("the restored schema has\n%q, want\n%q", got, want)
	}
	expectCleanReplay(t, restored)
	s.DatabaseURL = restored
	s.Restart(t)
	const published = 16
	s.AwaitValued(t, stack.Source, 1, published)
	awaitEndOfDay(t, restored, 3)
	expectSameViews(t, restored, original)

	playDay(t, &s.Client, restored, 4)
	expectCleanReplay(t, restored)
}
