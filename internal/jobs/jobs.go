// Package jobs runs large calculations of risk on the pricers. One pricer coordinates each job: it cuts the work into
// parts, which all pricers take from a queue, and adds their results up in order. Postgres holds every job and part.
package jobs

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
)

// Config is what a pricer needs to take part in jobs.
type Config struct {
	Bus   *bus.Bus
	Store *store.Store
	Log   *slog.Logger

	// Settings are put in force at the start; nil means none.
	Settings *risk.Settings
	// TTL is how long a silent pricer keeps a job or a part.
	TTL time.Duration
	// StaleAfter is the age at which the price of a currency pair is stale.
	StaleAfter time.Duration
}

const (
	// Keep is how long a finished job's answer can be read.
	Keep = 24 * time.Hour
	// coordinators bounds the jobs whose positions one pricer holds in memory.
	coordinators = 2
	// poll is how soon an end of day, or a job that another pricer has left, is noticed.
	poll = 500 * time.Millisecond
)

type service struct {
	Config
	submitted chan struct{}
	computing chan struct{} // has room for a part on each core
}

// Run takes part in jobs until ctx ends. It waits out any absence of NATS or Postgres.
func Run(ctx context.Context, c Config) error {
	s := &service{Config: c, submitted: make(chan struct{}, 1), computing: make(chan struct{}, cores.Count())}
	partsDone.Add(ctx, 0) // a counter that first appears at 1 shows no increase
	s.persist(ctx, "store the risk settings", func() error { return s.Store.SetRiskSettings(ctx, cmp.Or(c.Settings, &risk.Settings{})) })
	stop, err := s.Bus.OnSubmit(ctx, s.accept)
	if err != nil {
		return err
	}
	defer stop()
	var running sync.WaitGroup
	for range cap(s.computing) + 1 { // the one more loads its part while the others compute
		running.Go(func() { s.work(ctx) })
	}
	s.dispatch(ctx, &running)
	running.Wait()
	return nil
}

// persist tries until it succeeds or ctx ends. It logs the first failure only.
func (s *service) persist(ctx context.Context, what string, try func() error) {
	for failures := 0; ctx.Err() == nil; failures++ {
		err := try()
		if err == nil {
			return
		}
		if failures == 0 && ctx.Err() == nil {
			s.Log.Warn("could not "+what+"; will try again", "error", err)
		}
		sleep(ctx, poll)
	}
}

func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
}

// The replies to a submitted job.
const (
	accepted    = "accepted"
	full        = "full"
	unavailable = "unavailable"
)

func (s *service) accept(ctx context.Context, body []byte) []byte {
	var job report.Submission
	err := json.Unmarshal(body, &job)
	if err == nil {
		err = s.Store.AddJob(ctx, &job)
	}
	switch {
	case errors.Is(err, store.ErrTooManyJobs):
		return []byte(full)
	case err != nil:
		s.Log.Warn("could not take a job", "error", err)
		return []byte(unavailable)
	}
	s.wake()
	return []byte(accepted)
}

func (s *service) wake() {
	select {
	case s.submitted <- struct{}{}:
	default:
	}
}

// Submit gives a job an id and hands it to the pricers. Once it has returned nil, the job is stored.
func Submit(ctx context.Context, b *bus.Bus, job *report.Submission) error {
	job.ID = strings.ToLower(rand.Text())
	body, err := json.Marshal(job)
	if err != nil {
		return err
	}
	switch reply, err := b.Submit(ctx, body); {
	case err != nil || string(reply) == accepted:
		return err
	case string(reply) == full:
		return store.ErrTooManyJobs
	}
	return errors.New("the pricer could not store the job")
}

// dispatch claims jobs while there is room for them.
func (s *service) dispatch(ctx context.Context, running *sync.WaitGroup) {
	const tidyEvery = 10 * time.Minute
	room, tidied := make(chan struct{}, coordinators), time.Now()
	for ctx.Err() == nil {
		var claim *store.Claim
		s.persist(ctx, "look for jobs", func() (err error) {
			if err = s.Store.QueueClosingJobs(ctx); err == nil && time.Since(tidied) > tidyEvery {
				tidied, err = time.Now(), s.Store.DropJobs(ctx, Keep)
			}
			if err == nil && len(room) < cap(room) {
				claim, err = s.Store.ClaimJob(ctx, s.TTL)
			}
			return err
		})
		if claim != nil && ctx.Err() == nil {
			room <- struct{}{}
			running.Go(func() {
				s.coordinate(ctx, claim)
				<-room
				s.wake()
			})
			continue
		}
		select {
		case <-s.submitted:
		case <-time.After(poll):
		case <-ctx.Done():
		}
	}
}
