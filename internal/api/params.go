package api

import (
	"bytes"
	"context"

	"github.com/danielgtaylor/huma/v2"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/reader"
)

// The parameters that routes share. huma looks into an embedded struct only if it is exported.

// Holder narrows an answer to a book and an underlying.
type Holder struct {
	Book       string `query:"book"`
	Underlying string `query:"underlying"`
}

func (h Holder) filter() reader.Filter { return reader.Filter{Book: h.Book, Underlying: h.Underlying} }

// Selection narrows an answer to a book, an underlying and a trade.
type Selection struct {
	Holder
	Trade string `query:"trade" doc:"A trade's id"`
}

func (s Selection) filter() reader.Filter {
	return reader.Filter{Book: s.Book, Underlying: s.Underlying, Trade: s.Trade}
}

// Past asks for what had been stored by a time.
type Past struct {
	AsOf instant `query:"as_of" doc:"Answer with what the system had stored at this wall-clock time; by default now"`
}

// pin fixes the moment that a list shows, unless its cursor has done so.
func (p Past) pin(ctx context.Context, c *caller, w *reader.Window) (err error) {
	if w.After.Time == 0 {
		w.After.Moment, err = c.Moment(ctx, p.AsOf.Instant)
	}
	return err
}

// Period is a range on the underlyings' clocks.
type Period struct {
	From instant `query:"from" doc:"The earliest valued_at"`
	To   instant `query:"to"   doc:"The latest valued_at"`
}

func (p Period) span(points int) (reader.Span, error) {
	if p.To.Instant != 0 && p.To.Instant < p.From.Instant {
		return reader.Span{}, invalid("to, %s, is before from, %s", p.To, p.From)
	}
	return reader.Span{From: p.From.Instant, To: p.To.Instant, Points: points}, nil
}

// instant and date are structs, because huma would read their integers as numbers.
type (
	instant struct{ domain.Instant }
	date    struct{ domain.Date }
)

// UnmarshalText takes a space for the + of an offset, which is what a query makes of one that was not escaped.
func (i *instant) UnmarshalText(text []byte) error {
	if at := len(text) - len(" 01:00"); at > 0 && text[at] == ' ' {
		text = bytes.Clone(text)
		text[at] = '+'
	}
	return i.Instant.UnmarshalText(text)
}

// sortKey is one of reader.SortKeys, upwards or downwards.
type sortKey string

// Schema implements huma.SchemaProvider.
func (sortKey) Schema(huma.Registry) *huma.Schema {
	schema := &huma.Schema{Type: huma.TypeString}
	for _, key := range reader.SortKeys() {
		schema.Enum = append(schema.Enum, key, "-"+key)
	}
	return schema
}
