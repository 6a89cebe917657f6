package table

import (
	"maps"
	"slices"
	"strings"
)

// usage is which of the options and columns have had an effect.
type usage struct {
	unknown                    []string // the quoted headers of the columns that are not read
	zone, timeOfDay, dateOrder bool
	headers                    map[string]bool // folded, of --column and --ignore
}

// Flags returns a record of the defaults alone.
func (t *Table) Flags() *Record {
	r := t.newRecord(0)
	t.fillDefaults(r)
	return r
}

// Beside returns a record of values that stand outside the table, such as flags and titles, read by the same options.
func (t *Table) Beside(schema *Schema, values map[string]string) *Record {
	other := &Table{options: t.options, noted: t.noted, zone: t.zone, timeOfDay: t.timeOfDay, used: t.used}
	other.options.Defaults = values
	other.use(schema)
	return other.Flags()
}

// Options returns what the table was opened with.
func (t *Table) Options() Options { return t.options }

// fillDefaults gives a flag's value to an empty cell, and to one whose column was only a guess.
func (t *Table) fillDefaults(r *Record) {
	if t.schema.Sections != nil {
		return // its reader knows what each flag means for it
	}
	for field, text := range t.options.Defaults {
		c := &r.cells[t.fields[field]]
		switch {
		case text == "":
		case c.text == "":
			*c = cell{text: trim(text)}
		case c.column.guess:
			if !t.noted[field] {
				t.noted[field] = true
				t.Note("%s is used in place of the column %s", flagOf(field), Quote(c.column.header))
			}
			*c = cell{text: trim(text)}
		case !t.noted[field] && !strings.EqualFold(c.text, text):
			t.noted[field] = true
			t.Note("line %d has its own %s, which is kept; %s applies to the rows that have none", r.Line, field, flagOf(field))
		}
	}
}

// Ignores reports whether the file has a column of that header, which is not read.
func (t *Table) Ignores(header string) bool { return slices.Contains(t.used.unknown, Quote(header)) }

func flagOf(field string) string { return "--" + strings.ReplaceAll(field, "_", "-") }

// NoteIdleFlags names the options that had no effect. It is for when all the rows have been read.
func (t *Table) NoteIdleFlags() {
	o := &t.options
	if o.TimeOfDay != "" && !t.used.timeOfDay {
		t.Note("--time-of-day has no effect, since no date stands where an instant is needed")
	}
	if o.TimeZone != "" && !t.used.zone {
		t.Note("--time-zone has no effect, since no time lacks a zone")
	}
	if o.DateOrder != "" && !t.used.dateOrder {
		t.Note("--date-order has no effect, since no date is written like 03/04/2026")
	}
	for _, header := range slices.Concat(slices.Sorted(maps.Keys(o.Columns)), o.Ignore) {
		if !t.used.headers[fold(header)] {
			t.Note("--column or --ignore names %s, but there is no such column", Quote(header))
		}
	}
}
