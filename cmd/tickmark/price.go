package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"reflect"
	"strings"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/calculator/render"
	"github.com/tickmark/tickmark/internal/cmdline"
	"github.com/tickmark/tickmark/internal/importer"
	"github.com/tickmark/tickmark/internal/importer/table"
)

// fileFlags settle what a file leaves open.
type fileFlags struct {
	Decimal   table.Decimal     `enum:",point,comma" default:"" placeholder:"MARK" group:"File" help:"The decimal mark, point or comma, where the file does not show it."`
	DateOrder table.DateOrder   `enum:",dmy,mdy,ymd" default:"" placeholder:"ORDER" group:"File" help:"dmy, mdy or ymd, where the file does not show what 03/04/2026 means."`
	TimeZone  string            `placeholder:"ZONE" group:"File" help:"The zone of times that have none, such as UTC or America/New_York."`
	TimeOfDay string            `placeholder:"HH:MM" group:"File" help:"The time of dates that stand where an instant is needed."`
	Encoding  string            `placeholder:"NAME" group:"File" help:"Such as windows-1251, where it is not UTF-8, UTF-16 or Windows-1252."`
	Sheet     string            `placeholder:"NAME" group:"File" help:"The sheet of a workbook, where several fit."`
	Member    string            `placeholder:"NAME" group:"File" help:"The file of a zip archive that holds several, or a pattern such as *.csv."`
	Column    map[string]string `mapsep:"none" placeholder:"HEADER=FIELD" group:"File" help:"Read a column as this field. Repeatable."`
	Ignore    []string          `sep:"none" placeholder:"HEADER" group:"File" help:"Leave a column out. Repeatable."`
}

func (f *fileFlags) options(con *cmdline.Console, note func(string)) table.Options {
	return table.Options{
		Decimal: f.Decimal, DateOrder: f.DateOrder, TimeZone: f.TimeZone, TimeOfDay: f.TimeOfDay, Encoding: f.Encoding,
		Sheet: f.Sheet, Member: f.Member, Columns: f.Column, Ignore: f.Ignore, Stdin: con.In, Note: note,
	}
}

