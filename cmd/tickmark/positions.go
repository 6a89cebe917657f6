package main

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/fx"
	"github.com/tickmark/tickmark/internal/numerics/option"
	"github.com/tickmark/tickmark/internal/report"
)

type positionsCommand struct {
	Book       string `help:"Show only this book."`
	Underlying string `placeholder:"SYMBOL" help:"Show only this underlying."`
	Open       bool   `help:"Leave out the positions that are flat or have ended."`
	reading    `embed:""`
}

// Run prints the trades, netted by book and contract.
func (c *positionsCommand) Run(ctx context.Context, console *cmdline.Console) error {
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	query := url.Values{
		"book": {c.Book}, "underlying": {c.Underlying}, "open": {flagged(c.Open, "true")}, "reporting_currency": {c.ReportingCurrency}, "limit": {"1000"},
	}
	all := report.NetPositions{Conversion: report.Conversion{ReportingCurrency: c.ReportingCurrency}}
	for more := true; more; {
		page, err := apiclient.Get[report.NetPositions](ctx, api, "/v1/positions", query)
		if err != nil {
			return err
		}
		all.Items, more = append(all.Items, page.Items...), page.Next != ""
		all.NameAlso(page.Conversion)
		for _, rate := range page.Rates {
			if !slices.ContainsFunc(all.Rates, func(r fx.Rate) bool { return r.Currency == rate.Currency }) {
				all.Rates = append(all.Rates, rate)
			}
		}
		query.Set("cursor", page.Next)
	}
	if c.JSON {
		return printJSON(console.Out, &all)
	}
	printPositions(console.Out, all.Items)
	printConversion(console.Out, &all.Conversion)
	return nil
}

func printPositions(w io.Writer, positions []report.NetPosition) {
	if len(positions) == 0 {
		fmt.Fprintln(w, "There are no such positions.")
		return
	}
	price := func(x *float64) string {
		if x == nil {
			return absent
		}
		return fmt.Sprintf("%.4f", *x)
	}
	table := newSheet([]string{"book", "underlying", "contract", "currency"},
		[]string{"quantity", "average_cost", "price", "value", "realised_pnl", "unrealised_pnl", "delta_shares"})
	for i := range positions {
		p := &positions[i]
		table.add([]string{p.Book, p.Underlying, describe(&p.Contract), p.Currency},
			[]string{number(p.Quantity), price(p.AverageCost), price(p.Price), optional(p.Value), amount(p.RealisedPnL), optional(p.UnrealisedPnL), optional(p.PositionDelta)},
			notes(counted(p.Failed, "failed"), flagged(p.Stale, "stale"), counted(p.WithoutPremium, "without premium"), strings.Join(p.Flags, ", "),
				flagged(p.OriginalCurrency != "", "prices in "+p.OriginalCurrency)))
	}
	table.print(w)
}

// describe puts a contract in a line: "2026-06-19 american put 95 down-out 80 ×100".
func describe(c *report.Contract) string {
	return strings.Join(strings.Fields(strings.Join([]string{
		flagged(c.Expiry != 0, domain.DateOf(c.Expiry.Time()).String()), flagged(c.Instrument != domain.Option, string(c.Instrument)),
		flagged(c.Exercise != option.European, string(c.Exercise)), flagged(c.Payoff != option.Vanilla, string(c.Payoff)),
		string(c.Type), flagged(c.Strike != 0, number(c.Strike)),
		string(c.BarrierType), flagged(c.Barrier != 0, number(c.Barrier)), flagged(c.BarrierUpper != 0, number(c.BarrierUpper)),
		flagged(c.Multiplier != 1, "×"+number(c.Multiplier)),
	}, " ")), " ")
}
