package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	documents "github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// riskSettings make a job of each end of day. What they store must be the same with faults as without.
const riskSettings = `
var: {days: 10, confidence: 0.9}
scenarios: [{name: fall, spot_shift: -0.05, vol_shift: 0.1}]
`

func (r *rig) riskFile() string { return filepath.Join(r.dir, "risk.yaml") }

func (r *rig) writeRiskSettings() error {
	return os.WriteFile(r.riskFile(), []byte(riskSettings), 0o644)
}

// Each underlying has a limit on the firm's delta, which the load crosses often.
const deltaBound, deltaClearance = 25.0, 3.0

// setLimits returns once they are stored, so that every run comes after them.
func (r *rig) setLimits(ctx context.Context) error {
	const source = "risk"
	var limits []string
	for partition := range bus.Partitions {
		limits = append(limits, fmt.Sprintf(`{"id":%q,"underlying":%[1]q,"measure":"delta","min":%v,"max":%v,"clearance":%v}`,
			nameFor("U", bus.PartitionOf, partition), -deltaBound, deltaBound, deltaClearance))
	}
	l := &load{rig: r}
	sequence, err := l.publish(ctx, source, message{id: "limits", kind: domain.KindLimit, payload: "[" + strings.Join(limits, ",") + "]"})
	if err != nil {
		return err
	}
	return l.awaitValued(ctx, source, sequence)
}

// checkAlerts works out from the stored runs, by itself, which of them began or ended a breach. The alerts must be just
// those, each once, and all announced. It returns their number.
func (r *rig) checkAlerts(ctx context.Context) (int, error) {
	var (
		want     []string
		symbol   string
		id       int64
		totals   []float64
		breached = make(map[string]bool)
	)
	rows, _ := r.db.Query(ctx, `
		SELECT l.underlying, r.id, r.totals FROM limits l JOIN core.underlyings u ON u.symbol = l.underlying
		JOIN core.live_runs r ON r.underlying_id = u.id AND r.trigger <> 'apart' ORDER BY r.id`) // ForEachRow returns the error
	_, err := pgx.ForEachRow(rows, []any{&symbol, &id, &totals}, func() error {
		delta, failed := 0.0, 0
		for book := range slices.Chunk(totals, store.TotalWidth) {
			total := store.UnpackTotal("", book)
			delta, failed = delta+total.Delta, failed+total.Failed
		}
		switch size := math.Abs(delta); {
		case !breached[symbol] && size > deltaBound:
			want, breached[symbol] = append(want, fmt.Sprint(symbol, " ", id, " breach")), true
		case breached[symbol] && size <= deltaBound-deltaClearance && failed == 0:
			want, breached[symbol] = append(want, fmt.Sprint(symbol, " ", id, " end")), false
		}
		return nil
	})
	if slices.Sort(want); err != nil || len(want) == 0 {
		return 0, errors.Join(err, errors.New("the load has breached no limit"))
	}
	return len(want), r.await(ctx, func(ctx context.Context) error {
		var (
			got       []string
			announced bool
		)
		err := r.db.QueryRow(ctx, `
			SELECT array_agg(concat_ws(' ', limit_id, run_id, kind)), max(id) = (SELECT announced FROM core.limit_watch) IS TRUE FROM alerts`).Scan(&got, &announced)
		slices.Sort(got)
		for i, alert := range got {
			if _, found := slices.BinarySearch(want, alert); !found || i > 0 && got[i-1] == alert {
				return violation{fmt.Errorf("the alert %q is stored twice, or no run calls for it", alert)}
			}
		}
		if err == nil && (len(got) < len(want) || !announced) {
			return fmt.Errorf("%d of %d alerts are stored, and all of them announced: %v", len(got), len(want), announced)
		}
		return err
	})
}

// awaitJobs returns once each end of day has its risk, and no job is left or has failed.
func (r *rig) awaitJobs(ctx context.Context, days int64) error {
	for stored, open := int64(-1), true; open || stored < days; { // patience is for each day, as for the ends of day
		before := stored
		if err := r.await(ctx, func(ctx context.Context) error {
			var failure *string
			err := r.db.QueryRow(ctx, `
				SELECT (SELECT count(DISTINCT date) FROM core.eod_risk), coalesce(bool_or(finished_at IS NULL), false), min(reason->>'message') FROM core.jobs`,
			).Scan(&stored, &open, &failure)
			switch {
			case failure != nil:
				return violation{fmt.Errorf("a job failed: %s", *failure)}
			case err == nil && stored == before && (open || stored < days):
				return fmt.Errorf("%d of %d ends of day have their risk, and a job is unfinished: %v", stored, days, open)
			}
			return err
		}); err != nil {
			return err
		}
	}
	return nil
}

// auditor keeps a job under way, so that faults meet one: the replay of the newest day's risk.
type auditor struct {
	stop    func()
	working sync.WaitGroup
	replays int
	err     error
}

func (r *rig) startAuditor(ctx context.Context) *auditor {
	a := &auditor{}
	ctx, a.stop = context.WithCancel(ctx)
	apis := slices.DeleteFunc(slices.Clone(r.replicas), func(p *replica) bool { return p.service != api })
	a.working.Go(func() {
		for turn := 0; a.err == nil && sleep(ctx, 4*pollEvery) == nil; turn++ {
			a.err = a.replay(ctx, r, apis[turn%len(apis)].address)
		}
	})
	return a
}

// replay returns an error only for a wrong answer. A call can fail while a server is down, and awaitJobs finds a job
// that was stored and then came to nothing.
func (a *auditor) replay(ctx context.Context, r *rig, address string) error {
	var newest *time.Time
	client, err := apiclient.New("http://"+address, "")
	if err != nil || r.db.QueryRow(ctx, `SELECT max(date) FROM core.eod_risk`).Scan(&newest) != nil || newest == nil {
		return err
	}
	request := analysis.ReplayRequest{Date: domain.DateOf(*newest), Job: true}
	answer, failed := client.Calculate(ctx, "/v1/var/replay", nil, request, func(*documents.Job) {})
	switch {
	case failed != nil:
	case !strings.Contains(string(answer), fmt.Sprintf(`"verdict":%q`, valuation.Identical)):
		return fmt.Errorf("a job gave other bits than the one before it: %s", answer)
	default:
		a.replays++
	}
	return nil //nolint:nilerr // a call may fail while a server is down
}

func (a *auditor) finish() error {
	a.stop()
	a.working.Wait()
	return a.err
}
