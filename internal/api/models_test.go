package api_test

import (
	"fmt"
	"math"
	"net/http"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

func skew() string {
	var points []string
	for _, expiry := range []string{"2026-04-17", "2026-06-30", "2026-12-18"} {
		for strike := 70.0; strike <= 130; strike += 10 {
			k := math.Log(strike / 100)
			points = append(points, fmt.Sprintf(`{"expiry":%q,"strike":%v,"vol":%.6f}`, expiry, strike, 0.2-0.2*k+0.2*k*k))
		}
	}
	return "[" + strings.Join(points, ",") + "]"
}

func TestModelsFromTheMarketToTheEndOfDay(t *testing.T) {
	t.Parallel()
	keys := newKeyring(t)
	admin, alpha := keys.add("admin"), keys.add("a", "alpha")
	d := newDesk(t, stack.Options{API: api.Config{Tokens: keys.load()}}, admin)
	d.market(monday)
	d.market(quote{"beta-stock", "CHF", monday.at, 50, 0.3, 0.01, 0})
	d.send("market", `{"underlying":"X","time":"2026-03-02T15:00:01Z","model":"black-scholes","surface":%s}`, skew())
	const upOut = `,"barrier_type":"up-out","barrier":120`
	d.send("trade", `[%s,%s,%s,%s,{"id":"beta-2","book":"beta","underlying":"beta-stock","quantity":3,"strike":50,"start":%q,"expiry":%q}]`,
		call("vanilla", "alpha", 10, 100, ""), call("barrier", "alpha", 10, 100, upOut), call("heston", "alpha", 1, 100, `,"model":"heston"`),
		call("beta-1", "beta", -5, 100, upOut), monday.at, june)
	latest := func(id string) report.Valuation {
		return rows[report.Valuation](d.user, "/v1/valuations?trade=%s", id)[0]
	}
	if v := latest("barrier"); v.Model != option.BlackScholes || !strings.Contains(v.Warning, "the skew matters") || latest("vanilla").Warning != "" {
		t.Errorf("under a market's black-scholes, the barrier has the model %q and the warning %q", v.Model, v.Warning)
	}
	if v := latest("heston"); v.Model != option.Heston || !(v.Misfit > 0 && v.Misfit < 0.02) {
		t.Errorf("a trade's own model gives %q, with the misfit %v", v.Model, v.Misfit)
	}
	d.closeDay("2026-03-02")
	oneVol := latest("barrier")

	d.send("market", `{"underlying":"X","time":"2026-03-03T10:00:00Z","model":"auto"}`)
	d.tick("X", "2026-03-03T15:00:00Z", 100)
	d.tick("X", tuesday.at, 100)
	d.closeDay("2026-03-03")
	local := latest("barrier")
	if local.Model != option.LocalVol || local.Warning != "" || local.Value < 1.1*oneVol.Value {
		t.Errorf("under auto it is %+v, after %v", local, oneVol.Value)
	}
	if got := testenv.Query[string](t, d.DatabaseURL, `SELECT string_agg(trade_id || ' ' || model, ', ' ORDER BY trade_id) FROM (
		SELECT trade_id, model FROM eod_valuations WHERE date = '2026-03-03' AND book = 'alpha' INTERSECT SELECT trade_id, model FROM latest_valuations) x`,
	)[0]; got != "barrier local-vol, heston heston, vanilla black-scholes" {
		t.Errorf("the views have %s", got)
	}
	for _, line := range d.download("/v1/eod/2026-03-03/pnl?book=alpha&format=csv") {
		if changed := line["trade_id"] == "barrier"; changed != (line["change"] == "model") || changed != (line["model_change"] != "0") ||
			line["model_change"] != line["amended"] {
			t.Errorf("the explain has %v", line)
		}
	}
	for _, run := range rows[report.Run](d.user, "/v1/runs?underlying=X") {
		if r := read[valuation.Replay](d.user, "/v1/runs/%d/replay", run.RunID); r.Verdict != valuation.Identical {
			t.Errorf("run %d replays as %+v", run.RunID, r)
		}
	}

	models := read[report.TradeModels](d.user, "/v1/trades/barrier/models")
	expect(t, "models", models.Items, func(v report.Valuation) string { return words(v.Model, v.Status) }, "black-scholes ok", "local-vol ok", "heston ok")
	if math.Abs(models.Items[1].Price-local.Price) > models.Items[1].ErrorEstimate+local.ErrorEstimate || *models.Spread < local.Value-models.Items[0].Value-0.1 {
		t.Errorf("local vol gives %v, where it is valued at %v, and the spread is %v", models.Items[1].Price, local.Price, *models.Spread)
	}
	risk := read[report.ModelRisk](d.user, "/v1/eod/2026-03-03/models")
	expect(t, "books", risk.Items, func(b report.BookModelRisk) string { return words(b.Book, b.Currency, b.Positions, b.Spread > 1) },
		"alpha USD 3 true", "beta CHF 1 false", "beta USD 1 true")
	if short := risk.Items[2]; short.Value != short.LocalVol || math.Abs(short.Spread-*models.Spread/2) > 0.05 {
		t.Errorf("half the position, sold, has %+v; the whole has a spread of %v", short, *models.Spread)
	}
	surface := read[report.Surface](d.user, "/v1/markets/X/surface")
	expect(t, "smiles", surface.Smiles, func(s report.Smile) string { return words(s.Expiry, len(s.Points)) }, "2026-04-17 7", "2026-06-30 7", "2026-12-18 7")

	outsider := d.with(alpha)
	outsider.refused("/v1/trades/beta-1/models", http.StatusNotFound, "")
	outsider.refused("/v1/markets/beta-stock/surface", http.StatusNotFound, "")
	outsider.refused("/v1/eod/2026-03-03/models?book=beta", http.StatusForbidden, "may not see")
	if a := outsider.call("/v1/eod/2026-03-03/models"); a.status != http.StatusOK || strings.Contains(a.body, "beta") || !strings.Contains(a.body, "barrier") {
		t.Errorf("a token for alpha sees %d %s", a.status, a.body)
	}
}
