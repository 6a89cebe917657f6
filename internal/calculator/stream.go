package calculator

import (
	"cmp"
	"context"
	"iter"
	"sync"
	"time"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/cores"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Task is a row of a file, or the Fault for which it could not be read.
type Task struct {
	Line  int // 0 if it came from no file
	Row   Row
	Fault *domain.Reason
}

// Printer takes results in the order of their tasks.
type Printer interface {
	// Print must not keep the result, or the figures that it points to.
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
	sheet  worksheet
	result Result
	err    error
	done   chan struct{}
}

// output is the printer, which the reader of the tasks shares with PriceEach.
type output struct {
	sync.Mutex
	Printer
	waiting int // slots that are yet to be printed
	failed  int
	err     error // once it is set, nothing more is printed
}

func (o *output) print(s *slot) {
	if o.err = cmp.Or(o.err, s.err); o.err == nil {
		o.err = o.Print(s.Line, &s.result)
	}
	if s.result.Status == Failed {
		o.failed++
	}
}

// PriceEach prices tasks on all cores and prints the results in order. It returns how many failed, and the first
// error of the tasks, of out or of ctx.
func PriceEach(ctx context.Context, tasks iter.Seq2[Task, error], out Printer) (failed int, err error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ticker := time.NewTicker(idleFlush)
	defer ticker.Stop()
	o := &output{Printer: out}
	locked := func(act func()) error {
		o.Lock()
		defer o.Unlock()
		if o.err = cmp.Or(o.err, ctx.Err()); o.err == nil {
			act()
		}
		return o.err
	}
	ordered := o.start(ctx, tasks)
	var next *slot
	for open := true; open && err == nil; {
		slots, done := ordered, chan struct{}(nil)
		if next != nil {
			slots, done = nil, next.done
		}
		select {
		case next, open = <-slots:
		case <-done:
			err = locked(func() { o.waiting--; o.print(next) })
			next = nil
		case <-ticker.C:
			err = locked(func() { o.err = out.Flush() })
		case <-ctx.Done():
			err = locked(nil)
		}
	}
	o.Lock()
	defer o.Unlock()
	return o.failed, cmp.Or(o.err, ctx.Err(), out.Flush())
}

// start sets the tasks going, and returns their slots. A formula takes less time than handing it to another core, so
// the reader prices and prints such a row itself, unless others are waiting before it.
func (o *output) start(ctx context.Context, tasks iter.Seq2[Task, error]) <-chan *slot {
	ordered, work := make(chan *slot, readAhead), make(chan *slot, readAhead)
	for range cores.Count() {
		go func() {
			for s := range work {
				s.price(ctx)
				close(s.done)
			}
		}()
	}
	go func() {
		defer close(ordered)
		defer close(work)
		s := new(slot)
		for s.Task, s.err = range tasks {
			o.Lock()
			quick := o.waiting == 0 && s.Row.hasFormula()
			if quick {
				s.price(ctx)
				o.err = cmp.Or(o.err, ctx.Err())
				o.print(s)
			} else {
				o.waiting++
			}
			stopped := o.err != nil
			if o.Unlock(); stopped {
				return
			} else if quick {
				continue
			}
			s.done = make(chan struct{})
			select {
			case ordered <- s:
				work <- s
			case <-ctx.Done():
				return
			}
			s = new(slot)
		}
	}()
	return ordered
}

// hasFormula reports whether a row is sure to take no more than a few microseconds.
func (r *Row) hasFormula() bool {
	return (r.Exercise == "" || r.Exercise == option.European) && (r.Payoff == "" || r.Payoff == option.Vanilla) && r.BarrierType == "" &&
		(r.Method == "" || r.Method == option.Auto || r.Method == option.ClosedForm) && (r.Model == "" || r.Model == option.BlackScholes) &&
		len(r.Dividends) == 0 && !r.hasSmile()
}

func (s *slot) price(ctx context.Context) {
	switch {
	case s.err != nil:
		s.result = Result{}
	case s.Fault != nil:
		s.result = Failure(s.Row.ID, s.Fault)
	default:
		s.result = s.sheet.price(ctx, &s.Row)
	}
	if reason := s.result.Reason; reason != nil && s.Line != 0 {
		s.result.Reason = domain.Refuse(reason.Code, reason.Field, "row %d: %s", s.Line, reason.Message)
	}
}
