package main

import (
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

const samples = "../../internal/importer/testdata/"

func TestReconcileListsTheBreaks(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	importInto(t, s, "schwab-transactions.csv", "--book", "desk")
	for _, c := range []struct {
		file   string
		status int
		want   string
	}{
		{"schwab-positions.csv", cmdline.ExitDone, "0 breaks; 3 positions in agreement"},
		{"fidelity-portfolio.csv", cmdline.ExitSomeFailed, "book contract file tickmark difference desk WDGT 2026-06-19 put 92.5 0 1 -1 1 break; 2 positions in agreement"},
		{"ibkr-long.csv", cmdline.ExitSomeFailed, "desk WDGT stock 1100 100 +1000 3 breaks; 0 positions in agreement"},
		{"schwab-transactions.csv", cmdline.ExitUnusable, "it lists no positions"},
	} {
		status, stdout, stderr := runOn(t, "", "reconcile "+samples+c.file+" --book desk --api-url "+s.APIURL)
		if status != c.status || !strings.Contains(strings.Join(strings.Fields(stdout+stderr), " "), c.want) {
			t.Errorf("%s gives %d:\n%s%s", c.file, status, stdout, stderr)
		}
	}
}

func importInto(t *testing.T, s *stack.Stack, file string, flags ...string) {
	t.Helper()
	line := strings.Join(append([]string{"import", "trades", samples + file, "--nats-url", s.NATSURL}, flags...), " ")
	if status, stdout, stderr := runOn(t, "", line); status != cmdline.ExitDone {
		t.Fatalf("%s gives %d:\n%s%s", line, status, stdout, stderr)
	}
}

// The pipeline's own expiry finds the assigned put in the money, and must not pay for it a second time.
func TestAnAssignmentAndAnExpirationCountOnce(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	const market = "underlying,time,spot,vol,rate,currency,closing_time,time_zone\nWDGT,2026-03-02T21:00:00Z,100,25%,4%,USD,16:00,America/New_York\n"
	const closes = "underlying,time,price,close\nWDGT,2026-03-20T20:00:00Z,100,true\nWDGT,2026-03-23T20:00:00Z,100,true\n"
	runOn(t, market, "import market - --nats-url "+s.NATSURL)
	for range 2 {
		importInto(t, s, "tos-long.csv")
		runOn(t, closes, "import ticks - --nats-url "+s.NATSURL)
	}
	var positions report.NetPositions
	s.Get(t, "/v1/positions?underlying=WDGT", &positions)
	cash, units := 0.0, 0.0
	for _, p := range positions.Items {
		cash, units = cash+p.CashPaid, units+math.Abs(p.Quantity*p.Multiplier)
	}
	if want := 800 - 2.67 - 21000; math.Abs(cash-want) > 1e-6 || units != 200 {
		t.Errorf("it holds %v units, with cash of %v; want 200 and %v: %+v", units, cash, want, positions.Items)
	}
	if status, stdout, stderr := runOn(t, "", "reconcile "+samples+"tos-long.csv --api-url "+s.APIURL); status != cmdline.ExitDone {
		t.Errorf("against the statement's own positions it gives %d:\n%s%s", status, stdout, stderr)
	}
}

func TestAnExpirationNeedsNoMarket(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	importInto(t, s, "tasty-february.csv")
	importInto(t, s, "tasty-january.csv")
	var positions report.NetPositions
	if s.Get(t, "/v1/positions?open=true", &positions); len(positions.Items) != 2 || positions.Items[0].Quantity != 2 || positions.Items[1].Quantity != -1 {
		t.Errorf("the open positions are %+v", positions.Items)
	}
}
