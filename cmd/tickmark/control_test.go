package main

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestAnOperatorControlsTheMarket(t *testing.T) {
	s := startBook(t, stack.Options{})
	on := func(args ...string) []string { return append(args, "--nats-url", s.NATSURL) }
	file := func(text string) string {
		path := filepath.Join(t.TempDir(), "rows.csv")
		testenv.Must(t, os.WriteFile(path, []byte(text), 0o600))
		return path
	}
	expectMark := func(want string) {
		t.Helper()
		if got := testenv.Query[string](t, s.DatabaseURL, `SELECT concat_ws(' ', spot, vol) FROM latest_valuations`); !slices.Equal(got, []string{want}) {
			t.Errorf("the spot and the vol are %q, want %q", got, want)
		}
	}
	const first, second = "2026-03-02T16:00:00Z", "2026-03-02T17:00:00Z"
	expectLines(t, 0, on("import", "market", file("underlying,time,max_move\nX,2026-03-02T15:00:00Z,10%\n")), "1 market")
	s.MustPublish(t, "tick", `{"underlying":"X","time":"`+first+`","price":150}`)
	expectMark("100")
	expectLines(t, 2, on("confirm", "X", "--time", first, "--price", "15"), "no held tick at "+first+" for 15")
	expectLines(t, 0, on("confirm", "X", "--time", first), "confirmed the ticks of X at "+first)
	expectMark("150")

	expectLines(t, 0, on("mark", "X", "--time", second, "--price", "90", "--close", "--vol", "0.3"), "marked X at "+second)
	expectMark("90 0.3")
	expectLines(t, 0, eodOn(s, "--date", "2026-03-02"), "Flagged, and worth a look: X wild_vol")
	expectLines(t, 0, on("bust", "X", "--time", second, "--market"), "withdrew the market messages of X")
	expectMark("90")
	expectLines(t, 0, on("import", "busts", file("Symbol,Time,Price\nX,"+second+",90\nX,"+first+",\n")), "2 busts")
	expectMark("100")
	expectLines(t, 2, on("mark", "X", "--time", second, "--price", "90"), "was busted")

	s.MustPublish(t, "tick", `{"underlying":"X","time":"`+second+`","price":50}`)
	expectLines(t, 0, on("import", "confirmations", file("time\n"+second+"\n"), "--underlying", "X"), "1 confirmation")
	expectMark("50")
	expectRun(t, 2, "give --price, --vol or both", "mark", "X", "--time", "now")
	expectRun(t, 2, "price", "mark", "X", "--time", "now", "--price", "NaN")
	expectRun(t, 2, "send a bust for each", "bust", "X", "--time", first, "--market", "--price", "1")
}