// rowFlags are the fields of a calculator row, each read as its cell would be.
type rowFlags struct {
	Instrument   string `name:"instrument" placeholder:"KIND" group:"Contract" help:"option (default), stock, forward or future."`
	Type         string `name:"type" placeholder:"call|put" group:"Contract" help:"Default call."`
	Strike       string `name:"strike" placeholder:"K" group:"Contract" help:"The strike; a floating lookback has none."`
	Years        string `name:"years" placeholder:"T" group:"Contract" help:"Time to expiry."`
	Days         string `name:"days" placeholder:"N" group:"Contract" help:"In place of --years: calendar days, 365 to the year."`
	Expiry       string `name:"expiry" placeholder:"DATE" group:"Contract" help:"In place of --years, counted from --as-of."`
	Symbol       string `name:"symbol" placeholder:"OCC" group:"Contract" help:"An OCC symbol, in place of type, strike and expiry."`
	Exercise     string `name:"exercise" placeholder:"STYLE" group:"Contract" help:"european (default), american or bermudan."`
	Payoff       string `name:"payoff" placeholder:"KIND" group:"Contract" help:"vanilla (default), lookback-fixed, lookback-floating, asian-arithmetic, asian-geometric, cash-digital, asset-digital, one-touch or no-touch."`
	BarrierType  string `name:"barrier-type" placeholder:"KIND" group:"Contract" help:"down-out, down-in, up-out, up-in, double-out or double-in; for a touch, up, down or double."`
	Barrier      string `name:"barrier" placeholder:"B" group:"Contract" help:"The level, or the lower of two."`
	BarrierUpper string `name:"barrier-upper" placeholder:"B" group:"Contract" help:"The upper level of a double barrier."`
	Rebate       string `name:"rebate" placeholder:"AMOUNT" group:"Contract" help:"Paid on a knock-out, or if a knock-in never happens."`
	RebateAt     string `name:"rebate-at" placeholder:"hit|expiry" group:"Contract" help:"When a knock-out pays its rebate; default hit."`
	KnockedIn    bool   `name:"knocked-in" group:"Contract" help:"The knock-in barrier has been touched."`
	Observations string `name:"observations" placeholder:"N" group:"Contract" help:"Evenly spaced dates still to come; none means continuous."`
	Dates        string `name:"dates" placeholder:"T;T" group:"Contract" help:"The same, as a list of years, or of dates counted from --as-of."`
	Fixings      string `name:"fixings" placeholder:"S;S" group:"Contract" help:"An Asian's past prices."`
	Extreme      string `name:"extreme" placeholder:"S" group:"Contract" help:"A lookback's highest or lowest price so far; default the spot."`
	Cash         string `name:"cash" placeholder:"AMOUNT" group:"Contract" help:"What a cash digital or a touch pays; default 1."`
	ID           string `name:"id" placeholder:"LABEL" group:"Contract" help:"A label for the result."`

	AsOf        string `name:"as-of" placeholder:"DATE" group:"Market" help:"The day or the instant of valuation, where an expiry is given."`
	Spot        string `name:"spot" placeholder:"S" group:"Market" help:"The underlying's price."`
	Vol         string `name:"vol" placeholder:"0.25|25%" group:"Market" help:"The volatility."`
	MarketPrice string `name:"market-price" placeholder:"PRICE" group:"Market" help:"In place of --vol, to get the implied vol."`
	FromQuotes  bool   `name:"from-quotes" group:"Market" help:"For a chain that has vols: leave them aside, and give the implied vol of each mid."`
	Rate        string `name:"rate" placeholder:"0.04|4%" group:"Market" help:"Continuously compounded."`
	Yield       string `name:"yield" placeholder:"0.01|1%" group:"Market" help:"The dividend yield or foreign rate; default 0."`
	Dividends   string `name:"dividends" placeholder:"T:AMOUNT;…" group:"Market" help:"Cash dividends, each at a time in years, or on an ex-date counted from --as-of."`
	RateCurve   string `name:"rate-curve" placeholder:"T:RATE;…" group:"Market" help:"Zero rates, in place of --rate."`
	YieldCurve  string `name:"yield-curve" placeholder:"T:RATE;…" group:"Market" help:"Zero yields, in place of --yield."`
	Surface     string `name:"surface" placeholder:"T:K:VOL;…" group:"Market" help:"Implied vols, in place of --vol."`
	Model       string `name:"model" placeholder:"NAME" group:"Market" help:"auto (default), black-scholes, local-vol, heston or variance-gamma."`
	VGNu        string `name:"vg-nu" placeholder:"NU" group:"Market" help:"The variance rate of variance gamma's clock."`
	VGTheta     string `name:"vg-theta" placeholder:"THETA" group:"Market" help:"The drift of variance gamma."`

	HestonV0    string `name:"heston-v0" placeholder:"VARIANCE" group:"Heston" help:"The variance now. Give all five, or none to calibrate them to the surface."`
	HestonKappa string `name:"heston-kappa" placeholder:"KAPPA" group:"Heston" help:"The speed at which it reverts."`
	HestonTheta string `name:"heston-theta" placeholder:"VARIANCE" group:"Heston" help:"The variance to which it reverts."`
	HestonSigma string `name:"heston-sigma" placeholder:"SIGMA" group:"Heston" help:"The vol of the variance."`
	HestonRho   string `name:"heston-rho" placeholder:"RHO" group:"Heston" help:"Its correlation with the price."`

	FXSmile             string `name:"fx-smile" placeholder:"T:ATM:RR25:BF25;…" group:"Currency smile" help:"Quotes by delta, in place of --vol; :RR10:BF10 may follow."`
	DeltaConvention     string `name:"delta-convention" placeholder:"NAME" group:"Currency smile" help:"spot (default), forward, spot-adjusted or forward-adjusted."`
	ForwardDeltaAfter   string `name:"forward-delta-after" placeholder:"T" group:"Currency smile" help:"Years past which spot deltas give way to forward ones."`
	ATMConvention       string `name:"atm-convention" placeholder:"NAME" group:"Currency smile" help:"delta-neutral (default) or forward."`
	ButterflyConvention string `name:"butterfly-convention" placeholder:"NAME" group:"Currency smile" help:"market (default) or smile."`

	UnderlyingType string `name:"underlying-type" placeholder:"spot|future" group:"Market" help:"With future, the spot is a futures price, and the model is Black's."`

	Method      string `name:"method" placeholder:"NAME" group:"Method" help:"Default auto; 'tickmark compare' lists those that apply."`
	Tolerance   string `name:"tolerance" placeholder:"ERROR" group:"Method" help:"In price units; default 1e-5 of the spot."`
	Steps       string `name:"steps" placeholder:"N" group:"Method" help:"Time steps. Given sizes, a method is the plain textbook one."`
	Points      string `name:"points" placeholder:"N" group:"Method" help:"A grid's intervals in space."`
	SMax        string `name:"s-max" placeholder:"S" group:"Method" help:"The upper end of a uniform grid."`
	Paths       string `name:"paths" placeholder:"N" group:"Method" help:"Monte Carlo paths."`
	Seed        string `name:"seed" placeholder:"N" group:"Method" help:"The Monte Carlo seed."`
	Solver      string `name:"solver" placeholder:"NAME" group:"Method" help:"brennan-schwartz, policy-iteration or psor."`
	Sampling    string `name:"sampling" placeholder:"NAME" group:"Method" help:"plain, antithetic, control-variate or sobol."`
	NoGreeks    bool   `name:"no-greeks" group:"Method" help:"Leave out the Greeks, which is faster."`
	GreekErrors bool   `name:"greek-errors" group:"Method" help:"Also estimate the error of each Greek, which is slower."`
}

