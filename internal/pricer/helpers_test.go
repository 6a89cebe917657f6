package pricer_test

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/testenv"
	"github.com/tickmark/tickmark/internal/testenv/stack"
	"github.com/tickmark/tickmark/internal/valuation"
)

// desk is a running Tickmark, read through its SQL views.
type desk struct {
	*stack.Stack
	t *testing.T
}

func newDesk(t *testing.T, options stack.Options) desk {
	t.Helper()
	options.Lease.TTL = 4 * time.Second
	return desk{stack.Start(t, options), t}
}

// march returns an instant of March 2026, in UTC, from "2 14:30".
func march(dayAndTime string) string { return instant(dayAndTime).Format(time.RFC3339) }

func instant(dayAndTime string) time.Time {
	at, err := time.Parse("2006-01 2 15:04", "2026-03 "+dayAndTime)
	if err != nil {
		panic(err)
	}
	return at
}

func (d desk) send(kind domain.Kind, format string, args ...any) {
	d.t.Helper()
	d.MustPublish(d.t, kind, fmt.Sprintf(format, args...))
}

// open gives X a market that closes at 16:00 in New York, which is 21:00 in UTC until the 8th.
func (d desk) open() {
	d.t.Helper()
	d.send("market", `{"underlying":"X","time":%q,"vol":0.2,"rate":0.05,"yield":0.01,"currency":"USD","closing_time":"16:00","time_zone":"America/New_York"}`, march("2 14:00"))
}

func (d desk) tick(at string, price float64) {
	d.t.Helper()
	d.send("tick", `{"underlying":"X","time":%q,"price":%v}`, march(at), price)
}

// book books ten calls on X, struck at 100, from the 2nd to the close of the 20th.
func (d desk) book(id, terms string) {
	d.t.Helper()
	d.send("trade", "%s", call(id, terms))
}

func call(id, terms string) string {
	return fmt.Sprintf(`{"id":%q,"book":"b","underlying":"X","quantity":10,"strike":100,"start":%q,"expiry":"2026-03-20"%s}`, id, march("2 14:30"), terms)
}

// closeDay asks for an end of day, and returns its revision.
func (d desk) closeDay(date string) int {
	d.t.Helper()
	sequence, err := d.Bus.Publish(d.t.Context(), domain.KindEndOfDay, stack.Source, fmt.Appendf(nil, `{"date":%q}`, date))
	if err != nil {
		d.t.Fatal(err)
	}
	return d.awaitRevision(sequence)
}

func (d desk) awaitRevision(sequence uint64) (revision int) {
	d.t.Helper()
	testenv.Eventually(d.t, func() error {
		if revision = one[int](d, `SELECT coalesce(max(revision), 0) FROM core.eod_tasks WHERE input_seq = $1`, sequence); revision == 0 {
			return fmt.Errorf("request %d is not done", sequence)
		}
		return nil
	})
	return revision
}

func one[T any](d desk, sql string, args ...any) T {
	d.t.Helper()
	rows := testenv.Query[T](d.t, d.DatabaseURL, sql, args...)
	if len(rows) != 1 {
		d.t.Fatalf("%s: %d rows", sql, len(rows))
	}
	return rows[0]
}

// expect compares a query's rows, each with its columns joined by spaces.
func (d desk) expect(columns, rest string, want ...string) {
	d.t.Helper()
	if got := testenv.Query[string](d.t, d.DatabaseURL, `SELECT concat_ws(' ', `+columns+`) FROM `+rest); !slices.Equal(got, want) {
		d.t.Errorf("%s from %s:\n got %q\nwant %q", columns, rest, got, want)
	}
}

func (d desk) expectPriceOfA(want float64) {
	d.t.Helper()
	if got := one[float64](d, `SELECT price FROM latest_valuations WHERE trade_id = 'A'`); !(math.Abs(got-want) <= 1e-10) {
		d.t.Errorf("A is worth %v, want %v", got, want)
	}
}

// blackScholes prices a call that expires at the close of the 20th, with the standard library's functions.
func blackScholes(at string, S, K, sigma, r, q float64) float64 {
	T := instant("20 20:00").Sub(instant(at)).Seconds() / (365 * 86400)
	N := func(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }
	d1 := (math.Log(S/K) + (r-q+sigma*sigma/2)*T) / (sigma * math.Sqrt(T))
	return S*math.Exp(-q*T)*N(d1) - K*math.Exp(-r*T)*N(d1-sigma*math.Sqrt(T))
}

func (d desk) replay(id int64) valuation.Replay {
	d.t.Helper()
	replay, err := d.Store.Replay(d.t.Context(), id)
	if err != nil {
		d.t.Fatal(err)
	}
	return replay
}

func (d desk) replayAll() {
	d.t.Helper()
	ids := testenv.Query[int64](d.t, d.DatabaseURL, `SELECT run_id FROM runs`)
	if len(ids) == 0 {
		d.t.Fatal("there is no run to replay")
	}
	for _, id := range ids {
		if replay := d.replay(id); replay.Verdict != valuation.Identical {
			d.t.Fatalf("replay: %+v", replay)
		}
	}
}
