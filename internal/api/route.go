package api

import (
	"bytes"
	"context"
	"errors"
	"io"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
)

// huma reads and checks each route's parameters, and describes the routes. Bodies are read and written here, by the
// same rules as the messages on NATS.

// exchange is a request that has been admitted, and its answer.
type exchange struct {
	*caller
	w http.ResponseWriter
	r *http.Request
}

// handle adds a route that takes the parameters In, and returns its description. An error must come before any output.
func handle[In any](s *server, op huma.Operation, serve func(*exchange, *In) error) *huma.Operation {
	op.Tags = []string{strings.Split(op.Path, "/")[2]}
	huma.Register(s.api, op, func(ctx context.Context, in *In) (*huma.StreamResponse, error) {
		return &huma.StreamResponse{Body: func(h huma.Context) {
			r, w := humago.Unwrap(h)
			if err := serve(&exchange{ctx.Value(callerKey{}).(*caller), w, r}, in); err != nil {
				s.refuse(w, r, err)
			}
		}}, nil
	})
	if op.Method == http.MethodPost {
		return s.api.OpenAPI().Paths[op.Path].Post
	}
	return s.api.OpenAPI().Paths[op.Path].Get
}

// get adds a route that answers with one document.
func get[In, Out any](s *server, path, id, summary string, answer func(context.Context, *caller, *In) (*Out, error)) {
	op := handle(s, huma.Operation{Method: http.MethodGet, Path: path, OperationID: id, Summary: summary}, func(x *exchange, in *In) error {
		out, err := answer(x.r.Context(), x.caller, in)
		if err != nil {
			return err
		}
		return x.sendJSON(out)
	})
	op.Responses["200"].Content = s.content(jsonType, reflect.TypeFor[Out]())
}

// post adds a calculation.
func post[Body, Out any](s *server, path, id, summary string, answer func(context.Context, *caller, *Body) (*Out, error)) {
	op := handle(s, huma.Operation{Method: http.MethodPost, Path: path, OperationID: id, Summary: summary}, func(x *exchange, _ *struct{}) error {
		var (
			body Body
			out  *Out
		)
		if err := x.receive(&body); err != nil {
			return err
		}
		if err := s.calculate(x.r.Context(), func(ctx context.Context) (err error) {
			out, err = answer(ctx, x.caller, &body)
			return err
		}); err != nil {
			return err
		}
		return x.sendJSON(out)
	})
	op.RequestBody = &huma.RequestBody{Required: true, Content: s.content(jsonType, reflect.TypeFor[Body]())}
	op.Responses["200"].Content = s.content(jsonType, reflect.TypeFor[Out]())
}

// selfReader is a body that is not one JSON object.
type selfReader interface{ read(text []byte) error }

// receive reads the body as JSON, whatever its Content-Type says.
func (x *exchange) receive(body any) error {
	const tooLong = "the body is longer than the limit of %d bytes"
	if x.r.ContentLength > MaxBodyBytes {
		return tooMuch(tooLong, MaxBodyBytes)
	}
	connection := http.NewResponseController(x.w)
	_ = connection.SetReadDeadline(time.Now().Add(transferTimeout)) // where there can be none, the read just goes on
	text, err := io.ReadAll(http.MaxBytesReader(x.w, x.r.Body, MaxBodyBytes))
	if _, long := errors.AsType[*http.MaxBytesError](err); long {
		return tooMuch(tooLong, MaxBodyBytes)
	}
	if err != nil {
		return problem(http.StatusRequestTimeout, "the body did not arrive whole within %v", transferTimeout)
	}
	_ = connection.SetReadDeadline(time.Time{})     // or it would end the calculation
	text = bytes.TrimPrefix(text, []byte("\ufeff")) // as Windows saves a file
	if own, ok := body.(selfReader); ok {
		return own.read(text)
	}
	if reason := domain.Unmarshal(text, body); reason != nil {
		return reason
	}
	return nil
}

const jsonType = "application/json"

// sendJSON encodes the whole document first, so that a failure is a problem and not half an answer.
func (x *exchange) sendJSON(document any) error {
	text, err := json.Marshal(document, lenient)
	if err != nil {
		return err
	}
	x.w.Header().Set("Content-Type", jsonType)
	x.send(append(text, '\n'))
	return nil
}

// send writes a part of the answer, and reports whether the caller is still there.
func (x *exchange) send(part []byte) bool {
	_ = http.NewResponseController(x.w).SetWriteDeadline(time.Now().Add(transferTimeout)) // as in receive
	_, err := x.w.Write(part)
	return err == nil
}
