package postgres_test

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/standalone/dirlock"
	"github.com/tickmark/tickmark/internal/standalone/postgres"
	"github.com/tickmark/tickmark/internal/testenv"
)

func wantRow(t *testing.T, cluster *postgres.Cluster) {
	t.Helper()
	if got := testenv.Query[int](t, cluster.URL(postgres.Database), `SELECT n FROM kept`); !slices.Equal(got, []int{7}) {
		t.Fatalf("the table holds %v, want [7]", got)
	}
}

// One cluster goes through every mishap in turn, because making one is the slow part.
func TestClusterSurvivesMishaps(t *testing.T) {
	private := t.TempDir()
	testenv.Must(t, os.Chmod(private, 0o700))
	dir := filepath.Join(private, "a long, spaced name "+strings.Repeat("x", 100))
	scrap := filepath.Join(dir, "initdb-123")
	testenv.Must(t, os.MkdirAll(filepath.Join(scrap, "base"), 0o700))
	config, pidFile := postgres.Config{Dir: dir}, filepath.Join(dir, "data", "postmaster.pid")

	cluster := testenv.Postgres(t, config)
	url := cluster.URL(postgres.Database)
	testenv.Exec(t, url, `CREATE TABLE kept AS SELECT 7 AS n`)
	if _, err := os.Stat(scrap); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("what an interrupted initdb left is still there: %v", err)
	}
	for _, folder := range []string{private, filepath.Join(dir, "data")} {
		if info, err := os.Stat(folder); err != nil || info.Mode().Perm() != 0o700 {
			t.Errorf("%s is open to others: %v, %v", folder, info.Mode(), err)
		}
	}
	if got := testenv.Query[string](t, url, `SHOW listen_addresses`); got[0] != "" {
		t.Errorf("it listens on %q", got[0])
	}
	if _, err := postgres.Start(t.Context(), config); !errors.Is(err, dirlock.ErrHeld) {
		t.Errorf("a second start gave %v", err)
	}

	killed := cluster.PID()
	testenv.Must(t, syscall.Kill(killed, syscall.SIGKILL))
	testenv.Eventually(t, func() error {
		conn, err := pgx.Connect(t.Context(), url)
		if err != nil {
			return err
		}
		return conn.Close(t.Context())
	})
	if cluster.PID() == killed {
		t.Fatal("the postmaster was not replaced")
	}
	wantRow(t, cluster)

	// After a reboot, the pid that a crash left behind can name any process. That one must come to no harm.
	stale, err := os.ReadFile(pidFile)
	testenv.Must(t, err)
	info, err := os.Stat(pidFile)
	testenv.Must(t, err)
	cluster.Crash()
	bystander := exec.Command("sleep", "600")
	if owner := info.Sys().(*syscall.Stat_t); os.Geteuid() == 0 {
		bystander.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: owner.Uid, Gid: owner.Gid}}
	}
	pid := strconv.Itoa(testenv.StartCommand(t, bystander).Pid)
	_, rest, _ := strings.Cut(string(stale), "\n")
	testenv.Must(t, os.WriteFile(pidFile, []byte(pid+"\n"+rest), 0o644))
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "started.pid"), []byte(pid), 0o600))
	cluster = testenv.Postgres(t, config)
	wantRow(t, cluster)
	testenv.Must(t, bystander.Process.Signal(syscall.Signal(0)))
	if got := cluster.URL(postgres.Database); got != url {
		t.Errorf("the URL changed from %s to %s", url, got)
	}

	// A copy belongs to whoever made it, which for root is not the account that runs Postgres.
	cluster.Stop()
	restored := filepath.Join(private, "restored")
	testenv.Must(t, exec.Command("cp", "-R", dir, restored).Run())
	wantRow(t, testenv.Postgres(t, postgres.Config{Dir: restored}))
}

func TestDataOfAnotherVersionIsLeftAlone(t *testing.T) {
	dir := t.TempDir()
	testenv.Must(t, os.Mkdir(filepath.Join(dir, "data"), 0o700))
	testenv.Must(t, os.WriteFile(filepath.Join(dir, "data", "PG_VERSION"), []byte("99\n"), 0o600))
	_, err := postgres.Start(t.Context(), postgres.Config{Dir: dir})
	if err == nil || !strings.Contains(err.Error(), "made by Postgres 99") {
		t.Errorf("got %v", err)
	}
	if left, _ := filepath.Glob(filepath.Join(dir, "*", "*")); len(left) != 1 {
		t.Errorf("the folder now holds %v", left)
	}
}

func TestMissingPostgresIsNamed(t *testing.T) {
	t.Setenv(postgres.EnvBin, t.TempDir())
	if _, err := postgres.Start(t.Context(), postgres.Config{Dir: t.TempDir()}); !errors.Is(err, postgres.ErrNotInstalled) {
		t.Errorf("got %v", err)
	}
}

func TestInterruptedStartThenBadSetting(t *testing.T) {
	config := postgres.Config{Dir: t.TempDir(), Disposable: true, Settings: []string{"work_mem=plenty"}}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := postgres.Start(ctx, config); !errors.Is(err, context.Canceled) {
		t.Errorf("an interrupted start gave %v", err)
	}
	if _, err := postgres.Start(t.Context(), config); err == nil || !strings.Contains(err.Error(), `"work_mem": "plenty"`) {
		t.Errorf("the error does not quote the server's log: %v", err)
	}
}
