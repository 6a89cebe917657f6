package api_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// Every book holds every underlying, and every position is valued in each run of its underlying.
const (
	benchUnderlyings = 20
	benchBooks       = 10
	benchRuns        = 100
)

// filled is a Tickmark that the pipeline has filled, with the cursor of a page from each part of its valuations.
type filled struct {
	desk
	positions int
	cursors   []string
}

func fill(b *testing.B, positions int) *filled {
	f := &filled{desk: newDesk(b, stack.Options{}, ""), positions: positions}
	each := func(n int, item func(i int) string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = item(i)
		}
		return "[" + strings.Join(items, ",") + "]"
	}
	for u := range benchUnderlyings {
		q := monday
		q.underlying = fmt.Sprint("U", u)
		f.market(q)
	}
	const perMessage = 5000
	for first := 0; first < positions; first += perMessage {
		f.send("trade", "%s", each(perMessage, func(i int) string {
			i += first
			return fmt.Sprintf(`{"id":"T%d","book":"B%d","underlying":"U%d","quantity":%d,"strike":%d,"start":%q,"expiry":%q}`,
				i, i/benchUnderlyings%benchBooks, i%benchUnderlyings, 1+i%7, 60+i%83, monday.at, june)
		}))
	}
	for run := 1; run < benchRuns; run++ {
		f.send("tick", "%s", each(benchUnderlyings, func(u int) string {
			return fmt.Sprintf(`{"underlying":"U%d","time":"2026-03-02T15:%02d:%02dZ","price":%d}`, u, run/60, run%60, 95+run%10)
		}))
	}
	if stored := testenv.Query[int](b, f.DatabaseURL, `SELECT sum(positions) FROM runs`)[0]; stored != positions*benchRuns {
		b.Fatalf("%d valuations are stored", stored)
	}
	f.closeDay("2026-03-02")
	f.closeDay("2026-03-03")
	for cursor := ""; len(f.cursors) == 0 || cursor != ""; cursor = read[report.Valuations](f.user, "/v1/valuations?limit=1000&cursor=%s", cursor).Next {
		f.cursors = append(f.cursors, cursor)
	}
	return f
}

// time returns how long an answer takes to arrive whole, over HTTP.
func (f *filled) time(b *testing.B, path string) time.Duration {
	start := time.Now()
	if status, body := stack.Fetch(b, f.url+path); status != http.StatusOK || !strings.Contains(body, `"value"`) && !strings.Contains(body, `"pnl"`) {
		b.Fatalf("%s: %d %.200s", path, status, body)
	}
	return time.Since(start)
}

// BenchmarkReads compares 100,000 positions and ten million stored valuations with a tenth of each. The two sizes
// take turns, so that other load on the machine falls on both. It reports the medians and their ratio, and fails if
// a read that should not depend on the size takes more than twice as long.
func BenchmarkReads(b *testing.B) {
	small, large := fill(b, 10_000), fill(b, 100_000)
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(format string, n int) string { return fmt.Sprintf(format, random.IntN(n)) }
	for _, c := range []struct {
		name string
		flat bool
		path func(*filled) string
	}{
		{"page", true, func(f *filled) string { return "/v1/valuations?cursor=" + f.cursors[random.IntN(len(f.cursors))] }},
		{"page-of-a-book", true, func(*filled) string { return pick("/v1/valuations?book=B%d", benchBooks) }},
		{"book-totals", true, func(*filled) string { return pick("/v1/books/B%d", benchBooks) }},
		{"trade-history", true, func(f *filled) string { return pick("/v1/trades/T%d/valuations", f.positions) }},
		{"book-history", true, func(*filled) string { return pick("/v1/books/B%d/history", benchBooks) }},
		{"sorted-page", false, func(*filled) string { return "/v1/valuations?sort=-value" }},
		{"pnl-explain", false, func(*filled) string { return "/v1/eod/2026-03-03/pnl" }},
	} {
		b.Run(c.name, func(b *testing.B) {
			var times [2][]time.Duration
			for b.Loop() {
				for i, f := range []*filled{small, large} {
					times[i] = append(times[i], f.time(b, c.path(f)))
				}
			}
			tenth, full := medianMilliseconds(times[0]), medianMilliseconds(times[1])
			b.ReportMetric(0, "ns/op")
			b.ReportMetric(tenth, "ms-tenth")
			b.ReportMetric(full, "ms-full")
			b.ReportMetric(full/tenth, "ratio")
			if c.flat && full > 2*tenth {
				b.Errorf("%.1f ms against %.1f ms is more than twice as long", full, tenth)
			}
		})
	}
}

func medianMilliseconds(times []time.Duration) float64 {
	slices.Sort(times)
	return times[len(times)/2].Seconds() * 1000
}
