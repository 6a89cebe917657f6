package table

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
)

// survey is what the rows read so far show of a file's conventions.
type survey struct {
	rows       int
	decimal    poll[Decimal]
	order      poll[DateOrder]
	zoned      int
	zoneless   witness
	exactWidth bool // some row is exactly as wide as the header
	timedDays  bool // some serial date has a time of day, so a whole one is midnight
	// pointIsUsual says that the format has a decimal point unless the file shows otherwise: it is JSON, or its
	// separator is the comma.
	pointIsUsual bool
	// pointInTime says the same of any format: the seconds of some time have a decimal point.
	pointInTime bool
	// grouped is the first cell like 1,234, which even such a format does not settle.
	grouped witness
	filled  map[int]bool // the fields that have had a value, in a workbook
}

// witness is a cell that shows something.
type witness struct {
	line        int
	field, text string
}

func (w witness) String() string {
	return fmt.Sprintf("line %d has %s %s", w.line, w.field, Quote(w.text))
}

// poll counts the cells that can be read under only one of two conventions.
type poll[T ~string] struct {
	sides [2]side[T] // in the order of their first votes
	open  witness    // the first cell that has a different meaning under each
}

type side[T ~string] struct {
	choice T
	votes  int
	first  witness
}

func (p *poll[T]) vote(choice T, w witness) {
	s := &p.sides[0]
	if s.votes > 0 && s.choice != choice {
		s = &p.sides[1]
	}
	s.choice, s.votes, s.first = choice, s.votes+1, cmp.Or(s.first, w)
}

// winner is the convention of most cells, or none. The cells of the other then fail, each in its own row.
func (p *poll[T]) winner() side[T] {
	if p.sides[1].votes > p.sides[0].votes {
		return p.sides[1]
	}
	return p.sides[0]
}

// doubt says why the open cells cannot be read, if they cannot.
func (p *poll[T]) doubt(readings, flags string) error {
	switch {
	case p.open.line == 0 || p.sides[0].votes > 0 && p.sides[1].votes == 0:
		return nil
	case p.sides[0].votes == 0:
		return fmt.Errorf("%v, which could have %s, and no other cell tells; use %s", p.open, readings, flags)
	}
	return fmt.Errorf("%v, which could have %s, and the file has both: %v, but %v; use %s", p.open, readings, p.sides[0].first, p.sides[1].first, flags)
}

// surveyAll reads the whole file for its conventions.
func (t *Table) surveyAll() error {
	t.survey = survey{filled: map[int]bool{}}
	for r, err := range t.read(true, nil) {
		if err != nil {
			return err
		}
		t.observe(r)
		t.progress(t.survey.rows, 0)
	}
	t.surveyed = true
	for i, f := range t.schema.Fields {
		if header := t.headers[f.Name]; t.workbook != nil && t.schema.Sections == nil && t.survey.rows > 0 && header != "" && !t.survey.filled[i] && f.Name != "date" {
			t.Note("the column %s is empty; if it holds formulas, calculate and save the workbook first", Quote(header))
		}
	}
	return t.ambiguity()
}

// ambiguity returns all that the survey and the flags leave open, so that one more try is enough.
func (t *Table) ambiguity() error {
	s, decimal := &t.survey, t.survey.decimal
	if t.schema.Sections != nil && decimal.sides[1].votes == 0 && s.order.sides[1].votes == 0 {
		return nil // where the file shows nothing, it is as its maker wrote it
	}
	if (s.pointIsUsual || s.pointInTime) && decimal.sides[0].votes == 0 && t.surveyed {
		if decimal.open.line != 0 && s.grouped.line == 0 && !s.pointIsUsual && t.options.Decimal == "" {
			t.Note("%v, which is read with a decimal point, as the seconds of its times are; otherwise use --decimal comma", decimal.open)
		}
		decimal.open = s.grouped
	}
	var errDecimal, errOrder, errZone error
	if t.options.Decimal == "" {
		errDecimal = decimal.doubt("a decimal mark or a thousands separator", "--decimal point or --decimal comma")
	}
	if t.options.DateOrder == "" {
		errOrder = s.order.doubt("the day or the month first", "--date-order dmy or --date-order mdy")
	}
	if s.zoneless.line != 0 && s.zoned == 0 && t.zone == nil {
		errZone = fmt.Errorf("%v, which %w", s.zoneless, errNoZone)
	}
	return errors.Join(errDecimal, errOrder, errZone)
}

