package main

import (
	"context"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/store"
)

const endless = math.MaxInt64

// load is a feed on every lane, and an operator who asks for each end of day.
type load struct {
	rig    *rig
	feeds  []*feed
	steps  atomic.Int64 // at which the feeds end
	races  int          // that have been begun
	paused atomic.Bool

	working sync.WaitGroup
	cancel  context.CancelCauseFunc
	failed  context.Context // ends, with the cause, if a publisher gives up
}

// feed publishes one source's script, each message once the one before is acknowledged.
type feed struct {
	*script
	repeating atomic.Bool

	mu   sync.Mutex
	mark mark
}

// mark is how far a feed has come.
type mark struct {
	begun, done int64  // steps
	sequence    uint64 // of the last message of the last step done
}

func (f *feed) progress() mark {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.mark
}

func (f *feed) advance(to mark) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.mark = to
}

func startLoad(ctx context.Context, r *rig, seed uint64, pace time.Duration, steps int64) *load {
	l := &load{rig: r}
	l.steps.Store(steps)
	l.failed, l.cancel = context.WithCancelCause(ctx)
	for lane := range bus.Lanes {
		l.feeds = append(l.feeds, &feed{script: newScript(seed, lane)})
	}
	for _, f := range l.feeds {
		l.spawn(func(ctx context.Context) error { return l.play(ctx, f, pace) })
	}
	l.spawn(l.closeDays)
	return l
}

func (l *load) spawn(work func(context.Context) error) {
	l.working.Go(func() {
		if err := work(l.failed); err != nil {
			l.cancel(err)
		}
	})
}

func (l *load) stop() {
	l.cancel(nil)
	l.working.Wait()
}

func (l *load) play(ctx context.Context, f *feed, pace time.Duration) error {
	var recent, trades []message
	for at := (mark{}); at.done < l.steps.Load(); {
		for l.paused.Load() {
			if err := sleep(ctx, pollEvery); err != nil {
				return err
			}
		}
		began := time.Now()
		at.begun++
		f.advance(at)
		messages := f.next()
		sending := messages
		if f.repeating.Swap(false) {
			sending = append(repeats(recent, trades, at.done), messages...)
		}
		for _, m := range sending {
			sequence, err := l.publish(ctx, f.source, m)
			if err != nil {
				return err
			}
			if at.sequence = sequence; m.idempotent {
				trades = []message{m}
			}
		}
		recent, at.done = messages, at.begun
		f.advance(at)
		if l.steps.Load() != endless {
			continue // no fault is to come, so there is nothing to keep pace with
		}
		if err := sleep(ctx, pace-time.Since(began)); err != nil {
			return err
		}
	}
	return nil
}

// repeats returns what a nervous publisher sends again: its last messages under their own ids, which JetStream
// knows, and its last trades under new ones, which only the pricer can know.
func repeats(recent, trades []message, step int64) []message {
	again := append([]message{}, recent...)
	for _, m := range trades {
		m.id = fmt.Sprintf("%s again at %d", m.id, step)
		again = append(again, m)
	}
	return again
}

// publish tries until JetStream acknowledges, always under one id, as a careful publisher does.
func (l *load) publish(ctx context.Context, source string, m message) (sequence uint64, err error) {
	err = poll(ctx, func(ctx context.Context) error {
		ctx, cancel := context.WithTimeout(ctx, requestTimeout)
		defer cancel()
		ack, err := l.rig.cluster.js.Publish(ctx, fmt.Sprintf("tickmark.in.%s.%s", m.kind, source), []byte(m.payload), jetstream.WithMsgID(m.id))
		if err != nil {
			return fmt.Errorf("publish %s: %w", m.id, err)
		}
		sequence = ack.Sequence
		return nil
	})
	return sequence, err
}

// pause keeps the feeds from their next step until resume is called.
func (l *load) pause() (resume func()) {
	l.paused.Store(true)
	return func() { l.paused.Store(false) }
}

// repeat has every feed send some messages again before its next step.
func (l *load) repeat() {
	for _, f := range l.feeds {
		f.repeating.Store(true)
	}
}

