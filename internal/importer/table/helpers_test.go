package table

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tickmark/tickmark/internal/domain"
)

var testSchema = &Schema{
	Fields: []Field{
		{Name: "id"},
		{Name: "quantity", Kind: Number, Aliases: "qty"},
		{Name: "barrier", Kind: Number, Dash: true},
		{Name: "vol", Kind: Ratio},
		{Name: "expiry", Kind: Time, Aliases: "expiration"},
		{Name: "time", Kind: Time},
		{Name: "date", Kind: Time},
		{Name: "done"},
		{Name: "curve", Kind: List, Parts: []Field{{Name: "date", Kind: Maturity, Aliases: "years"}, {Name: "rate", Kind: Ratio}}},
		{Name: "meta", Kind: JSON},
	},
	Check: func(has func(string) bool) error {
		if !has("id") {
			return errors.New("there is no column for id")
		}
		return nil
	},
}

// describe writes the fields that a record has, or its fault.
func describe(r *Record) string {
	parts := []string{r.Text("id")}
	add := func(field string, value any) {
		if r.Has(field) {
			parts = append(parts, fmt.Sprint(value))
		}
	}
	for _, field := range []string{"quantity", "barrier", "vol"} {
		add(field, r.Amount(field))
	}
	add("expiry", r.When("expiry"))
	add("time", r.Instant("time"))
	add("done", r.Bool("done"))
	add("meta", r.JSON("meta"))
	for _, entry := range r.List("curve") {
		if date, years := entry.Maturity("date"); date == (domain.When{}) {
			add("curve", fmt.Sprintf("%.4g:%v", years, entry.Amount("rate")))
		} else {
			add("curve", fmt.Sprintf("%v:%v", date, entry.Amount("rate")))
		}
	}
	if r.Fault() != nil {
		return fmt.Sprintf("line %d: %s", r.Line, r.Fault().Message)
	}
	return strings.Join(parts, " ")
}

// readPath returns a file's records, or the error that makes it unusable, with "|" between them; and its notes.
func readPath(t testing.TB, path string, o Options) (records, notes string) {
	t.Helper()
	o.Note = func(note string) { notes += note + "\n" }
	table, err := Open(t.Context(), path, testSchema, o)
	if err != nil {
		return "unusable: " + err.Error(), notes
	}
	defer table.Close()
	var all []string
	for r, err := range table.Records() {
		if err != nil {
			return "unusable: " + err.Error(), notes
		}
		all = append(all, describe(r))
	}
	return strings.Join(all, "|"), notes
}

func readText(t testing.TB, content string, o Options) (records, notes string) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return readPath(t, path, o)
}

// example is a file and what is read from it. In want and note, "…" stands for any text.
type example struct {
	name, content string
	options       Options
	want, note    string
}

func (e example) check(t *testing.T, records, notes string) {
	t.Helper()
	if !matches(records, e.want) {
		t.Errorf("%q gives\n     %s\nwant %s", e.content, records, e.want)
	}
	if !matches(notes, "…"+e.note+"…") {
		t.Errorf("the notes are %q; want %q", notes, e.note)
	}
}

func checkExamples(t *testing.T, examples []example) {
	t.Helper()
	for _, e := range examples {
		t.Run(e.name, func(t *testing.T) {
			records, notes := readText(t, e.content, e.options)
			e.check(t, records, notes)
		})
	}
}

func matches(text, pattern string) bool {
	head, rest, wild := strings.Cut(pattern, "…")
	text, ok := strings.CutPrefix(text, head)
	if !ok || !wild {
		return ok && text == ""
	}
	for i := range len(text) + 1 {
		if matches(text[i:], rest) {
			return true
		}
	}
	return false
}
