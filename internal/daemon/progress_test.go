package daemon_test

import (
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func (r *running) awaitSample(t *testing.T, pattern string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if _, metrics := stack.Fetch(t, r.url+"/metrics"); !regexp.MustCompile(`(?m)^` + pattern).MatchString(metrics) {
			return errors.New("no sample is like " + pattern)
		}
		return nil
	})
}

func TestWorkThatStandsStillShows(t *testing.T) {
	t.Parallel()
	database, nats := testenv.Database(t), testenv.NATS(t)
	env := servers(nats.URL(), database, "TICKMARK_LEASE_TTL=3s", "TICKMARK_KEEP_PROCESSED=1ms")
	ingest, pricer := start(t, "ingest", env), start(t, "pricer", env)
	pricer.awaitReady(t)
	b := testenv.Bus(t, nats.URL())
	const tenOrMore = `\S*role="pricer"\S* \d\d+`

	// An error that no input is to blame for, so nothing halts.
	testenv.Exec(t, database, `
		CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
		CREATE TRIGGER no_room BEFORE INSERT ON core.ticks FOR EACH ROW EXECUTE FUNCTION no_room()`)
	_, err := b.Publish(t.Context(), domain.KindTick, stack.Source, []byte(stack.SampleTick(1, 100)))
	testenv.Must(t, err)
	js := testenv.JetStream(t, nats.URL())
	input, err := js.Stream(t.Context(), bus.Input.Name())
	testenv.Must(t, err)
	config := input.CachedInfo().Config
	config.DenyPurge = true
	_, err = js.UpdateStream(t.Context(), config)
	testenv.Must(t, err)
	_, err = b.Publish(t.Context(), domain.KindTick, stack.Source, []byte(stack.SampleTick(2, 100)))
	testenv.Must(t, err)

	stuck := fmt.Sprintf("partition %d has made no progress", bus.PartitionOf("ACME"))
	awaitReadiness(t, pricer.url, daemon.Unready, stuck)
	pricer.wantStatus(t, "/readyz", http.StatusServiceUnavailable)
	awaitReadiness(t, ingest.url, daemon.Degraded, stuck)
	ingest.awaitSample(t, `tickmark_stuck\S*role="pricer"\S* 1$`)
	ingest.awaitSample(t, `tickmark_stall_seconds`+tenOrMore)
	ingest.awaitSample(t, `tickmark_oldest_unvalued_seconds`+tenOrMore)

	testenv.Exec(t, database, `DROP TRIGGER no_room ON core.ticks`)
	awaitReadiness(t, pricer.url, daemon.Degraded, "stream TICKMARK_IN could not be trimmed")
	pricer.awaitSample(t, `tickmark_trim_failing_seconds\S*role="ingest"\S* \d\d+`)
	pricer.awaitSample(t, `tickmark_stuck\S*role="pricer"\S* 0$`)
	ingest.Await(t, "cannot trim the stream")
}

func TestAnInputThatWaitsToBeValuedShows(t *testing.T) {
	t.Parallel()
	database, nats := testenv.Database(t), testenv.NATS(t)
	testenv.Bus(t, nats.URL())
	api := start(t, "api", servers(nats.URL(), database))
	api.awaitReady(t)

	s := testenv.Store(t, database)
	_, err := s.Heartbeat(t.Context(), store.Pricer, "slow", time.Hour)
	testenv.Must(t, err)
	held, err := s.Acquire(t.Context(), store.Pricer, 3, "slow")
	testenv.Must(t, err)
	marks := store.Marks{Waiting: domain.At(time.Now().Add(-5 * time.Minute))}
	testenv.Must(t, s.NewWriter(held).Commit(t.Context(), store.Progress{Marks: &marks}))
	awaitReadiness(t, api.url, daemon.Degraded, "an input has waited 5m")
	api.awaitSample(t, `tickmark_oldest_unvalued_seconds\S*role="pricer"\S* 3\d\d`)

	testenv.Must(t, s.Report(t.Context(), "slow", time.Hour, false)) // as with --min-interval 1h
	api.awaitReady(t)
}
