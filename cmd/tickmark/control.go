package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/domain"
	"github.com/tickmark/tickmark/internal/importer"
)

// controlFlags are what bust, confirm and mark share.
type controlFlags struct {
	Source string       `env:"TICKMARK_SOURCE" default:"operator" help:"The name to publish under."`
	NATS   cmdline.NATS `embed:""`
}

// send publishes messages in order, each once the one before is applied, and then says what is done.
func (f *controlFlags) send(ctx context.Context, con *cmdline.Console, done string, messages ...domain.Message) error {
	for _, message := range messages {
		if reason := message.Validate(domain.At(time.Now())); reason != nil { // before any server is needed
			return reason
		}
	}
	b, err := f.NATS.Connect("tickmark " + string(messages[0].Kind()))
	if err != nil {
		return err
	}
	defer b.Close()
	for _, message := range messages {
		stage, err := importer.Send(ctx, b, f.Source, message, func(note string) { fmt.Fprintln(con.Err, note) })
		if err != nil {
			return err
		}
		if stage == importer.Stored {
			done = "stored in NATS, and not yet checked by the pipeline"
		}
	}
	_, err = fmt.Fprintln(con.Out, done)
	return err
}

// tickFlags name an underlying's ticks at one instant.
type tickFlags struct {
	Underlying string         `arg:"" help:"Its symbol."`
	Time       domain.Instant `required:"" placeholder:"INSTANT" help:"The message's own time, such as 2026-03-02T15:04:05Z, as /v1/markets or an event shows it."`
	Price      *float64       `placeholder:"PRICE" help:"Only the tick at this price. By default, all at that time."`
}

func (f *tickFlags) String() string {
	if f.Price != nil {
		return fmt.Sprintf("the tick of %s at %s for %v", f.Underlying, f.Time, *f.Price)
	}
	return fmt.Sprintf("the ticks of %s at %s", f.Underlying, f.Time)
}

type bustCommand struct {
	Tick    tickFlags    `embed:""`
	Market  bool         `help:"Withdraw the market messages of that time, and no tick."`
	Control controlFlags `embed:""`
}

// Run publishes the bust.
func (c *bustCommand) Run(ctx context.Context, con *cmdline.Console) error {
	t, what := &c.Tick, c.Tick.String()
	if c.Market {
		what = fmt.Sprintf("the market messages of %s at %s", t.Underlying, t.Time)
	}
	return c.Control.send(ctx, con, "withdrew "+what, &domain.Bust{Underlying: t.Underlying, Time: t.Time, Price: t.Price, Market: c.Market})
}

type confirmCommand struct {
	Tick    tickFlags    `embed:""`
	Control controlFlags `embed:""`
}

// Run publishes the confirmation.
func (c *confirmCommand) Run(ctx context.Context, con *cmdline.Console) error {
	t := &c.Tick
	return c.Control.send(ctx, con, "confirmed "+t.String(), &domain.Confirm{Underlying: t.Underlying, Time: t.Time, Price: t.Price})
}

type markCommand struct {
	Underlying string `arg:"" help:"Its symbol."`
	// The time has no default, as the present would expire a book that is being played through the past.
	Time       string       `required:"" placeholder:"INSTANT" help:"Such as 2026-03-02T21:00:00Z; now is this moment."`
	Price      *float64     `placeholder:"PRICE" help:"The spot. It counts at once, however far it is from the last."`
	Close      bool         `help:"The price is the official close of its date."`
	Settlement bool         `help:"The price is the settlement price of its date."`
	Vol        *float64     `placeholder:"0.25" help:"A flat vol, in place of the vol or surface that there is."`
	Control    controlFlags `embed:""`
}

// Run publishes the vol, and the price with its own confirmation.
func (c *markCommand) Run(ctx context.Context, con *cmdline.Console) error {
	var at domain.Instant
	if err := at.UnmarshalText([]byte(orNow(c.Time))); err != nil {
		return fmt.Errorf("--time: %w", err)
	}
	switch {
	case c.Price == nil && c.Vol == nil:
		return errors.New("give --price, --vol or both, as in: tickmark mark ACME --time now --price 101.5")
	case c.Price == nil && (c.Close || c.Settlement):
		return errors.New("--close and --settlement say what the --price is, so give that too")
	}
	var messages []domain.Message
	if c.Vol != nil {
		messages = append(messages, &domain.MarketUpdate{Underlying: c.Underlying, Time: at, MarketData: domain.MarketData{Vol: c.Vol}})
	}
	if c.Price != nil {
		messages = append(messages,
			&domain.Tick{Underlying: c.Underlying, Time: at, Price: c.Price, Close: c.Close, Settlement: c.Settlement},
			&domain.Confirm{Underlying: c.Underlying, Time: at, Price: c.Price})
	}
	return c.Control.send(ctx, con, fmt.Sprintf("marked %s at %s", c.Underlying, at), messages...)
}

type importBusts struct {
	importFlags    `embed:""`
	underlyingFlag `embed:""`
}

// Run imports the file.
func (c *importBusts) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "bust", (*importer.Job).Busts, importer.Job{}, map[string]string{"underlying": c.Underlying})
}

type importConfirmations struct {
	importFlags    `embed:""`
	underlyingFlag `embed:""`
}

// Run imports the file.
func (c *importConfirmations) Run(ctx context.Context, con *cmdline.Console) error {
	return c.run(ctx, con, "confirmation", (*importer.Job).Confirmations, importer.Job{}, map[string]string{"underlying": c.Underlying})
}
