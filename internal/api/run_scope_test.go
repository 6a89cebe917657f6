package api_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

func TestATokenSeesOnlyRunsThatHoldItsTrades(t *testing.T) {
	t.Parallel()
	keys := newKeyring(t)
	admin, alpha, flat := keys.add("admin"), keys.add("a", "alpha"), keys.add("f", "flat")
	d := newDesk(t, stack.Options{API: api.Config{Tokens: keys.load()}}, admin)
	a := d.with(alpha)
	newest := func() report.Run { return read[report.Page[report.Run]](d.user, "/v1/runs").Items[0] }
	d.market(monday)
	d.send("trade", "%s", call("other-1", "beta", 1, 100, ""))
	d.send("trade", "%s", call("own", "alpha", 1, 100, `,"barrier_type":"up-out","barrier":110`))
	own := newest()
	d.send("trade", "%s", call("other-2", "beta", 1, 100, ""))
	others := newest()
	a.refused(fmt.Sprint("/v1/runs/", others.RunID), http.StatusNotFound, "no run")
	a.refused(fmt.Sprint("/v1/runs/", others.RunID, "/replay"), http.StatusNotFound, "no run")
	if got := read[report.Book](a, "/v1/books/alpha").Underlyings[0].RunID; got != own.RunID {
		t.Errorf("the book's total names run %d; its own is %d, and another's %d", got, own.RunID, others.RunID)
	}

	const stock = `{"id":%q,"book":"flat","underlying":"X","instrument":"stock","quantity":%d}`
	d.send("trade", "["+stock+","+stock+"]", "bought", 5, "sold", -5)
	d.tick("X", "2026-03-02T15:01:00Z", 101)
	conflated := newest()
	d.tick("X", "2026-03-02T15:02:00Z", 111)
	d.tick("X", "2026-03-02T15:03:00Z", 102) // by now alpha has nothing left
	read[report.Run](d.with(flat), "/v1/runs/%d", newest().RunID)
	// As if another desk's trade had been the last of the inputs that a full run answered.
	testenv.Exec(t, d.DatabaseURL, fmt.Sprint(`SET session_replication_role = replica; UPDATE core.runs SET trigger = 'trade' WHERE id = `, conflated.RunID))

	cause := func(r report.Run) string { return words(r.Spot, r.Trigger, r.Source, r.Sequence != 0) }
	expect(t, "alpha's runs", rows[report.Run](a, "/v1/runs"), cause, "111 tick test true", "101 trade  false", "100 trade test true")
}

func TestAVanishingFigureFailsNoQuery(t *testing.T) {
	t.Parallel()
	d := newDesk(t, stack.Options{}, "")
	tiny := monday
	tiny.rate = 5e-324
	d.market(tiny)
	d.send("trade", `[%s,%s,{"id":"forward","underlying":"X","instrument":"forward","quantity":0.001,"strike":99,"expiry":%q}]`,
		call("owed", "alpha", 0.001, 100, `,"barrier_type":"up-out","barrier":101,"rebate":2,"rebate_at":"expiry"`), call("open", "alpha", 0.001, 100, ""), june)
	d.tick("X", "2026-03-02T15:01:00Z", 102)
	if sums := testenv.Query[float64](t, d.DatabaseURL, `SELECT theta * quantity FROM latest_valuations WHERE trade_id = 'owed'`); sums[0] != 0 {
		t.Errorf("the rebate's theta is %v", sums)
	}
	// The first release stored such figures as they came.
	testenv.Exec(t, d.DatabaseURL, `SET session_replication_role = replica;
		UPDATE core.results SET price[1] = 5e-324, delta[1] = 5e-324, gamma[1] = 5e-324, vega[1] = 5e-324, theta[1] = 5e-324, rho[1] = -5e-324`)
	for _, key := range []string{"value", "position_delta", "position_gamma", "position_vega", "position_theta", "position_rho"} {
		if got := rows[report.Valuation](d.user, "/v1/valuations?sort=%s", key); len(got) != 3 {
			t.Errorf("by %s there are %d rows", key, len(got))
		}
	}
}
