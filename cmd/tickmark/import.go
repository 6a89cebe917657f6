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
	"github.com/tickmark/tickmark/internal/importer/listed"
)

type importCommand struct {
	Trades importTrades `cmd:"" help:"Book, amend or cancel trades, from a table or a broker's export."`
	Ticks  importTicks  `cmd:"" help:"Publish prices, quotes or bars."`
	Market importMarket `cmd:"" help:"Publish vols, rates, yields and dividends."`
	Chain  importChain  `cmd:"" help:"Book the options of a quote table, and publish the market that they imply."`

	Unwinds   importUnwinds   `cmd:"" help:"Close trades, in whole or in part."`
	Exercises importExercises `cmd:"" help:"Exercise options, or have them assigned."`
	Splits    importSplits    `cmd:"" help:"Publish splits and special dividends."`

	Busts         importBusts         `cmd:"" help:"Withdraw ticks or market messages."`
	Confirmations importConfirmations `cmd:"" help:"Let ticks count that max_move has held."`
	Limits        importLimits        `cmd:"" help:"Set, amend or cancel limits."`
}

// importFlags are what every kind of import takes.
type importFlags struct {
	File   string `arg:"" help:"CSV, TSV, JSON, JSON Lines, xlsx or zip; - for standard input."`
	DryRun bool   `help:"Check every row and publish nothing. It needs no server."`
	Show   bool   `help:"Print each message as a line of JSON, to see how the file is read."`
	Source string `env:"TICKMARK_SOURCE" default:"import" help:"The name to publish under. Order is kept within a source."`

	Files fileFlags    `embed:""`
	NATS  cmdline.NATS `embed:""`
}

// underlyingFlag and timeFlag fill the cells that a file leaves empty.
type (
	underlyingFlag struct {
		Underlying string `placeholder:"SYMBOL" help:"For the rows that name none."`
	}
	timeFlag struct {
		Time string `placeholder:"INSTANT" help:"For the rows that have none; now is this moment."`
	}
)

type rootsFlag struct {
	Roots string `env:"TICKMARK_ROOTS" placeholder:"FILE" help:"A table that gives the terms of more option roots."`
}

func (f *rootsFlag) read(ctx context.Context, con *cmdline.Console) (listed.Roots, error) {
	return importer.ReadRoots(ctx, f.Roots, func(note string) { fmt.Fprintln(con.Err, note) })
}

type importTrades struct {
	importFlags    `embed:""`
	underlyingFlag `embed:""`
	rootsFlag      `embed:""`
	Positions      bool   `help:"Book the positions in a broker's statement, and not its transactions."`
	Book           string `placeholder:"NAME" help:"For the rows that name none, and in place of a broker's accounts."`
	Exercise       string `placeholder:"STYLE" help:"For the rows that have none; default european."`
	Multiplier     string `placeholder:"N" help:"For the rows that have none; default 1."`
}

// Run imports the file.
func (c *importTrades) Run(ctx context.Context, con *cmdline.Console) error {
	roots, err := c.read(ctx, con)
	if err != nil {
		return err
	}
	job := importer.Job{Roots: roots, Positions: c.Positions}
	return c.run(ctx, con, "trade", (*importer.Job).Trades, job, map[string]string{"underlying": c.Underlying, "book": c.Book, "exercise": c.Exercise, "multiplier": c.Multiplier})
}

type importTicks struct {
	importFlags    `embed:""`
	underlyingFlag `embed:""`
	timeFlag       `embed:""`
	Split          []string `sep:"none" placeholder:"[SYMBOL:]DATE:RATIO" help:"The bars have a split on this ex-date, of so many new shares for one old. Repeatable."`
	NoSplit        []string `sep:"none" placeholder:"[SYMBOL:]DATE|all" help:"The jump in the bars on this date is real. Repeatable."`
}

// Run imports the file.
func (c *importTicks) Run(ctx context.Context, con *cmdline.Console) error {
	job := importer.Job{SplitsGiven: c.Split, NoSplits: c.NoSplit}
	return c.run(ctx, con, "tick", (*importer.Job).Ticks, job, map[string]string{"underlying": c.Underlying, "time": orNow(c.Time)})
}

type importMarket struct {
	importFlags    `embed:""`
	underlyingFlag `embed:""`
	timeFlag       `embed:""`
}

