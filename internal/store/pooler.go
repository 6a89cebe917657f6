package store

import (
	"context"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"
)

// suitPooler has a pool keep nothing in its sessions if they lead through a pooler such as PgBouncer, which may give
// each transaction another. All that it would keep there is prepared statements.
func suitPooler(config *pgxpool.Config) {
	if config.ConnConfig.DefaultQueryExecMode != pgx.QueryExecModeCacheStatement { // the URL has chosen
		return
	}
	var mode atomic.Int32 // a pgx.QueryExecMode, once it is known
	config.BeforeConnect = func(ctx context.Context, c *pgx.ConnConfig) error {
		if mode.Load() == 0 {
			pooled, err := isPooled(ctx, c)
			if err != nil {
				return err
			}
			if pooled {
				c.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
			}
			mode.Store(int32(c.DefaultQueryExecMode))
		}
		c.DefaultQueryExecMode = pgx.QueryExecMode(mode.Load())
		return nil
	}
}

// isPooled knows a pooler by the process id that it makes up for a new connection.
func isPooled(ctx context.Context, config *pgx.ConnConfig) (bool, error) {
	ctx, cancel := context.WithTimeout(ctx, config.ConnectTimeout+deadLinkAfter)
	defer cancel()
	conn, err := pgx.ConnectConfig(ctx, config)
	if err != nil {
		return false, err
	}
	defer conn.Close(ctx)
	var pid uint32
	err = conn.QueryRow(ctx, `SELECT pg_backend_pid()`, pgx.QueryExecModeExec).Scan(&pid)
	return pid != conn.PgConn().PID(), err
}
