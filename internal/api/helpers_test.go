package api_test

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/api"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/testenv"
)

// user calls an api. Every JSON answer is checked against the route's description.
type user struct {
	t          testing.TB
	url, token string
}

type answer struct {
	status int
	header http.Header
	body   string
}

var router = sync.OnceValues(api.Router)

func (u user) request(method, path, body string) *http.Request {
	u.t.Helper()
	r, err := http.NewRequestWithContext(u.t.Context(), method, u.url+path, strings.NewReader(body))
	testenv.Must(u.t, err)
	if u.token != "" {
		r.Header.Set("Authorization", "Bearer "+u.token)
	}
	return r
}

// do returns the whole answer, or of an event stream its first event.
func (u user) do(r *http.Request) answer {
	u.t.Helper()
	response, err := http.DefaultClient.Do(r)
	testenv.Must(u.t, err)
	defer response.Body.Close()
	a := answer{status: response.StatusCode, header: response.Header}
	if a.header.Get("Content-Type") == "text/event-stream" {
		a.body, _ = nextEvent(bufio.NewScanner(response.Body))
		return a
	}
	body, err := io.ReadAll(response.Body)
	testenv.Must(u.t, err)
	a.body = string(body)
	u.checkSchema(r, a)
	return a
}

func nextEvent(lines *bufio.Scanner) (data string, open bool) {
	for lines.Scan() {
		if data, ok := strings.CutPrefix(lines.Text(), "data: "); ok {
			return data, true
		}
	}
	return "", false
}

func (u user) checkSchema(r *http.Request, a answer) {
	u.t.Helper()
	document, find := router()
	_, path, _ := strings.Cut(find(r), " ")
	item, mediaType := document.Paths[path], a.header.Get("Content-Type")
	if item == nil || !strings.HasSuffix(mediaType, "json") {
		return
	}
	op, status := item.Get, "default"
	if r.Method == http.MethodPost {
		op = item.Post
	}
	if a.status == http.StatusOK || a.status == http.StatusAccepted {
		status = fmt.Sprint(a.status)
	}
	var (
		value  any
		result huma.ValidateResult
	)
	testenv.Must(u.t, json.Unmarshal([]byte(a.body), &value))
	huma.Validate(document.Components.Schemas, op.Responses[status].Content[mediaType].Schema, huma.NewPathBuffer(nil, 0), huma.ModeReadFromServer, value, &result)
	for _, err := range result.Errors {
		u.t.Errorf("%s is not as described: %.300v", r.URL.Path, err)
	}
}

// call sends "/path", or "/path BODY" by POST.
func (u user) call(line string) answer {
	u.t.Helper()
	path, body, post := strings.Cut(line, " ")
	if post {
		return u.do(u.request(http.MethodPost, path, body))
	}
	return u.do(u.request(http.MethodGet, path, ""))
}

func read[T any](u user, format string, args ...any) (document T) {
	u.t.Helper()
	line := fmt.Sprintf(format, args...)
	a := u.call(line)
	if a.status != http.StatusOK {
		u.t.Fatalf("%s: %d %s", line, a.status, a.body)
	}
	testenv.Must(u.t, json.Unmarshal([]byte(a.body), &document))
	return document
}

// rows follows a list's cursors, two rows at a time.
func rows[T any](u user, format string, args ...any) (all []T) {
	u.t.Helper()
	path := fmt.Sprintf(format, args...)
	if !strings.Contains(path, "?") {
		path += "?"
	}
	for cursor := ""; ; {
		page := read[report.Page[T]](u, "%s&limit=2&cursor=%s", path, cursor)
		if all, cursor = append(all, page.Items...), page.Next; cursor == "" {
			return all
		}
	}
}

// download returns a CSV's rows by column name.
func (u user) download(path string) (table []map[string]string) {
	u.t.Helper()
	a := u.call(path)
	records, err := csv.NewReader(strings.NewReader(a.body)).ReadAll()
	if a.status != http.StatusOK || err != nil || !strings.HasPrefix(a.header.Get("Content-Type"), "text/csv") {
		u.t.Fatalf("%s: %d, %v, in %s", path, a.status, err, a.body)
	}
	if names := slices.Compact(slices.Sorted(slices.Values(records[0]))); len(names) != len(records[0]) || names[0] == "" {
		u.t.Errorf("%s: the columns have no distinct names: %q", path, records[0])
	}
	for _, record := range records[1:] {
		row := make(map[string]string)
		for i, name := range records[0] {
			row[name] = record[i]
		}
		table = append(table, row)
	}
	return table
}

// refused expects a problem document whose detail holds some words.
func (u user) refused(line string, status int, words string) {
	u.t.Helper()
	u.call(line).expectProblem(u.t, line, status, words)
}

func (a answer) expectProblem(t testing.TB, what string, status int, words string) {
	t.Helper()
	var p report.Problem
	if json.Unmarshal([]byte(a.body), &p) != nil || a.header.Get("Content-Type") != "application/problem+json" ||
		a.status != status || p.Status != status || p.Code == "" || !strings.Contains(p.Detail, words) {
		t.Errorf("%.200s: got %d %.300s; want a problem %d with %q", what, a.status, a.body, status, words)
	}
}

// near compares to nine digits, or to 1e-9 for a number below 1.
func near(t testing.TB, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-9*max(1, math.Abs(want))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

// expect compares a list, as one text for each entry.
func expect[T any](t testing.TB, what string, list []T, show func(T) string, want ...string) {
	t.Helper()
	var got []string
	for _, entry := range list {
		got = append(got, show(entry))
	}
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %q\nwant %q", what, got, want)
	}
}

func words(parts ...any) string { return strings.TrimSpace(fmt.Sprintln(parts...)) }

func tradeID(v report.Valuation) string { return v.TradeID }
