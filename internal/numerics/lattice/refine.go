package lattice

import (
	"context"
	"fmt"
	"math"

	"github.com/tickmark/tickmark/internal/numerics/bump"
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
	if !isFinite(price) {
		return option.Result{}, overflowed(req)
	}
	res, err := climb(req, ladder, budget, func(truth float64) float64 {
		return max(math.Abs(price-truth), req.Tolerance) / 2
	})
	res.ErrorEstimate += math.Abs(price - res.Price)
	res.Price, res.Sizes = price, sizes
	return res, err
}

func climb(req *option.Request, ladder Ladder, budget float64, goal func(price float64) float64) (option.Result, error) {
	run := sequence{rough: Exercisable(req)}
	level := 0
	for ; ; level++ {
		reading, err := ladder.Solve(req, level)
		if err != nil {
			return option.Result{}, err
		}
		if !isFinite(reading.Price) {
			return option.Result{}, overflowed(req)
		}
		run.add(reading, ladder.Rung(level).Fineness)
		if level >= FirstStop && (run.estimate(req) <= goal(run.best.Price) || ladder.Rung(level+1).Work > budget) {
			break
		}
	}
	res := option.Result{
		Price: max(run.best.Price, 0), ErrorEstimate: run.estimate(req),
		Method: req.Method, Sizes: ladder.Rung(level).Sizes,
	}
	if Exercisable(req) {
		res.Price = max(res.Price, req.Pays(req.Spot))
	}
	if req.NoGreeks {
		return res, nil
	}
	res.Delta, res.Gamma, res.Theta = run.best.Delta, run.best.Gamma, run.best.theta(req)
	if run.best.Exercised {
		return res, nil
	}
	// Vega and rho need fewer digits than the price, so they come from one level down.
	level = max(level-1, FirstStop)
	err := bump.Greeks(&res.Greeks, bump.Vega|bump.Rho, bump.Medium, req, res.Price, func(moved *option.Request) (float64, error) {
		return extrapolated(moved, ladder, level)
	})
	return res, err
}

func extrapolated(req *option.Request, ladder Ladder, level int) (float64, error) {
	var run sequence
	for l := level - 1; l <= level; l++ {
		reading, err := ladder.Solve(req, l)
		if err != nil {
			return 0, err
		}
		run.add(reading, ladder.Rung(l).Fineness)
	}
	return run.best.Price, nil
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

func overflowed(req *option.Request) error {
	return option.Errorf(option.Unstable, "%s overflows on this contract; use other sizes or another method", req.Method)
}

// Cancelled returns the error for a caller that has given up, or nil.
func Cancelled(ctx context.Context) error {
	if err := ctx.Err(); err != nil {
		return option.Errorf(option.Cancelled, "pricing was cancelled: %v", err)
	}
	return nil
}
