package main

import (
	"fmt"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/testenv"
)

func TestCutsFallWhereTheySay(t *testing.T) {
	for how, want := range map[cut]string{beforeCommit: "1 rows, 0 open", afterCommit: "2 rows, 0 open", halfOpen: "1 rows, 1 open"} {
		url := testenv.EmptyDatabase(t)
		testenv.Exec(t, url, `CREATE TABLE t (n int)`)
		p, err := startProxy(url)
		testenv.Must(t, err)
		t.Cleanup(p.stop)
		p.cuts = make(chan cut, 1)
		conn, err := pgx.Connect(t.Context(), p.url)
		testenv.Must(t, err)
		commit := func() error { // in one batch, as the store does
			var batch pgx.Batch
			for _, sql := range []string{`BEGIN`, `INSERT INTO t VALUES (1)`, `COMMIT`} {
				batch.Queue(sql)
			}
			return conn.SendBatch(t.Context(), &batch).Close()
		}
		testenv.Must(t, commit())
		p.cuts <- how
		if err := commit(); err == nil {
			t.Errorf("cut %d: the client was told of a commit", how)
		}
		testenv.Eventually(t, func() error {
			got := testenv.Query[string](t, url, `
				SELECT format('%s rows, %s open', (SELECT count(*) FROM t), count(*)) FROM pg_stat_activity
				WHERE datname = current_database() AND backend_xid IS NOT NULL`)[0]
			if got != want {
				return fmt.Errorf("cut %d leaves %s", how, got)
			}
			return nil
		})
	}
}
