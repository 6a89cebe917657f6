package api_test

import (
	"bufio"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

// keyring is a tokens file.
type keyring struct {
	t    *testing.T
	path string
}

func newKeyring(t *testing.T) keyring { return keyring{t, filepath.Join(t.TempDir(), "tokens.yaml")} }

// add makes a token for some books, or with none for all.
func (k keyring) add(name string, books ...string) string {
	k.t.Helper()
	secret, err := api.CreateToken(k.path, name, report.Scope{AllBooks: len(books) == 0, Books: books})
	testenv.Must(k.t, err)
	return secret
}

func (k keyring) load() *api.Tokens {
	k.t.Helper()
	tokens, err := api.LoadTokens(k.path)
	testenv.Must(k.t, err)
	return tokens
}

func (u user) with(token string) user {
	u.token = token
	return u
}

// bookless are the routes whose answers name no book and no trade, whoever asks.
var bookless = []string{"price", "compare", "get-pipeline", "get-session", "list-eod", "get-eod-progress"}

// modelOperations need a surface to show anything, so they have a test of their own.
var modelOperations = []string{"get-surface", "get-trade-models", "get-eod-models"}

// probes returns calls of a route that concern book beta: alone, or along with others.
func (d desk) probes(op *huma.Operation) (calls []string) {
	newestRun := func(underlying string) string {
		return words(read[report.Page[report.Run]](d.user, "/v1/runs?underlying=%s", underlying).Items[0].RunID)
	}
	ids := []string{"beta-1"}
	switch op.Tags[0] {
	case "price", "compare":
		return []string{op.Path + " " + row + `,"tolerance":1,"no_greeks":true}`}
	case "scenarios":
		return []string{op.Path + ` {"book":"beta"}`, op.Path + ` {"trade":"beta-1"}`}
	case "totals":
		return []string{op.Path + "?reporting_currency=USD", op.Path + "?book=beta&reporting_currency=USD", op.Path + "?underlying=beta-stock"}
	case "runs":
		ids = []string{newestRun("X"), newestRun("beta-stock")}
	case "rejections":
		ids = nil
		for _, r := range rows[report.Rejection](d.user, "/v1/rejections")[:2] { // one of them names no book
			ids = append(ids, words(r.ID))
		}
	}
	for _, id := range ids {
		path := strings.NewReplacer("{id}", id, "{book}", "beta", "{underlying}", "beta-stock", "{date}", "2026-03-03").Replace(op.Path)
		calls = append(calls, path)
		for _, p := range op.Parameters {
			value := map[string]string{"book": "beta", "trade": "beta-1", "underlying": "beta-stock", "format": "csv", "sort": "-value", "points": "5", "status": "ok"}[p.Name]
			if p.In == "query" && value != "" {
				calls = append(calls, path+"?"+p.Name+"="+value)
			}
		}
	}
	return slices.Compact(calls)
}

func TestEveryRouteKeepsToTheTokensBooks(t *testing.T) {
	t.Parallel()
	keys := newKeyring(t)
	admin, alpha, gamma, both := keys.add("admin"), keys.add("a", "alpha"), keys.add("g", "gamma"), keys.add("ag", "alpha", "gamma")
	methods, err := valuation.ParseConfig([]byte("rules:\n  - book: beta\n    tolerance: 0.001\n"))
	testenv.Must(t, err)
	d := newDesk(t, stack.Options{API: api.Config{Tokens: keys.load()}, Methods: methods}, admin)
	d.playTwoDays()
	// So that a replay has something to tell of book beta.
	testenv.Exec(t, d.DatabaseURL, `SET session_replication_role = replica;
		UPDATE core.eod_rows x SET price = price + 1 FROM core.trade_versions v, core.eod_runs r
		WHERE v.book = 'beta' AND r.id = x.run_id AND (v.underlying_id, v.slot) = (r.underlying_id, x.slot)`)

	document, _ := router()
	for _, item := range document.Paths {
		for _, op := range []*huma.Operation{item.Get, item.Post, item.Put, item.Patch, item.Delete} {
			if op != nil && !slices.Contains(slices.Concat(riskOperations, modelOperations), op.OperationID) {
				t.Run(op.OperationID, func(t *testing.T) { d.in(t).checkRoute(op, alpha, both) })
			}
		}
	}

	a := d.with(alpha)
	day := read[report.EndOfDay](a, "/v1/eod/2026-03-03")
	run := read[report.RunDetail](a, "%s", d.example("/v1/runs/{id}"))
	listed := read[report.Page[report.Run]](a, "/v1/runs?underlying=X").Items[0]
	replay := read[valuation.Replay](a, "/v1/runs/%d/replay", listed.RunID)
	progress := read[report.Progress](a, "/v1/eod/2026-03-03/progress")
	total := read[report.Valuations](a, "/v1/valuations?status=ok").Total
	if got := words(day.Positions, *run.Positions, listed.Positions, replay.Positions, progress.Positions, *total, replay.Verdict); got != "9 6 <nil> 7 0 8 different" {
		t.Errorf("counts that must leave out book beta: %s", got)
	}

	// A trade that changed book shows each of them its own time only.
	g, version := d.with(gamma), func(v report.Valuation) string { return words(v.TradeVersion, v.Book) }
	if moved := read[report.TradeDetail](g, "/v1/trades/moved"); !moved.Moved || len(moved.Versions) != 1 || moved.Book != "gamma" {
		t.Errorf("the old book sees %+v", moved)
	}
	expect(t, "the old book's history", rows[report.Valuation](g, "/v1/trades/moved/valuations"), version, "1 gamma", "1 gamma", "1 gamma")
	expect(t, "the new book's history", rows[report.Valuation](a, "/v1/trades/moved/valuations"), version, "2 alpha", "2 alpha", "2 alpha")
	expect(t, "the old book's valuations", rows[report.Valuation](g, "/v1/valuations"), version)
	expect(t, "the old book's P&L", rows[report.TradePnL](g, "/v1/eod/2026-03-03/pnl"), func(l report.TradePnL) string { return words(l.Book, l.Change) }, "gamma moved-out")
	expect(t, "both books' valuations", rows[report.Valuation](d.with(both), "/v1/valuations")[4:6], tradeID, "knocked", "moved")
	g.refused(`/v1/scenarios {"trade":"moved"}`, http.StatusNotFound, "no position")

	for _, open := range []string{"/healthz", "/readyz", "/openapi.json"} {
		if a := d.with("").call(open); a.status != http.StatusOK || strings.Contains(a.body, "beta") {
			t.Errorf("%s with no token: %d", open, a.status)
		}
	}
}

func (d desk) checkRoute(op *huma.Operation, outsiders ...string) {
	shown := slices.Contains(bookless, op.OperationID)
	for _, line := range d.probes(op) {
		d.with("").refused(line, http.StatusUnauthorized, "a token is needed")
		d.with(d.token+"x").refused(line, http.StatusUnauthorized, "not known")
		whole := d.call(line)
		if whole.status != http.StatusOK {
			d.t.Errorf("%s with a token for all books: %d %s", line, whole.status, whole.body)
		}
		shown = shown || strings.Contains(whole.body, "beta") || strings.Contains(whole.body, "CHF")
		for _, token := range outsiders {
			switch a := d.with(token).call(line); {
			case strings.Contains(line, "book=beta") || strings.Contains(line, `"book":"beta"`):
				a.expectProblem(d.t, line, http.StatusForbidden, "may not see")
			case op.OperationID == "export-run" && a.status == http.StatusForbidden: // it has a position in that run
				a.expectProblem(d.t, line, http.StatusForbidden, "cannot be exported in part")
			case a.status != http.StatusOK || strings.Contains(strings.Split(line, "?")[0], "beta"):
				a.expectProblem(d.t, line, http.StatusNotFound, "")
			case strings.Contains(a.body, "beta") || strings.Contains(a.body, "CHF"):
				d.t.Errorf("%s shows book beta to another's token: %s", line, a.body)
			}
		}
	}
	if !shown {
		d.t.Error("no probe brings out book beta even for a token that sees it, so none could find a leak")
	}
}

func TestTheTokensFileHoldsAsItStands(t *testing.T) {
	t.Parallel()
	keys := newKeyring(t)
	first := keys.add("first", "alpha")
	u := serve(t, api.Config{Tokens: keys.load()}).with(first)
	second := keys.add("second")
	for token, want := range map[string]string{first: "true first {false [alpha]}", second: "true second {true []}"} {
		if s := read[report.Session](u.with(token), "/v1/session"); words(s.TokensRequired, s.Name, s.Scope) != want {
			t.Errorf("the session is %+v", s)
		}
	}
	text, err := os.ReadFile(keys.path)
	testenv.Must(t, err)
	if info, _ := os.Stat(keys.path); strings.Contains(string(text), first) || info.Mode().Perm() != 0o600 {
		t.Errorf("the file holds a secret, or has mode %v", info.Mode())
	}
	entries, err := api.ReadTokens(keys.path)
	testenv.Must(t, err)
	u.with(entries[0].SHA256).refused("/v1/session", http.StatusUnauthorized, "not known")
	if challenge := u.with("").call("/v1/session").header.Get("WWW-Authenticate"); !strings.HasPrefix(challenge, "Bearer") {
		t.Errorf("the challenge is %q", challenge)
	}

	events := u.listen("/v1/stream")
	nextEvent(events)
	testenv.Must(t, api.RevokeToken(keys.path, "first"))
	u.refused("/v1/session", http.StatusUnauthorized, "revoked")
	if data, open := nextEvent(events); open {
		t.Errorf("the revoked token's stream goes on with %s", data)
	}

	testenv.Must(t, os.WriteFile(keys.path, []byte("tokens: ["), 0o600))
	u.with(second).refused("/v1/session", http.StatusServiceUnavailable, "tokens file")
	testenv.Must(t, os.WriteFile(keys.path, nil, 0o600))
	u.with(second).refused("/v1/session", http.StatusUnauthorized, "not known")
}

func (u user) listen(path string) *bufio.Scanner {
	u.t.Helper()
	client := http.Client{Timeout: testenv.Patience}
	response, err := client.Do(u.request(http.MethodGet, path, ""))
	testenv.Must(u.t, err)
	u.t.Cleanup(func() { response.Body.Close() })
	return bufio.NewScanner(response.Body)
}

func TestBadTokensFiles(t *testing.T) {
	hash := strings.Repeat("a", 64)
	entry := func(name, rest string) string { return fmt.Sprintf("  - {name: %s, sha256: %s%s}\n", name, hash, rest) }
	for want, entries := range map[string]string{
		"not a tokens file (line 2)": entry("a", ", book: [x], tm_SECRET: 1"),
		"64 lower-case hex digits":   "  - {name: a, sha256: tm_SECRET, books: [x]}",
		"either the names":           entry("a", ""),
		"its books or all books":     entry("a", ", books: [x], all_books: true"),
		"exists already":             entry("a", ", books: [x]") + entry("b", ", all_books: true"),
		"is not UTF-8":               entry("caf\xe9", ", books: [x]"),
		"has no name":                entry(`""`, ", books: [x]"),
	} {
		path := newKeyring(t).path
		testenv.Must(t, os.WriteFile(path, []byte("tokens:\n"+entries), 0o600))
		if _, err := api.LoadTokens(path); err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "SECRET") {
			t.Errorf("%s gives %v, want %q", entries, err, want)
		}
	}
}

