// Package table reads files as people save them: CSV and its kin, JSON, JSON Lines, xlsx and zip, in any common
// encoding and with any common spelling of numbers and dates. It is the one place that decodes.
//
// A file is read twice. The first reading gathers what the whole file shows of its conventions, so that 03/04/2026 on
// line 2 is settled by 25/04/2026 on the last line, or else is refused before any row has been acted on.
package table

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
)

// Options settle what a file leaves open. Messages call them by the names of their flags.
type Options struct {
	Encoding  string
	Sheet     string
	Member    string // a name in a zip archive, or a pattern
	Decimal   Decimal
	DateOrder DateOrder
	TimeZone  string // of times that have none
	TimeOfDay string // of dates that stand where an instant is needed

	Columns  map[string]string // header → field
	Ignore   []string          // headers
	Defaults map[string]string // field → the cell of each row that has none

	// Stream gives out a pipe's rows as they arrive, and reads ahead only at one that needs the rest to be understood.
	Stream bool
	Stdin  io.Reader
	// Note is told, once each, what was ignored or concluded.
	Note func(string)
	// Progress is told how many rows are done; total is 0 during the first reading.
	Progress func(done, total int)
}

// Table is an open file.
type Table struct {
	// Title holds the cells above the header.
	Title []string

	schema  *Schema
	known   []*Schema // layouts that take the place of the schema, if the file has one
	options Options
	fields  map[string]int
	headers map[string]string // of the fields that have a column
	noted   map[string]bool
	used    *usage

	source    *source
	unzipped  bool
	separator byte // of a file of sections
	encoding  encoding.Encoding
	workbook  *excelize.File
	sheet     string
	dates1904 bool
	zone      *time.Location
	timeOfDay *time.Duration

	survey   survey
	surveyed bool
}

// New returns a table with no file, whose one record is Flags.
func New(schema *Schema, o Options) (*Table, error) {
	t := &Table{options: o, noted: map[string]bool{}, used: &usage{headers: map[string]bool{}}}
	t.use(schema)
	for header, field := range o.Columns {
		if t.columnOf(header).field == ignored {
			return nil, fmt.Errorf("--column %s: this kind of file has no field %s", Quote(header), Quote(field))
		}
	}
	for field := range o.Defaults {
		if _, ok := t.fields[field]; !ok {
			panic("the schema has no field " + field)
		}
	}
	var err error
	if t.encoding, err = encodingNamed(o.Encoding); err != nil {
		return nil, err
	}
	return t, t.readTimeOptions()
}

func (t *Table) use(schema *Schema) {
	t.schema, t.fields, t.headers = schema, map[string]int{}, map[string]string{}
	for i, f := range schema.Fields {
		t.fields[f.Name] = i
	}
}

// Schema returns the schema by which the file is read.
func (t *Table) Schema() *Schema { return t.schema }

// Open opens a path, or "-" for Options.Stdin. It is read by the schema, unless it has one of the known layouts, which
// all have Sections. An error means that the file is unusable as a whole.
func Open(ctx context.Context, path string, schema *Schema, o Options, known ...*Schema) (*Table, error) {
	t, err := New(schema, o)
	if err != nil {
		return nil, err
	}
	if t.source, err = openSource(ctx, path, o.Stdin); err != nil {
		return nil, err
	}
	t.known = known
	if err = t.identify(); err == nil && o.Member != "" && !t.unzipped {
		err = errors.New("--member applies only to a zip archive")
	}
	if err == nil {
		err = t.chooseSchema()
	}
	if err == nil && (!o.Stream || t.source.pipe == nil) {
		err = t.surveyAll()
	}
	if err != nil {
		return nil, errors.Join(err, t.Close())
	}
	return t, nil
}

