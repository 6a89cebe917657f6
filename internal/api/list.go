package api

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

const (
	defaultLimit = 100
	// downloadRows is how many rows a CSV of a whole list reads at a time.
	downloadRows = 10_000
)

// Paging is the parameters of every list.
type Paging struct {
	Limit  int    `query:"limit"  minimum:"1" maximum:"1000" doc:"Rows on a page: by default 100, and in CSV all of them"`
	Cursor string `query:"cursor" doc:"The last page's next; repeat the other parameters unchanged"`
	Format string `query:"format" enum:"json,csv"`
}

func (p Paging) paging() Paging { return p }

// table is a document that holds a page of rows.
type table[Row any] interface {
	Rows() []Row
	SetNext(cursor string)
}

// list adds a route that answers with a page, as JSON or CSV. read returns a window's rows and the bookmark after them.
func list[In interface{ paging() Paging }, Row any, Out table[Row]](s *server, path, id, summary string,
	read func(context.Context, *caller, *In, reader.Window) (Out, *reader.Bookmark, error),
) {
	plain := tableOf(reflect.TypeFor[Row]())
	op := handle(s, huma.Operation{Method: http.MethodGet, Path: path, OperationID: id, Summary: summary}, func(x *exchange, in *In) error {
		p := (*in).paging()
		columns := plain
		if units, ok := any(*in).(interface{ inDeskUnits() bool }); ok && units.inDeskUnits() {
			if p.Format != "csv" {
				return invalid("units goes with format=csv; JSON always has the Greeks of one unit")
			}
			columns = plain.inDeskUnits()
		}
		after, err := readCursor(x.r.URL, p.Cursor)
		if err != nil {
			return err
		}
		window, whole := reader.Window{After: after, Limit: cmp.Or(p.Limit, defaultLimit)}, p.Format == "csv" && p.Limit == 0
		if whole {
			window.Limit = downloadRows
		}
		page, next, err := read(x.r.Context(), x.caller, in, window)
		if err != nil {
			return err
		}
		if next != nil && !whole {
			page.SetNext(x.linkNext(next))
		}
		if p.Format != "csv" {
			return x.sendJSON(page)
		}
		x.beginCSV()
		for sent := x.send(appendRows(columns.header(), columns, page.Rows())); sent && whole && next != nil; {
			window.After = *next
			if page, next, err = read(x.r.Context(), x.caller, in, window); err != nil {
				s.Log.WarnContext(x.r.Context(), "a download was cut off", "error", err)
				panic(http.ErrAbortHandler) // breaks the connection, so that the part cannot pass for the whole
			}
			sent = x.send(appendRows(nil, columns, page.Rows()))
		}
		return nil
	})
	op.Responses["200"].Content = s.content(jsonType, reflect.TypeFor[Out]())
	op.Responses["200"].Content[csvType] = &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString}}
}

// pageOf turns what the store has read into what a list's function returns.
func pageOf[T any](l reader.Listing[T], err error) (*report.Page[T], *reader.Bookmark, error) {
	return &report.Page[T]{Items: l.Items}, l.Next, err
}

func (x *exchange) beginCSV() {
	name := strings.ReplaceAll(strings.TrimPrefix(x.r.URL.Path, prefix), "/", "-") + ".csv"
	x.w.Header().Set("Content-Type", csvType+"; charset=utf-8")
	x.w.Header().Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": name}))
}

// linkNext returns the cursor of a bookmark, and names its page in the Link header, which is all that CSV has.
func (x *exchange) linkNext(b *reader.Bookmark) string {
	body, _ := json.Marshal(b) // numbers, and text that came from the database
	cursor, query := base64.RawURLEncoding.EncodeToString(append(checksum(x.r.URL, body), body...)), x.r.URL.Query()
	query.Set("cursor", cursor)
	x.w.Header().Set("Link", fmt.Sprintf(`<%s?%s>; rel="next"`, x.r.URL.EscapedPath(), query.Encode()))
	return cursor
}

const checksumBytes = 6

// checksum ties a bookmark to its list. It catches mistakes; it is no secret, as a cursor grants nothing.
func checksum(u *url.URL, bookmark []byte) []byte {
	filters := u.Query()
	for name := range filters {
		if name == "cursor" || name == "limit" || name == "format" || filters.Get(name) == "" {
			delete(filters, name)
		}
	}
	sum := sha256.Sum256(fmt.Appendf(nil, "%s?%s#%s", u.Path, filters.Encode(), bookmark))
	return sum[:checksumBytes:checksumBytes]
}

func readCursor(u *url.URL, cursor string) (b reader.Bookmark, err error) {
	if cursor == "" {
		return b, nil
	}
	raw, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || len(raw) < checksumBytes || !bytes.Equal(raw[:checksumBytes], checksum(u, raw[checksumBytes:])) ||
		json.Unmarshal(raw[checksumBytes:], &b) != nil || b.Number < 0 || !isText(b.Key) {
		return b, invalid("the cursor is not one of this list's; pass next as it came, with the other parameters unchanged")
	}
	return b, nil
}
