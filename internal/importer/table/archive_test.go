package table

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"io"
	"slices"
	"strings"
	"testing"
)

// zipOf packs pairs of a name and a content.
func zipOf(t testing.TB, pairs ...string) string {
	t.Helper()
	var packed bytes.Buffer
	w := zip.NewWriter(&packed)
	for pair := range slices.Chunk(pairs, 2) {
		member, err := w.Create(pair[0])
		if err == nil {
			_, err = io.WriteString(member, pair[1])
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

// bookOf packs a workbook whose sheet has a header of id and qty, and then the rows.
func bookOf(t testing.TB, rows string, more ...string) string {
	const relationships = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	const main = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	return zipOf(t, append([]string{
		"[Content_Types].xml", `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>`,
		"_rels/.rels", `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="a" Type="` + relationships + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/workbook.xml", `<workbook` + main + ` xmlns:r="` + relationships + `"><sheets><sheet name="S" sheetId="1" r:id="a"/></sheets></workbook>`,
		"xl/_rels/workbook.xml.rels", `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="a" Type="` + relationships + `/worksheet" Target="worksheets/sheet1.xml"/></Relationships>`,
		"xl/worksheets/sheet1.xml", `<worksheet` + main + `><sheetData><row r="1">` + inline("id") + inline("qty") + `</row>` + rows + `</sheetData></worksheet>`,
	}, more...)...)
}

func inline(text string) string { return `<c t="inlineStr"><is><t>` + text + `</t></is></c>` }

func TestArchives(t *testing.T) {
	two := zipOf(t, "b.csv", "id,qty\nb,2", "a.csv", "id,qty\na,1", "README.txt", "words")
	var gzipped bytes.Buffer
	w := gzip.NewWriter(&gzipped)
	_, _ = io.WriteString(w, bookOf(t, `<row>`+inline("a")+`</row>`))
	_ = w.Close()
	checkExamples(t, []example{
		{name: "one file", content: zipOf(t, "d/", "", "d/a.csv", "id\na", "__MACOSX/d/._a.csv", "x"), want: "a"},
		{name: "several", content: two, want: `unusable: the archive holds "b.csv", "a.csv", "README.txt"; choose with --member…`},
		{name: "one of them", content: two, options: Options{Member: "b.csv"}, want: "b 2"},
		{name: "a pattern", content: two, options: Options{Member: "*.csv"}, want: "a 1|b 2"},
		{name: "a workbook in it", content: zipOf(t, "a.xlsx", bookOf(t, `<row>`+inline("a")+`</row>`)), want: "a"},
		{name: "a workbook in gzip", content: gzipped.String(), want: "a"},
		{name: "nested", content: zipOf(t, "a.zip", two), want: "unusable: …within an archive…"},
		{name: "cut short", content: two[:len(two)/2], want: "unusable: …cut short"},
		{name: "empty", content: zipOf(t), want: "unusable: …no file in it"},
		{name: "no archive", content: "id\na", options: Options{Member: "a"}, want: "unusable: --member applies only…"},
	})
	if got, _ := readPath(t, "-", Options{Member: "*.csv", Stdin: strings.NewReader(two)}); got != "a 1|b 2" {
		t.Errorf("a pipe gives %s", got)
	}
}

func TestDamagedAndBloatedWorkbooksAreRefused(t *testing.T) {
	good := `<row r="2">` + inline("a") + `<c><v>1</v></c></row>`
	for name, c := range map[string]struct{ content, want string }{
		"sound":           {bookOf(t, good+`<row r="3">`+inline("b")+`<c r="XFD3" s="0"/></row>`, "xl/media/a.png", "\x89PNG<\x00"), "a 1|b"},
		"a bare &":        {bookOf(t, good+`<row r="4">`+inline("S&P")+`</row>`), "unusable: row 4 of …cannot be read…"},
		"an open tag":     {bookOf(t, good+`<row r="3"><c>`), "unusable: row 3 of …"},
		"rows reversed":   {bookOf(t, good+good), `unusable: row 2 of …the row after it has the number "2"…`},
		"too many rows":   {bookOf(t, `<row r="2000000"/>`), "unusable: row 1 of …"},
		"a lost text":     {bookOf(t, `<row r="2"><c t="s"><v>7</v></c></row>`), "unusable: row 2 refers to a text…"},
		"the last column": {bookOf(t, `<row r="2"><c r="XFD2"><v>1</v></c></row>`), "unusable: row 2 of …the limit is 1000 columns…"},
		"a huge cell":     {bookOf(t, `<row r="2">`+inline(strings.Repeat("x", maxRowBytes))+`</row>`), "unusable: row 2 of …longer than the limit…"},
		"many styles": {
			bookOf(t, good, "xl/styles.xml", "<styleSheet><cellXfs>"+strings.Repeat("<xf/>", maxPartElements)+"</cellXfs></styleSheet>"),
			`unusable: "xl/styles.xml" cannot be read: it has more than the limit…`,
		},
		"padding": {bookOf(t, good, "xl/styles.xml", strings.Repeat(" ", smallBytes)), `unusable: with "xl/styles.xml", it unpacks to 16 MiB…`},
	} {
		if got, _ := readText(t, c.content, Options{}); !matches(got, c.want) {
			t.Errorf("%s gives %s", name, got)
		}
	}
}

// No sheet may panic the reader, and one that is read has lost none of its rows.
func FuzzSheet(f *testing.F) {
	f.Add(`<row r="2"><c r="A2" t="s"><v>0</v></c><c s="1"><v>1.5</v></c></row>`)
	f.Fuzz(func(t *testing.T, rows string) {
		got, _ := readText(t, bookOf(t, rows+`<row>`+inline("last")+`</row>`, "xl/sharedStrings.xml", "<sst><si><t>a</t></si></sst>"), Options{})
		if !strings.HasPrefix(got, "unusable") && !strings.HasSuffix(got, "last") {
			t.Errorf("the last row is lost: %s", got)
		}
	})
}

func TestTotalsAreSkipped(t *testing.T) {
	checkExamples(t, []example{
		{name: "labels", content: "id,qty,expiry\na,1,2026-06-19\nACME Total,1,\n,Subtotal:,\nGrand Total,1\nTOTAL,1,", want: "a 1 2026-06-19", note: "line 3 is a total"},
		{name: "ids", content: "id,qty,expiry\nTotal return,1,2026-06-19", want: "Total return 1 2026-06-19"},
		{name: "a symbol", content: "id,qty\nTOTAL,1\nTotal,1", want: "TOTAL 1"},
	})
}
