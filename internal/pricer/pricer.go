// Package pricer keeps each leased partition's markets and positions in memory, shows every tick to the positions
// that it could affect, revalues them, and commits inputs, events and results together with its checkpoint.
package pricer

import (
	"cmp"
	"context"
	"log/slog"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/lease"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/upkeep"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Config is what the service needs. The database must have this release's schema.
type Config struct {
	Bus   *bus.Bus
	Store *store.Store
	Log   *slog.Logger
	Lease lease.Settings

	// Methods chooses each position's method; nil means auto for all.
	Methods *valuation.Config
	// MinInterval is the least time between two live runs of one underlying. The last tick is valued in the end.
	MinInterval time.Duration
	// Budget is the time that one position may take before it is valued apart, and TimeLimit the time after which it
	// fails. 0 means DefaultBudget and DefaultTimeLimit.
	Budget, TimeLimit time.Duration
	// Lull is the pause in late ticks for which the events that they cause wait; 0 means DefaultLull.
	Lull time.Duration
	// Upkeep says which live results are kept, and in how much room.
	Upkeep upkeep.Settings
}

// service is what the partitions of one process share.
type service struct {
	Config
	methods valuation.Document
	keeper  *upkeep.Keeper
	// closings bounds the end-of-day work in flight, which would otherwise crowd live pricing out.
	closings *semaphore.Weighted
	// slowWork does the same for the positions that are valued apart.
	slowWork *semaphore.Weighted
}

// Run serves partitions until ctx ends.
func Run(ctx context.Context, c Config) error {
	c.Log, c.Methods = cmp.Or(c.Log, slog.Default()), cmp.Or(c.Methods, &valuation.Config{})
	c.Budget, c.TimeLimit, c.Lull = cmp.Or(c.Budget, DefaultBudget), cmp.Or(c.TimeLimit, DefaultTimeLimit), cmp.Or(c.Lull, DefaultLull)
	s := &service{Config: c, methods: valuation.NewDocument(c.Methods), closings: semaphore.NewWeighted(int64(cores.Count()) + 1)}
	s.slowWork = semaphore.NewWeighted(int64(max(cores.Count()/2, apartFlights)))
	s.keeper = &upkeep.Keeper{Settings: c.Upkeep, Store: c.Store, Log: c.Log}
	heldTicks.Add(ctx, 0) // a counter that first appears at 1 shows no increase
	worker := &lease.Worker{Role: store.Pricer, Bus: c.Bus, Store: c.Store, Log: c.Log, Settings: c.Lease, Leeway: s.tickInterval, Serve: s.serve}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return worker.Run(ctx) })
	group.Go(func() error {
		s.keeper.Run(ctx)
		return nil
	})
	return group.Wait()
}

// tickInterval is the least time between the live runs of an underlying for which only the market has moved.
func (s *service) tickInterval() time.Duration { return max(s.MinInterval, s.keeper.SlowedTo()) }

func (s *service) serve(ctx context.Context, t *lease.Tenure) error {
	p, err := s.load(ctx, t)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	group, ctx := errgroup.WithContext(ctx)
	defer p.running.Wait()
	defer cancel()
	group.Go(func() error { return p.closer.run(ctx) })
	err = p.run(ctx)
	cancel()
	return cmp.Or(group.Wait(), err)
}
