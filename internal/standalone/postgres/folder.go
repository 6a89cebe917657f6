package postgres

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"syscall"
	"time"

	"github.com/tickmark/tickmark/internal/standalone/dirlock"
)

func (c *Cluster) data() string { return filepath.Join(c.config.Dir, "data") }

func (c *Cluster) socketName() string { return fmt.Sprintf(".s.PGSQL.%d", c.port()) }

// startedFile holds the pid of the last postmaster that this package started.
func (c *Cluster) startedFile() string { return filepath.Join(c.config.Dir, "started.pid") }

// initialise makes the data folder if there is none. It is built under another name and then renamed, so an
// interrupted initdb leaves only a scrap, which the next start removes.
func (c *Cluster) initialise(ctx context.Context) error {
	const scrapPrefix = "initdb-"
	entries, err := os.ReadDir(c.config.Dir)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if scrap, _ := filepath.Match(scrapPrefix+"*", entry.Name()); scrap {
			_ = os.RemoveAll(filepath.Join(c.config.Dir, entry.Name())) // one that is still being written goes next time
		}
	}
	if _, err := os.Stat(c.data()); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	scrap, err := os.MkdirTemp(c.config.Dir, scrapPrefix)
	if err != nil {
		return err
	}
	if err := c.initdb(ctx, scrap); err != nil {
		return errors.Join(err, os.RemoveAll(scrap))
	}
	if err := os.Rename(scrap, c.data()); err != nil {
		return err
	}
	return c.lock.Sync()
}

func (c *Cluster) initdb(ctx context.Context, dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer folder.Close()
	if c.account != nil {
		if err := folder.Chown(int(c.account.Uid), int(c.account.Gid)); err != nil {
			return err
		}
	}
	args := []string{"--username", superuser, "--encoding", "UTF8", "--no-locale", "--auth-local", "trust", "--auth-host", "scram-sha-256"}
	if c.config.Disposable {
		args = append(args, "--no-sync")
	} else {
		args = append(args, "--data-checksums")
	}
	p, err := c.spawn("initdb", folder, args...)
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
		p.end(syscall.SIGINT)
		return ctx.Err()
	case <-p.done:
		if p.err != nil {
			return c.failure("initdb", p.err)
		}
		return nil
	}
}

// adopt hands the data folder to the account that runs Postgres, as is needed once root has restored it from a copy.
// The folder of an ordinary user, who could no longer start it, is refused.
func (c *Cluster) adopt() error {
	info, err := os.Stat(c.data())
	if err != nil || c.account == nil {
		return err
	}
	switch owner := info.Sys().(*syscall.Stat_t).Uid; owner {
	case c.account.Uid:
		return nil
	case 0:
		var paths []string
		err := filepath.WalkDir(c.data(), func(path string, _ os.DirEntry, err error) error {
			paths = append(paths, path)
			return err
		})
		for i := len(paths) - 1; i >= 0 && err == nil; i-- { // the folder itself last, so that an interruption is noticed
			err = os.Lchown(paths[i], int(c.account.Uid), int(c.account.Gid))
		}
		return err
	default:
		return fmt.Errorf("%s belongs to user %d; run as that user, not as root", c.data(), owner)
	}
}

// claim locks the data folder. Every process of a server holds that lock, so getting it proves that none is left of
// one whose parent or postmaster was killed. A postmaster that still answers is asked to shut down.
func (c *Cluster) claim(ctx context.Context) (*os.File, error) {
	const patience = 2 * time.Minute
	pidFile := filepath.Join(c.data(), "postmaster.pid")
	for deadline := time.Now().Add(patience); ; {
		folder, err := dirlock.Acquire(c.data())
		if err == nil {
			// Postgres would trust a stale pid that now names another process. One that we did not start is its to judge.
			if pid := readPID(pidFile); pid == 0 || pid == readPID(c.startedFile()) {
				_ = os.Remove(pidFile) // if either stays, Postgres says so
				_ = os.Remove(filepath.Join(c.data(), c.socketName()+".lock"))
			}
			return folder, nil
		}
		if !errors.Is(err, dirlock.ErrHeld) {
			return nil, err
		}
		if time.Now().After(deadline) {
			return nil, fmt.Errorf("processes of an earlier Postgres still have %s open; end them (lsof names them) and start again", c.data())
		}
		if conn, err := net.Dial("unix", filepath.Join(c.socketDir, c.socketName())); err == nil {
			conn.Close()
			if pid := readPID(pidFile); pid != 0 && pid == readPID(c.startedFile()) {
				_ = syscall.Kill(pid, syscall.SIGINT) // the lock tells whether it worked
			}
		}
		select {
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-time.After(pollInterval):
		}
	}
}

// readPID returns the pid on a file's first line, or 0.
func readPID(path string) int {
	text, _ := os.ReadFile(path)
	line, _, _ := bytes.Cut(text, []byte("\n"))
	pid, _ := strconv.Atoi(string(line))
	return pid
}

// plainPath matches what a connection URL and a shell both take without quoting.
var plainPath = regexp.MustCompile(`^[\w./-]+$`)

// nameSocket sets the folder by which clients reach the socket. Where the data folder's own path will not do, that
// is a link in /tmp, which opens nothing to other users.
func (c *Cluster) nameSocket() error {
	const maxSocketPath = 103 // sun_path holds 107 bytes on Linux, and 103 on macOS
	c.socketDir = c.data()
	if len(filepath.Join(c.socketDir, c.socketName())) <= maxSocketPath && plainPath.MatchString(c.socketDir) {
		return nil
	}
	digest := sha256.Sum256([]byte(c.data()))
	c.socketDir = fmt.Sprintf("/tmp/tickmark-%d-%x", os.Geteuid(), digest[:8])
	_ = os.Remove(c.socketDir) // if it stays, Symlink fails
	return os.Symlink(c.data(), c.socketDir)
}

// openLog opens the server's log, after setting a large one aside.
func openLog(dir string) (*os.File, error) {
	const maxBytes = 16 << 20
	path := filepath.Join(dir, "postgres.log")
	if info, err := os.Stat(path); err == nil && info.Size() > maxBytes {
		if err := os.Rename(path, path+".old"); err != nil {
			return nil, err
		}
	}
	return os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
}

// failure describes a program's failure with the end of the log, which holds the cause.
func (c *Cluster) failure(program string, err error) error {
	const shown = 6
	text, _ := os.ReadFile(c.output.Name())
	lines := bytes.Split(bytes.TrimSpace(text), []byte("\n"))
	tail := bytes.Join(lines[max(0, len(lines)-shown):], []byte("\n  "))
	return fmt.Errorf("%s stopped (%w); %s ends with:\n  %s", program, err, c.output.Name(), tail)
}
