package testenv

import (
	"context"
	"fmt"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/standalone/natsd"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/store"
)

// shared is the test binary's one Postgres.
var shared = sync.OnceValues(func() (*postgres.Cluster, error) {
	dir, err := scratch()
	if err != nil {
		return nil, err
	}
	return postgres.Start(context.Background(), postgres.Config{
		Dir: filepath.Join(dir, "postgres"), Disposable: true, Settings: []string{"max_connections=500"},
	})
})

// migrateTemplate gives the schema to the database that others are copied from.
var migrateTemplate = sync.OnceValue(func() error {
	cluster, err := shared()
	if err != nil {
		return err
	}
	s, err := store.Open(context.Background(), cluster.URL(postgres.Database))
	if err != nil {
		return err
	}
	defer s.Close()
	return s.Migrate(context.Background())
})

var databases atomic.Int64

// Database returns the superuser's URL of a new database with the current schema. The URL has a query, so more can
// be appended: "&user=reader" connects as another role. Roles are shared by all tests of the binary.
func Database(t testing.TB) string {
	t.Helper()
	Slow(t)
	Must(t, migrateTemplate())
	return copyDatabase(t, postgres.Database)
}

// EmptyDatabase is Database with no schema.
func EmptyDatabase(t testing.TB) string {
	t.Helper()
	Slow(t)
	return copyDatabase(t, "template0")
}

func copyDatabase(t testing.TB, template string) string {
	t.Helper()
	cluster, err := shared()
	Must(t, err)
	name := fmt.Sprintf("test_%d", databases.Add(1))
	Exec(t, cluster.URL("postgres"), "CREATE DATABASE "+name+" TEMPLATE "+template)
	t.Cleanup(func() { Exec(t, cluster.URL("postgres"), "DROP DATABASE "+name+" WITH (FORCE)") })
	return cluster.URL(name)
}

// Exec runs SQL on a connection of its own.
func Exec(t testing.TB, url, sql string, args ...any) {
	t.Helper()
	ctx := context.Background() // the test's own has ended by the time of its clean-up
	conn, err := pgx.Connect(ctx, url)
	Must(t, err)
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, sql, args...); err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
}

// Query returns the one column of a query's rows.
func Query[T any](t testing.TB, url, sql string, args ...any) []T {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), url)
	Must(t, err)
	defer conn.Close(t.Context())
	rows, _ := conn.Query(t.Context(), sql, args...) // CollectRows returns the error
	values, err := pgx.CollectRows(rows, pgx.RowTo[T])
	if err != nil {
		t.Fatalf("%s: %v", sql, err)
	}
	return values
}

// Store opens a database until the test ends.
func Store(t testing.TB, url string) *store.Store {
	t.Helper()
	s, err := store.Open(context.Background(), url)
	Must(t, err)
	t.Cleanup(s.Close)
	return s
}

// Postgres starts a cluster for a test that must stop or configure one. To restart it, call again with the same Dir.
// An empty Dir is a new one.
func Postgres(t testing.TB, config postgres.Config) *postgres.Cluster {
	t.Helper()
	Slow(t)
	if config.Disposable = true; config.Dir == "" {
		config.Dir = t.TempDir()
	}
	cluster, err := postgres.Start(t.Context(), config)
	Must(t, err)
	t.Cleanup(cluster.Crash)
	return cluster
}

// NATSServer is a test's own NATS. Stop stops it.
type NATSServer struct {
	*natsd.Server
	config natsd.Config
}

// NATS starts a server with JetStream and no streams.
func NATS(t testing.TB) *NATSServer {
	t.Helper()
	return ConfiguredNATS(t, "")
}

// ConfiguredNATS is NATS with a nats-server configuration file, for TLS and users.
func ConfiguredNATS(t testing.TB, file string) *NATSServer {
	t.Helper()
	Slow(t)
	n := &NATSServer{config: natsd.Config{Dir: t.TempDir(), Address: "127.0.0.1:0", SyncInterval: time.Hour, File: file}}
	n.Restart(t)
	n.config.Address = n.Address()
	t.Cleanup(func() { n.Stop() })
	return n
}

// Restart stops the server if it is running, and starts it again on the same port and streams.
func (n *NATSServer) Restart(t testing.TB) {
	t.Helper()
	if n.Server != nil {
		n.Stop()
	}
	Eventually(t, func() error { // another test's outgoing connection may hold the port for a while
		server, err := natsd.Start(t.Context(), n.config)
		if err == nil {
			n.Server = server
		} else if n.Server == nil {
			t.Fatal(err)
		}
		return err
	})
}

// Bus connects to NATS until the test ends, and creates the streams.
func Bus(t testing.TB, url string) *bus.Bus {
	t.Helper()
	b, err := bus.Connect(bus.Options{URL: url, Name: t.Name(), Wait: true})
	Must(t, err)
	t.Cleanup(b.Close)
	Eventually(t, func() error { return b.EnsureStreams(t.Context()) })
	return b
}
