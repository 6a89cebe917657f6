package table

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var byteOrderMarks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xef\xbb\xbf", unicode.UTF8BOM},
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.ExpectBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.ExpectBOM)},
}

func encodingNamed(name string) (encoding.Encoding, error) {
	if name == "" {
		return nil, nil
	}
	named, err := htmlindex.Get(name)
	if err != nil {
		return nil, fmt.Errorf("--encoding %q is unknown; try utf-8, utf-16le, windows-1252, windows-1251, shift_jis or gbk", name)
	}
	return named, nil
}

// decode returns raw as UTF-8. What the file marks wins over the flag.
func (t *Table) decode(raw *bufio.Reader) io.Reader {
	for _, bom := range byteOrderMarks {
		if startsWith(raw, bom.mark) {
			return bom.encoding.NewDecoder().Reader(raw)
		}
	}
	head, _ := raw.Peek(4) // a failure shows again at the next read
	switch {
	case t.encoding != nil:
		return t.encoding.NewDecoder().Reader(raw)
	case len(head) == 4 && head[0] != 0 && head[1] == 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM).NewDecoder().Reader(raw)
	case len(head) == 4 && head[0] == 0 && head[1] != 0 && head[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(raw)
	}
	return &unmarked{table: t, raw: raw}
}

// unmarked passes ASCII, which every candidate reads alike. At the first other byte it has the whole file looked at.
type unmarked struct {
	table   *Table
	raw     *bufio.Reader
	decoded io.Reader
}

func (u *unmarked) Read(p []byte) (int, error) {
	if u.decoded != nil {
		return u.decoded.Read(p)
	}
	if _, err := u.raw.Peek(1); err != nil {
		return 0, err
	}
	ahead, _ := u.raw.Peek(min(len(p), u.raw.Buffered()))
	if !slices.ContainsFunc(ahead, func(b byte) bool { return b >= utf8.RuneSelf }) {
		return u.raw.Read(p[:len(ahead)])
	}
	if err := u.table.detectEncoding(); err != nil {
		return 0, err
	}
	u.decoded = u.table.encoding.NewDecoder().Reader(u.raw)
	return u.decoded.Read(p)
}

// detectEncoding takes a file for UTF-8 if all of it is, and for Windows-1252 if it looks Western European.
func (t *Table) detectEncoding() error {
	if t.encoding != nil {
		return nil
	}
	raw, err := t.source.read()
	if err != nil {
		return err
	}
	const longestWesternRun = 3 // of letters beyond ASCII; other scripts have whole words of them
	var firstBad, multibyte, run, longest int
	for line := 1; ; {
		r, size, err := raw.ReadRune()
		if errors.Is(err, io.EOF) {
			break
		}
		switch {
		case err != nil:
			return err
		case r == '\n':
			line++
		case size > 1:
			multibyte++
		case r == utf8.RuneError && firstBad == 0:
			firstBad = line
		}
		if run += size; r < utf8.RuneSelf {
			run = 0
		}
		longest = max(longest, run)
	}
	switch {
	case firstBad == 0:
		t.encoding = unicode.UTF8
	case multibyte > 0 || longest > longestWesternRun:
		return fmt.Errorf("line %d is not UTF-8, and the file does not look like Windows-1252; name its encoding with --encoding, such as utf-8, windows-1251 or shift_jis", firstBad)
	default:
		t.encoding = charmap.Windows1252
		t.Note("line %d is not UTF-8, so the file is read as Windows-1252; if it is another code page, use --encoding", firstBad)
	}
	return nil
}
