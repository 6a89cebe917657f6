package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// layout turns the rows of one reading into records.
type layout struct {
	*Table
	from    rows
	divide  func(Line) (Role, string) // of a file of sections
	columns []column
	// separator is that of delimited text, where a row's width shows whether its cells have shifted.
	separator byte
	// shapes holds the columns of each set of names that JSON objects have had. It is nil where there is one header.
	shapes map[string]shape
}

type shape struct {
	columns []column
	fault   error
}

// maxShapes bounds the memory that objects with ever new names can take.
const maxShapes = 1000

func (t *Table) layOut(from rows) (l *layout, err error) {
	l = &layout{Table: t, from: from}
	if t.schema.Sections != nil {
		l.shapes, l.divide, l.separator = map[string]shape{}, t.schema.Sections.Divide(), t.separator
		return l, nil
	}
	switch from.(type) {
	case *objects:
		l.shapes, t.survey.pointIsUsual = map[string]shape{}, true
		return l, nil
	case *elements:
		return nil, errors.New("it is XML or HTML, of which only the Flex statements of Interactive Brokers are read, as trades; export it as CSV")
	}
	l.from = t.reshape(from)
	if l.columns, t.Title, err = t.findHeader(l.from); err != nil {
		return nil, err
	}
	if d, ok := from.(*delimited); ok {
		l.separator, d.score = d.separator, nil
		t.survey.pointIsUsual = d.separator == ','
	}
	t.adopt(l.columns)
	return l, nil
}

// record returns nil for a row that holds no data.
func (l *layout) record(r row) *Record {
	if l.divide != nil {
		return l.sectionRecord(r)
	}
	if r.fault == "" && l.shapes == nil && (isBlank(r.cells) || l.isRemark(r.cells) || l.isTotal(r)) {
		return nil
	}
	record, columns := l.newRecord(r.line), l.columns
	switch {
	case r.fault != "":
		record.fault = domain.Refuse(domain.Malformed, "", "%s", r.fault)
		return record
	case l.shapes != nil:
		s := l.shapeOf(r.names)
		if columns = s.columns; s.fault != nil {
			record.fault = domain.Refuse(domain.UnknownField, "", "%v", s.fault)
		}
	default:
		l.measure(record, r.cells)
	}
	l.fill(record, r.cells, columns)
	return record
}

// fill gives each field its cell.
func (l *layout) fill(record *Record, cells []cell, columns []column) {
	record.written, record.columns = cells[:min(len(cells), len(columns))], columns
	for i, c := range record.written {
		if c.column = &columns[i]; c.column.field == ignored {
			continue
		}
		f := &l.schema.Fields[c.column.field]
		if f.Clean != nil {
			c.text = f.Clean(c.text)
		}
		if !f.Dash || !isDash(c.text) {
			record.cells[c.column.field] = c
		}
	}
	record.joinDate()
}

var totalLabel = regexp.MustCompile(`(?i)^(?:(?:sub-?)?totals?\b.*|.*\s(?:sub-?)?totals?:?|sum|summe|gesamt)$`)

// isTotal recognises a row that sums others: it has a label such as "Total" or "ACME Subtotal", no other word, and no
// date. A row that is complete and in capitals may be that of a symbol.
func (l *layout) isTotal(r row) bool {
	label, complete := "", len(r.cells) >= len(l.columns)
	for i, c := range r.cells {
		kind := JSON // any that is neither a word nor a date
		if i < len(l.columns) && l.columns[i].field != ignored {
			kind = l.schema.Fields[l.columns[i].field].Kind
		}
		switch {
		case c.text == "":
			complete = complete && kind == JSON
		case label == "":
			if label = c.text; !mayBeTotal(label) || !totalLabel.MatchString(label) {
				return false
			}
		case kind == Text || kind == Time:
			return false
		}
	}
	if complete && (label == strings.ToUpper(label) || strings.Contains(label, " ") && !strings.HasPrefix(fold(label), "grand")) {
		return false
	}
	l.Note("line %d is a total, and is skipped", r.line)
	return true
}

