package daemon_test

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/mishap"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func tradeNamed(id, underlying string) string {
	return fmt.Sprintf(`{"id":%q,"book":"desk","underlying":%q,"quantity":1,"strike":100,"expiry":"2026-01-06T15:00:00Z"}`, id, underlying)
}

func awaitRows(t *testing.T, url, sql string, want ...string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := testenv.Query[string](t, url, sql); !slices.Equal(got, want) {
			return fmt.Errorf("%s gives %q, want %q", sql, got, want)
		}
		return nil
	})
}

func awaitReadiness(t *testing.T, url, status, says string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		r, err := daemon.AskReadiness(t.Context(), url)
		if err == nil && (r.Status != status || !strings.Contains(fmt.Sprint(r), says)) {
			return fmt.Errorf("/readyz says %+v", r)
		}
		return err
	})
}

// The leases outlast the failover and no worker has anything to commit during it, so none meets an error.
func TestFailoverToAReplicaThatIsBehindLosesNothing(t *testing.T) {
	t.Parallel()
	primary, replica := postgres.Config{Dir: t.TempDir()}, t.TempDir()
	cluster := testenv.Postgres(t, primary)
	s := stack.Start(t, stack.Options{DatabaseURL: cluster.URL(postgres.Database), Lease: lease.Settings{TTL: 40 * time.Second}})
	s.MustPublish(t, domain.KindMarket, stack.SampleMarket)
	s.MustPublish(t, domain.KindTick, stack.SampleTick(0, 100))
	s.MustPublish(t, domain.KindTrade, tradeNamed("T1", "ACME"))

	testenv.Must(t, mishap.Replicate(t.Context(), cluster, replica))
	s.MustPublish(t, domain.KindTrade, tradeNamed("T2", "ACME"))
	s.MustPublish(t, domain.KindTrade, tradeNamed("N1", "NEW"))
	s.MustPublish(t, domain.KindTick, `{"underlying":"NEW","time":"2024-05-06T15:00:00Z","price":7}`) // in a month of its own
	awaitRows(t, s.DatabaseURL, `SELECT count(DISTINCT (role, checkpoint))::text FROM core.leases`, "2")

	cluster.Crash()
	data := filepath.Join(primary.Dir, "data") // the replica takes over the primary's address
	testenv.Must(t, os.RemoveAll(data))
	testenv.Must(t, os.Rename(filepath.Join(replica, "data"), data))
	cluster = testenv.Postgres(t, primary)
	awaitRows(t, s.DatabaseURL, `SELECT trade_id FROM trades`, "T1")
	awaitReadiness(t, s.APIURL, daemon.Unready, "read-only")
	testenv.Must(t, mishap.Promote(t.Context(), cluster))

	awaitRows(t, s.DatabaseURL, `SELECT trade_id FROM trades ORDER BY 1`, "N1", "T1", "T2") // with no new input to prompt it
	s.MustPublish(t, domain.KindTrade, tradeNamed("T3", "ACME"))
	s.MustPublish(t, domain.KindTrade, `{"id":"N1","version":2,"cancelled":true}`)
	awaitReadiness(t, s.APIURL, daemon.Ready, "")
	s.Restart(t)
	s.MustPublish(t, domain.KindTick, stack.SampleTick(1, 101))
	awaitRows(t, s.DatabaseURL, `SELECT concat_ws(' ', trade_id, spot) FROM latest_valuations ORDER BY 1`, "T1 101", "T2 101", "T3 101")
	awaitRows(t, s.DatabaseURL, `SELECT positions::text FROM book_totals WHERE underlying = 'ACME'`, "3")
	awaitRows(t, s.DatabaseURL, `SELECT price::text FROM ticks ORDER BY time`, "7", "100", "101")
}
