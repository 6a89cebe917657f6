package api

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/bus"
	"github.com/tickmark/tickmark/internal/jobs"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
)

// A question becomes a job if it is more work than so many prices by a formula, or if it turns out to take so long.
const (
	MaxInlineWork = 10_000_000
	MaxInlineTime = 30 * time.Second
)

// Download chooses between a document and one of its tables.
type Download struct {
	Format string `query:"format" enum:"json,csv"`
	Table  string `query:"table"  doc:"With format=csv, which of the answer's lists; by default items"`
}

// sheet is a list of a document, as CSV.
type sheet[Out any] struct {
	name  string
	write func(*Out) []byte
}

func sheetOf[Out, Row any](name string, rows func(*Out) []Row) sheet[Out] {
	columns := tableOf(reflect.TypeFor[Row]())
	return sheet[Out]{name, func(out *Out) []byte { return appendRows(columns.header(), columns, rows(out)) }}
}

// sheets are all the lists of a document. The first is the default.
type sheets[Out any] []sheet[Out]

// choose returns the sheet that is asked for, or nil for JSON.
func (all sheets[Out]) choose(d Download) (*sheet[Out], error) {
	if d.Format != "csv" && d.Table != "" {
		return nil, invalid("table goes with format=csv")
	}
	if d.Format != "csv" {
		return nil, nil
	}
	var names []string
	for i := range all {
		if names = append(names, all[i].name); d.Table == "" || d.Table == all[i].name {
			return &all[i], nil
		}
	}
	return nil, invalid("there is no table %q; this answer has %s", d.Table, strings.Join(names, ", "))
}

func (s *sheet[Out]) send(x *exchange, out *Out) error {
	if s == nil {
		return x.sendJSON(out)
	}
	x.beginCSV()
	x.send(s.write(out))
	return nil
}

func (s *server) describeAnswer(op *huma.Operation, out reflect.Type) {
	op.Responses["200"].Content = s.content(jsonType, out)
	op.Responses["200"].Content[csvType] = &huma.MediaType{Schema: &huma.Schema{Type: huma.TypeString}}
}

// download adds a route that answers with one document, or with one of its lists as CSV.
func download[In interface{ download() Download }, Out any](s *server, path, id, summary string, tables sheets[Out],
	answer func(context.Context, *caller, *In) (*Out, error),
) {
	op := handle(s, huma.Operation{Method: http.MethodGet, Path: path, OperationID: id, Summary: summary}, func(x *exchange, in *In) error {
		sheet, err := tables.choose((*in).download())
		if err != nil {
			return err
		}
		out, err := answer(x.r.Context(), x.caller, in)
		if err != nil {
			return err
		}
		return sheet.send(x, out)
	})
	s.describeAnswer(op, reflect.TypeFor[Out]())
}

func (d Download) download() Download { return d }

// question is the request of a job.
type question interface{ About() *analysis.Subject }

// calculation is a route that answers a small question at once, and makes a job of a large one.
type calculation[Body, Request, Out any] struct {
	kind   report.JobKind
	tables sheets[Out]
	// read turns the body into the request. If inline is not nil, the request is never a job, and inline may refuse it.
	read   func(*caller, *Body) (request *Request, inline func([]risk.Part) error, err error)
	answer func(*analysis.Analyst, context.Context, *Request) (*Out, error)
}

// asIs is the read of a body that is the request itself.
func asIs[Request any](_ *caller, in *Request) (*Request, func([]risk.Part) error, error) {
	return in, nil, nil
}

// errLarge says that a question should be a job.
var errLarge = errors.New("too much work for one call")

func (c calculation[Body, Request, Out]) mount(s *server, path, id, summary string) {
	op := handle(s, huma.Operation{Method: http.MethodPost, Path: path, OperationID: id, Summary: summary}, func(x *exchange, d *Download) error {
		return c.serve(s, x, *d)
	})
	op.RequestBody = &huma.RequestBody{Required: true, Content: s.content(jsonType, reflect.TypeFor[Body]())}
	s.describeAnswer(op, reflect.TypeFor[Out]())
	op.Responses["202"] = &huma.Response{Description: "It has become a job", Content: s.content(jsonType, reflect.TypeFor[report.Job]())}
	s.results[c.kind] = resultOf(c.tables)
}

func (c calculation[Body, Request, Out]) serve(s *server, x *exchange, d Download) error {
	var body Body
	sheet, err := c.tables.choose(d)
	if err == nil {
		err = x.receive(&body)
	}
	if err != nil {
		return err
	}
	request, inline, err := c.read(x.caller, &body)
	if err != nil {
		return err
	}
	subject := any(request).(question).About()
	if err := x.checkSubject(subject); err != nil {
		return err
	}
	var out *Out
	err = s.calculate(x.r.Context(), func(ctx context.Context) (err error) {
		if inline == nil && s.Bus != nil {
			var cancel context.CancelFunc
			ctx, cancel = context.WithTimeoutCause(ctx, MaxInlineTime, errLarge)
			defer cancel()
		}
		if inline == nil {
			inline = s.budget(subject.Job)
		}
		if out, err = c.answer(s.analyst(x.caller, inline), ctx, request); err != nil && ctx.Err() != nil {
			return context.Cause(ctx)
		}
		return err
	})
	switch {
	case errors.Is(err, errLarge): // as a rule, the question has by now been checked against the positions
		return s.submit(x, c.kind, request, subject.Within(x.Scope))
	case err != nil:
		return err
	}
	return sheet.send(x, out)
}

