package pricer_test

import (
	"fmt"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
)

// bookRow is a row of a view of valuations.
type bookRow struct {
	State         string  `json:"state"`
	Quantity      float64 `json:"quantity"`
	Value         float64 `json:"value"`
	CashPaid      float64 `json:"cash_paid"`
	ErrorEstimate float64 `json:"error_estimate"`
	Reason        string  `json:"reason_message"`
}

func near(got, want, allowance float64) bool {
	return math.Abs(got-want) <= allowance+1e-9*(1+math.Abs(want))
}

// compare checks a view against the lives, each at its underlying's clock with the tick that counts then.
func (s *bookSimulation) compare(view string, at func(*bookUnderlying) (time.Time, modelTick)) {
	s.t.Helper()
	if got := testenv.Query[string](s.t, s.DatabaseURL, `SELECT reason_message FROM rejections ORDER BY sequence`); len(got) != s.refused {
		s.t.Fatalf("%d messages were refused, not %d: %q", len(got), s.refused, got)
	}
	var rows map[string]bookRow
	testenv.Must(s.t, json.Unmarshal([]byte(one[string](s.desk, `SELECT coalesce(json_object_agg(trade_id, v), '{}')::text FROM `+view)), &rows))
	for _, l := range s.lives(func(u *bookUnderlying) time.Time { clock, _ := at(u); return clock }) {
		clock, tick := at(l.u)
		if strings.HasSuffix(l.id, "~delivery") && l.u.clock().Before(l.start) {
			continue // no tick has reached the expiry, so its contract stands for it
		}
		value, estimate := s.value(l, tick, clock)
		if n := len(l.delivered); n > 0 && l.state == "expired" && strings.HasSuffix(l.delivered[n-1].id, "~delivery") && l.u.clock().Before(l.expiresAt()) {
			value = l.delivered[n-1].quantity * (l.u.market(tick, clock).Spot - l.Strike)
		}
		got := rows[l.id]
		if delete(rows, l.id); got.State != l.state || !near(got.Quantity, l.quantity, 0) || !near(got.CashPaid, l.cash, 0) ||
			!near(got.Value, value, 2*(estimate+got.ErrorEstimate)*math.Abs(l.units())) || (got.Reason != "") != l.waits {
			s.t.Fatalf("%s in %s:\n got %+v\nwant %s, quantity %v, value %v, cash %v\n%+v", l.id, view, got, l.state, l.quantity, value, l.cash, l)
		}
	}
	if len(rows) > 0 {
		s.t.Fatalf("%s also has %+v", view, rows)
	}
}

func (s *bookSimulation) checkClose(day int) {
	s.closeDay(marchDate(day))
	if u := s.underlyings[1]; day < s.actual[u][0].day && slices.ContainsFunc(u.splits, func(split *bookSplit) bool { return split.special != 0 }) {
		return // the model has no price for a contract with a special dividend ahead
	}
	s.compare(fmt.Sprintf("eod_valuations v WHERE date = '%s'", marchDate(day)), func(u *bookUnderlying) (time.Time, modelTick) {
		return u.closeOf(day), u.fixing(day)
	})
}

func (s *bookSimulation) checkLatest() {
	s.tick(s.underlyings[0], s.underlyings[0].last(s.now))
	s.AwaitValued(s.t, stack.Source, s.sequence, s.sequence)
	s.compare("latest_valuations v", func(u *bookUnderlying) (time.Time, modelTick) { return u.clock(), u.last(u.clock()) })
}

// checkEvents compares the events that stand, and returns the kinds of all that there are. Corrections must have taken
// back the cash of the rest, also where delivered stock has been cancelled.
func (s *bookSimulation) checkEvents() (kinds []string) {
	var want []string
	for _, l := range s.lives(liveClock) {
		want = append(want, l.events...)
	}
	const counted = ` FROM events e JOIN trades t USING (trade_id) WHERE (NOT cancelled OR trade_id LIKE '%~delivery%')`
	got := testenv.Query[string](s.t, s.DatabaseURL, `SELECT concat_ws(' ', trade_id, kind, extract(epoch FROM time)::bigint, round(cash_flow * 1000 + 0.123)::bigint)`+
		counted+` AND corrects IS NULL AND corrected_by IS NULL`)
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		only := func(a, b []string) []string {
			return slices.DeleteFunc(slices.Clone(a), func(event string) bool { return slices.Contains(b, event) })
		}
		s.t.Errorf("the events %q stand, in place of %q", only(got, want), only(want, got))
	}
	if events, books := one[float64](s.desk, `SELECT sum(cash_flow)`+counted), one[float64](s.desk, `SELECT sum(cash_paid) FROM book_totals`); !near(events, books, 1e-6) {
		s.t.Errorf("the events pay %v, and the books have been paid %v", events, books)
	}
	return testenv.Query[string](s.t, s.DatabaseURL, `SELECT DISTINCT kind FROM events UNION SELECT 'delivery' FROM trades WHERE trade_id LIKE '%~delivery%'`)
}

func fetch[T any](d desk, path string) (answer T) {
	d.t.Helper()
	request, err := http.NewRequestWithContext(d.t.Context(), http.MethodGet, d.APIURL+path, nil)
	testenv.Must(d.t, err)
	response, err := http.DefaultClient.Do(request)
	testenv.Must(d.t, err)
	defer response.Body.Close()
	if err := json.UnmarshalRead(response.Body, &answer); err != nil || response.StatusCode != http.StatusOK {
		d.t.Fatalf("%s: %s, %v", path, response.Status, err)
	}
	return answer
}

// checkReports has each day's explain, and the net positions, add up to what the views hold.
func (s *bookSimulation) checkReports(through int) {
	for day := firstDay + 1; day <= through; day++ {
		lines := fetch[report.Explanation](s.desk, fmt.Sprintf("/v1/eod/%s/pnl?limit=1000", marchDate(day))).Items
		var total float64
		for _, line := range lines {
			if p := line.PnL; p != nil {
				total += p.Total
				if parts := p.Delta + p.Gamma + p.Vega + p.Theta + p.Rho + p.New + p.Amended + p.Ended + p.CashFlows + p.Unexplained; !near(parts, p.Total, 1e-9) {
					s.t.Errorf("the parts of %+v add up to %v", p, parts)
				}
			}
		}
		want := one[float64](s.desk, `
			SELECT sum((value + cash_paid) * CASE WHEN date = $2 THEN 1 ELSE -1 END) FROM eod_valuations WHERE date IN ($1, $2)
				AND trade_id NOT IN (SELECT trade_id FROM eod_valuations WHERE date IN ($1, $2) AND status = 'failed')`, marchDate(day-1), marchDate(day))
		if !near(total, want, 1e-6) {
			s.t.Errorf("the P&L of the %dth is %v, and value + cash moved by %v", day, total, want)
		}
	}
	var total float64
	for _, p := range fetch[report.Page[report.NetPosition]](s.desk, "/v1/positions?limit=1000").Items {
		if p.Failed == 0 {
			total += p.RealisedPnL + *p.UnrealisedPnL
		} else {
			total += p.CashPaid
		}
	}
	if want := one[float64](s.desk, `SELECT sum(value + cash_paid) FROM book_totals`); !near(total, want, 1e-6) {
		s.t.Errorf("the net positions have made %v, and the books %v", total, want)
	}
}
