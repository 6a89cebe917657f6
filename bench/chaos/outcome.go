package main

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"
	"golang.org/x/sync/errgroup"

	"github.com/tickmark/tickmark/internal/valuation"
)

// figures are a valuation's numbers. Postgres prints a float so that it reads back the same, so they compare by bits.
const figures = `status, reason_code, state, price, value, delta, gamma, vega, theta, rho, error_estimate, method, flags, currency`

// subjects are what two runs of one load must agree on. Left out is what depends on timing: stream sequences, the
// times of arrival and storing, and which ticks were conflated, and so at which of them a life's end was valued. So are
// the events that were later corrected, since inputs that settle together store only their difference: noFlood counts them.
var subjects = []struct{ name, query string }{
	{"ticks", `SELECT underlying, rank() OVER (PARTITION BY underlying ORDER BY seq), time, price, bid, ask, close, busted, source FROM ticks`},
	{"market updates", `SELECT underlying, rank() OVER (PARTITION BY underlying ORDER BY seq), time, part, body, source FROM market_updates`},
	{"trade versions", `SELECT trade_id, version, underlying, effective, body, source FROM trade_versions`},
	{"trades", `SELECT trade_id, version, cancelled FROM trades`},
	{"standing events", `SELECT trade_id, kind, time, tick_time, tick_price, cash_flow, currency FROM events e
		WHERE kind <> 'correction' AND NOT EXISTS (SELECT FROM events c WHERE (c.trade_id, c.corrects) = (e.trade_id, e.number))`},
	{"rejections", `SELECT source, kind, item, book, reason_code, split_part(reason_message, 'it arrived at', 1), encode(payload, 'escape') FROM rejections`},
	{"final valuations", `SELECT trade_id, trade_version, CASE WHEN state IN ('live', 'knocked-in') THEN (valued_at, spot) END, ` + figures + ` FROM latest_valuations`},
	{"book totals", `SELECT book, underlying, positions, failed, value, delta, gamma, vega, theta, rho, cash_paid FROM book_totals`},
	{"end-of-day valuations", `SELECT date, revision, trade_id, trade_version, valued_at, spot, stale, cash_paid, ` + figures + ` FROM eod_valuation_revisions`},
	{"end-of-day risk", `SELECT date, book, var, expected_shortfall, e.failed, unchanged_pnl, pnl FROM eod_risk e LEFT JOIN (
		SELECT date AS day, book AS of, pnl FROM eod_scenarios) s ON s.day = e.date AND s.of IS NOT DISTINCT FROM e.book`},
}

// outcome holds the sorted rows of each subject.
type outcome map[string][]string

// tally is what the publishers know by themselves: a fault that two runs share would pass the comparison.
type tally struct{ ticks, refused, days int64 }

// outcome waits for the last end of day, and reads what is stored.
func (r *rig) outcome(ctx context.Context, sent tally) (outcome, error) {
	stored := tally{days: -1}     // so that they are counted even if none was asked for
	for stored.days < sent.days { // patience is for each day: a run with no faults asks for them all in a burst
		before := stored.days
		if err := r.await(ctx, func(ctx context.Context) error {
			err := r.db.QueryRow(ctx, `SELECT count(DISTINCT date) FROM core.eod_revisions`).Scan(&stored.days)
			if err == nil && stored.days == before {
				return fmt.Errorf("%d of %d ends of day are done", stored.days, sent.days)
			}
			return err
		}); err != nil {
			return nil, err
		}
	}
	if err := r.awaitJobs(ctx, sent.days); err != nil {
		return nil, err
	}
	o := make(outcome)
	for _, s := range subjects {
		rows, _ := r.db.Query(ctx, `SELECT r::text FROM (`+s.query+`) r`) // CollectRows returns the error
		var err error
		if o[s.name], err = pgx.CollectRows(rows, pgx.RowTo[string]); err != nil {
			return nil, fmt.Errorf("read the %s: %w", s.name, err)
		}
		slices.Sort(o[s.name])
	}
	if stored.ticks, stored.refused = int64(len(o["ticks"])), int64(len(o["rejections"])); stored != sent {
		return nil, fmt.Errorf("the publishers were acknowledged %+v, but the database has %+v", sent, stored)
	}
	return o, errors.Join(r.noStaleRun(ctx), r.eventful(ctx), r.noFlood(ctx))
}

// eventful returns an error if the load has left out something that it is there to exercise.
func (r *rig) eventful(ctx context.Context) error {
	var missing []string
	err := r.db.QueryRow(ctx, `
		SELECT array_agg(wanted) FROM unnest('{knock-in,knock-out,fixing,expiry,correction,amendment,cancellation,bust,live}'::text[]) AS wanted
		WHERE wanted NOT IN (
			SELECT kind FROM events
			UNION SELECT CASE WHEN cancelled THEN 'cancellation' ELSE 'amendment' END FROM trade_versions WHERE version > 1
			UNION SELECT 'bust' FROM core.busts
			UNION SELECT state FROM latest_valuations WHERE status = 'ok')`).Scan(&missing)
	if err == nil && len(missing) > 0 {
		return fmt.Errorf("the load has led to none of %v", missing)
	}
	return err
}

