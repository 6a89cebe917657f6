package domain

import (
	"bytes"
	"errors"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Item is one element of a payload: a valid Message, or the Reason why it is none.
type Item struct {
	Raw     []byte
	Message Message
	Reason  *Reason
}

// Decode reads a payload of one JSON object or an array of them. Each item stands or falls alone; a payload that
// cannot be split at all comes back as one refused item.
func Decode(kind Kind, payload []byte, received Instant) []Item {
	raws, reason := split(payload)
	if kind.New() == nil {
		reason = unknownKind(kind)
	}
	if reason != nil {
		return []Item{{Raw: payload, Reason: reason}}
	}
	items := make([]Item, len(raws))
	for i, raw := range raws {
		items[i].Raw = raw
		items[i].Message, items[i].Reason = DecodeItem(kind, raw, received)
	}
	return items
}

// DecodeItem reads and validates one JSON object.
func DecodeItem(kind Kind, raw []byte, received Instant) (Message, *Reason) {
	message := kind.New()
	if message == nil {
		return nil, unknownKind(kind)
	}
	if reason := Unmarshal(raw, message); reason != nil {
		return nil, reason
	}
	if reason := message.Validate(received); reason != nil {
		return nil, reason
	}
	return message, nil
}

func unknownKind(kind Kind) *Reason {
	return Refuse(UnknownKind, "", "%s is no kind of message; publish to tickmark.in.<kind>.<source> with tick, market, trade, unwind, exercise, split, limit, bust, confirm or eod, and a source with no dot", quote(string(kind)))
}

// split cuts an array at its top-level commas. It does not parse the items, so that one which is not JSON
// (a NaN, say) does not take its neighbours with it.
func split(payload []byte) ([][]byte, *Reason) {
	if len(payload) > MaxMessageBytes {
		return nil, Refuse(option.LimitExceeded, "", "the message is %d bytes long; the limit is %d", len(payload), MaxMessageBytes)
	}
	body := bytes.TrimSpace(payload)
	if len(body) == 0 || body[0] != '[' {
		return [][]byte{body}, nil
	}
	var items [][]byte
	from, depth := 1, 0
	for i := 0; i < len(body); i++ {
		switch body[i] {
		case '"':
			i = endOfString(body, i)
		case '[', '{':
			depth++
		case ']', '}':
			depth--
		case ',':
			if depth == 1 {
				items, from = append(items, bytes.TrimSpace(body[from:i])), i+1
			}
		}
		if len(items) >= MaxItems {
			return nil, Refuse(option.LimitExceeded, "", "the array has more than %d items; send it in parts", MaxItems)
		}
		if depth == 0 {
			if i != len(body)-1 || body[i] != ']' {
				break
			}
			if last := bytes.TrimSpace(body[from:i]); len(last) > 0 || len(items) > 0 {
				items = append(items, last)
			}
			return items, nil
		}
	}
	return nil, Refuse(Malformed, "", "malformed JSON: the array's brackets do not match")
}

// endOfString returns the place of the quote that closes the one at i.
func endOfString(text []byte, i int) int {
	for i++; i < len(text) && text[i] != '"'; i++ {
		if text[i] == '\\' {
			i++
		}
	}
	return i
}

func tooDeep(text []byte) bool {
	if bytes.Count(text, []byte("{"))+bytes.Count(text, []byte("[")) <= MaxNesting {
		return false
	}
	for i, depth := 0, 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			i = endOfString(text, i)
		case '[', '{':
			if depth++; depth > MaxNesting {
				return true
			}
		case ']', '}':
			depth--
		}
	}
	return false
}

var strict = json.RejectUnknownMembers(true)