// cells returns the flags that are set, by the names of their fields.
func (f *rowFlags) cells() map[string]string {
	cells := map[string]string{}
	for field, value := range reflect.ValueOf(*f).Fields() {
		if !value.IsZero() {
			cells[strings.ReplaceAll(field.Tag.Get("name"), "-", "_")] = fmt.Sprint(value)
		}
	}
	return cells
}

// calculation is what price and compare share.
type calculation struct {
	File   string        `arg:"" optional:"" help:"CSV, TSV, JSON, JSON Lines, xlsx or zip; - for standard input. Flags fill the cells that it leaves empty."`
	Format render.Format `enum:"table,csv,json" default:"table" help:"table, csv or json."`
	Row    rowFlags      `embed:""`
	Files  fileFlags     `embed:""`
}

func (c *calculation) options(con *cmdline.Console) (table.Options, error) {
	o := c.Files.options(con, func(note string) { fmt.Fprintf(con.Err, "%s: %s\n", cmp.Or(importer.Name(c.File), "note"), note) })
	if o.Defaults = c.Row.cells(); c.File == "" && c.Row == (rowFlags{NoGreeks: c.Row.NoGreeks, GreekErrors: c.Row.GreekErrors}) {
		return o, errors.New("name a file, - for standard input, or one option, as in --spot 100 --strike 105 --years 0.5 --vol 25% --rate 4%")
	}
	return o, nil
}

type priceCommand struct {
	calculation `embed:""`
}

func (c *priceCommand) Run(ctx context.Context, con *cmdline.Console) error {
	o, err := c.options(con)
	if err != nil {
		return err
	}
	failed, err := calculator.PriceEach(ctx, importer.Rows(ctx, c.File, o), render.NewPrinter(con.Out, c.Format))
	switch {
	case err != nil || failed == 0:
		return err
	case c.File == "":
		return cmdline.ErrSomeFailed
	}
	return fmt.Errorf("%w (%d)", cmdline.ErrSomeFailed, failed)
}
