package table

import (
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"
)

// Repeats lets a reader skip most of the work on rows of delimited text that differ from an earlier one only in some
// numbers and a label, as nearly all the rows of a large file do.
//
// Rows have one shape if all their other cells are the same. The first of a shape is yielded as a Record with that
// Shape. Later ones are offered to Take, and are yielded only if it declines.
type Repeats struct {
	Numbers []string // the fields that may vary, none of which is ever a flag's
	Label   string   // a field of text that may vary too
	// Take is given a row's Numbers in their order. Those that its shape lacks, or has as part of the shape, are NaN.
	// The label is empty in the same case. With more false, the reading ends.
	Take func(line, shape int, label string, numbers []float64) (taken, more bool)
}

// maxRepeatedShapes bounds the memory for a file whose rows are all different.
const maxRepeatedShapes = 4096

var errStopped = errors.New("the reader has stopped")

// The roles of a column, other than being one of Repeats.Numbers.
const (
	inShape = -1 - iota
	isLabel
	isSpare // ignored, so that a number in it means nothing
)

// shortcut reads the lines of one reading that are plain: ASCII with no quotes or padding, and as wide as the header.
// It must leave the table as the long way would.
type shortcut struct {
	*layout
	repeats *Repeats // nil while the file is only surveyed
	roles   []int
	cells   []string
	numbers []float64
	key     []byte
	shapes  map[string]int
	// shape is that of the last line that was not taken, if it had one.
	shape, shapeLine int
}

// newShortcut returns nil for a file that has no use for one.
func (l *layout) newShortcut(repeats *Repeats) *shortcut {
	d, ok := l.from.(*delimited)
	_, joinsDates := l.fields["date"]
	cleans := func(c column) bool {
		return c.header == "" || c.field != ignored && l.schema.Fields[c.field].Clean != nil
	}
	if !ok || l.divide != nil || l.shapes != nil || joinsDates || slices.ContainsFunc(l.columns, cleans) {
		return nil
	}
	s := &shortcut{layout: l, repeats: repeats, cells: make([]string, len(l.columns)), shapes: map[string]int{}}
	d.shortcut = s.read
	if repeats == nil {
		return s
	}
	s.numbers = make([]float64, len(repeats.Numbers))
	for _, c := range l.columns {
		role := isSpare
		if c.field != ignored {
			name := l.schema.Fields[c.field].Name
			switch role = slices.Index(repeats.Numbers, name); {
			case c.percent || l.options.Defaults[name] != "":
				role = inShape
			case name == repeats.Label:
				role = isLabel
			}
		}
		s.roles = append(s.roles, role)
	}
	return s
}

// read reports whether it has dealt with a line.
func (s *shortcut) read(number int, line string) (done bool, err error) {
	if !s.split(line) {
		return false, nil
	}
	if s.repeats == nil {
		s.observeCells(number)
		s.progress(s.survey.rows, 0)
		return true, s.source.ctx.Err()
	}
	label, ok := s.parse()
	if !ok {
		return false, nil
	}
	shape, known := s.shapes[string(s.key)]
	if !known && len(s.shapes) < maxRepeatedShapes {
		shape = len(s.shapes) + 1
		s.shapes[string(s.key)] = shape
	}
	if s.shape, s.shapeLine = shape, number; !known {
		return false, nil
	}
	if !s.surveyed { // a row that is then declined votes twice, which can only widen a majority that it agrees with
		if s.observeCells(number); s.ambiguity() != nil {
			return false, nil //nolint:nilerr // the ordinary path reports it
		}
	}
	taken, more := s.repeats.Take(number, shape, label, s.numbers)
	if !more {
		return true, errStopped
	}
	return taken, s.source.ctx.Err()
}

// split cuts a line into s.cells, and reports whether it is plain and surely holds data.
func (s *shortcut) split(line string) bool {
	n, start := 0, 0
	for i := range len(line) {
		switch b := line[i]; {
		case b == s.separator:
			if n == len(s.cells)-1 {
				return false
			}
			s.cells[n], n, start = line[start:i], n+1, i+1
		case b-'$' <= '~'-'$':
		case b != ' ' || i == start || i == len(line)-1 || line[i+1] == s.separator:
			return false
		}
	}
	if s.cells[n] = line[start:]; n < len(s.cells)-1 || s.cells[0] == s.columns[0].header || strings.HasPrefix(line, "`") {
		return false
	}
	first := slices.IndexFunc(s.cells, func(text string) bool { return text != "" })
	return first >= 0 && !mayBeTotal(s.cells[first])
}

func (s *shortcut) observeCells(line int) {
	s.survey.rows++
	s.survey.exactWidth = true
	for i, text := range s.cells {
		c := &s.columns[i]
		if c.field == ignored || text == "" {
			continue
		}
		if f := &s.schema.Fields[c.field]; f.Kind != Text && (!f.Dash || !isDash(text)) {
			s.survey.observeCell(f, cell{text: text, column: c}, line)
		}
	}
}

// parse sets the row's key and numbers, and reports whether the numbers are such as any reading would take alike.
func (s *shortcut) parse() (label string, ok bool) {
	if mark := s.options.Decimal; mark == Comma || mark == "" && s.survey.decimal.winner().choice == Comma {
		return "", false
	}
	for i := range s.numbers {
		s.numbers[i] = math.NaN()
	}
	s.key = s.key[:0]
	for i, text := range s.cells {
		switch role := s.roles[i]; {
		case text == "":
		case role == isLabel:
			if label, text = text, "\n"; strings.IndexByte(label, '+') >= 0 { // it may be what a spreadsheet left of a number
				return "", false
			}
		case role == isSpare:
			if _, isNumber := plainNumber(text); isNumber {
				text = "\n"
			}
		case role >= 0:
			f := &s.schema.Fields[s.columns[i].field]
			x, isNumber := plainNumber(text)
			if !isNumber || math.Abs(x) > f.Unusual[0] && math.Abs(x) <= f.Unusual[1] && !s.noted["unusual "+f.Name] {
				return "", false
			}
			s.numbers[role], text = x, "\n"
		}
		s.key = append(append(s.key, text...), 0)
	}
	return label, true
}

// plainNumber reads digits with at most a minus sign and a point between them.
func plainNumber(text string) (x float64, ok bool) {
	digits, negative := strings.CutPrefix(text, "-")
	var mantissa uint64
	point := -1
	for i := range len(digits) {
		switch b := digits[i]; {
		case b-'0' <= 9:
			mantissa = 10*mantissa + uint64(b-'0')
		case b == '.' && point < 0 && i > 0 && i < len(digits)-1:
			point = i
		default:
			return 0, false
		}
	}
	const exact = 15 // digits, within which one division of two whole numbers rounds correctly
	switch {
	case digits == "":
		return 0, false
	case len(digits) > exact:
		var err error
		if x, err = strconv.ParseFloat(digits, 64); err != nil {
			return 0, false
		}
	case point < 0:
		x = float64(mantissa)
	default:
		x = float64(mantissa) / math.Pow10(len(digits)-1-point)
	}
	if negative {
		return 0 - x, true
	}
	return x, true
}
