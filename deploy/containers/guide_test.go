//go:build containers

package containers

import (
	"maps"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// ledger is what a restart, a restore and an upgrade must keep.
const ledger = `
	SELECT r::text FROM (SELECT underlying, time, price FROM ticks) r
	UNION ALL SELECT r::text FROM (SELECT trade_id, version FROM trades) r
	UNION ALL SELECT r::text FROM (SELECT trade_id, number, kind, time, cash_flow FROM events) r
	UNION ALL SELECT r::text FROM (SELECT date, trade_id, price, delta FROM eod_valuations) r ORDER BY 1`

func (p *project) wantOutput(output, pattern string) {
	p.t.Helper()
	if !regexp.MustCompile(pattern).MatchString(output) {
		p.t.Fatalf("it printed %s, which is not like %s", output, pattern)
	}
}

// importTuesday needs the token, the streams and every service to work. One of its ticks knocks a trade out.
func (p *project) importTuesday() {
	p.t.Helper()
	p.sh(`docker compose run --rm -T cli import ticks examples/tuesday.csv --date-order dmy --time-zone America/New_York`)
	p.wantOutput(p.sh(`curl --fail -sS -H "Authorization: Bearer $TICKMARK_TOKEN" http://`+p.api+`/v1/events`), `"knock-out"`)
}

func TestTheGuide(t *testing.T) {
	want := []string{"Add pricers", "Back up", "Close the day", "Import", "Restart", "Restore", "Start", "Upgrade"}
	if got := slices.Sorted(maps.Keys(guide(t))); !slices.Equal(got, want) {
		t.Fatalf("the manual has commands under %q, and the tests follow %q", got, want)
	}
	p := newProject(t)
	p.checkOut()
	p.follow("Start")
	p.wantOutput(p.token, `^[\w-]{20,}$`)
	p.wantOutput(p.follow("Import"), `(?s)6 trades.*"trade_id":"EQ-1"`)
	p.awaitRows(`SELECT concat_ws(' ', status, count(*)) FROM latest_valuations GROUP BY status`, "ok 6")
	for path, want := range map[string]int{"/": http.StatusOK, "/v1/valuations": http.StatusUnauthorized} {
		if status, body := stack.Fetch(t, "http://"+p.api+path); status != want || path == "/" && !strings.Contains(body, "<title>Tickmark") {
			t.Errorf("with no token, %s answers %d %.200s", path, status, body)
		}
	}
	p.wantOutput(p.follow("Close the day"), `6 positions, 0 failed`)

	p.follow("Add pricers")
	p.awaitRows(`SELECT count(*)::text FROM core.leases WHERE role = 'pricer' GROUP BY owner`, "8", "8")
	monday := p.rows(ledger)
	p.follow("Restart")
	p.awaitRows(ledger, monday...)

	p.follow("Back up")
	p.importTuesday()
	tuesday := p.rows(ledger)
	p.follow("Restore")
	p.awaitRows(ledger, tuesday...) // which the dump lacks, and the streams hold
	p.sh(`docker compose run --rm -T cli replay --all`)

	const arrays, items = 34, domain.MaxItems - 1
	feed := p.publisher()
	p.sh(`docker compose pause ingest`) // so that it meets them all at once
	for range arrays {
		_, err := feed.Bus.Publish(t.Context(), domain.KindTick, source, []byte("["+strings.Repeat("{},", items-1)+"{}]"))
		testenv.Must(t, err)
	}
	p.sh(`docker compose unpause ingest`)
	p.awaitRows(`SELECT count(*)::text FROM core.rejections`, "339966")
	p.wantNoneDied()
	t.Log("ingest's peak:", command(t, "sh", "-c", `grep VmHWM /proc/$(docker inspect --format '{{.State.Pid}}' "$0")/status || true`, p.containers("ingest")[0]))
}

func TestUpgradeFromTheFirstRelease(t *testing.T) {
	p := newProject(t)
	p.checkOutRelease()
	p.sh(`sh scripts/passwords > .env; docker compose build cli`) // which that release would build into the token
	p.follow("Start")
	p.follow("Import")
	p.follow("Close the day")
	p.awaitRows(`SELECT version::text FROM schema_migrations`, "2")
	before := p.rows(ledger)

	p.checkOut()
	p.follow("Upgrade")
	p.sh(`docker compose run --rm -T cli migrate status`)
	p.awaitRows(ledger, before...)
	p.importTuesday()
	p.sh(`docker compose run --rm -T cli replay --all`)
	p.wantNoneDied()
}
