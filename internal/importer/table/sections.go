package table

import (
	"bufio"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
)

// Sections describes a file that holds several tables, one below another, as a broker's statement does. Its columns are
// known in advance, so none is questioned. Its dates have the month first and its numbers a decimal point, unless the
// file shows otherwise.
type Sections struct {
	// Recognise reports whether a line near the top marks a file of this kind.
	Recognise func(Line) bool
	// Divide returns a function that is shown each line of one reading, in order, and says what it is.
	Divide func() func(Line) (role Role, section string)
	// Zone is that of times that have none, if Options.TimeZone is empty.
	Zone string
}

// Role is what a line of a file of sections is.
type Role uint8

// The roles.
const (
	Aside  Role = iota // a title, a total, a footer, or part of a table that is not needed
	Header             // names the columns of the lines below it
	Data
)

// Line is the cells of a line. An element of XML is two: its name and those of its attributes, and then an empty
// cell and their values.
type Line []string

// At returns a cell, or "" past the end.
func (l Line) At(i int) string {
	if i >= len(l) {
		return ""
	}
	return l[i]
}

// Has reports whether each of the names is a cell. Case, spaces and punctuation do not count.
func (l Line) Has(names ...string) bool {
	for _, name := range names {
		name = fold(name)
		if !slices.ContainsFunc(l, func(text string) bool { return len(text) <= maxHeaderBytes && fold(text) == name }) {
			return false
		}
	}
	return true
}

// Filled counts the cells that are not empty.
func (l Line) Filled() (n int) {
	for _, text := range l {
		if text != "" {
			n++
		}
	}
	return n
}

func lineOf(cells []cell) Line {
	line := make(Line, len(cells))
	for i, c := range cells {
		line[i] = c.text
	}
	return line
}

// recognise returns the first of the known layouts that a line near the top marks, or nil.
func (t *Table) recognise(from rows) *Schema {
	for n := 0; n < maxTitleLines && len(t.known) > 0; n++ {
		r, err := from.next()
		if err != nil || r.names != nil {
			break // the reading proper reports it
		}
		line := lineOf(r.cells)
		if i := slices.IndexFunc(t.known, func(s *Schema) bool { return s.Sections.Recognise(line) }); i >= 0 {
			if d, ok := from.(*delimited); ok {
				t.separator = d.separator
			}
			return t.known[i]
		}
	}
	return nil
}

// chooseSchema changes to a known layout, if the file has one.
func (t *Table) chooseSchema() error {
	if len(t.known) == 0 {
		return nil
	}
	from, err := t.openRows()
	if err != nil {
		return err
	}
	defer closeRows(from)
	found := t.recognise(from)
	switch {
	case found == nil:
	case len(t.options.Columns)+len(t.options.Ignore) > 0:
		t.Note("it looks like an export of %s, but --column and --ignore have it read as a plain table; leave them out to have it read whole", found.Name)
	default:
		t.use(found)
		if t.zone == nil {
			t.zone = zoneNamed(found.Sections.Zone)
		}
	}
	return nil
}

// sectionRecord returns nil for a line that is not data.
func (l *layout) sectionRecord(r row) *Record {
	if r.fault != "" {
		record := l.newRecord(r.line)
		record.fault = domain.Refuse(domain.Malformed, "", "%s", r.fault)
		return record
	}
	line := lineOf(r.cells)
	role, section := l.divide(line)
	if role == Header {
		l.columns = l.shapeOf(line).columns
	}
	if role != Data {
		return nil
	}
	record := l.newRecord(r.line)
	record.Section = section
	named := len(l.columns)
	for named > 0 && l.columns[named-1].header == "" {
		named--
	}
	if len(r.cells) > named && !isBlank(r.cells[named:]) {
		record.fault = widthFault(len(r.cells), named)
	}
	record.short = l.separator != 0 && len(r.cells) < named
	l.fill(record, r.cells, l.columns)
	return record
}

// bindKnown gives each field the column that comes first among its names.
func (t *Table) bindKnown(names []string) []column {
	columns := make([]column, len(names))
	places := make(map[string]int, len(names))
	for i, name := range slices.Backward(names) {
		columns[i] = column{header: name, field: ignored, muted: true}
		places[fold(name)] = i
	}
	for field := range t.schema.Fields {
		for _, name := range t.schema.Fields[field].names() {
			if i, ok := places[fold(name)]; ok && columns[i].field == ignored {
				columns[i].field = field
				break
			}
		}
	}
	return columns
}

var xmlStart = regexp.MustCompile(`^\s*<(\?xml|!--|[A-Za-z][\w:]*(\s+[\w:]+=|>\s*<[A-Za-z]))`)

// elements reads XML whose data is in attributes. Each element gives two rows, as Line describes.
type elements struct {
	decoder xmlDecoder
	values  *row
	depth   int
}

func newElements(text *bufio.Reader) *elements { return &elements{decoder: newXMLDecoder(text)} }

func (e *elements) next() (row, error) {
	if values := e.values; values != nil {
		e.values = nil
		return *values, nil
	}
	for {
		e.decoder.renew()
		line, _ := e.decoder.InputPos()
		token, err := e.decoder.Token()
		if errors.Is(err, io.EOF) {
			return row{}, err
		} else if err != nil {
			return row{}, fmt.Errorf("the XML is damaged or cut short: %w", err)
		}
		switch token := token.(type) {
		case xml.EndElement:
			e.depth--
		case xml.StartElement:
			if e.depth++; e.depth > maxDepth {
				return row{}, fmt.Errorf("line %d: the elements are nested more than %d deep", line, maxDepth)
			}
			names := row{line: line, cells: []cell{{text: token.Name.Local}}}
			e.values = &row{line: line, cells: []cell{{}}}
			for _, a := range token.Attr {
				names.cells = append(names.cells, cell{text: a.Name.Local})
				e.values.cells = append(e.values.cells, cell{text: strings.TrimSpace(a.Value)})
			}
			return names, nil
		}
	}
}
