// Package report is what readers are shown: the documents that the store fills in, the API sends and its client
// reads. Their JSON names are public.
package report

import (
	"slices"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Page is a part of a list.
type Page[T any] struct {
	Items []T    `json:"items"`
	Next  string `json:"next,omitzero" doc:"The cursor of the next page; absent on the last"`
}

// Rows returns the lines of the page as a table.
func (p *Page[T]) Rows() []T { return p.Items }

// SetNext gives the page its cursor.
func (p *Page[T]) SetNext(cursor string) { p.Next = cursor }

// Problem is an RFC 9457 problem document.
type Problem struct {
	Title  string      `json:"title"`
	Status int         `json:"status"`
	Detail string      `json:"detail"`
	Code   option.Code `json:"code" doc:"The kind of problem, for programs to branch on"`
	Field  string      `json:"field,omitzero" doc:"The field of the body that is at fault, where there is one"`
}

func (p *Problem) Error() string { return p.Detail }

// GetStatus returns the HTTP status.
func (p *Problem) GetStatus() int { return p.Status }

// ContentType returns the media type of a problem, whatever was asked for.
func (*Problem) ContentType(string) string { return "application/problem+json" }

// Status says whether a calculation has figures.
type Status string

// The statuses.
const (
	OK     Status = "ok"
	Failed Status = "failed"
)

// Scope is the books that a reader may see. The zero Scope sees none.
type Scope struct {
	AllBooks bool     `json:"all_books"      yaml:"all_books,omitempty"`
	Books    []string `json:"books,omitzero" yaml:"books,omitempty"`
}

// Allows reports whether the book is within the scope.
func (s Scope) Allows(book string) bool { return s.AllBooks || slices.Contains(s.Books, book) }

// Session says who the caller is.
type Session struct {
	TokensRequired bool   `json:"tokens_required"`
	Name           string `json:"name,omitzero" doc:"Of the token"`
	Scope
}
