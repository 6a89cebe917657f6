package api

import (
	"cmp"
	"context"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/limits"
	"github.com/tickmark/tickmark/internal/reader"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

func (s *server) routeRisk() {
	s.results = map[report.JobKind]resultSender{report.EndOfDayJob: resultOf(closingSheets)}
	calculation[scenarioRequest, analysis.ScenariosRequest, report.Scenarios]{
		report.ScenariosJob, sheets[report.Scenarios]{sheetOf("items", (*report.Scenarios).Lines)}, readScenarios, (*analysis.Analyst).Scenarios,
	}.mount(s, "/v1/scenarios", "scenarios", "Revalue positions in full under a grid or a list of scenarios")
	calculation[analysis.VaRRequest, analysis.VaRRequest, report.ValueAtRisk]{
		report.VaRJob, varSheets, asIs[analysis.VaRRequest], (*analysis.Analyst).VaR,
	}.mount(s, "/v1/var", "var", "Historical value at risk and expected shortfall")
	calculation[analysis.BacktestRequest, analysis.BacktestRequest, risk.Backtest]{
		report.BacktestJob, backtestSheets, asIs[analysis.BacktestRequest], (*analysis.Analyst).Backtest,
	}.mount(s, "/v1/var/backtest", "backtest", "Test value at risk by holding today's positions through history")
	download(s, "/v1/var/history", "get-var-history", "Each end of day's value at risk against the next day's P&L", backtestSheets, s.varHistory)
	calculation[analysis.ReplayRequest, analysis.ReplayRequest, report.RiskReplay]{
		report.ReplayJob, sheets[report.RiskReplay]{sheetOf("differences", func(r *report.RiskReplay) []report.RiskDifference { return r.Differences })},
		readReplay, (*analysis.Analyst).Replay,
	}.mount(s, "/v1/var/replay", "replay-risk", "Work out an end of day's stored risk again, and compare it bit for bit")
	calculation[analysis.MarginRequest, analysis.MarginRequest, report.Margin]{
		report.MarginJob, sheets[report.Margin]{sheetOf("items", func(m *report.Margin) []risk.UnderlyingMargin { return m.Items })},
		asIs[analysis.MarginRequest], (*analysis.Analyst).Margin,
	}.mount(s, "/v1/margin", "margin", "An estimate of portfolio margin")

	download(s, "/v1/risk", "get-risk", "Greeks by bucket", sheets[report.Buckets]{
		sheetOf("items", func(b *report.Buckets) []risk.Bucket { return b.Items }),
		sheetOf("totals", func(b *report.Buckets) []risk.BucketTotal { return b.Totals }),
	}, s.buckets)
	get(s, "/v1/risk/settings", "get-risk-settings", "The named scenarios and periods", riskSettings)
	download(s, "/v1/eod/{date}/risk", "get-eod-risk", "The value at risk, margin and named scenarios that an end of day stored", closingSheets, closingRisk)

	list(s, "/v1/limits", "list-limits", "The limits, each with its use", s.limits)
	list(s, "/v1/alerts", "list-alerts", "Breaches of limits and their ends, newest first", alerts)

	list(s, "/v1/jobs", "list-jobs", "Jobs, newest first", listJobs)
	get(s, "/v1/jobs/{id}", "get-job", "How far a job has come", job)
	s.routeJobResult()
}

// varSummary is the headline of value at risk, as one line.
type varSummary struct {
	risk.Loss
	Currency   string      `json:"currency"`
	Confidence float64     `json:"confidence"`
	Days       int         `json:"days"`
	Horizon    int         `json:"horizon"`
	From       domain.Date `json:"from,omitzero"`
	To         domain.Date `json:"to,omitzero"`
	Failed     int         `json:"failed"`
	Complete   bool        `json:"complete"`
}

var varSheets = sheets[report.ValueAtRisk]{
	sheetOf("items", func(v *report.ValueAtRisk) []risk.DayPnL { return v.Items }),
	sheetOf("summary", func(v *report.ValueAtRisk) []varSummary {
		return []varSummary{{v.Loss, v.Currency, v.Confidence, v.Days, v.Horizon, v.From, v.To, v.Failed, v.Complete}}
	}),
	sheetOf("worst", func(v *report.ValueAtRisk) []risk.DayPnL { return v.Worst }),
	sheetOf("books", func(v *report.ValueAtRisk) []risk.Contribution { return v.Contributions.Books }),
	sheetOf("underlyings", func(v *report.ValueAtRisk) []risk.Contribution { return v.Contributions.Underlyings }),
	sheetOf("trades", func(v *report.ValueAtRisk) []risk.Contribution { return v.Contributions.Trades }),
	sheetOf("histogram", func(v *report.ValueAtRisk) []risk.Bin { return v.Histogram }),
	sheetOf("factors", func(v *report.ValueAtRisk) []risk.FactorMoves { return v.Factors }),
	sheetOf("short_history", func(v *report.ValueAtRisk) []risk.ShortHistory { return v.ShortHistory }),
}

var backtestSheets = sheets[risk.Backtest]{sheetOf("items", func(b *risk.Backtest) []risk.TestedDay { return b.Items })}

// closingScenario is a named scenario of one book at the end of a day.
type closingScenario struct {
	Date     domain.Date `json:"date"`
	Book     string      `json:"book"`
	Currency string      `json:"currency"`
	risk.NamedOutcome
}

var closingSheets = sheets[report.Page[risk.ClosingRisk]]{
	sheetOf("items", (*report.Page[risk.ClosingRisk]).Rows),
	sheetOf("scenarios", func(p *report.Page[risk.ClosingRisk]) (lines []closingScenario) {
		for _, row := range p.Items {
			for _, outcome := range row.Scenarios {
				lines = append(lines, closingScenario{row.Date, row.Book, row.Currency, outcome})
			}
		}
		return lines
	}),
}

func (c *caller) checkFirm(what string) error {
	if c.AllBooks {
		return nil
	}
	return problem(http.StatusForbidden, "%s is the whole firm's, and the token %q sees only some books", what, c.Name)
}

func readReplay(c *caller, in *analysis.ReplayRequest) (*analysis.ReplayRequest, func([]risk.Part) error, error) {
	return in, nil, c.checkFirm("an end of day's risk")
}

type varHistoryQuery struct {
	Book string `query:"book" doc:"By default the firm"`
	From date   `query:"from" doc:"The first date that is tested"`
	To   date   `query:"to"`
	Download
}

func (s *server) varHistory(ctx context.Context, c *caller, in *varHistoryQuery) (*risk.Backtest, error) {
	if in.Book == "" {
		if err := c.checkFirm("without a book, the value at risk"); err != nil {
			return nil, err
		}
	}
	rows, err := c.RiskHistory(ctx, in.Book, in.From.Date, in.To.Date)
	return risk.BacktestOf(rows, in.From.Date), err
}

type closingRiskQuery struct {
	Date date   `path:"date" doc:"YYYY-MM-DD"`
	Book string `query:"book"`
	Download
}

func closingRisk(ctx context.Context, c *caller, in *closingRiskQuery) (*report.Page[risk.ClosingRisk], error) {
	day, err := c.ClosingRisk(ctx, in.Date.Date, 0)
	if err == nil && day.ID == 0 {
		err = notFound("no risk is stored for %s: it follows the end of day, as a job, if the pricers have risk settings (--risk) or there is a limit on it", in.Date)
	}
	return &report.Page[risk.ClosingRisk]{Items: slices.DeleteFunc(day.Rows, func(r risk.ClosingRisk) bool { return in.Book != "" && r.Book != in.Book })}, err
}

func riskSettings(ctx context.Context, c *caller, _ *struct{}) (*report.RiskSettings, error) {
	settings, err := c.RiskSettings(ctx)
	if err != nil {
		return nil, err
	}
	answer := &report.RiskSettings{ReportingCurrency: settings.ReportingCurrency, Periods: settings.Periods}
	for _, scenario := range settings.Scenarios { // no more than the names: a scenario's underlyings say what other books hold
		answer.Scenarios = append(answer.Scenarios, scenario.Name)
	}
	return answer, nil
}

// MaxLadder bounds the steps of a ladder.
const MaxLadder = 101

type bucketQuery struct {
	Selection
	By                string `query:"by" doc:"underlying (the default), expiry, strike, both (or expiry,strike), pillar, dividend or spot"`
	SpotShift         string `query:"spot_shift" doc:"With by=spot, fractions of the spot, separated by commas; by default -0.2 to 0.2"`
	ReportingCurrency string `query:"reporting_currency"`
	Download
}

func (q *bucketQuery) ladder() (shifts []float64, err error) {
	if q.SpotShift != "" && q.By != string(risk.BySpot) {
		return nil, invalid("spot_shift goes with by=spot")
	}
	for text := range strings.SplitSeq(cmp.Or(q.SpotShift, "-0.2,-0.15,-0.1,-0.05,-0.02,0,0.02,0.05,0.1,0.15,0.2"), ",") {
		x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		if err != nil || math.IsNaN(x) {
			return nil, invalid("spot_shift has %.40q, which is not a number", text)
		}
		if reason := (risk.Shift{Spot: x}).Check(); reason != nil {
			return nil, reason
		}
		if shifts = append(shifts, x); len(shifts) > MaxLadder {
			return nil, tooMuch("spot_shift has more than the limit of %d steps", MaxLadder)
		}
	}
	return shifts, nil
}

func (s *server) buckets(ctx context.Context, c *caller, in *bucketQuery) (answer *report.Buckets, err error) {
	by := risk.Dimension(cmp.Or(in.By, string(risk.ByUnderlying)))
	if in.By == "both" || in.By == "strike,expiry" {
		by = risk.ByExpiryAndStrike
	}
	if !slices.Contains(risk.Dimensions(), by) {
		return nil, invalid("by is %.40q; give one of %q", in.By, risk.Dimensions())
	}
	ladder, err := in.ladder()
	if err != nil {
		return nil, err
	}
	subject := &analysis.Subject{Book: in.Book, Underlying: in.Underlying, Trade: in.Trade, ReportingCurrency: in.ReportingCurrency}
	err = s.calculate(ctx, func(ctx context.Context) (err error) {
		answer, err = s.analyst(c, nil).Buckets(ctx, subject, by, ladder)
		return err
	})
	return answer, err
}

type limitQuery struct {
	Book   string      `query:"book"`
	Status risk.Status `query:"status" enum:"inside,breached,unknown"`
	Paging
}

func (s *server) limits(ctx context.Context, c *caller, in *limitQuery, w reader.Window) (*report.Page[report.LimitUse], *reader.Bookmark, error) {
	all, err := limits.Uses(ctx, s.Store, c.Scope, in.Book, s.StaleAfter)
	all = slices.DeleteFunc(all, func(l report.LimitUse) bool { return l.ID <= w.After.Key || in.Status != "" && l.Status != in.Status })
	if len(all) > w.Limit {
		return &report.Page[report.LimitUse]{Items: all[:w.Limit]}, &reader.Bookmark{Key: all[w.Limit-1].ID}, err
	}
	return &report.Page[report.LimitUse]{Items: all}, nil, err
}

type alertQuery struct {
	Book    string `query:"book"`
	LimitID string `query:"limit_id"`
	Open    bool   `query:"open" doc:"Only the breaches that have not ended"`
	Paging
}

func alerts(ctx context.Context, c *caller, in *alertQuery, w reader.Window) (*report.Page[report.Alert], *reader.Bookmark, error) {
	return pageOf(c.Alerts(ctx, reader.AlertFilter{Book: in.Book, Limit: in.LimitID, Open: in.Open}, w))
}

func listJobs(ctx context.Context, c *caller, _ *Paging, w reader.Window) (*report.Page[report.Job], *reader.Bookmark, error) {
	return pageOf(c.Jobs(ctx, w))
}
