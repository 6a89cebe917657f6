package render

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// grid aligns columns without holding more than a page. It leaves out those that have been empty so far, and
// repeats its header whenever they have to move.
type grid struct {
	out    io.Writer
	header []string
	left   []bool
	widths []int
	rows   [][]string
	moved  bool
}

const pageRows = 1000

// newGrid aligns a column to the right, unless its name starts with "<".
func newGrid(out io.Writer, header ...string) *grid {
	g := &grid{out: out, header: header, left: make([]bool, len(header)), widths: make([]int, len(header))}
	for i, name := range header {
		g.header[i], g.left[i] = strings.CutPrefix(name, "<")
	}
	return g
}

func (g *grid) add(cells ...string) error {
	for i, cell := range cells {
		if strings.ContainsFunc(cell, unicode.IsControl) {
			cells[i] = strconv.Quote(cell)
		}
		if width := utf8.RuneCountInString(cells[i]); width > g.widths[i] {
			isLast := i == len(cells)-1 && g.left[i]
			g.moved = g.moved || g.widths[i] == 0 || !isLast
			g.widths[i] = max(width, len(g.header[i]))
		}
	}
	if g.rows = append(g.rows, cells); len(g.rows) < pageRows {
		return nil
	}
	return g.Flush()
}

// Flush writes the rows that are held.
func (g *grid) Flush() error {
	var page strings.Builder
	if g.moved {
		page.WriteString(g.line(g.header))
	}
	for _, row := range g.rows {
		page.WriteString(g.line(row))
	}
	g.rows, g.moved = nil, false
	_, err := io.WriteString(g.out, page.String())
	return err
}

func (g *grid) line(cells []string) string {
	var line []byte
	for i, cell := range cells {
		width := g.widths[i]
		if g.left[i] {
			width = -width
		}
		if width != 0 {
			line = fmt.Appendf(line, "%*s  ", width, cell)
		}
	}
	return strings.TrimRight(string(line), " ") + "\n"
}
