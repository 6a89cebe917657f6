// Package lease is the one mechanism behind both consumers. A worker leases shares of a stream in Postgres, reads
// each in order from its checkpoint, and commits its results with the new checkpoint, fenced by the lease's epoch.
// Replicas share the leases out by themselves.
package lease

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/store"
)

// The defaults of Settings.
const (
	DefaultTTL           = 10 * time.Second
	DefaultSilenceLimit  = 2 * time.Minute
	DefaultKeepProcessed = 10 * time.Minute
)

// Settings tune a worker. The zero value gives the defaults.
type Settings struct {
	// TTL is how long a silent worker keeps its leases. After a crash they are taken over within a tenth more.
	TTL time.Duration
	// KeepProcessed is how long processed messages stay in the stream, so that a restored database can catch up.
	// A stream that is half full is trimmed regardless.
	KeepProcessed time.Duration
	// SilenceLimit is how long a share waits for a word from the database. It is far beyond the slowest honest statement.
	SilenceLimit time.Duration
	// Name must be unique among the running workers of a role; by default it is random. A worker that comes back
	// under its old name takes its leases again without waiting for them to expire.
	Name string
}

// Worker serves its part of one role's shares.
type Worker struct {
	Role  store.Role
	Bus   *bus.Bus
	Store *store.Store
	Log   *slog.Logger
	Settings
	// Leeway, if set, returns how long Serve may put a valuation off on purpose, which health checks allow for.
	Leeway func() time.Duration

	// Serve works on one share until the tenure's Batches is closed. After an error it is called again, with a new
	// tenure, so it must rebuild its state from the database each time. It must be done with one batch before it takes
	// the next, so that a failure can be laid at the right input.
	Serve func(context.Context, *Tenure) error

	id       string
	stream   bus.Stream
	held     map[int]*Tenure
	suspects map[int]suspicion
	failing  bool
}

// beatsPerTTL sets the pace of heartbeats, and so how soon a freed share is picked up.
const beatsPerTTL = 20

// Run works until ctx ends, and then hands its shares over. It waits out any absence of NATS or Postgres.
func (w *Worker) Run(ctx context.Context) error {
	w.prepare()
	unobserve, err := w.observe()
	if err != nil {
		return err
	}
	defer unobserve()
	trimmed := make(chan struct{})
	go func() {
		defer close(trimmed)
		w.keepTrimmed(ctx)
	}()
	beat := time.NewTicker(w.TTL / beatsPerTTL)
	defer beat.Stop()
	for ctx.Err() == nil {
		w.report(ctx, w.balance(ctx))
		select {
		case <-beat.C:
		case <-ctx.Done():
		}
	}
	w.resign(context.WithoutCancel(ctx))
	<-trimmed
	return nil
}

func (w *Worker) prepare() {
	w.TTL, w.KeepProcessed = cmp.Or(w.TTL, DefaultTTL), cmp.Or(w.KeepProcessed, DefaultKeepProcessed)
	if w.Name == "" {
		host, _ := os.Hostname() // only a label
		w.Name = fmt.Sprintf("%s-%d-%s", host, os.Getpid(), strings.ToLower(rand.Text()[:6]))
	}
	w.SilenceLimit = cmp.Or(w.SilenceLimit, DefaultSilenceLimit)
	w.id, w.stream = string(w.Role)+"/"+w.Name, StreamOf(w.Role)
	w.held, w.suspects = make(map[int]*Tenure), make(map[int]suspicion)
}

// report logs the start and the end of an outage, not each attempt during it.
func (w *Worker) report(ctx context.Context, err error) {
	switch {
	case err != nil && !w.failing && ctx.Err() == nil:
		w.Log.Warn("cannot renew leases; retrying", "error", err)
	case err == nil && w.failing:
		w.Log.Info("leases are being renewed again")
	}
	w.failing = err != nil
}

// balance renews the worker's leases, and moves it toward its fair number of them. A worker that is cut off from NATS
// takes none and lets its own expire, since another may be able to serve them.
func (w *Worker) balance(parent context.Context) error {
	if err := w.Bus.Connected(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(parent, w.TTL/2)
	defer cancel()
	left := make(map[int]store.Footprint, len(w.held)) // before the heartbeat, which must then see it all
	for number, t := range w.held {
		left[number] = t.Footprint()
	}
	roll, err := w.Store.Heartbeat(ctx, w.Role, w.id, w.TTL)
	if err != nil {
		return err
	}
	fair := len(roll.Epochs) / roll.Workers
	if roll.Rank < len(roll.Epochs)%roll.Workers {
		fair++
	}
	active := w.review(roll, left, fair)
	for _, own := range []bool{true, false} { // first those that it owns but does not serve, then the free ones
		for number, epoch := range roll.Epochs {
			switch {
			case w.held[number] != nil || epoch == 0 || (epoch > 0) != own:
			case active < fair:
				var gained *store.Lease
				if gained, err = w.Store.Acquire(ctx, w.Role, number, w.id); gained != nil && err == nil {
					w.held[number] = w.start(parent, gained)
				}
				active++ // one that is stuck behind a transaction is tried again, not swapped for another
			case own:
				err = w.Store.Release(ctx, w.Role, number, w.id)
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// review forgets the tenures that have ended, ends those that are lost or surplus, and counts the rest. A share
// that has nothing to commit would not meet the fence, so it learns here that the database has gone back in time.
func (w *Worker) review(roll store.Roll, left map[int]store.Footprint, fair int) (active int) {
	for number, epoch := range roll.Epochs {
		switch t := w.held[number]; {
		case t == nil:
		case t.ended():
			w.suspects[number] = t.suspect
			delete(w.held, number)
		case epoch != t.Epoch:
			t.abort()
		case !roll.Footprints[number].Includes(left[number]):
			t.Log.Warn("starting again from the checkpoint", "error", store.ErrRolledBack)
			t.abort()
		case active == fair || t.leaving:
			t.leave(w.TTL / 2)
		default:
			active++
		}
	}
	return active
}

// resign lets the commits in flight finish, and frees every share at once.
func (w *Worker) resign(ctx context.Context) {
	for _, t := range w.held {
		t.leave(w.TTL / 2)
	}
	for _, t := range w.held {
		<-t.done
	}
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	if err := w.Store.Resign(ctx, w.id); err != nil {
		w.Log.Warn("could not hand the leases over; they will expire", "error", err)
	}
}
