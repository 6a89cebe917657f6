package pricer_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// The first two underlyings fill a commit, and the last two share the next.
func TestEndOfDayRunsThatShareACommitKeepTheirOwnResults(t *testing.T) {
	d := newDesk(t, stack.Options{})
	sizes := []int{5000, 5000, 3, 2}
	var symbols []string
	for n := 0; len(symbols) < len(sizes); n++ {
		if symbol := fmt.Sprint("U", n); bus.PartitionOf(symbol) == 0 {
			symbols = append(symbols, symbol)
		}
	}
	for u, symbol := range symbols {
		d.send("market", `{"underlying":%q,"time":%q,"vol":0.2,"rate":0.05,"closing_time":"16:00","time_zone":"America/New_York"}`, symbol, march("2 14:00"))
		d.send("tick", `{"underlying":%q,"time":%q,"price":%d}`, symbol, march("2 15:00"), 100+u)
		trades := make([]string, sizes[u])
		for i := range trades {
			trades[i] = strings.Replace(call(fmt.Sprint(symbol, "-", i), ""), `"X"`, `"`+symbol+`"`, 1)
		}
		d.send("trade", "[%s]", strings.Join(trades, ","))
	}
	d.closeDay("2026-03-02")
	for u, symbol := range symbols {
		own := fmt.Sprintf(`eod_valuations WHERE underlying = '%s'`, symbol)
		d.expect("count(*), count(DISTINCT run_id), count(DISTINCT price)", own, fmt.Sprint(sizes[u], " 1 1"))
		if got, want := one[float64](d, `SELECT max(price) FROM `+own), blackScholes("2 21:00", float64(100+u), 100, 0.2, 0.05, 0); !(math.Abs(got-want) <= 1e-10) {
			t.Errorf("%s closed at %v, want %v", symbol, got, want)
		}
	}
	d.replayAll()
}
