package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
)

// Limits on one row of text. A quote that is still open after maxRowLines is taken to be a slip.
const (
	maxRowBytes = 1 << 20
	maxRowLines = 100
)

// lines reads text line by line, whichever way its lines end.
type lines struct {
	text    *bufio.Reader
	number  int      // of the last line given out
	unread  []string // to be given out again
	afterCR bool
}

func (l *lines) next() (string, error) {
	l.number++
	if len(l.unread) > 0 {
		line := l.unread[0]
		l.unread = l.unread[1:]
		return line, nil
	}
	var start []byte
	for len(start) <= maxRowBytes {
		if _, err := l.text.Peek(1); err != nil {
			if errors.Is(err, io.EOF) && len(start) > 0 {
				return string(start), nil
			}
			l.number--
			return "", err
		}
		ahead, _ := l.text.Peek(l.text.Buffered())
		end, secondHalf := lineEnd(ahead), l.afterCR && ahead[0] == '\n'
		if l.afterCR = end >= 0 && ahead[end] == '\r'; end < 0 {
			start = append(start, ahead...)
			_, _ = l.text.Discard(len(ahead)) // buffered, so it cannot fail
			continue
		}
		line := string(ahead[:end])
		if len(start) > 0 {
			line = string(start) + line
		}
		_, _ = l.text.Discard(end + 1)
		if !secondHalf {
			return line, nil
		}
	}
	return "", fmt.Errorf("line %d is longer than the limit of %d bytes", l.number, maxRowBytes)
}

// lineEnd returns the place of the first CR or LF, or −1. It looks a short way at a time, since a file may have only one
// of the two.
func lineEnd(text []byte) int {
	const stride = 256
	for start := 0; start < len(text); start += stride {
		part := text[start:min(start+stride, len(text))]
		end := bytes.IndexByte(part, '\n')
		if end >= 0 {
			part = part[:end]
		}
		if cr := bytes.IndexByte(part, '\r'); cr >= 0 {
			return start + cr
		} else if end >= 0 {
			return start + end
		}
	}
	return -1
}

// delimited reads CSV and its kin. Unlike encoding/csv it finds the separator, allows spaces around quotes, and
// loses only one row to a quote that is never closed.
type delimited struct {
	lines
	// separator is tried anew on each line by score, until the header is found and score is set to nil.
	separator byte
	score     func([]cell) int
	// shortcut, if set, sees each line first, and may deal with it.
	shortcut func(number int, line string) (done bool, err error)
}

func (d *delimited) next() (row, error) {
	line, err := d.lines.next()
	for done := d.shortcut != nil; done && err == nil; {
		if done, err = d.shortcut(d.number, line); done && err == nil {
			line, err = d.lines.next()
		}
	}
	if err != nil {
		return row{}, err
	}
	line = strings.TrimPrefix(line, "\ufeff") // where files were joined
	r := row{line: d.number}
	if d.score != nil {
		d.chooseSeparator(line)
	}
	var closed bool
	r.cells, closed = split(line, d.separator)
	var more []string
	for !closed && len(more) < maxRowLines && len(line) <= maxRowBytes {
		following, err := d.lines.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return row{}, err
		}
		more, line = append(more, following), line+"\n"+following
		r.cells, closed = split(line, d.separator)
	}
	if !closed || r.cells == nil {
		d.number, d.unread = r.line, append(more, d.unread...)
		r.cells, r.fault = nil, "a quote is not closed, or has text after it"
	}
	return r, nil
}

func (d *delimited) chooseSeparator(line string) {
	best := -1
	for _, separator := range []byte(",;\t|") {
		cells, _ := split(line, separator)
		// Among equals, the one that makes most cells.
		if score := d.score(cells)<<20 + len(cells); score > best {
			best, d.separator = score, separator
		}
	}
}

// split cuts a row into cells. It returns none if text follows a closing quote.
func split(line string, separator byte) (cells []cell, closed bool) {
	padding := " \t"
	if separator == '\t' {
		padding = " "
	}
	cells = make([]cell, 0, strings.Count(line, string(separator))+1)
	for more := true; more; {
		var text, after string
		quoted, isQuoted := strings.CutPrefix(strings.TrimLeft(line, padding), `"`)
		if !isQuoted {
			text, line, more = strings.Cut(line, string(separator))
		} else {
			end := closingQuote(quoted)
			if end < 0 {
				return cells, false
			}
			text = strings.ReplaceAll(quoted[:end], `""`, `"`)
			if after, line, more = strings.Cut(quoted[end+1:], string(separator)); trim(after) != "" {
				return nil, true
			}
		}
		cells = append(cells, textCell(text))
	}
	return cells, true
}

func closingQuote(text string) int {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if i+1 == len(text) || text[i+1] != '"' {
			return i
		}
		i++
	}
	return -1
}