// mayBeTotal spares most rows the pattern.
func mayBeTotal(label string) bool {
	return strings.Contains(label, "otal") || strings.Contains(label, "OTAL") || len(label) <= len("gesamt") && strings.ContainsAny(label, "mM")
}

func isDash(text string) bool {
	return len(text) <= len("none") && slices.Contains([]string{"-", "--", "n/a", "na", "none", "null"}, strings.ToLower(plain(text)))
}

// isRemark recognises a comment, a code fence, and the header again where files were joined.
func (l *layout) isRemark(cells []cell) bool {
	first := cells[0].text
	if strings.HasPrefix(first, "#") && len(cells) != len(l.columns) && (len(cells) == 1 || strings.HasPrefix(first, "# ")) {
		return true
	}
	return first == "```" || slices.EqualFunc(cells, l.columns, func(c cell, h column) bool { return c.text == h.header })
}

// measure looks for a separator too many or too few, which would put values in the wrong columns.
func (l *layout) measure(record *Record, cells []cell) {
	named := len(l.columns)
	for l.columns[named-1].header == "" {
		named--
	}
	shifted := len(cells) < named || !isBlank(cells[named:])
	if shifted && l.separator != 0 {
		record.fault = widthFault(len(cells), named)
		return
	}
	for i, c := range cells {
		if c.text != "" && (i >= named || l.columns[i].header == "") {
			l.Note("ignoring column %d, which has no header", i+1)
		}
	}
	if l.separator != 0 {
		record.width, record.headerWidth = len(cells), len(l.columns)
	}
}

// checkWidth allows empty cells past the header's end only if every row has them.
func (t *Table) checkWidth(r *Record) {
	if r.width > r.headerWidth && t.survey.exactWidth {
		r.fault = widthFault(r.width, r.headerWidth)
	}
}

func widthFault(have, want int) *domain.Reason {
	advice := "end the row with a separator for each empty cell"
	if have > want {
		advice = "put quotes around a value that holds the separator"
	}
	return domain.Refuse(domain.Malformed, "", "the row has %d cells, but the header has %d; %s", have, want, advice)
}

func (l *layout) shapeOf(names []string) shape {
	if len(names) > maxColumns {
		return shape{fault: fmt.Errorf("the object has more than %d members", maxColumns)}
	}
	key := strings.Join(names, "\x00")
	s, ok := l.shapes[key]
	if !ok {
		if len(l.shapes) == maxShapes {
			clear(l.shapes)
		}
		if l.schema.Rename != nil {
			names = l.schema.Rename(names, nil)
		}
		if l.divide != nil {
			s.columns = l.bindKnown(names)
		} else {
			s.columns, s.fault = l.bind(names)
		}
		l.shapes[key] = s
		l.adopt(s.columns)
	}
	return s
}

// joinDate folds the field "date" into the field "time", for files that keep the two apart.
func (r *Record) joinDate() {
	i, ok := r.table.fields["date"]
	if !ok || r.cells[i].text == "" {
		return
	}
	date, clock := r.cells[i], &r.cells[r.table.fields["time"]]
	r.cells[i] = cell{}
	if clock.text == "" {
		*clock = date
		return
	}
	if _, err := readStamp(*clock); err == nil {
		return // the time has its own date
	}
	day, errDay := strconv.ParseFloat(date.text, 64)
	share, errShare := strconv.ParseFloat(clock.text, 64)
	switch {
	case errShare != nil:
		if errDay == nil && day <= lastSerial {
			date.text = r.table.serialDay(int(day)).Format("2006-01-02")
		}
		clock.text = date.text + " " + clock.text
	case errDay == nil && day <= lastSerial && share >= 0 && share < 1: // a workbook keeps a time as a share of a day
		clock.text = strconv.FormatFloat(day+share, 'f', 10, 64)
	default:
		r.Fail(domain.Refuse(option.InvalidInput, "time", "time %s is not a time of day such as 16:00", Quote(clock.text)))
	}
}
