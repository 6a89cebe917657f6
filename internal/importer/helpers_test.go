package importer

import (
	"context"
	"slices"
	"strings"
	"testing"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer/table"
)

type kind func(*Job, context.Context) (Summary, error)

// outcome is all that an import gave.
type outcome struct {
	Summary
	err             error
	messages        []domain.Message
	refusals, notes []string
}

// importText runs a job on a file's content. With no Bus it is a dry run.
func importText(t *testing.T, k kind, job Job, content string) *outcome {
	t.Helper()
	o := &outcome{}
	job.Path, job.Source, job.Options.Stdin = "-", "import", strings.NewReader(content)
	job.Options.Note = func(note string) { o.notes = append(o.notes, note) }
	job.Refused = func(r Refusal) { o.refusals = append(o.refusals, r.String()) }
	job.Published = func(m domain.Message) error { o.messages = append(o.messages, m); return nil }
	o.Summary, o.err = k(&job, t.Context())
	return o
}

// flags returns a job whose defaults are pairs of a field and its value.
func flags(pairs ...string) Job {
	defaults := map[string]string{}
	for pair := range slices.Chunk(pairs, 2) {
		defaults[pair[0]] = pair[1]
	}
	return Job{Options: table.Options{Defaults: defaults}}
}

func (o *outcome) mustTakeAll(t *testing.T) *outcome {
	t.Helper()
	if o.err != nil || o.Refused > 0 {
		t.Fatalf("the import gives %v, and refuses %q", o.err, o.refusals)
	}
	return o
}

// json returns the messages, one a line.
func (o *outcome) json(t *testing.T) string {
	t.Helper()
	lines := make([]string, len(o.messages))
	for i, m := range o.messages {
		text, err := json.Marshal(m)
		if err != nil {
			t.Fatal(err)
		}
		lines[i] = string(text)
	}
	return strings.Join(lines, "\n")
}

func (o *outcome) wantNotes(t *testing.T, want ...string) {
	t.Helper()
	for _, text := range want {
		if !strings.Contains(strings.Join(o.notes, "\n"), text) {
			t.Errorf("no note has %q: %q", text, o.notes)
		}
	}
}

// wantRefusals takes the start of each refusal, in order.
func (o *outcome) wantRefusals(t *testing.T, want ...string) {
	t.Helper()
	if o.err != nil || o.Refused != len(want) || !slices.EqualFunc(o.refusals, want, strings.HasPrefix) {
		t.Errorf("the import gives %v, and refuses %d:\n%s\nwant\n%s", o.err, o.Refused, strings.Join(o.refusals, "\n"), strings.Join(want, "\n"))
	}
}

func (o *outcome) wantError(t *testing.T, want string) {
	t.Helper()
	if o.err == nil || !strings.Contains(o.err.Error(), want) || len(o.messages) > 0 {
		t.Errorf("the import gives %v and %d messages; want %q and none", o.err, len(o.messages), want)
	}
}
