package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

type limitsCommand struct {
	Book   string     `placeholder:"BOOK" help:"Only this book's limits."`
	Status string     `enum:",inside,breached,unknown" default:"" placeholder:"inside|breached|unknown" help:"Only the limits that stand so."`
	Output riskOutput `embed:""`
}

// Run shows the limits. One that is not known to be inside makes it exit 1.
func (c *limitsCommand) Run(ctx context.Context, console *cmdline.Console) error {
	query := url.Values{"book": {c.Book}, "status": {c.Status}}
	if c.Output.Format != "csv" {
		query.Set("limit", "1000")
	}
	return ask(ctx, console, &c.Output, "/v1/limits", query, nil, func(w io.Writer, page *report.Page[report.LimitUse]) bool {
		inside := page.Next == ""
		fmt.Fprintf(w, "limit\tof\tmeasure\t%16s\t%16s\t%16s\t%5s\tstatus\n", "value", "min", "max", "use")
		for _, l := range page.Items {
			use := "-"
			if inside = inside && l.Status == risk.Inside; l.Use != nil {
				use = fmt.Sprintf("%.0f%%", 100**l.Use)
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%5s\t%s%s\n", l.ID, scopeName(l.Book, l.Underlying), l.Measure,
				measured(l.Value), measured(l.Min), measured(l.Max), use, l.Status, doubts(&l.Reading))
		}
		if page.Next != "" {
			fmt.Fprintln(w, "There are more; --format csv has them all")
		}
		return inside
	})
}

func scopeName(book, underlying string) string {
	return strings.TrimSpace(cmp.Or(book, "(the firm)") + " " + underlying)
}

// measured is figure, but that a small number such as a distance keeps its digits.
func measured(x *float64) string {
	if x != nil && *x > -1 && *x < 1 {
		return fmt.Sprintf("%16.4g", *x)
	}
	return figure(x)
}

func doubts(r *risk.Reading) (text string) {
	if r.Failed > 0 {
		text += fmt.Sprintf("; %d failed", r.Failed)
	}
	if r.Stale > 0 {
		text += fmt.Sprintf("; %d stale", r.Stale)
	}
	if r.ShortHistory {
		text += "; too little history"
	}
	if r.Doubt != "" {
		text += "; " + r.Doubt
	}
	return text
}

type alertsCommand struct {
	Book    string     `placeholder:"BOOK" help:"Only this book's alerts."`
	LimitID string     `name:"limit-id" placeholder:"ID" help:"Only this limit's alerts."`
	Open    bool       `help:"Only the breaches that have not ended."`
	Output  riskOutput `embed:""`
}

// Run shows the newest alerts.
func (c *alertsCommand) Run(ctx context.Context, console *cmdline.Console) error {
	query := url.Values{"book": {c.Book}, "limit_id": {c.LimitID}, "open": {strconv.FormatBool(c.Open)}}
	return ask(ctx, console, &c.Output, "/v1/alerts", query, nil, func(w io.Writer, page *report.Page[report.Alert]) bool {
		fmt.Fprintf(w, "time\tkind\tlimit\tof\tmeasure\t%16s\tcause\n", "value")
		for _, a := range page.Items {
			cause := string(a.Cause)
			if a.RunID != 0 {
				cause = fmt.Sprint("run ", a.RunID)
			}
			fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%s\t%s%s\n", a.StoredAt.Time().Format(time.RFC3339), a.Kind, a.LimitID, scopeName(a.Book, a.Underlying),
				a.Measure, measured(a.Value), cause, doubts(&a.Reading))
		}
		if page.Next != "" {
			fmt.Fprintln(w, "There are older ones; --format csv has them all")
		}
		return true
	})
}