// budget lets a small question through. Without NATS there are no jobs, and only the limit on time holds.
func (s *server) budget(job bool) func([]risk.Part) error {
	first := true
	return func(parts []risk.Part) error {
		large := first && (job || s.Bus != nil && risk.Work(parts...) > MaxInlineWork)
		if first = false; large {
			return errLarge
		}
		return nil
	}
}

func (s *server) analyst(c *caller, admit func([]risk.Part) error) *analysis.Analyst {
	return &analysis.Analyst{Store: s.Store, Scope: c.Scope, StaleAfter: s.StaleAfter, Evaluator: func(ctx context.Context, parts []risk.Part) ([]*risk.Result, error) {
		if err := admit(parts); err != nil {
			return nil, err
		}
		return risk.InProcess(ctx, parts)
	}}
}

func (c *caller) checkSubject(s *analysis.Subject) error {
	if reason := s.Check(); reason != nil {
		return reason
	}
	for _, book := range s.Named() {
		if err := c.checkBook(book); err != nil {
			return err
		}
	}
	return nil
}

// submit hands a question to the pricers, and answers with the job.
func (s *server) submit(x *exchange, kind report.JobKind, request any, scope report.Scope) (err error) {
	job := &report.Submission{Kind: kind}
	if !scope.AllBooks {
		job.Books = append([]string{}, scope.Books...)
	}
	if job.Request, err = json.Marshal(request); err != nil {
		return err
	}
	if err = bus.ErrNoPricer; s.Bus != nil {
		err = jobs.Submit(x.r.Context(), s.Bus, job)
	}
	switch {
	case errors.Is(err, store.ErrTooManyJobs):
		return problem(http.StatusTooManyRequests, "the limit of %d unfinished jobs is reached; try again shortly", store.MaxWaitingJobs)
	case errors.Is(err, bus.ErrJobTooLong):
		return tooMuch("%s; ask for fewer scenarios at a time", err)
	case err != nil:
		return problem(http.StatusServiceUnavailable, "this is a job, and no pricer took it (%s); try again shortly", err)
	}
	stored, err := x.Job(x.r.Context(), job.ID)
	if errors.Is(err, store.ErrNotFound) { // the api may read a replica that is behind
		stored, err = &report.Job{ID: job.ID, Kind: kind, Status: report.Queued, Books: job.Books}, nil
	}
	if err != nil {
		return err
	}
	return x.sendJob(stored)
}

// sendJob says that the answer is still to come, and where it will be.
func (x *exchange) sendJob(job *report.Job) error {
	x.w.Header().Set("Location", fmt.Sprintf("%sjobs/%s/result", prefix, job.ID))
	x.w.Header().Set("Content-Type", jsonType)
	x.w.WriteHeader(http.StatusAccepted)
	return x.sendJSON(job)
}

// resultSender sends the stored answer of one kind of job.
type resultSender func(x *exchange, d Download, answer []byte) error

func resultOf[Out any](tables sheets[Out]) resultSender {
	return func(x *exchange, d Download, answer []byte) error {
		var out Out
		sheet, err := tables.choose(d)
		if err == nil {
			err = json.Unmarshal(answer, &out)
		}
		if err != nil {
			return err
		}
		return sheet.send(x, &out)
	}
}

// JobPath names a job.
type JobPath struct {
	ID string `path:"id"`
}

func job(ctx context.Context, c *caller, in *JobPath) (*report.Job, error) {
	j, err := c.Job(ctx, in.ID)
	return j, missing(err, "there is no job %q for this token; a job is kept for %.0f hours after it has finished", in.ID, jobs.Keep.Hours())
}

type resultQuery struct {
	JobPath
	Download
}

func (s *server) routeJobResult() {
	op := handle(s, huma.Operation{
		Method: http.MethodGet, Path: "/v1/jobs/{id}/result", OperationID: "get-job-result", Summary: "What the route that made the job would have answered",
	}, func(x *exchange, in *resultQuery) error {
		j, err := job(x.r.Context(), x.caller, &in.JobPath)
		switch {
		case err != nil:
			return err
		case j.Status == report.Failed:
			return j.Reason
		case j.Status != report.Done:
			return x.sendJob(j)
		}
		answer, err := x.JobResult(x.r.Context(), j)
		if err != nil {
			return err
		}
		return s.results[j.Kind](x, in.Download, answer)
	})
	op.Responses["200"].Content = map[string]*huma.MediaType{jsonType: {Schema: &huma.Schema{Type: huma.TypeObject}}, csvType: {Schema: &huma.Schema{Type: huma.TypeString}}}
	op.Responses["202"] = &huma.Response{Description: "It is not finished", Content: s.content(jsonType, reflect.TypeFor[report.Job]())}
}
