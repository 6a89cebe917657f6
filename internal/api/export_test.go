package api

import (
	"net/http"

	"github.com/danielgtaylor/huma/v2"
)

// Router returns the routes as they are registered, and a function that finds the one which a request would reach.
func Router() (*huma.OpenAPI, func(*http.Request) (pattern string)) {
	s := newServer(Config{})
	return s.api.OpenAPI(), func(r *http.Request) string {
		_, pattern := s.mux.Handler(r)
		return pattern
	}
}
