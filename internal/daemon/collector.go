package daemon

import (
	"context"
	"os"
	"runtime/debug"
	"runtime/metrics"
	"time"
)

// paceCollector keeps garbage to a small share of a large heap, until ctx ends. Go's default lets it grow as large
// as what is live, but a pricer's heap is its book, and revaluing that makes little garbage. GOGC overrides this.
func paceCollector(ctx context.Context) {
	const (
		share, leastBytes = 12, 8 << 20 // per cent; a small heap is not worth collecting often
		smallHeap         = 4 << 20
	)
	if os.Getenv("GOGC") != "" {
		return
	}
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	for percent := 0; ; {
		metrics.Read(live)
		if wanted := max(share, int(100*leastBytes/max(live[0].Value.Uint64(), smallHeap))); wanted != percent {
			percent = wanted
			debug.SetGCPercent(percent)
		}
		select {
		case <-time.After(100 * time.Millisecond):
		case <-ctx.Done():
			return
		}
	}
}
