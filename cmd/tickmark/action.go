package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer"
)

// actionFlags are what unwind, exercise and split share.
type actionFlags struct {
	ID            string `name:"id" placeholder:"ID" help:"By default it is made from the terms, so that the same terms sent twice count once."`
	ActionVersion int    `placeholder:"N" help:"A higher version amends the one with this id. Default 1, or 2 with --cancel."`
	Cancel        bool   `help:"Cancel the one with this id."`
	Source        string `env:"TICKMARK_SOURCE" default:"operator" help:"The name to publish under."`

	NATS cmdline.NATS `embed:""`
}

// send completes the action's head, publishes it, and waits until it is applied.
func (f *actionFlags) send(ctx context.Context, con *cmdline.Console, action domain.Action) error {
	if f.ID == "" && action.Kind() != domain.KindSplit && (f.Cancel || f.ActionVersion > 1) {
		return fmt.Errorf("give the --id of the %s to amend or cancel; the trade's events show it as action_id", action.Kind())
	}
	head := action.Head()
	head.ID = f.ID
	importer.NameAction(action)
	outcome := "entered"
	if head.Version = new(cmp.Or(f.ActionVersion, 1)); f.Cancel {
		head.Cancelled, head.Version, outcome = true, new(cmp.Or(f.ActionVersion, 2)), "cancelled"
	}
	if reason := action.Validate(domain.At(time.Now())); reason != nil { // before any server is needed
		return reason
	}
	b, err := f.NATS.Connect("tickmark " + string(action.Kind()))
	if err != nil {
		return err
	}
	defer b.Close()
	stage, err := importer.Send(ctx, b, f.Source, action, func(note string) { fmt.Fprintln(con.Err, note) })
	if reason, ok := errors.AsType[*domain.Reason](err); ok && reason.Code == domain.VersionConflict {
		return fmt.Errorf("%w, with --action-version", err)
	}
	if err != nil {
		return err
	}
	if stage == importer.Stored {
		outcome = "stored in NATS, and not yet checked by the pipeline"
	}
	_, err = fmt.Fprintf(con.Out, "%s %s, version %d, %s\n", action.Kind(), head.ID, head.Number(), outcome)
	return err
}

// exitFlags are what unwind and exercise share.
type exitFlags struct {
	Trade    string      `arg:"" optional:"" help:"The trade's id."`
	Quantity *float64    `placeholder:"N" help:"Without a sign. By default, all that is left."`
	Time     domain.When `placeholder:"WHEN" help:"An instant such as 2026-03-02T15:04:05Z, or a date for its close. By default, now."`
	Fees     float64     `placeholder:"AMOUNT" help:"For the whole of it."`
}

func (f *exitFlags) exit() (domain.Exit, error) {
	when := cmp.Or(f.Time, domain.When{Instant: domain.At(time.Now())})
	return domain.Exit{TradeID: f.Trade, Time: when, Quantity: f.Quantity, Fees: f.Fees}, checkFinite(f.Quantity, &f.Fees)
}

func checkFinite(numbers ...*float64) error {
	for _, x := range numbers {
		if x != nil && (math.IsNaN(*x) || math.IsInf(*x, 0)) {
			return fmt.Errorf("%v is not a finite number", *x)
		}
	}
	return nil
}

type unwindCommand struct {
	Exit    exitFlags   `embed:""`
	Premium *float64    `placeholder:"PRICE" help:"The price of one unit."`
	Strike  float64     `placeholder:"PRICE" help:"For a future, in place of --premium: the futures price at which it was closed."`
	Action  actionFlags `embed:""`
}

// Run publishes the unwind.
func (c *unwindCommand) Run(ctx context.Context, con *cmdline.Console) error {
	exit, err := c.Exit.exit()
	if err = cmp.Or(err, checkFinite(c.Premium, &c.Strike)); err != nil {
		return err
	}
	return c.Action.send(ctx, con, &domain.Unwind{Exit: exit, Premium: c.Premium, Strike: c.Strike})
}

type exerciseCommand struct {
	Exit   exitFlags   `embed:""`
	Action actionFlags `embed:""`
}

// Run publishes the exercise.
func (c *exerciseCommand) Run(ctx context.Context, con *cmdline.Console) error {
	exit, err := c.Exit.exit()
	if err != nil {
		return err
	}
	return c.Action.send(ctx, con, &domain.Exercise{Exit: exit})
}

type splitCommand struct {
	Underlying      string          `arg:"" optional:"" help:"Its symbol."`
	ExDate          domain.Date     `placeholder:"YYYY-MM-DD" help:"The first day on which it trades in the new shares."`
	Ratio           *importer.Ratio `placeholder:"4|3:2|1:10" help:"New shares for one old."`
	SpecialDividend float64         `placeholder:"AMOUNT" help:"Paid on each old share. Strikes and barriers are lowered by it."`
	Action          actionFlags     `embed:""`
}

// Run publishes the split.
func (c *splitCommand) Run(ctx context.Context, con *cmdline.Console) error {
	if c.Action.ID == "" && (c.Underlying == "" || c.ExDate == 0) {
		return errors.New("name the underlying and the --ex-date, as in: tickmark split ACME --ex-date 2026-03-06 --ratio 4")
	}
	split := &domain.Split{Underlying: c.Underlying, ExDate: c.ExDate, Ratio: (*float64)(c.Ratio), SpecialDividend: c.SpecialDividend}
	if err := checkFinite(split.Ratio, &split.SpecialDividend); err != nil {
		return err
	}
	return c.Action.send(ctx, con, split)
}
