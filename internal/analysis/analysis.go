// Package analysis answers questions of risk. It reads the positions, rates and history that a question needs, has
// package risk revalue them, and makes the document. The api does so for a small question, and a pricer for a job.
package analysis

import (
	"cmp"
	"context"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/store"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Analyst answers questions about the books of one scope.
type Analyst struct {
	Store     *store.Store
	Scope     report.Scope
	Evaluator risk.Evaluator
	// StaleAfter is the age at which the price of a currency pair is stale.
	StaleAfter time.Duration
}

// NotFound is the code of a question about something that does not exist.
const NotFound option.Code = "not_found"

func invalid(field, format string, args ...any) *domain.Reason {
	return domain.Refuse(option.InvalidInput, field, format, args...)
}

// Subject says which positions a question is about. By default they are all that the token sees.
type Subject struct {
	Book              string   `json:"book,omitzero"`
	Books             []string `json:"books,omitzero"      doc:"Several, in place of book"`
	Underlying        string   `json:"underlying,omitzero" doc:"Only the positions in this underlying"`
	Trade             string   `json:"trade,omitzero"      doc:"A trade's id, in place of a book"`
	ReportingCurrency string   `json:"reporting_currency,omitzero"`
	Job               bool     `json:"job,omitzero" doc:"Make it a job, however small it is"`
}

// MaxBooks bounds the books that a question names.
const MaxBooks = 1000

// About returns the subject of any question that embeds one.
func (s *Subject) About() *Subject { return s }

// Named returns the books that the question names.
func (s *Subject) Named() []string {
	if s.Book != "" {
		return []string{s.Book}
	}
	return s.Books
}

// Check refuses a subject that does not say one clear thing.
func (s *Subject) Check() *domain.Reason {
	names := s.Book + s.Underlying + s.Trade + s.ReportingCurrency + strings.Join(s.Books, "")
	switch {
	case !utf8.ValidString(names) || strings.ContainsRune(names, 0):
		return invalid("", "book, trade or underlying holds a NUL, or bytes that are not UTF-8")
	case s.Book != "" && s.Books != nil:
		return invalid("books", "book and books say the same thing; give one")
	case s.Books != nil && len(s.Books) == 0 || slices.Contains(s.Books, ""):
		return invalid("books", "books is empty, or has an empty name; leave it out for all books")
	case len(s.Books) > MaxBooks:
		return domain.Refuse(option.LimitExceeded, "books", "books has %d names; the limit is %d", len(s.Books), MaxBooks)
	}
	return nil
}

// Within returns the part of a scope that the question is about.
func (s *Subject) Within(scope report.Scope) report.Scope {
	if s.Named() == nil {
		return scope
	}
	return report.Scope{Books: slices.DeleteFunc(slices.Clone(s.Named()), func(book string) bool { return !scope.Allows(book) })}
}

func (a *Analyst) reader() reader.Reader { return reader.New(a.Store, a.Scope) }

// positions is a portfolio, and what the answer says of it.
type positions struct {
	risk.Portfolio
	report.Basis
}

// positions returns the latest runs, cut down to the positions that are asked for. more are the runs of trades that
// are only proposed: with those, there need be no others.
func (a *Analyst) positions(ctx context.Context, s *Subject, more ...*valuation.Run) (*positions, error) {
	r := reader.New(a.Store, s.Within(a.Scope))
	for _, book := range s.Books { // a misspelt one would leave its risk out in silence
		if found, err := r.HasBook(ctx, book); err != nil {
			return nil, err
		} else if !found {
			return nil, domain.Refuse(NotFound, "books", "there is no book %.128q", book)
		}
	}
	runs, err := r.Holdings(ctx, reader.Filter{Underlying: s.Underlying, Trade: s.Trade})
	if err != nil {
		return nil, err
	}
	if len(runs) == 0 && (len(more) == 0 || s.Book+s.Trade+s.Underlying != "") {
		if name := cmp.Or(s.Trade, s.Book, s.Underlying); name != "" {
			return nil, domain.Refuse(NotFound, "", "%.128q has no position to revalue: it is unknown, or cancelled, or outside the other filters", name)
		}
		return nil, domain.Refuse(NotFound, "", "there is no position to revalue; book some trades first")
	}
	p := &positions{Portfolio: risk.Portfolio{Runs: runs}}
	for _, run := range runs {
		books := make(map[string]bool)
		latest := report.Latest{RunID: run.ID, Underlying: run.Underlying, ValuedAt: run.Clock, Spot: run.Spot.Price}
		for _, h := range run.Holdings {
			if !books[h.Trade.Book] {
				books[h.Trade.Book], latest.Books = true, append(latest.Books, h.Trade.Book)
			}
		}
		p.Basis.Runs = append(p.Basis.Runs, latest)
	}
	if s.ReportingCurrency == "" {
		return p, nil
	}
	moment, err := r.Moment(ctx, 0)
	if err != nil {
		return nil, err
	}
	pairs, err := r.LatestPairs(ctx, moment, a.StaleAfter)
	p.Conversion = fx.New(pairs).Into(s.ReportingCurrency)
	p.Reporting = risk.NewReporting(p.Conversion, slices.Concat(runs, more))
	return p, err
}

// Answer works out a job, and returns its answer as JSON.
func (a *Analyst) Answer(ctx context.Context, job *report.Submission) ([]byte, error) {
	switch job.Kind {
	case report.VaRJob:
		return answer(ctx, job, a.VaR)
	case report.BacktestJob:
		return answer(ctx, job, a.Backtest)
	case report.ScenariosJob:
		return answer(ctx, job, a.Scenarios)
	case report.MarginJob:
		return answer(ctx, job, a.Margin)
	case report.ReplayJob:
		return answer(ctx, job, a.Replay)
	case report.EndOfDayJob:
		return answer(ctx, job, func(ctx context.Context, day *closingRequest) (*report.Page[risk.ClosingRisk], error) {
			return a.close(ctx, job.ID, day)
		})
	}
	return nil, domain.Refuse(option.Unsupported, "", "this release of the pricer knows no job of the kind %.128q", job.Kind)
}

func answer[In, Out any](ctx context.Context, job *report.Submission, work func(context.Context, *In) (*Out, error)) ([]byte, error) {
	var in In
	if reason := domain.Unmarshal(job.Request, &in); reason != nil {
		return nil, reason
	}
	out, err := work(ctx, &in)
	if err != nil {
		return nil, err
	}
	body, err := json.Marshal(out)
	if err != nil {
		return nil, domain.Refuse(option.Internal, "", "the answer cannot be written: %v", err)
	}
	return body, nil
}
