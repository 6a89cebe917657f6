package table

import (
	"cmp"
	"errors"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/go-json-experiment/json/jsontext"
	"golang.org/x/text/unicode/norm"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Record is one row, by field. Each reader returns the zero value for an absent field, and for one that it cannot
// read; the first such failure is kept as the Fault.
type Record struct {
	// Line is where the row starts in the file, or its number in the sheet. It is 0 for flags.
	Line int
	// Section names the table that the row belongs to, in a file of Sections.
	Section string
	// Shape is the number of the row's shape, for a reader of Repeats, or 0.
	Shape int

	table              *Table
	cells              []cell
	fault              *domain.Reason
	width, headerWidth int
	skipped            string
	short              bool
	// written is the row as the file has it, with the cells of ignored columns.
	written []cell
	columns []column
	// An entry of a list has the list's parts for fields, and its faults are its parent's.
	parent *Record
	list   *Field
}

func (t *Table) newRecord(line int) *Record {
	return &Record{Line: line, table: t, cells: make([]cell, len(t.schema.Fields))}
}

// Fault returns the first reason why the row is unusable, or nil.
func (r *Record) Fault() *domain.Reason { return r.fault }

// Fail makes the row unusable, if reason is not nil.
func (r *Record) Fail(reason *domain.Reason) { r.fault = cmp.Or(r.fault, reason) }

// Skip marks a row that is sound, but is not to be taken. why ends a phrase such as "3 rows whose status is cancelled".
func (r *Record) Skip(why string) { r.skipped = why }

// Skipped returns why the row is not to be taken, or "".
func (r *Record) Skipped() string { return r.skipped }

// Note passes a remark on, unless it has been made before.
func (r *Record) Note(format string, args ...any) { r.table.Note(format, args...) }

// cell panics at a field that the schema lacks: that is a fault of the program, not of the file.
func (r *Record) cell(field string) (cell, *Field) {
	if r.list != nil {
		i := slices.IndexFunc(r.list.Parts, func(f Field) bool { return f.Name == field })
		return r.cells[i], &r.list.Parts[i]
	}
	i, ok := r.table.fields[field]
	if !ok {
		panic("the schema has no field " + field)
	}
	return r.cells[i], &r.table.schema.Fields[i]
}

func (r *Record) check(f *Field, c cell, err error) {
	switch {
	case err == nil:
	case r.list != nil:
		r.parent.Fail(domain.Refuse(option.InvalidInput, r.list.Name, "%s has the %s %s, which %v", r.list.Name, f.Name, Quote(c.text), err))
	default:
		r.Fail(domain.Refuse(option.InvalidInput, f.Name, "%s %s %v", f.Name, Quote(c.text), err))
	}
}

// get applies a reader to a field that is present.
func get[T any](r *Record, field string, read func(cell, *Field) (T, error)) (value T) {
	c, f := r.cell(field)
	if c.text == "" {
		return value
	}
	got, err := read(c, f)
	if r.check(f, c, err); err != nil {
		return value
	}
	return got
}

// Has reports whether a field is present.
func (r *Record) Has(field string) bool {
	c, _ := r.cell(field)
	return c.text != ""
}

// Short reports whether a row of a file of Sections ends before its header does.
func (r *Record) Short() bool { return r.short }

// Written returns a field's cell as the file has it, before any cleaning and whatever the flags say.
func (r *Record) Written(field string) string {
	for i, c := range r.written {
		if r.columns[i].field == r.table.fields[field] {
			return norm.NFC.String(c.text)
		}
	}
	return ""
}

// Header returns a field's column as the file spells it, or "" if it has none.
func (r *Record) Header(field string) string { return r.table.Header(field) }

// HasColumn reports whether the file has a column for a field, whatever this row holds.
func (r *Record) HasColumn(field string) bool { return r.table.Header(field) != "" }

// damaged matches what a spreadsheet leaves of a long number, and of a formula that failed.
var damaged = regexp.MustCompile(`^(\d\.\d+E\+\d\d|#(N/A|REF!|VALUE!|NAME\?|DIV/0!|NUM!|NULL!))$`)

// Text returns a name or a label.
func (r *Record) Text(field string) string {
	return get(r, field, func(c cell, _ *Field) (string, error) {
		switch {
		case c.form == nested:
			return "", errors.New("must be a single value")
		case strings.ContainsRune(c.text, utf8.RuneError):
			return "", errors.New("has bytes that are not of the file's encoding; see --encoding")
		case strings.ContainsAny(c.text, "+#") && damaged.MatchString(c.text):
			return "", errors.New("is what a spreadsheet left of the real value; format the column as text, and enter it again")
		}
		return norm.NFC.String(c.text), nil
	})
}

// Word returns a keyword in lower case, with a hyphen between its words.
func (r *Record) Word(field string) string {
	words := strings.FieldsFunc(strings.ToLower(plain(r.Text(field))), func(r rune) bool { return r == ' ' || r == '_' || r == '-' })
	if word := strings.TrimSuffix(strings.Join(words, "-"), "."); word != "" {
		return word
	}
	return r.Text(field) // punctuation alone must not pass for an absent field
}

// Code returns a code such as a currency's, in capitals. One that ends in its only small letter stays as it is,
// because GBp is not GBP.
func (r *Record) Code(field string) string {
	code := strings.TrimSuffix(plain(r.Text(field)), ".")
	if minorUnit.MatchString(code) {
		return code
	}
	return strings.ToUpper(code)
}

var minorUnit = regexp.MustCompile(`^[A-Z]{2}[a-z]$`)

// Number returns nil for an absent field.
func (r *Record) Number(field string) *float64 {
	return get(r, field, func(c cell, f *Field) (*float64, error) {
		x, err := r.table.number(c, f.Kind)
		if err == nil && r.list != nil && f.Kind == Number {
			if _, ungrouped := r.table.number(c, Years); ungrouped != nil {
				err = errors.New(`has a separator within it; put ";" between entries, and nothing between thousands`)
			}
		}
		if err == nil && math.Abs(x) > f.Unusual[0] && math.Abs(x) <= f.Unusual[1] && !c.isPercent() {
			r.noteUnusual(f, c, x)
		}
		return &x, err
	})
}

// noteUnusual remarks, once for each field, on a decimal that may be a percentage without its sign: 0.5 for 0.5%.
func (r *Record) noteUnusual(f *Field, c cell, x float64) {
	key := "unusual " + f.Name
	if r.table.noted[key] {
		return
	}
	r.table.noted[key] = true
	r.Note("%s %s is read as %.6g%%; if %s%% is meant, write the percent sign", f.Name, c.text, 100*x, c.text)
}

// Stray returns the first cell of an ignored column that is one of the words, in any case, and that column's header.
// Columns that were left out on request do not count.
func (r *Record) Stray(words []string) (header, text string, found bool) {
	for i, c := range r.written {
		column := &r.columns[i]
		if column.field == ignored && !column.muted && column.header != "" &&
			slices.ContainsFunc(words, func(word string) bool { return strings.EqualFold(word, c.text) }) {
			return column.header, c.text, true
		}
	}
	return "", "", false
}

// Amount is Number, with 0 for an absent field.
func (r *Record) Amount(field string) float64 {
	if x := r.Number(field); x != nil {
		return *x
	}
	return 0
}

// Whole returns a number that is whole and not negative.
func (r *Record) Whole(field string) uint64 {
	return get(r, field, func(c cell, _ *Field) (uint64, error) {
		if n, err := strconv.ParseUint(c.text, 10, 64); err == nil {
			return n, nil
		}
		x, err := r.table.number(c, Number)
		if err == nil && (x < 0 || x > 1<<53 || x != math.Trunc(x)) {
			err = errors.New("is not a whole number, zero or more")
		}
		return uint64(x), err
	})
}

// Count is Whole as an int. What is too large for one is past every limit, and stays so.
func (r *Record) Count(field string) int { return int(min(r.Whole(field), math.MaxInt)) }

// Bool reads true and false in their usual spellings.
func (r *Record) Bool(field string) bool {
	return get(r, field, func(c cell, _ *Field) (bool, error) {
		switch strings.ToLower(plain(c.text)) {
		case "true", "t", "yes", "y", "1", "1.0", "x":
			return true, nil
		case "false", "f", "no", "n", "0", "0.0":
			return false, nil
		}
		return false, errors.New("is not true or false")
	})
}

// JSON returns an object or an array as it is, and any other text as a string.
func (r *Record) JSON(field string) jsontext.Value {
	return get(r, field, func(c cell, _ *Field) (jsontext.Value, error) {
		value := jsontext.Value(c.text)
		if kind := value.Kind(); (kind == '{' || kind == '[') && value.IsValid() {
			return value, nil
		}
		return jsontext.AppendQuote(nil, c.text)
	})
}
