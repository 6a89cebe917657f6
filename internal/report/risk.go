package report

import (
	"github.com/go-json-experiment/json/jsontext"

	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/valuation"
)

// Basis is what a calculation of risk started from.
type Basis struct {
	Runs []Latest `json:"runs" doc:"The runs whose markets were shifted"`
	*fx.Conversion
}

// ValueAtRisk is a historical simulation of some books.
type ValueAtRisk struct {
	risk.VaR
	Basis
}

// Margin is an estimate of portfolio margin.
type Margin struct {
	Totals   []MarginTotal           `json:"totals" doc:"For each currency"`
	Items    []risk.UnderlyingMargin `json:"items"`
	Failures []risk.FailedTrade      `json:"failures" doc:"The first 100"`
	Basis
}

// MarginTotal is the sum of the underlyings' margins in one currency.
type MarginTotal struct {
	Unit
	Margin    float64 `json:"margin"`
	Positions int     `json:"positions"`
	Failed    int     `json:"failed"`
}

// Buckets is Greeks divided along a dimension.
type Buckets struct {
	By     risk.Dimension     `json:"by"`
	Items  []risk.Bucket      `json:"items"`
	Totals []risk.BucketTotal `json:"totals" doc:"For each underlying"`
	Basis
}

// RiskSettings is the names that the pricers' file of risk settings gives.
type RiskSettings struct {
	ReportingCurrency string                 `json:"reporting_currency,omitzero"`
	Scenarios         []string               `json:"scenarios"`
	Periods           map[string]risk.Period `json:"periods"`
}

// RiskReplay is the comparison of an end of day's stored risk with the same worked out again.
type RiskReplay struct {
	Date         domain.Date       `json:"date"`
	Revision     int               `json:"revision"`
	Verdict      valuation.Verdict `json:"verdict" enum:"identical,different,other-engine"`
	Engine       string            `json:"engine"`
	ReplayEngine string            `json:"replay_engine"`
	Differences  []RiskDifference  `json:"differences"`
}

// RiskDifference is a book's line, or the inputs, that did not come out as stored.
type RiskDifference struct {
	Book     string `json:"book,omitzero"`
	Stored   string `json:"stored"`
	Replayed string `json:"replayed"`
}

// JobKind is what a job works out.
type JobKind string

// The kinds of job.
const (
	VaRJob       JobKind = "var"
	BacktestJob  JobKind = "backtest"
	ScenariosJob JobKind = "scenarios"
	MarginJob    JobKind = "margin"
	ReplayJob    JobKind = "replay"
	EndOfDayJob  JobKind = "eod"
)

// Submission is a job as it is handed to the pricers.
type Submission struct {
	ID      string         `json:"id"`
	Kind    JobKind        `json:"kind"`
	Request jsontext.Value `json:"request"`
	// Books are those that the job covers, and so that a token needs to see it. Nil is all.
	Books []string `json:"books,omitzero"`
}

// Scope returns the books that the job may read.
func (s *Submission) Scope() Scope { return Scope{AllBooks: s.Books == nil, Books: s.Books} }

// The statuses of a job, beside Failed.
const (
	Queued  Status = "queued"
	Running Status = "running"
	Done    Status = "done"
)

// Job is a calculation that the pricers share.
type Job struct {
	ID          string         `json:"id"`
	Kind        JobKind        `json:"kind"   enum:"var,backtest,scenarios,margin,replay,eod"`
	Status      Status         `json:"status" enum:"queued,running,done,failed"`
	Books       []string       `json:"books,omitzero" doc:"Absent for all"`
	Parts       int            `json:"parts" doc:"Known so far: a job may have several rounds"`
	PartsDone   int            `json:"parts_done"`
	SubmittedAt domain.Instant `json:"submitted_at,omitzero"`
	FinishedAt  domain.Instant `json:"finished_at,omitzero"`
	Reason      *domain.Reason `json:"reason,omitzero"`
}
