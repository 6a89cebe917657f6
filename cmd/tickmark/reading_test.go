package main

import (
	"testing"

	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestTheReadingCommands(t *testing.T) {
	s := startBook(t, stack.Options{})
	const at = `"time":"2026-03-02T15:00:00Z"`
	s.MustPublish(t, "market", `[{"underlying":"DE",`+at+`,"currency":"EUR","rate":0},{"underlying":"NO",`+at+`,"currency":"NOK","rate":0},
		{"underlying":"EUR/USD",`+at+`,"currency":"USD","base_currency":"EUR"}]`)
	s.MustPublish(t, "tick", `[{"underlying":"DE",`+at+`,"price":50},{"underlying":"NO",`+at+`,"price":7},{"underlying":"EUR/USD",`+at+`,"price":1.25}]`)
	s.MustPublish(t, "trade", `[{"id":"de/1%?","book":"alpha","underlying":"DE","instrument":"stock","quantity":100,"premium":48,"start":"2026-03-01"},
		{"id":"..","book":"beta","underlying":"NO","instrument":"stock","quantity":10,"premium":7,"start":"2026-03-01"},
		{"id":"orphan","book":"gamma","underlying":"N","quantity":1,"strike":1,"start":"2026-04-01","expiry":"2099-01-01"}]`)
	s.MustPublish(t, "unwind", `{"id":"U","trade_id":"de/1%?",`+at+`,"premium":51,"quantity":40}`)
	t.Setenv("TICKMARK_API_URL", s.APIURL)

	expectLines(t, 0, []string{"books"}, "alpha EUR 1 3000.00 - 240.00 240.00 240.00 3000.00 0.00 0.00 1 stale", "alpha USD 1 200.00 - 200.00", "1 without premium", "gamma that of N 1 - - - - - - - - 1 failed")
	expectLines(t, 0, []string{"books", "--reporting-currency", "USD"}, "alpha USD 2 3950.00 - 500.00", "beta NOK 1 70.00", "1 EUR = 1.25 USD, which is stale", "There is no rate from NOK to USD")
	expectLines(t, 0, []string{"books", "alpha"}, "DE EUR 50 60.00 1 3000.00", "total EUR 1 3000.00")
	expectLines(t, 0, []string{"books", "beta", "--json"}, `"value": 70,`)
	expectRun(t, 2, "no book has a position that matches alfa", "books", "alfa")

	expectLines(t, 0, []string{"positions"}, "alpha DE stock EUR 60 48.0000 50.0000 3000.00 120.00 120.00 60.00 stale", "alpha X 2099-01-01 call 80 USD 10 - 20.0000 200.00")
	expectLines(t, 0, []string{"positions", "--underlying", "DE", "--reporting-currency", "USD"}, "USD 60 48.0000 50.0000 3750.00 150.00 150.00 60.00 stale, prices in EUR")

	expectLines(t, 0, []string{"trade", "de/1%?"}, "book alpha underlying DE quantity 100", "value 3000.00 EUR delta 60.00 shares", "premium 2026-03-01T00:00:00Z 100 -4800.00", "-40 2040.00")
	expectLines(t, 0, []string{"trade", ".."}, "value 70.00 NOK")
	expectLines(t, 0, []string{"trade", "orphan"}, "It has no value (missing_market)")
	expectRun(t, 2, `there is no trade "none"`, "trade", "none")

	expectLines(t, 0, eodOn(s, "--date", "2026-03-02", "--reporting-currency", "USD"), "alpha USD 2 0 3950.00", "1 EUR = 1.25 USD There is no rate from NOK")
}

func TestAUsersTextCannotDriveTheTerminal(t *testing.T) {
	for text, want := range map[string]string{"Zürich 1": "Zürich 1", "a\x1b[2J": `"a\x1b[2J"`, "a\u202eb": `"a\u202eb"`} {
		if got := inert(text); got != want {
			t.Errorf("%q is shown as %s", text, got)
		}
	}
}
