package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"

	"github.com/go-json-experiment/json/jsontext"
)

var (
	// jsonStart tells JSON from a title or a header in brackets.
	jsonStart = regexp.MustCompile(`^(\s*(//|#|` + "```" + `).*\n)*\s*(\{|\[\s*(\{|\]|$))`)
	// wrapperStart matches an object that holds the rows, as in {"items": [{…}]}.
	wrapperStart = regexp.MustCompile(`^\s*\{\s*"([^"]+)"\s*:\s*\[`)
)

// objects reads JSON objects: an array of them, one a line, or one after another. It finds each one's end by its
// brackets before parsing it, so that a broken one fails alone.
type objects struct {
	text    *bufio.Reader
	line    int
	arrays  int  // open around the objects
	wrapped bool // the array is a member of an object
	buffer  []byte
	decoder jsontext.Decoder
}

func newObjects(text *bufio.Reader, head []byte, schema *Schema) *objects {
	o := &objects{text: text, line: 1}
	if m := wrapperStart.FindSubmatch(head); m != nil && !schema.holdsList(string(m[1])) {
		o.line, o.arrays, o.wrapped = 1+bytes.Count(m[0], []byte("\n")), 1, true
		_, _ = text.Discard(len(m[0])) // buffered, so it cannot fail
	}
	return o
}

func (o *objects) read() (byte, error) {
	b, err := o.text.ReadByte()
	if b == '\n' {
		o.line++
	}
	return b, err
}

func (o *objects) next() (row, error) {
	for {
		b, err := o.read()
		switch {
		case errors.Is(err, io.EOF) && o.arrays > 0:
			o.arrays = 0
			return row{line: o.line, fault: "the JSON array is not closed: the file may be cut short"}, nil
		case err != nil:
			return row{}, err
		case b == '{':
			return o.object()
		case b == '[':
			o.arrays++
		case b == ']' && o.arrays > 0:
			if o.arrays--; o.wrapped && o.arrays == 0 {
				return row{}, o.afterWrapped()
			}
		case b > ' ' && b != ',':
			line := o.line
			o.skipLine()
			if b != '/' && b != '#' && b != '`' { // a comment or a code fence
				return row{line: line, fault: "malformed JSON: expected an object"}, nil
			}
		}
	}
}

func (o *objects) skipLine() {
	for line := o.line; o.line == line; {
		if _, err := o.read(); err != nil {
			return // it shows again at the next read
		}
	}
}

// afterWrapped makes sure that no rows hide in the wrapper's other members.
func (o *objects) afterWrapped() error {
	for {
		b, err := o.read()
		if err != nil {
			return err
		}
		if b == '[' {
			return fmt.Errorf("line %d starts a second list; a file holds one list of objects", o.line)
		}
	}
}

// object reads up to the bracket that closes the one just read, or to where the next object plainly begins.
func (o *objects) object() (row, error) {
	r := row{line: o.line}
	o.buffer = append(o.buffer[:0], '{')
	open, previous, inString, escaped := []byte{'{'}, byte('{'), false, false
	for len(open) > 0 {
		b, err := o.read()
		switch {
		case err != nil && !errors.Is(err, io.EOF):
			return r, err
		case len(o.buffer) > maxRowBytes:
			return r, fmt.Errorf("the object at line %d is longer than the limit of %d bytes", r.line, maxRowBytes)
		case err != nil, inString && b == '\n':
			open = nil
			continue
		case inString:
			inString, escaped = escaped || b != '"', !escaped && b == '\\'
		case b == '{' && o.line > r.line && !valueMayFollow(open[len(open)-1], previous):
			open, _ = nil, o.text.UnreadByte()
			continue
		case b == '{', b == '[':
			open = append(open, b)
		case b == '}', b == ']':
			open = open[:len(open)-1]
		case b == '"':
			inString = true
		}
		if o.buffer = append(o.buffer, b); b > ' ' {
			previous = b
		}
	}
	var err error
	if r.names, r.cells, err = members(&o.decoder, o.buffer); err != nil {
		r.fault = "malformed JSON: " + wordSyntax(err)
	}
	return r, nil
}

func valueMayFollow(container, previous byte) bool {
	return previous == ':' || container == '[' && (previous == '[' || previous == ',')
}

func wordSyntax(err error) string {
	syntax, ok := errors.AsType[*jsontext.SyntacticError](err)
	switch {
	case !ok:
		return err.Error()
	case syntax.JSONPointer == "":
		return syntax.Err.Error()
	}
	return fmt.Sprintf("%v, at %s", syntax.Err, Quote(syntax.JSONPointer.LastToken()))
}

// members returns an object's names and values.
func members(d *jsontext.Decoder, object []byte) (names []string, cells []cell, err error) {
	d.Reset(bytes.NewBuffer(object))
	if _, err := d.ReadToken(); err != nil {
		return nil, nil, err
	}
	for {
		name, err := d.ReadToken()
		if err != nil || name.Kind() == '}' {
			return names, cells, err
		}
		names = append(names, name.String())
		value, err := d.ReadValue()
		if err != nil {
			return nil, nil, err
		}
		cells = append(cells, jsonCell(value))
	}
}

func jsonCell(value jsontext.Value) cell {
	switch value.Kind() {
	case 'n':
		return cell{}
	case '"':
		text, _ := jsontext.AppendUnquote(nil, value) // the decoder has checked it
		return cell{text: trim(string(text))}
	case '0':
		return cell{text: string(value), form: numeric}
	case '[', '{':
		return cell{text: string(value), form: nested}
	}
	return cell{text: string(value)}
}
