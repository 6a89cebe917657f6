package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
	"github.com/tickmark/tickmark/internal/valuation"
)

type varCommand struct {
	Subject    riskSubject `embed:""`
	Confidence *float64    `placeholder:"0.99" help:"The confidence."`
	Days       *int        `placeholder:"250" help:"How many past changes to apply."`
	Horizon    *int        `placeholder:"1" help:"The trading days that each change spans."`
	From       domain.Date `placeholder:"YYYY-MM-DD" help:"In place of --days, the first date of a period."`
	To         domain.Date `placeholder:"YYYY-MM-DD" help:"The last date of the history."`
	Period     string      `placeholder:"NAME" help:"A period that the risk settings name."`
	With       string      `placeholder:"FILE" help:"Show what the trades in this file would change. It is read as an import is, and nothing is booked."`

	Date   domain.Date `placeholder:"YYYY-MM-DD" help:"Show what this end of day stored, in place of working it out now."`
	Replay bool        `help:"With --date, work that out again and compare it bit for bit."`
	Output riskOutput  `embed:""`
}

// Run shows value at risk. A figure that is not complete, or a replay that differs, makes it exit 1.
func (c *varCommand) Run(ctx context.Context, console *cmdline.Console) error {
	request := analysis.VaRRequest{
		Subject: c.Subject.subject(), Period: c.Period,
		Measurement: risk.Measurement{Confidence: c.Confidence, Days: c.Days, Horizon: c.Horizon, From: c.From, To: c.To},
	}
	switch {
	case c.Replay && c.Date == 0:
		return errors.New("--replay goes with --date")
	case c.Date != 0 && (request.Measurement != risk.Measurement{} || c.Period+c.With+c.Subject.Underlying+c.Subject.ReportingCurrency != "" || len(c.Subject.Book) > 1),
		c.Replay && len(c.Subject.Book) > 0:
		return errors.New("--date shows what was stored, so it takes only one --book, or --replay")
	case c.Replay:
		return ask(ctx, console, &c.Output, "/v1/var/replay", nil, analysis.ReplayRequest{Date: c.Date}, printRiskReplay)
	case c.Date != 0:
		return ask(ctx, console, &c.Output, "/v1/eod/"+c.Date.String()+"/risk", url.Values{"book": c.Subject.Book}, nil, printClosingRisk)
	case c.With != "":
		var err error
		if request.Trades, err = c.proposed(ctx, console); err != nil {
			return err
		}
	}
	return ask(ctx, console, &c.Output, "/v1/var", nil, request, printVaR)
}

// proposed reads the trades as an import would.
func (c *varCommand) proposed(ctx context.Context, console *cmdline.Console) (trades []analysis.ProposedTrade, err error) {
	say := func(note string) { fmt.Fprintln(console.Err, note) }
	job := importer.Job{
		Source: "proposal", // nothing is published under it
		Path:   c.With, Options: new(fileFlags).options(console, say), Refused: func(r importer.Refusal) { say(r.String()) },
		Published: func(m domain.Message) error {
			trade, ok := m.(*domain.Trade)
			if !ok {
				return fmt.Errorf("%s holds a message of the kind %s; only trades can be proposed", c.With, m.Kind())
			}
			trades = append(trades, analysis.ProposedTrade{Trade: *trade})
			return nil
		},
	}
	summary, err := job.Trades(ctx)
	if err == nil && (summary.Refused > 0 || len(trades) == 0) {
		err = fmt.Errorf("%s must hold trades, and none that is refused", c.With)
	}
	return trades, err
}

func printVaR(w io.Writer, v *report.ValueAtRisk) bool {
	const listed = 5
	fmt.Fprintf(w, "%s over %s, at %.10g%%, from %s", importer.Count(v.Positions, "position"), importer.Count(v.Horizon, "day"), 100*v.Confidence, importer.Count(v.Days, "past change"))
	if v.From != 0 {
		fmt.Fprintf(w, " (%s to %s)", v.From, v.To)
	}
	fmt.Fprintf(w, "\n\nValue at risk\t%s %s\nExpected shortfall\t%s %[2]s\n", figure(&v.VaR.VaR), v.Currency, figure(&v.ExpectedShortfall))
	if p := v.Proposed; p != nil {
		fmt.Fprintf(w, "\nWith the proposed trades:\nValue at risk\t%s\t%+.2f\nExpected shortfall\t%s\t%+.2f\n",
			figure(&p.VaR), p.VaRChange, figure(&p.ExpectedShortfall), p.ExpectedShortfallChange)
	}
	fmt.Fprintln(w, "\nThe worst days:")
	for _, day := range v.Worst[:min(listed, len(v.Worst))] {
		name := "before the history"
		if day.To != 0 {
			name = day.To.String()
		}
		fmt.Fprintf(w, "  %s\t%s\n", name, figure(&day.PnL))
	}
	for i, list := range [][]risk.Contribution{v.Contributions.Books, v.Contributions.Underlyings, v.Contributions.Trades} {
		fmt.Fprintf(w, "\nThe largest parts of the shortfall, by %s:\n", []string{"book", "underlying", "trade"}[i])
		for _, part := range list[:min(listed, len(list))] {
			fmt.Fprintf(w, "  %s\t%s\n", cmp.Or(part.TradeID, part.Underlying, part.Book), figure(&part.Amount))
		}
	}
	moved := make(map[string]int)
	for _, f := range v.Factors {
		moved[f.Factor] += min(f.Moved, 1)
	}
	fmt.Fprintf(w, "\nMoved: %s and %s\n", importer.Count(moved["spot"], "spot"), importer.Count(moved["vol"], "vol"))
	if len(v.ShortHistory) > 0 {
		fmt.Fprintln(w, "\nToo little history. On the other days these are charged a stand-in move; import their daily closes:")
	}
	for _, s := range v.ShortHistory {
		fmt.Fprintf(w, "  %s\t%d of %d days\t±%.1f%%\n", s.Underlying, s.Days, v.Days, 100*s.StandInMove)
	}
	printRates(w, v.Conversion)
	printFailedTrades(w, v.Failures)
	return v.Complete && (v.Proposed == nil || v.Proposed.Complete)
}

