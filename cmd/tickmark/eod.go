package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/report"
)

type eodCommand struct {
	Date    domain.Date      `placeholder:"YYYY-MM-DD" help:"The day to close. By default, the last business day that has fallen due."`
	Timeout cmdline.Duration `default:"1h" help:"How long to wait; 0 is for ever. The pricers carry on regardless."`
	Source  string           `env:"TICKMARK_SOURCE" default:"eod" help:"The name to publish the request under."`
	Models  bool             `help:"Also value each book under every model, and show the spread between them."`

	ReportingCurrency string `placeholder:"CODE" help:"Show the totals in this currency, at that day's closing rates."`

	Days cmdline.BusinessDays `embed:""`
	NATS cmdline.NATS         `embed:""`
	API  cmdline.API          `embed:""`
}

// Run asks for an end of day, waits for it and reports on it. A position that failed makes it exit 1.
func (c *eodCommand) Run(ctx context.Context, console *cmdline.Console) error {
	schedule, err := c.Days.Schedule()
	if err != nil {
		return err
	}
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	b, err := c.NATS.Connect("tickmark eod")
	if err != nil {
		return err
	}
	defer b.Close()
	if c.Timeout > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, time.Duration(c.Timeout))
		defer cancel()
	}
	date := cmp.Or(c.Date, schedule.Last(time.Now()))
	day, err := api.CloseDay(ctx, apiclient.Closing{Bus: b, Source: c.Source, Date: date, Tell: func(status string) {
		fmt.Fprintf(console.Err, "%s: %s\n", date, status)
	}})
	if err != nil && errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return fmt.Errorf("the end of day of %s was not done within %v; it is safe to ask again", date, time.Duration(c.Timeout))
	}
	if err == nil && c.ReportingCurrency != "" {
		query := url.Values{"revision": {strconv.Itoa(day.Revision.Revision)}, "reporting_currency": {c.ReportingCurrency}}
		day, err = apiclient.Get[report.EndOfDay](ctx, api, "/v1/eod/"+date.String(), query)
	}
	if err != nil {
		return err
	}
	printEndOfDay(console.Out, day)
	printConversion(console.Out, &day.Conversion)
	if c.Models {
		if err := printModelRisk(ctx, console.Out, api, day); err != nil {
			return err
		}
	}
	if day.Failed == 0 {
		return nil
	}
	return cmp.Or(printFailures(ctx, console.Out, api, day), cmdline.ErrSomeFailed)
}

func printEndOfDay(w io.Writer, day *report.EndOfDay) {
	fmt.Fprintf(w, "End of day %s, revision %d: %s, %d failed\n", day.Date, day.Revision.Revision, importer.Count(day.Positions, "position"), day.Failed)
	if day.Positions == 0 {
		fmt.Fprintln(w, "No trade had started by that close. One that gives no start begins at its underlying's clock when it is booked.")
	}
	if day.Provisional {
		fmt.Fprintln(w, "Provisional: some underlyings had not closed. Run it again when they have.")
	}
	table := newTable(w)
	if len(day.Books) > 0 {
		fmt.Fprintf(table, "\nbook\tcurrency\t%9s\t%6s\t%18s\t%14s\t%14s\n", "positions", "failed", "value", "error_estimate", "cash_paid")
	}
	for _, book := range day.Books {
		for _, t := range book.Totals {
			value := fmt.Sprintf("%.2f", t.Value)
			if t.Failed == t.Positions {
				value = "-"
			}
			fmt.Fprintf(table, "%s\t%s\t%9d\t%6d\t%18s\t%14.2g\t%14.2f\n", book.Book, unitName(t.Unit), t.Positions, t.Failed, value, t.ErrorEstimate, t.CashPaid)
		}
	}
	if len(day.StalePrices) > 0 {
		fmt.Fprintln(table, "\nStale prices, from an earlier day:")
	}
	for _, p := range day.StalePrices {
		fmt.Fprintf(table, "  %s\t%v\tat %s\n", p.Underlying, p.Spot, p.SpotTime)
	}
	if len(day.Flagged) > 0 {
		fmt.Fprintln(table, "\nFlagged, and worth a look:")
	}
	for _, f := range day.Flagged {
		fmt.Fprintf(table, "  %s\t%s\n", f.Underlying, strings.Join(f.Flags, ", "))
	}
	table.Flush()
}

func printModelRisk(ctx context.Context, w io.Writer, api *apiclient.Client, day *report.EndOfDay) error {
	risk, err := apiclient.Get[report.ModelRisk](ctx, api, "/v1/eod/"+day.Date.String()+"/models", url.Values{"revision": {fmt.Sprint(day.Revision.Revision)}})
	if err != nil {
		return err
	}
	table := newTable(w)
	fmt.Fprintf(table, "\nbook\tcurrency\t%16s\t%16s\t%16s\t%16s\t%14s\t%8s\n", "black_scholes", "local_vol", "heston", "variance_gamma", "spread", "unpriced")
	for _, b := range risk.Items {
		fmt.Fprintf(table, "%s\t%s\t%16.2f\t%16.2f\t%16.2f\t%16.2f\t%14.2f\t%8d\n", b.Book, b.Currency, b.BlackScholes, b.LocalVol, b.Heston, b.VarianceGamma, b.Spread, b.Unpriced)
	}
	return table.Flush()
}

func printFailures(ctx context.Context, w io.Writer, api *apiclient.Client, day *report.EndOfDay) error {
	table := newTable(w)
	defer table.Flush()
	fmt.Fprintln(table, "\nFailed positions, which the totals leave out:")
	for v, err := range api.Failures(ctx, day.Revision) {
		if err != nil {
			return err
		}
		fmt.Fprintf(table, "  %s\t%s\t%s\t%s\n", v.TradeID, v.Book, v.Reason.Code, v.Reason.Message)
	}
	return nil
}

func newTable(w io.Writer) *tabwriter.Writer { return tabwriter.NewWriter(w, 0, 0, 2, ' ', 0) }
