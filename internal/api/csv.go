package api

import (
	"bytes"
	"encoding"
	"encoding/base64"
	"encoding/csv"
	"reflect"
	"strings"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/calculator/render"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

const csvType = "text/csv"

// columns are a row's JSON fields, in order. A cell is empty where JSON leaves the field out.
type columns []column

type column struct {
	name     string
	index    []int
	omitZero bool
	// restate, if set, gives a number of the row in other units.
	restate func(row reflect.Value, x float64) float64
}

// spread lists the objects whose fields get columns of their own, with the start of their names. Any other object
// or list is one cell of JSON.
var spread = map[reflect.Type]string{
	reflect.TypeFor[option.Sizes]():  "",
	reflect.TypeFor[domain.Reason](): "reason_",
	reflect.TypeFor[domain.Print]():  "tick_",
}

func columnsOf(row reflect.Type) (all columns) {
	for field := range row.Fields() {
		if !field.IsExported() {
			continue
		}
		name, options, _ := strings.Cut(field.Tag.Get("json"), ",")
		inner, omitZero := field.Type, options == "omitzero"
		if inner.Kind() == reflect.Pointer {
			inner = inner.Elem()
		}
		start, isSpread := spread[inner]
		if !isSpread && !field.Anonymous {
			all = append(all, column{name: name, index: field.Index, omitZero: omitZero})
			continue
		}
		for _, c := range columnsOf(inner) {
			if c.name = start + c.name; c.name == "reason_message" {
				c.name = "reason" // as the calculator has it
			}
			all = append(all, column{name: c.name, index: append([]int{field.Index[0]}, c.index...), omitZero: c.omitZero || omitZero})
		}
	}
	return all
}

func (cs columns) header() []byte {
	names := make([]string, len(cs))
	for i, c := range cs {
		names[i] = c.name
	}
	return []byte(strings.Join(names, ",") + "\n")
}

func appendRows[Row any](text []byte, cs columns, rows []Row) []byte {
	buffer := bytes.NewBuffer(text)
	w, record := csv.NewWriter(buffer), make([]string, len(cs))
	for i := range rows {
		for j, c := range cs {
			record[j] = c.cell(reflect.ValueOf(&rows[i]).Elem())
		}
		_ = w.Write(record) // a buffer takes everything
	}
	w.Flush()
	return buffer.Bytes()
}

func (c column) cell(row reflect.Value) string {
	field, err := row.FieldByIndexErr(c.index)
	if err != nil || field.IsZero() && (c.omitZero || field.Kind() == reflect.Pointer) {
		return ""
	}
	if c.restate != nil {
		field = reflect.ValueOf(c.restate(row, field.Float()))
	}
	if field.Kind() == reflect.String {
		return render.Inert(field.String())
	}
	switch value := field.Interface().(type) {
	case encoding.TextMarshaler:
		text, _ := value.MarshalText() // times and dates, which cannot fail
		return string(text)
	case []string:
		return render.Inert(strings.Join(value, ";"))
	case []byte:
		return render.Inert(base64.StdEncoding.EncodeToString(value))
	default:
		text, _ := json.Marshal(value, lenient) // stored figures are finite
		return string(text)
	}
}
