// Package postgres runs a private cluster of the installed Postgres. It listens on a socket inside its data folder,
// which other users cannot open, and starts again after any crash with no manual step.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"strconv"
	"sync"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/standalone/dirlock"
)

const (
	superuser    = "tickmark"
	pollInterval = 50 * time.Millisecond
)

// Database is the database that Start creates.
const Database = "tickmark"

// Config describes a cluster.
type Config struct {
	// Dir holds the data and the server's log. It is made if it is missing.
	Dir string
	// Disposable makes the cluster small and turns syncing off: it survives its own crash, but not the machine's.
	Disposable bool
	// Port, if set, also opens that TCP port on loopback, for roles that have been given a password.
	Port int
	// Settings are further server settings, each as name=value.
	Settings []string
	Log      *slog.Logger
}

// Cluster is a running Postgres. If its postmaster dies, it is started again.
type Cluster struct {
	Installation

	config    Config
	account   *syscall.Credential
	lock      *os.File // on Dir, against a second Cluster
	output    *os.File
	socketDir string

	stop    context.CancelFunc // ends the supervisor
	stopped sync.Once
	last    chan *process // where the supervisor leaves the postmaster that it had
}

// Start returns once the cluster accepts connections, having made it first if need be.
func Start(ctx context.Context, config Config) (_ *Cluster, err error) {
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	if config.Dir, err = filepath.Abs(config.Dir); err != nil {
		return nil, err
	}
	c := &Cluster{config: config, last: make(chan *process, 1)}
	defer func() {
		if err != nil {
			c.release()
		}
	}()
	if err := c.prepare(ctx); err != nil {
		return nil, err
	}
	postmaster, err := c.launch(ctx)
	if err != nil {
		return nil, err
	}
	ctx, c.stop = context.WithCancel(context.WithoutCancel(ctx))
	go c.supervise(ctx, postmaster)
	return c, nil
}

func (c *Cluster) prepare(ctx context.Context) (err error) {
	if c.Installation, err = findFor(c.data()); err != nil {
		return err
	}
	if c.account, err = account(); err != nil {
		return err
	}
	if err := os.MkdirAll(c.config.Dir, folderMode); err != nil {
		return err
	}
	if c.lock, err = dirlock.Acquire(c.config.Dir); err != nil {
		return err
	}
	if c.output, err = openLog(c.config.Dir); err != nil {
		return err
	}
	if err := c.initialise(ctx); err != nil {
		return err
	}
	if err := c.adopt(); err != nil {
		return err
	}
	return c.nameSocket()
}

// URL returns the superuser's connection URL for a database. It is the same after a restart, and holds no secret.
func (c *Cluster) URL(database string) string {
	return fmt.Sprintf("postgres:///%s?host=%s&port=%d&user=%s", database, c.socketDir, c.port(), superuser)
}

func (c *Cluster) port() int { return cmp.Or(c.config.Port, 5432) }

// arguments holds the settings. They are passed at each start, so that a new release can change them.
func (c *Cluster) arguments() []string {
	settings := []string{
		"listen_addresses=", "unix_socket_directories=.", "unix_socket_permissions=0700", "port=" + strconv.Itoa(c.port()),
		"max_connections=200", "max_locks_per_transaction=256", // a query over all history locks every partition
		"jit=off", "random_page_cost=1.1", "work_mem=32MB", // compiling takes longer than the views' queries run
		"shared_buffers=512MB", "wal_buffers=64MB", "max_wal_size=4GB", "checkpoint_timeout=15min", "log_checkpoints=off",
	}
	if runtime.GOOS == "darwin" {
		settings = append(settings, "wal_sync_method=fsync_writethrough") // fsync there stops at the drive's cache
	}
	if c.config.Disposable {
		settings = append(settings, "fsync=off", "full_page_writes=off", "shared_buffers=64MB", "wal_buffers=4MB", "max_wal_size=512MB")
	}
	if c.config.Port != 0 {
		settings = append(settings, "listen_addresses=127.0.0.1")
	}
	var args []string
	for _, setting := range append(settings, c.config.Settings...) { // the last of a name wins
		args = append(args, "-c", setting)
	}
	return args
}

// launch starts a postmaster, and waits through any crash recovery until it serves.
func (c *Cluster) launch(ctx context.Context) (*process, error) {
	data, err := c.claim(ctx)
	if err != nil {
		return nil, err
	}
	postmaster, err := c.spawn("postgres", data, c.arguments()...)
	data.Close()
	if err != nil {
		return nil, err
	}
	if err = os.WriteFile(c.startedFile(), []byte(strconv.Itoa(postmaster.Pid)), 0o600); err == nil {
		err = c.await(ctx, postmaster)
	}
	if err != nil {
		postmaster.end(syscall.SIGINT)
		return nil, err
	}
	return postmaster, nil
}

func (c *Cluster) await(ctx context.Context, postmaster *process) error {
	const notice = 10 * time.Second
	for next := time.Now().Add(notice); ; {
		conn, err := pgx.Connect(ctx, c.URL("postgres"))
		if err == nil {
			defer conn.Close(ctx)
			if readPID(filepath.Join(c.data(), "postmaster.pid")) != postmaster.Pid {
				return fmt.Errorf("a Postgres that was started by hand is running on %s; stop it first", c.data())
			}
			return createDatabase(ctx, conn)
		}
		if time.Now().After(next) {
			c.config.Log.Info("waiting for Postgres to start", "reason", err)
			next = time.Now().Add(notice)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-postmaster.done:
			return c.failure("Postgres", cmp.Or(postmaster.err, errors.New("it was shut down")))
		case <-time.After(pollInterval):
		}
	}
}

func createDatabase(ctx context.Context, conn *pgx.Conn) error {
	var exists bool
	err := conn.QueryRow(ctx, `SELECT EXISTS (SELECT FROM pg_database WHERE datname = $1)`, Database).Scan(&exists)
	if err == nil && !exists {
		_, err = conn.Exec(ctx, `CREATE DATABASE `+Database)
	}
	return err
}

func (c *Cluster) supervise(ctx context.Context, postmaster *process) {
	defer func() { c.last <- postmaster }()
	for pause := time.Duration(0); ; pause = time.Second {
		select {
		case <-ctx.Done():
			return
		case <-postmaster.done:
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		c.config.Log.Error("Postgres has stopped; starting it again", "log", c.output.Name())
		if next, err := c.launch(ctx); err == nil {
			postmaster = next
		} else if ctx.Err() == nil {
			c.config.Log.Error("cannot start Postgres", "error", err)
		}
	}
}

// PID returns the postmaster's process id, or 0 while there is none.
func (c *Cluster) PID() int { return readPID(filepath.Join(c.data(), "postmaster.pid")) }

// Stop shuts the cluster down cleanly, ending its sessions, and waits for it.
func (c *Cluster) Stop() { c.shutDown(syscall.SIGINT) }

// Crash stops the cluster in immediate mode, with no checkpoint, so that the next Start has to recover.
func (c *Cluster) Crash() { c.shutDown(syscall.SIGQUIT) }

func (c *Cluster) shutDown(signal syscall.Signal) {
	c.stopped.Do(func() {
		c.stop()
		(<-c.last).end(signal)
		c.release()
	})
}

func (c *Cluster) release() {
	if c.socketDir != "" && c.socketDir != c.data() {
		_ = os.Remove(c.socketDir) // a link that stays is replaced next time
	}
	c.output.Close() // either may be nil, which Close allows
	c.lock.Close()
}
