package deploy_test

import (
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/nats-io/nats-server/v2/server"
	"github.com/nats-io/nats.go"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func (d *deployment) testJobs(t *testing.T) {
	listener, err := nats.Connect(d.natsURL("listener"))
	testenv.Must(t, err)
	defer listener.Close()
	heard, err := listener.SubscribeSync("tickmark.out.*")
	testenv.Must(t, errors.Join(err, listener.Flush()))

	feed := stack.Client{Bus: d.connect(t, "feed", "inbox.source.feed"), APIURL: d.urls["api"]}
	publish := func(kind domain.Kind, payload string) []domain.Rejection {
		sequence, err := feed.Bus.Publish(t.Context(), kind, "feed", []byte(payload))
		testenv.Must(t, err)
		return feed.AwaitValued(t, "feed", sequence, sequence)
	}
	publish(domain.KindMarket, stack.SampleMarket)
	publish(domain.KindTick, stack.SampleTick(0, 100))
	knockOut := `{"id":"T2","book":"desk","underlying":"ACME","quantity":1,"type":"call","strike":100,"barrier_type":"up-out","barrier":100.5,` +
		`"start":"2025-01-06T15:00:00Z","expiry":"2026-01-06T15:00:00Z"}`
	trades := testenv.File(t, "trades.jsonl", stack.SampleTrade+"\n"+knockOut+"\n")
	d.command(t, "import", "import", "trades", trades).Expect(t, cmdline.ExitDone, "2 trades")
	if refused := publish(domain.KindTick, "["+stack.SampleTick(1, 101)+","+stack.SampleTick(2, -1)+"]"); len(refused) != 1 {
		t.Errorf("the receipt lists %v", refused)
	}
	feed.WantSampleAt(t, 101)
	for _, user := range []string{"eod", "import"} {
		d.command(t, user, "eod", "--date", "2025-01-06").Expect(t, cmdline.ExitDone, "2 positions, 0 failed")
	}
	for awaited := map[string]bool{bus.SubjectRun: true, bus.SubjectEvent: true, bus.SubjectRejected: true}; len(awaited) > 0; {
		message, err := heard.NextMsg(testenv.Patience)
		if err != nil {
			t.Fatalf("the listener has not heard %v: %v", awaited, err)
		}
		delete(awaited, message.Subject)
	}

	run := testenv.Query[int64](t, d.reader(), `SELECT max(run_id) FROM runs`)[0]
	for _, path := range []string{
		"books/desk", "books/desk/history", "trades/T2", "trades/T2/valuations", "events", "rejections", "pipeline",
		"eod/2025-01-06/valuations", fmt.Sprintf("runs/%d", run), fmt.Sprintf("runs/%d/replay", run),
	} {
		if status, body := stack.Fetch(t, feed.APIURL+"/v1/"+path); status != http.StatusOK {
			t.Errorf("as the reader, %s answers %d %s", path, status, body)
		}
	}

	watcher := d.connect(t, "api", "inbox.api")
	for _, stream := range []bus.Stream{bus.Input, bus.Log} {
		testenv.Eventually(t, func() error {
			bounds, err := watcher.Bounds(t.Context(), stream)
			if err == nil && bounds.First <= bounds.Last {
				err = fmt.Errorf("%s is not trimmed: %+v", stream.Name(), bounds)
			}
			return err
		})
	}
}

func (d *deployment) testNATSLimits(t *testing.T) {
	publish := func(c *nats.Conn, subject string) error { return c.Publish(subject, []byte("{}")) }
	subscribe := func(c *nats.Conn, subject string) error {
		_, err := c.SubscribeSync(subject)
		return err
	}
	for _, c := range []struct {
		user     string
		act      func(*nats.Conn, string) error
		subjects []string
	}{
		{"feed", publish, []string{
			"tickmark.in.tick.import", "tickmark.in.trade.feed", "tickmark.receipt.import", "tickmark.log.0", "tickmark.out.event",
			"$JS.API.STREAM.INFO.TICKMARK_IN",
		}},
		{"feed", subscribe, []string{"tickmark.in.>", "tickmark.out.run", "tickmark.receipt.feed", "inbox.source.import.>", "inbox.>"}},
		{"eod", publish, []string{"tickmark.in.tick.eod"}},
		{"listener", publish, []string{"tickmark.out.run"}},
		{"api", publish, []string{"tickmark.in.tick.api", "$JS.API.STREAM.PURGE.TICKMARK_IN"}},
		{"ingest", publish, []string{"tickmark.in.trade.import", "$JS.API.STREAM.DELETE.TICKMARK_IN"}},
		{"pricer", publish, []string{"tickmark.log.0", "$JS.API.STREAM.DELETE.TICKMARK_LOG"}},
	} {
		for _, subject := range c.subjects {
			conn, err := nats.Connect(d.natsURL(c.user), nats.ErrorHandler(func(*nats.Conn, *nats.Subscription, error) {}))
			testenv.Must(t, err)
			testenv.Must(t, errors.Join(c.act(conn, subject), conn.Flush())) // the server's refusal comes before its pong
			if !errors.Is(conn.LastError(), nats.ErrPermissionViolation) {
				t.Errorf("%s may use %s", c.user, subject)
			}
			conn.Close()
		}
	}
	if conn, err := nats.Connect(d.nats.URL()); !errors.Is(err, nats.ErrAuthorization) {
		t.Errorf("with no user, connecting gave %v", err)
		conn.Close()
	}
}

func (d *deployment) testReader(t *testing.T) {
	const writable = `SELECT oid::regclass::text FROM pg_class WHERE relnamespace::regnamespace::text IN ('core', 'public')
		AND relkind IN ('r', 'p', 'v') AND has_table_privilege(oid, 'INSERT, UPDATE, DELETE, TRUNCATE')`
	if len(testenv.Query[string](t, d.owner(), writable)) == 0 {
		t.Fatal("the query finds nothing that the owner can write")
	}
	if tables := testenv.Query[string](t, d.reader(), writable); len(tables) > 0 {
		t.Errorf("the reader can write %v", tables)
	}
	conn, err := pgx.Connect(t.Context(), d.reader())
	testenv.Must(t, err)
	defer conn.Close(t.Context())
	for _, sql := range []string{
		`UPDATE core.leases SET checkpoint = 0`, `CREATE TABLE public.mine ()`, `CALL core.ensure_run_day('2001-01-01', false)`, `CALL core.grant_read('admin')`,
	} {
		const insufficientPrivilege = "42501"
		_, err := conn.Exec(t.Context(), sql)
		if refusal, ok := errors.AsType[*pgconn.PgError](err); !ok || refusal.Code != insufficientPrivilege {
			t.Errorf("%s gave %v", sql, err)
		}
	}
}

func TestTheComposeServerSyncsAndHasUsers(t *testing.T) {
	setPasswords(t)
	options, err := server.ProcessConfigFile("nats/server.conf")
	testenv.Must(t, err)
	if !options.JetStream || !options.SyncAlways || len(options.Users) == 0 {
		t.Errorf("JetStream is %v, sync always is %v, and there are %d users", options.JetStream, options.SyncAlways, len(options.Users))
	}
}
