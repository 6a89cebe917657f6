// Tickmark prices options, feeds the pipeline, and runs the whole of it on one machine.
package main

import (
	"github.com/alecthomas/kong"

	"github.com/tickmark/tickmark/internal/cmdline"
)

// commands lists the commands in the order in which the help shows them.
type commands struct {
	Version kong.VersionFlag `help:"Print the release, the engine version and the vector path."`

	Up upCommand `cmd:"" help:"Run NATS, Postgres and the three services on this machine."`

	Price   priceCommand   `cmd:"" help:"Price a file of options, or one given as flags. It needs no server."`
	Compare compareCommand `cmd:"" help:"Price one option by every method that applies."`
	Import  importCommand  `cmd:"" help:"Publish a file of trades, ticks, markets or option quotes, and report what became of each row."`

	Unwind   unwindCommand   `cmd:"" help:"Close a trade, in whole or in part, at a price."`
	Exercise exerciseCommand `cmd:"" help:"Exercise a long option, or have a short one assigned."`
	Split    splitCommand    `cmd:"" help:"Adjust an underlying's positions for a split or a special dividend."`

	Bust    bustCommand    `cmd:"" help:"Withdraw a tick or a market message."`
	Confirm confirmCommand `cmd:"" help:"Let a tick count that max_move has held."`
	Mark    markCommand    `cmd:"" help:"Set an underlying's price or vol by hand."`

	Books     booksCommand     `cmd:"" help:"Show each book's value, P&L and risk, or one book's by underlying."`
	Positions positionsCommand `cmd:"" help:"Show the trades netted by contract, with their cost and P&L."`
	Trade     tradeCommand     `cmd:"" help:"Show one trade: its terms, its latest valuation and its events."`
	Reconcile reconcileCommand `cmd:"" help:"Compare a broker's positions with a book, and list the breaks."`

	VaR      varCommand      `cmd:"" name:"var" help:"Show value at risk and expected shortfall, and what they come from."`
	Backtest backtestCommand `cmd:"" help:"Count the days that lost more than their value at risk."`
	Stress   stressCommand   `cmd:"" help:"Revalue under named scenarios, or under one given as flags."`
	Margin   marginCommand   `cmd:"" help:"Estimate portfolio margin."`
	Risk     bucketCommand   `cmd:"" help:"Show the Greeks by expiry, strike, pillar, dividend or spot."`
	Limits   limitsCommand   `cmd:"" help:"Show each limit with its use."`
	Alerts   alertsCommand   `cmd:"" help:"Show the breaches of limits, and their ends."`

	EOD    eodCommand    `cmd:"" name:"eod" help:"Run the end of day, wait for it, and show its totals, failures and stale prices."`
	Replay replayCommand `cmd:"" help:"Compute stored runs again, and compare them bit for bit."`
	Export exportCommand `cmd:"" help:"Save a run as one file, which replays with no database."`

	Token   tokenCommand   `cmd:"" help:"Make, list and revoke the API's access tokens."`
	Migrate migrateCommand `cmd:"" help:"Move the database schema, or show its version."`
	Resume  resumeCommand  `cmd:"" help:"Accept a loss of messages, and let halted lanes and partitions go on."`
	Health  healthCommand  `cmd:"" help:"Say whether a service can work, and what it waits for."`
}

func program() cmdline.Program {
	return cmdline.Program{Name: "tickmark", Description: "Option pricing, from one contract to a live book.", Grammar: new(commands)}
}

func main() { program().Main() }
