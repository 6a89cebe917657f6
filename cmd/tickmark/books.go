package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"strings"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
)

type booksCommand struct {
	Book       string `arg:"" optional:"" help:"Show only this book, with a line for each underlying."`
	Underlying string `placeholder:"SYMBOL" help:"Count only this underlying."`
	reading    `embed:""`
}

// Run prints the books' totals.
func (c *booksCommand) Run(ctx context.Context, console *cmdline.Console) error {
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	query := url.Values{"book": {c.Book}, "underlying": {c.Underlying}, "reporting_currency": {c.ReportingCurrency}, "limit": {"1000"}}
	var all report.Books
	for {
		page, err := apiclient.Get[report.Books](ctx, api, "/v1/books", query)
		if err != nil {
			return err
		}
		page.Items = append(all.Items, page.Items...) // every page has the rates of all the books
		if all = *page; page.Next == "" {
			break
		}
		query.Set("cursor", page.Next)
	}
	if len(all.Items) == 0 && c.Book+c.Underlying != "" {
		return fmt.Errorf("no book has a position that matches %s", strings.TrimSpace(c.Book+" "+c.Underlying))
	}
	if c.JSON {
		return printJSON(console.Out, &all)
	}
	if c.Book != "" {
		printUnderlyings(console.Out, &all.Items[0])
	} else {
		printBooks(console.Out, all.Items)
	}
	printConversion(console.Out, &all.Conversion)
	return nil
}

var sumHeaders = []string{"positions", "value", "day_pnl", "month_pnl", "year_pnl", "pnl_to_date", "cash_delta", "vega_per_point", "theta_per_day"}

func sumCells(s *report.Sums, dayPnL *float64, longer *report.LongerPnL) []string {
	toDate := amount(s.Value + s.CashPaid)
	if s.Failed > 0 { // its premium would count, and its value would not
		toDate = absent
	}
	cells := []string{
		fmt.Sprint(s.Positions), amount(s.Value), optional(dayPnL), optional(longer.MonthPnL), optional(longer.YearPnL), toDate,
		amount(s.CashDelta), amount(s.Vega / 100), amount(s.Theta / 365),
	}
	for i := 1; i < len(cells) && s.Failed > 0 && s.Failed == s.Positions; i++ {
		cells[i] = absent
	}
	return cells
}

func unitName(u report.Unit) string { return cmp.Or(u.Currency, "that of "+u.Underlying) }

func totalNotes(t *report.Total) string {
	return notes(counted(t.Failed, "failed"), counted(t.StalePositions, "stale"), counted(t.WithoutPremium, "without premium"),
		counted(t.DayPnLMissing, "left out of day_pnl"),
		counted(t.MonthPnLMissing, "left out of month_pnl"), counted(t.YearPnLMissing, "left out of year_pnl"))
}

func printBooks(w io.Writer, books []report.Book) {
	if len(books) == 0 {
		fmt.Fprintln(w, "There are no books yet. Import some trades with `tickmark import trades FILE`.")
		return
	}
	table := newSheet([]string{"book", "currency"}, sumHeaders)
	for _, book := range books {
		for _, t := range book.Totals {
			table.add([]string{book.Book, unitName(t.Unit)}, sumCells(&t.Sums, t.DayPnL, &t.LongerPnL), totalNotes(&t))
		}
	}
	table.print(w)
}

func printUnderlyings(w io.Writer, book *report.Book) {
	table := newSheet([]string{"underlying", "currency"}, append([]string{"spot", "delta_shares"}, sumHeaders...))
	for _, e := range book.Underlyings {
		spot, delta := absent, absent
		if e.Spot != 0 {
			spot = number(e.Spot)
		}
		if e.Failed == 0 || e.Failed < e.Positions {
			delta = amount(e.Delta)
		}
		table.add([]string{e.Underlying, e.Currency}, append([]string{spot, delta}, sumCells(&e.Sums, e.DayPnL, &e.LongerPnL)...), notes(counted(e.Failed, "failed"), flagged(e.Stale, "stale")))
	}
	for _, t := range book.Totals {
		table.add([]string{"total", unitName(t.Unit)}, append([]string{"", ""}, sumCells(&t.Sums, t.DayPnL, &t.LongerPnL)...), totalNotes(&t))
	}
	table.print(w)
}