// identify tells a workbook or an archive from text by its content, never by its name.
func (t *Table) identify() error {
	raw, err := t.source.read()
	switch {
	case err != nil:
		return err
	case startsWith(raw, "PK\x03\x04"), startsWith(raw, "PK\x05\x06"):
		return t.openZip()
	case startsWith(raw, "%PDF-"):
		return errors.New("it is a PDF; export it as CSV or xlsx")
	case startsWith(raw, "7z\xbc\xaf"), startsWith(raw, "Rar!\x1a"), startsWith(raw, "\x28\xb5\x2f\xfd"), startsWith(raw, "\xfd7zXZ"):
		return errors.New("it is packed, but not as zip or gzip; unpack it first")
	case startsWith(raw, "\xd0\xcf\x11\xe0"):
		return errors.New("it is an old xls workbook, or has a password; save it as xlsx with no password, or as CSV")
	case t.options.Sheet != "":
		return errors.New("--sheet applies only to an xlsx workbook")
	}
	return nil
}

// Close releases the file.
func (t *Table) Close() error {
	if t.workbook != nil {
		return errors.Join(t.workbook.Close(), t.source.close())
	}
	return t.source.close()
}

// Note passes a remark on, unless it has been made before.
func (t *Table) Note(format string, args ...any) {
	const most = 100
	if text := fmt.Sprintf(format, args...); !t.noted[text] && len(t.noted) < most && t.options.Note != nil {
		t.noted[text] = true
		t.options.Note(text)
	}
}

// Header returns a field's column as the file spells it, or "" if it has none.
func (t *Table) Header(field string) string { return t.headers[field] }

// Records yields the rows in order. One that cannot be read has a Fault; an error ends the file.
func (t *Table) Records() iter.Seq2[*Record, error] { return t.RecordsBut(nil) }

// RecordsBut is Records, but for the rows that repeats takes.
func (t *Table) RecordsBut(repeats *Repeats) iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		done := 0
		for r, err := range t.read(repeats != nil, repeats) {
			if err == nil && !t.surveyed {
				if t.observe(r); t.ambiguity() != nil {
					err = t.surveyAll()
				}
			}
			if err != nil {
				yield(nil, err)
				return
			}
			t.checkWidth(r)
			t.fillDefaults(r)
			if done++; t.surveyed {
				t.progress(done, t.survey.rows)
			}
			if !yield(r, nil) {
				return
			}
		}
	}
}

func (t *Table) progress(done, total int) {
	if t.options.Progress != nil {
		t.options.Progress(done, total)
	}
}

// read goes through the file once. With short, it leaves out the plain rows, which it gives to repeats or, if that is
// nil, to the survey.
func (t *Table) read(short bool, repeats *Repeats) iter.Seq2[*Record, error] {
	return func(yield func(*Record, error) bool) {
		from, err := t.openRows()
		var l *layout
		if err == nil {
			defer closeRows(from)
			l, err = t.layOut(from)
		}
		var cut *shortcut
		if err == nil && short {
			cut = l.newShortcut(repeats)
		}
		for err == nil {
			var r row
			if r, err = l.from.next(); err == nil {
				record := l.record(r)
				if record != nil && cut != nil && cut.shapeLine == r.line {
					record.Shape = cut.shape
				}
				if record != nil && !yield(record, nil) {
					return
				}
				err = t.source.ctx.Err()
			}
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			yield(nil, errors.New("the file is cut short"))
		} else if !errors.Is(err, io.EOF) && !errors.Is(err, errStopped) {
			yield(nil, err)
		}
	}
}

func closeRows(from rows) {
	if s, ok := from.(*sheet); ok {
		s.close()
	}
}

func (t *Table) openRows() (rows, error) {
	if t.workbook != nil {
		return t.openSheet()
	}
	raw, err := t.source.read()
	if err != nil {
		return nil, err
	}
	text := bufio.NewReaderSize(t.decode(raw), bufferBytes)
	if _, err := text.Peek(1); err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if head, _ := text.Peek(text.Buffered()); jsonStart.Match(head) {
		return newObjects(text, head, t.schema), nil
	} else if xmlStart.Match(head) {
		return newElements(text), nil
	}
	if t.separator != 0 {
		return &delimited{lines: lines{text: text}, separator: t.separator}, nil
	}
	return &delimited{lines: lines{text: text}, score: func(cells []cell) int {
		columns, _ := t.bindHeader(cells, nil)
		return known(columns)
	}}, nil
}
