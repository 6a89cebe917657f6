package api

import (
	"cmp"
	stdjson "encoding/json"
	"io"
	"net/http"
	"path"
	"reflect"
	"sync"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
)

func init() { huma.DefaultArrayNullable = false } // an empty list is sent as []

// describe returns the frame of the OpenAPI document, which each route adds itself to.
func describe(version string) huma.Config {
	schemas := huma.NewMapRegistry("#/components/schemas/", schemaName)
	schemas.RegisterTypeAlias(reflect.TypeFor[domain.Instant](), reflect.TypeFor[time.Time]())
	schemas.RegisterTypeAlias(reflect.TypeFor[jsontext.Value](), reflect.TypeFor[stdjson.RawMessage]())
	format := huma.Format{Marshal: func(w io.Writer, v any) error { return json.MarshalWrite(w, v, lenient) }}
	return huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title: "Tickmark", Version: cmp.Or(version, "devel"),
				Description: "Valuations, totals, lifecycle, end of day and audit. No route changes data.",
			},
			Components: &huma.Components{
				Schemas:         schemas,
				SecuritySchemes: map[string]*huma.SecurityScheme{"token": {Type: "http", Scheme: "bearer", Description: "Needed if the service has tokens"}},
			},
			Security: []map[string][]string{{"token": {}}, {}},
		},
		Formats: map[string]huma.Format{jsonType: format, "json": format},
	}
}

// schemaName tells the calculator's types, whose times are in years, from the market's of the same names, and a
// scenario that is asked for from the one in the answer.
func schemaName(t reflect.Type, hint string) string {
	for t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch path.Base(t.PkgPath()) {
	case "calculator":
		return "Calculator" + t.Name()
	case "risk":
		return "Risk" + t.Name()
	}
	return huma.DefaultSchemaNamer(t, hint)
}

func (s *server) content(mediaType string, t reflect.Type) map[string]*huma.MediaType {
	return map[string]*huma.MediaType{mediaType: {Schema: s.api.OpenAPI().Components.Schemas.Schema(t, true, "")}}
}

func oneOf[A, B any](r huma.Registry) *huma.Schema {
	return &huma.Schema{OneOf: []*huma.Schema{r.Schema(reflect.TypeFor[A](), true, ""), r.Schema(reflect.TypeFor[B](), true, "")}}
}

// mountOperations adds the routes that hold no book's data.
func (s *server) mountOperations() {
	if s.Operations == nil {
		return
	}
	for name, summary := range map[string]string{
		"healthz": "The process is alive", "readyz": "Its servers answer; 503 says which does not", "metrics": "Prometheus metrics",
	} {
		s.mux.Handle("/"+name, s.Operations)
		s.api.OpenAPI().AddOperation(&huma.Operation{
			Method: http.MethodGet, Path: "/" + name, OperationID: name, Summary: summary, Tags: []string{"operations"},
			Security: []map[string][]string{{}}, Responses: map[string]*huma.Response{"200": {Description: "OK"}},
		})
	}
}

func (s *server) mountDocument() {
	document := sync.OnceValues(s.api.OpenAPI().MarshalJSON)
	s.mux.HandleFunc("GET /openapi.json", func(w http.ResponseWriter, r *http.Request) {
		text, err := document()
		if err != nil {
			s.refuse(w, r, err)
			return
		}
		w.Header().Set("Content-Type", jsonType)
		_, _ = w.Write(text) // fails only if the caller has gone
	})
}
