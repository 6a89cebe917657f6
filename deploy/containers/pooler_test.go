//go:build containers

package containers

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
)

// Taking turns gives each transaction another session, and DISCARD ALL after each leaves nothing to rely on.
const poolerSettings = `
[databases]
tickmark = host=postgres
[pgbouncer]
listen_addr = *
unix_socket_dir =
auth_type = scram-sha-256
auth_file = /etc/pgbouncer/users.txt
pool_mode = transaction
server_round_robin = 1
server_reset_query_always = 1
max_client_conn = 200
`

func TestBehindPgBouncerInTransactionMode(t *testing.T) {
	p := newProject(t, "pgbouncer.yml")
	p.env = append(p.env, "PGBOUNCER_IMAGE="+toolImage(t, "pgbouncer"))
	p.checkOut()
	p.sh(`sh scripts/passwords > .env`)
	write(t, filepath.Join(p.dir, "pgbouncer/pgbouncer.ini"), poolerSettings)
	write(t, filepath.Join(p.dir, "pgbouncer/users.txt"), fmt.Sprintf("\"tickmark\" %q\n\"tickmark_reader\" %q\n", p.password("DB_OWNER"), p.password("DB_READER")))
	p.sh(`docker compose build; docker compose up --detach --wait --scale pricer=2`)
	p.token = p.sh(`docker compose run --rm -T cli token create me --all-books`)

	l := startLoad(t, p.publisher())
	for range 10 {
		l.step()
	}
	p.wantOutput(p.sh(`docker compose run --rm -T cli eod --date 2025-01-06`), `208 positions, 0 failed`)
	for _, path := range []string{"valuations", "books", "events", "runs", "eod/2025-01-06/valuations", "trades/U1-0", "pipeline"} {
		p.sh(`curl --fail -sS -H "Authorization: Bearer $TICKMARK_TOKEN" http://` + p.api + `/v1/` + path)
	}
	p.sh(`docker compose run --rm -T cli replay --all`)
	l.wantUndisturbed(p)

	p.awaitRows(`SELECT DISTINCT host(client_addr) FROM pg_stat_activity WHERE usename LIKE 'tickmark%' AND client_addr IS NOT NULL`, p.address(p.containers("pgbouncer")[0]))
	p.awaitRows(`SELECT objid::text FROM pg_locks WHERE locktype = 'advisory'`)
	if logs := p.sh(`docker compose logs ingest pricer api`); strings.Contains(logs, "SQLSTATE") {
		t.Errorf("a statement has failed:\n%s", logs)
	}
	p.wantNoneDied()
}
