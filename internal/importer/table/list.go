package table

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
)

// entriesOf cuts a list into entries, each with one cell for each of the field's parts.
func entriesOf(c cell, f *Field) (entries [][]cell, err error) {
	if c.form == nested || strings.HasPrefix(c.text, "[") {
		entries, err = jsonEntries(c.text, f)
	} else {
		for text := range strings.FieldsFuncSeq(plain(c.text), func(r rune) bool { return r == ';' || r == '\n' }) {
			if trim(text) != "" {
				entries = append(entries, f.cutEntry(cell{text: text, form: c.form}))
			}
		}
	}
	for _, entry := range entries {
		for i := range entry {
			if entry[i].column = c.column; entry[i].text == "" && !f.Parts[i].Spare {
				err = errors.New("an entry lacks its " + f.Parts[i].Name)
			}
		}
	}
	if err != nil {
		names := make([]string, len(f.Parts))
		for i, part := range f.Parts {
			names[i] = part.Name
		}
		return nil, fmt.Errorf("is not a list such as %[1]s;%[1]s: %[2]w", strings.Join(names, ":"), err)
	}
	return entries, nil
}

// clockPiece matches the start of an entry whose time of day has been cut at one of its own colons.
var clockPiece = regexp.MustCompile(`^[^:]*\d[T ]\d\d?\||\|\d\d[Z+-]`)

// cutEntry cuts an entry into all of the field's parts or, if it is too short, leaves out the spare ones at the end.
func (f *Field) cutEntry(c cell) []cell {
	entry, needed := cutParts(c, len(f.Parts)), slices.IndexFunc(f.Parts, func(part Field) bool { return part.Spare })
	if needed < 0 || entry[1].text != "" && !clockPiece.MatchString(entry[0].text+"|"+entry[1].text) {
		return entry
	}
	return append(cutParts(c, needed), make([]cell, len(f.Parts)-needed)...)
}

// cutParts cuts from the right, because the first part may be a time with colons of its own.
func cutParts(c cell, parts int) []cell {
	entry := make([]cell, parts)
	for n := parts - 1; n > 0; n-- {
		if i := strings.LastIndexByte(c.text, ':'); i >= 0 {
			c.text, entry[n].text = c.text[:i], trim(c.text[i+1:])
		}
	}
	entry[0] = cell{text: trim(c.text), form: c.form}
	return entry
}

func jsonEntries(text string, f *Field) (entries [][]cell, err error) {
	var items []jsontext.Value
	if json.Unmarshal([]byte(text), &items) != nil {
		return nil, errors.New("it is no JSON array either")
	}
	var decoder jsontext.Decoder
	for _, item := range items {
		if item.Kind() != '{' {
			entries = append(entries, f.cutEntry(jsonCell(item)))
			continue
		}
		names, cells, err := members(&decoder, item)
		if err != nil {
			return nil, err
		}
		entry := make([]cell, len(f.Parts))
		for i, name := range names {
			j := slices.IndexFunc(f.Parts, func(part Field) bool { return part.answersTo(fold(name)) })
			if j < 0 || entry[j].text != "" && cells[i].text != "" {
				return nil, fmt.Errorf("an entry has no use for %s", Quote(name))
			}
			if cells[i].text != "" {
				entry[j] = cells[i]
			}
		}
		entries = append(entries, entry)
	}
	return entries, nil
}

// List returns a record for each entry of a list, whose fields are the list's parts. It returns nil if the field is
// absent, and an empty list for "[]".
func (r *Record) List(field string) []*Record {
	c, f := r.cell(field)
	if c.text == "" {
		return nil
	}
	entries, err := entriesOf(c, f)
	r.check(f, c, err)
	list := make([]*Record, len(entries))
	for i, entry := range entries {
		list[i] = &Record{Line: r.Line, table: r.table, cells: entry, parent: r, list: f}
	}
	return list
}

var tenorPattern = regexp.MustCompile(`(?i)^(\d{1,4}) ?([dwmy])$`)

// isYears tells a number of years from a date, which as a number has five digits or more.
func isYears(c cell) bool {
	text := strings.TrimLeft(c.text, "+-")
	if i := strings.IndexAny(text, "eE"); i > 0 && isDigits(strings.TrimLeft(text[i+1:], "+-")) {
		text = text[:i]
	}
	whole, fraction, _ := strings.Cut(strings.Replace(text, ",", ".", 1), ".")
	return len(whole) <= 3 && (isDigits(whole+fraction) || c.form == numeric)
}

// Maturity returns a date or an instant, or else years.
func (r *Record) Maturity(field string) (domain.When, float64) {
	c, f := r.cell(field)
	if m := tenorPattern.FindStringSubmatch(c.text); m != nil {
		n := float64(atoi(m[1]))
		return domain.When{}, map[string]float64{"d": n / 365, "w": 7 * n / 365, "m": n / 12, "y": n}[strings.ToLower(m[2])]
	}
	if !isYears(c) {
		return r.When(field), 0
	}
	years, err := r.table.number(c, Years)
	r.check(f, c, err)
	return domain.When{}, years
}
