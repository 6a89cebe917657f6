// Package demo publishes a made-up market and book, as ordinary messages.
//
// All that it publishes is a function of the time alone: the price at an instant, the trades of a day. So it needs
// no memory. Started again on the same data, it repeats what is stored, which changes nothing, and adds the rest.
package demo

import (
	"context"
	"log/slog"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
)

const (
	source = "demo"
	// pastDays are played in before the live feed starts, each with its end of day.
	pastDays = 4
	// longestPause is how much of the live feed is made up for after a pause, such as a laptop's sleep.
	longestPause = time.Minute
)

// Run plays the last few days in, and then feeds prices at the wall clock. It waits while NATS or the services are
// away, and returns nil when ctx ends.
func Run(ctx context.Context, b *bus.Bus, log *slog.Logger) error {
	p := &player{bus: b, log: log}
	if err := p.run(ctx); ctx.Err() == nil {
		return err
	}
	return nil
}

// player publishes the script up to an instant.
type player struct {
	bus *bus.Bus
	log *slog.Logger

	script   script
	played   domain.Instant
	sequence uint64 // of the last message
}

func (p *player) run(ctx context.Context) error {
	p.log.Info("demo: playing in the last days", "days", pastDays)
	if err := p.catchUp(ctx, wallClock()); err != nil {
		return err
	}
	if err := p.publish(ctx, []domain.Message{limitOnVaR()}); err != nil {
		return err
	}
	if _, err := p.goLive(ctx, wallClock()); err != nil {
		return err
	}
	for {
		if err := sleep(ctx, time.Until(wallClock().Add(time.Second).Time())); err != nil {
			return err
		}
		if err := p.advance(ctx, wallClock()); err != nil {
			return err
		}
	}
}

func wallClock() domain.Instant { return domain.At(time.Now().Truncate(time.Second)) }

// catchUp plays the past in. It waits for each step to be valued, or the pricer would conflate all of them into
// one run, and the charts would have no history.
func (p *player) catchUp(ctx context.Context, now domain.Instant) error {
	p.script = script{first: dayOf(now) - pastDays}
	for _, c := range append(p.script.prologue(), p.script.between(0, now)...) {
		if err := p.publish(ctx, c.messages); err != nil {
			return err
		}
		if err := p.awaitValued(ctx); err != nil {
			return err
		}
	}
	p.played = now
	return nil
}

// goLive brings every price up to now, sends one tick that will be refused, and books a barrier that is about to be hit.
func (p *player) goLive(ctx context.Context, now domain.Instant) (*domain.Trade, error) {
	p.played = min(p.played, now.Add(-round))
	if err := p.advance(ctx, now); err != nil {
		return nil, err
	}
	trade, hit := doomedBarrier(now)
	for _, message := range []domain.Message{crossedQuote(now), trade} {
		if err := p.publish(ctx, []domain.Message{message}); err != nil {
			return nil, err
		}
	}
	p.log.Info("demo: the feed is live; watch this trade knock out", "trade", trade.ID, "in", hit.Time().Sub(now.Time()).String())
	return trade, nil
}

// advance publishes what has fallen due.
func (p *player) advance(ctx context.Context, now domain.Instant) error {
	due := p.script.between(p.played, now)
	if ticks := liveTicks(max(p.played, now.Add(-longestPause)), now); len(ticks) > 0 {
		due = append(due, cue{now, ticks})
	}
	for _, c := range due {
		if err := p.publish(ctx, c.messages); err != nil {
			return err
		}
	}
	p.played = max(p.played, now)
	return nil
}

// publish sends messages of one kind as one array.
func (p *player) publish(ctx context.Context, messages []domain.Message) error {
	payload, err := json.Marshal(messages)
	if err != nil {
		return err
	}
	return p.persist(ctx, func() (done bool, err error) {
		p.sequence, err = p.bus.Publish(ctx, messages[0].Kind(), source, payload)
		return err == nil, err
	})
}

func (p *player) awaitValued(ctx context.Context) error {
	request := bus.ReceiptRequest{From: p.sequence, Through: p.sequence}
	return p.persist(ctx, func() (bool, error) {
		receipt, err := p.bus.Receipt(ctx, source, request)
		request.Barrier = receipt.Barrier
		return receipt.Valued, err
	})
}

// persist calls try until it is done, ever less often. The error is that of ctx.
func (p *player) persist(ctx context.Context, try func() (done bool, err error)) error {
	const shortest, longest = 10 * time.Millisecond, time.Second
	warned := false
	for pause := shortest; ; pause = min(pause*3/2, longest) {
		done, err := try()
		if done {
			return nil
		}
		if err != nil && pause == longest && !warned && ctx.Err() == nil {
			p.log.Warn("demo: waiting for the pipeline", "error", err)
			warned = true
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
