package main

import (
	"bufio"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/standalone/natsd"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
)

// rig is a new NATS and a new Postgres, set up as `tickmark up` sets them up, with ingest and a pricer as processes.
type rig struct {
	*bench
	feed
	env    []string
	db     *pgxpool.Pool
	bus    *bus.Bus
	conn   *nats.Conn
	js     jetstream.JetStream
	pricer *process
}

func (b *bench) build() {
	if b.Bin == "" {
		const module = "github.com/tickmark/tickmark"
		b.Bin = b.dir
		cmd := exec.CommandContext(b.ctx, "go", "build", "-o", b.Bin, module+"/cmd/ingest", module+"/cmd/pricer")
		cmd.Stderr = os.Stderr
		check(cmd.Run())
	}
}

func (b *bench) withRig(measure func(*rig)) {
	dir := must(os.MkdirTemp("", "tickmark-bench-"))
	defer os.RemoveAll(dir)
	server := must(natsd.Start(b.ctx, natsd.Config{Dir: filepath.Join(dir, "nats"), Address: "127.0.0.1:0", SyncInterval: b.SyncInterval}))
	defer server.Stop()
	cluster := must(postgres.Start(b.ctx, postgres.Config{Dir: filepath.Join(dir, "postgres")}))
	defer cluster.Crash()

	database := cluster.URL(postgres.Database)
	r := &rig{bench: b, feed: newFeed(b.Underlyings), env: []string{"TICKMARK_NATS_URL=" + server.URL(), "TICKMARK_DATABASE_URL=" + database}}
	r.db = must(pgxpool.New(b.ctx, database))
	defer r.db.Close()
	r.bus = must(bus.Connect(bus.Options{URL: server.URL()}))
	defer r.bus.Close()
	check(r.bus.EnsureStreams(b.ctx))
	r.conn = must(nats.Connect(server.URL()))
	defer r.conn.Close()
	r.js = must(jetstream.New(r.conn, jetstream.WithPublishAsyncMaxPending(inFlight)))
	defer r.start("ingest").stop()
	defer func() { r.pricer.stop() }()
	r.restartPricer()
	measure(r)
}

func (r *rig) restartPricer(args ...string) {
	r.pricer.stop()
	r.pricer = r.start("pricer", args...)
}

// process is a running service.
type process struct {
	*exec.Cmd
	url string
}

// start returns once the service is ready.
func (r *rig) start(name string, args ...string) *process {
	free := must(net.Listen("tcp", "127.0.0.1:0"))
	address := free.Addr().String()
	free.Close()
	p := &process{exec.CommandContext(r.ctx, filepath.Join(r.Bin, name), append(args, "--http", address, "--log-level", "error")...), "http://" + address}
	p.Env, p.Stderr = r.env, os.Stderr // and so none of the caller's settings
	check(p.Start())
	ready := false
	defer func() {
		if !ready {
			p.stop()
		}
	}()
	r.await(name+" to be ready", func() bool {
		_, ready = p.get("/readyz")
		return ready
	})
	return p
}

func (p *process) stop() {
	if p != nil && p.ProcessState == nil {
		_ = p.Process.Signal(syscall.SIGTERM) // these fail only if it has already gone
		_ = p.Wait()
	}
}

func (p *process) get(path string) (body string, ok bool) {
	response, err := http.Get(p.url + path)
	if err != nil {
		return "", false
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return string(text), err == nil && response.StatusCode == http.StatusOK
}

// resident returns the bytes of memory that the process holds, garbage included.
func (p *process) resident() float64 {
	text, _ := p.get("/metrics")
	for lines := bufio.NewScanner(strings.NewReader(text)); lines.Scan(); {
		if value, found := strings.CutPrefix(lines.Text(), "process_resident_memory_bytes "); found {
			return must(strconv.ParseFloat(value, 64))
		}
	}
	panic(failure{fmt.Errorf("%s/metrics does not give the resident memory", p.url)})
}

// await polls until something is done.
func (r *rig) await(what string, done func() bool) {
	const patience = 5 * time.Minute
	for began := time.Now(); !done(); r.sleep(10 * time.Millisecond) {
		if time.Since(began) > patience {
			check(fmt.Errorf("waited %v for %s", patience, what))
		}
	}
}

func (r *rig) sleep(d time.Duration) {
	select {
	case <-time.After(d):
	case <-r.ctx.Done():
		check(r.ctx.Err())
	}
}

func (r *rig) count(sql string) (n int) {
	check(r.db.QueryRow(r.ctx, sql).Scan(&n))
	return n
}

// expect ends the run if the work that was timed did not all get done.
func (r *rig) expect(want int, sql string) {
	if got := r.count(sql); got != want {
		check(fmt.Errorf("%s gives %d, not %d", sql, got, want))
	}
}

// settle writes out what earlier work left in Postgres's buffers, so that a measurement pays only for its own.
func (r *rig) settle() { must(r.db.Exec(r.ctx, `CHECKPOINT`)) }
