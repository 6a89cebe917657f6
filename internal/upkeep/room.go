package upkeep

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"go.opentelemetry.io/otel"
	"go.opentelemetry.io/otel/metric"
	"golang.org/x/sys/unix"

	"github.com/tickmark/tickmark/internal/store"
)

var (
	meter = otel.Meter("github.com/tickmark/tickmark/internal/upkeep")

	// Creating an instrument fails only for an invalid name, and still returns one that works.
	thinned, _  = meter.Int64Counter("tickmark.thinned_runs", metric.WithDescription("Live runs removed by thinning."))
	size, _     = meter.Int64Gauge("tickmark.database.size", metric.WithUnit("By"), metric.WithDescription("The room that the database takes."))
	growth, _   = meter.Float64Gauge("tickmark.database.daily_growth", metric.WithUnit("By"), metric.WithDescription("The database's growth over the last day, or scaled to a day; NaN for the first five minutes."))
	daysLeft, _ = meter.Float64Gauge("tickmark.database.days_left", metric.WithDescription("Days until the disk is full or the budget is spent, at that growth; +Inf if neither is in sight."))
	slowed, _   = meter.Float64Gauge("tickmark.runs_slowed_to", metric.WithUnit("s"), metric.WithDescription("The least time between live runs that a lack of room imposes; 0 normally."))
)

// SlowedTo returns the least time between the live runs of an underlying that ticks and markets call for, which is 0
// while there is room. It is safe to call from any goroutine.
func (k *Keeper) SlowedTo() time.Duration { return time.Duration(k.slowedTo.Load()) }

// largestDisk caps the disk that the shares below are taken of: on a larger one, 10 GB is still room enough to act.
const largestDisk = 100e9

// pace returns how far live runs are slowed when so small a share of the room is left.
func pace(left float64) time.Duration {
	switch {
	case left < 0.02:
		return time.Minute
	case left < 0.1:
		return 10 * time.Second
	}
	return 0
}

func (k *Keeper) measure(ctx context.Context) (err error) {
	s := store.Size{Budget: k.Budget}
	if s.Bytes, err = k.Store.DatabaseBytes(ctx); err != nil {
		return err
	}
	if s.Budget > 0 {
		s.SlowedTo = pace(1 - float64(s.Bytes)/float64(s.Budget))
	}
	if k.Folder != "" {
		var disk unix.Statfs_t
		if err := unix.Statfs(k.Folder, &disk); err != nil {
			return fmt.Errorf("%s: %w", k.Folder, err)
		}
		free, whole := float64(disk.Bavail)*float64(disk.Bsize), float64(disk.Blocks)*float64(disk.Bsize)
		s.DiskFree, s.SlowedTo = new(int64(free)), max(s.SlowedTo, pace(free/min(whole, largestDisk)))
	}
	// The pace is set first: on a full disk, the measurement may not be stored.
	switch before := time.Duration(k.slowedTo.Swap(int64(s.SlowedTo))); {
	case s.SlowedTo > before:
		k.Log.Warn("the database is running out of room, so live runs are slowed; ticks, trades and events are not", "at_most_every", s.SlowedTo, "bytes", s.Bytes)
	case s.SlowedTo == 0 && before > 0:
		k.Log.Info("the database has room again, so live runs are no longer slowed")
	}
	size.Record(ctx, s.Bytes)
	slowed.Record(ctx, s.SlowedTo.Seconds())
	if err := k.Store.RecordSize(ctx, s); err != nil {
		return err
	}
	g, err := k.Store.Growth(ctx)
	if err != nil || g == nil {
		return err
	}
	growth.Record(ctx, *cmp.Or(g.BytesADay, new(math.NaN())))
	daysLeft.Record(ctx, *cmp.Or(g.DaysLeft(), new(math.Inf(1))))
	return nil
}
