package main

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer"
)

type importCommand struct {
	Trades importTrades `cmd:"" help:"Book, amend or cancel trades."`
	Ticks  importTicks  `cmd:"" help:"Publish prices or quotes."`
	Market importMarket `cmd:"" help:"Publish vols, rates, yields and dividends."`
	Chain  importChain  `cmd:"" help:"Book the options of a quote table, and publish the market that they imply."`
}

// importFlags are what every kind of import takes.
type importFlags struct {
	File       string `arg:"" help:"CSV, TSV, JSON, JSON Lines or xlsx; - for standard input."`
	Underlying string `placeholder:"SYMBOL" help:"For the rows that name none."`
	DryRun     bool   `help:"Check every row and publish nothing. It needs no server."`
	Show       bool   `help:"Print each message as a line of JSON, to see how the file is read."`
	Source     string `env:"TICKMARK_SOURCE" default:"import" help:"The name to publish under. Order is kept within a source."`

	Files fileFlags    `embed:""`
	NATS  cmdline.NATS `embed:""`
}

type importTrades struct {
	importFlags `embed:""`
	Book        string `placeholder:"NAME" help:"For the rows that name none."`
	Exercise    string `placeholder:"STYLE" help:"For the rows that have none; default european."`
	Multiplier  string `placeholder:"N" help:"For the rows that have none; default 1."`
}

// Run imports the file.
func (c *importTrades) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "trade", (*importer.Job).Trades, map[string]string{"book": c.Book, "exercise": c.Exercise, "multiplier": c.Multiplier})
}

type importTicks struct {
	importFlags `embed:""`
	Time        string `placeholder:"INSTANT" help:"For the rows that have none; now is this moment."`
}

// Run imports the file.
func (c *importTicks) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "tick", (*importer.Job).Ticks, map[string]string{"time": orNow(c.Time)})
}

type importMarket struct {
	importFlags `embed:""`
	Time        string `placeholder:"INSTANT" help:"For the rows that have none; now is this moment."`
}

// Run imports the file.
func (c *importMarket) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "market", (*importer.Job).Market, map[string]string{"time": orNow(c.Time)})
}

type importChain struct {
	importFlags `embed:""`
	Book        string `default:"chain" help:"The book for the options."`
	Exercise    string `default:"american" help:"american or european."`
	Multiplier  string `default:"100" help:"The size of one contract."`

	Time        string `placeholder:"INSTANT" group:"Market" help:"When the quotes were taken, in place of what the file says; now is this moment."`
	Spot        string `placeholder:"S" group:"Market" help:"In place of the spot that the file or parity gives."`
	Rate        string `placeholder:"0.04|4%" group:"Market" help:"In place of the rate that the quotes imply."`
	Yield       string `placeholder:"0.01|1%" group:"Market" help:"For a chain of calls alone or puts alone, which has no parity."`
	Dividends   string `placeholder:"DATE:AMOUNT;…" group:"Market" help:"Cash dividends, by ex-date."`
	Currency    string `placeholder:"CODE" group:"Market" help:"The currency of the prices."`
	ClosingTime string `default:"16:00" group:"Market" help:"When an option expires on its last day."`
	ClosingZone string `default:"America/New_York" group:"Market" help:"The zone of that time."`
}

// Run imports the file.
func (c *importChain) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "option", (*importer.Job).Chain, map[string]string{
		"book": c.Book, "exercise": c.Exercise, "multiplier": c.Multiplier, "time": orNow(c.Time), "spot": c.Spot, "rate": c.Rate,
		"yield": c.Yield, "dividends": c.Dividends, "currency": c.Currency, "closing_time": c.ClosingTime, "closing_zone": c.ClosingZone,
	})
}

// run imports the file as rows of one kind. defaults are the cells that the kind's own flags give.
func (f *importFlags) run(
	ctx context.Context, con *cmdline.Console, noun string,
	kind func(*importer.Job, context.Context) (importer.Summary, error), defaults map[string]string,
) error {
	status := importer.NewStatus(con.Err, importer.Name(f.File))
	job := &importer.Job{
		Path: f.File, Source: f.Source, Options: f.Files.options(con, status.Say),
		Refused: func(r importer.Refusal) { status.Say(r.String()) },
	}
	o := &job.Options
	o.Progress, o.Defaults = status.Progress, defaults
	o.Defaults["underlying"] = f.Underlying

	summaryTo := con.Out
	if f.Show {
		summaryTo, o.Progress = con.Err, nil
		job.Published = func(message domain.Message) error { return writeLine(con.Out, message) }
	}
	if !f.DryRun {
		b, err := f.NATS.Connect("tickmark import")
		if err != nil {
			return err
		}
		defer b.Close()
		job.Bus = b
	}
	summary, err := kind(job, ctx)
	status.Clear()
	if err != nil {
		if summary.Stage != importer.Checked {
			status.Say(fmt.Sprintf("stopped after %s; it is safe to import the file again", importer.Count(summary.Accepted, noun)))
		}
		return err
	}
	fmt.Fprintln(summaryTo, summary.Describe(noun, f.DryRun))
	if summary.Refused > 0 {
		return cmdline.ErrSomeFailed
	}
	return nil
}

func orNow(instant string) string {
	if instant == "now" {
		return domain.At(time.Now()).String()
	}
	return instant
}

func writeLine(w io.Writer, message domain.Message) error {
	text, err := json.Marshal(message)
	if err == nil {
		_, err = w.Write(append(text, '\n'))
	}
	return err
}
