package table

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// openWorkbook opens an xlsx file, and picks the one visible sheet that has the schema's columns.
func (t *Table) openWorkbook(raw io.Reader) error {
	book, err := excelize.OpenReader(raw, excelize.Options{UnzipSizeLimit: maxWorkbookBytes, UnzipXMLSizeLimit: streamedBytes})
	if err != nil {
		return fmt.Errorf("it is not a readable xlsx workbook (%w); save it as xlsx with no password, or as CSV", err)
	}
	t.workbook = book
	if properties, err := book.GetWorkbookProps(); err == nil && properties.Date1904 != nil {
		t.dates1904 = *properties.Date1904
	}
	var fitting, faults []string
	for _, t.sheet = range book.GetSheetList() {
		if t.options.Sheet != "" {
			if strings.EqualFold(t.sheet, t.options.Sheet) {
				return nil
			}
		} else if visible, _ := book.GetSheetVisible(t.sheet); visible {
			if err := t.tryHeader(); err != nil {
				faults = append(faults, fmt.Sprintf("sheet %q: %v", t.sheet, err))
			} else {
				fitting = append(fitting, t.sheet)
			}
		}
	}
	switch {
	case t.options.Sheet != "" || len(fitting)+len(faults) == 0:
		return fmt.Errorf("--sheet must name one of %q", book.GetSheetList())
	case len(fitting) == 0:
		return errors.New(strings.Join(faults, "\n"))
	case len(fitting) > 1:
		return fmt.Errorf("the sheets %q could each be meant; choose one with --sheet", fitting)
	}
	if t.sheet = fitting[0]; len(faults) > 0 {
		t.Note("reading the sheet %q; --sheet chooses another", t.sheet)
	}
	return nil
}

func (t *Table) tryHeader() error {
	rows, err := t.openSheet()
	if err != nil {
		return err
	}
	known := t.recognise(rows)
	if rows.close(); known != nil {
		return nil
	}
	if rows, err = t.openSheet(); err != nil {
		return err
	}
	defer rows.close()
	_, _, err = t.findHeader(t.reshape(rows))
	return err
}

// sheet reads a worksheet twice in step: the stored values are exact, and the shown ones tell a percentage.
type sheet struct {
	stored, shown *excelize.Rows
	line          int
	table         *Table
}

func (t *Table) openSheet() (*sheet, error) {
	stored, err := t.workbook.Rows(t.sheet)
	if err != nil {
		return nil, err
	}
	shown, err := t.workbook.Rows(t.sheet)
	if err != nil {
		return nil, errors.Join(err, stored.Close())
	}
	return &sheet{stored: stored, shown: shown, table: t}, nil
}

func (s *sheet) close() {
	_, _ = s.stored.Close(), s.shown.Close() // only read from
}

var (
	storedNumber = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][-+]?\d+)?$`)
	// A stored number has no trailing zero, so 1.500 is text, whose point may separate thousands.
	groupedText = regexp.MustCompile(`^-?[1-9]\d{0,2}\.\d\d0$`)
	// 1.125 could be either.
	maybeGrouped = regexp.MustCompile(`^-?[1-9]\d{0,2}\.\d{3}$`)
)

// isGrouped reports whether a cell that looks like a stored number is text, whose point may separate thousands.
// Asking for a cell's type loads the whole sheet, so that is left to workbooks that have decimal commas.
func (s *sheet) isGrouped(text string, column int) bool {
	t := s.table
	if cmp.Or(t.options.Decimal, t.survey.decimal.winner().choice) != Comma || !maybeGrouped.MatchString(text) {
		return groupedText.MatchString(text)
	}
	name, _ := excelize.CoordinatesToCellName(column+1, s.line) // the cell has just been read
	kind, _ := t.workbook.GetCellType(t.sheet, name)
	return kind == excelize.CellTypeSharedString || kind == excelize.CellTypeInlineString || kind == excelize.CellTypeFormula
}

// hasLiteralPercent tells the format 0.0"%", which shows 0.5 as 0.5%, from 0.0%, which shows it as 50.0%.
func hasLiteralPercent(stored, shown string) bool {
	n, err := readNumeral(shown)
	digits := n.under(Point, Number)
	if err != nil || digits == "" || n.exponent != 0 {
		return false
	}
	x, _ := strconv.ParseFloat(strings.TrimPrefix(stored, "-"), 64) // both have the form of a number
	seen, _ := strconv.ParseFloat(digits, 64)
	_, decimals, _ := strings.Cut(digits, ".")
	rounding := 0.51 * math.Pow10(-len(decimals))
	return math.Abs(seen-x) <= rounding && math.Abs(seen-100*x) > rounding
}

func (s *sheet) next() (row, error) {
	if !s.stored.Next() || !s.shown.Next() {
		if err := s.stored.Error(); err != nil {
			return row{}, err
		}
		return row{}, io.EOF
	}
	s.line++
	stored, err := s.stored.Columns(excelize.Options{RawCellValue: true})
	shown, errShown := s.shown.Columns()
	r := row{line: s.line, cells: make([]cell, len(stored))}
	for i, text := range stored {
		switch {
		case !storedNumber.MatchString(text), s.isGrouped(text, i):
			r.cells[i] = textCell(text)
		case i < len(shown) && strings.Contains(shown[i], "%"):
			if r.cells[i] = (cell{text: text, form: percentage}); hasLiteralPercent(text, shown[i]) {
				r.cells[i] = cell{text: text + "%", form: numeric}
			}
		default:
			r.cells[i] = cell{text: text, form: numeric}
		}
	}
	return r, errors.Join(err, errShown)
}
