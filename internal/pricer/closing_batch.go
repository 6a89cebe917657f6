package pricer

import (
	"context"
	"time"

	"go.opentelemetry.io/otel/trace"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// End-of-day runs share a commit, since starting a COPY costs Postgres as much as several hundred rows do.
const (
	closingRows = 10_000                 // are worth a commit,
	closingPace = 500 * time.Millisecond // as is this much work, which a crash would waste
)

// closingBatch is the end-of-day runs that are made but not yet stored.
type closingBatch struct {
	*closer
	writer *store.Writer
	runs   []closingRun
	rows   int
}

type closingRun struct {
	*valuation.Run
	notice bus.RunNotice
	span   trace.Span
}

// add takes a run that still has its holdings. It has so many ended positions beside them, with these changes.
func (b *closingBatch) add(underlying int32, run *valuation.Run, documents store.RunDocuments, ended int, changes []store.Ending, span trace.Span) {
	b.writer.AddRun(store.PackClosingRun(underlying, run, documents, ended, changes))
	notice := noticeOf(run)
	notice.Positions += ended
	b.runs, b.rows = append(b.runs, closingRun{run, notice, span}), b.rows+len(run.Holdings)+len(changes)
}

func (b *closingBatch) commit(ctx context.Context) error {
	if len(b.runs) == 0 {
		return nil
	}
	if err := b.closings.Acquire(ctx, 1); err != nil {
		return err
	}
	defer b.closings.Release(1)
	if err := b.writer.CommitClosingRuns(ctx); err != nil {
		return err
	}
	for i := range b.runs {
		b.announce(ctx, b.runs[i].Run, &b.runs[i].notice)
	}
	b.drop()
	return nil
}

func (b *closingBatch) drop() {
	for i := range b.runs {
		b.runs[i].span.End()
	}
	b.runs, b.rows = nil, 0
}
