package table

import (
	"archive/zip"
	"bufio"
	"context"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// excelize takes an error in a sheet's XML for its end, and holds most parts of a workbook in memory. So each part is
// read through once before it is given any.

// Limits on a workbook. Excel's own are 32,767 characters in a cell and 65,490 formats.
const (
	maxWorkbookBytes = 4 << 30
	// maxHeldBytes bounds the parts that stay in memory: all but the sheets and shared strings over streamedBytes.
	maxHeldBytes  = 256 << 20
	streamedBytes = 16 << 20
	// maxPartElements bounds a part that is parsed whole, such as the styles.
	maxPartElements = 500_000
	maxDepth        = 100
)

func checkWorkbook(ctx context.Context, parts []*zip.File) error {
	var all, held uint64
	for _, f := range parts {
		name := strings.ToLower(f.Name)
		streamed := strings.HasPrefix(name, "xl/worksheets/sheet") || name == "xl/sharedstrings.xml"
		if all += f.UncompressedSize64; !streamed || f.UncompressedSize64 <= streamedBytes {
			held += f.UncompressedSize64
		}
	}
	if all > maxWorkbookBytes || held > maxHeldBytes {
		return fmt.Errorf("the workbook unpacks to more than the limit of %d GiB, or of %d MiB beside its large sheets; save the sheet as CSV",
			maxWorkbookBytes>>30, maxHeldBytes>>20)
	}
	c := workbookCheck{ctx: ctx, lastString: -1}
	for _, f := range parts {
		if extension := strings.ToLower(path.Ext(f.Name)); extension == ".bin" && !strings.HasPrefix(f.Name, "xl/workbook") {
			continue
		} else if extension == ".bin" {
			return errors.New("it is a binary xlsb workbook; save it as xlsx, or as CSV")
		}
		if err := c.part(f); err != nil {
			where := Quote(f.Name)
			if c.row > 0 {
				where = fmt.Sprintf("row %d of %s", c.row, where)
			}
			return fmt.Errorf("%s cannot be read: %w; open the workbook and save it again, or save the sheet as CSV", where, err)
		}
	}
	if c.lastString >= c.strings {
		return fmt.Errorf("row %d refers to a text that the workbook does not hold, so it is damaged", c.lastStringRow)
	}
	return nil
}

// workbookCheck is the state of reading through a workbook.
type workbookCheck struct {
	ctx context.Context
	// strings counts the shared strings, and lastString is the highest that a cell refers to.
	strings, lastString, lastStringRow int

	// These are of the part being read.
	root        string
	row, column int
	shared      bool // the cell's value is the number of a shared string
}

// parsedRoots are the parts that excelize parses to read cells. It leaves drawings, comments and the like alone.
var parsedRoots = map[string]bool{
	"worksheet": true, "sst": true, "styleSheet": true, "workbook": true, "theme": true, "calcChain": true, "Relationships": true, "Types": true,
}

func (c *workbookCheck) part(f *zip.File) error {
	c.root, c.row = "", 0
	content, err := f.Open()
	if err != nil {
		return err
	}
	defer content.Close()
	d := newXMLDecoder(content)
	elements, depth, inValue, inRow := 0, 0, false, false
	for {
		token, err := d.Token()
		switch {
		case errors.Is(err, io.EOF), err != nil && c.root == "" && !strings.HasSuffix(f.Name, ".xml"): // such as a picture
			return nil
		case err != nil:
			return err
		}
		switch token := token.(type) {
		case xml.StartElement:
			if c.root == "" {
				if c.root = token.Name.Local; !parsedRoots[c.root] && !strings.Contains(f.Name, "styles") {
					return nil
				}
			}
			inValue, inRow = token.Name.Local == "v", inRow || isRow(token.Name)
			if depth++; depth > maxDepth {
				return fmt.Errorf("its elements are nested more than %d deep", maxDepth)
			}
			if elements++; elements > c.mostElements(f) {
				return fmt.Errorf("it has more than the limit of %d elements", c.mostElements(f))
			}
			if err := c.start(&token); err != nil {
				return err
			}
		case xml.EndElement:
			if depth, inValue, inRow = depth-1, false, inRow && !isRow(token.Name); !inRow {
				d.renew()
			}
		case xml.CharData:
			if inValue && c.shared {
				if err := c.refer(string(token)); err != nil {
					return err
				}
			}
		}
	}
}

// isRow knows a row, and a shared string. The text of each counts as one, however many elements it is cut into.
func isRow(name xml.Name) bool { return name.Local == "row" || name.Local == "si" }

func (c *workbookCheck) mostElements(f *zip.File) int {
	const leastBytes = 8 // for each of the two elements of a shared string that is not empty
	switch c.root {
	case "worksheet", "calcChain": // never parsed whole
		return math.MaxInt
	case "sst":
		return max(maxPartElements, int(f.UncompressedSize64/leastBytes))
	}
	return maxPartElements
}

func (c *workbookCheck) start(e *xml.StartElement) error {
	if c.root == "sst" && e.Name.Local == "si" {
		c.strings++
	}
	if c.root != "worksheet" {
		return nil
	}
	switch e.Name.Local {
	case "row":
		row := c.row + 1
		if text := attribute(e, "r"); text != "" {
			row, _ = strconv.Atoi(text) // 0 is refused below
		}
		if row <= c.row || row > excelize.TotalRows {
			return fmt.Errorf("the row after it has the number %s", Quote(attribute(e, "r")))
		}
		c.row, c.column = row, 0
		return c.ctx.Err()
	case "c":
		column := c.column + 1
		if name := attribute(e, "r"); name != "" {
			column, _, _ = excelize.CellNameToCoordinates(name) // −1 is refused below
		}
		if column <= c.column {
			return fmt.Errorf("its cell %s is out of place", Quote(attribute(e, "r")))
		}
		c.column, c.shared = column, attribute(e, "t") == "s"
		if style := attribute(e, "s"); style != "" && !isDigits(style) {
			return fmt.Errorf("a cell has the format %s", Quote(style))
		}
	case "v", "is", "f":
		if c.column > maxColumns {
			return fmt.Errorf("it has a value in column %d, and the limit is %d columns", c.column, maxColumns)
		}
	}
	return nil
}

func (c *workbookCheck) refer(text string) error {
	n, err := strconv.Atoi(strings.TrimSpace(text))
	if err != nil || n < 0 {
		return fmt.Errorf("a cell refers to the text %s", Quote(text))
	}
	if n > c.lastString {
		c.lastString, c.lastStringRow = n, c.row
	}
	return nil
}

func attribute(e *xml.StartElement, name string) string {
	for _, a := range e.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// xmlDecoder is an xml.Decoder that reads at most maxRowBytes between two calls of renew.
type xmlDecoder struct {
	*xml.Decoder
	*rationed
}

func newXMLDecoder(content io.Reader) xmlDecoder {
	r := &rationed{Reader: bufio.NewReaderSize(content, bufferBytes), left: maxRowBytes}
	d := xml.NewDecoder(r)
	d.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return text, nil } // the caller has decoded it
	return xmlDecoder{d, r}
}

type rationed struct {
	*bufio.Reader
	left int
}

func (r *rationed) renew() { r.left = maxRowBytes }

func (r *rationed) ReadByte() (byte, error) {
	if r.left--; r.left < 0 {
		return 0, fmt.Errorf("a row or a cell is longer than the limit of %d bytes", maxRowBytes)
	}
	return r.Reader.ReadByte()
}
