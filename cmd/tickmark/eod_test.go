package main

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// startBook runs a book of ten calls that are worth 20 each, whatever the date: they have no vol and no rate.
func startBook(t *testing.T, options stack.Options) *stack.Stack {
	s := stack.Start(t, options)
	s.MustPublish(t, "market", `{"underlying":"X","time":"2026-03-02T15:00:00Z","vol":0,"rate":0,"currency":"USD"}`)
	s.MustPublish(t, "tick", `{"underlying":"X","time":"2026-03-02T15:00:00Z","price":100}`)
	s.MustPublish(t, "trade", `{"id":"A","book":"alpha","underlying":"X","quantity":10,"strike":80,"start":"2026-03-01","expiry":"2099-01-01"}`)
	return s
}

func eodOn(s *stack.Stack, more ...string) []string {
	return append([]string{"eod", "--nats-url", s.NATSURL, "--api-url", s.APIURL}, more...)
}

// expectLines looks for each text in the output, with runs of spaces taken as one.
func expectLines(t *testing.T, status int, args []string, texts ...string) {
	t.Helper()
	got, output := run(t, args...)
	for _, text := range texts {
		if got != status || !strings.Contains(strings.Join(strings.Fields(output), " "), text) {
			t.Errorf("%s: exit %d, want %d and %q in:\n%s", args[0], got, status, text, output)
		}
	}
}

func TestEndOfDayCommand(t *testing.T) {
	s := startBook(t, stack.Options{})
	for range 2 { // asking twice changes nothing
		expectLines(t, 0, eodOn(s, "--date", "2026-03-02"), "End of day 2026-03-02, revision 1: 1 position, 0 failed", "alpha USD 1 0 200.00")
	}
	yesterday := time.Now().UTC().AddDate(0, 0, -1).Format(time.DateOnly)
	_, output := run(t, eodOn(s, "--calendar", "every-day")...)
	if again := time.Now().UTC().AddDate(0, 0, -1).Format(time.DateOnly); !strings.Contains(output, "End of day "+yesterday) && again == yesterday {
		t.Errorf("the default date is not %s:\n%s", yesterday, output)
	}

	s.MustPublish(t, "trade", `{"id":"B","book":"alpha","underlying":"N","quantity":1,"strike":1,"start":"2026-03-01","expiry":"2099-01-01"}`)
	expectLines(t, 1, eodOn(s, "--date", "2026-03-03"), "2 positions, 1 failed", "alpha that of N 1 1 -",
		"Stale prices, from an earlier day: X 100 at 2026-03-02T15:00:00Z", "B alpha missing_market")

	expectRun(t, 2, "has not begun", eodOn(s, "--date", "2098-01-01")...)
	expectRun(t, 2, "not a date", eodOn(s, "--date", "03/04/2026")...)
	silent := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }))
	defer silent.Close()
	expectRun(t, 2, "cannot reach the API", "eod", "--nats-url", s.NATSURL, "--api-url", silent.URL)
	testenv.Exec(t, s.DatabaseURL, `ALTER TABLE core.eod_tasks ADD CHECK (date <> '2026-03-05')`)
	expectRun(t, 2, "2026-03-05 was not done within 300ms", eodOn(s, "--date", "2026-03-05", "--timeout", "300ms")...)
}

func TestReplayCommand(t *testing.T) {
	s := startBook(t, stack.Options{API: api.Config{MaxCalculations: 1}}) // so that replays must wait their turn
	for i := range 5 {
		s.MustPublish(t, "tick", fmt.Sprintf(`{"underlying":"X","time":"2026-03-02T15:01:0%dZ","price":10%d}`, i, i))
	}
	var latest report.Valuations
	s.Get(t, "/v1/valuations", &latest)
	id := fmt.Sprint(latest.Items[0].RunID)
	replay := func(more ...string) []string { return append([]string{"replay", "--api-url", s.APIURL}, more...) }
	alter := func(sql string) { testenv.Exec(t, s.DatabaseURL, "SET session_replication_role = replica; "+sql) }

	expectRun(t, 0, "identical, bit for bit", replay(id)...)
	expectRun(t, 0, "6 runs with 6 valuations: 6 identical, 0 different", replay("--all")...)
	expectRun(t, 2, "there is no run 7", replay("7")...)
	expectRun(t, 2, "either a run's id or --all", replay()...)
	expectRun(t, 2, "no stored run matches", replay("--all", "--underlying", "Y")...)

	alter(`UPDATE core.runs SET engine = 'old' WHERE id = ` + id)
	expectLines(t, 0, replay(id), "Another engine version made it: old")
	alter(`UPDATE core.results SET price[1] = 25 WHERE run_id = ` + id)
	expectLines(t, 1, replay(id), "A price stored 25 replayed 24")
	expectLines(t, 1, replay("--all"), "Run "+id, "5 identical, 1 different", "Another engine version made 1 of them")
}

func TestTokenCommand(t *testing.T) {
	path := filepath.Join(t.TempDir(), "tokens.yaml")
	t.Setenv("TICKMARK_TOKENS", path)
	var secret, remarks strings.Builder
	if status := program().Run(t.Context(), []string{"token", "create", "desk", "--book", "alpha", "--book", "fx, exotic"}, &cmdline.Console{Out: &secret, Err: &remarks}); status != 0 {
		t.Fatal(remarks.String())
	}
	expectRun(t, 0, "all books", "token", "create", "risk", "--all-books")
	expectRun(t, 2, "exists already", "token", "create", "risk", "--all-books")
	expectRun(t, 2, "either --book", "token", "create", "nobody")
	expectLines(t, 0, []string{"token", "list"}, `desk "alpha", "fx, exotic" risk all books`)

	tokens, err := api.LoadTokens(path)
	if err != nil {
		t.Fatal(err)
	}
	s := startBook(t, stack.Options{API: api.Config{Tokens: tokens}})
	expectRun(t, 2, "set TICKMARK_TOKEN", eodOn(s, "--date", "2026-03-02")...)
	t.Setenv("TICKMARK_TOKEN", strings.TrimSpace(secret.String()))
	expectRun(t, 0, "200.00", eodOn(s, "--date", "2026-03-02")...)
	expectRun(t, 0, "Revoked", "token", "revoke", "desk")
	expectRun(t, 2, "has been revoked", "replay", "--all", "--api-url", s.APIURL)
	expectRun(t, 2, `no token named "desk"`, "token", "revoke", "desk")
}
