package importer

import (
	"fmt"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestImportsReachThePipelineAndAreSafeToRepeat(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	var ticks strings.Builder
	ticks.WriteString("symbol,time,price\n")
	for i := range 2*batchItems + 1 {
		fmt.Fprintf(&ticks, "X,%d,%d\n", 1741035600+i/2, 100+i%7)
	}
	files := []struct {
		kind    kind
		content string
		rows    int
	}{
		{(*Job).Market, "symbol,time,spot,vol,rate\nX,1741035000,100,20%,4%\n", 1},
		{(*Job).Trades, "symbol,qty,payoff\nX250620C00100000,1,\nX250620C00100000,1,\nX250620P00100000,2,asian-geometric\n", 3},
		{(*Job).Ticks, ticks.String(), 2*batchItems + 1},
	}
	var states [2][]string
	for i := range states {
		for _, f := range files {
			if o := importText(t, f.kind, Job{Bus: s.Bus}, f.content).mustTakeAll(t); o.Accepted != f.rows || o.Stage != Valued {
				t.Fatalf("the summary is %+v", o.Summary)
			}
		}
		states[i] = testenv.Query[string](t, s.DatabaseURL, `SELECT concat_ws(' ', spot, status, trade_id, price) FROM latest_valuations ORDER BY trade_id`)
	}
	if len(states[0]) != 3 || !strings.HasPrefix(states[0][0], "103 ok") || !slices.Equal(states[0], states[1]) {
		t.Errorf("the valuations are %q, and after a repeat %q", states[0], states[1])
	}
}

func TestWhatThePipelineRefusesIsReportedByLine(t *testing.T) {
	s := stack.Start(t, stack.Options{})
	const header, conflicts = "id,version,cancelled,Ticker,qty,expiry,strike\n", 70 // more than two receipts hold
	first, second := header, header+"ghost,2,yes,,,,\nT0,2,,Y,1,2025-06-20,100\n\nfine,,,X,1,2025-06-20,100\n"
	want := []string{`line 2, column "id": there is no trade "ghost"`, `line 3, column "Ticker": trade "T0" is booked on another underlying`}
	for i := range conflicts {
		first += fmt.Sprintf("T%d,,,X,1,2025-06-20,100\n", i)
		second += fmt.Sprintf("T%d,,,X,2,2025-06-20,100\n", i)
		want = append(want, fmt.Sprintf("line %d", 6+i))
	}
	importText(t, (*Job).Trades, Job{Bus: s.Bus}, first).mustTakeAll(t)
	o := importText(t, (*Job).Trades, Job{Bus: s.Bus}, second)
	if o.wantRefusals(t, want...); o.Accepted != 1 {
		t.Errorf("%d rows are accepted", o.Accepted)
	}
}

func TestWithNoIngestAnImportIsStoredAndSaysSo(t *testing.T) {
	b := testenv.Bus(t, testenv.NATS(t).URL())
	o := importText(t, (*Job).Ticks, Job{Bus: b}, "symbol,time,price\nX,1741035600,1\n").mustTakeAll(t)
	if o.wantNotes(t, "no ingest service"); o.Describe("tick", false) != "1 tick stored in NATS, and not yet checked or valued by the pipeline" {
		t.Error(o.Describe("tick", false))
	}
}

func TestMemoryDoesNotGrowWithTheFile(t *testing.T) {
	const rows = 100_000 // whose text alone would take 3 MB
	in, out := io.Pipe()
	go func() {
		defer out.Close()
		fmt.Fprintln(out, "symbol,time,price")
		for range rows / 1000 {
			fmt.Fprint(out, strings.Repeat("X,2025-03-03T21:00:00Z,100.125\n", 1000))
		}
	}()
	var heaps []uint64
	job := Job{Path: "-", Source: "import", Refused: func(r Refusal) { t.Fatal(r) }}
	job.Options.Stdin = in
	job.Options.Progress = func(done, total int) {
		if total == rows && done%(rows/10) == 0 {
			var m runtime.MemStats
			runtime.GC()
			runtime.ReadMemStats(&m)
			heaps = append(heaps, m.HeapAlloc)
		}
	}
	if summary, err := job.Ticks(t.Context()); err != nil || summary.Accepted != rows {
		t.Fatal(summary, err)
	}
	if len(heaps) != 10 || heaps[9] > heaps[0]+rows*4 {
		t.Errorf("the heap grows: %v", heaps)
	}
}

func TestProgress(t *testing.T) {
	for terminal, want := range map[bool]string{
		false: "f: looking through 2,000 rows\nf: 25% of 1,000,000 rows\nf: a remark\n",
		true:  clearLine + "looking through 2,000 rows" + clearLine + "25% of 1,000,000 rows" + clearLine + "f: a remark\n",
	} {
		var out strings.Builder
		s := NewStatus(&out, "f")
		now := s.last
		s.terminal, s.now = terminal, func() time.Time { return now }
		s.Progress(1, 0) // too soon
		now = now.Add(time.Minute)
		s.Progress(2000, 0)
		s.Progress(2001, 0)
		now = now.Add(time.Minute)
		s.Progress(250_000, 1_000_000)
		s.Say("a remark")
		if s.Clear(); out.String() != want {
			t.Errorf("got %q, want %q", out.String(), want)
		}
	}
}
