package main

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
)

// A race is a book on an underlying of its own, whose ticks come from one source and whose vols from another, each in
// order, until after the options have expired. It is dated years after the feeds, and so is in none of their ends of day.
const (
	raceOptions = 20
	raceSteps   = 60
	raceExpiry  = 50 // the step
	racePrefix  = "RACE"
	// mostRaceEvents allows an option its expiry, and two corrections of it.
	mostRaceEvents = 5
)

type race struct {
	load                   *load
	symbol                 string
	tickSource, volsSource string
}

func (l *load) newRace() *race {
	l.races++
	return &race{l, fmt.Sprint(racePrefix, l.races), nameFor("ticks", bus.LaneOf, l.races%bus.Lanes), nameFor("vols", bus.LaneOf, (l.races+1)%bus.Lanes)}
}

func raceTime(step int) string { return stamp(time.Date(2020, 1, 6, 10, step, 0, 0, time.UTC)) }

func (r *race) send(ctx context.Context, source string, kind domain.Kind, step int, payload string) (uint64, error) {
	return r.load.publish(ctx, source, message{id: fmt.Sprint(r.symbol, " ", kind, " ", step), kind: kind, payload: payload})
}

// ticks publishes a range of steps, and returns the sequence of the last.
func (r *race) ticks(ctx context.Context, from, to int) (sequence uint64, err error) {
	for step := from; step < to && err == nil; step++ {
		sequence, err = r.send(ctx, r.tickSource, domain.KindTick, step,
			fmt.Sprintf(`{"underlying":%q,"time":%q,"price":%.1f}`, r.symbol, raceTime(step), 100+0.1*float64(step)))
	}
	return sequence, err
}

func (r *race) vols(ctx context.Context, from, to int) (sequence uint64, err error) {
	for step := from; step < to && err == nil; step++ {
		sequence, err = r.send(ctx, r.volsSource, domain.KindMarket, step,
			fmt.Sprintf(`{"underlying":%q,"time":%q,"vol":%.3f,"rate":0.04}`, r.symbol, raceTime(step), 0.2+0.001*float64(step)))
	}
	return sequence, err
}

func (r *race) book(ctx context.Context) error {
	var trades []string
	for i := range raceOptions {
		trades = append(trades, fmt.Sprintf(`{"id":"%s-%d","book":"race","underlying":%[1]q,"quantity":1,"strike":%[3]d,"start":%q,"expiry":%q}`,
			r.symbol, i, 80+i, raceTime(0), raceTime(raceExpiry)))
	}
	if _, err := r.ticks(ctx, 0, 1); err != nil {
		return err
	}
	sequence, err := r.send(ctx, r.tickSource, domain.KindTrade, 0, "["+strings.Join(trades, ",")+"]")
	if err != nil {
		return err
	}
	return r.load.awaitValued(ctx, r.tickSource, sequence)
}

// playFair has the ticks stay ahead of the vols.
func (r *race) playFair(ctx context.Context) error {
	if err := r.book(ctx); err != nil {
		return err
	}
	sequence, err := r.ticks(ctx, 1, raceSteps)
	if err == nil {
		err = r.load.awaitValued(ctx, r.tickSource, sequence)
	}
	if err == nil {
		sequence, err = r.vols(ctx, 0, raceSteps)
	}
	if err != nil {
		return err
	}
	return r.load.awaitValued(ctx, r.volsSource, sequence)
}

// overtake holds up the lane of a race's ticks, by a lock on its lease, until the vols have carried the clock past the
// expiry. The ticks then catch up: some from the stream all at once, and the rest one by one.
func (f *fault) overtake(ctx context.Context) error {
	r := f.load.newRace()
	if err := r.book(ctx); err != nil {
		return err
	}
	err := pgx.BeginFunc(ctx, f.db, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, `SELECT FROM core.leases WHERE role = 'ingest' AND number = $1 FOR UPDATE`, bus.LaneOf(r.tickSource)); err != nil {
			return err
		}
		if _, err := r.ticks(ctx, 1, raceSteps/2); err != nil {
			return err
		}
		if _, err := r.vols(ctx, 0, raceSteps); err != nil {
			return err
		}
		return f.await(ctx, func(ctx context.Context) error {
			var expired int
			err := f.db.QueryRow(ctx, `SELECT count(*) FROM events WHERE underlying = $1 AND kind = 'expiry'`, r.symbol).Scan(&expired)
			if err == nil && expired < raceOptions {
				return fmt.Errorf("the vols have expired %d of the options on %s", expired, r.symbol)
			}
			return err
		})
	})
	if err != nil {
		return err
	}
	return f.recoverFrom(ctx, func() error {
		sequence, err := r.ticks(ctx, raceSteps/2, raceSteps)
		if err != nil {
			return err
		}
		return f.load.awaitValued(ctx, r.tickSource, sequence)
	})
}
