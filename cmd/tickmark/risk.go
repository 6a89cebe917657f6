package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

// riskOutput is the flags that every command of risk has.
type riskOutput struct {
	Format string      `enum:"text,json,csv" default:"text" help:"text, or the API's json or csv."`
	Table  string      `placeholder:"NAME" help:"With --format csv, which of the answer's tables."`
	API    cmdline.API `embed:""`
}

// riskSubject is the flags that say which positions are meant.
type riskSubject struct {
	Book              []string `placeholder:"BOOK" sep:"none" help:"A book; repeat it for several. By default, all."`
	Underlying        string   `placeholder:"SYMBOL" help:"Only the positions in this underlying."`
	ReportingCurrency string   `placeholder:"CCY" help:"Convert to this currency."`
}

func (s *riskSubject) subject() analysis.Subject {
	return analysis.Subject{Books: s.Book, Underlying: s.Underlying, ReportingCurrency: s.ReportingCurrency}
}

// ask calls a route, waits for its job if it becomes one, and prints the answer. show reports whether all is well.
func ask[T any](ctx context.Context, console *cmdline.Console, o *riskOutput, path string, query url.Values, body any, show func(io.Writer, *T) bool) error {
	api, err := apiclient.New(o.API.URL, o.API.Token)
	if err != nil {
		return err
	}
	if o.Table != "" && o.Format != "csv" {
		return errors.New("--table goes with --format csv")
	}
	if query == nil {
		query = url.Values{}
	}
	if o.Format == "csv" {
		query.Set("format", "csv")
	}
	if o.Table != "" {
		query.Set("table", o.Table)
	}
	var told time.Time
	answer, err := api.Calculate(ctx, path, query, body, func(job *report.Job) {
		if time.Since(told) > 2*time.Second {
			fmt.Fprintf(console.Err, "job %s: %s, %d of %d parts\n", job.ID, job.Status, job.PartsDone, job.Parts)
			told = time.Now()
		}
	})
	if err != nil {
		return err
	}
	out, document := console.Out, new(T)
	if o.Format != "text" {
		if _, err := out.Write(answer); err != nil || o.Format == "csv" {
			return err
		}
		out = io.Discard
	}
	if err := json.Unmarshal(answer, document); err != nil {
		return fmt.Errorf("the answer is not Tickmark's; check --api-url or TICKMARK_API_URL: %w", err)
	}
	table := newTable(out)
	defer table.Flush()
	if !show(table, document) {
		return cmdline.ErrSomeFailed
	}
	return nil
}

// figure shows an amount, right-aligned, or a dash for none.
func figure(x *float64) string {
	if x == nil {
		return fmt.Sprintf("%16s", "-")
	}
	return fmt.Sprintf("%16.2f", *x)
}

// headings writes a line of a table: the names of some texts, and then of some figures.
func headings(w io.Writer, texts string, figures ...string) {
	cells := strings.Fields(texts)
	for _, name := range figures {
		cells = append(cells, fmt.Sprintf("%16s", name))
	}
	fmt.Fprintln(w, strings.Join(cells, "\t"))
}

func printRates(w io.Writer, c *fx.Conversion) {
	if c != nil && c.StaleRates != nil {
		fmt.Fprintf(w, "\nConverted at a stale rate: %s\n", strings.Join(c.StaleRates, ", "))
	}
	if c != nil && c.MissingRates != nil {
		fmt.Fprintf(w, "\nLeft in their own currency, for want of a rate: %s\n", strings.Join(c.MissingRates, ", "))
	}
}

func printFailedTrades(w io.Writer, failures []risk.FailedTrade) {
	if len(failures) > 0 {
		fmt.Fprintln(w, "\nFailed positions, which the figures leave out:")
	}
	for _, f := range failures {
		fmt.Fprintf(w, "  %s\t%s\t%s\n", f.TradeID, f.Reason.Code, f.Reason.Message)
	}
}

type bucketCommand struct {
	By                string     `enum:"underlying,expiry,strike,both,pillar,dividend,spot" default:"underlying" help:"What to divide by: ${enum}."`
	Book              string     `placeholder:"BOOK" help:"By default, all."`
	Underlying        string     `placeholder:"SYMBOL" help:"Only the positions in this underlying."`
	SpotShift         string     `placeholder:"-0.1,0,0.1" help:"With --by spot, the steps of the ladder. Write it with an equals sign."`
	ReportingCurrency string     `placeholder:"CCY" help:"Convert to this currency."`
	Output            riskOutput `embed:""`
}

// Run shows Greeks by bucket. A position that failed makes it exit 1.
func (c *bucketCommand) Run(ctx context.Context, console *cmdline.Console) error {
	query := url.Values{"by": {c.By}, "book": {c.Book}, "underlying": {c.Underlying}, "spot_shift": {c.SpotShift}, "reporting_currency": {c.ReportingCurrency}}
	return ask(ctx, console, &c.Output, "/v1/risk", query, nil, printBuckets)
}

func printBuckets(w io.Writer, b *report.Buckets) bool {
	names, failed := []string{"pnl", "delta", "gamma", "vega", "theta", "rho", "dividend_risk", "vanna", "volga", "charm"}, 0
	for i, line := range b.Items {
		var shown, cells []string
		for j, x := range []*float64{line.PnL, line.Delta, line.Gamma, line.Vega, line.Theta, line.Rho, line.DividendRisk, line.Vanna, line.Volga, line.Charm} {
			if x != nil {
				shown, cells = append(shown, names[j]), append(cells, figure(x))
			}
		}
		if i == 0 {
			headings(w, "underlying currency bucket", shown...)
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\n", line.Underlying, line.Currency, bucketName(b.By, &line), strings.Join(cells, "\t"))
		failed = max(failed, line.Failed)
	}
	for _, total := range b.Totals {
		if failed += total.Failed; total.Failed > 0 {
			fmt.Fprintf(w, "\n%s: %d of %d positions failed, and are left out\n", total.Underlying, total.Failed, total.Positions)
		}
	}
	printRates(w, b.Conversion)
	return failed == 0
}

func bucketName(by risk.Dimension, b *risk.Bucket) string {
	switch {
	case b.SpotShift != nil:
		return fmt.Sprintf("%+.4g%%", 100**b.SpotShift)
	case b.ExDate != 0:
		return fmt.Sprint(b.ExDate, " ", b.Amount)
	case by == risk.ByDividend:
		return "yield"
	case b.Pillar != 0:
		return fmt.Sprintf("%.4g years", b.Pillar)
	case b.Expiry != 0 && b.Strike != 0:
		return fmt.Sprint(b.Expiry, " ", b.Strike)
	case b.Expiry != 0:
		return b.Expiry.String()
	case b.Strike != 0:
		return fmt.Sprint(b.Strike)
	}
	return "-"
}
