package api

import (
	"context"
	"errors"
	"net/http"
	"time"
)

// The limits on one request. docs/access.md states them.
const (
	MaxBodyBytes = 1 << 20
	MaxPriceRows = 1000

	// MaxShifts bounds a scenario's grid, and MaxRevaluations its shifts times its positions. A tree, a grid, a
	// quadrature or a simulation takes thousands of times as long as a formula, so those have a limit of their own.
	MaxShifts           = 2500
	MaxRevaluations     = 20_000_000
	MaxSlowRevaluations = 50_000

	// MaxCalculationTime ends a price, comparison or scenario that the limits above let through.
	MaxCalculationTime = time.Minute

	// MaxStreams bounds the event streams that are open at once.
	MaxStreams = 256
)

// maxScans bounds the reads that look at every position. More wait their turn: they would hold all the database's
// connections, which the pricer shares in `tickmark up`.
const maxScans = 4

// transferTimeout is how long a caller may take to send a body, or to accept a part of an answer.
const transferTimeout = time.Minute

// slots bounds what is under way at once. Nothing queues for one: a caller learns at once that it should come back.
type slots chan struct{}

func (s slots) take(what string) (release func(), err error) {
	select {
	case s <- struct{}{}:
		return func() { <-s }, nil
	default:
		return nil, problem(http.StatusTooManyRequests, "the limit of %d %s at once is reached; try again shortly", cap(s), what)
	}
}

func tooMuch(format string, args ...any) error {
	return problem(http.StatusRequestEntityTooLarge, format, args...)
}

// calculate runs work in one of the slots for calculations, for a limited time.
func (s *server) calculate(ctx context.Context, work func(context.Context) error) error {
	release, err := s.calculations.take("calculations")
	if err != nil {
		return err
	}
	defer release()
	ctx, cancel := context.WithTimeout(ctx, MaxCalculationTime)
	defer cancel()
	if err = work(ctx); err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return tooMuch("the calculation was stopped at the limit of %v; ask for less at a time, or for a looser tolerance", MaxCalculationTime)
	}
	return err
}