// Unmarshal reads one JSON object into the struct that target points to. It refuses unknown and repeated
// fields, and words the fault for the sender.
func Unmarshal(raw []byte, target any) *Reason {
	if jsontext.Value(raw).Kind() != '{' {
		return Refuse(Malformed, "", "malformed JSON: expected an object, found %s", quote(string(raw)))
	}
	if len(raw) > MaxItemBytes {
		return Refuse(option.LimitExceeded, "", "the object is %d bytes long; the limit is %d", len(raw), MaxItemBytes)
	}
	if tooDeep(raw) {
		return Refuse(option.LimitExceeded, "", "the JSON is nested more than %d deep", MaxNesting)
	}
	err := json.Unmarshal(raw, target, strict)
	if err == nil {
		return nil
	}
	if syntax, ok := errors.AsType[*jsontext.SyntacticError](err); ok {
		if field := printable(syntax.JSONPointer.LastToken()); field != "" {
			return Refuse(Malformed, field, "malformed JSON at byte %d, in %s: %s", syntax.ByteOffset, field, printable(syntax.Err.Error()))
		}
		return Refuse(Malformed, "", "malformed JSON at byte %d: %s", syntax.ByteOffset, printable(syntax.Err.Error()))
	}
	if semantic, ok := errors.AsType[*json.SemanticError](err); ok {
		return explain(semantic, reflect.TypeOf(target))
	}
	return Refuse(Malformed, "", "malformed JSON: %s", printable(err.Error()))
}

func explain(err *json.SemanticError, target reflect.Type) *Reason {
	path := printable(strings.ReplaceAll(strings.TrimPrefix(string(err.JSONPointer), "/"), "/", "."))
	field, _, _ := strings.Cut(path, ".")
	if errors.Is(err.Err, json.ErrUnknownName) {
		known := FieldNames(typeAt(target, err.JSONPointer.Parent()))
		if near := option.Nearest(strings.ToLower(err.JSONPointer.LastToken()), known); near != "" {
			return Refuse(UnknownField, field, "unknown field %q; did you mean %q?", path, near)
		}
		return Refuse(UnknownField, field, "unknown field %q; the known ones are %s", path, strings.Join(known, ", "))
	}
	if reason, ok := errors.AsType[*Reason](err.Err); ok { // from a type that reads itself
		return Refuse(reason.Code, field, "%s: %s", path, reason.Message)
	}
	wanted := describe(err.GoType)
	if wanted == aTime && err.JSONKind == '"' && err.Err != nil {
		return Refuse(option.InvalidInput, field, "%s: %s", path, err.Err)
	}
	return Refuse(option.InvalidInput, field, "%s must be %s", path, wanted)
}

const aTime = `a string such as "2026-03-02T15:04:05Z"`

func describe(t reflect.Type) string {
	switch t {
	case nil:
		return "something else"
	case reflect.TypeFor[Instant](), reflect.TypeFor[Date](), reflect.TypeFor[When]():
		return aTime
	}
	switch t.Kind() {
	case reflect.Float64:
		return "a finite number, without quotes"
	case reflect.Int, reflect.Uint64:
		return "a whole number, without quotes or a fraction"
	case reflect.Bool:
		return "true or false"
	case reflect.String:
		return "a string"
	case reflect.Slice:
		return "an array"
	default:
		return "an object"
	}
}

// FieldNames lists the JSON names of the fields of a struct, or of the structs of a list.
func FieldNames(t reflect.Type) (names []string) {
	for _, field := range fieldsOf(t) {
		if name := jsonName(field); name != "" && name != "-" {
			names = append(names, name)
		}
	}
	return names
}

func fieldsOf(t reflect.Type) []reflect.StructField {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice {
		t = t.Elem()
	}
	if t.Kind() != reflect.Struct {
		return nil
	}
	return reflect.VisibleFields(t)
}

func jsonName(field reflect.StructField) string {
	name, _, _ := strings.Cut(field.Tag.Get("json"), ",")
	return name
}

// typeAt follows a JSON pointer into a type. An index names no field, and so leads nowhere further.
func typeAt(t reflect.Type, pointer jsontext.Pointer) reflect.Type {
	for token := range pointer.Tokens() {
		for _, field := range fieldsOf(t) {
			if jsonName(field) == token {
				t = field.Type
			}
		}
	}
	return t
}

// printable shortens a sender's text and replaces what Postgres or a terminal would choke on.
func printable(text string) string {
	return strings.Map(func(r rune) rune {
		if r < ' ' || r == 0x7f {
			return '\uFFFD'
		}
		return r
	}, text[:min(len(text), MaxNameBytes)])
}

// Label returns a subject's token in a form that is safe to store and show.
func Label(token string) string { return printable(token) }

// BookOf returns the book that a refused trade names, if that much can be read.
func BookOf(raw []byte) string {
	var trade struct {
		Book string `json:"book"`
	}
	if json.Unmarshal(raw, &trade) != nil || checkName("book", trade.Book) != nil {
		return ""
	}
	return trade.Book
}
