// Package grid prices options by finite differences: explicit, implicit, Crank-Nicolson, and Crank-Nicolson on the
// heat equation. With s_max a grid is the uniform one of the textbooks; without, it is fitted to the contract.
package grid

import (
	"context"

	"github.com/tickmark/tickmark/internal/numerics/backward"
	"github.com/tickmark/tickmark/internal/numerics/option"
)

//go:generate go run -C ../../../tools/kernelgen . $PWD

// The limits on one grid.
const (
	MinPoints = 4
	MaxPoints = 100_000
	MaxSteps  = 10_000_000
	// MaxWork bounds points × steps, to some seconds of work. Projected SOR is allowed a sixteenth of it.
	MaxWork = 2e9
)

const (
	// budget is the largest points × steps to which a grid refines itself.
	budget = 4e7
	// psorCost is what a node costs under projected SOR, relative to a direct solver.
	psorCost = 16
)

// Supports returns nil, or an Unsupported error that says why req.Method cannot price req.
func Supports(req *option.Request) error {
	if err := backward.Supports(req); err != nil {
		return err
	}
	switch {
	case req.Payoff.IsLookback():
		return option.Errorf(option.Unsupported, "%s cannot price a lookback", req.Method)
	case req.Solver == option.BrennanSchwartz && req.Method != option.FDExplicit && !oneBoundary(req):
		return option.Errorf(option.Unsupported, "solver %s needs a single exercise boundary, which negative rates "+
			"or this barrier can break; use %s, or leave solver out", req.Solver, option.PolicyIteration)
	}
	return nil
}

// Price prices req by req.Method, with all five Greeks unless req.NoGreeks.
func Price(ctx context.Context, req *option.Request) (option.Result, error) {
	if err := Supports(req); err != nil {
		return option.Result{}, err
	}
	m := newMarcher(ctx)
	defer m.release()
	if req.Steps == 0 && req.Points == 0 && req.SMax == 0 {
		return backward.Refine(req, &ladder{m, fit(req)}, budget)
	}
	price, sizes, err := atGivenSizes(m, req)
	if err != nil {
		return option.Result{}, err
	}
	judge := *req
	judge.Method, judge.Solver = option.FDCrankNicolson, ""
	res, err := backward.Audit(&judge, price, sizes, &ladder{m, fit(&judge)}, budget)
	res.Method = req.Method
	return res, err
}

// ladder is the fitted grid at sizes that halve the cells from level to level.
type ladder struct {
	marcher *marcher
	plan    *plan
}

func (l *ladder) Rung(level int) backward.Rung {
	res := l.plan.atLevel(level)
	sizes := option.Sizes{Steps: l.plan.steps(res), Points: res.points}
	return backward.Rung{Sizes: sizes, Fineness: float64(res.points) * float64(res.points), Work: l.plan.work(sizes)}
}

func (l *ladder) Solve(req *option.Request, level int) (backward.Reading, error) {
	if first := l.Rung(backward.FirstStop); level == 0 && first.Work > MaxWork {
		return backward.Reading{}, option.Errorf(option.LimitExceeded,
			"%s needs %d steps of %d points for this contract, past the limit of %.0g nodes; use fewer dates or another method",
			req.Method, first.Sizes.Steps, first.Sizes.Points, MaxWork)
	}
	today, err := l.marcher.march(req, l.plan, l.plan.atLevel(level))
	if err != nil {
		return backward.Reading{}, err
	}
	return backward.Read(req, today), nil
}
