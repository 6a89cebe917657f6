package calculator

import (
	"errors"
	"fmt"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

// collector keeps results, and fails once it is full.
type collector struct {
	results []Result
	room    int
}

var errFull = errors.New("full")

func (c *collector) Print(_ int, r *Result) error {
	if len(c.results) == c.room {
		return errFull
	}
	c.results = append(c.results, *r)
	return nil
}

func (*collector) Flush() error { return nil }

func TestResultsKeepTheOrderOfTheirRows(t *testing.T) {
	const rows = 3 * readAhead
	quick, slow, errCut := rowOf(t, plain), rowOf(t, plain+`,"method":"binomial-crr","steps":2000`), errors.New("cut short")
	tasks := func(yield func(Task, error) bool) {
		for i := range rows {
			task := Task{Line: i + 2, Row: quick}
			switch i % 1000 {
			case 0:
				task.Row = slow
			case 5:
				task.Fault = domain.Refuse(domain.Malformed, "", "unreadable")
			}
			if task.Row.ID = fmt.Sprint(i); !yield(task, nil) {
				return
			}
		}
		yield(Task{}, errCut)
	}
	out := &collector{room: rows}
	if failed, err := PriceEach(t.Context(), tasks, out); failed != 4 || !errors.Is(err, errCut) || len(out.results) != rows {
		t.Fatalf("%d results, of which %d failed, and %v", len(out.results), failed, err)
	}
	for i, r := range out.results {
		if r.ID != fmt.Sprint(i) {
			t.Fatalf("result %d is of row %s", i, r.ID)
		}
	}
	if got := out.results[5].Reason.Message; got != "row 7: unreadable" {
		t.Errorf("the reason is %q", got)
	}
	if _, err := PriceEach(t.Context(), tasks, &collector{room: 1}); !errors.Is(err, errFull) {
		t.Errorf("a failing printer gives %v", err)
	}
}
