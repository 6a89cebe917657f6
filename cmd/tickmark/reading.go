package main

import (
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
)

// reading is the flags of the commands that print totals.
type reading struct {
	ReportingCurrency string      `placeholder:"CODE" help:"Convert every amount into this currency."`
	JSON              bool        `name:"json" help:"Print the API's answer, with every digit, in place of a table."`
	API               cmdline.API `embed:""`
}

func printJSON[T any](w io.Writer, document *T) error {
	if err := json.MarshalWrite(w, document, jsontext.WithIndent("  ")); err != nil {
		return err
	}
	_, err := fmt.Fprintln(w)
	return err
}

// absent stands for a figure that there is not. It never stands for zero.
const absent = "-"

func amount(x float64) string {
	if text := strconv.FormatFloat(x, 'f', 2, 64); text != "-0.00" {
		return text
	}
	return "0.00"
}

func optional(x *float64) string {
	if x == nil {
		return absent
	}
	return amount(*x)
}

// number writes a price or a quantity to ten digits, which hides the rounding of a split or an average.
func number(x float64) string {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(x, 'g', 10, 64), 64) // it has just been written
	return strconv.FormatFloat(rounded+0, 'f', -1, 64)
}

func counted(n int, what string) string { return flagged(n > 0, fmt.Sprint(n, " ", what)) }

func flagged(holds bool, what string) string {
	if holds {
		return what
	}
	return ""
}

func notes(all ...string) string {
	return strings.Join(slices.DeleteFunc(all, func(note string) bool { return note == "" }), ", ")
}

// inert keeps a user's text from moving the cursor or breaking a line.
func inert(text string) string {
	if strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }) {
		return strconv.Quote(text)
	}
	return text
}

// sheet is a table whose lines have names, which are set to the left, then figures, to the right, and then a note.
type sheet struct {
	names int
	lines [][]string
}

func newSheet(names, figures []string) *sheet {
	s := &sheet{names: len(names)}
	s.add(names, figures, "")
	return s
}

func (s *sheet) add(names, figures []string, note string) {
	line := slices.Concat(names, figures, []string{note})
	for i := range line {
		line[i] = inert(line[i])
	}
	s.lines = append(s.lines, line)
}

func (s *sheet) print(w io.Writer) {
	widths := make([]int, len(s.lines[0])-1)
	for _, line := range s.lines {
		for i := range widths {
			widths[i] = max(widths[i], utf8.RuneCountInString(line[i]))
		}
	}
	for _, line := range s.lines {
		var text strings.Builder
		for i, width := range widths {
			if i < s.names {
				width = -width
			}
			fmt.Fprintf(&text, "%*s  ", width, line[i])
		}
		fmt.Fprintln(w, strings.TrimRight(text.String()+line[len(widths)], " "))
	}
}

// printConversion says which rates the figures above it rest on, and which they lack.
func printConversion(w io.Writer, c *report.Conversion) {
	if len(c.Rates)+len(c.MissingRates) > 0 {
		fmt.Fprintln(w)
	}
	for _, r := range c.Rates {
		fmt.Fprintf(w, "1 %s = %.6g %s%s\n", inert(r.Currency), r.Rate, inert(c.ReportingCurrency), flagged(slices.Contains(c.StaleRates, r.Currency), ", which is stale"))
	}
	for _, currency := range c.MissingRates {
		fmt.Fprintf(w, "There is no rate from %s to %s, so what needs one is not converted\n", inert(currency), inert(c.ReportingCurrency))
	}
}
