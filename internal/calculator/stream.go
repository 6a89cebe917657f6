package calculator

import (
	"cmp"
	"context"
	"iter"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/cores"
)

// Task is a row of a file, or the Fault for which it could not be read.
type Task struct {
	Line  int // 0 if it came from no file
	Row   Row
	Fault *domain.Reason
}

// Printer takes results in the order of their tasks.
type Printer interface {
	Print(line int, result *Result) error
	// Flush is called at the end, and whenever the next result is slow to come.
	Flush() error
}

const (
	// readAhead rows may wait behind a slow one, so that the other cores stay busy and memory stays bounded.
	readAhead = 1024
	// idleFlush is the longest that a result is held back.
	idleFlush = 100 * time.Millisecond
)

// slot is a task's place in the order.
type slot struct {
	Task
	result Result
	err    error
	done   chan struct{}
}

// PriceEach prices tasks on all cores and prints the results in order. It returns how many failed, and the first
// error of the tasks, of out or of ctx.
func PriceEach(ctx context.Context, tasks iter.Seq2[Task, error], out Printer) (failed int, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ticker := time.NewTicker(idleFlush)
	defer ticker.Stop()
	ordered := start(ctx, tasks)
	var next *slot
	for err == nil {
		slots, done := ordered, chan struct{}(nil)
		if next != nil {
			slots, done = nil, next.done
		}
		select {
		case next = <-slots:
			if next == nil {
				return failed, cmp.Or(ctx.Err(), out.Flush())
			}
		case <-done:
			if err = cmp.Or(ctx.Err(), next.err); err == nil {
				err = out.Print(next.Line, &next.result)
			}
			if next.result.Status == Failed {
				failed++
			}
			next = nil
		case <-ticker.C:
			err = out.Flush()
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	return failed, cmp.Or(err, out.Flush())
}

// start sets the tasks going, and returns their slots.
func start(ctx context.Context, tasks iter.Seq2[Task, error]) <-chan *slot {
	ordered, work := make(chan *slot, readAhead), make(chan *slot, readAhead)
	for range cores.Count() {
		go func() {
			for s := range work {
				if s.err == nil {
					s.result = s.price(ctx)
				}
				close(s.done)
			}
		}()
	}
	go func() {
		defer close(ordered)
		defer close(work)
		for task, err := range tasks {
			s := &slot{Task: task, err: err, done: make(chan struct{})}
			select {
			case ordered <- s:
				work <- s
			case <-ctx.Done():
				return
			}
		}
	}()
	return ordered
}

func (t *Task) price(ctx context.Context) Result {
	result := Failure(t.Row.ID, t.Fault)
	if t.Fault == nil {
		result = Price(ctx, t.Row)
	}
	if result.Reason != nil && t.Line != 0 {
		result.Reason = domain.Refuse(result.Reason.Code, result.Reason.Field, "row %d: %s", t.Line, result.Reason.Message)
	}
	return result
}
