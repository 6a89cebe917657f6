package main

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"time"

	"github.com/tickmark/tickmark/internal/store"
)

// trial is a disturbed run and its undisturbed twin.
type trial struct {
	seed      uint64
	faults    []*kind
	ttl, pace time.Duration
	bin, dir  string // the programs, and where to keep data and logs
	progress  io.Writer

	// tamper, if set, is SQL for the disturbed run's database: a test's way to show that the checks can fail.
	tamper string
}

// run returns an error unless the system has come through every fault and passed every check.
func (t *trial) run(ctx context.Context) (*report, error) {
	result := &report{seed: t.seed, ttl: t.ttl, recoveries: make(map[*kind][]time.Duration)}
	disturbed, err := t.disturbed(ctx, result)
	if err != nil {
		return nil, err
	}
	fmt.Fprintln(t.progress, "playing the same load with no faults")
	undisturbed, err := t.undisturbed(ctx, result.steps, result.races)
	if err != nil {
		return nil, fmt.Errorf("the undisturbed run: %w", err)
	}
	result.outcome = disturbed
	return result, disturbed.compare(undisturbed)
}

// disturbed keeps the load going for as long as the faults take, and notes in the report how far it came.
func (t *trial) disturbed(ctx context.Context, result *report) (outcome, error) {
	r, err := startRig(ctx, t.bin, filepath.Join(t.dir, "disturbed"), t.ttl, slices.ContainsFunc(t.faults, isFullDisk))
	if err != nil {
		return nil, err
	}
	defer r.stop()
	if t.tamper != "" {
		if _, err := r.db.Exec(ctx, t.tamper); err != nil {
			return nil, err
		}
	}
	if err := r.setLimits(ctx); err != nil {
		return nil, err
	}
	l, audit := startLoad(ctx, r, t.seed, t.pace, endless), r.startAuditor(ctx)
	defer l.stop()
	defer audit.stop()
	if err := l.probe(ctx); err != nil {
		return nil, err
	}
	began := time.Now()
	for i, k := range t.faults {
		f := &fault{rig: r, load: l, random: rand.New(rand.NewPCG(t.seed, uint64(i)))}
		if err := f.inflict(ctx, k); err != nil {
			return nil, fmt.Errorf("fault %d, %s: %w", i+1, k.name, err)
		}
		result.recoveries[k] = append(result.recoveries[k], f.recovery)
		fmt.Fprintf(t.progress, "%d/%d %s: %s\n", i+1, len(t.faults), k.name, seconds(f.recovery))
	}
	result.took, result.races, result.steps = time.Since(began), l.races, l.windDown()
	if err := audit.finish(); err != nil {
		return nil, err
	}
	stored, err := l.finish(ctx)
	if err != nil {
		return nil, err
	}
	if result.alerts, err = r.checkAlerts(ctx); err != nil {
		return nil, err
	}
	result.audits = audit.replays
	if err := r.db.QueryRow(ctx, `SELECT count(*), count(*) FILTER (WHERE attempts > 1) FROM core.jobs`).Scan(&result.jobs, &result.resumed); err != nil {
		return nil, err
	}
	if result.fenced, err = r.logged(store.ErrLeaseLost.Error()); err != nil {
		return nil, err
	}
	if result.rolledBack, err = r.logged(store.ErrRolledBack.Error()); err != nil {
		return nil, err
	}
	if err := r.db.QueryRow(ctx, `SELECT count(*) FROM events`).Scan(&result.events); err != nil {
		return nil, err
	}
	fmt.Fprintln(t.progress, "replaying every run")
	result.replayed, err = r.replayAll(ctx)
	return stored, err
}

// undisturbed plays the load as fast as it is taken, so its batches are cut in quite other places.
func (t *trial) undisturbed(ctx context.Context, steps int64, races int) (outcome, error) {
	const ampleTTL = 30 * time.Second // a busy machine must not cost it a lease
	r, err := startRig(ctx, t.bin, filepath.Join(t.dir, "undisturbed"), ampleTTL, false)
	if err != nil {
		return nil, err
	}
	defer r.stop()
	l := startLoad(ctx, r, t.seed, 0, steps)
	defer l.stop()
	if err := l.awaitFeeds(ctx); err != nil {
		return nil, err
	}
	for range races {
		if err := l.newRace().playFair(ctx); err != nil {
			return nil, err
		}
	}
	return l.finish(ctx)
}
