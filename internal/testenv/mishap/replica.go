// Package mishap makes real what the tests and the fault run put Tickmark through: a replica that is behind, and a
// disk that is full.
package mishap

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/standalone/postgres"
)

// Replicate makes dir a physical replica of a running cluster, whose replication is cut as this returns. Started by
// postgres.Start, it is a read-only standby that lacks every later commit.
func Replicate(ctx context.Context, primary *postgres.Cluster, dir string) error {
	data := filepath.Join(dir, "data")
	if err := os.MkdirAll(dir, 0o711); err != nil {
		return err
	}
	output, err := exec.CommandContext(ctx, primary.Program("pg_basebackup"), "--dbname", primary.URL("postgres"), "--pgdata", data,
		"--checkpoint=fast", "--wal-method=stream", "--no-sync", "--no-manifest").CombinedOutput()
	if err != nil {
		return fmt.Errorf("pg_basebackup: %w\n%s", err, output)
	}
	return os.WriteFile(filepath.Join(data, "standby.signal"), nil, 0o600)
}

// Promote has a standby take writes.
func Promote(ctx context.Context, standby *postgres.Cluster) error {
	conn, err := pgx.Connect(ctx, standby.URL("postgres"))
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	var promoted bool
	if err := conn.QueryRow(ctx, `SELECT pg_promote()`).Scan(&promoted); err != nil || promoted {
		return err
	}
	return errors.New("the standby was not promoted in time")
}