// noFlood checks the number of events. Each correction must reverse an earlier event, once. A fact may be stored again
// only for a cause: an amendment, or a late tick or a bust in the trade's life, where a bust's tick counts too. A fixing
// has one more, the day's official close.
func (r *rig) noFlood(ctx context.Context) error {
	var faults []string
	err := r.db.QueryRow(ctx, `
		WITH causes AS MATERIALIZED (
			SELECT underlying, time, CASE WHEN busted THEN 2 ELSE 1 END AS n FROM (
				SELECT *, max(time) OVER (PARTITION BY underlying ORDER BY seq ROWS UNBOUNDED PRECEDING EXCLUDE CURRENT ROW) AS clock FROM ticks) t
			WHERE busted OR time <= clock
		), allowed AS MATERIALIZED (
			SELECT v.trade_id, t.version + coalesce(sum(c.n), 0) AS times FROM trade_versions v JOIN trades t USING (trade_id)
			LEFT JOIN causes c ON c.underlying = v.underlying
				AND c.time BETWEEN (v.body->>'start')::timestamptz - interval '6 hours' AND (v.body->>'expiry')::timestamptz + interval '1 day'
			WHERE v.version = 1 AND NOT starts_with(v.underlying, $1) GROUP BY 1, t.version
		)
		SELECT array_agg(fault) FROM (
			SELECT format('%s has %s of kind %s, where its inputs explain %s', trade_id, count(*), kind, times) FROM events JOIN allowed USING (trade_id)
			WHERE kind <> 'correction' GROUP BY trade_id, kind, times, CASE WHEN kind = 'fixing' THEN time END HAVING count(*) > times + (kind = 'fixing')::int
			UNION ALL
			SELECT format('%s has %s', trade_id, count(*)) FROM events WHERE starts_with(underlying, $1) GROUP BY trade_id HAVING count(*) > $2
			UNION ALL
			SELECT format('event %s of %s is not reversed exactly once', c.corrects, c.trade_id)
			FROM events c LEFT JOIN events e ON (e.trade_id, e.number) = (c.trade_id, c.corrects) AND e.kind <> 'correction'
			WHERE c.kind = 'correction' GROUP BY c.trade_id, c.corrects HAVING count(*) > 1 OR bool_or(c.cash_flow IS DISTINCT FROM -e.cash_flow)
			LIMIT 5) f (fault)`, racePrefix, mostRaceEvents).Scan(&faults)
	if err == nil && len(faults) > 0 {
		return fmt.Errorf("too many events: %s", strings.Join(faults, "; "))
	}
	return err
}

// noStaleRun looks for a run that was stored after one which knew more of the journal. Readers saw it as the latest
// until the next tick, so the final valuations would not show it.
func (r *rig) noStaleRun(ctx context.Context) error {
	var symbol, worker string
	err := r.db.QueryRow(ctx, `
		SELECT u.symbol, r.worker FROM (
			SELECT underlying_id, worker, journal_seq < lag(journal_seq) OVER (PARTITION BY underlying_id ORDER BY id) AS stale FROM core.live_runs) r
		JOIN core.underlyings u ON u.id = r.underlying_id WHERE stale LIMIT 1`).Scan(&symbol, &worker)
	switch {
	case errors.Is(err, pgx.ErrNoRows):
		return nil
	case err != nil:
		return err
	}
	return violation{fmt.Errorf("%s stored a stale valuation of %s as the latest", worker, symbol)}
}

// replayAll computes every stored run again, and returns their number.
func (r *rig) replayAll(ctx context.Context) (int, error) {
	rows, _ := r.db.Query(ctx, `SELECT run_id FROM runs`) // CollectRows returns the error
	ids, err := pgx.CollectRows(rows, pgx.RowTo[int64])
	if err != nil {
		return 0, err
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(min(2*runtime.GOMAXPROCS(0), 8))
	for _, id := range ids {
		group.Go(func() error {
			replay, err := r.store.Replay(ctx, id)
			if err == nil && replay.Verdict != valuation.Identical {
				return fmt.Errorf("run %d does not replay: %+v", id, replay.Differences)
			}
			return err
		})
	}
	return len(ids), group.Wait()
}

// compare returns an error that shows, for each subject on which the runs differ, where they first do.
func (o outcome) compare(undisturbed outcome) (err error) {
	for _, s := range subjects {
		got, want := o[s.name], undisturbed[s.name]
		if slices.Equal(got, want) {
			continue
		}
		same := 0
		for same < min(len(got), len(want)) && got[same] == want[same] {
			same++
		}
		err = errors.Join(err, fmt.Errorf("the %s differ: %d rows with faults, and %d without. The first to differ:\n  with    %s\n  without %s",
			s.name, len(got), len(want), rowAt(got, same), rowAt(want, same)))
	}
	return err
}

func rowAt(rows []string, i int) string {
	if i == len(rows) {
		return "(none)"
	}
	return rows[i]
}