// Run imports the file.
func (c *importMarket) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "market", (*importer.Job).Market, importer.Job{}, map[string]string{"underlying": c.Underlying, "time": orNow(c.Time)})
}

type importUnwinds struct {
	importFlags `embed:""`
	timeFlag    `embed:""`
}

// Run imports the file.
func (c *importUnwinds) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "unwind", (*importer.Job).Unwinds, importer.Job{}, map[string]string{"time": orNow(c.Time)})
}

type importExercises struct {
	importFlags `embed:""`
	timeFlag    `embed:""`
}

// Run imports the file.
func (c *importExercises) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "exercise", (*importer.Job).Exercises, importer.Job{}, map[string]string{"time": orNow(c.Time)})
}

type importSplits struct {
	importFlags    `embed:""`
	underlyingFlag `embed:""`
}

// Run imports the file.
func (c *importSplits) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "split", (*importer.Job).Splits, importer.Job{}, map[string]string{"underlying": c.Underlying})
}

type importLimits struct {
	importFlags `embed:""`
}

// Run imports the file.
func (c *importLimits) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "limit", (*importer.Job).Limits, importer.Job{}, nil)
}

type importChain struct {
	importFlags `embed:""`
	rootsFlag   `embed:""`
	Underlying  string `placeholder:"SYMBOL" help:"What the options are on, where the file names none or several."`
	Book        string `placeholder:"NAME" help:"The book for the options; default chain."`
	Exercise    string `placeholder:"STYLE" help:"american or european; by default that of a known root, or else american."`
	Multiplier  string `placeholder:"N" help:"The size of one contract; by default that of a known root, or else 100."`
	Expiry      string `placeholder:"DATE" help:"For a table of one expiry that does not name it."`
	MarketOnly  bool   `help:"Publish the market, and book nothing."`

	Time        string `placeholder:"INSTANT" group:"Market" help:"When the quotes were taken, in place of what the file says; now is this moment."`
	Spot        string `placeholder:"S" group:"Market" help:"In place of the spot that the file or parity gives."`
	Rate        string `placeholder:"0.04|4%" group:"Market" help:"In place of the rate that the quotes imply."`
	Yield       string `placeholder:"0.01|1%" group:"Market" help:"For a chain of calls alone or puts alone, which has no parity."`
	Dividends   string `placeholder:"DATE:AMOUNT;…" group:"Market" help:"Cash dividends, by ex-date."`
	Currency    string `placeholder:"CODE" group:"Market" help:"The currency of the prices."`
	ClosingTime string `placeholder:"HH:MM" group:"Market" help:"When an option expires on its last day; by default that of a known root, or else 16:00."`
	ClosingZone string `placeholder:"ZONE" group:"Market" help:"The zone of that time; by default that of a known root, or else America/New_York."`
}

// Run imports the file.
func (c *importChain) Run(ctx context.Context, con *cmdline.Console) error {
	roots, err := c.read(ctx, con)
	if err != nil {
		return err
	}
	noun := "option"
	if c.MarketOnly {
		noun = "market"
	}
	return c.run(ctx, con, noun, (*importer.Job).Chain, importer.Job{Roots: roots, MarketOnly: c.MarketOnly}, map[string]string{
		"underlying": c.Underlying, "expiry": c.Expiry,
		"book": c.Book, "exercise": c.Exercise, "multiplier": c.Multiplier, "time": orNow(c.Time), "spot": c.Spot, "rate": c.Rate,
		"yield": c.Yield, "dividends": c.Dividends, "currency": c.Currency, "closing_time": c.ClosingTime, "closing_zone": c.ClosingZone,
	})
}

// run imports the file as rows of one kind. job and defaults, which are cells, hold what the kind's own flags give.
func (f *importFlags) run(
	ctx context.Context, con *cmdline.Console, noun string,
	kind func(*importer.Job, context.Context) (importer.Summary, error), job importer.Job, defaults map[string]string,
) error {
	status := importer.NewStatus(con.Err, importer.Name(f.File))
	job.Path, job.Source, job.Options = f.File, f.Source, f.Files.options(con, status.Say)
	job.Refused = func(r importer.Refusal) { status.Say(r.String()) }
	o := &job.Options
	o.Progress, o.Defaults = status.Progress, defaults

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
	summary, err := kind(&job, ctx)
	status.Clear()
	if err != nil {
		if summary.Stage != importer.Checked && summary.Accepted > 0 {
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
