package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/store"
)

// codes name the statuses that the API answers with.
var codes = map[int]option.Code{
	http.StatusBadRequest:            option.InvalidInput,
	http.StatusUnauthorized:          "unauthorized",
	http.StatusForbidden:             "forbidden",
	http.StatusNotFound:              "not_found",
	http.StatusMethodNotAllowed:      "method_not_allowed",
	http.StatusRequestTimeout:        "timeout",
	http.StatusConflict:              "altered",
	http.StatusGone:                  report.Dropped,
	http.StatusRequestEntityTooLarge: option.LimitExceeded,
	http.StatusUnprocessableEntity:   option.InvalidInput,
	http.StatusTooManyRequests:       "busy",
	http.StatusInternalServerError:   option.Internal,
	http.StatusServiceUnavailable:    "unavailable",
}

// reasonStatuses are those of the reasons that are not plain bad input.
var reasonStatuses = map[option.Code]int{
	analysis.NotFound:    http.StatusNotFound,
	report.Dropped:       http.StatusGone,
	domain.Malformed:     http.StatusBadRequest,
	option.LimitExceeded: http.StatusRequestEntityTooLarge,
	option.Cancelled:     http.StatusRequestTimeout,
	option.Internal:      http.StatusInternalServerError,
}

func problem(status int, format string, args ...any) *report.Problem {
	return &report.Problem{Title: http.StatusText(status), Status: status, Detail: fmt.Sprintf(format, args...), Code: codes[status]}
}

func invalid(format string, args ...any) *report.Problem {
	return problem(http.StatusUnprocessableEntity, format, args...)
}

func notFound(format string, args ...any) *report.Problem {
	return problem(http.StatusNotFound, format, args...)
}

// missing gives store.ErrNotFound the words for what was not found, and passes any other error on.
func missing(err error, format string, args ...any) error {
	if errors.Is(err, store.ErrNotFound) {
		return notFound(format, args...)
	}
	return err
}

// huma words its own refusals through this hook, which is global.
func init() {
	huma.NewError = func(status int, message string, causes ...error) huma.StatusError {
		var details []string
		for _, cause := range causes {
			if d, ok := errors.AsType[*huma.ErrorDetail](cause); ok {
				details = append(details, fmt.Sprintf("%s: %s", d.Location[strings.IndexByte(d.Location, '.')+1:], d.Message))
			}
		}
		if details != nil {
			message = strings.Join(details, "; ")
		}
		return problem(status, "%s", message)
	}
}

// problemOf is the one place where errors become statuses. The words of a fault of ours go to the log alone.
func (s *server) problemOf(ctx context.Context, err error) *report.Problem {
	if p, ok := errors.AsType[*report.Problem](err); ok {
		return p
	}
	if reason, ok := errors.AsType[*domain.Reason](err); ok {
		p := invalid("%s", reason.Message)
		if status, special := reasonStatuses[reason.Code]; special {
			p = problem(status, "%s", reason.Message)
		}
		p.Code, p.Field = reason.Code, reason.Field
		return p
	}
	if dropped, ok := errors.AsType[*reader.DroppedError](err); ok {
		return problem(http.StatusGone, "%s", dropped)
	}
	if errors.Is(err, reader.ErrAltered) {
		return problem(http.StatusConflict, "%s", err)
	}
	if errors.Is(err, reader.ErrPending) {
		return problem(http.StatusServiceUnavailable, "%s; try again shortly", err)
	}
	if ctx.Err() != nil {
		return problem(http.StatusRequestTimeout, "the caller gave up")
	}
	s.Log.ErrorContext(ctx, "a request failed", "error", err)
	if errors.Is(err, context.DeadlineExceeded) || s.Store.Ready(ctx) != nil {
		return problem(http.StatusServiceUnavailable, "the database is away, busy or at another schema version; try again shortly, and see /readyz")
	}
	return problem(http.StatusInternalServerError, "the request failed on a fault in Tickmark; the api's log has the cause")
}

// refuse answers with the problem that err stands for.
func (s *server) refuse(w http.ResponseWriter, r *http.Request, err error) {
	p := s.problemOf(r.Context(), err)
	switch p.Status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer realm="tickmark"`)
	case http.StatusTooManyRequests, http.StatusServiceUnavailable:
		w.Header().Set("Retry-After", "1")
	}
	w.Header().Set("Content-Type", p.ContentType(""))
	w.WriteHeader(p.Status)
	_ = json.MarshalWrite(w, p, lenient) // the caller has gone
}

// lenient shows bytes that are not UTF-8, as a refused payload or a URL may hold, as U+FFFD.
var lenient = jsontext.AllowInvalidUTF8(true)
