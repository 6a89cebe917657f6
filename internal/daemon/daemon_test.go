package daemon_test

import (
	"context"
	"errors"
	"net"
	"net/http"
	"regexp"
	"strings"
	"syscall"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/daemon"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func (r *running) wantStatus(t *testing.T, path string, want int) {
	t.Helper()
	if got, body := stack.Fetch(t, r.url+path); got != want {
		t.Fatalf("%s answers %d, want %d: %s", path, got, want, body)
	}
}

func TestServicesWaitForTheirServers(t *testing.T) {
	config := postgres.Config{Dir: t.TempDir()}
	cluster, nats := testenv.Postgres(t, config), testenv.NATS(t)
	database := cluster.URL(postgres.Database)
	cluster.Stop()
	nats.Stop()

	env := servers(nats.URL(), database)
	ingest, pricer, api := start(t, "ingest", env), start(t, "pricer", env), start(t, "api", env)
	all := []*running{ingest, pricer, api}
	awaitAll := func(status, database, nats string) {
		t.Helper()
		for _, r := range all {
			r.await(t, status, database, nats)
			r.wantStatus(t, "/healthz", http.StatusOK)
		}
	}
	awaitAll(daemon.Unready, "unavailable", "unavailable")
	api.wantStatus(t, "/readyz", http.StatusServiceUnavailable)
	api.wantStatus(t, "/v1/valuations", http.StatusServiceUnavailable)
	pricer.Await(t, `msg=waiting for=database reason=.+`)

	cluster = testenv.Postgres(t, config) // it is empty, so both workers migrate it
	nats.Restart(t)
	awaitAll(daemon.Ready, "ok", "ok")
	client := stack.Client{Bus: testenv.Bus(t, nats.URL()), APIURL: api.url}
	client.BookSample(t)

	cluster.Crash()
	awaitAll(daemon.Unready, "unavailable", "ok")
	api.wantStatus(t, "/v1/valuations", http.StatusServiceUnavailable)
	sequence, err := client.Bus.Publish(t.Context(), domain.KindTick, stack.Source, []byte(stack.SampleTick(1, 101)))
	testenv.Must(t, err)
	testenv.Postgres(t, config)
	awaitAll(daemon.Ready, "ok", "ok")
	client.AwaitValued(t, stack.Source, sequence, sequence)

	nats.Stop()
	ingest.await(t, daemon.Unready, "ok", "unavailable")
	pricer.await(t, daemon.Unready, "ok", "unavailable")
	api.await(t, daemon.Degraded, "ok", "unavailable")
	api.wantStatus(t, "/readyz", http.StatusOK)
	client.WantSampleAt(t, 101)
	pricer.awaitMetric(t, `tickmark_server_available{server="nats"} 0`)
	nats.Restart(t)
	awaitAll(daemon.Ready, "ok", "ok")
	client.MustPublish(t, domain.KindTick, stack.SampleTick(2, 102))
	client.WantSampleAt(t, 102)

	for _, r := range all {
		if status := r.Stop(t, syscall.SIGTERM); status != cmdline.ExitDone {
			t.Errorf("SIGTERM exits %d", status)
		}
	}
	if left := testenv.Query[string](t, database, `SELECT id FROM core.workers`); len(left) > 0 {
		t.Errorf("%v kept their leases", left)
	}
}

func TestAnOlderSchemaIsWaitedForAndANewerOneRefused(t *testing.T) {
	const older, newer = "the database schema is older", "the database schema is newer"
	database, nats := testenv.EmptyDatabase(t), testenv.NATS(t)
	testenv.Bus(t, nats.URL())
	db := testenv.Store(t, database)
	testenv.Must(t, db.MigrateTo(t.Context(), 1))
	env := servers(nats.URL(), database)
	pricer, api := start(t, "pricer", env, "--no-migrate"), start(t, "api", env)
	pricer.await(t, daemon.Unready, older, "ok")
	api.await(t, daemon.Unready, older, "ok")
	api.wantStatus(t, "/v1/valuations", http.StatusServiceUnavailable)
	pricer.Await(t, older)
	if held := testenv.Query[string](t, database, `SELECT id FROM core.workers`); len(held) > 0 {
		t.Errorf("%v works on an older schema", held)
	}

	testenv.Must(t, db.Migrate(t.Context()))
	pricer.awaitReady(t)
	api.awaitReady(t)

	testenv.Exec(t, database, `UPDATE schema_migrations SET version = version + 1`)
	for _, r := range []*running{pricer, api, start(t, "ingest", env)} {
		r.Expect(t, cmdline.ExitUnusable, newer)
	}
}

