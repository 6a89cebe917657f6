package api_test

import (
	"errors"
	"net/http"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// riskOperations need history, limits or jobs to show anything, so they have a test of their own.
var riskOperations = []string{
	"var", "backtest", "get-var-history", "replay-risk", "margin", "get-risk", "get-risk-settings", "get-eod-risk",
	"list-limits", "list-alerts", "list-jobs", "get-job", "get-job-result",
}

func TestRiskKeepsToTheTokensBooks(t *testing.T) {
	t.Parallel()
	keys := newKeyring(t)
	admin, alpha := keys.add("admin"), keys.add("a", "alpha")
	settings, err := risk.ParseSettings([]byte(closingSettings + "\nperiods: {}\nreporting_currency: USD"))
	testenv.Must(t, err)
	settings.Scenarios[0].Underlyings = map[string]risk.Shock{"beta-stock": {}}
	d := newDesk(t, stack.Options{API: api.Config{Tokens: keys.load()}, Risk: settings}, admin)
	d.history(monday, 1, nil)
	d.history(quote{"beta-stock", "USD", monday.at, 50, 0.3, 0, 0}, 2, nil)
	d.send("trade", "[%s,%s,%s]", stock("1", "alpha", "X", 10), stock("beta-1", "beta", "X", 7), stock("beta-2", "beta", "beta-stock", 7))
	d.send("limit", `[{"id":"own","book":"alpha","measure":"delta","max":1},{"id":"beta","book":"beta","measure":"delta","max":1},
		{"id":"with-beta","measure":"delta","max":1}]`)
	d.storedRisk("2026-03-02")
	testenv.Eventually(t, func() error {
		if strings.Count(d.call("/v1/alerts").body, `"breach"`) != 3 {
			return errors.New("the alerts are not there yet")
		}
		return nil
	})
	firms, a := d.job(`/v1/var {"job":true}`), d.with(alpha)
	own := a.job(`/v1/var {"job":true}`)
	d.job(`/v1/margin {"job":true,"books":["alpha","beta"]}`)

	probed := make(map[string]bool)
	_, find := router()
	for line, status := range map[string]int{
		`/v1/var {}`: 200, `/v1/margin {}`: 200, `/v1/scenarios {"named":["*"],"by":"book"}`: 200, `/v1/scenarios {"all_books":true}`: 200,
		`/v1/var/backtest {"days":20}`: 200, "/v1/risk": 200, "/v1/risk/settings": 200, "/v1/eod/2026-03-02/risk": 200,
		"/v1/eod/2026-03-02/risk?format=csv": 200, "/v1/limits": 200, "/v1/alerts": 200, "/v1/alerts?open=true": 200, "/v1/alerts?limit_id=beta": 200,
		"/v1/jobs": 200, own: 200, "/v1/var/history?book=alpha": 200,
		`/v1/var {"books":["alpha","beta"]}`: 403, `/v1/var/backtest {"days":20,"book":"beta"}`: 403, `/v1/margin {"book":"beta"}`: 403,
		"/v1/var/history": 403, "/v1/var/history?book=beta": 403, `/v1/var/replay {"date":"2026-03-02"}`: 403, "/v1/risk?book=beta": 403,
		`/v1/var {"trade":"beta-1"}`: 404, "/v1/risk?underlying=beta-stock": 404, firms: 404, strings.TrimSuffix(firms, "/result"): 404,
	} {
		d.with("").refused(line, http.StatusUnauthorized, "a token is needed")
		whole, part := d.call(line), a.call(line)
		if whole.status != http.StatusOK || part.status != status || status == http.StatusOK && strings.Contains(part.body, "beta") {
			t.Errorf("%s: %d for all books; for one, %d %s", line, whole.status, part.status, part.body)
		}
		path, _, post := strings.Cut(line, " ")
		probed[find(d.request(map[bool]string{true: http.MethodPost, false: http.MethodGet}[post], path, ""))] = true
	}
	if len(probed) != len(riskOperations)+1 { // and the scenarios
		t.Errorf("only these routes were tried: %v", probed)
	}
	if got, want := a.call(`/v1/var {}`).body, d.call(`/v1/var {"book":"alpha"}`).body; got != want || a.call(own).body != want {
		t.Errorf("the token's own value at risk is\n%s\nand its book's\n%s", got, want)
	}
	for _, path := range []string{"/v1/risk", "/v1/limits", "/v1/alerts", "/v1/jobs", own} {
		if len(a.download(path+"?format=csv")) == 0 {
			t.Errorf("%s has no rows as CSV", path)
		}
	}
	if rows := a.download("/v1/eod/2026-03-02/risk?format=csv"); len(rows) != 1 || !strings.Contains(a.call("/v1/alerts").body, `"own"`) {
		t.Errorf("the token sees %v of the end of day", rows)
	}
}
