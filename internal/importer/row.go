package importer

import (
	"cmp"
	"context"
	"iter"

	"github.com/tickmark/tickmark/internal/calculator"
	"github.com/tickmark/tickmark/internal/importer/listed"
	"github.com/tickmark/tickmark/internal/importer/table"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Rows yields the calculator's rows in a file or, if path is empty, the one row that the defaults give.
// An error ends the file.
func Rows(ctx context.Context, path string, o table.Options) iter.Seq2[calculator.Task, error] {
	return func(yield func(calculator.Task, error) bool) {
		if path == "" {
			t, err := table.New(rowSchema, o)
			if err != nil {
				yield(calculator.Task{}, err)
				return
			}
			yield(taskOf(t.Flags(), "", aboveQuotes{}), nil)
			return
		}
		o.Stream = true
		t, err := table.Open(ctx, path, rowSchema, o)
		if err != nil {
			yield(calculator.Task{}, inFile(ctx, path, err))
			return
		}
		defer t.Close()
		var above *aboveQuotes
		var again calculator.Task
		known := patterns{}
		repeats := &table.Repeats{Numbers: repeatedFields, Label: "id", Take: func(line, shape int, label string, numbers []float64) (taken, more bool) {
			again.Line, taken = line, known.repeat(&again.Row, shape, label, numbers)
			return taken, !taken || yield(again, nil)
		}}
		for r, err := range t.RecordsBut(repeats) {
			if err != nil {
				yield(calculator.Task{}, inFile(ctx, path, err))
				return
			}
			if above == nil {
				above = new(readAbove(t))
			}
			for _, side := range sidesOf(r) {
				own := *r // each side has its own fault
				task := taskOf(&own, side, *above)
				if known.learn(&own, &task); !yield(task, nil) {
					return
				}
			}
		}
		t.NoteIdleFlags()
	}
}

// taskOf reads a row or, in a table of calls and puts, one side of it.
func taskOf(r *table.Record, side string, above aboveQuotes) calculator.Task {
	pillar := func(e *table.Record) calculator.Pillar {
		date, years := e.Maturity("years")
		if !date.IsZero() {
			refuse(r, "years", "or a tenor such as 3M must mark each pillar of a curve, not the date %s", date)
		}
		return calculator.Pillar{Years: years, Rate: e.Amount("rate")}
	}
	row := calculator.Row{
		ID: cmp.Or(r.Text("id"), r.Text("occ_symbol"), r.Text(side+"symbol"), r.Text("underlying")), Terms: termsOf(r), Settings: settingsOf(r),
		Spot: r.Number("spot"), Years: r.Number("years"), Vol: r.Number("vol"), Rate: r.Number("rate"), Yield: r.Number("yield"),
		Model: word[option.Model](r, "model"), VGNu: r.Number("vg_nu"), VGTheta: r.Number("vg_theta"),
		UnderlyingType: underlyingTypeOf(r),
		MarketPrice:    r.Number("market_price"), KnockedIn: r.Bool("knocked_in"), NoGreeks: r.Bool("no_greeks"),
		Dates: datesOf(r), Dividends: dividendsOf(r), GreekErrors: r.Bool("greek_errors"),
		Fixings:   listOf(r, "fixings", func(e *table.Record) float64 { return e.Amount("price") }),
		RateCurve: listOf(r, "rate_curve", pillar), YieldCurve: listOf(r, "yield_curve", pillar),
		Surface: listOf(r, "surface", func(e *table.Record) calculator.SurfacePoint {
			return calculator.SurfacePoint{Years: e.Amount("years"), Strike: e.Amount("strike"), Vol: e.Amount("vol")}
		}),
		FXSmile: listOf(r, "fx_smile", func(e *table.Record) calculator.FXPoint {
			return calculator.FXPoint{Years: e.Amount("years"), FXVols: fxVolsOf(e)}
		}),
		FXConventions: fxConventionsOf(r), HestonFields: hestonOf(r),
	}
	if row.ID == "" && instrumentIsSymbol(r) {
		row.ID = r.Text("instrument")
	}
	readQuote(r, side, &row)
	l, field := listedIn(r, symbolFields(r)...)
	if side != "" {
		l, field = listedIn(r, side+"symbol")
	}
	if field == "" && !r.Has("strike") {
		l, field = listedIn(r, "id")
	}
	if field != "" {
		fill(r, l, &row.Terms)
	}
	if above.fill(r, l, &row); row.Years == nil {
		row.Years = yearsOf(r, l)
	} else if r.Has("years") && (r.Has("days") || r.Has("expiry") || r.Has("as_of")) {
		r.Note("where a row has years, its days, expiry and as_of are not used")
	}
	checkDefaults(r, &row.Terms)
	return calculator.Task{Line: r.Line, Row: row, Fault: r.Fault()}
}

// yearsOf counts from as_of to the expiry, which may be that of an OCC symbol. Between two dates it counts whole days.
// A row that lacks either may give the calendar days instead.
func yearsOf(r *table.Record, l listed.Option) *float64 {
	from, to := r.When("as_of"), r.When("expiry")
	if from.IsZero() && !r.Has("days") {
		from = r.When("quote_date")
	}
	if l.Expiry != 0 {
		to = expiryIn(r, l)
	}
	if r.Has("days") && !to.IsZero() && !from.IsZero() {
		r.Note("where a row has an expiry and as_of, its days are not used")
	}
	switch {
	case r.Has("days") && (to.IsZero() || from.IsZero()):
		if r.Amount("days") < 0 {
			refuse(r, "days", "is negative")
		}
		return new(r.Amount("days") / 365)
	case to.IsZero():
		return nil
	case from.IsZero():
		refuse(r, "as_of", "is missing: an expiry needs the day or the instant of valuation; give --as-of, or years")
		return nil
	}
	years := yearsBetween(r, from, to, "expiry")
	if years < 0 {
		refuse(r, "expiry", "%s is before as_of %s", to, from)
	}
	return &years
}
