package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"reflect"
	"strings"

	"github.com/tickmark/tickmark/internal/analysis"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/report"
	"github.com/tickmark/tickmark/internal/risk"
)

type stressCommand struct {
	Names   []string    `arg:"" optional:"" name:"name" help:"Scenarios of the pricers' risk settings. With no other scenario given, all of them."`
	Subject riskSubject `embed:""`
	File    string      `placeholder:"FILE" help:"Run the scenarios of this file, which is written as the risk settings are."`
	By      string      `enum:",underlying,book,trade" default:"" placeholder:"underlying|book|trade" help:"Show a line for each of these."`

	SpotShift float64     `group:"One scenario" help:"A fraction of each spot. Write a fall as --spot-shift=-0.1."`
	VolShift  float64     `group:"One scenario" help:"Added to each vol."`
	VolScale  float64     `group:"One scenario" help:"A fraction of each vol."`
	SkewShift float64     `group:"One scenario" help:"Added to the vol for each 10% by which a strike is below the spot."`
	TermShift float64     `group:"One scenario" help:"Added to the shortest vols, fading to nothing at one year."`
	VolFloor  float64     `group:"One scenario" help:"--vol-shift takes no vol below this."`
	RateShift float64     `group:"One scenario" help:"Added to the whole rate curve."`
	Days      float64     `group:"One scenario" help:"Calendar days that pass."`
	From      domain.Date `group:"One scenario" placeholder:"YYYY-MM-DD" help:"With --to, repeat the moves between these two closes."`
	To        domain.Date `group:"One scenario" placeholder:"YYYY-MM-DD" help:"The later close."`

	Output riskOutput `embed:""`
}

// Run revalues under scenarios. A position that failed makes it exit 1.
func (c *stressCommand) Run(ctx context.Context, console *cmdline.Console) error {
	request := analysis.ScenariosRequest{Subject: c.Subject.subject(), Names: c.Names, By: c.By}
	if c.File != "" {
		text, err := os.ReadFile(c.File)
		if err != nil {
			return err
		}
		settings, err := risk.ParseSettings(text)
		if err != nil {
			return fmt.Errorf("%s: %w", c.File, err)
		}
		if request.Scenarios = settings.Scenarios; len(settings.Scenarios) == 0 {
			return fmt.Errorf("%s has no scenarios", c.File)
		}
	}
	one := risk.Scenario{From: c.From, To: c.To, Shift: risk.Shift{
		Spot: c.SpotShift, Vol: c.VolShift, VolScale: c.VolScale, Skew: c.SkewShift, Term: c.TermShift, VolFloor: c.VolFloor, Rate: c.RateShift, Days: c.Days,
	}}
	if !reflect.ValueOf(one).IsZero() {
		request.Scenarios = append(request.Scenarios, one)
	}
	if len(request.Scenarios)+len(request.Names) == 0 {
		request.Names = []string{"*"}
	}
	return ask(ctx, console, &c.Output, "/v1/scenarios", nil, request, printScenarios)
}

func printScenarios(w io.Writer, s *report.Scenarios) bool {
	headings(w, "scenario of currency", "pnl", "value", "failed")
	for _, line := range s.Lines() {
		pnl, value := &line.PnL, &line.Value
		if line.Failed == line.Positions {
			pnl, value = nil, nil
		}
		fmt.Fprintf(w, "%s\t%s\t%s\t%s\t%s\t%16d\n", cmp.Or(line.Name, fmt.Sprint(line.Number)),
			cmp.Or(line.TradeID, strings.TrimSpace(line.Book+" "+line.Underlying), "all"), line.Currency, figure(pnl), figure(value), line.Failed)
	}
	if s.Unused != nil {
		fmt.Fprintf(w, "\nNamed in a scenario, but touching none of these positions: %s\n", strings.Join(s.Unused, ", "))
	}
	printRates(w, s.Conversion)
	var failures []risk.FailedTrade
	for _, f := range s.Failures {
		failures = append(failures, risk.FailedTrade{TradeID: f.TradeID, Reason: f.Reason})
	}
	printFailedTrades(w, failures)
	return failures == nil
}

type marginCommand struct {
	Subject riskSubject `embed:""`
	Index   []string    `placeholder:"SYMBOL" help:"The underlyings that are broad indexes, in place of those of the risk settings."`
	Output  riskOutput  `embed:""`
}

// Run estimates margin. A position that failed makes it exit 1.
func (c *marginCommand) Run(ctx context.Context, console *cmdline.Console) error {
	request := analysis.MarginRequest{Subject: c.Subject.subject(), MarginRules: risk.MarginRules{Indexes: c.Index}}
	return ask(ctx, console, &c.Output, "/v1/margin", nil, request, func(w io.Writer, m *report.Margin) bool {
		headings(w, "underlying currency", "margin", "worst at")
		for _, line := range m.Items {
			fmt.Fprintf(w, "%s\t%s\t%s\t%+15.4g%%\n", line.Underlying, line.Currency, figure(&line.Margin), 100*line.SpotShift)
		}
		for _, total := range m.Totals {
			fmt.Fprintf(w, "Estimated total\t%s\t%s\t\n", cmp.Or(total.Currency, "that of "+total.Underlying), figure(&total.Margin))
		}
		printRates(w, m.Conversion)
		printFailedTrades(w, m.Failures)
		return len(m.Failures) == 0
	})
}
