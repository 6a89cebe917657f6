package main

import (
	"errors"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// upStack is a running `tickmark up`, as its own announcement describes it.
type upStack struct {
	*testenv.Process
	stack.Client
	database string
}

func upArguments(data string, more ...string) []string {
	return append([]string{"up", "--data", data, "--http", "127.0.0.1:0", "--nats", "127.0.0.1:0"}, more...)
}

func upCommandOn(t *testing.T, data string, more ...string) *exec.Cmd {
	t.Helper()
	cmd := testenv.Command(t, "tickmark", nil, upArguments(data, more...)...)
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // as a shell starts it
	return cmd
}

func startUp(t *testing.T, cmd *exec.Cmd) *upStack {
	t.Helper()
	u := &upStack{Process: testenv.StartCommand(t, cmd)}
	u.APIURL, u.database = u.Await(t, `TICKMARK_API_URL=(\S+)\n`), u.Await(t, `Database .* '(\S+)'`)
	u.Bus = testenv.Bus(t, u.Await(t, `TICKMARK_NATS_URL=(\S+)`))
	return u
}

// ctrlC signals the process group, as a terminal does, and wants everything stopped cleanly.
func (u *upStack) ctrlC(t *testing.T, dir string) {
	t.Helper()
	u.Bus.Close()
	testenv.Must(t, syscall.Kill(-u.Pid, syscall.SIGINT))
	u.Expect(t, cmdline.ExitDone, "stopped")
	if _, err := os.Stat(filepath.Join(dir, "postgres", "data", "postmaster.pid")); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("Postgres has not shut down: %v", err)
	}
	if strings.Contains(u.Output(), "level=ERROR") {
		t.Error("an error was logged")
	}
}

func (u *upStack) awaitRows(t *testing.T, sql string, want ...string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if got := testenv.Query[string](t, u.database, sql); !slices.Equal(got, want) {
			return fmt.Errorf("%s gives %v, want %v", sql, got, want)
		}
		return nil
	})
}

// As root, the test runs as root and as nobody. An ordinary user can only run it as themselves.
func TestUpSurvivesCtrlCAndSIGKILL(t *testing.T) {
	t.Run("as the caller", func(t *testing.T) { upLifeCycle(t, t.TempDir(), func(*exec.Cmd) {}) })
	if os.Geteuid() != 0 {
		return
	}
	t.Run("as an ordinary user", func(t *testing.T) {
		nobody, err := user.Lookup("nobody")
		testenv.Must(t, err)
		uid, _ := strconv.Atoi(nobody.Uid)
		gid, _ := strconv.Atoi(nobody.Gid)
		home, err := os.MkdirTemp("/tmp", "tickmark-home-")
		testenv.Must(t, err)
		t.Cleanup(func() { os.RemoveAll(home) })
		binary := filepath.Join(home, "tickmark")
		testenv.Must(t, errors.Join(os.Chown(home, uid, gid), exec.Command("install", testenv.Binary(t, "tickmark"), binary).Run()))
		data := filepath.Join(home, "data")
		upLifeCycle(t, data, func(cmd *exec.Cmd) {
			cmd.Path, cmd.Dir, cmd.SysProcAttr.Credential = binary, home, &syscall.Credential{Uid: uint32(uid), Gid: uint32(gid)}
		})
		expectRun(t, cmdline.ExitUnusable, "run as that user", upArguments(data)...)
	})
}

func upLifeCycle(t *testing.T, data string, as func(*exec.Cmd)) {
	start := func() *upStack {
		// Leases outlast the test's patience, so a restart that waited for its old ones to expire would fail.
		cmd := upCommandOn(t, data, "--lease-ttl", (2 * testenv.Patience).String())
		as(cmd)
		return startUp(t, cmd)
	}
	u := start()
	u.BookSample(t)
	u.WantSampleAt(t, 100)
	u.awaitRows(t, `SELECT setting FROM pg_settings WHERE name IN ('fsync', 'listen_addresses', 'synchronous_commit') ORDER BY name`, "on", "", "on")
	expectRun(t, cmdline.ExitUnusable, "another `tickmark up` is already running on "+data, upArguments(data)...)

	sequence, err := u.Bus.Publish(t.Context(), domain.KindTick, stack.Source, []byte(stack.SampleTick(1, 101)))
	testenv.Must(t, err)
	u.Stop(t, syscall.SIGKILL)
	u.Bus.Close()
	u = start()
	u.AwaitValued(t, stack.Source, sequence, sequence)
	u.WantSampleAt(t, 101)
	u.ctrlC(t, data)

	u = start()
	u.WantSampleAt(t, 101)
	u.MustPublish(t, domain.KindTick, stack.SampleTick(2, 102))
	u.WantSampleAt(t, 102)
	u.awaitRows(t, `SELECT price::text FROM ticks ORDER BY time`, "100", "101", "102")
	u.ctrlC(t, data)
}

func TestUpCanBeInterruptedWhileItStarts(t *testing.T) {
	data := t.TempDir()
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGKILL} {
		p := testenv.StartCommand(t, upCommandOn(t, data))
		p.Await(t, "starting Postgres")
		if status := p.Stop(t, signal); signal == syscall.SIGINT && status != cmdline.ExitDone {
			t.Fatalf("Ctrl-C exits %d", status)
		}
	}
	u := startUp(t, upCommandOn(t, data))
	u.BookSample(t)
	u.ctrlC(t, data)
}

