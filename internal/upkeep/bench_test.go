package upkeep_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// BenchmarkATradingDay sends ten ticks a second to 1,000 positions for one whole minute of the clock, and scales the
// room that their results take, indexes included, to six and a half hours. It takes up to two minutes.
func BenchmarkATradingDay(b *testing.B) {
	s := stack.Start(b, stack.Options{})
	tick := func(i int) string {
		at := time.Date(2026, 3, 2, 15, 0, 0, 0, time.UTC).Add(time.Duration(i) * time.Second / 10)
		return fmt.Sprintf(`{"underlying":"X","time":%q,"price":%v}`, at.Format(time.RFC3339Nano), 100+float64(i%50)/100)
	}
	s.MustPublish(b, domain.KindMarket, `{"underlying":"X","time":"2026-03-02T14:00:00Z","vol":0.2,"rate":0.05}`)
	s.MustPublish(b, domain.KindTick, tick(0))
	var trades []string
	for i := range 1000 {
		trades = append(trades, fmt.Sprintf(`{"id":"T%d","underlying":"X","quantity":1,"strike":%v,"expiry":"2026-%02d-15"}`, i, 75+float64(i)/20, 4+i%9))
	}
	s.MustPublish(b, domain.KindTrade, "["+strings.Join(trades, ",")+"]")
	s.MustPublish(b, domain.KindTick, tick(1))
	room := func() float64 {
		for more := true; more; {
			var err error
			_, more, err = s.Store.ThinMinute(b.Context(), time.Now())
			testenv.Must(b, err)
		}
		testenv.Exec(b, s.DatabaseURL, `VACUUM FULL core.results, core.live_runs`) // as the rewriting of a table that is done with
		return liveBytes(b, s)
	}
	time.Sleep(time.Until(time.Now().Truncate(time.Minute).Add(time.Minute)))
	start, before := time.Now(), room()
	for i := range 590 {
		time.Sleep(time.Until(start.Add(time.Duration(i) * time.Second / 10)))
		_, err := s.Bus.Publish(b.Context(), domain.KindTick, stack.Source, []byte(tick(2+i)))
		testenv.Must(b, err)
	}
	time.Sleep(time.Until(start.Add(time.Minute)))
	const perDay = 6.5 * 60 / 1e6
	b.ReportMetric((liveBytes(b, s)-before)*perDay, "MB/day-whole")
	b.ReportMetric((room()-before)*perDay, "MB/day-thinned")
}

func liveBytes(b *testing.B, s *stack.Stack) float64 {
	return testenv.Query[float64](b, s.DatabaseURL, `
		SELECT sum(pg_total_relation_size(relid))::float8
		FROM (SELECT relid FROM pg_partition_tree('core.results') UNION SELECT relid FROM pg_partition_tree('core.live_runs')) t`)[0]
}
