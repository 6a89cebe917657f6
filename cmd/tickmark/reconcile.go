package main

import (
	"context"
	"fmt"
	"net/url"

	"github.com/tickmark/tickmark/internal/apiclient"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/report"
)

type reconcileCommand struct {
	File       string `arg:"" help:"A broker's export of positions, a statement that lists them, or a table of trades; - for standard input."`
	Book       string `placeholder:"NAME" help:"The book to compare; by default those that the file names, or else default."`
	Multiplier string `placeholder:"N" help:"The size of an option, where the file does not give it."`
	rootsFlag  `embed:""`

	Files fileFlags   `embed:""`
	API   cmdline.API `embed:""`
}

// Run lists the breaks. A break, or a row that cannot be read, makes it exit 1.
func (c *reconcileCommand) Run(ctx context.Context, con *cmdline.Console) error {
	api, err := apiclient.New(c.API.URL, c.API.Token)
	if err != nil {
		return err
	}
	status := importer.NewStatus(con.Err, importer.Name(c.File))
	job := importer.Job{Path: c.File, Options: c.Files.options(con, status.Say), Refused: func(r importer.Refusal) { status.Say(r.String()) }}
	job.Options.Defaults = map[string]string{"book": c.Book, "multiplier": c.Multiplier}
	if job.Roots, err = c.read(ctx, con); err != nil {
		return err
	}
	rec, err := job.Holdings(ctx)
	if err != nil {
		return err
	}
	for _, book := range rec.Books {
		empty := true
		for p, err := range apiclient.All[report.NetPosition](ctx, api, "/v1/positions", url.Values{"book": {book}, "open": {"true"}}) {
			if err != nil {
				return err
			}
			rec.Add(p)
			empty = false
		}
		if empty {
			status.Say(fmt.Sprintf("the book %q has no open positions; --book names another", book))
		}
	}
	breaks, agreed := rec.Breaks()
	table := newTable(con.Out)
	if len(breaks) > 0 {
		fmt.Fprintf(table, "book\tcontract\t%12s\t%12s\t%12s\n", "file", "tickmark", "difference")
	}
	for _, b := range breaks {
		fmt.Fprintf(table, "%s\t%s\t%12.10g\t%12.10g\t%+12.10g\n", inert(b.Book), inert(b.Contract), b.InFile, b.InBook, b.Difference())
	}
	fmt.Fprintf(table, "%s; %s in agreement", importer.Count(len(breaks), "break"), importer.Count(agreed, "position"))
	if rec.Unread > 0 {
		fmt.Fprintf(table, "; %s not compared", importer.Count(rec.Unread, "row"))
	}
	fmt.Fprintln(table)
	if err := table.Flush(); err != nil || len(breaks)+rec.Unread == 0 {
		return err
	}
	return cmdline.ErrSomeFailed
}