func TestUpSettingsTakeEffect(t *testing.T) {
	data := t.TempDir()
	methods := testenv.File(t, "methods.yaml", "rules:\n  - {book: desk, method: binomial-crr}\n")
	u := startUp(t, upCommandOn(t, data, "--methods", methods, "--nats-sync-interval", "1s"))
	u.Await(t, "a power cut can lose acknowledged messages")
	u.BookSample(t)
	u.awaitRows(t, `SELECT method FROM latest_valuations`, "binomial-crr")
	testenv.Exec(t, u.database, `CALL core.ensure_run_day('2025-01-06', false)`)
	u.ctrlC(t, data)

	// The machine was off for four days, of which one was a holiday.
	today := domain.DateOf(time.Now().UTC())
	testenv.Must(t, os.WriteFile(filepath.Join(data, "last-eod"), []byte((today-5).String()), 0o600))
	holidays := testenv.File(t, "holidays", fmt.Sprintf("%s\n%s\n%s\n", today-3, today, today+1))
	u = startUp(t, upCommandOn(t, data, "--retention", "30d",
		"--eod-time", "08:00", "--eod-zone", "Asia/Tokyo", "--calendar", "every-day", "--holidays", holidays))
	u.awaitRows(t, `SELECT DISTINCT date::text FROM core.eod_revisions ORDER BY 1`, (today - 4).String(), (today - 2).String(), (today - 1).String())
	u.awaitRows(t, `SELECT tablename::text FROM pg_tables WHERE tablename LIKE '%_20250106'`)
	u.ctrlC(t, data)
}

func TestUpRestoresABackup(t *testing.T) {
	data, dump := t.TempDir(), filepath.Join(t.TempDir(), "backup")
	installation, err := postgres.Find()
	testenv.Must(t, err)
	u := startUp(t, upCommandOn(t, data))
	u.BookSample(t)
	testenv.StartCommand(t, exec.Command(installation.Program("pg_dump"), "--format", "custom", "--file", dump, u.database)).Expect(t, 0, "")
	u.MustPublish(t, domain.KindTick, stack.SampleTick(1, 101))
	u.ctrlC(t, data)
	expectRun(t, cmdline.ExitUnusable, "will not overwrite", upArguments(data, "--restore", dump)...)

	testenv.Must(t, os.RemoveAll(filepath.Join(data, "postgres")))
	expectRun(t, cmdline.ExitUnusable, "nothing was restored", upArguments(data, "--restore", testenv.File(t, "notes", "no backup"))...)
	u = startUp(t, upCommandOn(t, data, "--restore", dump))
	u.awaitRows(t, `SELECT spot::text FROM latest_valuations`, "101") // from the stream, which still held it
	u.WantSampleAt(t, 101)
	u.ctrlC(t, data)
}

func TestUpKeepsTheDemoApart(t *testing.T) {
	data := t.TempDir()
	demo := filepath.Join(data, "demo")
	u := startUp(t, upCommandOn(t, data, "--demo"))
	u.Await(t, `curl '`+u.APIURL+`/v1/valuations`)
	u.awaitRows(t, `SELECT DISTINCT status FROM latest_valuations WHERE status = 'ok'`, "ok")
	u.ctrlC(t, demo)
	if entries, _ := filepath.Glob(filepath.Join(data, "*")); !slices.Equal(entries, []string{demo}) {
		t.Errorf("the demo made %v", entries)
	}
	expectRun(t, cmdline.ExitUnusable, "holds the demo's simulated data", upArguments(demo)...)

	other := t.TempDir()
	testenv.Must(t, os.MkdirAll(filepath.Join(other, "demo", "postgres"), 0o700))
	expectRun(t, cmdline.ExitUnusable, "holds real data", upArguments(other, "--demo")...)
}

func TestUpSaysWhatToDo(t *testing.T) {
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	testenv.Must(t, err)
	defer taken.Close()
	// A check that let its case through would still end at the missing Postgres, or at the folder, before listening.
	env, noFolder := []string{postgres.EnvBin + "=" + t.TempDir()}, testenv.File(t, "file", "")
	for advice, args := range map[string][]string{
		"sudo apt-get install postgresql":                {},
		"choose another with --http":                     {"--http", taken.Addr().String()},
		"choose another with --nats":                     {"--nats", taken.Addr().String()},
		`--nats "4222" is not host:port`:                 {"--nats", "4222"},
		"--insecure-open-nats":                           {"--nats", "0.0.0.0:0", "--data", noFolder},
		"--insecure-no-tokens":                           {"--http", ":0", "--data", noFolder},
		"choose a folder that you can write with --data": {"--data", noFolder},
		"needs a NATS cluster":                           {"--stream-replicas", "3"},
		"nothing else would migrate":                     {"--no-migrate"},
		"needs --eod-time":                               {"--calendar", "nyse"},
		"is not HH:MM":                                   {"--eod-time", "5pm"},
		"is not an IANA name":                            {"--eod-time", "17:00", "--eod-zone", "New York"},
		"is not a length of time":                        {"--retention", "30"},
		`did you mean "method"`:                          {"--methods", testenv.File(t, "methods.yaml", "rules:\n  - metod: auto\n")},
		"absent.yaml: no such file":                      {"--methods", filepath.Join(t.TempDir(), "absent.yaml")},
	} {
		testenv.Start(t, "tickmark", env, upArguments(t.TempDir(), args...)...).Expect(t, cmdline.ExitUnusable, advice)
	}
}
