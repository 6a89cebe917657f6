package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// column is a header and what it was found to mean.
type column struct {
	header  string
	field   int  // in the schema, or ignored
	exact   bool // named by the field's own name or by --column, which beats an alias
	guess   bool // named by one of the field's Guesses
	percent bool // the header says that its numbers are percentages
	zone    string
	muted   bool  // ignored on request
	fault   error // why the header cannot be accepted
}

const ignored = -1

// rank says how sure a column's meaning is.
func (c *column) rank() int {
	switch {
	case c.exact:
		return 2
	case c.guess:
		return 0
	}
	return 1
}

// columnOf works out what a header means.
func (t *Table) columnOf(header string) column {
	c := column{header: header, field: ignored}
	if len(header) > maxHeaderBytes {
		return c
	}
	name, unit := cutUnit(header)
	named := func(other string) bool { return fold(other) == fold(header) }
	if c.muted = slices.ContainsFunc(t.options.Ignore, named); c.muted {
		return c
	}
	for other, field := range t.options.Columns {
		if named(other) {
			name = fold(field)
			c.exact = true
		}
	}
	if c.field = slices.IndexFunc(t.schema.Fields, func(f Field) bool { return f.answersTo(name) }); c.field == ignored {
		c.fault = t.unknownHeader(header, name)
		return c
	}
	f := &t.schema.Fields[c.field]
	c.exact = c.exact || fold(f.Name) == name
	c.guess = !c.exact && f.guesses(name)
	switch unit {
	case "%", "pct", "percent":
		if c.percent = true; f.Kind != Ratio && f.Spare {
			c.field = ignored
		} else if f.Kind != Ratio {
			c.fault = fmt.Errorf("column %s: %s cannot be a percentage; give the amount, or leave the column out with --ignore", Quote(header), f.Name)
		}
	case "utc", "gmt":
		c.zone = "UTC"
	case "et", "est", "edt": // a header stands for all seasons
		c.zone = "ET"
	}
	if f.Refusal != "" {
		c.fault = fmt.Errorf("column %s: %s; or leave it out with --ignore", Quote(header), f.Refusal)
	}
	return c
}

// unknownHeader returns an error if a header is too like a field's name to be passed over.
func (t *Table) unknownHeader(header, name string) error {
	near := t.schema.nearMiss(name)
	if before, _, found := strings.Cut(strings.ReplaceAll(plain(header), "[", "("), "("); found && near == "" {
		if i := slices.IndexFunc(t.schema.Fields, func(f Field) bool { return !f.Spare && f.answersTo(fold(before)) }); i >= 0 {
			return fmt.Errorf("column %s may have a unit that is not understood; convert its values and drop the brackets, "+
				"or use --column %s if they need no converting, or --ignore %s", Quote(header), Quote(header+"="+t.schema.Fields[i].Name), Quote(header))
		}
	}
	if near == "" {
		return nil
	}
	return fmt.Errorf("column %s is unknown; did you mean %s? Rename it, or use --column %s, or --ignore %s",
		Quote(header), near, Quote(header+"="+near), Quote(header))
}

// bind gives each field at most one column.
func (t *Table) bind(names []string) (columns []column, err error) {
	columns = make([]column, len(names))
	for i, name := range names {
		c := &columns[i]
		*c = t.columnOf(name)
		err = cmp.Or(err, c.fault)
		j := slices.IndexFunc(columns[:i], func(other column) bool { return other.field == c.field })
		switch {
		case c.field == ignored || j < 0:
		case columns[j].rank() == c.rank() && !t.schema.Fields[c.field].Spare:
			f := &t.schema.Fields[c.field]
			err = cmp.Or(err, fmt.Errorf("columns %s and %s both give %s; %s",
				Quote(columns[j].header), Quote(name), f.Name, cmp.Or(f.Twice, "remove one, or leave it out with --ignore")))
		case c.rank() > columns[j].rank():
			columns[j].field = ignored
		default:
			c.field = ignored
		}
	}
	return columns, err
}

// maxTitleLines is how far down a header is looked for, maxColumns how wide it may be, and maxHeaderBytes how long
// a name in it.
const (
	maxTitleLines  = 100
	maxColumns     = 1000
	maxHeaderBytes = 200
)

func (t *Table) bindHeader(cells []cell, above Line) ([]column, error) {
	if len(cells) > maxColumns {
		return nil, fmt.Errorf("it has more than %d columns", maxColumns)
	}
	names := lineOf(cells)
	if t.schema.Rename != nil {
		names = t.schema.Rename(names, above)
	}
	return t.bind(names)
}

// known counts the columns that name a field, or nearly do.
func known(columns []column) (n int) {
	for _, c := range columns {
		if c.field != ignored || c.fault != nil {
			n++
		}
	}
	return n
}

// findHeader reads up to the first row that names all the fields needed, and returns the text above it too.
// If there is none, the error is about the row that came closest.
func (t *Table) findHeader(from rows) (columns []column, title []string, err error) {
	closest, best := errors.New("it is empty"), -1
	for range maxTitleLines {
		r, err := from.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, nil, err
		}
		if isBlank(r.cells) {
			continue
		}
		columns, err := t.bindHeader(r.cells, title)
		n := known(columns)
		lacking := t.schema.Check(func(field string) bool { return t.gives(columns, field) })
		if n > 0 && lacking == nil && !slices.ContainsFunc(r.cells, isValue) {
			return columns, title, at(r.line, err)
		}
		if n > best {
			if best, closest = n, at(r.line, errors.Join(lacking, err)); n == 0 || closest == nil {
				closest = fmt.Errorf("no header was found: a line must name the columns, such as %s", t.someFields())
			}
		}
		for _, c := range r.cells {
			title = append(title, c.text)
		}
	}
	return nil, nil, closest
}

// isValue tells a line of details, such as "Strike, 100", from a header.
func isValue(c cell) bool {
	const yearDigits = 4
	_, err := readNumeral(c.text)
	return err == nil && (len(c.text) != yearDigits || !isDigits(c.text)) && len(c.text) > 1
}

func (t *Table) gives(columns []column, field string) bool {
	i := t.schema.index(field)
	return t.options.Defaults[field] != "" || i >= 0 && slices.ContainsFunc(columns, func(c column) bool { return c.field == i })
}

func (t *Table) someFields() string {
	var names []string
	for _, f := range t.schema.Fields[:min(len(t.schema.Fields), 6)] {
		names = append(names, f.Name)
	}
	return strings.Join(names, ", ")
}

// adopt records which columns are in use, and names the others.
func (t *Table) adopt(columns []column) {
	var unused []string
	for _, c := range columns {
		if c.muted || c.exact {
			t.used.headers[fold(c.header)] = true
		}
		if c.field != ignored {
			t.headers[t.schema.Fields[c.field].Name] = c.header
		} else if !c.muted && c.fault == nil && c.header != "" && !slices.Contains(unused, Quote(c.header)) {
			unused = append(unused, Quote(c.header))
		}
	}
	switch t.used.unknown = unused; {
	case len(unused) == 1:
		t.Note("ignoring the column %s", unused[0])
	case len(unused) > 1:
		t.Note("ignoring the columns %s", strings.Join(unused, ", "))
	}
}

func isBlank(cells []cell) bool {
	return !slices.ContainsFunc(cells, func(c cell) bool { return c.text != "" })
}

func at(line int, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("line %d: %w", line, err)
}
