package backward

import (
	"context"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/option"
)

// Ladder is a tree or a grid laid out for one request, at sizes that grow level by level from 0.
type Ladder interface {
	// Solve prices the request, or one with a bumped vol or rate, on the same layout.
	Solve(req *option.Request, level int) (Reading, error)
	// Rung describes a level without solving it.
	Rung(level int) Rung
}

// Rung is one level of a ladder.
type Rung struct {
	Sizes option.Sizes
	// Fineness is inversely proportional to the leading term of the error.
	Fineness float64
	// Work counts the nodes that are computed.
	Work float64
}

// FirstStop is the lowest level at which a ladder may stop: it takes two extrapolations to judge one.
const FirstStop = 2

// Refine climbs the ladder until the error estimate is within the tolerance, or the next level would compute more
// than budget nodes, which it reports in a warning.
func Refine(req *option.Request, ladder Ladder, budget float64) (option.Result, error) {
	res, err := climb(req, ladder, budget, func(float64) float64 { return req.Tolerance })
	if err == nil && res.ErrorEstimate > req.Tolerance {
		res.Warning = fmt.Sprintf("%s reached an error estimate of %.2g, not the tolerance %.2g, within its budget of work",
			req.Method, res.ErrorEstimate, req.Tolerance)
	}
	return res, err
}

// Audit completes a price that was found at given sizes. The ladder is climbed until it knows the true price well
// enough to tell how far off the given one is, and it supplies the Greeks, which at fixed sizes would oscillate.
func Audit(req *option.Request, price float64, sizes option.Sizes, ladder Ladder, budget float64) (option.Result, error) {
	res, err := climb(req, ladder, budget, func(truth float64) float64 {
		return max(math.Abs(price-truth), req.Tolerance) / 2
	})
	if err != nil {
		return option.Result{}, err
	}
	return Judged(res, price, sizes)
}

// Judged returns the result for a price that was found at given sizes, from a better result for the same request.
func Judged(better option.Result, price float64, sizes option.Sizes) (option.Result, error) {
	if !isFinite(price) {
		return option.Result{}, overflowed(better.Method)
	}
	better.ErrorEstimate += math.Abs(price - better.Price)
	better.Price, better.Sizes = price, sizes
	return better, nil
}

func climb(req *option.Request, ladder Ladder, budget float64, goal func(price float64) float64) (option.Result, error) {
	run := sequence{req: req, ladder: ladder, roughness: roughness(req)}
	for run.levels <= FirstStop || !run.reached(goal(run.best.Price)) && run.affords(budget) {
		if err := run.climb(); err != nil {
			return option.Result{}, err
		}
	}
	res := option.Result{
		Price: max(run.best.Price, 0), ErrorEstimate: run.estimate(),
		Method: req.Method, Sizes: ladder.Rung(run.levels - 1).Sizes,
	}
	if Exercisable(req) {
		res.Price = max(res.Price, req.Pays(req.Spot))
	}
	if req.NoGreeks {
		return res, nil
	}
	var err error
	res.Greeks, res.GreekErrors, err = run.greeks(max(budget, minGreeksBudget))
	return res, err
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func overflowed(method option.Method) error {
	return option.Errorf(option.Unstable, "%s overflows on this contract; use other sizes or another method", method)
}

// Cancelled returns the error for a caller that has given up, or nil.
func Cancelled(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return option.Errorf(option.Cancelled, "pricing was cancelled: %v", err)
	}
	return nil
}
