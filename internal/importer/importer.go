// Package importer turns the rows of users' files into messages and calculator rows, publishes the messages, and
// reports what became of each row.
package importer

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// Job is one file to import.
type Job struct {
	Path    string // "-" for Options.Stdin
	Options table.Options
	// Bus is nil for a dry run, which checks every row and publishes nothing.
	Bus    *bus.Bus
	Source string
	// Refused is told of each row that is refused, here or in the pipeline.
	Refused func(Refusal)
	// Published, if set, is shown each message that passes the checks.
	Published func(domain.Message) error

	// Roots adds to what is known of listed options.
	Roots listed.Roots
	// Positions takes the positions in a broker's statement, and not its transactions.
	Positions bool
	// MarketOnly has a chain book nothing.
	MarketOnly bool
	// SplitsGiven and NoSplits say of jumps in a file of bars whether they are splits.
	SplitsGiven, NoSplits []string
}

// Refusal is a row that was not taken.
type Refusal struct {
	Line   int    // 0 for a message that stands for the whole file
	Column string // as the file spells it, if the fault lies in one
	Reason domain.Reason
}

func (r Refusal) String() string {
	switch {
	case r.Line == 0:
		return r.Reason.Message
	case r.Column == "":
		return fmt.Sprintf("line %d: %s", r.Line, r.Reason.Message)
	}
	return fmt.Sprintf("line %d, column %s: %s", r.Line, table.Quote(r.Column), r.Reason.Message)
}

// Stage is how far an import's messages have come.
type Stage int

// The stages, in order.
const (
	Checked Stage = iota // nothing was published
	Stored               // JetStream has them; the pipeline has not answered for them
	Applied              // committed, though not all that they affect is valued yet
	Valued
)

// Summary is the outcome of an import. After an error it counts what was done until then.
type Summary struct {
	Accepted, Refused int // rows, or the contracts of a chain
	Skipped           int // rows that are sound, but hold nothing to publish
	Stage             Stage
}

// reader makes a row's messages. What it finds wrong it leaves in the record.
type reader func(r *table.Record, now domain.Instant) []domain.Message

// Market imports a file of markets.
func (j *Job) Market(ctx context.Context) (Summary, error) {
	return j.run(ctx, marketSchema, eachRow(readMarket))
}

// feeder hands a file's messages to a sender.
type feeder func(context.Context, *table.Table, *sender) error

func (j *Job) run(ctx context.Context, schema *table.Schema, feed feeder, known ...*table.Schema) (Summary, error) {
	if err := bus.CheckSource(j.Source); err != nil {
		return Summary{}, err
	}
	t, err := table.Open(ctx, j.Path, schema, j.Options, known...)
	if err != nil {
		return Summary{}, inFile(ctx, j.Path, err)
	}
	defer t.Close()
	s := &sender{job: j, table: t, skipped: map[string]int{}}
	if err = feed(ctx, t, s); err == nil {
		s.noteSkipped()
		t.NoteIdleFlags()
		err = s.finish(ctx)
	}
	if err == nil && s.summary.Accepted+s.summary.Refused+s.summary.Skipped == 0 {
		err = errors.New("it has no rows to import")
	}
	return s.summary, inFile(ctx, j.Path, err)
}

func eachRow(read reader) feeder {
	return func(ctx context.Context, t *table.Table, s *sender) error {
		for r, err := range t.Records() {
			if err != nil {
				return err
			}
			var messages []domain.Message
			if r.Fault() == nil {
				messages = read(r, domain.At(time.Now()))
			}
			if fault := r.Fault(); fault != nil {
				s.refuse(r.Line, fault)
			} else if why := r.Skipped(); why != "" {
				s.skip(why)
			} else if err := s.send(ctx, r.Line, messages...); err != nil {
				return err
			}
		}
		return nil
	}
}

// Name returns what messages call a path.
func Name(path string) string {
	if path == "-" {
		return "stdin"
	}
	return path
}

func inFile(ctx context.Context, path string, err error) error {
	if err == nil {
		return nil
	}
	return cmp.Or(ctx.Err(), fmt.Errorf("%s: %w", Name(path), err))
}