// closeDays asks for each day's end once every feed is into the next. Nothing in the script reaches back over a
// night, so the result does not depend on when a pricer gets to it.
func (l *load) closeDays(ctx context.Context) error {
	for day := int64(0); ; day++ {
		morning := (day+1)*stepsPerDay + 1
		for l.slowest() < morning {
			if err := sleep(ctx, pollEvery); err != nil || morning > l.steps.Load() {
				return err
			}
		}
		if err := poll(ctx, l.valued(func(int) int64 { return morning })); err != nil {
			return err
		}
		date := opening(day).Format(time.DateOnly)
		if _, err := l.publish(ctx, "operator", message{id: date, kind: domain.KindEndOfDay, payload: fmt.Sprintf(`{"date":%q}`, date)}); err != nil {
			return err
		}
	}
}

func (l *load) slowest() int64 {
	done := int64(endless)
	for _, f := range l.feeds {
		done = min(done, f.progress().done)
	}
	return done
}

// valued returns a check that each lane's feed has done a number of steps, and that all of them are valued. It reads
// the checkpoints itself: a receipt could be asked of the very ingest that is paused.
func (l *load) valued(steps func(lane int) int64) func(context.Context) error {
	var (
		sequences [bus.Lanes]uint64   // that the lanes must pass
		barriers  [bus.Lanes][]uint64 // what each had sent to each partition by then
	)
	return func(ctx context.Context) error {
		if l.failed.Err() != nil {
			return violation{context.Cause(l.failed)}
		}
		shares, err := l.rig.shares(ctx)
		if err != nil {
			return err
		}
		for lane, f := range l.feeds {
			if at := f.progress(); sequences[lane] == 0 && at.done >= steps(lane) {
				sequences[lane] = at.sequence
			}
			if barriers[lane] == nil && sequences[lane] != 0 && shares[lane].Checkpoint >= sequences[lane] {
				barriers[lane] = shares[lane].Marks.Sent
			}
		}
		for lane, barrier := range barriers {
			if barrier == nil {
				return fmt.Errorf("lane %d is at message %d, and its feed at %+v", lane, shares[lane].Checkpoint, l.feeds[lane].progress())
			}
			if err := valuedThrough(shares, barrier); err != nil {
				return err
			}
		}
		return nil
	}
}

func valuedThrough(shares []store.Share, barrier []uint64) error {
	for p, sent := range barrier {
		if valued := shares[bus.Lanes+p].Marks.Valued; valued < sent {
			return fmt.Errorf("partition %d has valued the log up to %d, not %d", p, valued, sent)
		}
	}
	return nil
}

// awaitValued returns once a source's message is valued.
func (l *load) awaitValued(ctx context.Context, source string, sequence uint64) error {
	var barrier []uint64
	return l.rig.await(ctx, func(ctx context.Context) error {
		shares, err := l.rig.shares(ctx)
		if err != nil {
			return err
		}
		if lane := shares[bus.LaneOf(source)]; lane.Checkpoint < sequence {
			return fmt.Errorf("lane %d is at message %d, not %d", lane.Number, lane.Checkpoint, sequence)
		} else if barrier == nil {
			barrier = lane.Marks.Sent
		}
		return valuedThrough(shares, barrier)
	})
}

// probe returns once a step of every feed, begun after the call, is valued. That takes every lane and partition.
func (l *load) probe(ctx context.Context) error {
	var next [bus.Lanes]int64
	for lane, f := range l.feeds {
		next[lane] = f.progress().begun + 1
	}
	return l.rig.await(ctx, l.valued(func(lane int) int64 { return next[lane] }))
}

// windDown sets an end that no feed has passed, and returns it. It is late enough for all kinds of event to occur.
func (l *load) windDown() int64 {
	const least, margin = 3 * stepsPerDay, 4
	steps := int64(least)
	for _, f := range l.feeds {
		f.mu.Lock() // no feed begins a step until the end is set
		defer f.mu.Unlock()
		steps = max(steps, f.mark.begun+margin)
	}
	l.steps.Store(steps)
	return steps
}

// awaitFeeds returns once all that the feeds have to publish is valued.
func (l *load) awaitFeeds(ctx context.Context) error {
	l.working.Wait()
	return l.rig.await(ctx, l.valued(func(int) int64 { return l.steps.Load() }))
}

// finish waits for the whole load to be published and valued, and returns what the system has made of it.
func (l *load) finish(ctx context.Context) (outcome, error) {
	if err := l.awaitFeeds(ctx); err != nil {
		return nil, err
	}
	sent := tally{ticks: int64(l.races) * raceSteps, days: (l.steps.Load() - 1) / stepsPerDay}
	for _, f := range l.feeds {
		sent.ticks, sent.refused = sent.ticks+f.ticks, sent.refused+f.refused
	}
	return l.rig.outcome(ctx, sent)
}
