// Package upkeep looks after the room that live results take. It makes their partitions, thins and drops old ones,
// measures the database, and says when live runs must slow down. Every pricer runs it, and they take turns.
package upkeep

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tickmark/tickmark/internal/store"
)

// Settings say what is kept, and in how much room.
type Settings struct {
	// Retention is how long live results are kept; 0 is for ever.
	Retention time.Duration
	// ThinAfter is how long every live run is kept, before most give way to one a minute; 0 is for ever.
	ThinAfter time.Duration
	// Budget is the most bytes that the database should take; 0 is no limit.
	Budget int64
	// Folder, if set, is on the database's disk.
	Folder string
}

// A Keeper does the upkeep of one process.
type Keeper struct {
	Settings
	Store *store.Store
	Log   *slog.Logger

	slowedTo atomic.Int64
	// These belong to the thinning chore.
	unvacuumed int64
	vacuumed   time.Time
}

// Run does each chore in its own time until ctx ends.
func (k *Keeper) Run(ctx context.Context) {
	thinned.Add(ctx, 0)
	var chores sync.WaitGroup
	repeat := func(what string, every time.Duration, do func(context.Context) error) {
		chores.Go(func() {
			for ctx.Err() == nil {
				pause := every
				if err := do(ctx); err != nil && ctx.Err() == nil {
					k.Log.Warn("could not "+what+"; will try again", "error", err)
					pause = min(every, 30*time.Second)
				}
				select {
				case <-time.After(pause):
				case <-ctx.Done():
				}
			}
		})
	}
	repeat("maintain the partitions of live results", 10*time.Minute, k.maintain)
	repeat("measure the database", 15*time.Second, k.measure)
	if k.ThinAfter > 0 {
		repeat("thin live results", 10*time.Second, k.thin)
	}
	chores.Wait()
}

// maintain keeps partitions ready for the coming days, drops those past the retention, and frees what nothing needs.
func (k *Keeper) maintain(ctx context.Context) error {
	if err := k.Store.MakeRoomForRuns(ctx, k.Retention); err != nil || k.Retention+k.ThinAfter == 0 {
		return err
	}
	if k.Retention > 0 {
		dropped, err := k.Store.DropBefore(ctx, time.Now().Add(-k.Retention))
		if err != nil {
			return err
		}
		if dropped > 0 {
			k.Log.Info("dropped old live results", "partitions", dropped)
		}
	}
	if _, err := k.Store.FreeDocuments(ctx); err != nil {
		return err
	}
	for more := k.ThinAfter > 0; more; {
		var err error
		if more, err = k.Store.CompactThinned(ctx); err != nil {
			return err
		}
	}
	return nil
}

// vacuumEvery bounds the room that thinned runs hold to that of so long a stretch of runs.
const vacuumEvery = 5 * time.Minute

func (k *Keeper) thin(ctx context.Context) error {
	for more := true; more; {
		removed, found, err := k.Store.ThinMinute(ctx, time.Now().Add(-k.ThinAfter))
		if err != nil {
			return err
		}
		thinned.Add(ctx, removed)
		more, k.unvacuumed = found, k.unvacuumed+removed
		if k.unvacuumed > 0 && time.Since(k.vacuumed) >= vacuumEvery {
			if err := k.Store.VacuumThinned(ctx); err != nil {
				return err
			}
			k.unvacuumed, k.vacuumed = 0, time.Now()
		}
	}
	return nil
}