func TestListeningBeyondLoopbackNeedsTokens(t *testing.T) {
	keys := newKeyring(t)
	keys.add("any")
	for address, loopback := range map[string]bool{
		"127.0.0.1:1": true, "[::1]:1": true, "localhost:1": true, "127.1.2.3:1": true,
		":1": false, "0.0.0.0:1": false, "[::]:1": false, "192.0.2.1:1": false, "localhost.example:1": false,
	} {
		if err := api.CheckListen(address, nil, false); (err == nil) != loopback || err != nil && !strings.Contains(err.Error(), "--insecure-no-tokens") {
			t.Errorf("%s with no tokens gives %v", address, err)
		}
		testenv.Must(t, api.CheckListen(address, keys.load(), false))
		testenv.Must(t, api.CheckListen(address, nil, true))
	}
}

func TestOtherSitesAreKeptOut(t *testing.T) {
	t.Parallel()
	u := serve(t, api.Config{AllowedHosts: []string{"risk.example"}, Dashboard: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {})})
	for host, accepted := range map[string]bool{
		"localhost:80": true, "LOCALHOST.": true, "127.0.0.1": true, "[::1]:80": true, "risk.example:443": true,
		"other.example": false, "localhost.other.example": false, "127.0.0.1.other.example:80": false, "192.0.2.1": false,
	} {
		for _, path := range []string{"/", "/openapi.json", "/v1/books"} {
			r := u.request(http.MethodGet, path, "")
			r.Host = host // the header only: the connection is to the test's server
			if a := u.do(r); !accepted {
				a.expectProblem(t, host+path, http.StatusForbidden, "--allow-host")
			} else if a.status != http.StatusOK || !strings.Contains(a.header.Get("Content-Security-Policy"), "default-src 'self'") {
				t.Errorf("%s%s: %d, with headers %v", host, path, a.status, a.header)
			}
		}
	}
	r := httptest.NewRequest(http.MethodPost, "http://localhost/v1/price", strings.NewReader(row+"}"))
	r.Header.Set("Origin", "http://other.example")
	record(api.Config{}, r).expectProblem(t, "another site's page", http.StatusForbidden, "another site")
}
