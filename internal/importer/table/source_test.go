package table

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

func encoded(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	raw, err := e.NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return raw
}

func TestEncodings(t *testing.T) {
	const text, want = "id,qty\nZürich €,1\n", "Zürich € 1"
	var zipped bytes.Buffer
	zip := gzip.NewWriter(&zipped)
	_, err := io.WriteString(zip, text)
	if err := errors.Join(err, zip.Close()); err != nil {
		t.Fatal(err)
	}
	russian := encoded(t, charmap.Windows1251, "id\nМосква\n")
	checkExamples(t, []example{
		{name: "UTF-8", content: text, want: want},
		{name: "UTF-8 with a mark", content: "\ufeff" + text, want: want},
		{name: "decomposed", content: strings.Replace(text, "ü", "u\u0308", 1), want: want},
		{name: "UTF-16LE", content: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), text), want: want},
		{name: "UTF-16BE", content: encoded(t, unicode.UTF16(unicode.BigEndian, unicode.UseBOM), text), want: want},
		{name: "UTF-16 with no mark", content: encoded(t, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), text), want: want},
		{name: "UTF-32", content: encoded(t, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), text), want: want},
		{name: "Windows-1252", content: encoded(t, charmap.Windows1252, text), want: want, note: "read as Windows-1252"},
		{name: "far into the file", content: "id,qty" + strings.Repeat("\n", 2*bufferBytes) + "Z\xfcrich \x80,1", want: want},
		{name: "gzip", content: zipped.String(), want: want},
		{name: "gzip cut short", content: zipped.String()[:zipped.Len()-4], want: "unusable: the file is cut short"},
		{name: "another script", content: russian, want: "unusable: line 2 is not UTF-8…--encoding…"},
		{name: "named", content: russian, options: Options{Encoding: "windows-1251"}, want: "Москва"},
		{name: "named wrongly", content: russian, options: Options{Encoding: "utf-8"}, want: "line 2: …see --encoding"},
	})
}

func TestAPipeIsReadLikeAFile(t *testing.T) {
	e := example{content: "id;qty;expiry\nä;1.500;03/04/2026\nb;2,5;25/04/2026\n", want: "ä 1500 2026-04-03|b 2.5 2026-04-25"}
	for _, stream := range []bool{false, true} {
		records, notes := readPath(t, "-", Options{Stdin: strings.NewReader(e.content), Stream: stream})
		e.check(t, records, notes)
	}
}

func TestAStreamGivesRowsAsTheyComeAndCanBeInterrupted(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	in, out := io.Pipe()
	defer out.Close()
	go func() { _, _ = io.WriteString(out, "id,qty\na,1.5\n") }()
	table, err := Open(ctx, "-", testSchema, Options{Stdin: in, Stream: true})
	if err != nil {
		t.Fatal(err)
	}
	defer table.Close()
	var got string
	for r, failure := range table.Records() {
		if err = failure; err == nil {
			got += describe(r)
			cancel()
		}
	}
	if got != "a 1.5" || !errors.Is(err, context.Canceled) {
		t.Errorf("got %q and %v", got, err)
	}
}