func (t *Table) observe(r *Record) {
	t.survey.rows++
	if r.fault != nil {
		return // its cells may be in the wrong columns
	}
	t.survey.exactWidth = t.survey.exactWidth || r.width == r.headerWidth
	for i, c := range r.cells {
		if c.text == "" {
			continue
		}
		f := &t.schema.Fields[i]
		if t.workbook != nil && t.survey.filled != nil {
			t.survey.filled[i] = true
		}
		t.survey.observeCell(f, c, r.Line)
	}
}

func (s *survey) observeCell(f *Field, c cell, line int) {
	if f.Kind != List {
		s.observe(f.Kind, c, witness{line, f.Name, c.text})
		return
	}
	entries, _ := entriesOf(c, f) // the second reading reports it
	for _, entry := range entries {
		for j, part := range entry {
			s.observe(f.Parts[j].Kind, part, witness{line, f.Name, part.text})
		}
	}
}

func (s *survey) observe(kind Kind, c cell, w witness) {
	if kind == Maturity {
		if kind = Time; isYears(c) {
			kind = Years
		}
	}
	switch kind {
	case Number, Years, Ratio:
		if c.form == typed && !isDigits(c.text) {
			s.observeNumber(kind, c, w)
		}
	case Time:
		s.observeTime(c, w)
	case Text, Maturity, List, JSON:
	}
}

func (s *survey) observeNumber(kind Kind, c cell, w witness) {
	// Most numbers are digits with a point, and have nothing new to show but one more vote.
	if whole, fraction, _ := strings.Cut(c.text, "."); s.decimal.sides[0].choice == Point && isDigits(whole) && isDigits(fraction) {
		if mayBeGrouped := kind == Number && len(fraction) == 3 && len(whole) <= 3 && whole[0] != '0'; !mayBeGrouped {
			s.decimal.sides[0].votes++
			return
		} else if s.decimal.open.line != 0 {
			return
		}
	}
	n, err := readNumeral(c.text)
	if err != nil {
		return
	}
	byPoint, byComma := n.under(Point, kind), n.under(Comma, kind)
	switch {
	case byPoint == byComma:
	case byComma == "":
		s.decimal.vote(Point, w)
	case byPoint == "":
		s.decimal.vote(Comma, w)
	default:
		if s.decimal.open = cmp.Or(s.decimal.open, w); byPoint != n.digits {
			s.grouped = cmp.Or(s.grouped, w)
		}
	}
}

var pointedSeconds = regexp.MustCompile(`:\d\d\.\d`)

func (s *survey) observeTime(c cell, w witness) {
	stamp, err := readStamp(c)
	if err != nil {
		return
	}
	switch first, second := stamp.numbers[0], stamp.numbers[1]; {
	case !stamp.unordered || first == second:
	case first <= 12 && second <= 12:
		s.order.open = cmp.Or(s.order.open, w)
	case second <= 12:
		s.order.vote(DayFirst, w)
	case first <= 12:
		s.order.vote(MonthFirst, w)
	}
	s.pointInTime = s.pointInTime || strings.Contains(c.text, ".") && pointedSeconds.MatchString(c.text)
	s.timedDays = s.timedDays || stamp.serial && stamp.timed
	if stamp.zone != "" || !stamp.instant.IsZero() {
		s.zoned++
	} else if stamp.clock != 0 {
		s.zoneless = cmp.Or(s.zoneless, w)
	}
}
