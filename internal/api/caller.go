package api

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"

	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
)

// caller is who has asked, with a Reader that sees that token's books and no others.
type caller struct {
	reader.Reader
	report.Session
}

type callerKey struct{}

// admit comes before every route: it finds the caller, and refuses a URL that does not say one clear thing.
func (s *server) admit(ctx huma.Context, next func(huma.Context)) {
	r, w := humago.Unwrap(ctx)
	session, err := s.authenticate(r)
	c := &caller{reader.New(s.Store, session.Scope), session}
	if err == nil {
		err = checkURL(r.URL, ctx.Operation())
	}
	if err == nil {
		err = c.checkBook(r.URL.Query().Get("book"))
	}
	if err != nil {
		s.refuse(w, r, err)
		return
	}
	next(huma.WithValue(ctx, callerKey{}, c))
}

func (s *server) authenticate(r *http.Request) (report.Session, error) {
	if s.Tokens == nil {
		return report.Session{Scope: report.Scope{AllBooks: true}}, nil
	}
	scheme, secret, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if !strings.EqualFold(scheme, "Bearer") {
		return report.Session{}, problem(http.StatusUnauthorized, "a token is needed: send the header Authorization: Bearer TOKEN")
	}
	token, err := s.Tokens.find(strings.TrimSpace(secret))
	if err != nil {
		s.Log.ErrorContext(r.Context(), "refusing every token until the tokens file is mended", "error", err)
		return report.Session{}, problem(http.StatusServiceUnavailable, "the tokens file cannot be read; the api's log has the cause")
	}
	if token == nil {
		return report.Session{}, problem(http.StatusUnauthorized, "the token is not known, or has been revoked")
	}
	return report.Session{TokensRequired: true, Name: token.Name, Scope: token.Scope}, nil
}

// checkBook refuses a filter on a book beyond the token's, whose empty answer could pass for an empty book.
func (c *caller) checkBook(book string) error {
	if book == "" || c.Allows(book) {
		return nil
	}
	return problem(http.StatusForbidden, "the token %q may not see the book %q", c.Name, book)
}

// checkURL refuses whatever would be ignored: a filter that is dropped in silence gives a wrong total.
func checkURL(u *url.URL, op *huma.Operation) error {
	query, err := url.ParseQuery(u.RawQuery)
	if err != nil {
		return invalid("the query is not percent-encoded: %v", err)
	}
	var known []string
	for _, p := range op.Parameters {
		if p.In == "query" {
			known = append(known, p.Name)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(query)) {
		switch values := query[name]; {
		case !slices.Contains(known, name):
			return unknownParameter(name, known)
		case len(values) > 1:
			return invalid("%s is given %d times; give it once", name, len(values))
		case !isText(values[0]):
			return notText(name)
		}
	}
	if !isText(u.Path) {
		return notText("the path")
	}
	return nil
}

func unknownParameter(name string, known []string) error {
	if near := option.Nearest(name, known); near != "" {
		return invalid("unknown parameter %q; did you mean %q?", name, near)
	}
	if len(known) == 0 {
		return invalid("unknown parameter %q; this route takes none", name)
	}
	return invalid("unknown parameter %q; the known ones are %s", name, strings.Join(known, ", "))
}

// isText reports whether Postgres can take a string as text.
func isText(s string) bool { return utf8.ValidString(s) && !strings.ContainsRune(s, 0) }

func notText(what string) error { return invalid("%s holds a NUL, or bytes that are not UTF-8", what) }

func session(_ context.Context, c *caller, _ *struct{}) (*report.Session, error) {
	return &c.Session, nil
}
