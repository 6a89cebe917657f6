package main

import (
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestImportTakesTheGoodRowsAndNamesTheBad(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	const file = "id,Qty,expiry,type,strike\nA,1,2025-06-20,call,100\nB,1,2025-06-20,call,abc\n"
	line := "import trades - --underlying X --book desk --nats-url " + s.NATSURL
	for _, c := range []struct{ flags, summary, booked string }{
		{" --dry-run", "1 trade would be imported; 1 refused\n", ""},
		{"", "1 trade imported; 1 refused\n", "A desk X"},
	} {
		status, stdout, stderr := runOn(t, file, line+c.flags)
		if status != cmdline.ExitSomeFailed || stdout != c.summary || !strings.Contains(stderr, `stdin: line 3, column "strike": strike "abc" is not a number`) {
			t.Errorf("%s gives %d:\n%s%s", c.flags, status, stdout, stderr)
		}
		booked := testenv.Query[string](t, s.DatabaseURL, `SELECT concat_ws(' ', trade_id, book, underlying) FROM latest_valuations`)
		if strings.Join(booked, ",") != c.booked {
			t.Errorf("%s books %q", c.flags, booked)
		}
	}
}

func TestImportShowsOnlyMessagesOnStandardOutput(t *testing.T) {
	status, stdout, stderr := runOn(t, "last\n1.5\n", "import ticks - --dry-run --show --underlying X --time now")
	if status != cmdline.ExitDone || !strings.HasPrefix(stdout, `{"underlying":"X","time":"20`) || strings.Count(stdout, "\n") != 1 || stderr != "1 tick would be imported\n" {
		t.Errorf("it gives %d:\n%s%s", status, stdout, stderr)
	}
}

func TestImportWithNoServerSaysWhatToDo(t *testing.T) {
	server := testenv.NATS(t)
	url := server.URL()
	server.Stop()
	expectRun(t, cmdline.ExitUnusable, "start `tickmark up`", "import", "market", "../../examples/market.csv", "--nats-url", url)
}
