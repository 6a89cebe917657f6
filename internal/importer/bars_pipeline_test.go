package importer

import (
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestBarsInThePipeline(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	load := func(k kind, job Job, content string) {
		t.Helper()
		job.Bus = s.Bus
		importText(t, k, job, content).mustTakeAll(t)
	}
	want := func(query string, rows ...string) {
		t.Helper()
		if got := testenv.Query[string](t, s.DatabaseURL, query); !slices.Equal(got, rows) {
			t.Errorf("%s gives %q, want %q", query, got, rows)
		}
	}
	// Each of these is booked before the bars and after them, and must come out the same.
	const paths = "id,underlying,qty,start,expiry,type,strike,payoff\n" +
		"WHEN-LOOK,LOW,1,2026-03-02,2026-03-04,put,100,lookback-fixed\nWHEN-ASIAN,LOW,1,2026-03-02T21:00:00Z,2026-03-04,put,100,asian-arithmetic\n"
	load((*Job).Market, Job{}, sample(t, "setup-market.csv"))
	load((*Job).Trades, Job{}, sample(t, "setup-trades.csv"))
	load((*Job).Trades, Job{}, strings.ReplaceAll(paths, "WHEN", "EARLY"))
	load((*Job).Ticks, newYork("underlying", "LOW"), sample(t, "bars-low.csv"))
	load((*Job).Ticks, newYork("underlying", "MID"), sample(t, "bars-yfinance-midnight.csv"))
	split := newYork("underlying", "SPLIT")
	split.SplitsGiven = []string{"2026-03-09:7"}
	load((*Job).Ticks, split, sample(t, "bars-split.csv"))
	load((*Job).Trades, Job{}, strings.ReplaceAll(paths, "WHEN", "LATE"))

	const endings = `SELECT concat_ws(' ', trade_id, kind, to_char(time AT TIME ZONE 'UTC', 'MM-DD HH24'), tick_price, tick_bar, round(cash_flow::numeric, 6)::float8)
		FROM events WHERE kind IN ('knock-out', 'expiry') AND corrected_by IS NULL ORDER BY trade_id`
	want(endings, "EARLY-ASIAN expiry 03-04 21 101 f 1.25", "EARLY-LOOK expiry 03-04 21 101 f 6", "LATE-ASIAN expiry 03-04 21 101 f 1.25",
		"LATE-LOOK expiry 03-04 21 101 f 6", "LOW-DO knock-out 03-03 21 94 t 0", "MID-CALL expiry 03-20 20 103 f 300")
	if _, body := stack.Fetch(t, s.APIURL+"/v1/trades/LOW-DO/events"); !strings.Contains(body, `"price":94,"bar":true`) {
		t.Errorf("the API's events are %s", body)
	}

	// A bad low can be withdrawn alone. With a close withdrawn, its bar's high does not become the spot.
	s.MustPublish(t, domain.KindBust, `[{"underlying":"LOW","time":"2026-03-03T21:00:00Z","price":94},{"underlying":"LOW","time":"2026-03-04T21:00:00Z","price":101}]`)
	want(`SELECT concat_ws(' ', state, spot) FROM latest_valuations WHERE trade_id = 'LOW-DO'`, "live 97")
	load((*Job).Ticks, newYork("underlying", "LOW"), "Date,High,Low,Close\n2026-03-03,100.4,94,97\n")
	want(`SELECT concat_ws(' ', state, spot) FROM latest_valuations WHERE trade_id = 'LOW-DO'`, "live 97")
}
