package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// The book's ten calls have no vol, so they move as ten shares do, and the shares' closes go 100, 90, 100, 90, …
func TestRiskCommands(t *testing.T) {
	const examples = "../../examples/"
	text, err := os.ReadFile(examples + "risk.yaml")
	testenv.Must(t, err)
	settings, err := risk.ParseSettings(text)
	testenv.Must(t, err)
	s := startBook(t, stack.Options{Risk: settings})
	var closes []string
	for day := 1; day <= 27; day++ {
		closes = append(closes, fmt.Sprintf(`{"underlying":"X","time":"2026-02-%02dT20:00:00Z","price":%d,"close":true}`, day, 90+10*(day%2)))
	}
	s.MustPublish(t, "tick", "["+strings.Join(closes, ",")+"]")
	on := func(args ...string) []string { return append(args, "--api-url", s.APIURL) }

	hedge := filepath.Join(t.TempDir(), "hedge.csv")
	testenv.Must(t, os.WriteFile(hedge, []byte("underlying,instrument,quantity\nX,stock,-4\n"), 0o600))
	expectLines(t, 0, on("var", "--days", "20", "--with", hedge), "Value at risk 100.00 USD", "Value at risk 60.00 -40.00", "alpha 100.00")
	expectLines(t, 1, on("var"), "Too little history", "X 26 of 250 days")
	expectLines(t, 0, on("var", "--days", "20", "--format", "csv", "--table", "books"), "book,underlying,trade_id,contribution alpha,,,100")
	expectLines(t, 2, on("var", "--book", "alfa"), `no book "alfa"`)
	expectLines(t, 0, on("backtest", "--days", "10"), "0 exceptions in 16 days", "green")
	// The crash leaves the calls at the money, and its skew gives them a vol of 4% for 72.9 years: 80 × (2N(0.1707) − 1) each.
	expectLines(t, 0, on("stress", "Crash", "--spot-shift=-0.1", "--by", "trade"), "1 A USD -100.00 100.00", "Crash A USD -91.54 108.46", "EURUSD")
	expectLines(t, 1, on("stress"), "March 2020 all USD - -", "no official closes")
	expectLines(t, 0, on("margin"), "X USD 150.00 -15%")
	expectLines(t, 0, on("risk", "--by", "spot", "--spot-shift=0.1"), "X USD +10% 100.00 10.00")

	expectLines(t, 0, []string{"import", "limits", examples + "limits.csv", "--nats-url", s.NATSURL}, "5 limits")
	s.MustPublish(t, "limit", `{"id":"tight","measure":"delta","max":8}`)
	expectLines(t, 1, on("limits"), "tight (the firm) delta 10.00 - 8.00 125% breached")
	expectLines(t, 0, eodOn(s, "--date", "2026-03-02"), "revision 1")
	testenv.Eventually(t, func() error {
		if _, output := run(t, on("var", "--date", "2026-03-02")...); !strings.Contains(output, "Scenarios of the firm") {
			return errors.New(output)
		}
		return nil
	})
	expectLines(t, 0, on("var", "--date", "2026-03-02", "--replay"), "revision 1: identical")
	expectLines(t, 0, on("alerts", "--open"), "breach tight (the firm) delta 10.00")
}