func printClosingRisk(w io.Writer, day *report.Page[risk.ClosingRisk]) (complete bool) {
	complete = true
	headings(w, "book currency", "var", "shortfall", "margin", "unchanged_pnl")
	for _, row := range day.Items {
		var remark string
		switch {
		case row.Reason != nil:
			remark = row.Reason.Message
		case row.Failed > 0:
			remark = fmt.Sprint(row.Failed, " failed")
		case row.ShortHistory:
			remark = "too little history"
		}
		complete = complete && remark == ""
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s\n", cmp.Or(row.Book, "(the firm)"), row.Currency,
			figure(row.VaR), figure(row.ExpectedShortfall), figure(row.Margin), figure(row.UnchangedPnL), remark)
	}
	if len(day.Items) > 0 && len(day.Items[0].Scenarios) > 0 {
		fmt.Fprintf(w, "\nScenarios of %s:\n", cmp.Or(day.Items[0].Book, "the firm"))
		for _, s := range day.Items[0].Scenarios {
			fmt.Fprintf(w, "  %s\t%s\t%d failed\n", s.Name, figure(&s.PnL), s.Failed)
			complete = complete && s.Failed == 0
		}
	}
	return complete
}

func printRiskReplay(w io.Writer, r *report.RiskReplay) bool {
	fmt.Fprintf(w, "The risk of %s, revision %d: %s\n", r.Date, r.Revision, r.Verdict)
	for _, d := range r.Differences {
		fmt.Fprintf(w, "  stored\t%s\n  replayed\t%s\n", d.Stored, d.Replayed)
	}
	return r.Verdict != valuation.Different
}

type backtestCommand struct {
	Subject    riskSubject `embed:""`
	Confidence *float64    `placeholder:"0.99" help:"The confidence."`
	Days       *int        `placeholder:"250" help:"The past changes that each day's value at risk is taken from."`
	TestDays   *int        `placeholder:"250" help:"How many days to test."`
	To         domain.Date `placeholder:"YYYY-MM-DD" help:"The last day to test."`
	Stored     bool        `help:"Test what the ends of day stored, in place of today's positions."`
	From       domain.Date `placeholder:"YYYY-MM-DD" help:"With --stored, the first day to test."`
	Output     riskOutput  `embed:""`
}

// Run tests value at risk. The red zone makes it exit 1.
func (c *backtestCommand) Run(ctx context.Context, console *cmdline.Console) error {
	trial := risk.Trial{Confidence: c.Confidence, Days: c.Days, TestDays: c.TestDays, To: c.To}
	switch {
	case !c.Stored && c.From != 0:
		return errors.New("--from goes with --stored; give --test-days")
	case !c.Stored:
		return ask(ctx, console, &c.Output, "/v1/var/backtest", nil, analysis.BacktestRequest{Subject: c.Subject.subject(), Trial: trial}, printBacktest)
	case trial != risk.Trial{To: c.To} || c.Subject.Underlying+c.Subject.ReportingCurrency != "" || len(c.Subject.Book) > 1:
		return errors.New("--stored takes only one --book, --from and --to")
	}
	query := url.Values{"book": c.Subject.Book}
	for name, date := range map[string]domain.Date{"from": c.From, "to": c.To} {
		if date != 0 {
			query.Set(name, date.String())
		}
	}
	return ask(ctx, console, &c.Output, "/v1/var/history", query, nil, printBacktest)
}

func printBacktest(w io.Writer, b *risk.Backtest) bool {
	if b.Skipped > 0 {
		fmt.Fprintf(w, "Skipped %s, with a failed position or a missing close\n", importer.Count(b.Skipped, "day"))
	}
	if b.Observations == 0 {
		fmt.Fprintln(w, "There is nothing to test: it takes two ends of day in a row that have stored a one-day value at risk")
		return false
	}
	fmt.Fprintf(w, "%s in %s (%s to %s), where %.10g%% expects %.1f\n", importer.Count(b.Exceptions, "exception"), importer.Count(b.Observations, "day"),
		b.Items[0].To, b.Items[len(b.Items)-1].To, 100*b.Confidence, b.Expected)
	fmt.Fprintf(w, "Traffic light: %s. Kupiec's p-value: %.3g\n", b.TrafficLight, b.Kupiec.PValue)
	if b.Exceptions > 0 {
		fmt.Fprintln(w)
		headings(w, "date", "pnl", "var")
	}
	for _, day := range b.Items {
		if day.Exception {
			fmt.Fprintf(w, "%s\t%s\t%s\n", day.To, figure(&day.PnL), figure(&day.VaR))
		}
	}
	return b.TrafficLight != "red"
}