func TestBadSettingsAreRefusedAtTheStart(t *testing.T) {
	env := servers(testenv.NATS(t).URL(), testenv.EmptyDatabase(t), "TICKMARK_HTTP=127.0.0.1:0")
	absent := t.TempDir() + "/absent"
	for _, c := range []struct{ command, variable, want string }{
		{"ingest", "TICKMARK_DATABASE_URL=", "set TICKMARK_DATABASE_URL"},
		{"ingest", "TICKMARK_LEASE_TTL=100ms", "give at least 1s"},
		{"ingest", "TICKMARK_STREAM_REPLICAS=7", "give 1 to 5"},
		{"ingest", "TICKMARK_STREAM_MAX_BYTES=1kb", "at least 8MiB"},
		{"ingest", "TICKMARK_KEEP_PROCESSED=0", "give a length of time"},
		{"ingest", "TICKMARK_NATS_CREDS=" + absent, "--nats-creds"},
		{"ingest", "TICKMARK_NATS_CA=" + absent, absent},
		{"pricer", "TICKMARK_METHODS=" + testenv.File(t, "methods.yaml", "rules:\n  - method: guess\n"), `rule 1: `},
		{"pricer", "TICKMARK_LOG_LEVEL=loud", "loud"},
		{"api", "TICKMARK_TOKENS=" + absent, "tickmark token create"},
		{"api", "TICKMARK_TLS_CERT=" + absent, "go together"},
	} {
		testenv.Start(t, c.command, append(env, c.variable)).Expect(t, cmdline.ExitUnusable, c.want)
	}
}

func TestOnlyAWorkerMovesOffATakenPort(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Must(t, err)
	defer taken.Close()
	ended, cancel := context.WithCancel(t.Context())
	cancel()
	process := daemon.Process{
		NATS: cmdline.NATS{URL: testenv.NATS(t).URL()}, Database: cmdline.Database{URL: testenv.Database(t)},
	}
	var log testenv.Output
	serve := func(c daemon.Config) error {
		return process.Serve(ended, &cmdline.Console{Err: &log}, "test", taken.Addr().String(), c)
	}
	if err := serve(daemon.Config{}); err != nil || !strings.Contains(log.String(), "a free one is used") {
		t.Errorf("a worker gave %v, and logged %s", err, &log)
	}
	if err := serve(daemon.Config{API: &api.Config{}}); err == nil || !strings.Contains(err.Error(), "choose another with --http") {
		t.Errorf("the api gave %v", err)
	}
}

func TestAShareThatCannotCommitShowsAsLag(t *testing.T) {
	database, nats := testenv.Database(t), testenv.NATS(t)
	start(t, "ingest", servers(nats.URL(), database))
	pricer := start(t, "pricer", servers(nats.URL(), database))
	pricer.awaitReady(t)
	testenv.Exec(t, database, `ALTER TABLE core.ticks ADD CONSTRAINT fault CHECK (false)`)
	_, err := testenv.Bus(t, nats.URL()).Publish(t.Context(), domain.KindTick, stack.Source, []byte(stack.SampleTick(1, 100)))
	testenv.Must(t, err)
	lagsFiveSeconds := regexp.MustCompile(`(?m)^tickmark_lag_seconds\S* ([5-9]|\d\d+)\.`)
	testenv.Eventually(t, func() error {
		if _, metrics := stack.Fetch(t, pricer.url+"/metrics"); !lagsFiveSeconds.MatchString(metrics) {
			return errors.New("the lag does not grow")
		}
		return nil
	})
}
