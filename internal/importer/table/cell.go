package table

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// cell is one value as the file has it. An empty one is an absent field.
type cell struct {
	text   string
	form   form
	column *column // nil for a flag's value
}

// form is what the file's format knows about a cell.
type form uint8

const (
	typed      form = iota // text, spelled by the file's conventions
	numeric                // a number of JSON or of a workbook, which has a decimal point
	percentage             // the same, shown by a workbook as a percentage
	nested                 // a JSON array or object
)

// isPercent reports whether the cell, its format or its header has a percent sign.
func (c cell) isPercent() bool {
	return c.form == percentage || c.column != nil && c.column.percent || strings.Contains(plain(c.text), "%")
}

// row is a line of a file, or a JSON object with its names.
type row struct {
	line  int
	cells []cell
	names []string
	fault string // why it could not be read
}

// rows is a file in one format. At its end it returns io.EOF.
type rows interface {
	next() (row, error)
}

func textCell(text string) cell {
	text = trim(text)
	if len(text) > 2 && strings.HasPrefix(text, `="`) && strings.HasSuffix(text, `"`) {
		text = text[2 : len(text)-1] // how exports keep a spreadsheet from changing a value
	}
	return cell{text: text}
}

// trim removes spaces, the unseen ones too.
func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200b' || r == '\ufeff' || r == '\x1a' })
}

var dashes = strings.NewReplacer("−", "-", "–", "-", "—", "-", "‐", "-", "’", "'")

// plain turns full-width forms, no-break spaces and typographic dashes into ASCII.
func plain(text string) string {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return dashes.Replace(norm.NFKC.String(text))
		}
	}
	return text
}

// fold keeps only the letters and digits of a name, in lower case.
func fold(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return unicode.ToLower(r)
		}
		return -1
	}, plain(name))
}

// Quote makes a file's text safe and short enough to stand in a message.
func Quote(text string) string {
	const longest = 60
	if len(text) > longest {
		return strconv.Quote(strings.ToValidUTF8(text[:longest], "")) + "…"
	}
	return strconv.Quote(text)
}

func isDigits(text string) bool {
	for i := range len(text) {
		if text[i] < '0' || text[i] > '9' {
			return false
		}
	}
	return text != ""
}
