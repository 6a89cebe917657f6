package numerics

import (
	"context"
	"time"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Comparison is one contract priced by every method that applies.
type Comparison struct {
	// Reference is the most accurate price found, against which errors are measured.
	Reference option.Result
	// Rows are in the order of option.Methods.
	Rows []Row
}

// Row is one method's answer. If the method applies but failed, Failure says why, and Result has only the Method.
type Row struct {
	option.Result
	Error   float64 // the price less the reference
	Elapsed time.Duration
	Failure *option.Error
	Ladder  []Rung // with converge, for the methods that have sizes
}

// referenceTolerance, a share of the spot, is asked of the reference: a thousandth of the default.
const referenceTolerance = 1e-8

// Compare prices req by every method that applies, one after another so that the times can be compared. Each refines
// itself to the tolerance within its own budget; req.Method, if named, keeps the settings that came with it.
// With converge, each is also run up a fixed ladder of sizes.
func Compare(ctx context.Context, req option.Request, converge bool) (Comparison, error) {
	if err := check(&req); err != nil {
		return Comparison{}, err
	}
	tight := req
	tight.Settings = option.Settings{Tolerance: referenceTolerance * req.Spot, Seed: req.Seed}
	if req.Tolerance > 0 {
		tight.Tolerance = min(tight.Tolerance, req.Tolerance)
	}
	reference, err := Price(ctx, tight)
	if err != nil {
		return Comparison{}, err
	}
	c := Comparison{Reference: reference}
	for _, m := range methodsToCompare(tight) {
		row := compareOne(ctx, withMethod(req, m), converge)
		if ctx.Err() != nil {
			return Comparison{}, cancelled(ctx)
		}
		if row.Failure == nil && row.ErrorEstimate < c.Reference.ErrorEstimate/2 {
			c.Reference = row.Result
		}
		c.Rows = append(c.Rows, row)
	}
	c.Reference.Warning = "" // the tolerance that it may have missed was not the user's
	c.measure()
	return c, nil
}

func methodsToCompare(req option.Request) []option.Method {
	req.Method = option.Auto
	if simplify(&req).certain {
		return []option.Method{option.ClosedForm}
	}
	return applicable(req)
}

// withMethod returns req for the method m, with those of its settings that are meant for m.
func withMethod(req option.Request, m option.Method) option.Request {
	if m != req.Method {
		req.Method, req.Sizes = m, option.Sizes{}
	}
	if !usesSolver(m) {
		req.Solver = ""
	}
	if m != option.MonteCarlo {
		req.Sampling = ""
	}
	return req
}

func compareOne(ctx context.Context, req option.Request, converge bool) Row {
	var row Row
	row.Result, row.Elapsed, row.Failure = timed(ctx, req)
	row.Method = req.Method
	if converge {
		row.Ladder = climb(ctx, req)
	}
	return row
}

func timed(ctx context.Context, req option.Request) (res option.Result, elapsed time.Duration, err *option.Error) {
	start := time.Now()
	err = price(ctx, &req, &res)
	return res, time.Since(start), err
}

func (c *Comparison) measure() {
	for i := range c.Rows {
		row := &c.Rows[i]
		if row.Failure == nil {
			row.Error = row.Price - c.Reference.Price
		}
		measureLadder(row.Ladder, c.Reference)
	}
}
